"""NMEA sentences under a logger's stamps."""

import numpy as np
import pandas as pd
import xarray as xr

from ..cruise.series import in_order
from ..cruise.variables import DIFFERENTIAL, P_CODE, PLAIN, on_time
from ..errors import InputError
from ..metadata import Array, Attrs, remark
from .lines import STAMP, Fields, Lines

SENTENCE = r"[$!][A-Z]\w{2,6},"
_N = r"-?\d{0,9}(?:\.\d{0,12})?"
_FIX_TIME = r"(?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d(?:\.\d{0,9})?)"
_PLACE = (
    r"(?P<lat>\d\d)(?P<lat_minutes>\d\d\.\d{1,12}),(?P<lat_side>[NS]),"
    r"(?P<lon>\d{3})(?P<lon_minutes>\d\d\.\d{1,12}),(?P<lon_side>[EW])"
)
# The first of these that a log has gives its positions.
_FIXES = {
    "GGA": rf"{_FIX_TIME},{_PLACE},(?P<fix>\d),\d*,(?P<dop>{_N}),",
    "RMC": rf"{_FIX_TIME},A,{_PLACE},",
    "GLL": rf"{_PLACE},{_FIX_TIME},A",
}
_OTHERS = {
    "HDT": (rf"(?P<heading>{_N}),T", ("heading",)),
    "VHW": (rf"[^,]*,T?,[^,]*,M?,(?P<water_speed>{_N}),N", ("water_speed",)),
    "VBW": (rf"(?P<water_speed>{_N}),[^,]*,A", ("water_speed",)),
    "VTG": (rf"(?P<course>{_N}),T,[^,]*,M?,(?P<speed>{_N}),N", ("course", "speed")),
    "DPT": (rf"(?P<depth>{_N}),(?P<draft>{_N})(?![\d.])", ("depth",)),
    "DBT": (rf"[^,]*,f,(?P<depth>{_N}),M", ("depth",)),
}
_DAY = np.timedelta64(86400, "s")


def read_nmea(lines: Lines, attrs: Attrs) -> xr.Dataset:
    """Positions, heading, speed and depth, as present. A sentence with a wrong checksum is dropped."""
    every = lines.match(rf"{STAMP}[\s,]+[$!](?P<body>(?P<talker>\w+),[^*]*?)(?:\*(?P<sum>[\dA-Fa-f]{{2}}))?")
    sound = np.zeros(len(lines.starts), bool)
    sound[every.rows] = _checked(every) & ~np.isnat(every.time())
    lines.report_damaged(attrs, np.flatnonzero(sound))
    present = {talker[-3:] for talker in pd.unique(every.text("talker"))}

    def sentences(name: str, pattern: str) -> Fields:
        return lines.match(rf"{STAMP}[\s,]+\$\w\w{name},{pattern}.*")

    tables, logged_at = [], None
    for name in (name for name in _FIXES if name in present):
        if len(fixes := _fixes(sentences(name, _FIXES[name]), name, sound, attrs)):
            logged = np.char.endswith(every.text("talker").astype(str), name) & sound[every.rows]
            lines.report(attrs, np.setdiff1d(every.rows[logged], fixes.pop("row")), "with no valid fix in order")
            tables.append(fixes)
            logged_at = pd.Series(fixes.index, fixes.pop("stamp")).groupby(level=0).last()
            break
    for name, (pattern, names) in _OTHERS.items():
        if name in present and len(fields := sentences(name, pattern)):
            table = pd.DataFrame({quantity: fields.number(quantity) for quantity in names}, fields.time())
            if name == "DPT":
                table["depth"] += np.where(table.depth > 0, np.fmax(fields.number("draft"), 0), 0)
                remark(attrs, "notes", "DPT depths are below the waterline: the transducer's draft is added.")
            table = table[sound[fields.rows]]
            if logged_at is not None:  # a sentence logged with a fix shares its row
                row = logged_at.index.get_indexer(table.index, "nearest", tolerance=pd.Timedelta("0.9s"))
                table.index = np.where(row < 0, table.index, logged_at.to_numpy()[row])
            tables.append(table)
    if not sound.any():
        raise InputError(f"{lines.path.name} has no whole NMEA sentence. Check that it is undamaged.")
    if not any(map(len, tables)):
        tables = [pd.DataFrame({"text": every.text("body")}, every.time())[sound[every.rows]]]
    merged = pd.concat(tables).groupby(level=0).first()
    kinds = {"lat": "gps", "depth": "soundings", "water_speed": "speed log", "heading": "gyro"}
    attrs["kind"] = next((kind for name, kind in kinds.items() if name in merged), "text")
    return on_time(merged.index.to_numpy(), {name: column.to_numpy() for name, column in merged.items()}, attrs)


def _checked(fields: Fields) -> Array:
    """Whether each checksum is right. Among sentences that have one, a sentence with none was cut short."""
    (start, length), (at, has_sum) = fields.span("body"), fields.span("sum")
    data = fields.lines.bytes
    running = np.bitwise_xor.accumulate(data)
    high, low = ((data[at + k] & 15) + 9 * (data[at + k] > 64) for k in (0, 1))
    talker = pd.Series(has_sum > 0).groupby(fields.text("talker")).transform("mean").to_numpy()
    return np.where(has_sum > 0, (running[start + length - 1] ^ running[start - 1]) == 16 * high + low, talker < 0.5)


def _fixes(fields: Fields, name: str, sound: Array, attrs: Attrs) -> pd.DataFrame:
    # The time of day is the fix's own, and the date the logger's: old receivers are 1024 weeks out.
    stamp = fields.time()
    of_day = 3600 * fields.number("h") + 60 * fields.number("m") + fields.number("s")
    time = stamp.astype("M8[D]") + np.round(1e3 * of_day).astype("m8[ms]")
    time = (time + np.nan_to_num(np.round((stamp - time) / _DAY)).astype(int) * _DAY).astype("M8[ns]")
    table = pd.DataFrame(
        {"lat": fields.degrees("lat", 90), "lon": fields.degrees("lon", 180), "row": fields.rows, "stamp": stamp}, time
    )
    good = sound[fields.rows] & (table.lat + table.lon).notna().to_numpy() & (of_day < 86401)
    if name == "GGA":
        fix = fields.number("fix")
        table["quality"] = np.select([np.isin(fix, (2, 4, 5)), fix == 3], [DIFFERENTIAL, P_CODE], PLAIN).astype("i1")
        table["dop"] = fields.number("dop")
        good &= np.isin(fix, (1, 2, 3, 4, 5, 9))
    table["clock_offset"] = (stamp - time) / np.timedelta64(1, "s")
    if good.any() and abs(late := np.median((stamp - time)[good] / np.timedelta64(1, "s"))) > 5:
        remark(attrs, "problems", f"{fields.lines.path.name}: the logger's clock is {late:+.0f} s from GPS time.")
    return table[good][in_order(time[good].view("i8"))]
