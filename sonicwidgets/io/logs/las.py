"""LAS, the well-logging industry's text format: versions 1.2, 2.0 and 3.0 in, and 2.0 out."""

import re
import unicodedata
from itertools import chain, count
from pathlib import Path

import numpy as np
import xarray as xr

from ...core.history import HISTORY, add_note, warn_problem
from ...core.metadata import Array, Attrs, attr_lines, format_list, pluralize, variable_attrs
from ...core.units import FOOT, standard_unit, unit_factor
from ...errors import InputError
from ...sonic.curves import BOTTOM_DEPTH, UNCERTAIN_NAME
from ..files import history_comment, restore_comments
from ..input_file import InputFile
from ..table_files import decimals
from ..text.decoding import read_text
from ..text.headings import Heading
from ..text.missing import NULL, ends_inside_number
from .las_header import RANGE, Item, LasHeader, Section, find_runs, split_sections
from .las_rows import as_numbers, split_columns
from .log_table import Column, is_depth, to_log

_TEXT_ATTRS = ("source", "assumed", "notes", "problems", "credit")
_ROUNDING_M = 0.051  # a header may give its depths to one decimal
_STEP_ROUNDING = 0.1  # as a fraction of a step: 0.1524 m comes out as 0.15 or 0.16 in depths of two decimals
_COUNT_ROUNDING = 0.002  # the relative error in the number of rows that a STEP of four decimals implies
_MAX_MISPLACED_FRACTION = 0.05  # a splice or a typo misplaces a few rows; misread columns misplace about half
_MIN_EVEN_ROWS = 10  # this many equal steps do not come about by chance
_MAX_FIXED_DECIMALS = 15  # a curve that needs more is written with exponents
_CYRILLIC, _LATIN = "абвгдежзиклмнопрстуфхцчшщыэюя", "abvgdezziklmnoprstufhccssyeua"
_TRANSLITERATION = str.maketrans(f"{_CYRILLIC}{_CYRILLIC.upper()}μ·:", f"{_LATIN}{_LATIN.upper()}u. ")
_SLOWNESSES = {"vp": ("DTCO", "compressional slowness"), "vs": ("DTSM", "shear slowness")}


def recognises(file: InputFile) -> bool:
    """Recognise LAS by its ~Version section or, if that is lost, by another section at the start."""
    return bool(re.search(rb"(?im)^[ \t]*~V|\A\s*~(W|C|A\b|ASCII)", file.preview))


def read(file: InputFile) -> list[xr.Dataset]:
    """Read a log for each run in the file."""
    sections = split_sections(read_text(file.path).decode(errors="replace"))
    file.attrs["format"] = "LAS"
    if unread := [section.name for section in sections if section.kind == "unread"]:
        file.note("unread_sections", f"Sections that are not logs were left unread: {format_list(unread)}.")
    restore_comments(file.attrs, "\n".join(section.body for section in sections if section.kind == "other"), "^")
    logs = [_read_run(file.part(), header, data) for header, data in find_runs(file, sections)]
    if not logs and unread:
        raise InputError(f"{file.name} holds no log, only ~{', ~'.join(unread)}. Export that section as a table.")
    if not logs:
        raise InputError(f"{file.name} has no rows of data under ~A or ~Log_Data. Check that it is complete.")
    return logs if len(logs) == 1 else [log.assign_attrs(run=number) for number, log in enumerate(logs, 1)]


