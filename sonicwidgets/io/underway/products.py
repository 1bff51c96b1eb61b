"""A reduced cruise as the daily files and tables of the EW9907 report."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import chain
from pathlib import Path

import numpy as np
import xarray as xr

from ...core.history import dump_history, messages
from ...core.metadata import Array, Data, attr_lines, format_list, one_dataset, pluralize
from ...cruise.instruments import find_gaps
from ...cruise.navigation.motion import track_velocity
from ...cruise.shots import fill_shots
from ...cruise.streams import longest, of_kind, streams_of
from ...cruise.variables import as_track
from ...errors import InputError, warn
from ..files import PathLike, atomic, check_output, history_comment
from ..table_files import csv_table
from .logger_files import SIMULATED_MARK
from .payloads import PAYLOADS
from .ts_files import status_records
from .writing_records import join_columns, positions, shot_records, timestamps, words

_RECORD_FIELDS = {payload.format: payload.fields.split() for payload in PAYLOADS}
# The fields of each product after the timestamp and the position, as its reader lists them.
_LAYOUTS = {product: _RECORD_FIELDS[f"Ewing {product}"][1:] for product in ("n.", "hb.n", "m.", "vt.n")}
# The messages to put in headers.
_NOTED_CODES = ("switched_off", "edit", "tare", "gps_fault", "meter_clock", "tie_drift")
_SMOOTHING_POINTS = 9  # the smoothed velocities in vt.n are means of this many points
# The manifest lists the files written before, with checksums. Only those may be replaced, as others may be originals.
_MANIFEST, _MANIFEST_VERSION = ".sonicwidgets-products.json", 1


def write_products(cruise: Data, folder: PathLike, logs: Data | None = None) -> list[Path]:
    r"""Write a reduced cruise as the EW9907 report's daily files, such as ``n.171``.

    ``n.`` is navigation, ``hb.n`` depth, ``vt.n`` gravity, and ``m.`` all of them with magnetics. Values have one
    decimal, and an empty one is ``NaN``, as are the drift and dc shift of a cruise with no tie. What was assumed
    heads each gravity file. Nothing is written if any file would replace an input, or a file from elsewhere.

    Parameters
    ----------
    cruise
        What `reduce_cruise` returned.
    folder
        Where to write; it is made if need be.
    logs
        What `read_underway` returned. If given, it adds ``interruptions.csv`` and, if there are shots, ``ts.n`` and
        the table of lines and missing shots, ``ts.n.status``.

    Returns
    -------
    list of pathlib.Path
        The files that were written.

    Examples
    --------
    A track with no depths or gravity, that runs over midnight into the second day of the year:

    >>> import sonicwidgets as sw
    >>> with open("track.csv", "w") as file:
    ...     print("time,lat,lon", "1999-01-01 23:59,32.5,134", "1999-01-02 00:00,32.501,134", sep="\n", file=file)
    >>> [path.name for path in sw.write_products(sw.reduce_cruise("track.csv"), "products")]
    ['n.001', 'n.002', 'm.001', 'm.002']
    """
    if isinstance(cruise, xr.DataTree) and len(cruise.leaves) == 1:  # a tree of several is probably the logs
        cruise = one_dataset(cruise)
    if not isinstance(cruise, xr.Dataset) or not {"time", "lat", "lon"} <= set(cruise.variables):
        raise InputError("These data are not a reduced cruise. Pass what reduce_cruise returns, and the logs as logs=.")
    cruise = as_track(cruise, "lat", "lon")
    files, inputs = dict(_track_files(cruise)), attr_lines(cruise.attrs, "source")
    if logs is not None:
        inputs += attr_lines(logs.attrs, "source")
        files["interruptions.csv"] = csv_table(find_gaps(logs)).encode()
        if (shots := longest(of_kind(streams_of(logs), "shots"))) is not None:
            files |= {name: shot_records(day) for name, day in _split_by_day(fill_shots(shots), "ts.n")}
            files["ts.n.status"] = status_records(shots)
    return _write_files(files, Path(folder).expanduser(), inputs)


def _track_files(cruise: xr.Dataset) -> Iterator[tuple[str, bytes]]:
    name = cruise.attrs.get("name", "This cruise")
    has_position = np.isfinite(cruise.lat.values + cruise.lon.values) & ~np.isnat(cruise.time.values)
    if not has_position.any():
        raise InputError(f"{name} has no positions, and every product needs them. Give the navigation logs too.")
    if not has_position.all():
        warn(f"{name}: the products leave out {pluralize((~has_position).sum(), 'record')} with no position or time.")
    track = _add_missing_fields(cruise).isel(time=has_position)
    products = {"n.": track, "hb.n": track.isel(time=np.isfinite(track["depth"].values)), "m.": track}
    if track.faa.count() or track.raw_gravity.count():
        if track["formula"].notnull().all():
            products["vt.n"] = track
        else:
            warn(f"{name}: vt.n is not written, because the formula of its anomaly is unknown. Choose a formula.")
    for product, rows in products.items():
        for file, day in _split_by_day(rows, product):
            yield file, _header(cruise, product) + _records(day, product)


def _add_missing_fields(cruise: xr.Dataset) -> xr.Dataset:
    """Add each field of the layouts that the cruise lacks, empty where it is unknown or was not applied."""
    track = cruise.copy()
    for prefix, points in (("raw_", 1), ("", _SMOOTHING_POINTS)):
        if f"{prefix}v_east" not in track:
            velocity = track_velocity(cruise[["lat", "lon"]], points)
            track[f"{prefix}v_east"], track[f"{prefix}v_north"] = velocity.v_east.variable, velocity.v_north.variable
    if "formula" in cruise.attrs:
        track["formula"] = "time", np.full(track.sizes["time"], cruise.attrs["formula"])
    absent = set(chain(*_LAYOUTS.values())) - set(map(str, track))
    if "corrections" in cruise.attrs:
        absent |= {"eotvos", "meter_drift", "dc_shift"} - set(cruise.attrs["corrections"].split())
    return track.assign({name: ("time", np.full(track.sizes["time"], np.nan)) for name in absent})


def _split_by_day(data: xr.Dataset, product: str) -> Iterator[tuple[str, xr.Dataset]]:
    """Yield each UTC day's file name and records."""
    dates = (data.time.values + np.timedelta64(500, "us")).astype("M8[D]")  # timestamps are rounded to the millisecond
    days = np.unique(dates)
    numbers = (days - days.astype("M8[Y]")).astype(int) + 1
    if len(set(numbers)) < len(days) or (days < np.datetime64("1960")).any() or (days >= np.datetime64("2060")).any():
        raise InputError(
            f"Daily files hold one year's days, between 1960 and 2059, but these records run from {days[0]} to "
            f"{days[-1]}. Select a part, or export a table."
        )
    for day, number in zip(days, numbers, strict=True):
        yield f"{product}{number:03d}", data.isel(time=dates == day)


