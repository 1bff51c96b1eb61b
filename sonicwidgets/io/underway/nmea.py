"""Reading NMEA sentences, with or without a logger's timestamps.

A sentence's address, such as ``GPGGA``, is its talker (``GP``, the kind of device) and then its type (``GGA``).
"""

import re
import string

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ...core.metadata import Array, format_list, variable_attrs
from ...core.units import FOOT
from ...cruise.geodesy import KNOT
from ...cruise.navigation.clock import LATENCY
from ...cruise.series import in_order
from ...cruise.variables import DIFFERENTIAL, P_CODE, PLAIN, VARIABLES, on_time
from ...errors import InputError
from ..text.line_matching import Fields, Lines
from ..text.missing import blank_missing
from .timestamps import MAX_DAY_SECONDS, NO_TIMESTAMP, TimestampFormat, packet_times, sentence_times

_TAG_BLOCK = r"(?:\\[^\\]*\\)?"  # NMEA 4 may put one before a sentence
SENTENCE = rf"{_TAG_BLOCK}[$!][A-Z]\w{{2,6}},"
_BODY = r"(?P<body>(?P<address>\w{1,16}),[^*]*?)(?:\*(?P<sum>[\dA-Fa-f]{2}))?"
_NUMBER = r"-?\d{0,9}(?:\.\d{0,12})?"
_FIX_TIME = r"(?:(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d(?:\.\d{0,9})?))?"
_POSITION = r"(?P<lat>\d{1,4}(?:\.\d{0,12})?)?,(?P<lat_side>[NS])?,(?P<lon>\d{1,5}(?:\.\d{0,12})?)?,(?P<lon_side>[EW])?"
_DEPTH_IN_THREE_UNITS = rf"(?P<feet>{_NUMBER}),[fF]?,(?P<depth>{_NUMBER}),M?(?:,(?P<fathoms>{_NUMBER}))?"
KNUDSEN = (
    rf"(?:[\d.]+kHz)?,(?P<low>{_NUMBER}),(?P<low_valid>\d)?,(?:[\d.]+kHz)?,(?P<high>{_NUMBER}),(?P<high_valid>\d)?,"
)
# Best first, here and in _OTHER_SENTENCES: a later sentence is used only in the gaps of the earlier ones.
_FIX_SENTENCES = {
    "GGA": rf"{_FIX_TIME},{_POSITION},(?P<mode>\d),\d*,(?P<dop>{_NUMBER}),",
    "GNS": rf"{_FIX_TIME},{_POSITION},(?P<mode>[A-Z]{{1,8}}),\d*,(?P<dop>{_NUMBER}),",
    "RMC": rf"{_FIX_TIME},(?P<status>[AV]),{_POSITION},(?:(?:[^,*]*,){{5}}(?P<mode>[A-Z]))?",
    "GLL": rf"{_POSITION}(?:,{_FIX_TIME}(?:,(?P<status>[AV])?(?:,(?P<mode>[A-Z]))?)?)?",
}
# The fix quality for each mode: a digit in GGA, or a letter in the others. Any other mode is not a measured fix.
_QUALITIES = dict.fromkeys("19A", PLAIN) | dict.fromkeys("3P", P_CODE) | dict.fromkeys("245DRF", DIFFERENTIAL)
_OTHER_SENTENCES = {
    "heading": {"HDT": rf"(?P<heading>{_NUMBER}),T", "THS": rf"(?P<heading>{_NUMBER}),A"},
    "water_speed": {
        "VHW": rf"[^,]*,T?,[^,]*,M?,(?P<water_speed>{_NUMBER}),N(?:,(?P<kmh>{_NUMBER}),K)?",
        "VBW": rf"(?P<water_speed>{_NUMBER}),[^,]*,A",
    },
    "course": {
        "VTG": rf"(?P<course>{_NUMBER}),T?,[^,]*,M?,(?P<speed>{_NUMBER}),N?(?:,(?P<kmh>{_NUMBER}),K?(?:,(?P<mode>[A-Z]))?)?"
    },
    "depth": {
        "DPT": rf"(?P<depth>{_NUMBER}),(?P<draft>{_NUMBER})(?![\d.])",
        "DBS": _DEPTH_IN_THREE_UNITS,
        "DBT": _DEPTH_IN_THREE_UNITS,
        "EL99": KNUDSEN,  # $PKEL99
    },
}
_DEPTH_NOTES = {
    "DPT": "DPT depths are below the waterline where the sentence gives a draft, or else below the transducer.",
    "DBT": "DBT depths are below the transducer, not the waterline.",
}
_FIX_COLUMNS = ["lat", "lon", "quality", "dop"]
_MIN_FALLBACK_GAP = 30  # s; a poorer sentence is used only this far from the nearest better one
_BRIEF_GAP = 3  # s; a regular sentence that is missing for no longer than this needs no substitute
_SAME_EPOCH = 0.9  # s; sentences logged this close together describe one moment
_REGULAR_RATIO = 0.9  # a sentence type is regular if it has this many records for each of a poorer type
_MAX_CLOCK_OFFSET = 5  # s; a logger's clock that is farther from GPS time is reported
_HEX_VALUES = np.array([int(chr(byte), 16) if chr(byte) in string.hexdigits else 0 for byte in range(256)], np.uint8)
_NO_FIX = -1  # the quality of a sentence that has no valid fix
_SECOND, _DAY = np.timedelta64(1, "s"), np.timedelta64(86400, "s")


