"""Matching millions of log lines against a pattern, quickly.

With every digit turned to 0, and framing bytes to spaces, a log's lines fall into a few shapes. Each shape is matched
once, and its fields are cut from all its lines at the same time. So a pattern cannot ask for a particular digit.
"""

import re
from functools import cache
from itertools import takewhile

import numpy as np
import pandas as pd

from ...core.metadata import Array
from ..input_file import InputFile
from .decoding import FRAMING_TO_SPACES

_TO_SHAPE = FRAMING_TO_SPACES.translate(bytes.maketrans(b"123456789", b"000000000"))
_MONTH_STARTS = np.arange("1900-01", "2200-02", dtype="M8[M]").astype("M8[D]").view("i8")  # in days since 1970
_MIN_COMPARED_LINES = 30  # fewer lines do not show how many decimals a field normally has
_MAX_CUT_FRACTION = 0.03  # if more lines than this have fewer decimals, that is the format and not truncation
_MAX_SHORT_TEXT = 16  # characters; up to this, a field's text is quicker to cut from all the lines at once

END_OF_UNIX_TIME = 2**32  # s, in 2106
CENTURY_PIVOT = 60  # a year of two digits is from 1960 to 2059
MAX_WRAPPED_LINES = 6  # enough for a record of 30 compasses, printed 80 characters wide

# Either a month and its "date", or the "day" of the year after a "mark", which is - on an interpolated record.
DATE_TIME = (
    r"(?P<year>\d\d(?:\d\d)?)(?:(?:-|(?<=\d{4})/)(?P<month>\d\d)[-/](?P<date>\d\d)[T ]|(?P<mark>[+:-])(?P<day>\d{1,3}):)"
    r"(?P<hour>\d\d):(?P<minute>\d\d):(?P<second>\d\d)(?:[.:](?P<fraction>\d{0,9}))?"
    r"(?:Z|(?P<zone>[+-]\d\d):?(?P<zone_minute>\d\d))?"
)
TIMESTAMP = rf"\s*(?:(?P<device>[A-Za-z][\w.-]{{0,31}})\s+)?{DATE_TIME}"


def century_of(year: Array | pd.Series) -> Array:
    """Return what must be added to a year to give it four digits.

    >>> century_of(np.array([99, 5, 1985])).tolist()
    [1900, 2000, 0]
    """
    return np.where(year < 100, np.where(year < CENTURY_PIVOT, 2000, 1900), 0)


def digit_values(characters: Array) -> Array:
    """Convert bytes that are digits to 0 to 9. Any other gives 10 or more, because unsigned bytes wrap round."""
    return characters - np.uint8(ord("0"))


def _whole_line(pattern: str) -> re.Pattern[bytes]:
    return re.compile(f"(?:{pattern})[\\s,;]*".encode())


class Lines:
    """The lines of one file. ``shapes`` are the distinct shapes, and ``shape`` says which of them each line has."""

    def __init__(self, file: InputFile, text: bytes) -> None:
        self.file, self.text = file, text.replace(b"\0", b" ") + b"\n"
        self.bytes = np.frombuffer(self.text, np.uint8)
        self.starts = np.r_[0, np.flatnonzero(self.bytes == ord("\n"))[:-1] + 1]
        shapes = np.array(self.text.translate(_TO_SHAPE).split(b"\n")[:-1], object)
        self.shape, self.shapes = pd.factorize(shapes)
        # Comments, and lines of nothing but separators, count as blank.
        self.blank = np.array([shape.strip(b" \t,;")[:1] in (b"", b"#") for shape in self.shapes])[self.shape]

    def match(self, pattern: str) -> "Fields":
        """Return the named groups of every line that the pattern matches in full."""
        return Fields(self, _whole_line(pattern))

    def join_wrapped(self, start: str, pattern: str, open_ended: bool = False) -> "Lines":
        """Join records that were wrapped over several lines, where the joined lines match ``pattern``.

        A record starts with a timestamp, which matches ``start``. An ``open_ended`` record takes as many lines as still
        match.

        Blank lines replace the lines that were joined on, so that line numbers do not change.
        """
        timestamp, whole_record = re.compile(start.encode()), _whole_line(pattern)
        has_timestamp = np.array([bool(timestamp.match(shape)) for shape in self.shapes])[self.shape]
        is_continuation = ~has_timestamp & ~self.blank
        if not is_continuation.any():
            return self
        filled = np.flatnonzero(~self.blank)

        @cache
        def fits(shapes: tuple[int, ...]) -> bool:
            return bool(whole_record.fullmatch(b" ".join(self.shapes[shape].rstrip() for shape in shapes)))

        joins = []
        for at in np.flatnonzero(has_timestamp[filled[:-1]] & is_continuation[filled[1:]]).tolist():
            rows = [filled[at], *takewhile(lambda row: is_continuation[row], filled[at + 1 : at + MAX_WRAPPED_LINES])]
            sizes = [size for size in range(1, len(rows) + 1) if fits(tuple(self.shape[rows[:size]]))]
            size = max(sizes, default=1) if open_ended else min(sizes, default=1)
            if size > 1:
                joins.append(rows[:size])
        if not joins:
            return self
        text = self.text.split(b"\n")
        for first, *others in joins:
            for row in others:
                text[first], text[row] = text[first].rstrip() + b" " + text[row], b""
        return Lines(self.file, b"\n".join(text))

    def report(self, dropped: Array, why: str) -> None:
        """Report which lines were dropped, given their numbers from zero."""
        self.file.report_dropped(dropped + 1, why, "line")

    def report_damaged(self, *understood: Array) -> None:
        """Report every line that is neither blank nor among those understood."""
        damaged = ~self.blank
        for rows in understood:
            damaged[rows] = False
        self.report(np.flatnonzero(damaged), "as damaged")


