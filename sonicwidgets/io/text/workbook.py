"""An Excel workbook's sheets as tab-separated text, so that they are read as any other table is."""

import datetime
import warnings
import zipfile
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from ...errors import InputError
from .. import limits
from ..files import as_input_error
from .decoding import check_unpacked_size

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_MAX_ROWS = 1_048_576  # Excel's own limit


def sheets_of(path: Path, rows: int = _MAX_ROWS) -> dict[str, bytes]:
    """Return the first ``rows`` of each sheet as text, by title. A formula gives its saved value."""
    import openpyxl

    with zipfile.ZipFile(path) as archive:  # zipfile never unpacks more than a member's declared size
        size = sum(member.file_size for member in archive.infolist())
    check_unpacked_size(path.name, size, path.stat().st_size, limits.MAX_XML_BYTES)
    damaged = f"{path.name} cannot be opened as a workbook. Save it again as .xlsx, or as CSV."
    # openpyxl passes on whatever its zip and XML parsers raise, and warns of styles, which hold no data.
    with as_input_error(damaged, Exception), path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        return {sheet.title: _sheet_text(path, sheet, rows) for sheet in book.worksheets}


def _sheet_text(path: Path, sheet: "ReadOnlyWorksheet", rows: int) -> bytes:
    sheet.reset_dimensions()  # some programs declare a size that the sheet does not have
    lines, size = [], 0
    for cells in islice(sheet.iter_rows(values_only=True), rows):
        lines.append("\t".join(map(_cell_text, cells)))
        size += len(lines[-1])
        if size > limits.MAX_XML_BYTES:
            raise InputError(f"{path.name} has too many cells. Clear those beyond the table, or save it as CSV.")
    return "\n".join(lines).encode(errors="replace") + b"\n"


def _cell_text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, str):
        return " ".join(cell.split()).replace('"', "'")
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return str(cell.date())  # the time of day may be in the next column
    return str(cell)
