"""Finding the real files of a named data set: the user's copies, or else a download from the data's owners."""

import os
import re
from pathlib import Path

from ..core.settings import warn_unused
from ..errors import InputError
from ..io.files import Paths, as_paths, files_in
from ..io.formats import LDEO_TEXT, identify
from ..io.waveforms.ldeo_names import parse_name
from .catalogue import Entry, checksums, entry_for, find_entry, has_checksum
from .directories import cache_directory, cannot_write, data_directory

_HOLE_NAME = re.compile(r"(?i)([ucm]\d{4}|\d{3,4})[a-z]")  # such as IODP's U1347A or ODP's 982B


def fetch(name: str, *, record: int | None = None, progress: bool = True) -> Path:
    """Download a real data set, or any hole's waveforms from Zenodo. Nothing simulated is ever put in their place.

    Parameters
    ----------
    name
        A data set of the `catalogue`, such as ``"grimsel"``, or a hole, such as ``"U1347A"``.
    record
        Which Zenodo record, if several hold the hole.
    progress
        Whether to show a progress bar.

    Returns
    -------
    pathlib.Path
        The folder of its files, in the `cache_directory`. For a data set that is not a hole, it is in the
        `data_directory` if that has the files already.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> try:
    ...     logs = sw.read_logs(sw.fetch("982B-logs", progress=False) / "982B.csv")
    ... except sw.InputError:  # no network: the message says where to put the file by hand
    ...     logs = None
    """
    entry = _unlisted_hole(name) or entry_for(name)
    if entry.kind == "hole":
        from .zenodo import fetch_hole  # slow to import

        return fetch_hole([entry.name, *entry.aliases], record, progress)
    if entry.kind == "cruise":
        raise InputError(f"No address is known for {name}. Put its raw logs in {data_directory() / entry.name}.")
    warn_unused([] if record is None else ["record"], f"{entry.name}, which is not on Zenodo")
    if entry.grid:
        fetch(entry.grid, progress=progress)
    return _download(entry, progress)[0].parent


def real_files(entry: Entry, path: Paths | None = None, simulated: bool | None = None) -> list[Path]:
    """Return the files to open, downloaded if need be. An empty list means simulated data."""
    if simulated and not entry.simulation:
        raise InputError(f"{entry.name} has no simulated version. Leave out simulated=True.")
    if simulated:
        warn_unused(["path"] if path else [], "simulated data")
        return []
    files = as_paths(path) if path else _download(entry) if entry.address else local_files(entry)
    if not files and simulated is False:
        raise InputError(
            f"The real {entry.name} is not here. Get {entry.files} from {entry.where}, into {data_directory()}."
        )
    return files


def lookup(name: object) -> Entry | None:
    """Return a catalogue entry, or a minimal one for another hole whose files the user has."""
    hole = _unlisted_hole(name)
    return hole if hole and local_files(hole) else find_entry(name)


def _unlisted_hole(name: object) -> Entry | None:
    """Make a minimal entry for a name that has the form of a hole's, and is not in the catalogue."""
    is_hole = isinstance(name, str) and _HOLE_NAME.fullmatch(name) and not find_entry(name)
    return Entry(str(name).upper(), "hole") if is_hole else None


def local_files(entry: Entry) -> list[Path]:
    """Return the real files of a data set that are on this computer. The data directory comes before the cache."""
    data, downloads = data_directory(), cache_directory() / "downloads" / entry.name
    names = [name.upper() for name in (entry.name, *entry.aliases)]
    if entry.kind == "cruise":
        return [path for path in data.glob("*/") if path.name.upper() in names and files_in(path, deep=True)]
    if entry.kind == "hole":
        return _waveform_files(data, names) or _waveform_files(downloads, names)
    for folder in (data / entry.name, data):
        files = [folder / name for name in checksums(entry.name)]
        if all(file.is_file() or file.suffix == ".h77t" for file in files):  # an MGD77T header is optional
            return [file for file in files if file.is_file()]
    files = [downloads / name for name in checksums(entry.name)]
    return files if all(has_checksum(file, entry.name) for file in files) else []


def _waveform_files(folder: Path, hole_names: list[str]) -> list[Path]:
    """Find a hole's waveform files under a folder. A run that is there as binary is not taken as text too."""
    files = files_in(folder, deep=True) if folder.is_dir() else []
    files = [file for file in files if parse_name(file).hole in hole_names]
    binary = [file for file in files if file.suffix.lower() == ".bin"]
    binary_runs = {parse_name(file) for file in binary}
    return binary + [file for file in files if parse_name(file) not in binary_runs and is_text_run(file)]


def is_text_run(file: Path) -> bool:
    """Test whether a file holds waveforms as text, and is not one of the hole's other logs."""
    try:
        return identify(file) is LDEO_TEXT
    except InputError:
        return False


def _download(entry: Entry, progress: bool = False) -> list[Path]:
    """Return the files of a data set that has an address, downloading them unless they are on this computer."""
    if files := local_files(entry):
        return files
    from tqdm import tqdm

    from .downloads import DownloadError, download

    host = os.environ.get("SONICWIDGETS_MIRROR", "https://raw.githubusercontent.com").rstrip("/")
    digests, folder = checksums(entry.name), cache_directory() / "downloads" / entry.name
    with tqdm(digests, entry.name, unit=" files", disable=not progress, leave=False) as names:
        for name in names:
            url = f"{host}/" + entry.address.format(file=name, stream=name.split("_")[-1].split("-")[0])
            try:
                download(url, f"sha256:{digests[name]}", folder / name)
            except DownloadError as cause:
                others = f" and the other {len(digests) - 1} files of the set" if len(digests) > 1 else ""
                raise InputError(
                    f"{name} could not be downloaded ({cause}). Try again online, or fetch {url}{others} "
                    f"by hand into {data_directory() / entry.name}."
                ) from None
            except OSError as error:
                raise cannot_write(folder, error) from None
    return [folder / name for name in digests]
