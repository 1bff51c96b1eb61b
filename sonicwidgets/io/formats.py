"""Every format that is read or written, and detecting which one a file is in. To add one, give it a row here."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from ..core.history import add_note, warn_problem
from ..core.metadata import Attrs, format_list
from ..errors import InputError, warn
from . import netcdf
from .files import NETCDF_SIGNATURES, ZIP_SIGNATURE
from .input_file import InputFile, Options
from .logs import las, log_table
from .table_files import write_csv
from .text.decoding import check_start
from .underway import gpx, logger_files, mgd77, mgd77t_writer, r2r, track_table, ts_files
from .waveforms import dlis, grimsel, ldeo, waf

WAVEFORMS, LOGS, UNDERWAY = "waveforms", "logs", "underway"
_KINDS = {WAVEFORMS: "a waveform file", LOGS: "a table of well logs", UNDERWAY: "a ship's log"}

# The arguments are the result, the temporary path to write, and the file's final path.
Writer = Callable[[xr.Dataset, Path, Path], None]

_SIGNATURES = {
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF....WEBP": "an image",
    rb"%!PS": "a PostScript drawing",
    rb"\{\\rtf": "a word processor's document",
    rb"BZh[1-9]1AY|\xfd7zXZ|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|\x1f\x9d\x90|.{257}ustar": "an archive, to be unpacked first",
    rb"SQLite format 3": "an SQLite database",
    rb"MATLAB \d": "a MATLAB file",
    rb"\x93NUMPY": "a NumPy array",
    rb"PAR1": "a Parquet table",
    rb"\x7fELF": "a program",
    # A SEG-Y header is 40 cards of 80 characters, each starting with C, in EBCDIC or ASCII.
    rb"(\xc3[\x40\xf0-\xf9].{78}){3}|(C[ \d][^\n]{78}){3}": "SEG-Y seismic data",
}
_TEXT_SIGNATURES = {
    rb"\s*<\?xml.*<kml|\s*<kml": "a KML map",
    rb"\s*<(\?xml|!--|[A-Za-z][\w:]*[\s>])": "an XML document",
    rb'\s*(\{\s*["}]|\[\s*[\[{"]|\[\s*-?[\d.]+\s*,)': "JSON",
}


class Format(NamedTuple):
    """A file format. Its reader returns a list: of `Recording` for waveforms, and of Datasets for other data."""

    name: str
    holds: str  # WAVEFORMS, LOGS or UNDERWAY
    recognises: Callable[[InputFile], bool]
    read: Callable[[InputFile], list[Any]]
    ending: str = ""  # the file extension that selects ``write``
    write: Writer | None = None
    options: tuple[str, ...] = ()  # the fields of `Options` that the reader uses


GRIMSEL = Format("Grimsel .tfd", WAVEFORMS, grimsel.recognises, grimsel.read, options=("dt",))
LDEO_TEXT = Format("LDEO text", WAVEFORMS, ldeo.is_text, ldeo.read_text_rows, options=("receivers", "dt"))
_ANY_TABLE = Format("table of logs", LOGS, log_table.recognises, log_table.read, ".csv", write_csv)
# The first format that recognises a file is used, so the strict tests come before the loose ones.
FORMATS = [
    GRIMSEL,
    Format("LDEO binary", WAVEFORMS, ldeo.is_binary, ldeo.read_binary, options=("partial", "extra_column")),
    Format("MGD77+", UNDERWAY, mgd77.is_netcdf, mgd77.read_netcdf),
    Format("NetCDF cruise", UNDERWAY, partial(netcdf.has_axis, "time"), netcdf.read, ".nc", netcdf.write),
    Format("NetCDF log", LOGS, partial(netcdf.has_axis, "depth"), netcdf.read, ".nc", netcdf.write),
    Format("DLIS", WAVEFORMS, dlis.recognises, dlis.read, options=("receivers", "dt", "channel")),
    Format("LAS", LOGS, las.recognises, las.read, ".las", las.write),
    Format("GPX", UNDERWAY, gpx.recognises, gpx.read),
    Format("MGD77", UNDERWAY, mgd77.is_legacy, mgd77.read_legacy),
    Format("MGD77T", UNDERWAY, mgd77.is_mgd77t, mgd77.read_mgd77t, ".m77t", mgd77t_writer.write),
    Format("GeoCSV", UNDERWAY, r2r.is_geocsv, r2r.read_geocsv),
    Format("R2R navigation", UNDERWAY, r2r.is_r2rnav, r2r.read_r2rnav),
    Format("shot status", UNDERWAY, ts_files.recognises, ts_files.read),
    Format("stamped records", UNDERWAY, logger_files.recognises, logger_files.read),
    Format("table of a track", UNDERWAY, track_table.recognises, track_table.read, ".csv", write_csv, ("dayfirst",)),
    Format("stamped text", UNDERWAY, logger_files.has_timestamps, logger_files.read),
    Format("WellCAD .waf", WAVEFORMS, waf.recognises, waf.read),
    LDEO_TEXT,
    _ANY_TABLE,
]
# A file that no strict test recognises is identified by its extension, so that its reader can say what is wrong.
_BY_ENDING = {".bin": "LDEO binary", ".waf": "WellCAD .waf", ".dlis": "DLIS"}


def identify(path: Path) -> Format | None:
    """Find a file's format from its content."""
    return _format_of(InputFile(path))