class _Sentences:
    """A log's whole sentences, by type and talker."""

    def __init__(self, lines: Lines, timestamp: TimestampFormat) -> None:
        self.lines, self.file = lines, lines.file
        self.fields = lines.match(timestamp.before(rf"[\s,]*{_TAG_BLOCK}[$!]{_BODY}"))
        codes, self.addresses = self.fields.distinct("address")
        rows, whole = self.fields.rows, np.zeros(len(lines.starts), bool)
        whole[rows] = _verify_checksums(self.fields, codes)
        if timestamp is NO_TIMESTAMP:
            self.timestamps = sentence_times(lines, whole)
        elif timestamp.in_packets:
            self.timestamps = packet_times(lines, timestamp)
        else:
            self.timestamps = np.full(len(whole), np.datetime64("NaT", "ns"))
            self.timestamps[rows] = self.fields.time()
        self.intact = whole[rows] & ~np.isnat(self.timestamps[rows])
        self._code = np.full(len(whole), -1)
        self._code[rows[self.intact]] = codes[self.intact]

    def talkers(self, name: str) -> dict[str, Array]:
        """Map each talker of this type of sentence to a mask of its lines, the busiest first."""
        sent = {address[:2]: self._code == code for code, address in enumerate(self.addresses) if address[2:] == name}
        sent = {talker: lines for talker, lines in sent.items() if lines.any()}
        return dict(sorted(sent.items(), key=lambda item: -item[1].sum()))

    def match(self, name: str, pattern: str) -> Fields:
        """Match the sentences of one type, from every talker, against the pattern of their fields."""
        return self.lines.match(rf"[^$]*\$\w\w{re.sub('[0-9]', '0', name)},{pattern}.*")  # shapes have only zeros