def _header(cruise: xr.Dataset, product: str) -> bytes:
    """Write comment lines for what the layouts have no field for."""
    lines = [SIMULATED_MARK.decode()] if cruise.attrs.get("simulated") else []
    if "faa" in _LAYOUTS[product]:
        lines += [f"# assumed: {message.text}" for message in messages(cruise.attrs, "assumption")]
        lines += [f"# note: {message.text}" for message in messages(cruise.attrs) if message.code in _NOTED_CODES]
        if cruise.attrs.get("keep_turns"):
            lines.append("# note: The anomaly is kept in turns, where it is a few mGal off.")
        if dump_history(cruise.attrs):
            lines.append(f"# {history_comment(cruise.attrs)}")
    return "".join(f"{line}\n" for line in lines).encode()


def _records(day: xr.Dataset, product: str) -> bytes:
    parts = timestamps(day.time.values)
    if product == "hb.n":  # the report's template has a colon before the milliseconds
        parts[-1] = np.where(parts[-1] == ord("."), np.uint8(ord(":")), parts[-1])
    parts += positions(day.lat.values, day.lon.values, pad=False)
    for name in _LAYOUTS[product]:
        parts += [b" ", words(np.array(_format_field(name, day[name].values)))]
    return join_columns(parts)


def _format_field(name: str, values: Array) -> list[str]:
    if name == "nav_source":
        return [_receiver_word(value) for value in values.tolist()]
    format_spec = ".0f" if name == "formula" else "z.1f"
    known = np.isfinite(values).tolist()
    return [format(value, format_spec) if ok else "NaN" for value, ok in zip(values.tolist(), known, strict=True)]


def _receiver_word(name: object) -> str:
    """Write a receiver's name as one word that starts with a letter, so that it is not read as a number.

    >>> _receiver_word("gp1"), _receiver_word("2 aft"), _receiver_word("")
    ('gp1', 'nav_2_aft', 'NaN')
    """
    if not isinstance(name, str) or not name.strip():
        return "NaN"
    word = "_".join(name.split())
    return word if re.match("[A-Za-z]", word) else f"nav_{word}"


def _write_files(files: dict[str, bytes], folder: Path, inputs: list[str]) -> list[Path]:
    """Write all the files in full before any takes its name."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made a folder ({error.strerror}). Choose another place.") from None
    written: dict[str, str] = {}
    with suppress(OSError, ValueError, KeyError, TypeError):  # with no manifest, every file is taken for an original
        written = dict(json.loads((folder / _MANIFEST).read_bytes())["files"])
    paths = [check_output(folder / name, inputs) for name in files]
    # In either letter case, since a tape's N.171 and our n.171 would be read as one stream.
    present = [path for path in sorted(folder.iterdir()) if path.name.lower() in files]
    if not_ours := [path.name for path in present if written.get(path.name) != _checksum(path.read_bytes())]:
        raise InputError(
            f"{folder} already holds {format_list(not_ours, 3)}, which sonicwidgets did not write, or which were "
            "changed afterwards. Such files are never overwritten. Choose another folder."
        )
    earlier = {name: checksum for name, checksum in written.items() if name not in files and (folder / name).exists()}
    checksums = earlier | {name: _checksum(text) for name, text in files.items()}
    manifest = json.dumps({"version": _MANIFEST_VERSION, "files": checksums}, indent=1).encode()
    with ExitStack() as stack:
        for name, text in (files | {_MANIFEST: manifest}).items():
            stack.enter_context(atomic(folder / name)).write_bytes(text)
    if earlier:
        warn(f"{folder} still holds {format_list(list(earlier), 3)} from an earlier reduction.")
    return paths


def _checksum(text: bytes) -> str:
    return hashlib.sha256(text).hexdigest()
