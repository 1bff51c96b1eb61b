"""Shot files: ``ts.n``, and the list of its lines and missing shots, ``ts.n.status``."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from ...cruise.shots import fill_shots, shot_status
from ...cruise.variables import on_time
from ...errors import InputError
from ...metadata import Attrs, Data, one_dataset, remarks
from ..files import PathLike, atomic, check_output
from ..sample import Options, Sample
from ..text.decoding import read_text
from ..text.line_matching import STAMP, Lines
from .logger_files import SIMULATED_MARK
from .writing_records import joined, shot_records, stamps

STATUS_LINE = rf"\s*LINE\s+(?P<line>\S+?)\s*:{STAMP}\s*:\s*(?P<first_shot>\d{{1,6}})\s*\.\.\s*(?P<last_shot>\d{{1,6}})"


def read_shot_status(path: Path, text: bytes) -> xr.Dataset:
    lines = Lines(path, text)
    heads, lists = lines.match(STATUS_LINE), lines.match(r"\s*(?:MISSING:)?(?P<shots>[\s,]*\d[\d\s,-]*?|(?<=:))")
    if np.isnat(heads.time()).all():
        raise InputError(f"{path.name} has no whole LINE record. Check that it is complete.")
    attrs: Attrs = {"format": "Ewing ts.n.status", "kind": "shot status", "simulated": text.startswith(SIMULATED_MARK)}
    missing: list[list[str]] = [[] for _ in heads.rows]
    owners = dict(zip(heads.rows.tolist(), missing, strict=True))
    for row, shots in zip(lists.rows.tolist(), lists.text("shots"), strict=True):
        if row - 1 in owners:  # a list belongs to the line just above it, and to no other
            owners[row] = owners[row - 1]
            owners[row] += re.findall(r"\d+(?:-\d+)?", shots)
    lines.report_damaged(attrs, np.array(list(owners)))
    columns = {"line": heads.text("line"), **{n: heads.number(n).astype(int) for n in ("first_shot", "last_shot")}}
    return on_time(heads.time(), columns | {"missing": np.array([", ".join(m) for m in missing], object)}, attrs)


def write_shots(shots: Data, path: PathLike) -> None:
    """Write shots as ``ts.n`` with the missing ones interpolated and marked, and beside it ``<path>.status``."""
    shots = one_dataset(shots)
    inputs = remarks(shots.attrs, "source")
    status_path = check_output(f"{path}.status", inputs)
    with atomic(path, inputs) as records, atomic(status_path) as summary:
        records.write_bytes(shot_records(fill_shots(shots)))
        summary.write_bytes(status_records(shots))


def status_records(shots: xr.Dataset) -> bytes:
    """The ``ts.n.status`` layout."""
    status = shot_status(shots)
    text = [SIMULATED_MARK.decode()] if shots.attrs.get("simulated") else []
    starts = joined(stamps(status.time.values)).decode().split()
    for start, row in zip(starts, status.to_dataframe().itertuples(), strict=True):
        text.append(f"LINE {row.line}: {start} : {row.first_shot:06d} .. {row.last_shot:06d}")
        if row.missing:
            text.append(f"MISSING: {row.missing}")
    return "\n".join([*text, ""]).encode()


def recognises(sample: Sample) -> bool:
    return bool(re.search(f"(?m)^{STATUS_LINE}".encode(), sample.text))


def read(path: Path, options: Options) -> list[xr.Dataset]:
    return [read_shot_status(path, read_text(path))]