def read_nmea(lines: Lines, timestamp: TimestampFormat) -> xr.Dataset:
    """Read the positions, heading, speed and depth that are present. Sentences with a wrong checksum are dropped.

    ``lat`` and ``lon`` are from one talker. Another's, which may be another antenna's, are named as in ``lat_IN``.
    """
    log, file = _Sentences(lines, timestamp), lines.file
    lone_timestamps = lines.match(timestamp.pattern).rows if timestamp.in_packets else np.empty(0, int)
    lines.report_damaged(log.fields.rows[log.intact], lone_timestamps)
    if not log.intact.any():
        raise InputError(f"{file.name} has no whole NMEA sentence. Check that it is undamaged.")
    receivers, clock = _merge_fixes(log)
    main, *other_talkers = receivers or [""]
    tables, labels = [receivers[main][_FIX_COLUMNS]] if receivers else [], {}
    for talker in other_talkers:
        tables.append(receivers[talker][_FIX_COLUMNS].add_suffix(f"_{talker}"))
        for name in _FIX_COLUMNS:
            attrs = VARIABLES[name]
            labels[f"{name}_{talker}"] = variable_attrs(f"{attrs['long_name']} by talker {talker}", attrs["units"])
        names = f"lat and lon are from ${main}, and lat_{talker} and lon_{talker} from ${talker}"
        file.note("several_talkers", f"Talkers may have different antennas, so they are kept apart: {names}.")
    if timestamp is NO_TIMESTAMP:
        file.note("unstamped", "With no timestamps, times are from the sentences, and dates from ZDA or RMC.")
    elif len(clock):
        tables.append(clock[["clock_offset"]])
        labels["clock_offset"] = variable_attrs("logger's timestamp minus GPS time", "s")
        if abs(clock_offset := clock.clock_offset.median()) > _MAX_CLOCK_OFFSET:
            file.warn("logger_clock_offset", f"the logger's clock is {clock_offset:+.0f} s from GPS time.", quiet=True)
    for quantity in _OTHER_SENTENCES:
        if (table := _read_quantity(log, quantity)) is not None:
            tables.append(table.set_index(_times_of_readings(table, clock)).drop(columns="row"))
    if not tables:
        sent = format_list([f"${address}" for address in log.addresses])
        file.warn("no_numbers", f"no numbers are read from {sent}. They are kept as text.", quiet=True)
        tables = [pd.DataFrame({"text": log.fields.text("body")}, log.timestamps[log.fields.rows])[log.intact]]
    if all(table.index.is_unique for table in tables):
        merged = pd.concat(tables, axis=1, sort=True).sort_index()
    else:
        merged = pd.concat(tables).groupby(level=0).first()
    kinds = {"lat": "gps", "depth": "soundings", "water_speed": "speed log", "heading": "gyro"}
    file.attrs["kind"] = next((kind for name, kind in kinds.items() if name in merged), "text")
    stream = on_time(merged.index.to_numpy(), {name: column.to_numpy() for name, column in merged.items()}, file.attrs)
    for name, label in labels.items():
        stream[name].attrs = label
    return stream


def _verify_checksums(fields: Fields, address: Array) -> Array:
    """Verify each checksum. If most sentences of a type have one, a sentence with none was cut short."""
    start, length = fields.span("body")
    sum_start, sum_length = fields.span("sum")
    data, has_checksum = fields.lines.bytes, sum_length > 0
    # A checksum is the XOR of the body's bytes: the running XOR at its end, undone by the running XOR at its start.
    running = np.bitwise_xor.accumulate(data)
    computed = running[start + length - 1] ^ running[start - 1]
    written = 16 * _HEX_VALUES[data[sum_start]] + _HEX_VALUES[data[sum_start + 1]]
    checksum_fraction = np.bincount(address, has_checksum) / np.bincount(address)
    return np.where(has_checksum, computed == written, checksum_fraction[address] < 0.5)


def _merge_fixes(log: _Sentences) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """Return each talker's fixes on GPS time, the main talker first.

    Also return the fixes whose ``clock_offset`` is used to convert the logger's timestamps to GPS time.
    """
    sent = _fixes_by_talker(log)
    timed = {talker: _merge_timed_fixes(tables) for talker, tables in sent.items()}
    clock = timed[_main_first(timed)[0]] if timed else pd.DataFrame()
    receivers = {}
    for talker, tables in sent.items():
        fixes = timed[talker]
        for table in tables:  # a fix that gives no time is used only in the gaps of the sentences that do
            if (untimed := table[table.valid & table.clock_offset.isna()]).empty:
                continue
            untimed = untimed.set_axis(_to_gps_time(untimed, clock))
            no_fix_times = [other.index[~other.valid & other.clock_offset.notna()] for other in tables]
            covered = np.concatenate([fixes.index, *no_fix_times])
            untimed = untimed[_seconds_to_nearest(untimed.index, covered) > _MIN_FALLBACK_GAP]
            if len(untimed):
                log.file.note("untimed_fixes", "Fixes with no time of their own have the logger's timestamp.")
                fixes = pd.concat([fixes, untimed]).sort_index()
        if len(fixes):  # a fix with no quality takes that of its neighbours
            receivers[talker] = fixes.assign(quality=fixes.quality.ffill().bfill().fillna(PLAIN).astype("i1"))
    return {talker: receivers[talker] for talker in _main_first(receivers)}, clock


