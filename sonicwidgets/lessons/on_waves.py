"""Exercises on how a sonic log works: notebooks 0 and 1."""

import sonicwidgets as sw

from .exercise import Exercise

# Settings of the what-if borehole, kept here so that a notebook's cell does not give them away.
HARD_ROCK = {"vp": 3700, "vs": 2150, "noise": 0.0003}
SOFT_ROCK = {"vp": 2200, "vs": 825, "mode": "udip"}


def _speed_at_910_m() -> float:
    around = sw.load("U1499B").sel(depth=slice(900, 920))
    return float(sw.slowness_log(around, progress=False).vp.sel(depth=910, method="nearest")) / 1000


EXERCISES = {
    "read a speed": Exercise(_speed_at_910_m, 0.06, "km/s", "Type 910 in the depth box, and read P above the traces."),
    "slow rock": Exercise(lambda: sw.Borehole(3300, 2000, 2300).fluid_speed, 31, "m/s", "Step Vs with the arrow keys."),
    "fit a moveout": Exercise(
        lambda panel: panel.vp,
        150,
        "m/s",
        "Lay the ruler where each trace falls back to zero after its first crest. Then take 1e6 / slowness.",
    ),
    "find the shear": Exercise(
        lambda panel: panel.vs, 130, "m/s", "S is the second bright patch: later and slower than P. Click its middle."
    ),
    "flexural": Exercise(
        lambda panel: panel.vs, 12, "m/s", "Lower the source's frequency, and read the large dots where they level off."
    ),
    # Only notebooks copied from earlier releases ask these.
    "moveout": Exercise(lambda: 7 * 0.1524 / 356e-6, 30, "m/s", "There are 7 steps between 8 receivers."),
    "slowness": Exercise(lambda: 1e6 / 2500, 2, "µs/m", "How many millionths of a second does one metre take?"),
}
