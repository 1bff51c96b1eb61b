"""Opening a ship's logs, whatever their format."""

from pathlib import Path

from ..core.metadata import Data, inherit_attrs
from .files import Paths, as_paths, files_in
from .formats import UNDERWAY, read_files
from .input_file import Options
from .underway.daily_files import Day, as_cruise, is_document, join_days


def read_underway(path: Paths, *, dayfirst: bool | None = None) -> Data:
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
    named = as_paths(path)
    read, skipped = read_files(named, _data_files(named), UNDERWAY, Options(dayfirst=dayfirst))
    for file, records in read:
        records.attrs = {"simulated": False, "kind": "table", **records.attrs, "source": str(file.resolve())}
    streams = join_days([Day(*day) for day in read])
    for name, stream in streams.items():
        stream.attrs = {"name": _cruise_name(named), **stream.attrs, "stream": name}
        stream.attrs |= inherit_attrs([stream.attrs, skipped])
    return as_cruise(dict(sorted(streams.items())))


def _data_files(named: list[Path]) -> list[Path]:
    """List the files to read. Documentation is left out, because the records in it are only examples."""
    files = files_in(named, deep=True)
    return [file for file in files if file in named or not is_document(file, named)] or files


def _cruise_name(named: list[Path]) -> str:
    """Name the cruise after its file or folder. For several files or a ``raw`` folder, use the parent folder."""
    path = named[0].resolve()
    if len(named) > 1 or (path.is_dir() and path.name.lower() in ("raw", "data")):
        return path.parent.name
    return path.name
