"""Finding the separator, the header and the first row of data in a text table."""

import csv
import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

from ...core.units import is_unit
from .. import limits
from .headings import Heading, key, parse_heading

_VALUE = re.compile(r"[-−–+(]?[.,]?\d[\d.,:/ +\-TZeE)]*(?:UTC|[AP]M)?|\d{1,2}[ -][A-Za-z]{3,9}[ -]\d{2,4}.*|(?i:nan)")
# What a row of units may hold besides units.
_IN_UNITS_ROW = re.compile(r"(?i)[(\[].*[)\]]|deg.*|utc|-|units?|[ymdhs/:. -]{5,}")
_LEADING_NUMBER = re.compile(r"[-+]?\d")
_SEPARATORS = "\t;,|"  # in order of preference: a table with semicolons may have decimal commas too
_SAMPLE_ROWS = 9  # the separator is sought in the sample's last rows, which are past any header
_MAX_LINES_IN_A_CELL = 10  # quotes that are farther apart are taken to be unrelated
_SAMPLE_WIDTH = 60  # only this many cells of a row, and characters of a cell, are examined

COMMENT = re.compile(r"\s*#(?!DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)")  # a spreadsheet error is no comment
MAX_PREAMBLE_LINES = 400  # the first row of data must be among these


@dataclass
class Layout:
    """Where a table's parts are."""

    separator: str | None  # None means any white space
    start: int  # lines before the first row of data
    preamble: list[list[str]]  # the cells of the rows above the header
    headings: list[Heading]
    width: int  # the number of columns
    is_numeric: bool = False  # its first row holds only numbers

    @property
    def keys(self) -> list[str]:
        """The columns' names, without case, spaces or punctuation."""
        return [key(heading.name) for heading in self.headings]

    @classmethod
    def of_tabs(cls, names: list[str], start: int = 0) -> "Layout":
        """Make the layout of a format that fixes its own columns, with tabs between them."""
        return cls("\t", start, [], [Heading(name, name) for name in names], len(names))


class _Row(NamedTuple):
    line: int  # from zero
    cells: list[str]


def find_layout(text: bytes) -> Layout | None:
    """Find the separator, header and first row of a table, or None if there is no table."""
    text = join_multiline_cells(text[: 4 * limits.MAX_LINE_BYTES])
    sample = text.split(b"\n", MAX_PREAMBLE_LINES)[:MAX_PREAMBLE_LINES]
    lines = [line.decode(errors="replace").replace("\0", "\ufffd") for line in sample]
    separator = _find_separator(lines)
    rows = [_Row(number, split_cells(line, separator)) for number, line in enumerate(lines)]
    rows = [row for row in rows if any(row.cells)]
    if (first := _find_first_row(rows, separator)) is None:
        return None
    above, start = rows[:first], rows[first].line
    width = max(len(row.cells) for row in rows[first : first + 20])
    names, units = [], []
    if len(above) > 1 and len(above[-2].cells) > 1 and _is_units_row(above[-1].cells):
        units = [unit.strip("()[]-") for unit in above.pop().cells]
    if above and len(above[-1].cells) > 1:
        names = _column_names(lines[above.pop().line], lines[start], separator, width)
    headings = [parse_heading(*cells) for cells in zip_longest(names, units[: len(names)], fillvalue="")]
    is_numeric = all(map(_is_value, rows[first].cells[:_SAMPLE_WIDTH]))
    return Layout(separator, start, [row.cells for row in above], headings, width, is_numeric)


def _find_first_row(rows: list[_Row], separator: str | None) -> int | None:
    """Return the index of the first row of data.

    Rows that are mostly text also count as data, if they continue a column of numbers up to a row of headings.
    """
    first_data = next(
        (at for at in range(len(rows)) if all(_is_data_row(row.cells) for row in rows[at : at + 2])), None
    )
    first = len(rows) - 2 if first_data is None else first_data  # the sample's last row may be cut
    if first < 0 or separator is None:
        return first_data
    numeric = [at for at, cell in enumerate(rows[first].cells[:_SAMPLE_WIDTH]) if _LEADING_NUMBER.match(cell)][:1]
    while numeric and first and _LEADING_NUMBER.match("".join(rows[first - 1].cells[numeric[0] : numeric[0] + 1])):
        first -= 1
    header = rows[first - 1].cells if numeric and first else []
    is_headed = len(header) >= max(2, len(rows[first].cells)) and not any(map(_is_value, header))
    return first if is_headed and not COMMENT.match(rows[first].cells[0]) else first_data


def _find_separator(lines: list[str]) -> str | None:
    """Find the separator. None stands for any white space."""
    last_rows = [line for line in lines if re.search(r"\d", line)][-_SAMPLE_ROWS:]
    for candidate in _SEPARATORS:
        if sum(candidate in line for line in last_rows) > len(last_rows) / 2:
            return candidate
    return None


def _column_names(header: str, first_row: str, separator: str | None, width: int) -> list[str]:
    """Split the header row into column names, without the ``#`` that may start it."""
    names, untrimmed = split_cells(header, separator), split_cells(header, separator, trim=False)
    if len(names) < width <= len(untrimmed) == len(split_cells(first_row, separator, trim=False)):
        names = untrimmed[:width]  # the last columns have no names
    names[0] = names[0].lstrip("# ")
    if separator is None and not names[0]:
        del names[0]
    return names


def join_multiline_cells(text: bytes) -> bytes:
    """Join quoted cells that hold line breaks. Blank lines are added so that line numbers do not change."""
    if b'"' not in text:
        return text
    lines = text.split(b"\n")
    unbalanced = [at for at, line in enumerate(lines) if line.count(b'"') % 2]
    for first, last in zip(unbalanced[::2], unbalanced[1::2], strict=False):
        if last - first > _MAX_LINES_IN_A_CELL:
            continue
        joined = b" ".join(lines[first : last + 1])
        opening = lines[first].rindex(b'"')
        before, inside = joined[:opening], joined[opening + 1 :].split(b'"')[0]
        candidate = max(_SEPARATORS.encode(), key=joined.count)
        # A stray quote in each of two rows, such as a ditto mark, has a whole row's separators between them.
        if before[-1:] in (b"", bytes([candidate])) and 2 * inside.count(candidate) < joined.count(candidate):
            lines[first : last + 1] = [joined, *[b""] * (last - first)]
    return b"\n".join(lines)


def split_cells(line: str, separator: str | None, trim: bool = True) -> list[str]:
    """Split a line at its separators outside quotes. With ``trim``, drop the empty cells at its end."""
    if separator is None:
        return line.split()
    cells = line.split(separator)
    if '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    cells = list(map(str.strip, cells))
    while trim and cells and not cells[-1]:
        cells.pop()
    return cells


def _is_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(cell[:_SAMPLE_WIDTH]))


def _is_data_row(cells: list[str]) -> bool:
    """Test whether a row's cells are all numbers or times, or whether a third of them, and at least two, are."""
    filled = [cell for cell in cells[:_SAMPLE_WIDTH] if cell]
    values = sum(map(_is_value, filled))
    if COMMENT.match(cells[0]) or cells[0].endswith(":") or not values:
        return False
    return values == len(filled) or (values > 1 and 3 * values >= len(filled))


def _is_units_row(cells: list[str]) -> bool:
    """Test whether at least half of a row's filled cells look like units."""
    filled = [cell[:_SAMPLE_WIDTH] for cell in cells[:_SAMPLE_WIDTH] if cell]
    return 2 * sum(is_unit(cell) or bool(_IN_UNITS_ROW.fullmatch(cell)) for cell in filled) >= len(filled)
