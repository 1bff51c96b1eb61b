"""LAS, the well-logging industry's text format: versions 1.2, 2.0 and 3.0 in, and 2.0 out."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import chain, count
from pathlib import Path

import numpy as np
import xarray as xr

from ...core.history import HISTORY, add_note, warn_problem
from ...core.metadata import Attrs, attr_lines, format_list, pluralize, variable_attrs
from ...core.units import standard_unit, unit_factor
from ...errors import InputError
from ...sonic.curves import BOTTOM_DEPTH, UNCERTAIN_NAME
from ..csv_file import decimals
from ..limits import LONGEST_NOTE
from ..reporting import history_comment, restore_comments
from ..sample import Options, Sample
from ..text.decoding import read_text
from ..text.headings import Heading
from ..text.missing import NULL, ends_inside_number
from . import las_rows
from .las_depths import checked_rows
from .las_header import Item, Kind, Section, curve_item, item, sections
from .log_table import Column, is_depth, to_log

_PROSE = ("source", "assumed", "notes", "problems", "credit")
_RANGE = ("STRT", "STOP", "STEP")
_CYRILLIC, _ROMAN = "абвгдежзиклмнопрстуфхцчшщыэюя", "abvgdezziklmnoprstufhccssyeua"
_LATIN = str.maketrans(f"{_CYRILLIC}{_CYRILLIC.upper()}μ·:", f"{_ROMAN}{_ROMAN.upper()}u. ")
_SLOWNESSES = {"vp": ("DTCO", "compressional slowness"), "vs": ("DTSM", "shear slowness")}


@dataclass
class _Header:
    """What has been declared by the time that a run's data begin."""

    version: dict[str, Item] = field(default_factory=dict)
    well: dict[str, Item] = field(default_factory=dict)
    parameters: dict[str, Item] = field(default_factory=dict)
    curves: list[Item] = field(default_factory=list)

    def setting(self, name: str) -> str:
        return self.version.get(name, Item(name)).value.upper()


def recognises(sample: Sample) -> bool:
    """Recognise LAS by its ~Version section or, if that is lost, by another section at the start."""
    return bool(re.search(rb"(?im)^[ \t]*~V|\A\s*~(W|C|A\b|ASCII)", sample.text))


def read(path: Path, options: Options) -> list[xr.Dataset]:
    """Read a log for each run in the file."""
    text = read_text(path).decode(errors="replace")
    parts = sections(text)
    attrs: Attrs = {"format": "LAS"}
    if unread := [part.name for part in parts if part.kind == Kind.NOT_A_LOG]:
        add_note(attrs, "unread_sections", f"Sections that are not logs were left unread: {format_list(unread)}.")
    restore_comments(attrs, "\n".join(part.body for part in parts if part.kind == Kind.OTHER), "^")
    runs = _runs(path, parts, attrs)
    if not runs and unread:
        raise InputError(f"{path.name} holds no log, only ~{', ~'.join(unread)}. Export that section as a table.")
    if not runs:
        raise InputError(f"{path.name} has no rows of data under ~A or ~Log_Data. Check that it is complete.")
    logs = [_log(path, header, data, dict(attrs)) for header, data in runs]
    return logs if len(logs) == 1 else [log.assign_attrs(run=number) for number, log in enumerate(logs, 1)]


def _runs(path: Path, parts: list[Section], attrs: Attrs) -> list[tuple[_Header, Section]]:
    """Pair each data section with the header as it stood there."""
    header, runs = _Header(), []
    definitions: dict[str, list[Item]] = {}
    for part in parts:
        if part.kind == Kind.VERSION:
            header.version = _by_name(path, part, attrs)
        elif part.kind == Kind.WELL:
            header.well = _by_name(path, part, attrs)
            if header.setting("VERS").startswith("1"):  # LAS 1.2 puts the well's facts after the colon
                for name, fact in header.well.items():
                    if name not in (*_RANGE, "NULL") and fact.description:
                        header.well[name] = fact._replace(value=fact.description)
        elif part.kind == Kind.PARAMETERS:
            header.parameters = header.parameters | _by_name(path, part, attrs)
        elif part.kind == Kind.CURVES:
            header.curves = definitions[part.name] = [curve_item(line) for line in part.lines()]
        elif part.kind == Kind.DATA and re.search(r"(?m)^[ \t]*[^#\s]", part.body):
            runs.append((replace(header, curves=definitions.get(part.definition, header.curves)), part))
            # The header's range is the first run's. Later ones keep only its unit.
            header.well = {
                name: fact._replace(value="") if name in _RANGE else fact for name, fact in header.well.items()
            }
    if runs:  # some writers put these after the data
        last = runs[-1][0]
        last.parameters, last.curves = header.parameters, last.curves or header.curves
        last.well = last.well or header.well
    return runs


