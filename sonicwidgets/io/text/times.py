"""Parsing the dates and times in a table's columns, in their many spellings, into UTC."""

import re
import warnings

import numpy as np
import pandas as pd

from ...core.metadata import Array
from ...core.units import unit_factor
from ...errors import InputError
from ..input_file import InputFile
from .headings import key
from .line_matching import CENTURY_PIVOT, century_of, digit_values
from .table_cells import CLOCK_COLUMNS, DATE_COLUMNS, Table

TIME_COLUMNS = ("datetime", "timestamp", "datetimeutc", "isotime", *CLOCK_COLUMNS, *DATE_COLUMNS, "")
_DAY = 86_400  # s
_MAX_ZONE_HOURS = 14
_MIN_READABLE_FRACTION = 0.9  # if fewer of a column's numbers are times of day, it holds something else
_NUMERIC_DATE = r"^(\d{1,4})[./-](\d{1,2})[./-](\d{1,4})\.?(?:[ T,]+(.*))?$"
_OTHER_CLOCK_COLUMN = re.compile(r"(gmt|gps|local|ships?)time|time(gmt|z|local|ship|ofday)|gmt|hours?|hhmm(ss)?")
_STRPTIME_CODES = {"yyyy": "%Y", "yy": "%y", "mm": "%m", "ddd": "%j", "dd": "%d", "hh": "%H", "ss": "%S"}
_DATE_FORMAT = re.compile(r"(?i)(?<![a-z])(?:yy|dd|mm)(?:[-/.:+ T]?(?:yy|ddd?|mm|hh|ss))+(?![a-z])")
_ADVICE = "Write times as 2000-07-16 12:35:00, or give their form in the heading: 'yymmdd hhmm', 's since 2000-01-01'."
_MAX_DAY_NUMBER, _MAX_UNIX_TIME = 99_999, 5e9  # in 2173 and 2128


def row_times(table: Table) -> tuple[Array, list[int]]:
    """Return each row's time in UTC, and the columns that gave it."""
    date, clock, zone = table.find(*DATE_COLUMNS), table.find(*CLOCK_COLUMNS), table.find("timezone")
    if date is not None and clock is not None and zone is not None:  # as in MGD77T
        days = table.cells[date]
        if days.dtype.kind not in "fiu":
            days = pd.to_numeric(days.astype(str).str.replace("-", ""), errors="coerce")
        parts = days.to_numpy(float), table.numbers(clock, blank_nulls=False), table.numbers(zone)
        return mgd77_times(table.file, days.index.to_numpy(), *parts), [date, clock, zone]
    if clock is None and date is not None and date == table.find(*TIME_COLUMNS) and ":" not in table.strings(date)[0]:
        clock = next((at for at, name in enumerate(table.layout.keys) if _OTHER_CLOCK_COLUMN.fullmatch(name)), None)
    if date is not None and clock is not None:
        columns, text = [date, clock], _date_texts(table, date) + " " + _time_of_day_texts(table, clock)
    elif (column := table.find(*TIME_COLUMNS)) is not None:
        columns, text = [column], _respell_by_heading(table, column)
    else:
        raise InputError(f"{table.file.name} has no column of times. Name one column 'time', or two 'date' and 'time'.")
    title = " ".join(" ".join(f"{each.text} {each.unit}" for each in map(table.heading, columns)).split())
    is_plain_number = len(columns) == 1 and text.head(9).astype(str).str.fullmatch(r"\d{1,6}(\.\d*)?").all()
    if is_plain_number and re.search(r"(?i)hhmm|\b(s|sec|seconds|min|h|hours)\b", title):
        raise InputError(f"{table.file.name} has times of day but no dates. Add a column named date.")
    dayfirst = table.file.options.dayfirst
    if dayfirst is None and (order := re.search(r"(?i)\b(dd\W?mm|mm\W?dd)\W?yy", title)):
        dayfirst = order[1][0] in "Dd"
    times = _parse_times(table, text, dayfirst)
    if offset := re.search(r"(?i)(?:UTC|GMT) ?([+-])(\d\d?)(?::?(\d\d)|(\.\d+))?", title):
        sign, hours, extra_minutes, hour_fraction = offset.groups("0")
        minutes = (-1 if sign == "-" else 1) * round(60 * (int(hours) + float(hour_fraction)) + int(extra_minutes))
        has_offset = text.astype(str).str.contains(r":.*(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)\s*$").to_numpy(bool)
        return np.where(has_offset, times, times - np.timedelta64(minutes, "m")), columns
    if re.search(r"(?i:local|ship)|\b(?!GMT)[A-Z]{1,3}[SDE]T\b", title):
        problem = f"times with no offset are taken as UTC, though their heading is {title!r}."
        table.file.warn("time_zone", f"{problem} Give the offset there, as in 'Time (UTC+2)'.")
    return times, columns


