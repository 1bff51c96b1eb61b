"""The time of each line of a log: from a logger's timestamp, from its packet's, or from bare NMEA sentences.

Any timestamp format may stand before any payload. To add one, give it a row.
"""

from typing import NamedTuple

import numpy as np

from ...core.metadata import Array
from ...errors import InputError
from ..text.line_matching import DATE_TIME, TIMESTAMP, Lines

_NAME = r"[A-Za-z][\w.-]{0,31}"
_CLOCK = r"(?P<hour>\d\d?):(?P<minute>\d\d):(?P<second>\d\d)(?:\.(?P<fraction>\d{0,9}))?"
_SPACE, _COMMA = r"(?:\s+(?!\s)|$)", r'"?\s*,\s*(?!\s)"?'
_SENSOR = rf"(?P<device>(?=\d*[A-Za-z])\w[\w.-]{{0,31}}){_SPACE}"

_HHMMSS = r"(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)(?:\.(?P<fraction>\d{0,9}))?"
_SENTENCE_WITH_TIME = rf"[^$]*\$\w\w(?:GGA,|GNS,|RMC,|ZDA,|GLL,(?:[^,]*,){{4}}){_HHMMSS}[,*].*"
_SENTENCES_WITH_DATE = (
    rf"[^$]*\$\w\wZDA,{_HHMMSS},(?P<date>\d\d?),(?P<month>\d\d?),(?P<year>\d\d(?:\d\d)?)(?:[,*].*)?",
    # Only status A is used: a receiver with no fix (V) may give its date of manufacture.
    rf"[^$]*\$\w\wRMC,{_HHMMSS},A,(?:[^,]*,){{6}}(?P<date>\d\d)(?P<month>\d\d)(?P<year>\d\d)(?:[,*].*)?",
)
_DAY = 86400 * 10**9  # ns
GPS_ROLLOVER_PERIOD = np.timedelta64(1024 * 7, "D")  # the GPS week number has only ten bits
_NEAR_ROLLOVER = np.timedelta64(200, "D")  # a date within this of 1024 weeks before the others has rolled over
MAX_DAY_SECONDS = 86401  # with a leap second


class TimestampFormat(NamedTuple):
    """One way to timestamp a line. ``pattern`` runs up to the payload, with the groups of `Fields.time` and any ``device``."""

    name: str
    pattern: str
    distinctive: bool = False  # no table starts its rows this way, so the file is a log whatever follows
    in_packets: bool = False  # only the first line of each group of sentences has a timestamp

    def before(self, payload: str) -> str:
        """Return the pattern of a whole line."""
        return f'(?:{self.pattern}){"?" if self.in_packets else ""}(?:{payload})"?'


NO_TIMESTAMP = TimestampFormat("none", r'\s*(?!\s)"?')
TIMESTAMP_FORMATS = [
    TimestampFormat(
        "WHOI",
        rf"\s*(?P<channel>{_NAME})\s+(?P<year>\d{{4}})[-/](?P<month>\d\d)[-/](?P<date>\d\d)\s+{_CLOCK}\s+{_SENSOR}",
        distinctive=True,
    ),
    TimestampFormat("ISO, yy+ddd or LDS", rf"{TIMESTAMP}(?:{_SPACE}|,(?=\$))", distinctive=True),
    TimestampFormat("sensor after the timestamp", rf"\s*(?:(?P<channel>{_NAME})\s+)?{DATE_TIME}\s+{_SENSOR}"),
    TimestampFormat(
        "NMEA 4 tag block",
        r"\s*\\(?=(?:[^\\]*,)?c:(?P<unix>\d{10})\.?(?P<fraction>\d{0,9})[,*\\])"
        r"(?:(?=(?:[^\\]*,)?s:(?P<device>[\w.-]{1,32})))?[^\\]*\\",
        distinctive=True,
    ),
    TimestampFormat("SCS", rf"\s*(?P<month>\d\d?)/(?P<date>\d\d?)/(?P<year>\d{{4}}),\s*{_CLOCK}{_COMMA}"),
    TimestampFormat("comma or quoted", rf'\s*(?:"?(?P<device>{_NAME})"?\s*,\s*)?"?{DATE_TIME}{_COMMA}'),
    TimestampFormat("Unix time", rf"\s*(?P<unix>\d{{9,10}})(?:\.(?P<fraction>\d{{0,9}}))?(?:{_COMMA}|{_SPACE})"),
    NO_TIMESTAMP,
]