def _read_run(file: InputFile, header: LasHeader, data: Section) -> xr.Dataset:
    titles = [] if data.definition else data.title.split()[1:]  # ~A may name the columns too
    declared = header.curves or [Item(title) for title in titles]
    columns = split_columns(file, header, data, len(declared))
    if not columns:
        raise InputError(f"{file.name} has no whole row of data. Check WRAP and the list of curves against the rows.")
    if not header.curves and len(declared) != len(columns):
        raise InputError(f"{file.name} has no ~Curve section to name its columns. Copy or export the whole file.")
    uncertain_attrs: Attrs = {}
    if len(columns) != len(declared):
        declared, uncertain_attrs = _match_to_columns(file, declared, titles, len(columns))
        columns += [np.full(len(columns[0]), np.nan)] * (len(declared) - len(columns))
    curves = []
    for name, item, cells in zip(_distinct_names(declared), declared, columns, strict=True):
        values = as_numbers(file, name, cells, header["NULL"].number)
        curves.append(Column(name, values, variable_attrs(item.description or name, item.unit) | uncertain_attrs))

    at = _depth_curve(file, curves)
    (name, depth, _), unit = curves.pop(at), declared[at].unit
    # In a log that is indexed by time, STRT and STOP are not depths.
    range_is_depth = at == 0 or unit_factor(header["STRT"].unit, "m") is not None
    if not unit and unit_factor(declared[at].value, "m"):  # a space has slipped in after the dot
        unit = declared[at].value
    elif not unit and range_is_depth:
        unit = header["STRT"].unit
    keep, known = np.ones(len(depth), bool), np.isfinite(depth)
    if range_is_depth and known.any() and (metres := unit_factor(unit or "m", "m")):
        keep[known] = _check_depths(file, header, depth[known] * metres, unit)
        file.report_dropped(np.flatnonzero(~keep) + 1, "with a depth outside STRT to STOP", unit="row")
    if len(depth) > 1 and ends_inside_number(file, data.body.encode()):
        keep[-1] = False
        file.warn("cut_short", "dropped the last row, in which the file breaks off.")
    file.attrs |= header.attrs()
    curves = [curve._replace(values=curve.values[keep]) for curve in curves]
    return to_log(file, Heading(name, name, unit), depth[keep], curves)


def _match_to_columns(
    file: InputFile, declared: list[Item], titles: list[str], columns: int
) -> tuple[list[Item], Attrs]:
    """Fit the declared curves to more or fewer columns.

    Also return the attributes that mark their names as uncertain, which are empty if the ~A line confirms their order.
    """
    counts = f"it declares {pluralize(len(declared), 'curve')}, but has {pluralize(columns, 'column')}"
    titled = [curve for title in titles for curve in declared if curve.name.upper() == title.upper()]
    is_confirmed = len(titled) == len(titles) == columns
    if is_confirmed:
        declared = titled + [curve for curve in declared if curve not in titled]
    missing = format_list([curve.name for curve in declared[columns:]])
    outcome = f"{missing} is left empty" if missing else "the extra columns are named UNKNOWN"
    caveat = "" if is_confirmed else " Columns were named in order, so any of them may bear another's name."
    file.warn("column_count", f"{counts}: {outcome}.{caveat}")
    uncertain_attrs = {} if is_confirmed else {UNCERTAIN_NAME: "the file's columns do not match its list of curves"}
    return declared + [Item("UNKNOWN")] * (columns - len(declared)), uncertain_attrs


def _distinct_names(curves: list[Item]) -> list[str]:
    """Number the curves that share a name, as lasio does: RHOB:1 and RHOB:2."""
    names = [curve.name.replace("/", "_") or "UNKNOWN" for curve in curves]
    names = [BOTTOM_DEPTH if name == BOTTOM_DEPTH.upper() else name for name in names]  # from an export of intervals
    return [f"{name}:{names[: at + 1].count(name)}" if names.count(name) > 1 else name for at, name in enumerate(names)]


def _depth_curve(file: InputFile, curves: list[Column]) -> int:
    """Find the depth curve. It is the first, whatever its name, unless the log is indexed by time."""
    first = curves[0]
    numeric = [at for at, curve in enumerate(curves) if curve.values.dtype.kind == "f"]
    if 0 in numeric and unit_factor(first.attrs["units"], "m"):
        return 0
    if named := [at for at in numeric if is_depth(curves[at].name)]:
        return named[0]
    if 0 not in numeric or re.match(r"(?i)e?tim|date", first.name):
        raise InputError(f"{file.name} has no depths: it is indexed by {first.name}. Export the log on depth.")
    return 0


