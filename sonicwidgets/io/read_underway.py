"""Opening a ship's logs, whatever their format."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from ..cruise.navigation.receivers import is_tailbuoy
from ..cruise.series import suspect_times
from ..cruise.streams import Underway
from ..errors import InputError
from ..metadata import Attrs, counted, inherited, listed, remark, report
from .files import Paths, as_paths, files_in
from .formats import UNDERWAY, identify, names_of
from .looks_like import looks_like
from .sample import Options
from .underway.mgd77_common import HEADER_ENDINGS
from .underway.tape import as_cruise, is_document, is_tape_name, usual_name

# Where two streams share the start of a name, as vc.r and vc.n do, these kinds leave the short name to the other.
_LESSER_KINDS = ("text", "shot status", "filtered gravity")


def read_underway(path: Paths, *, dayfirst: bool | None = None) -> Underway:
    """Read navigation, gravity, depths or shots. A file is known by its content, not its name.

    Parameters
    ----------
    path
        A file, a folder, or a list of files.
    dayfirst
        True if 03/04/2005 is in April, False if it is in March. Only for a table whose own dates do not settle that.

    Returns
    -------
    xarray.Dataset or xarray.DataTree
        One stream, in one file or in daily files, gives a Dataset on UTC ``time``. It has what the files hold, such
        as ``lat`` and ``lon`` in degrees, ``depth`` in m, ``faa`` and ``eotvos`` in mGal, or a gravimeter's ``counts``.
        A folder with several gives a tree of them, as in ``cruise["gp1"]``. What was dropped is in
        ``attrs["problems"]``, by line number.

    Examples
    --------
    A sounding of 4,200 m, on day 32 of 1999:

    >>> import sonicwidgets as sw
    >>> with open("hb.n032", "w") as file:
    ...     print("99+032:12:00:00.000 N 32 30.0000 W 134 15.0000 4200.0", file=file)
    >>> sounding = sw.read_underway("hb.n032").isel(time=0)
    >>> str(sounding.time.values)[:16], float(sounding.lat), float(sounding.lon), float(sounding["depth"])
    ('1999-02-01T12:00', 32.5, -134.25, 4200.0)
    """
    named, passed = as_paths(path), Attrs()
    files = files_in(named, deep=True)
    files = [file for file in files if file.suffix.lower() not in HEADER_ENDINGS] or files  # read with their data
    documents = {file for file in files if file not in named and is_document(file, named)}
    if len(documents) == len(files):  # so the folder's name meant something else
        documents = set()

    def attempt(file: Path) -> list[xr.Dataset] | InputError | None:
        try:
            format_ = identify(file)
            if format_ and format_.holds == UNDERWAY:
                return [_with_source(stream, file) for stream in format_.read(file, Options(dayfirst=dayfirst))]
        except InputError as error:
            return error
        if file in named:
            kind = looks_like(file)  # first, since an overlong line is the better thing to be told of
            if format_:
                kind = f"{format_.holds} ({format_.name})"
            return InputError(
                f"{file.name} is not a ship's log; it looks like {kind}. Give one of: {names_of(UNDERWAY)}."
            )
        return None

    results = {file: None if file in documents else attempt(file) for file in files}
    days = [(file, day) for file, result in results.items() if isinstance(result, list) for day in result]
    for file, result in results.items():
        if isinstance(result, InputError):
            if file in named or not days:
                raise result
            report(passed, f"Left out: {result}")
    if not days:
        raise InputError(f"There are no ship's logs in {listed(named) or 'the list'}. Name the folder that holds them.")
    if others := [file.name for file, result in results.items() if result is None]:
        remark(passed, "notes", f"Passed over, not being ship's logs: {listed(others)}.")
    place = named[0].resolve()
    place = place.parent if len(named) > 1 or (place.is_dir() and place.name.lower() in ("raw", "data")) else place
    streams = {}
    for name, members in _grouped(days).items():
        stream = streams[name] = _joined(members, name)
        stream.attrs = {"name": place.name, **stream.attrs, "stream": name}
        stream.attrs |= inherited([stream.attrs, passed])
    return as_cruise(dict(sorted(streams.items())))


def _with_source(stream: xr.Dataset, file: Path) -> xr.Dataset:
    return stream.assign_attrs({"simulated": False, "kind": "table", **stream.attrs, "source": str(file.resolve())})


def _grouped(days: list[tuple[Path, xr.Dataset]]) -> dict[str, list[xr.Dataset]]:
    """Files by stream: those of one layout that share a name but for the day, or that follow on from each other."""
    groups: dict[tuple[str, str, str], list[xr.Dataset]] = {}
    for file, day in sorted(days, key=lambda item: _span([item[1]])):
        name = usual_name(file.name).removesuffix(".gz")
        stem = re.sub(r"[-_.]?\d{4}-?\d\d-?\d\d|(?<!\d)\d{3}(?=$|\.[a-z]+$)", "", name)
        groups.setdefault((stem, day.attrs["format"], day.attrs.get("survey", "")), []).append(day)
    surveys = {survey for _, _, survey in groups if survey}
    streams: dict[str, list[xr.Dataset]] = {}
    for (stem, _, survey), members in sorted(
        groups.items(), key=lambda item: item[1][0].attrs["kind"] in _LESSER_KINDS
    ):
        if survey and (len(surveys) > 1 or not stem.split(".")[0]):
            stem = re.sub(r"[./]", "_", survey)
        short, kind = stem.split(".")[0], members[0].attrs["kind"]
        earlier = (
            stream
            for name, stream in streams.items()
            if _layout(stream[0]) == _layout(members[0])
            and _span(stream)[1] < _span(members)[0]
            and not _are_two_instruments(name, short)
            and is_tailbuoy(name, stream[0]) == is_tailbuoy(short, members[0])
        )
        if kind != "text" and (stream := next(earlier, None)):
            stream += members
            continue
        taken = {*streams, "", "time"}
        if kind == "shot status":
            taken.add("ts")  # the shots' name, even if they are absent
        names = (short, stem.strip("."), f"{stem} {len(streams)}")
        streams[next(name for name in names if name not in taken)] = members
    return streams


def _are_two_instruments(one: str, other: str) -> bool:
    return is_tape_name(one) and is_tape_name(other) and one.split(".")[0] != other.split(".")[0]


def _layout(day: xr.Dataset) -> tuple:
    return day.attrs["format"], day.attrs.get("receiver"), day.attrs.get("name"), list(day.data_vars)


def _span(days: list[xr.Dataset]) -> tuple[np.datetime64, np.datetime64]:
    return np.nanmin(days[0].time.values), max(np.nanmax(day.time.values) for day in days)


def _joined(days: list[xr.Dataset], name: str) -> xr.Dataset:
    stream = days[0] if len(days) == 1 else xr.concat(days, "time", data_vars="all", join="outer")
    stream.attrs = days[0].attrs | inherited(day.attrs for day in days)
    time = stream.time.values
    if (time[1:] > time[:-1]).all():
        return stream
    if stream.attrs["kind"] not in ("table", "shot status"):
        first = np.unique(time, return_index=True)[1]
        if len(first) < len(time):
            report(stream.attrs, f"{name}: dropped {counted(len(time) - len(first), 'record')} that two files share.")
        return stream.isel(time=first)
    known = time[~np.isnat(time)]
    repeats, backward = len(known) - len(np.unique(known)), int((known[1:] < known[:-1]).sum())
    if repeats or backward:
        report(
            stream.attrs,
            f"{name}: {counted(repeats, 'repeated stamp')} and {counted(backward, 'step')} back in time "
            f"(row {listed(np.flatnonzero(suspect_times(time)) + 1)}). All rows are kept in the file's order; "
            "speed and Eötvös are not computed there.",
        )
    return stream
