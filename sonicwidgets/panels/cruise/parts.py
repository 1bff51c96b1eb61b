"""The parts of a cruise explorer that ``without=`` can name, and the room that the rest need."""

from typing import Any

from ...errors import InputError

PROFILE_PARTS = {"stage": "Gravity", "eotvos": "Eötvös", "depth": "Depth", "speed": "Speed"}
PAGE_PARTS = {
    "Corrections": "Corrections",
    "Filters": "Filters",
    "Map": "Map controls",
    "Geology": "Geology",
    "Export": "Export",
}
TAB_PARTS = ("Profiles", "Crossovers", "Notes", "Code")
PARTS = ("Map", *PROFILE_PARTS.values(), "Gaps", *TAB_PARTS, *PAGE_PARTS.values(), "Controls")
_TAKES_WITH_IT = {
    "Map": ["Map controls"],
    "Profiles": [*PROFILE_PARTS.values(), "Gaps"],
    "Controls": list(PAGE_PARTS.values()),
}
# In pixels: the figures of a whole explorer, what each part takes of that, and the rows above and below them.
_FIGURES = 436
_SAVED = {"Gravity": 130, "Eötvös": 45, "Depth": 45, "Speed": 45, "Gaps": 55}
_LEAST_WITH_MAP, _LEAST = 290, 230
_FRAME, _CONTROLS = 86, 48


def left_out(without: Any) -> set[str]:
    """The parts named, and those that go with them.

    >>> sorted(left_out("Map"))
    ['Map', 'Map controls']
    """
    names = list(without) if isinstance(without, tuple | list | set) else [without]
    if unknown := [name for name in names if name not in PARTS]:
        raise InputError(f"The explorer has no part called {unknown[0]!r}. Choose from {', '.join(PARTS)}.")
    if {"Map", "Profiles", "Crossovers"} <= set(names):
        raise InputError("That leaves no figure to show. Keep one of Map, Profiles and Crossovers.")
    return {*names, *(other for name in names for other in _TAKES_WITH_IT.get(name, []))}


def height(without: set[str]) -> int:
    """Of the whole panel, in pixels."""
    figures = _FIGURES - sum(saved for name, saved in _SAVED.items() if name in without)
    controls = 0 if without >= set(PAGE_PARTS.values()) else _CONTROLS
    return _FRAME + max(figures, _LEAST if "Map" in without else _LEAST_WITH_MAP) + controls