def _respell_by_heading(table: Table, column: int) -> pd.Series:
    """Respell a column's dates as ISO 8601, if its heading gives their form, as ``ddmmyy`` or ``days since`` does."""
    cells, heading = table.cells[column], table.heading(column)
    title = f"{heading.text} {heading.unit}"
    if since := re.search(r"(?i)([a-z]+)[ _]since[ _]([^)\]]*)", title):
        local_origin = re.split("(?i)(?:UTC|GMT) ?[+-]", since[2])[0]  # `row_times` applies the offset
        unit_seconds, origin = unit_factor(since[1], "s"), pd.to_datetime(local_origin, utc=True, errors="coerce")
        if not unit_seconds or pd.isna(origin):
            raise InputError(
                f"{table.file.name}: the unit or the reference date in {heading.text!r} cannot be read. {_ADVICE}"
            )
        seconds = pd.to_numeric(cells, errors="coerce") * unit_seconds + origin.timestamp()
        times = pd.to_datetime(seconds.where(seconds.abs() < _MAX_UNIX_TIME), unit="s").dt.round("ms")
    elif (found := _DATE_FORMAT.search(title)) and "y" in found[0].lower() and not re.match("(?i)yyyy-mm-dd", found[0]):
        form = re.sub(r"(?<=hh)(\W?)mm", r"\1%M", found[0].lower())
        form = re.sub("|".join(_STRPTIME_CODES), lambda field: _STRPTIME_CODES[field[0]], form)
        text = pd.Series(table.strings(column), cells.index).str.removesuffix(".0")
        width = len(found[0]) if found[0].isalpha() else 0  # a date such as 010203 may have lost its leading zero
        times = pd.to_datetime(text.str.zfill(width), format=form, errors="coerce")
        times = _correct_century(times, text)
    elif re.search(r"(?i)\b(m?jd|julian|gps (s|secs?|seconds))\b", title) and table.is_numeric(column):
        raise InputError(f"{table.file.name}: the origin of {heading.text} is not known. {_ADVICE}")
    else:
        return cells
    return times.astype(str).where(times.notna(), cells)


def _date_texts(table: Table, column: int) -> pd.Series:
    """Return a column of dates as text."""
    text, heading = _respell_by_heading(table, column), table.heading(column)
    text = text.astype(str).where(text.notna(), "").str.strip().str.removesuffix(".0")
    if text.str.fullmatch(r"\d{5,7}").any():
        raise InputError(
            f"{table.file.name}: the order of day, month and year in {heading.text} is not known. "
            "Give it in the heading, as in 'Date (yymmdd)', or write dates as 2000-07-16."
        )
    return text