def _format_of(file: InputFile) -> Format | None:
    found = next((format_ for format_ in FORMATS if format_.recognises(file)), None)
    if found is not None and found is not _ANY_TABLE:
        return found
    if _unsupported_kind(file):
        return None
    return next((format_ for format_ in FORMATS if format_.name == _BY_ENDING.get(file.suffix)), found)


def is_text_twin(path: Path, format_: Format) -> bool:
    """Test whether this is LDEO's text copy of a binary file beside it."""
    return format_ is LDEO_TEXT and path.with_suffix(".bin").exists()


def holds(path: Path) -> str | None:
    """Report whether a file holds `WAVEFORMS`, `LOGS` or `UNDERWAY` data."""
    return format_.holds if (format_ := identify(path)) else None


def read_files(
    named: list[Path], paths: list[Path], kind: str, options: Options
) -> tuple[list[tuple[Path, Any]], Attrs]:
    """Read the files among ``paths`` that hold one kind of data. ``named`` are the files and folders that the user gave.

    Returns each result with its file, and the messages about the other files. One bad file does not refuse the rest,
    but a ``named`` file that does not exist is an error, as is finding nothing to read.
    """
    results: list[tuple[Path, Any]] = []
    failures, others, used = [], [], set[str]()
    for path in paths:
        try:
            file = InputFile(path, options)
            format_ = _format_of(file)
            if format_ and format_.holds == kind:
                used.update(format_.options)
                if path in named or not is_text_twin(path, format_):
                    results += [(path, result) for result in format_.read(file)]
            elif path in named:
                raise _wrong_kind_error(path, format_, kind)
            else:
                others.append(path.name)
        except InputError as error:
            if not path.exists():
                raise
            failures.append(error)
    if not results:
        nothing = f"No file in {format_list(named) or 'the list'} is {_KINDS[kind]}. Check the path."
        raise failures[0] if failures else InputError(nothing)
    skipped: Attrs = {}
    for failure in failures:
        warn_problem(skipped, "skipped_file", f"Skipped: {failure}")
    if others:
        note = f"Skipped files that were not recognised as {_KINDS[kind]}: {format_list(others)}."
        add_note(skipped, "other_files", note)
    if unused := [name for name in options.given() if name not in used]:
        warn(f"{' and '.join(unused)} had no effect: the format of {results[0][0].name} does not need it.")
    return results, skipped


def _wrong_kind_error(path: Path, format_: Format | None, kind: str) -> InputError:
    what = describe_content(path)  # called even if the format is known, to report an overlong line
    if format_:
        what = f"{format_.holds} ({format_.name})"
    names = ", ".join(format_.name for format_ in FORMATS if format_.holds == kind)
    return InputError(f"{path.name} is not {_KINDS[kind]}; it looks like {what}. Give one of: {names}.")


def _unsupported_kind(file: InputFile) -> str | None:
    """Name a file's kind, if its first bytes show a well-known one that is not read."""
    for signatures, start in ((_SIGNATURES, file.start), (_TEXT_SIGNATURES, file.preview)):
        for pattern, kind in signatures.items():
            if re.match(pattern, start, re.DOTALL):
                return kind
    return None


def describe_content(path: Path) -> str:
    """Describe a file, to follow "it looks like". An overlong line raises an `InputError` that names the limit."""
    file = InputFile(path)
    if kind := _unsupported_kind(file):
        return kind
    if file.start.startswith(NETCDF_SIGNATURES):
        return "a NetCDF or HDF5 file with no axis of time or depth, such as a grid"
    if file.start.startswith(ZIP_SIGNATURE):
        return "a workbook with no table that has a row of names"
    if not file.preview:
        return "SEG-Y seismic data" if file.suffix in (".sgy", ".segy") else "binary data of an unknown kind"
    check_start(path)
    if file.layout is not None:
        return "a table" if file.layout.headings else "a table with no row of names"
    if b"\n" not in file.preview.strip() and re.search(rb"\w[,;\t]\w", file.preview):
        return "a row of names with no rows of data"
    words = file.preview.split()
    is_mostly_words = sum(word.isalpha() for word in words) > len(words) / 2
    return "plain prose" if is_mostly_words else "text of an unknown layout"