def _by_name(path: Path, section: Section, attrs: Attrs) -> dict[str, Item]:
    items: dict[str, Item] = {}
    for line in section.lines():
        if (found := item(line)) and found.name:
            items.setdefault(found.name.upper(), found)
        else:
            add_note(attrs, "file_header", f"In the header of {path.name}: {line[:LONGEST_NOTE]}")
    return items


def _log(path: Path, header: _Header, data: Section, attrs: Attrs) -> xr.Dataset:
    titles = [] if data.definition else data.title.split()[1:]  # ~A may name the columns too
    declared = header.curves or [Item(title) for title in titles]
    wrapped = header.setting("WRAP").startswith("Y")
    columns = las_rows.columns(path, data, len(declared), header.setting("DLM"), wrapped, attrs)
    if not columns:
        raise InputError(f"{path.name} has no whole row of data. Check WRAP and the list of curves against the rows.")
    if not header.curves and len(declared) != len(columns):
        raise InputError(f"{path.name} has no ~Curve section to name its columns. Copy or export the whole file.")
    is_confirmed = True
    if len(columns) != len(declared):
        declared, is_confirmed = _matched_to_columns(path, declared, titles, len(columns), attrs)
        columns += [np.full(len(columns[0]), np.nan)] * (len(declared) - len(columns))

    null, names = header.well.get("NULL", Item("NULL")).number, _distinct_names(declared)
    curves = [
        Column(
            name,
            las_rows.as_numbers(path, name, cells, null, attrs),
            variable_attrs(curve.description or name, curve.unit),
        )
        for name, curve, cells in zip(names, declared, columns, strict=True)
    ]
    at = _index(path, curves)
    start, depth, unit = header.well.get("STRT", Item("STRT")), curves.pop(at).values, declared[at].unit
    describes_depth = at == 0 or unit_factor(start.unit, "m") is not None
    if not unit and unit_factor(declared[at].value, "m"):  # a space has slipped in after the dot
        unit = declared[at].value
    elif not unit and describes_depth:
        unit = start.unit
    keep = np.ones(len(depth), bool)
    if describes_depth and (not unit or unit_factor(unit, "m")):
        keep = checked_rows(path, depth, unit, header.well, attrs)
    if len(depth) > 1 and ends_inside_number(data.body.encode(), path, attrs):
        keep[-1] = False
        warn_problem(attrs, "cut_short", f"{path.name}: dropped the last row, in which the file breaks off.")
    curves = [curve._replace(values=curve.values[keep]) for curve in curves]
    log = to_log(path, Heading(names[at], names[at], unit), depth[keep], curves, attrs | _facts(header))
    if not is_confirmed:
        for curve in log.values():
            curve.attrs[UNCERTAIN_NAME] = "the file's columns do not match its list of curves"
    return log


def _matched_to_columns(
    path: Path, declared: list[Item], titles: list[str], columns: int, attrs: Attrs
) -> tuple[list[Item], bool]:
    """Fit the declared curves to more or fewer columns, and say whether the ~A titles confirm their order."""
    counts = f"{path.name} declares {pluralize(len(declared), 'curve')}, but has {pluralize(columns, 'column')}"
    titled = [curve for title in titles for curve in declared if curve.name.upper() == title.upper()]
    is_confirmed = len(titled) == len(titles) == columns
    if is_confirmed:
        declared = titled + [curve for curve in declared if curve not in titled]
    missing = format_list([curve.name for curve in declared[columns:]])
    outcome = f"{missing} is left empty" if missing else "the last are named UNKNOWN"
    caveat = "" if is_confirmed else " Columns were named in order, so any of them may bear another's name."
    warn_problem(attrs, "column_count", f"{counts}: {outcome}.{caveat}")
    return declared + [Item("UNKNOWN")] * (columns - len(declared)), is_confirmed


def _distinct_names(curves: list[Item]) -> list[str]:
    """Number the curves that share a name, as lasio does: RHOB:1 and RHOB:2."""
    names = [curve.name.replace("/", "_") or "UNKNOWN" for curve in curves]
    names = [BOTTOM_DEPTH if name == BOTTOM_DEPTH.upper() else name for name in names]  # from an export of intervals
    totals, distinct = Counter(names), []
    seen: Counter[str] = Counter()
    for name in names:
        seen[name] += 1
        distinct.append(f"{name}:{seen[name]}" if totals[name] > 1 else name)
    return distinct


