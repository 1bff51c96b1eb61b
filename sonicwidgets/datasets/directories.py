"""The data directory, which holds the user's files, and the cache, which holds downloads and simulated data."""

import contextlib
import os
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import platformdirs

from ..errors import InputError

_SIMULATED_FOLDER = "simulated-3"  # Raise the number whenever the simulated data change.
_ABANDONED_AFTER_S = 3600  # A half-filled folder that is untouched for this long was left by a killed process.
Result = TypeVar("Result")


def data_directory() -> Path:
    """Return the folder in which real files replace the simulated data.

    Returns
    -------
    pathlib.Path
        ``$SONICWIDGETS_DATA``, or else ``~/sonicwidgets-data``. It need not exist yet.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> (sw.data_directory() / "982B-m.bin").name  # where to put that hole's real file
    '982B-m.bin'
    """
    return Path(os.environ.get("SONICWIDGETS_DATA") or "~/sonicwidgets-data").expanduser()


def cache_directory() -> Path:
    """Return the folder that holds simulated data and downloads. It is safe to delete.

    Returns
    -------
    pathlib.Path
        ``$SONICWIDGETS_CACHE``, or else a folder in the system's cache.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> run = sw.load("U1499B", simulated=True)
    >>> any(sw.cache_directory().rglob("*_mono_main.bin"))
    True
    """
    return Path(os.environ.get("SONICWIDGETS_CACHE") or platformdirs.user_cache_dir("sonicwidgets")).expanduser()


def notebooks() -> Path:
    """Return the folder of the original notebooks: in the package if installed from a wheel, or else beside it."""
    package = Path(__file__).parents[1]
    return package / "notebooks" if (package / "notebooks").is_dir() else package.parent / "notebooks"


def cached(folder: Path, fill: Callable[[Path], None]) -> Path:
    """Return a folder in the cache, which ``fill`` makes if it is not there.

    It is filled under a hidden name and then renamed, so it is whole or absent even if the process is killed.
    """
    if folder.is_dir():
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        for leftover in folder.parent.glob(".filling-*"):
            with contextlib.suppress(OSError):
                last_change = max(path.stat().st_mtime for path in (leftover, *leftover.rglob("*")))
                if time.time() - last_change > _ABANDONED_AFTER_S:
                    shutil.rmtree(leftover)
        with tempfile.TemporaryDirectory(prefix=".filling-", dir=folder.parent) as scratch:
            (work := Path(scratch) / "work").mkdir()
            fill(work)
            work.rename(folder)
    except OSError as error:
        if not folder.is_dir():  # otherwise another process got there first
            raise cannot_write(folder, error) from None
    return folder


def read_cached(name: str, write: Callable[[Path], None], read: Callable[[Path], Result]) -> Result:
    """Read a folder of simulated data from the cache, after writing it if it is absent or damaged."""
    folder = cache_directory() / _SIMULATED_FOLDER / name
    try:
        return read(cached(folder, write))
    except InputError:
        shutil.rmtree(folder, ignore_errors=True)
        return read(cached(folder, write))


def cannot_write(folder: Path, error: OSError) -> InputError:
    """Make the error for a folder of the cache that is full or read-only."""
    return InputError(
        f"{folder} cannot be written ({error.strerror}). Make room, or set SONICWIDGETS_CACHE to another folder."
    )