def packet_times(lines: Lines, timestamp: TimestampFormat) -> Array:
    """Give each line the timestamp of its packet, which a blank line ends. Lines outside any packet get NaT."""
    stamped_lines = lines.match(f"{timestamp.pattern}.*")
    time = np.full(len(lines.starts), np.datetime64("NaT", "ns"))
    time[stamped_lines.rows] = stamped_lines.time()
    is_boundary = lines.blank.copy()
    is_boundary[stamped_lines.rows] = True
    return time[np.maximum.accumulate(np.where(is_boundary, np.arange(len(is_boundary)), 0))]


def last_at_or_before(rows: Array, count: int) -> Array:
    """For each of ``count`` lines, find the last of ``rows`` at or before it, or else the first.

    >>> last_at_or_before(np.array([1, 3]), 5).tolist()
    [0, 0, 0, 1, 1]
    """
    return np.maximum(np.searchsorted(rows, np.arange(count), "right") - 1, 0)


def sentence_times(lines: Lines, intact: Array) -> Array:
    """Time each line by the latest sentence with a time of day, dated from the nearest ZDA or RMC sentence.

    ``intact`` marks the undamaged lines.
    """
    dated = np.full(len(intact), np.datetime64("NaT", "ns"))
    for pattern in _SENTENCES_WITH_DATE:
        fields = lines.match(pattern)
        dated[fields.rows] = fields.time()
    timed = lines.match(_SENTENCE_WITH_TIME)
    of_day = timed.seconds_of_day()
    usable = intact[timed.rows] & (of_day < MAX_DAY_SECONDS)
    rows, clock = timed.rows[usable], (of_day.astype("i8") * 10**9 + timed.nanoseconds())[usable]
    dated_fixes = np.flatnonzero(~np.isnat(dated[rows]))
    if not len(dated_fixes):
        raise InputError(
            f"{lines.file.name} is NMEA with no timestamps, and no ZDA or valid RMC sentence gives its date. "
            "Give the logger's timestamped file, or one that has those sentences."
        )
    dated = _undo_week_rollover(lines, dated, dated[rows[dated_fixes]])
    midnights = np.round(-np.diff(clock) / _DAY)  # 1 where the time of day falls back to the start
    clock += _DAY * np.r_[0, np.cumsum(midnights)].astype("i8")
    after = np.searchsorted(dated_fixes, np.arange(len(rows))).clip(max=len(dated_fixes) - 1)
    before, after = dated_fixes[(after - 1).clip(0)], dated_fixes[after]
    nearest = np.where(np.abs(clock - clock[before]) < np.abs(clock - clock[after]), before, after)
    time = dated[rows[nearest]] + (clock - clock[nearest]).astype("m8[ns]")
    return time[last_at_or_before(rows, len(intact))]


def _undo_week_rollover(lines: Lines, dated: Array, known: Array) -> Array:
    """Repair dates that are 1024 weeks before the file's others. If all of them could be, say so."""
    early = np.abs(known.max() - dated - GPS_ROLLOVER_PERIOD) < _NEAR_ROLLOVER
    if early.any():
        problem = "some dates are 1024 weeks early, from a GPS week rollover, and were moved forward"
        lines.file.warn("week_rollover", f"{problem}.")
    elif (later := known.min().astype("M8[D]") + GPS_ROLLOVER_PERIOD) <= np.datetime64("today"):
        caveat = f"If it has missed a GPS week rollover, {later - GPS_ROLLOVER_PERIOD} is really {later}."
        lines.file.assume("receiver_date", f"The receiver's date is taken to be right. {caveat}")
    return np.where(early, dated + GPS_ROLLOVER_PERIOD, dated)
