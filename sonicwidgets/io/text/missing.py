"""Finding the values that mark missing data, and detecting a file that was truncated inside its last number."""

import re

import numpy as np

from ...core.metadata import Array
from .. import limits
from ..input_file import InputFile

NULL = -999.25  # the logging industry's mark for no value
EMPTY_CELLS = ["", "nan", "NaN", "NAN", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "-", "--"]

# 999, 999.9, 999.99 and so on, up to eight nines before the point.
_NINES = np.array([float("9" * digits + end) for digits in range(3, 9) for end in ("", ".9", ".99", ".999", ".9999")])
_LIKELY_SENTINELS = np.r_[-_NINES, -9999.25]
_INTEGER_LIMITS = [-(2**31), -(2**31) + 1, -32768, -32767, 32767, 65535, 2**31 - 1]
# Positive 999 is left out, because it is too common a value.
_SENTINELS = np.r_[_LIKELY_SENTINELS, _NINES[1:], -99, -99.9, -99.99, -8888, _INTEGER_LIMITS]
_MIN_FILL_VALUE = 1e30  # NetCDF's and Fortran's fill values are larger than this
_NEAR_FRACTION = 0.02  # a likely sentinel is real (a height of -999 m) if another value is within this fraction
_MIN_SENTINEL_RATIO = 1.5  # any other sentinel counts only if it is this many times every other value of its sign
_COMPARED_ROWS = 50  # a file's last number is compared with the same column of this many rows
_MIN_LONGER_FRACTION = 0.95  # a last number is cut if more than this fraction of the numbers above it are longer
_NUMBER = re.compile(rb" *[-+]?(?P<whole>\d*)[.,]?(?P<decimals>\d*)(?P<exponent>[eEdD][-+]?\d*)?")


def blank_missing(
    file: InputFile, values: Array, name: str, lines: Array, null: float = np.nan, unit: str = "line"
) -> Array:
    """Return a column with its null values as NaN, and report them by their ``lines``.

    The file's declared ``null`` and -999.25, even with stray digits after it, are always missing, and get a note.
    A run of nines, or an integer type's limit, that stands apart from the column's other values is a sentinel.
    It is missing too, and gets a warning.
    """
    low, high = np.fmin.reduce(values, initial=0), np.fmax.reduce(values, initial=0)
    if low > -99 and high < 999.9 and np.isnan(null):  # no sentinel lies in this range
        return values
    is_null = (values == null) | ((values <= -999.249) & (values > -999.26))
    if is_null.any():
        file.note("null_values", f"In {file.name}, {values[is_null][0]:.6g} marks a missing value.")
        values = np.where(is_null, np.nan, values)
    in_range = _SENTINELS[(low <= _SENTINELS) & (high >= _SENTINELS)]
    is_sentinel = np.isin(values, in_range) | (np.abs(values) >= _MIN_FILL_VALUE)
    if not is_sentinel.any():
        return values
    others = values[~is_sentinel & np.isfinite(values)]
    for sentinel in _SENTINELS[np.isin(_SENTINELS, values[is_sentinel])]:
        if sentinel in _LIKELY_SENTINELS:
            is_real_value = (np.abs(others / sentinel - 1) < _NEAR_FRACTION).any()
        elif not len(others):  # a constant column of -99 or 9999 is plausible, but not one of 99999
            is_real_value = abs(sentinel) < 1e4
        else:
            is_real_value = (_MIN_SENTINEL_RATIO * others / sentinel > 1).any()
        is_sentinel &= ~(is_real_value & (values == sentinel))
    if is_sentinel.any():
        why = f"{values[is_sentinel][0]:.12g} is taken to mark a missing value"
        file.report_emptied(lines[is_sentinel], name, why, unit)
    return np.where(is_sentinel, np.nan, values)


def ends_inside_number(file: InputFile, text: bytes, separator: str | None = None) -> bool:
    """Test whether a file has no final newline, and its last number is shorter than nearly all those above it.

    Among numbers of varying length a cut cannot be proved. The last one is then kept, with a warning if it is shorter
    than half of the others, and as an assumption if it is shorter than any.
    """
    if not re.match(rb"[-\d.]", text[-1:]):
        return False
    lines = text[-limits.MAX_LINE_BYTES :].split(b"\n")[-_COMPARED_ROWS:]
    rows = [re.split(re.escape(separator.encode()) if separator else rb"[\s,]+", line.strip()) for line in lines]
    column = len(rows[-1]) - 1
    *earlier, last = [_written_length(row[column]) if column < len(row) else None for row in rows]
    is_longer = [length > last for length in earlier if length and last]
    if not any(is_longer):
        return False
    if len(is_longer) > 1 and np.mean(is_longer) > _MIN_LONGER_FRACTION:
        return True
    widths = [len(row[column].lstrip(b" +-0.,")) for row in rows if column < len(row)]
    # The column has a fixed number of significant digits, and the last number has them all.
    if 0 < widths[-1] == max(widths):
        return False
    problem = f"the last line has no line end, so its last number, {rows[-1][-1].decode().strip()}, may be cut short"
    if np.mean(is_longer) >= 0.5:
        file.warn("possibly_cut", f"{problem}. It is kept.")
    else:
        file.assume("possibly_cut", f"In {file.name}, {problem}. It is taken to be whole.")
    return False


def _written_length(cell: bytes) -> tuple[int, int] | None:
    """Return which part a number ends in (0 integer, 1 decimals, 2 exponent), and the length of that part.

    Truncating a number always gives a pair that compares as smaller.
    """
    if not cell or not (number := _NUMBER.fullmatch(cell)):
        return None
    return max(((rank, len(part)) for rank, part in enumerate(number.groups()) if part), default=(0, 0))
