"""The cells of a delimited table, and the numbers in them however they are spelled."""

import io
import re
from dataclasses import dataclass, field
from itertools import repeat

import numpy as np
import pandas as pd

from ...core.metadata import Array, Attrs, variable_attrs
from ...errors import InputError
from .. import limits
from ..files import as_input_error
from ..input_file import InputFile
from .decoding import read_text
from .headings import Heading
from .missing import EMPTY_CELLS, blank_missing, ends_inside_number
from .table_layout import COMMENT, Layout, find_layout, join_multiline_cells, split_cells

_TEXT_COLUMNS = ("surveyid", "line", "lineid")  # read as text, so that 0101 keeps its zero
DATE_COLUMNS, CLOCK_COLUMNS = ("date", "dateutc", "utcdate"), ("time", "timeutc", "utctime", "utc")
_NUMBER = r"[-−–+(]?[.,]?\d[\d.,' ]*(?:[eE][-+]?\d+)?[-)]?"
_SUMMARY_ROW = re.compile(rb"(?i)\W*(grand )?(totals?|sum|mean|average)\b")
_SAMPLE_ROWS = 200  # enough to show how a column is spelled
_BASE_CELLS = 100_000  # a table may have this many cells, however small its file
_MAX_CELLS_PER_BYTE = 50  # a table exceeds this only if one huge row forces all the others to be padded