class Fields:
    """The fields of the matched lines. Each method returns one value per line; ``rows`` are the lines' indices."""

    def __init__(self, lines: Lines, pattern: re.Pattern[bytes]) -> None:
        self.lines, self.file, self._groups = lines, lines.file, pattern.groupindex
        matches = [pattern.fullmatch(shape) for shape in lines.shapes]
        fits = np.array([match is not None for match in matches])
        spans = [match.regs for match in matches if match]
        self._spans = np.array(spans, np.int32).reshape(len(spans), pattern.groups + 1, 2)
        self.rows = np.flatnonzero(fits[lines.shape])
        self._starts = lines.starts[self.rows]
        self._shape = (np.cumsum(fits) - 1)[lines.shape[self.rows]]  # each line's index into _spans

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, name: str) -> bool:
        """Test whether the pattern has this field."""
        return name in self._groups

    def span(self, name: str) -> tuple[Array, Array]:
        """Return where a field starts in the file, and its length."""
        start, end = self._spans[:, self._groups[name]].T
        return self._starts + start[self._shape], (end - start)[self._shape]

    def _characters(self, name: str) -> Array:
        """Return a field's bytes on (position, line), padded with zeros."""
        start, length = self.span(name)
        longest = length.max(initial=0)
        # Copying whole fields through a sliding window is quicker.
        if longest and start.max() + longest <= len(self.lines.bytes):
            windows = np.ndarray(len(self.lines.bytes) - longest + 1, f"V{longest}", self.lines.text, strides=(1,))
            characters = windows[start].view(np.uint8).reshape(-1, longest).T.copy()
        else:
            characters = self.lines.bytes.take(start + np.arange(longest)[:, None], mode="clip")
        for position in range(length.min(initial=longest), longest):
            characters[position, length <= position] = 0
        return characters

    def number(self, name: str) -> Array:
        """Read a decimal number. It is NaN where the field is absent or says ``NaN``."""
        if not self.has(name) or not np.diff(self._spans[:, self._groups[name]]).any():
            return np.full(len(self), np.nan)
        characters = self._characters(name)
        value, digits = np.zeros(len(self)), digit_values(characters)
        for column in digits:
            is_digit = column < 10
            value = value * 10 + column if is_digit.all() else np.where(is_digit, value * 10 + column, value)
        if (digits > 9).any():
            value /= (10.0 ** np.arange(len(digits) + 1))[_decimals(characters)]
            value[characters[0] == ord("-")] *= -1
            value[(digits > 9).all(axis=0)] = np.nan
        return value

    def cut_short(self, name: str) -> Array:
        """Mark lines that end in fewer decimals than nearly all the others: a cut can leave a plausible number."""
        characters = self._characters(name)
        decimals, is_number = _decimals(characters), (digit_values(characters) < 10).any(axis=0)
        if is_number.sum() <= _MIN_COMPARED_LINES:
            return np.zeros(len(self), bool)
        return is_number & (decimals < np.quantile(decimals[is_number], _MAX_CUT_FRACTION, method="higher"))

    def letter(self, name: str) -> Array:
        """Return a field's first byte, or 0."""
        start, length = self.span(name)
        return np.where(length > 0, self.lines.bytes[start], 0)

    def text(self, name: str) -> Array:
        """Return a field as strings."""
        start, length = self.span(name)
        if 0 < length.max(initial=0) <= _MAX_SHORT_TEXT and (characters := self._characters(name)).max() < 128:  # ASCII
            characters = np.frombuffer(FRAMING_TO_SPACES, np.uint8)[characters]
            return np.ascontiguousarray(characters.T, np.uint32).view(f"U{len(characters)}")[:, 0]
        return np.array(self._texts(start, length), object)

    def distinct(self, name: str) -> tuple[Array, list[str]]:
        """Return a code for each line and the distinct values of a short field, as `pandas.factorize` does."""
        key = np.zeros(len(self), np.uint64)
        for column in self._characters(name):
            key = key * np.uint64(257) + column  # a field's bytes as the digits of one number
        codes, keys = pd.factorize(key)
        example = np.zeros(len(keys), int)
        example[codes] = np.arange(len(self))
        start, length = self.span(name)
        return codes, self._texts(start[example], length[example])

    def _texts(self, start: Array, length: Array) -> list[str]:
        text, spans = self.lines.text, zip(start.tolist(), (start + length).tolist(), strict=True)
        return [text[first:last].translate(FRAMING_TO_SPACES).decode(errors="replace") for first, last in spans]

    def degrees(self, name: str, limit: float) -> Array:
        """Read an angle from the fields ``name``, ``name_minutes`` and ``name_side``. An impossible one is NaN.

        With no field for them, the minutes are the last two whole digits of ``name``, as in NMEA.
        """
        if self.has(f"{name}_minutes"):
            degrees, minutes = self.number(name), np.nan_to_num(self.number(f"{name}_minutes"))
        else:
            degrees, minutes = np.divmod(self.number(name), 100)
        side, angle = self.letter(f"{name}_side"), degrees + minutes / 60
        possible = (minutes <= 60) & (angle <= limit) & (side > 0)
        return np.where(possible, np.where(np.isin(side, list(b"SW")), -angle, angle), np.nan)

    def seconds_of_day(self) -> Array:
        """Read the fields ``hour``, ``minute`` and ``second`` as the seconds since midnight."""
        return 3600 * self.number("hour") + 60 * self.number("minute") + self.number("second")

    def nanoseconds(self, name: str = "fraction") -> Array:
        """Read the digits after a second's decimal point, in ns."""
        _, decimals = self.span(name)
        last_place = 10 ** (9 - np.arange(10))  # in ns, by the number of decimals
        return np.nan_to_num(self.number(name)).astype("i8") * last_place[decimals]

    def time(self, prefix: str = "") -> Array:
        """Read the timestamp as UTC, or NaT if it is impossible. A second timestamp's fields have a ``prefix``."""
        if self.has(f"{prefix}unix"):
            unix = self.number(f"{prefix}unix")
            intact = unix < END_OF_UNIX_TIME
            return _as_time(unix, self.nanoseconds(f"{prefix}fraction"), intact)
        year, month, date, day, hour, minute, second = (
            self.number(prefix + name) for name in ("year", "month", "date", "day", "hour", "minute", "second")
        )
        year += century_of(year)
        day = np.where(np.isnan(day), date, day)
        intact = (year >= 1900) & (year < 2200) & (day >= 1) & (hour < 24) & (minute < 60) & (second < 61)
        intact &= ~((month < 1) | (month > 12))
        months = np.where(intact, 12 * (year - 1900) + np.fmax(month, 1) - 1, 0).astype(int)
        days = _MONTH_STARTS[months] + day - 1
        intact &= days < _MONTH_STARTS[months + np.where(np.isnan(month), 12, 1)]  # not past its year or month
        seconds = 86400 * days + 3600 * hour + 60 * minute + second
        if np.isfinite(zone := self.number(f"{prefix}zone")).any():
            seconds -= np.nan_to_num(3600 * zone + np.copysign(60 * self.number(f"{prefix}zone_minute"), zone))
        return _as_time(seconds, self.nanoseconds(f"{prefix}fraction"), intact)


def _as_time(since_1970: Array, nanoseconds: Array, intact: Array) -> Array:
    time = (np.where(intact, since_1970, 0).astype("i8") * 10**9 + nanoseconds).view("M8[ns]")
    time[~intact] = np.datetime64("NaT", "ns")
    return time


def _decimals(characters: Array) -> Array:
    """Count the characters after each line's decimal point."""
    count, past_point = np.zeros(characters.shape[1], np.uint8), np.zeros(characters.shape[1], bool)
    for column in characters:
        count += past_point & (column > 0)
        past_point |= column == ord(".")
    return count
