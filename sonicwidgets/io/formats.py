"""Knowing a file by its content."""

import re
from pathlib import Path

from .files import head
from .netcdf import netcdf_axis
from .text.decoding import preview
from .text.layout import find_layout
from .underway.shot_files import STATUS_LINE
from .underway.stamped import find_record
from .underway.track_table import is_track
from .waveforms.ldeo import parse_header
from .waveforms.waf import SAMPLE_TIME

WAVEFORMS = ("ldeo", "ldeo_text", "waf", "grimsel", "dlis")
UNDERWAY = ("stamped", "shot_status", "track", "netcdf_cruise")
LOGS = ("las", "log_table", "netcdf_log")


def identify(path: Path) -> str | None:
    """The name of a file's format, or None."""
    start, suffix = head(path), path.suffix.lower()
    if suffix == ".tfd":
        return "grimsel"
    if parse_header(start):
        return "ldeo"
    if start.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02")):
        return {"time": "netcdf_cruise", "depth": "netcdf_log"}.get(netcdf_axis(path))
    if re.search(rb"V1\.\d\dRECORD", start[:200]):
        return "dlis"
    damaged = {".bin": "ldeo", ".waf": "waf", ".dlis": "dlis"}.get(suffix)  # that reader will say how
    text = preview(path, 1 << 14)
    if not text:
        return damaged
    if re.search(rb"(?im)^[ \t]*~V", text):
        return "las"
    if re.search(f"(?m)^{STATUS_LINE}".encode(), text):
        return "shot_status"
    if (record := find_record(text)) and record.kind != "text":
        return "stamped"
    layout = find_layout(text if text.count(b"\n") > 100 else preview(path, 1 << 19) or b"")
    if layout and is_track(layout):
        return "track"
    if record:
        return "stamped"
    if layout and sum(bool(SAMPLE_TIME.fullmatch(name)) for name in layout.names) > 2:
        return "waf"
    if layout and layout.width > 128:
        return "ldeo_text"
    return damaged or ("log_table" if layout and layout.names else None)