def _index(path: Path, curves: list[Column]) -> int:
    """Find the depth curve. It is the first, whatever its name, unless the log is indexed by time."""
    first = curves[0]
    numeric = [at for at, curve in enumerate(curves) if curve.values.dtype.kind == "f"]
    if 0 in numeric and unit_factor(first.attrs["units"], "m"):
        return 0
    if named := [at for at in numeric if is_depth(curves[at].name)]:
        return named[0]
    if 0 not in numeric or re.match(r"(?i)e?tim|date", first.name):
        raise InputError(f"{path.name} has no depths: its rows go by {first.name}. Export the log on depth.")
    return 0


def _facts(header: _Header) -> Attrs:
    facts: Attrs = {}
    for name, fact in (header.well | header.parameters).items():
        is_number = np.isfinite(fact.number) and name not in ("API", "UWI")  # those two are the well's identity
        if is_number and re.fullmatch(r"[-+]?\d{1,15}", fact.value):
            facts[f"las_{name.lower()}"] = int(fact.value)
        elif fact.value:
            facts[f"las_{name.lower()}"] = fact.number if is_number else fact.value
    hole = header.well.get("WELL", Item("WELL")).value
    return facts | {"hole": hole, "simulated": str(facts.get("las_simulated")).lower() == "true"}


def write(log: xr.Dataset, path: Path, final: Path) -> None:
    """Write LAS 2.0. Settings go in the parameter section, and the sources and history in the free text."""
    import lasio

    if "depth" in log.indexes and not log.indexes["depth"].is_monotonic_decreasing:
        log = log.sortby("depth")  # STRT and STOP must be the ends
    las, depth, attrs = lasio.LASFile(), log.depth.values.astype(float).round(4), dict(log.attrs)
    del las.version["DLM"]  # which came with LAS 3
    las.well["WELL"].value, las.well["NULL"].value = _plain(attrs.get("name", "")), NULL
    las.append_curve("DEPT", depth, "M", "depth")
    curves = {str(name): curve for name, curve in log.items() if curve.dims == ("depth",)}
    if texts := [name for name, curve in curves.items() if curve.dtype.kind not in "fiub"]:
        problem = f"{final.name} leaves out {format_list(texts)}: LAS 2.0 holds only numbers. CSV and NetCDF keep text."
        warn_problem(attrs, "text_left_out", problem, "export")
    for name, curve in curves.items():
        if name in texts:
            continue
        mnemonic, unit = _mnemonic(name, las.keys()), str(curve.attrs.get("units", ""))
        if mnemonic != re.sub(r"\W+", "_", name).upper():
            add_note(attrs, "renamed_curve", f"{name} is called {mnemonic} in {final.name}.", "export")
        unit = unit if _plain(unit) == unit.replace("µ", "u") else standard_unit(unit) or unit
        unit = "" if unit == "1" else _plain(unit).replace(" ", ".")
        las.append_curve(mnemonic, curve.values.astype(float), unit, _plain(curve.attrs.get("long_name", "")))
    for velocity, (name, description) in _SLOWNESSES.items():
        size = unit_factor(str(curves[velocity].attrs.get("units", "")), "ft/s") if velocity in curves else None
        if size and name not in las.keys():  # noqa: SIM118
            las.append_curve(name, (1e6 / size / log[velocity].where(log[velocity] > 0)).values, "US/F", description)
    for name, value in attrs.items():
        if name not in (*_PROSE, HISTORY):
            las.params.append(lasio.HeaderItem(_mnemonic(name, las.params.keys()), "", _plain(value)))
    prose = [f"{kind}: {_plain(line)}" for kind in _PROSE for line in attr_lines(attrs, kind)]
    las.other = "\n".join([*prose, history_comment(attrs)])
    steps = np.unique(np.diff(depth).round(4))
    step = float(steps[0]) if len(steps) == 1 else 0  # zero means irregular
    formats = {at: f"%.{decimals(curve.data)}f" for at, curve in enumerate(las.curves)}
    with path.open("w", encoding="ascii") as file:
        las.write(file, version=2.0, wrap=False, column_fmt=formats, STRT=depth[0], STOP=depth[-1], STEP=step)


def _mnemonic(name: object, taken: list[str]) -> str:
    """Make a name that LAS allows, and that is not yet taken.

    >>> _mnemonic("НГК", []), _mnemonic("gr", ["GR"])
    ('NGK', 'GR_2')
    """
    stem = re.sub(r"[^A-Za-z0-9_]+", "_", _plain(name)).upper()
    stem = stem if stem.strip("_") else "CURVE"
    return next(choice for choice in chain([stem], (f"{stem}_{n}" for n in count(2))) if choice not in taken)


def _plain(value: object) -> str:
    """Return one line of ASCII with no colon, which would end a field of the header."""
    text = unicodedata.normalize("NFKD", str(value).replace("°", "deg")).translate(_LATIN)
    letters = (letter for letter in " ".join(text.split()) if not unicodedata.combining(letter))
    return "".join(letters).encode("ascii", "replace").decode()
