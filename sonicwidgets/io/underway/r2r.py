"""Navigation as the Rolling Deck to Repository programme publishes it: GeoCSV, and the older ``.r2rnav``."""

import re

import numpy as np
import xarray as xr

from ...errors import InputError
from ..input_file import InputFile
from ..limits import MAX_NOTE_LENGTH
from ..text.decoding import read_text
from ..text.headings import parse_heading
from ..text.table_cells import Table, read_table
from ..text.table_layout import Layout, find_layout, split_cells
from .track_table import is_track, tracks_in

# What the first line of a .r2rnav calls a column, and its name in a GeoCSV.
_OPTIONAL_COLUMNS = {
    "speed": "speed_made_good",
    "course": "course_made_good",
    "quality": "nmea_quality",
    "satellites": "nsv",
    "dilution": "hdop",
    "hdop": "hdop",
    "antenna": "antenna_height",
}
_HEADER_BYTES, _LAYOUT_BYTES = 64 * 1024, 512 * 1024  # how far to search for metadata, and for the first row
_FIX = re.compile(rb"(?m)^#?\d{4}-\d\d-\d\dT[\d:.]+Z?\t *-?[\d.]+\t *-?[\d.]+")
_REJECTED_FIX = re.compile(rb"\n# *\d{4}-\d\d-\d\dT")


def is_geocsv(file: InputFile) -> bool:
    is_declared = re.search(rb"(?i)#\s*dataset\s*:\s*GeoCSV", file.preview)
    return bool(is_declared) and file.layout is not None and is_track(file.layout)


def is_r2rnav(file: InputFile) -> bool:
    is_named = ".r2rnav" in file.name.lower() and _FIX.search(file.preview)
    return bool(is_named or re.match(rb"(?i)//\s*datetime[^,\n]*,\s*longitude[^,\n]*,\s*latitude", file.preview))


def read_geocsv(file: InputFile) -> list[xr.Dataset]:
    """Read GeoCSV, whose comments declare the units and the null values."""
    text = read_text(file.path)
    comments = re.findall(r'(?m)^"?#\s*(\w+)\s*:[ \t]*(.*?)"?$', text[:_HEADER_BYTES].decode(errors="replace"))
    metadata = {name.lower(): value.strip() for name, value in comments}
    # R2R comments out the fixes that it rejects. They may come before the first good row, so uncomment them here.
    layout = find_layout(_REJECTED_FIX.sub(lambda fix: fix[0].replace(b"#", b""), text[:_LAYOUT_BYTES]))
    table = read_table(file, text, layout=layout)
    separator, columns = table.layout.separator, len(table.layout.headings)
    if len(units := split_cells(metadata.get("field_unit", ""), separator, trim=False)) == columns:
        pairs = zip(table.layout.headings, units, strict=True)
        table.layout.headings = [parse_heading(heading.text, unit) for heading, unit in pairs]
    missing = split_cells(metadata.get("field_missing", ""), separator, trim=False)
    if len(missing) == 1:  # one mark for every column
        missing *= columns
    for column, mark in zip(table.cells, missing, strict=False):
        if re.fullmatch(r"-?\d+(\.\d*)?", mark):
            table.cells[column] = table.cells[column].mask(table.cells[column].isin([mark, float(mark)]))
            file.note("null_values", f"In {file.name}, {mark} marks a missing value.")
    for name in ("title", "cruise_id"):
        if metadata.get(name):
            file.note("file_header", f"{name}: {metadata[name][:MAX_NOTE_LENGTH]}")
    if metadata.get("attribution"):
        file.attrs["credit"] = metadata["attribution"]
    return _tracks(table, text, "GeoCSV")


def read_r2rnav(file: InputFile) -> list[xr.Dataset]:
    """Read .r2rnav, whose columns are time, longitude, latitude and those that its first line names."""
    text = read_text(file.path)
    if not (first := _FIX.search(text)):
        raise InputError(f"{file.name} has no row of time, longitude and latitude. Check that it is complete.")
    labels = text[: text.find(b"\n")].decode(errors="replace").lower().split(",") if text.startswith(b"//") else []
    width = text[first.start() : first.start() + 1000].split(b"\n")[0].rstrip().count(b"\t") + 1
    names = ["iso_time", "ship_longitude", "ship_latitude"]
    for at in range(len(names), max(width, len(labels))):
        label = labels[at] if at < len(labels) else ""
        names.append(next((name for word, name in _OPTIONAL_COLUMNS.items() if word in label), f"column {at + 1}"))
    start = len(re.findall(rb"(?m)^//", text[: first.start()]))
    table = read_table(file, text, layout=Layout.of_tabs(names, start))
    return _tracks(table, text, "R2R navigation")


def _tracks(table: Table, text: bytes, format_: str) -> list[xr.Dataset]:
    """Report the fixes that R2R commented out, and return the table's tracks."""
    if starts := [fix.start() for fix in _REJECTED_FIX.finditer(b"\n" + text)]:
        lines = np.searchsorted(np.flatnonzero(np.frombuffer(text, "u1") == ord("\n")), starts) + 1
        table.file.report_dropped(lines, "marked as rejected")
    return tracks_in(table, format_=format_)
