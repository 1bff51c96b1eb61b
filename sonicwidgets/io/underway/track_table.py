"""Tables with a time in each row, and a position or a gravimeter's reading."""

import re
from functools import lru_cache

import numpy as np
import pandas as pd
import xarray as xr

from ...core.history import add_assumption, warn_problem
from ...core.metadata import Array, Attrs, format_list, variable_attrs
from ...core.units import unit_factor
from ...cruise.geodesy import wrap_longitude
from ...cruise.gravity.anomaly import NO_TIE
from ...cruise.series import in_order
from ...cruise.variables import VARIABLES, on_time
from ...errors import InputError
from .. import limits
from ..input_file import InputFile
from ..table_files import read_tables
from ..text.headings import Heading, distinct_names, key
from ..text.table_cells import Table
from ..text.table_layout import Layout
from ..text.times import TIME_COLUMNS, row_times

# MGD77T's names for the quantities that have a standard name here. They imply their units.
MGD77T_NAMES = {
    "BAT_TTIME": "travel_time",
    "CORR_DEPTH": "depth",
    "MAG_TOT": "magnetic_field",
    "MAG_RES": "magnetic_anomaly",
    "GRA_OBS": "gravity",
    "FREEAIR": "faa",
    "LINEID": "line",
}
_OUR_NAMES = {key(name): name for name in VARIABLES} | {key(column): name for column, name in MGD77T_NAMES.items()}
_OUR_NAMES |= dict.fromkeys(("latitude", "latdeg", "latdd", "latitudedeg", "shiplatitude"), "lat")
_OUR_NAMES |= dict.fromkeys(("longitude", "long", "lng", "londeg", "londd", "longitudedeg", "shiplongitude"), "lon")
_OUR_NAMES |= {"freeairanomaly": "faa", "faamgal": "faa"}
_OUR_NAMES |= dict.fromkeys(("waterdepth", "depthm", "bathymetry"), "depth")
_OUR_NAMES |= {"count": "counts", "speedmadegood": "speed", "coursemadegood": "course"}
_SURVEY_COLUMNS = ("surveyid", "survey", "cruiseid", "cruise")
_TEXT_VARIABLES = ("line", "nav_source", "text", "missing", "track_flag")
_BOREHOLE_COLUMN = re.compile(r"hole|well|mbsf|mcd|(top)?depth(sed|m?c?csf|[wd]\w?sf|mbsf)\w*")
_HEMISPHERES = {"lat": ("n", "north", "s", "south"), "lon": ("e", "east", "w", "west")}
_IMPLIED_UNITS = {key(column): VARIABLES[name]["units"] for column, name in MGD77T_NAMES.items()}
_IMPLIED_UNITS |= {"speedmadegood": "m/s", "coursemadegood": "degrees"}
_MAX_MISTYPED_ROWS = 5  # a survey name on more rows than this is not a typo
_SURVEY_TIME_MARGIN = pd.Timedelta(1, "h")  # rows this near to a survey's times may belong to it
_SAMPLE_ROWS = 200  # enough to show what a column holds
_MIN_FILTERED_STEP = 10  # s; gravity logged more often than this still holds the heave


def is_track(layout: Layout) -> bool:
    """Test whether a table is a track or a gravimeter's log, and not a well log that carries its position."""
    keys, names = layout.keys, {_quantity(heading)[0] for heading in layout.headings}
    is_timed = any(name in TIME_COLUMNS for name in keys)
    if any("depth" in name for name in keys) and (not is_timed or any(map(_BOREHOLE_COLUMN.fullmatch, keys))):
        return False
    is_meter_log = is_timed and bool(names & {"counts", "raw_gravity"}) and not names & {"lat", "lon"}
    return {"lat", "lon"} <= names or is_meter_log


@lru_cache(maxsize=1024)
def _quantity(heading: Heading) -> tuple[str, Heading]:
    """Return our name for a column, or "" if there is none, and its heading with any unit that its name holds."""
    for stem, unit in [] if heading.unit else heading.splits():
        if (name := _OUR_NAMES.get(key(stem))) and unit_factor(unit, VARIABLES[name]["units"]):
            return name, heading._replace(unit=unit)
    unit = heading.unit or _IMPLIED_UNITS.get(key(heading.name), "")
    return _OUR_NAMES.get(key(heading.name), ""), heading._replace(unit=unit)


