"""An exercise, and the common mistakes that a wrong answer is compared with."""

from collections.abc import Callable
from typing import NamedTuple, SupportsFloat

from ..core.units import FOOT
from ..cruise.geodesy import KNOT


class Exercise(NamedTuple):
    """An answer is right if it is ``within`` this much of the true one, in ``unit``. If not, it gets the ``hint``."""

    answer: Callable[..., SupportsFloat]  # takes the student's data, if the answer depends on them
    within: float
    unit: str
    hint: str


class Mistake(NamedTuple):
    """A wrong answer that becomes right when it is raised to ``power`` and then multiplied by ``factor``."""

    factor: float
    advice: str
    power: int = 1


def _velocity_mistakes(unit: str, units_per_m_s: float) -> list[Mistake]:
    product = 1e6 * units_per_m_s  # a velocity in ``unit`` times its slowness in µs/m
    return [
        Mistake(
            product, f"That is the slowness in µs/m. Divide {product:.0f} by it to get the velocity in {unit}.", -1
        ),
        Mistake(product * FOOT, f"That is the slowness in µs/ft. Divide {product * FOOT:g} by it to get {unit}.", -1),
    ]


_MISTAKES = {
    "m/s": [*_velocity_mistakes("m/s", 1), Mistake(1000, "That is in km/s. Multiply it by 1000 to get it in m/s.")],
    "km/s": [*_velocity_mistakes("km/s", 1e-3), Mistake(1e-3, "That is in m/s. Divide it by 1000 to get it in km/s.")],
    "µs/m": [
        Mistake(1e6, "That is the velocity in m/s. Divide 1e6 by it to get the slowness in µs/m.", -1),
        Mistake(1e3, "That is the velocity in km/s. Divide 1000 by it to get the slowness in µs/m.", -1),
    ],
    "knots": [
        Mistake(1 / KNOT, "That is in m/s. A knot is 1852 m an hour, or 0.514 m/s."),
        Mistake(1 / 1.852, "That is in km/h. A knot is 1.852 km/h."),
        Mistake(1 / 1852, "That is in metres an hour. Divide it by 1852 to get knots."),
        Mistake(60 / 1852, "That is in metres a minute. A knot is 1852 m an hour."),
        Mistake(60, "You have divided by the time in minutes. Convert the time to hours first."),
    ],
    "ms": [Mistake(2, "That is the one-way time. A reflection travels down and back up.")],
    "%": [Mistake(100, "That is a fraction. Multiply it by 100 to get a percentage.")],
    "GPa": [
        Mistake(1e-9, "That is in Pa. Divide it by 1e9 to get GPa."),
        Mistake(1e6, "You have used velocities in km/s. Convert them to m/s first."),
    ],
    "kg/m³": [Mistake(1000, "That is in g/cm³. Multiply it by 1000 to get kg/m³.")],
    "mGal": [Mistake(1e5, "That is in m/s². One m/s² is 1e5 mGal.")],
    "mGal a day": [Mistake(24, "That is the drift in an hour. Give the drift in a day.")],
    "s": [Mistake(60, "That is in minutes. Give the answer in seconds.")],
    "times Vs": [Mistake(1, "That is Vs/Vp. Divide the other way round.", -1)],
}


def diagnose(exercise: Exercise, given: float, expected: float) -> str:
    """Say what is wrong with an answer: a common mistake if one explains it, and otherwise the exercise's hint."""
    wrong_prefixes = [
        Mistake(1000.0**power, f"The digits are right, but give the answer in {exercise.unit}.")
        for power in (-3, -2, -1, 1, 2, 3)
    ]
    mistakes = [
        Mistake(-1, "The size is right, but check the sign."),
        *_MISTAKES.get(exercise.unit, ()),
        *wrong_prefixes,
    ]
    # Without the second limit, any answer that was scaled down enough would match an expected value near 0.
    tolerance = min(exercise.within, abs(expected) / 10)
    for mistake in mistakes if given else ():
        if abs(mistake.factor * (given if mistake.power == 1 else 1 / given) - expected) <= tolerance:
            return mistake.advice
    return f"That is too {'high' if given > expected else 'low'}. {exercise.hint}"