def _fixes_by_talker(log: _Sentences) -> dict[str, list[pd.DataFrame]]:
    """Make a table for each talker and type of sentence, the best type first."""
    sent: dict[str, list[pd.DataFrame]] = {}
    unused = np.zeros(len(log.lines.starts), bool)
    for name, pattern in _FIX_SENTENCES.items():
        if talkers := log.talkers(name):
            table = _read_fixes(log.match(name, pattern), name, log.timestamps)
            for talker, lines in talkers.items():
                fixes = table[lines[table.row]].copy()
                fixes.loc[fixes.valid, "valid"] = in_order(fixes.index[fixes.valid].to_numpy().view("i8"))
                unused |= lines
                unused[fixes.row[fixes.valid]] = False
                sent.setdefault(talker, []).append(fixes)
    log.lines.report(np.flatnonzero(unused), "with no valid fix, or out of order")
    return sent


def _main_first(receivers: dict[str, pd.DataFrame]) -> list[str]:
    """Sort the talkers by whether they cover most of the log, then by name, so that every day's file agrees."""
    minutes = {
        talker: len(pd.unique(fixes.index.to_numpy().astype("M8[m]").view("i8"))) for talker, fixes in receivers.items()
    }
    return sorted(minutes, key=lambda talker: (2 * minutes[talker] <= max(minutes.values()), talker))


