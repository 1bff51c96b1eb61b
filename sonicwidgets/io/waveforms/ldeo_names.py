"""What an LDEO file's name says: hole, mode and pass."""

import re
from pathlib import Path
from typing import NamedTuple

from ...sonic.runs import SOURCE_WORDS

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
# A variant is named by the source before the mode, and by in-line or cross-line and the frequency band after it.
_VARIANT = re.compile(rf"(?:^|_)(?:({SOURCE_WORDS})_)?(?:mono|[ulc]?dip|st|qp)(?:_(il|[cx]l))?(?:_([lmh]f))?(?=_|$)")


class FileName(NamedTuple):
    hole: str | None
    mode: str | None
    pass_: str | None
    variant: str | None = None  # which source and band, for a tool that has several of one mode


def parse_name(path: Path) -> FileName:
    """Split a file's name into hole, mode, pass and variant; None for what it does not say.

    >>> parse_name(Path("324-U1347A_mono_p1.bin"))
    FileName(hole='U1347A', mode='mono', pass_='p1', variant=None)
    >>> parse_name(Path("982B-m.bin"))
    FileName(hole='982B', mode=None, pass_='main', variant=None)
    >>> parse_name(Path("U1567A_X_cdip_il_main.bin"))
    FileName(hole='U1567A', mode='dip', pass_='main', variant='x_il')
    """
    words = re.split(r"[-_ .]+", Path(path.name.lower().removesuffix(".gz")).stem)
    holes = (word.upper() for word in words if re.fullmatch(r"([ucm]\d{4}|\d{3,4})[a-z]", word))
    passes = [pass_name(word) for word in words if word in PASSES or re.fullmatch(r"main|repeat|p\d|[26]in", word)]
    mode = next((word for word in words if word in (*MODES, "cdip")), None)
    if mode == "cdip":  # cross-dipole
        mode = "dip"
    match = _VARIANT.search("_".join(words))
    variant = "_".join(filter(None, match.groups())) if match else ""
    return FileName(next(holes, None), mode, "_".join(passes) or None, variant or None)


def pass_name(word: str) -> str:
    """Return the full name of a pass, given any of its spellings."""
    return PASSES.get(word.lower(), word.lower())


def mode_name(word: str) -> str:
    """Return the short name of a mode, given it or the long one."""
    return {long.lower(): short for short, long in MODES.items()}.get(word.lower(), word.lower())
