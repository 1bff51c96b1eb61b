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
    rows = [{"pass": c.pass_, "depth": c.depth, "curve": c.curve, "speed": c.speed} for c in corrections]
    content = {"format": _FORMAT, "version": _VERSION, "hole": hole, "simulated": simulated, "corrections": rows}
    return json.dumps(content, indent=1).encode()


def decode_corrections(data: bytes, file_name: str, hole: str | None = None) -> list[Correction]:
    try:
        content = json.loads(data)
        if content["format"] != _FORMAT:
            raise KeyError
        newer, made_for = content["version"] > _VERSION, content.get("hole")
        rows = [] if newer else content["corrections"]
        corrections = [
            Correction(
                str(r["pass"]), float(r["depth"]), r["curve"], None if r["speed"] is None else float(r["speed"])
            ).checked()
            for r in rows
        ]
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(
            f"{file_name} is not a corrections file, or is damaged. Choose one saved by the explorer."
        ) from None
    if newer:
        raise InputError(f"{file_name} was saved by a newer sonicwidgets. Upgrade to open it.")
    if hole and made_for and made_for != hole:
        raise InputError(f"{file_name} corrects {made_for}, not {hole}. Open that hole, or choose another file.")
    return corrections


def write_corrections(
    corrections: Iterable[Correction], path: PathLike, hole: str = "", simulated: bool = False
) -> None:
    """Save corrected picks, such as ``explorer.corrections``."""
    with atomic(path) as scratch:
        scratch.write_bytes(encode_corrections(corrections, hole, simulated))


def read_corrections(path: PathLike, hole: str | None = None) -> list[Correction]:
    """Load corrected picks, refusing a file made for another ``hole`` if one is named."""
    return decode_corrections(read_text(Path(path)), Path(path).name, hole)
