"""Finding the separator, the header and the first row of a table, as people save it."""

import csv
import re
from dataclasses import dataclass

from .. import limits

_VALUE = re.compile(r"[-−–+(]?[.,]?\d[\d.,:/ +\-TZeE)]*(?:UTC|[AP]M)?|\d{1,2}[ -][A-Za-z]{3,9}[ -]\d{2,4}.*|(?i:nan)")
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|.*/.*|[cmk]?m|f|ft|feet|in|inch(es)?|met(er|re)s?|mb[sr]f|m .*|"
    r"deg.*|°.*|utc|mgal|nt|g?api|ohm.*|%|[muμ]?s|kn(ots)?|-|units?"
)
_NAME_AND_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
PREAMBLE_LINES = 400


@dataclass
class Layout:
    """Where a table's parts are."""

    separator: str | None
    start: int  # lines before the first row of data
    preamble: list[list[str]]
    names: list[str]
    units: list[str]
    width: int


def key(name: str) -> str:
    """A column's name without case, spaces or punctuation.

    >>> key(" Free_Air ")
    'freeair'
    """
    return re.sub(r"[\W_]+", "", name.casefold())


def find_layout(text: bytes) -> Layout | None:
    """Find the separator, header and first row of a table, or None if there is no table."""
    sample = one_line_a_row(text[: 4 * limits.LINE_BYTES]).split(b"\n", PREAMBLE_LINES)[:PREAMBLE_LINES]
    lines = [line.decode(errors="replace").replace("\0", "\ufffd") for line in sample]
    last = [line for line in lines if re.search(r"\d", line)][-9:]
    separator = next((mark for mark in "\t;,|" if 2 * sum(mark in line for line in last) > len(last)), None)
    rows = [(number, cells) for number, line in enumerate(lines) if any(cells := split_cells(line, separator))]
    is_data = [_is_data(cells) for _, cells in rows] + [True]
    first = next((at for at in range(len(rows)) if is_data[at] and is_data[at + 1]), None)
    if first is None:
        return None
    above = [cells for _, cells in rows[:first]]
    width = max(len(cells) for _, cells in rows[first : first + 20])
    units = above.pop() if len(above) > 1 and len(above[-2]) > 1 and _is_units(above[-1]) else []
    names = above.pop() if above and len(above[-1]) > 1 else []
    if names:
        whole = split_cells(lines[rows[len(above)][0]], separator, trim=False)
        if len(names) < width <= len(whole) == len(split_cells(lines[rows[first][0]], separator, trim=False)):
            names = whole[:width]  # the last columns have no names
        names[0] = names[0].lstrip("# ")
        if separator is None and not names[0]:
            del names[0]
    units = [unit.strip("()[]-") for unit in units] + [""] * (len(names) - len(units))
    for at, name in enumerate(names):
        if both := _NAME_AND_UNIT.fullmatch(name):
            names[at], units[at] = both[1], units[at] or both[2]
    return Layout(separator, rows[first][0], above, names, units, width)


def one_line_a_row(text: bytes) -> bytes:
    """Join up a spreadsheet's cells that hold line breaks. Blank lines make up the count, so line numbers hold."""
    if b'"' not in text:
        return text
    lines = text.split(b"\n")
    odd = [at for at, line in enumerate(lines) if line.count(b'"') % 2]
    for first, last in zip(odd[::2], odd[1::2], strict=False):
        if last - first > 10:
            continue
        joined = b" ".join(lines[first : last + 1])
        before, inside = lines[first].rsplit(b'"', 1)[0], joined[lines[first].rindex(b'"') + 1 :].split(b'"')[0]
        mark = max(b"\t;,|", key=joined.count)
        # A stray quote in each of two rows, such as a ditto mark, has a whole row's separators between them.
        if before[-1:] in (b"", bytes([mark])) and 2 * inside.count(mark) < joined.count(mark):
            lines[first : last + 1] = [joined, *[b""] * (last - first)]
    return b"\n".join(lines)


def split_cells(line: str, separator: str | None, trim: bool = True) -> list[str]:
    if separator is None:
        return line.split()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while trim and cells and not cells[-1]:
        cells.pop()
    return cells


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells[:60] if cell]
    values = sum(bool(_VALUE.fullmatch(cell[:60])) for cell in filled)
    if cells[0].startswith("#") or cells[0].endswith(":") or not values:
        return False
    return values == len(filled) or (values > 1 and 3 * values >= len(filled))


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(bool(_UNIT.fullmatch(cell[:60])) for cell in filled) >= len(filled)