@dataclass
class Table:
    """Cells by column number, indexed by line number. Problems found on the way are reported to ``file``."""

    file: InputFile
    layout: Layout
    cells: pd.DataFrame
    stored: dict[str, Attrs] = field(default_factory=dict)  # by heading, from the metadata of an export
    is_export: bool = False  # the file is an unedited export, so values such as -999 are real

    def heading(self, column: int) -> Heading:
        headings = self.layout.headings
        return headings[column] if column < len(headings) else Heading()

    def describe(self, column: int) -> Attrs:
        """Return the attributes of a column's variable. Its unit is empty if the table does not give one."""
        heading = self.heading(column)
        attrs = variable_attrs(f"{heading.name} ({heading.method})" if heading.method else heading.name, heading.unit)
        return attrs | self.stored.get(heading.text, {})

    def find(self, *names: str) -> int | None:
        """Find the column with the first of these names, whatever its case, spaces and underscores."""
        keys = self.layout.keys
        return next((keys.index(name) for name in names if name in keys), None)

    def is_numeric(self, column: int) -> bool:
        """Test whether most of a column's filled cells are numbers."""
        cells = self.cells[column]
        if cells.dtype.kind in "fiu":
            return True
        return bool(self._text(column, cells.dropna().head(_SAMPLE_ROWS)).str.fullmatch(_NUMBER).mean() > 0.5)

    def numbers(self, column: int, blank_nulls: bool = True) -> Array:
        """Return a column as floats. Other cells become NaN and are reported, as do null values if ``blank_nulls``."""
        cells, name = self.cells[column], self.heading(column).text or f"column {column + 1}"
        if cells.dtype.kind in "fiu":
            values = cells.to_numpy(float, copy=True)
            bad = np.isinf(values)
        else:
            text = self._text(column, cells)
            values = pd.to_numeric(self._respell_decimals(text, column), errors="coerce").to_numpy(float, copy=True)
            bad = ~np.isfinite(values) & ~text.isin(EMPTY_CELLS).to_numpy()
        if bad.any():
            why = f"not numbers, such as {str(cells[bad].iloc[0])[:30]!r}"
            self.file.report_emptied(cells.index[bad], name, why)
        values[bad] = np.nan
        if self.is_export or not blank_nulls:
            return values
        return blank_missing(self.file, values, name, cells.index.to_numpy())

    def strings(self, column: int) -> Array:
        """Return one column as text."""
        cells = self.cells[column]
        codes, spellings = pd.factorize(cells, use_na_sentinel=False)  # each distinct value is converted only once
        cells = pd.Series(spellings)
        if cells.dtype.kind == "f" and (cells.dropna() % 1 == 0).all() and cells.abs().max() < 1e15:
            cells = cells.astype("Int64")  # whole numbers were read as floats because a cell was empty
        return cells.astype(str).where(cells.notna(), "").str.strip().to_numpy(object)[codes]

    def is_true(self, column: int) -> bool:
        """Test whether any cell says true, yes or 1."""
        return bool(self.cells[column].astype(str).str.lower().isin(("true", "1", "yes")).any())

    def drop(self, bad: Array, why: str) -> None:
        """Drop rows, and report them."""
        if bad.any():
            self.file.report_dropped(self.cells.index[bad], why)
            self.cells = self.cells[~bad]
        if self.cells.empty:
            raise InputError(f"{self.file.name} has only rows {why}. Check that it is the right file.")

    def _text(self, column: int, cells: pd.Series) -> pd.Series:
        """Return some of a column's cells as text, without the heading's unit if they repeat it."""
        text = cells.fillna("").astype(str).str.strip()
        return text.str.removesuffix(self.heading(column).unit).str.strip()

    def _respell_decimals(self, text: pd.Series, column: int) -> pd.Series:
        """Respell a column's numbers with a decimal point and no grouping."""
        text = text.str.replace(r"(?<=\d)[ '](?=\d{3}\b)", "", regex=True)  # 1 234 and 1'234
        # The ways of writing a negative: (5), 5- and a long dash.
        text = text.str.replace(r"^(?:\(([\d.,]+)\)|([\d.,]+)-|[−–]([\d.,]+))$", r"-\1\2\3", regex=True)
        commas = text[text.str.fullmatch(r"[-+]?[\d.]*,[\d.,]*([eE][-+]?\d+)?")]
        if commas.empty:
            return self._remove_thousands_points(text)
        if commas.str.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?").all():  # all could mark thousands
            if text.str.contains(r"\d\.\d|,.*,").any():
                return text.str.replace(",", "")
            if self.layout.separator != ";" and not self._decimal_comma_fraction():
                raise InputError(
                    f"{self.file.name}, line {commas.index[0]}: the comma in {commas.iloc[0]!r} could mark decimals "
                    "or thousands. Save the file with decimal points and no thousands separator."
                )
        points = text.str.contains(".", regex=False) & ~text.str.contains(",")
        if points.sum() > len(commas):
            return text  # a few stray commas among decimal points are damage, not a convention
        return text.str.replace(r"\.(?=\d{3}\b)", "", regex=True).str.replace(",", ".")

    def _remove_thousands_points(self, text: pd.Series) -> pd.Series:
        """Read 1.500 as 1500, and report it, if another column has decimal commas."""
        dotted = text[text.str.contains(".", regex=False)]
        is_grouped = len(dotted) and dotted.str.fullmatch(r"[-+]?[1-9]\d{0,2}(\.\d{3})+").all()
        if not is_grouped or self._decimal_comma_fraction() < 0.5:
            return text
        problem = f"the table has decimal commas, so the point in {dotted.iloc[0]!r} is taken to mark thousands"
        self.file.warn("thousands", f"{problem} (line {dotted.index[0]}).")
        return text.str.replace(".", "")

    def _decimal_comma_fraction(self) -> float:
        """Return the largest fraction, in any column, of sampled cells whose comma can only be a decimal comma."""
        cells = self.cells.head(_SAMPLE_ROWS).iloc[:, :50].astype(str)
        pattern = r"\s*[-+]?(\d+,(\d{1,2}|\d{4,})|(0|\d{4,}),\d+)\s*"
        return max(column.str.fullmatch(pattern, na=False).mean() for _, column in cells.items())


