"""The parts of a cruise explorer that ``without=`` and ``only=`` can name, and the room that the rest need."""

from ...errors import InputError
from ..live.parts import Names, left_out

PROFILE_PARTS = {"stage": "Gravity", "eotvos": "Eötvös", "depth": "Depth", "speed": "Speed"}
PAGE_PARTS = {
    "Corrections": "Corrections",
    "Filters": "Filters",
    "Map": "Map controls",
    "Geology": "Geology",
    "Export": "Export",
}
TAB_PARTS = ("Profiles", "Crossovers", "Notes", "Code")
PARTS = ("Map", "Readout", *PROFILE_PARTS.values(), "Gaps", *TAB_PARTS, *PAGE_PARTS.values(), "Controls")
_GROUPS = {"Profiles": [*PROFILE_PARTS.values(), "Gaps"], "Controls": list(PAGE_PARTS.values())}
_TAKES_WITH_IT = {"Map": ["Readout", "Map controls"], **_GROUPS}
# In pixels: the figures of a whole explorer, what each part takes of that, and the rows above and below them.
_FIGURES = 436
_SAVED = {"Gravity": 130, "Eötvös": 45, "Depth": 45, "Speed": 45, "Gaps": 55}
_LEAST_WITH_MAP, _LEAST = 290, 230
_FRAME, _CONTROLS = 86, 48


def parts_left_out(without: Names, only: Names | None = None) -> set[str]:
    """The parts that are not wanted, and those that go with them.

    In ``only``, a part brings its group, and a group brings all its parts unless some of them are named too.

    >>> sorted(parts_left_out("Map"))
    ['Map', 'Map controls', 'Readout']
    >>> sorted(set(PARTS) - parts_left_out((), "Depth"))
    ['Depth', 'Profiles']
    """
    unnamed = left_out(PARTS, (), only)
    for group, members in _GROUPS.items():
        if any(member not in unnamed for member in members):
            unnamed.discard(group)
        elif group not in unnamed:
            unnamed -= set(members)
    names = unnamed | left_out(PARTS, without, None)
    if {"Map", "Profiles", "Crossovers"} <= names:
        raise InputError("That leaves no figure to show. Keep one of Map, Profiles and Crossovers.")
    return names.union(*(_TAKES_WITH_IT.get(name, []) for name in names))


def height(without: set[str]) -> int:
    """Of the whole panel, in pixels."""
    figures = _FIGURES - sum(saved for name, saved in _SAVED.items() if name in without)
    if without >= {"Profiles", "Crossovers", "Controls"}:  # a map on its own is too wide to be low as well
        figures = _FIGURES
    controls = 0 if without >= set(PAGE_PARTS.values()) else _CONTROLS
    return _FRAME + max(figures, _LEAST if "Map" in without else _LEAST_WITH_MAP) + controls