def tracks_in(table: Table, format_: str = "table") -> list[xr.Dataset]:
    """Read a table of time, latitude and longitude as a track for each survey. Rows stay in the file's order.

    A table of time and ``counts`` or ``raw_gravity``, with no position, is read as a gravimeter's log.
    """
    if not is_track(table.layout):
        raise InputError(f"{table.file.name} has no columns of latitude and longitude. Name them lat and lon.")
    time, used = row_times(table)
    table.file.attrs |= {"format": format_, "kind": "table"}
    survey = table.find(*_SURVEY_COLUMNS)
    used += [column for column, name in enumerate(table.layout.keys) if name == "surveyid"]
    is_export = table.find("navsource", "veast") is not None
    if format_ == "MGD77T":  # MGD77T always has every column, so skip the empty ones
        empty = table.cells.columns[table.cells.isna().all()]
        used += [column for column in empty if table.layout.keys[column] not in ("lat", "lon")]
    if (simulated_column := table.find("simulated")) is not None:
        table.file.attrs["simulated"], used = table.is_true(simulated_column), [*used, simulated_column]
    track = on_time(time, {}, {}).assign(_variables(table, used, has_standard_units=is_export or format_ == "MGD77T"))
    track.attrs = table.file.attrs
    if "flag" in track and is_export:
        track["flag"] = track.flag.fillna(0).astype("i2").assign_attrs(track.flag.attrs)
    elif "flag" in track:  # anyone else's flags mean something else
        track = track.drop_vars("flag").assign(file_flag=("time", track.flag.values, variable_attrs("the file's flag")))
    if "lat" not in track:
        return [_meter_log(track, table)]
    return [track] if survey is None else split_surveys(track, table.strings(survey))


def _variables(table: Table, used: list[int], has_standard_units: bool) -> dict[str, tuple[str, Array, Attrs]]:
    """Read the columns that are not yet ``used``. The first of each known quantity gets our name and unit."""
    variables: dict[str, tuple[str, Array, Attrs]] = {}
    hemisphere_columns = {angle: _hemisphere_column(table, angle) for angle in _HEMISPHERES}
    for column, label in enumerate(distinct_names(table.layout.headings)):
        if column in used or column in hemisphere_columns.values() or not label:
            continue
        name, heading = _quantity(table.heading(column))
        standard_attrs = VARIABLES.get(name, {})
        if name in variables:
            table.file.note("two_columns", f"{name} is from the first column for it, and not from {label}.")
            name = ""
        if name in _HEMISPHERES:
            values = _angles(table, column, name, hemisphere_columns[name])
        elif name in _TEXT_VARIABLES or not (name or table.is_numeric(column) or table.cells[column].isna().all()):
            values = table.strings(column)
        else:
            values = table.numbers(column)
            if name and standard_attrs["units"] != "1" and (heading.unit or heading.method or not has_standard_units):
                if factor := heading.factor(standard_attrs["units"], table.file.attrs):
                    values *= factor
                else:
                    unit = heading.unit or heading.method
                    name, label = "", f"{heading.name} ({unit})".replace("/", "_")
                    problem = f"{heading.text} is in {unit!r}, which cannot be converted to {standard_attrs['units']}"
                    advice = f"It is kept as {label}. To use it, give a known unit in square brackets."
                    table.file.warn("unknown_unit", f"{problem}. {advice}")
        if (name or label) in (*variables, "time"):
            raise InputError(f"{table.file.name} has two columns for {name or label}. Remove or rename one.")
        variables[name or label] = ("time", values, standard_attrs if name else table.describe(column))
    return variables


def _meter_log(log: xr.Dataset, table: Table) -> xr.Dataset:
    """Mark a table as a gravimeter's log, and drop the rows that are out of order."""
    kept = ~np.isnat(log.time.values)
    if not kept.any():
        raise InputError(f"{table.file.name} has no row with a possible time. Check that it is undamaged.")
    kept[kept] = in_order(log.time.values[kept].view("i8"))
    why = "with times missing, repeated or out of order"
    table.file.report_dropped(table.cells.index[~kept], why, "line")
    log = log.isel(time=kept)
    steps = np.diff(log.time.values) / np.timedelta64(1, "s")
    is_raw = "counts" in log or (len(steps) > 0 and np.median(steps) < _MIN_FILTERED_STEP)
    return log.assign_attrs(table.file.attrs, kind="gravimeter" if is_raw else "filtered gravity")


