"""The R/V Ewing's seismic shot files: ``ts.n``, and the list of its lines and missing shots, ``ts.n.status``."""

import re

import numpy as np
import xarray as xr

from ...core.metadata import Data, attr_lines, one_dataset
from ...cruise.shots import fill_shots, shot_status
from ...cruise.variables import on_time
from ...errors import InputError
from ..files import PathLike, atomic, check_output
from ..input_file import InputFile
from ..text.decoding import read_text
from ..text.line_matching import TIMESTAMP, Lines
from .logger_files import SIMULATED_MARK
from .writing_records import join_columns, shot_records, timestamps

STATUS_LINE = (
    rf"\s*LINE\s+(?P<line>\S+?)\s*:{TIMESTAMP}\s*:\s*(?P<first_shot>\d{{1,6}})\s*\.\.\s*(?P<last_shot>\d{{1,6}})"
)


def read(file: InputFile) -> list[xr.Dataset]:
    """Read a ``ts.n.status`` file. The shots themselves are read as any other log is."""
    text = read_text(file.path)
    if (end := re.search(rb"(\d+)\s*\.\.\s*(\d+)\Z", text[-40:])) and len(end[2]) < len(end[1]):
        text += b"?"  # the file ends inside its last shot number, so that line is damaged
    lines = Lines(file, text)
    line_records = lines.match(STATUS_LINE)
    missing_records = lines.match(r"\s*(?:MISSING:)?(?P<shots>[\s,]*\d[\d\s,-]*?|(?<=:))")
    if np.isnat(line_records.time()).all():
        raise InputError(f"{file.name} has no whole LINE record. Check that it is complete.")
    file.attrs |= {"format": "Ewing ts.n.status", "kind": "shot status", "simulated": text.startswith(SIMULATED_MARK)}
    missing: list[list[str]] = [[] for _ in line_records.rows]
    missing_by_row = dict(zip(line_records.rows.tolist(), missing, strict=True))
    for row, shots in zip(missing_records.rows.tolist(), missing_records.text("shots"), strict=True):
        if row - 1 in missing_by_row:  # a list belongs to the line just above it, and to no other
            missing_by_row[row] = missing_by_row[row - 1]
            missing_by_row[row] += re.findall(r"\d+(?:-\d+)?", shots)
    lines.report_damaged(np.array(list(missing_by_row)))
    columns = {
        "line": line_records.text("line"),
        "first_shot": line_records.number("first_shot").astype(int),
        "last_shot": line_records.number("last_shot").astype(int),
        "missing": np.array([", ".join(shots) for shots in missing], object),
    }
    return [on_time(line_records.time(), columns, file.attrs)]


def write_shots(shots: Data, path: PathLike) -> None:
    """Write shots in the Ewing's ``ts.n`` layout, with the missing ones interpolated and marked.

    Parameters
    ----------
    shots
        ``shot``, ``line``, and ``lat`` and ``lon`` in degrees, on ``time``, as `read_underway` gives them.
    path
        The file to write. The list of lines and missing shots goes beside it, as ``<path>.status``.

    Examples
    --------
    Shot 2 is missing. It is put halfway, with a ``-`` for the ``+`` in its timestamp:

    >>> import sonicwidgets as sw
    >>> from pathlib import Path
    >>> with open("logged", "w") as file:
    ...     print("99+178:12:00:00.000 000001 N 32 10.0000 E 134 30.0000 L1", file=file)
    ...     print("99+178:12:00:40.000 000003 N 32 10.0500 E 134 30.0000 L1", file=file)
    >>> sw.write_shots(sw.read_underway("logged"), "ts.n")
    >>> Path("ts.n").read_text().splitlines()[1]
    '99-178:12:00:20.000 000002 N 32 10.0250 E 134 30.0000 L1'
    >>> Path("ts.n.status").read_text().splitlines()[-1]
    'MISSING: 2'
    """
    shots = one_dataset(shots)
    inputs = attr_lines(shots.attrs, "source")
    status_path = check_output(f"{path}.status", inputs)
    with atomic(path, inputs) as records, atomic(status_path) as summary:
        records.write_bytes(shot_records(fill_shots(shots)))
        summary.write_bytes(status_records(shots))


def status_records(shots: xr.Dataset) -> bytes:
    """Write the lines and missing shots in the ``ts.n.status`` layout."""
    status = shot_status(shots)
    text = [SIMULATED_MARK.decode()] if shots.attrs.get("simulated") else []
    starts = join_columns(timestamps(status.time.values)).decode().split()
    for start, row in zip(starts, status.to_dataframe().itertuples(), strict=True):
        text.append(f"LINE {row.line}: {start} : {row.first_shot:06d} .. {row.last_shot:06d}")
        if row.missing:
            text.append(f"MISSING: {row.missing}")
    return "\n".join([*text, ""]).encode()


def recognises(file: InputFile) -> bool:
    return bool(re.search(f"(?m)^{STATUS_LINE}".encode(), file.preview))
