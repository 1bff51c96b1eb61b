"""The settings of a cruise's reduction. Argument checks, command-line flags and widgets are made from this table."""

from collections.abc import Sequence
from os import PathLike
from typing import Any, TypedDict

from ..core.settings import Setting, by_name

_FILTER_BOUNDS = (0, 7200)  # s

REDUCTION_SETTINGS = by_name(
    Setting(
        "scale",
        "Meter scale",
        "Converts counts to mGal. By default it is the log's value, or else 5.0940744, that of R/V Ewing's meter.",
        unit="mGal/count",
    ),
    Setting(
        "bias",
        "Meter bias",
        "Added to the scaled counts. By default it is the log's or R/V Ewing's. If unknown, the mean anomaly is removed.",
        unit="mGal",
    ),
    Setting(
        "first_filter",
        "First filter",
        "The full width of the Gaussian filter that removes the waves.",
        unit="s",
        bounds=_FILTER_BOUNDS,
        default=360,
    ),
    Setting(
        "second_filter",
        "Second filter",
        "The full width of the robust Gaussian filter that follows.",
        unit="s",
        bounds=_FILTER_BOUNDS,
        default=480,
    ),
    Setting(
        "meter_clock",
        "Meter clock offset",
        "How far the gravimeter's timestamps are ahead of UTC.",
        unit="s",
        bounds=(-86400, 86400),
        default=0,
    ),
    Setting(
        "gps",
        "GPS receiver",
        "The GPS receiver to navigate by. The others fill its gaps. By default it is the best.",
        "name",
    ),
    Setting(
        "sounder",
        "Echo sounder",
        "The only sounder to take depths from. By default all are used, the most complete first.",
        "name",
    ),
    Setting(
        "repair_times",
        "Repair times",
        "Make the timestamps increase, in a table whose rows are in their true order.",
        "switch",
        default=False,
    ),
    Setting(
        "formula",
        "Normal gravity formula",
        "By default it is the file's formula, or the formula of 1980.",
        "choice",
        choices=(1930, 1967, 1980),
    ),
    Setting("eotvos", "Eötvös", "Correct for the ship's motion over the rotating Earth.", "switch", default=True),
    Setting("drift", "Drift", "Remove the meter's drift between the two ties.", "switch", default=True),
    Setting("dc_shift", "DC shift", "Remove the meter's offset at the opening tie.", "switch", default=True),
    Setting(
        "keep_turns", "Keep turns", "Keep the anomaly in turns, where it is less accurate.", "switch", default=False
    ),
    Setting("tide", "Earth tide", "Correct for the attraction of the Moon and the Sun.", "switch", default=False),
    Setting("level", "Level", "Remove the drift that the crossovers show.", "switch", default=False),
    Setting(
        "density",
        "Sea floor density",
        "Adds the Bouguer anomaly for this density.",
        unit="kg/m³",
        bounds=(500, 6000),  # wider than any water or rock, and narrow enough to catch g/cm³
    ),
)


class ReductionOptions(TypedDict, total=False):
    """The same settings, with the ties and the edits, spelled out for editors and type checkers."""

    scale: float | None
    bias: float | None
    first_filter: float
    second_filter: float
    meter_clock: float
    gps: str | None
    sounder: str | None
    repair_times: bool
    formula: int | None
    ties: Sequence[tuple[object, float, float] | float]
    edits: Sequence[object] | str | PathLike[str]
    eotvos: bool
    drift: bool
    dc_shift: bool
    keep_turns: bool
    tide: bool
    level: bool
    density: float | None


# Every argument of a reduction, with its default. The ties and the edits have no Setting, and default to ().
DEFAULTS: dict[str, Any] = {
    name: REDUCTION_SETTINGS[name].default if name in REDUCTION_SETTINGS else ()
    for name in ReductionOptions.__annotations__
}
