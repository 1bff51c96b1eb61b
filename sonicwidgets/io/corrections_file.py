"""The file of corrected picks: versioned JSON."""

import json
from collections.abc import Iterable
from pathlib import Path

from ..errors import InputError
from ..sonic.picking.corrections import Correction
from .files import PathLike, atomic
from .text.decoding import read_text

_FORMAT, _VERSION = "sonicwidgets corrections", 1


def encode_corrections(corrections: Iterable[Correction], hole: str, simulated: bool) -> bytes:
    rows = [{"pass": pick.pass_, "depth": pick.depth, "curve": pick.curve, "speed": pick.speed} for pick in corrections]
    content = {"format": _FORMAT, "version": _VERSION, "hole": hole, "simulated": simulated, "corrections": rows}
    return json.dumps(content, indent=1).encode()


def decode_corrections(data: bytes, file_name: str, hole: str | None = None) -> list[Correction]:
    try:
        content = json.loads(data)
        if content["format"] != _FORMAT:
            raise KeyError
        newer, made_for = content["version"] > _VERSION, content.get("hole")
        corrections = [] if newer else [_correction(row) for row in content["corrections"]]
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(
            f"{file_name} is not a corrections file, or is damaged. Choose one saved by the explorer."
        ) from None
    if newer:
        raise InputError(f"{file_name} was saved by a newer sonicwidgets. Upgrade to open it.")
    if hole and made_for and made_for != hole:
        raise InputError(f"{file_name} corrects {made_for}, not {hole}. Open that hole, or choose another file.")
    return corrections


def _correction(row: dict) -> Correction:
    speed = None if row["speed"] is None else float(row["speed"])
    return Correction(str(row["pass"]), float(row["depth"]), row["curve"], speed).checked()


def write_corrections(
    corrections: Iterable[Correction], path: PathLike, hole: str = "", simulated: bool = False
) -> None:
    """Save corrected picks, as JSON for `read_corrections`.

    Parameters
    ----------
    corrections
        Each a `Correction`, as in ``explorer.corrections``.
    path
        The file to write.
    hole
        The hole's name, so that the file can be refused for another. Default: none.
    simulated
        True marks the file as correcting simulated waveforms. Default: False.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> sw.write_corrections([sw.Correction("main", 812.3, "vp", 2400)], "picks.json", hole="U1499B")
    >>> sw.read_corrections("picks.json")
    [Correction(pass_='main', depth=812.3, curve='vp', speed=2400.0)]
    """
    with atomic(path) as scratch:
        scratch.write_bytes(encode_corrections(corrections, hole, simulated))


def read_corrections(path: PathLike, hole: str | None = None) -> list[Correction]:
    """Load corrected picks.

    Parameters
    ----------
    path
        A file from `write_corrections`, or one saved by the explorer.
    hole
        If given, a file that was made for another hole is refused.

    Returns
    -------
    list of Correction
        Each with its ``depth`` in m, and its ``speed`` in m/s, or None for a deleted pick.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> sw.write_corrections([sw.Correction("main", 812.3, "vs", None)], "picks.json", hole="U1499B")
    >>> sw.read_corrections("picks.json", hole="U1499B")
    [Correction(pass_='main', depth=812.3, curve='vs', speed=None)]
    """
    return decode_corrections(read_text(Path(path)), Path(path).name, hole)