def read_table(file: InputFile, text: bytes | None = None, ragged: bool = False, layout: Layout | None = None) -> Table:
    """Read a delimited table. Rows with too many cells, or too few unless ``ragged``, are dropped and reported.

    Pass ``layout`` for a format whose columns are fixed. Otherwise it is detected.
    """
    text = join_multiline_cells(read_text(file.path) if text is None else text)
    layout = layout or find_layout(text)
    no_rows = InputError(f"{file.name} has no rows of numbers. Check that it is the right file, and complete.")
    if layout is None:
        raise no_rows
    body = text.split(b"\n", layout.start)[-1].replace(b"\0", b"?")
    if layout.separator is None:
        body = re.sub(rb"[ \t]+", b"\t", re.sub(rb"(?m)^[ \t]+|[ \t]+$", b"", body))
    separator = layout.separator or "\t"
    lines = body.removesuffix(b"\n").split(b"\n")
    widths = np.fromiter(map(bytes.count, lines, repeat(separator.encode())), int, len(lines)) + 1
    if b'"' in body:
        # An unclosed quote would swallow the rows after it.
        lines = [line.replace(b'"', b"'") if line.count(b'"') % 2 else line for line in lines]
        widths = np.array([len(split_cells(line.decode(errors="replace"), separator, trim=False)) for line in lines])
    columns = max(int(widths.max()), len(layout.headings))
    if columns * len(lines) > min(limits.MAX_TABLE_CELLS, _BASE_CELLS + _MAX_CELLS_PER_BYTE * len(body)):
        raise InputError(f"{file.name} has too many cells, or one row far wider than the rest. Split or repair it.")
    cells = _parse_cells(file, lines, layout, columns)
    filled = cells.notna().to_numpy()
    is_data_row = filled.any(axis=1)
    if b"#" in body:
        is_data_row &= np.fromiter(
            (b"#" not in line or not COMMENT.match(line.decode("latin1")) for line in lines), bool, len(lines)
        )
    filled, widths = filled[is_data_row], widths[is_data_row]
    if not is_data_row.any():
        raise no_rows
    width = _count_columns(file, layout, filled)
    table = Table(file, layout, cells[is_data_row].iloc[:, :width])
    has_wrong_width = filled[:, width:].any(axis=1)
    if not ragged:
        has_wrong_width |= widths < min(width, np.median(widths))
    table.drop(has_wrong_width, "with the wrong number of cells")
    totals = [at for at in table.cells.index[-3:] if _SUMMARY_ROW.match(lines[at - layout.start - 1])]
    table.drop(table.cells.index.isin(totals), "of totals")
    if ends_inside_number(file, body, separator):
        table.drop(table.cells.index == cells.index[-1], "in which the file seems to end inside a number")
    return table


def _parse_cells(file: InputFile, lines: list[bytes], layout: Layout, columns: int) -> pd.DataFrame:
    """Parse a row for every line, even a blank one, indexed by its line number."""
    has_clock = "timezone" not in layout.keys and set(DATE_COLUMNS) & set(layout.keys)  # 001000 must keep its zeros
    text_columns = (*_TEXT_COLUMNS, *DATE_COLUMNS, *CLOCK_COLUMNS) if has_clock else _TEXT_COLUMNS
    has_decimal_commas = layout.separator != "," and re.search(rb"\d,\d", b"\n".join(lines[:_SAMPLE_ROWS]))
    malformed = f"{file.name} has quotes or cells that do not form a table. Save it again as CSV."
    text, separator = b"\n".join(lines) + b"\n", layout.separator or "\t"
    if any("min" in name for name in layout.keys):  # as an integer, the -0 of -0° 30' would lose its sign
        text = re.sub(rf'(?m)((?:^|[{separator}])[ "]*-0+)(?=[ "]*[{separator}])'.encode(), rb"\1.0", text)
    with as_input_error(malformed, ValueError, OverflowError):
        cells = pd.read_csv(
            io.BytesIO(text),
            sep=separator,
            names=range(columns),
            dtype=object
            if has_decimal_commas
            else {at: object for at, name in enumerate(layout.keys) if name in text_columns},
            skip_blank_lines=False,
            skipinitialspace=True,
            keep_default_na=False,
            na_values=EMPTY_CELLS,
            low_memory=False,
            encoding_errors="replace",
        )
        cells.index = pd.RangeIndex(layout.start + 1, layout.start + 1 + len(lines))
    return cells


def _count_columns(file: InputFile, layout: Layout, filled: Array) -> int:
    """Count the table's columns, from its headings or else from what most rows fill."""
    last_filled = filled.shape[1] - filled[:, ::-1].argmax(axis=1)
    median_width = int(np.ceil(np.median(last_filled)))
    width = len(layout.headings) or median_width
    if median_width > width:
        raise InputError(
            f"{file.name} names {width} columns but its rows have {median_width}; decimal commas in a comma-separated "
            "file do this. Save it with decimal points, and a name for each column."
        )
    return width
