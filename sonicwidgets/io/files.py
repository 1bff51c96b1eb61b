"""Finding inputs, writing outputs safely, and the version and history that exports carry."""

import errno
import os
import re
import uuid
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..core.history import HISTORY, dump_history, restore_history
from ..core.metadata import Attrs, append_lines
from ..errors import InputError

PathLike = str | os.PathLike[str]
Paths = PathLike | Iterable[PathLike]

_WEB_PAGE = re.compile(
    rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype\s+html|html|head|body|error)[\s>]",
    re.IGNORECASE | re.DOTALL,
)
NETCDF_SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
ZIP_SIGNATURE, _OLD_OFFICE_SIGNATURE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
FORMAT_VERSION = 1  # the version that every export records
CSV_METADATA_SUFFIX = "-metadata.json"  # added to the name of a CSV export
_COMPANIONS = (".h77", ".h77t", f".csv{CSV_METADATA_SUFFIX}")  # header files, read only with their data file


@contextmanager
def as_input_error(message: str, *kinds: type[Exception]) -> Iterator[None]:
    """Replace an exception of these kinds with an `InputError` that has this message. An `InputError` is left as it is."""
    try:
        yield
    except InputError:
        raise
    except kinds:
        raise InputError(message) from None


def check_version(name: str, version: int, supported: int) -> None:
    """Refuse a file whose stored format is newer than the one that this release writes."""
    if version > supported:
        raise InputError(f"{name} was written by a newer sonicwidgets. Upgrade to open it.")


def head(path: Path, size: int = 4096) -> bytes:
    """Return the first bytes of a file, and refuse a file that is plainly not data."""
    if not path.is_file():
        cause = "is a folder, not a file" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {cause}. Check the name and the folder.")
    try:
        with path.open("rb") as file:
            first_bytes = file.read(size)
    except OSError as error:
        raise InputError(f"{path.name} cannot be read ({error.strerror}). Check its permissions.") from None
    if not first_bytes:
        raise InputError(f"{path.name} is empty; the download or copy may have failed. Fetch it again.")
    if _WEB_PAGE.match(first_bytes):
        raise InputError(
            f"{path.name} is a web page, not data; the server probably sent an error page. Download it again."
        )
    if first_bytes.startswith(_OLD_OFFICE_SIGNATURE):
        raise InputError(
            f"{path.name} looks like an old Excel workbook (.xls), a locked one, or another Office file. "
            "Save the sheet as .xlsx with no password, or as CSV."
        )
    if first_bytes.startswith(ZIP_SIGNATURE):
        _check_is_workbook(path)
    return first_bytes


def _check_is_workbook(path: Path) -> None:
    damaged = f"{path.name} is only part of a zip archive or a workbook. Fetch it again."
    with (
        as_input_error(damaged, zipfile.BadZipFile, OSError, ValueError, NotImplementedError),
        zipfile.ZipFile(path) as archive,
    ):
        members = archive.namelist()
    if "xl/workbook.xml" in members:
        return
    if "[Content_Types].xml" in members or "content.xml" in members:
        raise InputError(f"{path.name} is an office document, but not an .xlsx workbook. Save it as .xlsx or CSV.")
    raise InputError(f"{path.name} is a zip archive. Unpack it, and open what it holds.")


def as_paths(source: Paths) -> list[Path]:
    """Return one path or several, as a list."""
    with as_input_error(f"Expected a path or a list of paths, not a {type(source).__name__}.", TypeError):
        return [Path(path).expanduser() for path in ([source] if isinstance(source, str | os.PathLike) else source)]


def files_in(source: Paths, deep: bool = False) -> list[Path]:
    """List the named files, with each folder replaced by the visible files in it."""
    found: list[Path] = []
    for path in as_paths(source):
        if not path.is_dir():
            found.append(path)
            continue
        inside = path.rglob("*") if deep else path.iterdir()
        visible = (file for file in inside if not any(part.startswith(".") for part in file.relative_to(path).parts))
        found += sorted(filter(Path.is_file, visible))
    unique = list(dict.fromkeys(found))
    return [file for file in unique if not file.name.lower().endswith(_COMPANIONS)] or unique


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """Reject an output that is one of the inputs, or that has no folder to go in."""
    path = Path(path).expanduser()
    if path.exists() and any(Path(source).exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path.name} is an input, and inputs are never overwritten. Choose another name.")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path} cannot be written: name a file in a folder that exists.")
    return path


@contextmanager
def atomic(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Yield a temporary path, which replaces ``path`` only once it has been written in full."""
    path = check_output(path, inputs)
    scratch = path.with_name(f".{uuid.uuid4().hex[:12]}.part{path.suffix}")
    try:
        yield scratch
        scratch.replace(path)
    except OSError as error:
        advice = "Free some space, or choose another disk." if error.errno == errno.ENOSPC else "Choose another place."
        raise InputError(f"{path} cannot be written ({error.strerror or error}). {advice}") from None
    finally:
        scratch.unlink(missing_ok=True)


def restore_comments(attrs: Attrs, text: str, prefix: str) -> None:
    """Restore the history that an export left in a file's comments. The regular expression ``prefix`` starts each.

    Earlier releases wrote only the sentences of what was assumed or switched off.
    """

    def comments(label: str) -> list[str]:
        return re.findall(rf"(?mi){prefix}{label}: (.*?)(?= \| |$)", text)

    append_lines(attrs, "credit", *comments("credit"))
    if history := comments(HISTORY):
        restore_history(attrs, history[0])
    else:
        append_lines(attrs, "assumed", *comments("assumed"))
        append_lines(attrs, "notes", *comments("note"))


def history_comment(attrs: Attrs) -> str:
    """Format the history as one comment. Bars and double spaces are escaped, since headers split or collapse them."""
    return f"{HISTORY}: " + dump_history(attrs).replace("|", r"\u007c").replace("  ", r" \u0020")
