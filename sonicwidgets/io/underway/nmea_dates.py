"""Times for NMEA sentences that no logger timestamped."""

import numpy as np

from ...core.metadata import Array
from ...errors import InputError
from ..text.line_matching import Lines
from .stamps import last_at_or_before

_HHMMSS = r"(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)(?:\.(?P<fraction>\d{0,9}))?"
_TIMED = rf"[^$]*\$\w\w(?:GGA,|GNS,|RMC,|ZDA,|GLL,(?:[^,]*,){{4}}){_HHMMSS}[,*].*"
_DATED = (
    rf"[^$]*\$\w\wZDA,{_HHMMSS},(?P<date>\d\d?),(?P<month>\d\d?),(?P<year>\d\d(?:\d\d)?)(?:[,*].*)?",
    # A receiver with no fix, which says V here, may give the date on which it was made.
    rf"[^$]*\$\w\wRMC,{_HHMMSS},A,(?:[^,]*,){{6}}(?P<date>\d\d)(?P<month>\d\d)(?P<year>\d\d)(?:[,*].*)?",
)
_DAY = 86400 * 10**9  # ns
GPS_EPOCH = np.timedelta64(1024 * 7, "D")  # after which the week that the satellites send starts again from zero
_NEAR_ROLLOVER = np.timedelta64(200, "D")
LONGEST_DAY = 86401  # s, with a leap second


def sentence_times(lines: Lines, intact: Array) -> Array:
    """Give each line the last time of day, on the date of the nearest ZDA or RMC. ``intact`` marks whole lines."""
    dated = np.full(len(intact), np.datetime64("NaT", "ns"))
    for pattern in _DATED:
        fields = lines.match(pattern)
        dated[fields.rows] = fields.time()
    timed = lines.match(_TIMED)
    of_day = timed.seconds_of_day()
    usable = intact[timed.rows] & (of_day < LONGEST_DAY)
    rows, clock = timed.rows[usable], (of_day.astype("i8") * 10**9 + timed.nanoseconds())[usable]
    anchors = np.flatnonzero(~np.isnat(dated[rows]))
    if not len(anchors):
        raise InputError(
            f"{lines.file.name} is NMEA with no timestamps, and no ZDA or valid RMC sentence gives its date. "
            "Give the logger's timestamped file, or one that has those sentences."
        )
    dated = _after_rollover(lines, dated, dated[rows[anchors]])
    midnights = np.round(-np.diff(clock) / _DAY)  # 1 where the time of day falls back to the start
    clock += _DAY * np.r_[0, np.cumsum(midnights)].astype("i8")
    after = np.searchsorted(anchors, np.arange(len(rows))).clip(max=len(anchors) - 1)
    before, after = anchors[(after - 1).clip(0)], anchors[after]
    nearest = np.where(np.abs(clock - clock[before]) < np.abs(clock - clock[after]), before, after)
    time = dated[rows[nearest]] + (clock - clock[nearest]).astype("m8[ns]")
    return time[last_at_or_before(rows, len(intact))]


def _after_rollover(lines: Lines, dated: Array, known: Array) -> Array:
    """Repair dates that are 1024 weeks before the file's others. If all of them could be, say so."""
    early = np.abs(known.max() - dated - GPS_EPOCH) < _NEAR_ROLLOVER
    if early.any():
        problem = "some dates are 1024 weeks early, from a GPS week rollover, and were moved forward"
        lines.file.warn("week_rollover", f"{problem}.")
    elif (later := known.min().astype("M8[D]") + GPS_EPOCH) <= np.datetime64("today"):
        caveat = f"If it has missed a GPS week rollover, {later - GPS_EPOCH} is really {later}."
        lines.file.assume("receiver_date", f"The receiver's date is taken to be right. {caveat}")
    return np.where(early, dated + GPS_EPOCH, dated)
