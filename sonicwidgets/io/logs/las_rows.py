"""The data section of a LAS file, as columns.

lasio reads all the cells into one flat array and then reshapes it, so one stray cell or section moves every later
value into another curve. Here a row is taken only if it is whole.
"""

import io
import re
from collections import Counter
from itertools import islice, pairwise

import numpy as np
import pandas as pd

from ...core.metadata import Array, pluralize
from ...errors import InputError
from ..input_file import InputFile
from ..text.missing import EMPTY_CELLS, blank_missing
from ..text.table_layout import split_cells
from .las_header import LasHeader, Section

_DELIMITERS = {"COMMA": ",", "TAB": "\t"}
_QUOTED = r""""[^"]*"|'[^']*'(?!\S)"""
_CELL = re.compile(rf"{_QUOTED}|\S+?(?:(?<=\d)(?=-\d)|(?=\s|$))")  # in fixed columns, a minus sign may fill the gap
_NOT_A_NUMBER = r"(?i)[-+]?(?:1\.#\w+|nanq?(?:\(\w*\))?)|\*+"  # as in Windows's 1.#QNAN and Fortran's *****
_ROW = re.compile(r"(?m)^[^\S\n]*[^#\s].*")  # a line that is neither blank nor a comment
_SAMPLE_ROWS = 50  # enough to show the separator


def split_columns(file: InputFile, header: LasHeader, data: Section, curve_count: int) -> list[Array]:
    """Split the data into columns of numbers or of text. There may be more or fewer than ``curve_count``."""
    lines = [found[0].strip() for found in islice(_ROW.finditer(data.body), _SAMPLE_ROWS)]
    # The separator is the one that gives most rows a cell for each curve. None stands for any white space.
    candidates = (_DELIMITERS.get(header["DLM"].value.upper()), None, "\t", ";", ",")
    separator = max(
        candidates, key=lambda mark: sum(len(_cells(line, mark, curve_count)) == curve_count for line in lines)
    )
    if not lines:
        return []
    if len(plain := _plain_numbers(data, separator)) == curve_count:
        return plain

    wrapped = header["WRAP"].value.upper().startswith("Y")
    numbered = enumerate(map(str.rstrip, data.body.split("\n")), data.first_line)
    filled = {number: line for number, line in numbered if line and line.lstrip()[0] != "#"}
    rows = {number: _cells(line.lstrip(), separator, curve_count) for number, line in filled.items()}
    if separator is None and not wrapped:
        _split_fixed_columns(filled, rows, curve_count)
    widths = Counter(map(len, rows.values()))
    width = max(widths, key=lambda width: (widths[width], width == curve_count))
    depth_on_own_line = len(next(iter(rows.values()))) == 1
    if width < curve_count and (wrapped or (depth_on_own_line and not widths[curve_count])):
        complete = _join_wrapped(file, rows, curve_count, depth_on_own_line)
    else:
        complete = [row for row in rows.values() if len(row) == width]
        dropped = [number for number, row in rows.items() if len(row) != width]
        file.report_dropped(dropped, "with the wrong number of cells")
    return [np.array(column, object) for column in zip(*complete, strict=True)]


def _split_fixed_columns(lines: dict[int, str], rows: dict[int, list[str]], curve_count: int) -> None:
    """Cut the rows whose numbers run together, at the column boundaries that all the complete rows share."""
    complete = islice((line for number, line in lines.items() if len(rows[number]) == curve_count), _SAMPLE_ROWS)
    layouts = {tuple(cell.end() for cell in _CELL.finditer(line)) for line in complete}
    if len(layouts) != 1:
        return
    ends = layouts.pop()
    for number, line in lines.items():
        if len(rows[number]) < curve_count and len(line) == ends[-1]:
            cells = [line[start:end].lstrip() for start, end in pairwise((0, *ends))]
            if not any(" " in cell for cell in cells):
                rows[number] = cells


def _plain_numbers(data: Section, separator: str | None) -> list[Array]:
    """Read the section quickly if all its rows have one length and hold only numbers. Otherwise return []."""
    if "\0" in data.body:  # pandas would end a number there
        return []
    text = "\n".join(data.lines()) if "#" in data.body else data.body
    try:
        table = pd.read_csv(
            io.BytesIO(text.encode()), sep=separator or r"\s+", header=None, dtype=float, na_filter=False
        )
    except ValueError:
        return []
    return [table[column].to_numpy() for column in table]


def _cells(line: str, separator: str | None, curve_count: int) -> list[str]:
    """Split a line into cells. ``curve_count`` shows whether cells have run together, or separators trail the row."""
    if separator is None:
        cells = re.findall(rf"{_QUOTED}|\S+", line) if '"' in line or "'" in line else line.split()
        if len(cells) < curve_count:
            cells = _CELL.findall(line)
        return [cell[1:-1] if re.fullmatch(_QUOTED, cell) else cell for cell in cells]
    cells = split_cells(line, separator, trim=False)
    ends_in_separators = len(cells) > curve_count > 0 and not any(cells[curve_count:])
    return cells[:curve_count] if ends_in_separators else cells


def _join_wrapped(
    file: InputFile, rows: dict[int, list[str]], curve_count: int, depth_on_own_line: bool
) -> list[list[str]]:
    """Join wrapped lines into rows, and report the lines left over. A depth alone on a line starts a row."""
    numbers, lines = list(rows), list(rows.values())
    complete, dropped, start = [], [], 0
    while start < len(lines):
        row: list[str] = []
        end = start
        while end < len(lines) and len(row) < curve_count:
            row += lines[end]
            end += 1
        is_between_depths = len(lines[start]) == 1 and (end == len(lines) or len(lines[end]) == 1)
        if len(row) == curve_count and (is_between_depths or not depth_on_own_line):
            complete.append(row)
            start = end
        elif depth_on_own_line or len(row) < curve_count:
            dropped.append(numbers[start])
            start += 1
        else:
            raise InputError(
                f"{file.name}: the wrapped row at line {numbers[start]} does not have {pluralize(curve_count, 'cell')}, and "
                "nothing marks where the next begins. Repair it, or export the file unwrapped."
            )
    file.report_dropped(dropped, "of wrapped rows with the wrong number of cells", "line")
    return complete


def as_numbers(file: InputFile, name: str, cells: Array, null: float) -> Array:
    """Return a column as numbers, with its missing values empty. One that is mostly words or times stays text."""
    rows = np.arange(1, len(cells) + 1)
    if cells.dtype.kind != "f":
        text = pd.Series(cells).str.replace(",", ".")
        text = text.str.replace(r"(?<=\d)[dD](?=[-+]?\d)", "e", regex=True)  # Fortran writes 1.5D3
        numbers = pd.to_numeric(text, errors="coerce").to_numpy(float)
        is_unreadable = (np.isnan(numbers) & ~text.isin(EMPTY_CELLS)).to_numpy()
        is_word = is_unreadable & ~text.str.fullmatch(_NOT_A_NUMBER).to_numpy(bool)
        if is_word.sum() > (np.isfinite(numbers) & (numbers != null)).sum():
            return np.where(numbers == null, "", cells).astype(str)
        file.report_emptied(rows[is_unreadable], name, "not numbers", "row")
        cells = numbers
    return blank_missing(file, np.where(np.isfinite(cells), cells, np.nan), name, rows, null, "row")