def _time_of_day_texts(table: Table, column: int) -> pd.Series:
    """Return a column of times of day as text. Bare numbers are hhmmss or hhmm, or are in the heading's unit."""
    text, heading = pd.Series(table.strings(column), table.cells.index), table.heading(column)
    if re.search(r"(?i)hh\.mm", heading.text + heading.unit):
        text = text.str.replace(r"^(\d+\.\d)$", r"\g<1>0", regex=True).str.replace(".", ":")
    parts = text.str.extract(r"^(\d{1,8})([.,]\d*)?[Zz]?$")
    if not parts[0].count() > (text != "").sum() / 2:
        return text.where(text != "", "?")  # "?" keeps a date with no time from being read as midnight
    number = pd.to_numeric(parts[0] + parts[1].fillna("").str.replace(",", "."))
    title = key(heading.text + heading.unit)
    if unit_seconds := unit_factor(heading.unit, "s") if "hhmm" not in title else None:
        seconds = number * unit_seconds
    elif "hhmmss" in title or ("hhmm" not in title and parts[0].str.len().max() > 4):
        seconds = _total_seconds(number // 10_000, number // 100 % 100, number % 100)
    elif "hhmm" in title or parts[0].str.len().max() > 2:
        table.file.assume("time_of_day", f"{heading.text} is hours and minutes, as hhmm.")
        seconds = _total_seconds(number // 100, number % 100, 0 * number)
    else:
        seconds = number * np.nan
    seconds = seconds.where(seconds < _DAY)
    if seconds.count() < _MIN_READABLE_FRACTION * number.count():
        raise InputError(
            f"{table.file.name}: {heading.text} is not a time of day as hhmmss or hhmm. "
            "Give its unit in the heading, as in 'Time (s)', or write times as 12:35:00."
        )
    return pd.to_datetime(seconds, unit="s").dt.round("ms").dt.strftime("%H:%M:%S.%f").fillna("?")


def _total_seconds(hours: pd.Series, minutes: pd.Series, seconds: pd.Series) -> pd.Series:
    return (3600 * hours + 60 * minutes + seconds).where((minutes < 60) & (seconds < 60))


def _parse_times(table: Table, text: pd.Series, dayfirst: bool | None) -> Array:
    """Convert a table's text to UTC. What is not a time becomes NaT, and is reported."""
    if (uniform := _parse_uniform_iso(text)) is not None:
        return uniform
    text = text.fillna("").astype(str).str.strip()
    if text.str.fullmatch(r"\d{5}([.,]\d+)?").mean() > 0.5:
        table.file.assume("time_origin", "Times are a spreadsheet's day numbers, from 30 December 1899.")
        days = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
        days = days.where(days.between(1, _MAX_DAY_NUMBER))
        times = pd.to_datetime(days, unit="D", origin="1899-12-30").dt.round("s")
    elif text.str.fullmatch(r"\d{9,10}(\.\d+)?").mean() > 0.5:
        table.file.assume("time_origin", "Times are seconds since 1970.")
        since = pd.to_numeric(text, errors="coerce")
        times = pd.to_datetime(since.where(since.between(0, _MAX_UNIX_TIME)), unit="s")
    else:
        times = _parse_mixed_formats(table, text, dayfirst).dt.tz_localize(None)
    times = times.where(times.dt.year.between(1800, 2200))
    if times.isna().all():
        raise InputError(
            f"{table.file.name}, line {text.index[0]}: {text.iloc[0][:40]!r} is not a date and time. {_ADVICE}"
        )
    table.file.report_emptied(text.index[times.isna()], "time", "no readable time")
    return times.to_numpy("M8[ns]")


def _parse_uniform_iso(text: pd.Series) -> Array | None:
    """Parse the times quickly if all are in one ISO form with no offset. Otherwise return None."""
    cells = text.to_numpy(object)
    if not (first := re.fullmatch(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)Z?", str(cells[0]))):
        return None
    try:
        characters = cells.astype(f"S{first.end() + 1}").view("u1").reshape(len(cells), -1)
        is_digit = digit_values(characters) < 10
        # Every row must have digits where the first has, and the first's own characters elsewhere.
        if not np.where(is_digit[0], is_digit, characters == characters[0]).all():
            return None
        texts = characters[:, : first.end(1)].copy().view(f"S{first.end(1)}").ravel()
        times = np.array(texts.tolist(), "M8[us]")
    except ValueError:
        return None
    is_possible = np.datetime64("1800") <= times.min() and times.max() < np.datetime64("2201")
    return times.astype("M8[ns]") if is_possible else None


def _parse_mixed_formats(table: Table, text: pd.Series, dayfirst: bool | None) -> pd.Series:
    """Parse the times in ISO 8601, then those with the year last, and then any other spelling, which is slowest."""
    is_iso = text.str.match(r"\d{4}-?\d\d-?\d\d")
    times = pd.to_datetime(text.where(is_iso), format="ISO8601", utc=True, errors="coerce")
    rest = text[times.isna()]
    rest = rest[~rest.str.endswith("?") & rest.str.contains(r"\d{4}|\d[./-]\d+[./-]\d|\d[ -][A-Za-z]{3}")].str[:60]
    rest = rest[~rest.str.match(r"\d{6}\b")]  # six digits could be yymmdd, ddmmyy or mmddyy
    if rest.empty:
        return times
    # Pandas would read "UTC+2" as two hours behind UTC.
    rest = rest.str.replace(r"\s*(?:UTC|GMT)(?=[+-])", "", regex=True)
    rest = rest.str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)  # a decimal comma in the seconds
    parts = rest.str.extract(_NUMERIC_DATE).dropna(subset=[0]).fillna("")
    parts = parts[parts[0].str.len() < 3]  # keep the dates whose year comes last
    if len(parts):
        first, second, year = (parts[at].astype(int) for at in range(3))
        day, month = (first, second) if _day_comes_first(table, first, second, rest, dayfirst) else (second, first)
        if (year < 100).any():
            table.file.assume("year_last", f"The year comes last in such dates as {rest[year.idxmin()]!r}.")
        year = year + century_of(year)
        spelled = year.astype(str) + "-" + month.astype(str).str.zfill(2) + "-" + day.astype(str).str.zfill(2)
        rest[parts.index] = (spelled + " " + parts[3]).str.strip().where(month <= 12, "")
    iso_times = pd.to_datetime(rest, format="ISO8601", utc=True, errors="coerce")
    with warnings.catch_warnings(action="ignore"):  # the parser warns of its guesses, which are checked here
        other_times = pd.to_datetime(rest[iso_times.isna()], format="mixed", utc=True, errors="coerce")
    other_times = _correct_century(other_times, rest[other_times.index])
    return pd.concat([part.dropna().dt.as_unit("us") for part in (times, iso_times, other_times)]).reindex(text.index)


def _correct_century(times: pd.Series, text: pd.Series) -> pd.Series:
    """Move two-digit years that pandas put after 2059 back a century, as `century_of` reads them."""
    late = times[times.dt.year >= 2000 + CENTURY_PIVOT]
    has_two_digits = [str(time.year) not in text[line] for line, time in late.items()]
    return times.mask(times.index.isin(late.index[has_two_digits]), late - pd.DateOffset(years=100))


def _day_comes_first(table: Table, first: pd.Series, second: pd.Series, text: pd.Series, given: bool | None) -> bool:
    """Test whether the day comes before the month, as ``given`` or as the dates show. Refuse dates that do not show it."""
    if given is not None:
        return given
    first_is_day, second_is_day = bool((first > 12).any()), bool((second > 12).any())
    if first_is_day != second_is_day or (first == second).all():
        return first_is_day
    line = first.index[(first != second).argmax()]
    raise InputError(
        f"{table.file.name}, line {line}: {text[line]!r} could have the day or the month first. "
        "Pass dayfirst=True or False (--day-first or --month-first)."
    )


def mgd77_times(file: InputFile, lines: Array, date: Array, clock: Array, zone: Array) -> Array:
    """Compute UTC from ``date`` (yyyymmdd), ``clock`` (hhmm, with decimal minutes) and ``zone`` (hours to add)."""
    date_index, dates = pd.factorize(date, use_na_sentinel=False)
    spelled = [f"{day:08.0f}" if 1800_00_00 < day < 2200_00_00 else "" for day in dates]
    days = pd.to_datetime(spelled, format="%Y%m%d", errors="coerce").to_numpy("M8[ns]")[date_index]
    hours = np.floor(clock / 100)
    minutes, zone = clock - 100 * hours, np.nan_to_num(zone)
    intact = (hours >= 0) & (hours <= 24) & (minutes <= 60) & (np.abs(zone) <= _MAX_ZONE_HOURS) & ~np.isnat(days)
    if not intact.any():
        raise InputError(
            f"{file.name} has no record with a date as yyyymmdd and a time as hhmm, which MGD77 and any table "
            "with a timezone column must have. Check the file, or remove that column."
        )
    file.report_emptied(lines[~intact], "time", "no readable time")
    elapsed = np.where(intact, 3600 * (hours + zone) + 60 * minutes, 0)
    return np.where(intact, days + np.round(1e3 * elapsed).astype("m8[ms]"), np.datetime64("NaT", "ns"))
