"""Opening a panel with some of its parts, for a lesson."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from ...errors import InputError

Names = str | Sequence[str]
Part = TypeVar("Part")


def left_out(known: Sequence[str], without: Names, only: Names | None) -> set[str]:
    """The parts named in ``without``, and those missing from ``only``. Each is a name, or several.

    >>> sorted(left_out(["Rock", "Velocity", "Notes"], (), "Rock"))
    ['Notes', 'Velocity']
    """
    named = _as_list(without) + ([] if only is None else _as_list(only))
    if unknown := [name for name in named if name not in known]:
        raise InputError(f"The explorer has no part called {unknown[0]!r}. Choose from {', '.join(known)}.")
    return {name for name in known if not is_kept(name, without, only)}


def is_kept(name: str, without: Names, only: Names | None) -> bool:
    return name not in _as_list(without) and (only is None or name in _as_list(only))


def kept(parts: Mapping[str, Part], names_left_out: set[str]) -> dict[str, Part]:
    return {name: part for name, part in parts.items() if name not in names_left_out}


def _as_list(names: object) -> list[object]:
    return list(names) if isinstance(names, tuple | list | set) else [names]
