"""Exercises on the two holes, and on your own files: notebooks 2, 3 and 6."""

import sonicwidgets as sw

from .exercise import Exercise

EXERCISES = {
    "file size": Exercise(lambda: 4 * (1 + 8 * 500) * (3347 + 1), 0, "bytes", "Count the depths and the header too."),
    "sea floor": Exercise(lambda: 1500 - 1143.5, 0.5, "m", "The sea floor is 1143.5 m down the cable."),
    "ooze": Exercise(lambda: 1e6 * 2.44 * (1 / 1520 - 1 / 1710), 4, "µs", "Find each travel time, then subtract."),
    "compaction": Exercise(lambda: (2350 - 1710) / (580 - 100), 0.04, "m/s per m", "Work in m/s, not km/s."),
    "casing": Exercise(lambda: 304.8 / 57, 0.06, "km/s", "It takes 57 µs to go 0.3048 m."),
    "stiffness": Exercise(lambda: 2100 * 750**2 / 1e9, 0.03, "GPa", "Work in kg/m³ and m/s; 1 GPa is 10⁹ Pa."),
    "depth shift": Exercise(
        lambda main, repeat: sw.match_passes(main, repeat).depth_shift, 0.1, "m", "Line up the sharpest peak."
    ),
    "picks": Exercise(lambda log: log.vp.count(), 0, "depths", "The count() method leaves out what is missing."),
}