def _check_depths(file: InputFile, header: LasHeader, depth: Array, unit: str) -> Array:
    """Return a mask of the depths (in m) to keep. Report a stale header, and refuse depths that contradict it."""
    # m, allowed between the data's ends and STRT or STOP.
    tolerance = float(np.fmax(_ROUNDING_M, _STEP_ROUNDING * _median_step(depth)))
    top, bottom, step = _declared_range(file, header, depth, unit, tolerance)
    max_misplaced = max(1, _MAX_MISPLACED_FRACTION * len(depth))
    keep = (depth >= top - tolerance) & (depth <= bottom + tolerance)
    if _matching_ends(depth[[0, -1]], top, bottom, tolerance) < 2 or (~keep).sum() > max_misplaced:
        keep[:] = True
    depth = depth[keep]
    steps, median_step = np.diff(depth), _median_step(depth)
    reversals = min((steps > 0).sum(), (steps < 0).sum())
    found = f"{pluralize(len(depth), 'row')} from {depth.min():g} to {depth.max():g} m"

    if np.isfinite(top) and _matching_ends(depth, top, bottom, tolerance) < 2:
        mismatch = f"{found}, but STRT and STOP say {top:g} to {bottom:g} m"
        is_even = len(depth) >= _MIN_EVEN_ROWS and np.ptp(steps) < _STEP_ROUNDING * median_step
        has_same_step = abs(median_step - step) <= _STEP_ROUNDING * step
        is_mostly_inside = min(depth.max(), bottom) - max(depth.min(), top) >= np.ptp(depth) / 2 - tolerance
        if reversals > max_misplaced or not (is_even or has_same_step or is_mostly_inside):
            raise InputError(
                f"{file.name} reads as {mismatch}, so its columns cannot be trusted. "
                "Check WRAP, DLM and the list of curves against the rows; or correct STRT and STOP."
            )
        file.warn("depth_range_mismatch", f"it has {mismatch}. The header may be stale, or the file cut short.")
    elif step > 0:
        expected = np.ptp(depth) / step + 1
        if abs(expected - len(depth)) > 0.5 + _COUNT_ROUNDING * len(depth):
            file.warn("step_mismatch", f"it has {found}, but a STEP of {step:g} m would give {expected:,.0f}.")
    if reversals:
        file.warn("depth_order", f"depth runs backward at {pluralize(reversals, 'row')}; the rows are now in order.")
    return keep


def _declared_range(file: InputFile, header: LasHeader, depth: Array, unit: str, tolerance: float) -> Array:
    """Return the header's top, bottom and step in m, or NaN. If they fit only in another unit, use it and report that."""
    start, stop, step, null = (header[name].number for name in (*RANGE, "NULL"))
    if not np.isfinite(start + stop) or null in (start, stop) or start == stop == 0:
        start = stop = np.nan  # blanks, nulls and two zeros all mean that no range is given
    declared = np.array([*sorted((start, stop)), abs(step) if np.isfinite(step) and step != null else np.nan])
    curve_factor = unit_factor(unit, "m") or 1.0
    factors = (unit_factor(header["STRT"].unit, "m") or curve_factor, curve_factor, 1.0, FOOT)
    factor = max(
        factors, key=lambda factor: _matching_ends(depth, factor * declared[0], factor * declared[1], tolerance)
    )
    if factor != factors[0]:
        problem = f"STRT and STOP fit the depths only in another unit than their {header['STRT'].unit or unit!r}."
        advice = f"The depths were taken to be in {unit or 'm'!r}; check that they are."
        file.warn("header_unit_mismatch", f"{problem} {advice}")
    return factor * declared


def _median_step(depth: Array) -> float:
    return float(np.median(np.abs(np.diff(depth)))) if len(depth) > 1 else np.nan


def _matching_ends(depth: Array, top: float, bottom: float, tolerance: float) -> int:
    """Count the ends that are within ``tolerance`` of where the header says."""
    return int(abs(depth.min() - top) <= tolerance) + int(abs(depth.max() - bottom) <= tolerance)


