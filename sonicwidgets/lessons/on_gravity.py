"""Exercises on gravity at sea: notebook 4."""

from math import cos, radians, sin

import sonicwidgets as sw

from ..cruise.variables import KNOT
from .exercise import Exercise

EXERCISES = {
    "current": Exercise(lambda: 370 / (15 * 60) / KNOT, 0.02, "knots", "A knot is 1852 m an hour."),
    "counts": Exercise(lambda: 25_000 * 5.0940744 + 852_645.3, 1, "mGal", "Multiply by the scale, then add the bias."),
    "eotvos": Exercise(
        lambda: sw.eotvos(4.3 * sin(radians(134)), 4.3 * cos(radians(134)), 32.5),
        0.2,
        "mGal",
        "The eastward part is speed × sin(course), and Python's sin and cos take radians.",
    ),
    "drift": Exercise(lambda: (8.4 - 5.2) / 31, 0.004, "mGal a day", "Only the change in the offset is drift."),
}
