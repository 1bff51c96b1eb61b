"""Opening a panel with some of its parts, for a lesson."""

from collections.abc import Sequence
from typing import Any

from ...errors import InputError


def left_out(known: Sequence[str], without: Any, only: Any) -> set[str]:
    """The parts named in ``without``, and those missing from ``only``. Each is a name, or several.

    >>> sorted(left_out(["Rock", "Velocity", "Notes"], (), "Rock"))
    ['Notes', 'Velocity']
    """
    without, only = (
        list(names) if isinstance(names, tuple | list | set) else [names]
        for names in (without, known if only is None else only)
    )
    if unknown := [name for name in without + only if name not in known]:
        raise InputError(f"The explorer has no part called {unknown[0]!r}. Choose from {', '.join(known)}.")
    return {name for name in known if name in without or name not in only}
