"""The user's edits as versioned JSON: corrected picks of a hole, and the edits of a cruise."""

import json
import os
from collections.abc import Callable, Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

from ..cruise.edits import CruiseEdit, as_edits
from ..errors import InputError
from ..sonic.picking.corrections import Correction
from .files import PathLike, as_input_error, atomic, check_version
from .text.decoding import read_text

Edit = TypeVar("Edit", Correction, CruiseEdit)

_VERSION = 1


def _encode(kind: str, **content: object) -> bytes:
    return json.dumps({"format": f"sonicwidgets {kind}", "version": _VERSION, **content}, indent=1).encode()


def _read(path: PathLike, kind: str, key: str, convert: Callable[..., Edit]) -> tuple[list[Edit], dict[str, Any]]:
    """Return the converted entries under the JSON ``key`` of a file of this kind, and the file's whole content."""
    path = Path(path).expanduser()
    damaged = f"{path.name} is not a file of {kind}, or is damaged. Choose one saved by write_{key} or the explorer."
    with as_input_error(damaged, ValueError, TypeError, KeyError, RecursionError):
        content = json.loads(read_text(path))
        if content["format"] != f"sonicwidgets {kind}":
            raise InputError(damaged)
        check_version(path.name, content["version"], _VERSION)
        try:
            return [convert(**row) for row in content[key]], content
        except InputError as error:
            raise InputError(f"{path.name} holds an entry that cannot be used. {error}") from None


def encode_corrections(corrections: Iterable[Correction], hole: str, simulated: bool) -> bytes:
    """Return the content of a corrections file."""
    rows = [{"pass": pick.pass_, "depth": pick.depth, "curve": pick.curve, "speed": pick.speed} for pick in corrections]
    return _encode("corrections", hole=hole, simulated=simulated, corrections=rows)


def _correction(**row: Any) -> Correction:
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
    corrections, content = _read(path, "corrections", "corrections", _correction)
    if hole and (made_for := content.get("hole")) and made_for != hole:
        raise InputError(
            f"{Path(path).name} holds corrections for {made_for}, not {hole}. Open that hole, or choose another file."
        )
    return corrections


def encode_edits(edits: Iterable[CruiseEdit], cruise: str = "", simulated: bool = False) -> bytes:
    """Return the content of an edits file."""
    rows = [asdict(edit) for edit in as_edits(edits)]
    return _encode("cruise edits", cruise=cruise, simulated=bool(simulated), edits=rows)


def write_edits(edits: Iterable[CruiseEdit], path: PathLike, cruise: str = "", simulated: bool = False) -> None:
    """Save a cruise's edits, as JSON for `read_edits` and ``sonicwidgets reduce --edits``.

    Parameters
    ----------
    edits
        Each a `CruiseEdit`.
    path
        The file to write.
    cruise, simulated
        The cruise's name, and whether its data are simulated, for whoever reads the file.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> sw.write_edits([sw.CruiseEdit("delete_depth", "173:16:00", "173:16:05", reason="side echo")], "edits.json")
    """
    with atomic(path) as scratch:
        scratch.write_bytes(encode_edits(edits, cruise, simulated))


def read_edits(path: PathLike) -> list[CruiseEdit]:
    """Load a cruise's edits.

    Parameters
    ----------
    path
        A file from `write_edits`, or one saved by the explorer.

    Returns
    -------
    list of CruiseEdit
        In the order in which they were made.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> sw.write_edits([sw.CruiseEdit("delete_depth", "173:16:00", "173:16:05", reason="side echo")], "edits.json")
    >>> sw.read_edits("edits.json")[0].reason
    'side echo'
    """
    return _read(path, "cruise edits", "edits", CruiseEdit)[0]


def edits_in(source: PathLike | Iterable[object]) -> list[CruiseEdit]:
    """Return the edits that were given, or those in the file that was named."""
    if isinstance(source, str | os.PathLike):
        return read_edits(source)
    return list(as_edits(source))
