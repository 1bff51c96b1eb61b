"""Describing a file that is in none of the formats that are read."""

import re
from pathlib import Path

from .files import NETCDF, ZIP
from .input_file import InputFile
from .text.decoding import check_start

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
    # Its header is 40 cards of 80 characters, each starting with C, in EBCDIC or ASCII.
    rb"(\xc3[\x40\xf0-\xf9].{78}){3}|(C[ \d][^\n]{78}){3}": "SEG-Y seismic data",
}
_TEXT_SIGNATURES = {
    rb"\s*<\?xml.*<kml|\s*<kml": "a KML map",
    rb"\s*<(\?xml|!--|[A-Za-z][\w:]*[\s>])": "an XML document",
    rb'\s*(\{\s*["}]|\[\s*[\[{"]|\[\s*-?[\d.]+\s*,)': "JSON",
}


def foreign_kind(file: InputFile) -> str | None:
    """Name a file's kind, if its first bytes show a well-known one that is not read."""
    for signatures, start in ((_SIGNATURES, file.start), (_TEXT_SIGNATURES, file.preview)):
        for pattern, kind in signatures.items():
            if re.match(pattern, start, re.DOTALL):
                return kind
    return None


def describe_content(path: Path) -> str:
    """Describe a file, to follow "it looks like". An overlong line raises an `InputError` that names the limit."""
    file = InputFile(path)
    if kind := foreign_kind(file):
        return kind
    if file.start.startswith(NETCDF):
        return "a NetCDF or HDF5 file with no axis of time or depth, such as a grid"
    if file.start.startswith(ZIP):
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