def _hemisphere_column(table: Table, angle: str) -> int | None:
    """Find the column of N and S, or of E and W, that is beside an angle's column or is named for it."""
    names = [_quantity(heading)[0] for heading in table.layout.headings]
    for column, name in enumerate(table.layout.keys):
        is_beside = angle in names[max(column - 2, 0) : column + 2] and not re.search("wind|swell|wave|current", name)
        if (is_beside or re.search(f"{angle}|hem|^(ns|ew)$", name)) and table.cells[column].dtype.kind not in "fiu":
            cells = table.cells[column].head(_SAMPLE_ROWS).dropna().astype(str).str.strip().str.lower()
            if cells.isin(_HEMISPHERES[angle]).sum() > len(cells) / 2:
                return column
    return None


def _angles(table: Table, column: int, angle: str, hemisphere_column: int | None) -> Array:
    """Return degrees north or east. The hemisphere may be in the cells, in ``hemisphere_column`` or the heading."""
    cells, heading = table.cells[column], table.heading(column)
    text = None if cells.dtype.kind in "fiu" else cells.dropna().astype(str).str.upper().str.replace(",", ".")
    if text is not None and text.str.contains(r"[NSEW°:]|\d \d").mean() > 0.5:
        values = _parse_degrees_minutes(text, angle).reindex(cells.index).to_numpy()
        bad = np.isnan(values) & cells.notna().to_numpy()
        heading = Heading(heading.text) if text.str.contains("[NSEW]").any() else heading
    else:
        values, bad = _decimal_degrees(table, column, angle), np.zeros(len(cells), bool)
    if hemisphere_column is not None:
        side, words = pd.Series(table.strings(hemisphere_column)).str.lower(), _HEMISPHERES[angle]
        bad = bad | (~side.isin(words).to_numpy() & np.isfinite(values))
        values = np.where(side.isin(words[2:]), -np.abs(values), values)
    elif heading.hemisphere in ("S", "W") and (values < 0).any() and not (values > 0).any():
        problem = f"{heading.text} holds only negative values, which are taken to be {heading.hemisphere} too."
        table.file.warn("hemisphere", problem)
    elif heading.hemisphere in ("S", "W"):
        values = -values
    bad = bad | (np.abs(values) > (90 if angle == "lat" else 360))
    if bad.mean() > 0.5:
        raise InputError(f"{table.file.name}: {heading.text} is not in degrees. Check the columns' names.")
    table.file.report_emptied(cells.index[bad], heading.text, "not possible angles")
    return wrap_longitude(np.where(bad, np.nan, values))


def _parse_degrees_minutes(text: pd.Series, angle: str) -> pd.Series:
    """Read such cells as ``45°06' W``, ``-45:06:00`` and NMEA's ``04506.0W``. The other angle's letters are not valid."""
    text = text.str.replace(r"(?<=[NS])(OR|OU)TH|(?<=[EW])[AE]ST", "", regex=True)
    text = text.str.replace(r"(?<![\d.])(\d{2,3})(\d\d)(?!\d)", r"\1 \2", regex=True)
    number, side = r"(\d+(?:\.\d*)?)", "[NS]" if angle == "lat" else "[EW]"
    parts = text.str.extract(rf"^\W*{side}?\W*?{number}(?:[^\d.]+{number})?(?:[^\d.]+{number})?\W*{side}?\W*$")
    degrees, minutes, seconds = parts[0].astype(float), *(parts[at].astype(float).fillna(0) for at in (1, 2))
    size = (degrees + minutes / 60 + seconds / 3600).where((minutes <= 60) & (seconds <= 60))
    return size.mask(text.str.contains(r"^\W*-|[SW]"), -size)