def write(log: xr.Dataset, path: Path, final_path: Path) -> None:
    """Write LAS 2.0. Settings go in the parameter section, and the sources and history in the free text."""
    import lasio

    if "depth" in log.indexes and not log.indexes["depth"].is_monotonic_decreasing:
        log = log.sortby("depth")  # STRT and STOP must be the ends
    las, depth, attrs = lasio.LASFile(), log.depth.values.astype(float).round(4), dict(log.attrs)
    del las.version["DLM"]  # DLM is not part of LAS 2.0
    las.well["WELL"].value, las.well["NULL"].value = _to_ascii(attrs.get("name", "")), NULL
    las.append_curve("DEPT", depth, "M", "depth")
    curves = {str(name): curve for name, curve in log.items() if curve.dims == ("depth",)}
    if texts := [name for name, curve in curves.items() if curve.dtype.kind not in "fiub"]:
        problem = (
            f"{final_path.name} leaves out {format_list(texts)}: LAS 2.0 holds only numbers. CSV and NetCDF keep text."
        )
        warn_problem(attrs, "text_left_out", problem, "export")
    for name, curve in curves.items():
        if name in texts:
            continue
        mnemonic, unit = _mnemonic(name, las.keys()), str(curve.attrs.get("units", ""))
        if mnemonic != re.sub(r"\W+", "_", name).upper():
            add_note(attrs, "renamed_curve", f"{name} is called {mnemonic} in {final_path.name}.", "export")
        if _to_ascii(unit) != unit.replace("µ", "u"):  # ASCII would garble the unit, so use its standard spelling
            unit = standard_unit(unit) or unit
        unit = "" if unit == "1" else _to_ascii(unit).replace(" ", ".")
        las.append_curve(mnemonic, curve.values.astype(float), unit, _to_ascii(curve.attrs.get("long_name", "")))
    for velocity, (name, description) in _SLOWNESSES.items():
        factor = unit_factor(str(curves[velocity].attrs.get("units", "")), "ft/s") if velocity in curves else None
        if factor and name not in las.keys():  # noqa: SIM118
            las.append_curve(name, (1e6 / factor / log[velocity].where(log[velocity] > 0)).values, "US/F", description)
    for name, value in attrs.items():
        if name not in (*_TEXT_ATTRS, HISTORY):
            las.params.append(lasio.HeaderItem(_mnemonic(name, las.params.keys()), "", _to_ascii(value)))
    lines = [f"{kind}: {_to_ascii(line)}" for kind in _TEXT_ATTRS for line in attr_lines(attrs, kind)]
    las.other = "\n".join([*lines, history_comment(attrs)])
    steps = np.unique(np.diff(depth).round(4))
    step = float(steps[0]) if len(steps) == 1 else 0  # zero means irregular
    places = [decimals(curve.data) for curve in las.curves]
    formats = {at: f"%.{count}f" if count <= _MAX_FIXED_DECIMALS else "%.9e" for at, count in enumerate(places)}
    with path.open("w", encoding="ascii") as file:
        las.write(file, version=2.0, wrap=False, column_fmt=formats, STRT=depth[0], STOP=depth[-1], STEP=step)


def _mnemonic(name: object, taken: list[str]) -> str:
    """Make a name that LAS allows, and that is not yet taken.

    >>> _mnemonic("НГК", []), _mnemonic("gr", ["GR"])
    ('NGK', 'GR_2')
    """
    stem = re.sub(r"[^A-Za-z0-9_]+", "_", _to_ascii(name)).upper()
    stem = stem if stem.strip("_") else "CURVE"
    return next(choice for choice in chain([stem], (f"{stem}_{n}" for n in count(2))) if choice not in taken)


def _to_ascii(value: object) -> str:
    """Return one line of ASCII with no colon, which would end a field of the header."""
    text = unicodedata.normalize("NFKD", str(value).replace("°", "deg")).translate(_TRANSLITERATION)
    letters = (letter for letter in " ".join(text.split()) if not unicodedata.combining(letter))
    return "".join(letters).encode("ascii", "replace").decode()