def _merge_timed_fixes(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Keep one valid fix for each epoch, from the best type of sentence that has it and gives its time."""
    kept, covered = [], np.empty(0, "M8[ns]")
    for table in tables:
        table = table[table.clock_offset.notna()]
        time = table.index.to_numpy()
        min_gap = _BRIEF_GAP if len(covered) > _REGULAR_RATIO * len(time) else _SAME_EPOCH
        kept.append(table[table.valid & (_seconds_to_nearest(time, covered) > min_gap)])
        covered = np.r_[covered, time]
    return pd.concat(kept).sort_index()


def _read_fixes(fields: Fields, name: str, timestamps: Array) -> pd.DataFrame:
    """Read one type of sentence, on its own time if it has one. ``row`` is its line, and ``timestamp`` the logger's."""
    # Take the time of day from the fix, but the date from the logger, since old receivers' dates are 1024 weeks early.
    timestamp = timestamps[fields.rows]
    of_day = fields.seconds_of_day()
    time = timestamp.astype("M8[D]") + np.round(1e3 * np.nan_to_num(of_day)).astype("m8[ms]")
    # Midnight may fall between the two clocks.
    days_out = np.nan_to_num(np.round((timestamp - time) / _DAY)).astype(int)
    time = (time + days_out * _DAY).astype("M8[ns]")
    timed = np.isfinite(of_day)
    lat, lon = fields.degrees("lat", 90), fields.degrees("lon", 180)
    quality = _quality(fields)
    valid = np.isfinite(lat + lon) & ((lat != 0) | (lon != 0)) & ~(of_day >= MAX_DAY_SECONDS) & (quality != _NO_FIX)
    if name in ("RMC", "GLL"):
        valid &= fields.letter("status") != ord("V")
    columns = {
        "lat": lat,
        "lon": lon,
        "quality": quality,
        "dop": fields.number("dop") if name in ("GGA", "GNS") else np.nan,
        "clock_offset": np.where(timed, (timestamp - time) / _SECOND, np.nan),
        "valid": valid,
        "row": fields.rows,
        "timestamp": timestamp,
    }
    return pd.DataFrame(columns, np.where(timed, time, timestamp))


def _quality(fields: Fields) -> Array:
    """Return the best quality among the letters of each mode, or NaN if it has none. GNS has one per constellation."""
    codes, modes = fields.distinct("mode")
    best = [max((_QUALITIES.get(letter, _NO_FIX) for letter in mode), default=np.nan) for mode in modes]
    return np.array(best, float)[codes]


def _read_quantity(log: _Sentences, quantity: str) -> pd.DataFrame | None:
    """Read one quantity from its best sentence and talker, and from the others in that one's gaps."""
    sources: dict[str, pd.DataFrame] = {}
    for name, pattern in _OTHER_SENTENCES[quantity].items():
        if talkers := log.talkers(name):
            fields = log.match(name, pattern)
            table = pd.DataFrame(_sentence_values(fields, name, quantity), log.timestamps[fields.rows])
            table["row"] = fields.rows
            sources |= {talker + name: table[lines[fields.rows]] for talker, lines in talkers.items()}
    sources = {address: table for address, table in sources.items() if len(table)}
    if not sources:
        return None
    best, *others = sorted(sources, key=lambda address: not sources[address][quantity].count())
    merged = sources[best]
    if best[2:] in _DEPTH_NOTES:
        log.file.note("depth_datum", _DEPTH_NOTES[best[2:]])
    for address in others:
        table, known = sources[address], merged[merged[quantity].notna()].sort_index()
        if quantity == "depth":
            table = table.assign(depth=table.depth + np.where(table.depth > 0, _depth_difference(table, known), 0))
        merged = pd.concat([merged, table[_seconds_to_nearest(table.index, known.index) > _MIN_FALLBACK_GAP]])
        log.file.note("fallback_sentence", f"${address} is used only in the gaps of ${best}.")
    return merged


def _sentence_values(fields: Fields, name: str, quantity: str) -> dict[str, Array]:
    """Read one type of sentence. A value that is missing in our unit is taken from a field in another."""
    values = knudsen_depth(fields) if name == "EL99" else fields.number(quantity)
    if name == "VTG":
        speed = np.where(np.isnan(knots := fields.number("speed")), fields.number("kmh") / 3.6 / KNOT, knots)
        invalid = _quality(fields) == _NO_FIX
        fields.file.report_emptied(fields.rows[invalid] + 1, "speed and course", "marked as not valid")
        return {"course": np.where(invalid, np.nan, values), "speed": np.where(invalid, np.nan, speed)}
    if name == "DPT":
        values += np.where(values > 0, np.fmax(fields.number("draft"), 0), 0)
    for unit, size in (("feet", FOOT), ("fathoms", 6 * FOOT), ("kmh", 1 / 3.6 / KNOT)):
        values = np.where(np.isnan(values), size * fields.number(unit), values)
    return {quantity: blank_missing(fields.file, values, quantity, fields.rows + 1)}


def knudsen_depth(fields: Fields) -> Array:
    """Return the low frequency's depth, or else the high frequency's, where the sounder marks it as valid."""
    fields.file.note("invalid_soundings", "Knudsen soundings that the sounder marks as not valid are left empty.")
    low = np.where(fields.number("low_valid") == 1, fields.number("low"), np.nan)
    high = np.where(fields.number("high_valid") == 1, fields.number("high"), np.nan)
    return np.where(np.isnan(low), high, low)


def _depth_difference(soundings: pd.DataFrame, reference: pd.DataFrame) -> float:
    """Measure how much deeper the reference reads, in m. This is the draft, if only the reference includes it."""
    poorer, better = (table[table.depth > 0].sort_index() for table in (soundings, reference))
    pairs = pd.merge_asof(
        poorer, better, left_index=True, right_index=True, direction="nearest", tolerance=pd.Timedelta(_SAME_EPOCH, "s")
    ).dropna()
    return float((pairs.depth_y - pairs.depth_x).median()) if len(pairs) else 0.0


def _seconds_to_nearest(time: ArrayLike, others: ArrayLike) -> Array:
    """Return the seconds from each time to the nearest of the others."""
    at, edges = np.asarray(time).view("i8") / 1e9, np.r_[-np.inf, np.sort(others).view("i8") / 1e9, np.inf]
    after = np.searchsorted(edges, at)
    return np.minimum(at - edges[after - 1], edges[after] - at)


def _to_gps_time(table: pd.DataFrame, clock: pd.DataFrame) -> Array:
    """Convert a table's timestamps to GPS time, by the clock offset of the fix that was logged before each."""
    timestamps = table.index.to_numpy()
    if not len(clock):
        return timestamps
    clock = clock.sort_values("row")
    offset = clock.clock_offset.to_numpy()[np.maximum(np.searchsorted(clock.row, table.row) - 1, 0)]
    return timestamps - np.round(1e3 * np.where(np.abs(offset) > LATENCY, offset, 0)).astype("m8[ms]")


def _times_of_readings(table: pd.DataFrame, clock: pd.DataFrame) -> Array:
    """Time the sentences that are not fixes. One that was logged with a fix shares its row."""
    time = _to_gps_time(table, clock)
    if not len(clock):
        return time
    fix_at = pd.Series(clock.index, clock.timestamp).groupby(level=0).last()
    nearest = fix_at.index.get_indexer(table.index, "nearest", tolerance=pd.Timedelta(_SAME_EPOCH, "s"))
    return np.where(nearest < 0, time, fix_at.to_numpy()[nearest])