def _decimal_degrees(table: Table, column: int, angle: str) -> Array:
    """Read a column of numbers in degrees, in radians or as NMEA's ddmm, with any minutes and seconds beside it."""
    values, heading = table.numbers(column), _quantity(table.heading(column))[1]
    if "ddmm" in key(heading.text + heading.unit):
        return np.trunc(values / 100) + _sixtieths(np.fmod(values, 100))
    is_whole = not (np.abs(values) > np.floor(np.abs(values))).any()
    for power, word in enumerate(("min", "sec"), 1):
        beside = table.heading(column + power)
        if is_whole and re.fullmatch(f"({angle}.*)?{word}(ute|ond)?s?", key(beside.text)):
            values += np.copysign(_sixtieths(table.numbers(column + power)) / 60 ** (power - 1), values)
    if re.search("(?i)deg|dec|°", heading.text + heading.unit):
        return values
    if (factor := heading.factor("degrees", {})) is None and heading.unit:
        raise InputError(f"{table.file.name}: {heading.text} is not an angle. Give latitude and longitude in degrees.")
    if factor is None:  # a word that may name the hemisphere in another language
        problem = f"{heading.text} is taken to be degrees {_HEMISPHERES[angle][1]}, as {heading.method!r} is unknown"
        table.file.warn("hemisphere", f"{problem}. Name the hemisphere as N, S, E or W.")
    return values * (factor or 1)


def _sixtieths(minutes: Array) -> Array:
    """Divide minutes or seconds by 60. More than 60 gives infinity, which `_angles` reports as impossible."""
    return np.where(np.abs(minutes) > 60, np.inf, minutes / 60)


def split_surveys(track: xr.Dataset, names: Array) -> list[xr.Dataset]:
    """Split a track by the survey that each row names. A row that names none goes with the row before."""
    surveys = pd.unique(names)
    if len(surveys) > limits.MAX_SURVEYS:
        raise InputError(f"The table has {len(surveys):,} survey names, too many to be real. Check the survey column.")
    parts = {surveys[0]: track}
    if len(surveys) > 1:
        filled = pd.Series(names).replace("", None).ffill().bfill()
        which, surveys = pd.factorize(_repair_survey_names(track, filled))
        parts = {name: track.isel(time=which == at) for at, name in enumerate(surveys)}
    untimed = [name for name, part in parts.items() if np.isnat(part.time.values).all()]
    named = {name: part.assign_attrs(name=name, survey=name) if name else part for name, part in parts.items()}
    found = [part for name, part in named.items() if name not in untimed]
    for part in found if untimed else []:
        warn_problem(part.attrs, "skipped_survey", f"Skipped surveys with no readable time: {format_list(untimed)}.")
    return found


def _repair_survey_names(track: xr.Dataset, names: pd.Series) -> pd.Series:
    """Rename the few rows whose survey name is rare, if they lie within the times of a much longer survey."""
    spans = pd.Series(track.time.values).groupby(names).agg(["size", "min", "max"])
    for name, (rows, first, last) in spans[spans["size"] <= _MAX_MISTYPED_ROWS].iterrows():
        around = (spans["min"] - _SURVEY_TIME_MARGIN <= first) & (last <= spans["max"] + _SURVEY_TIME_MARGIN)
        if len(longer := spans["size"][around & (spans["size"] > 3 * rows)]):
            where = f"row {format_list(np.flatnonzero(names == name) + 1)}"
            problem = f"The survey name {name!r} ({where}) is taken to be {longer.idxmax()!r}, mistyped."
            warn_problem(track.attrs, "mistyped_survey", problem)
            names = names.replace(name, longer.idxmax())
    return names


def recognises(file: InputFile) -> bool:
    return any(map(is_track, file.layouts))


def read(file: InputFile) -> list[xr.Dataset]:
    """Read the tracks in a table, or in each sheet. If several sheets have one, each is named after its sheet."""
    tables, found = read_tables(file, tracks_in), []
    for title, tracks in tables.items():
        for track in tracks:
            # An export that has lost its metadata still shows whether it was tied, because a gravity tie adds dc_shift.
            is_untied = {"nav_source", "raw_gravity", "normal_gravity"} <= set(track) and "dc_shift" not in track
            if is_untied and "sonicwidgets_format" not in track.attrs:
                add_assumption(track.attrs, "no_tie", NO_TIE, "ties")
            if len(tables) > 1:
                track.attrs = {"name": title, "survey": title} | track.attrs
            found.append(track)
    return found
