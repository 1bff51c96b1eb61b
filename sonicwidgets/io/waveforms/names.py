"""What an LDEO file's name says: hole, mode and pass."""

import re
from pathlib import Path
from typing import NamedTuple

MODES = {
    "mono": "monopole",
    "udip": "upper dipole",
    "ldip": "lower dipole",
    "dip": "dipole",
    "st": "Stoneley",
    "qp": "quadrupole",
    "lf": "low-frequency monopole",
}
PASSES = {"m": "main", "r": "repeat", "rep": "repeat", "d": "downlog", "u": "upper", "l": "lower"}


class FileName(NamedTuple):
    hole: str | None
    mode: str | None
    pass_: str | None


def parse_name(path: Path) -> FileName:
    """Split a file's name into hole, mode and pass; None for what it does not say.

    >>> parse_name(Path("324-U1347A_mono_p1.bin"))
    FileName(hole='U1347A', mode='mono', pass_='p1')
    >>> parse_name(Path("982B-m.bin"))
    FileName(hole='982B', mode=None, pass_='main')
    """
    words = re.split(r"[-_ .]+", Path(path.name.lower().removesuffix(".gz")).stem)
    holes = (word.upper() for word in words if re.fullmatch(r"([ucm]\d{4}|\d{3,4})[a-z]", word))
    passes = [pass_name(w) for w in words if w in PASSES or re.fullmatch(r"main|repeat|p\d|[26]in", w)]
    return FileName(next(holes, None), next((w for w in words if w in MODES), None), "_".join(passes) or None)


def pass_name(word: str) -> str:
    """The full name of a pass, given any of its spellings."""
    return PASSES.get(word.lower(), word.lower())


def mode_name(word: str) -> str:
    """The short name of a mode, given it or the long one."""
    return {long.lower(): short for short, long in MODES.items()}.get(word.lower(), word.lower())
