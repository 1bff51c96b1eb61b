"""Reading text of any encoding and line ending, gzipped or not, as UTF-8 with line feeds."""

import codecs
import gzip
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from itertools import islice
from pathlib import Path

from ...errors import InputError
from .. import limits
from ..files import as_input_error, head

_GZIP_SIGNATURE = b"\x1f\x8b"
_BYTE_ORDER_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_FRAMING_BYTES = b"\x01\x02\x03\x04\x10\x11\x13\x1e"  # SOH, STX, ETX, EOT, DLE, XON, XOFF and RS, around a record
FRAMING_TO_SPACES = bytes.maketrans(_FRAMING_BYTES, b" " * len(_FRAMING_BYTES))
_CONTROL = bytes(set(range(32)) - set(b"\t\n\r\f\x1a\x1b" + _FRAMING_BYTES))
_DOS_END = b"\x1a"  # old programs end a text file with this
_MIN_BYTES_PER_CONTROL = 200  # text has at most one control character in so many bytes
_MIN_ZERO_FRACTION = 0.8  # in UTF-16 of Western text, nearly every other byte is zero


def read_text(path: Path) -> bytes:
    """Return a whole text file, as UTF-8 with ``\\n`` line ends."""
    return _normalise(b"".join(_text_blocks(path)))


def read_markup(path: Path) -> str:
    """Read a whole XML file, which may be one long line."""
    return _normalise(b"".join(_blocks(path, limits.MAX_XML_BYTES))).decode(errors="replace")


def check_start(path: Path) -> None:
    """Reject a file whose first few megabytes break a limit."""
    for _ in islice(_text_blocks(path), 4):
        pass


def preview(path: Path, size: int) -> bytes:
    """Return the start of a file as `read_text` would, or nothing if it is not text."""
    with _unpacked(path) as (_, file):
        start = _normalise(file.read(size))
    # Loggers that lose power leave runs of NULs in good text, so such runs do not count as control characters.
    probe = re.sub(rb"\0{8,}", b"", start)
    control_count = len(probe) - len(probe.translate(None, _CONTROL))
    return start if probe and control_count <= 1 + len(probe) // _MIN_BYTES_PER_CONTROL else b""


def check_unpacked_size(name: str, size: int, packed_size: int, limit: int) -> None:
    """Refuse a file that holds more than ``limit`` bytes, or that is packed far more tightly than data can be."""
    if size > limit:
        raise InputError(f"{name} holds more than {limit // limits.MB:,} MB, which is the limit. Split it into parts.")
    if size > max(limits.SMALL_BYTES, limits.PACKING_RATIO * packed_size):
        raise InputError(
            f"{name} unpacks to over {limits.PACKING_RATIO} times its size, far more than any log or table. "
            "Check that it is the right file."
        )


@contextmanager
def _unpacked(path: Path) -> Iterator[tuple[BufferedIOBase, BufferedIOBase]]:
    """Open a file, and yield it both as stored and with any gzip undone."""
    is_packed = head(path).startswith(_GZIP_SIGNATURE)
    damaged = f"{path.name} is a damaged or cut-off gzip file. Download it again."
    with as_input_error(damaged, OSError, EOFError, zlib.error), path.open("rb") as stored:
        yield stored, gzip.GzipFile(fileobj=stored) if is_packed else stored


def _blocks(path: Path, limit: int) -> Iterator[bytes]:
    """Yield a file's unpacked bytes in blocks, so that an oversized file is refused before it fills the memory."""
    with _unpacked(path) as (stored, file):
        check_unpacked_size(path.name, path.stat().st_size, path.stat().st_size, limit)
        while block := file.read(limits.MAX_LINE_BYTES):
            check_unpacked_size(path.name, file.tell(), stored.tell(), limit)
            yield block


def _text_blocks(path: Path) -> Iterator[bytes]:
    """Yield a text file's blocks, and refuse a line that is too long."""
    line_bytes = 0  # bytes since the last line ended
    for block in _blocks(path, limits.MAX_TEXT_BYTES):
        ends = [at for at in (block.find(b"\n"), block.find(b"\r")) if at >= 0]
        line_bytes += min(ends, default=len(block))
        if line_bytes > limits.MAX_LINE_BYTES:
            raise InputError(
                f"{path.name} has a line longer than {limits.MAX_LINE_BYTES // limits.MB} MB, which is the limit, "
                "so it is not a table or a log. Check that it is the right file."
            )
        if ends:
            line_bytes = len(block) - 1 - max(block.rfind(b"\n"), block.rfind(b"\r"))
        yield block


def _normalise(data: bytes) -> bytes:
    """Convert text in any encoding to UTF-8 with line feeds."""
    encoding = _utf16_or_32(data)
    if encoding:
        data = _normalise_characters(data.decode(encoding, "replace")).encode()
    elif not data.isascii():
        data = _normalise_characters(_decode(data)).encode()
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(_DOS_END)


def _utf16_or_32(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:200:2], data[1:200:2]
    for text, padding, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if 0 not in text and padding.count(0) > _MIN_ZERO_FRACTION * len(padding):
            return encoding
    return None


def _decode(data: bytes) -> str:
    # Numbers read the same in every legacy code page; only labels can come out wrong.
    try:
        return codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")


def _normalise_characters(text: str) -> str:
    """Replace typographic spaces, minus signs and full-width digits with their ASCII forms."""
    text = re.sub("10(?=[⁻⁰¹²³⁴-⁹])", "10^", text)  # or else 10³ would become 103
    return unicodedata.normalize("NFKC", text).replace("\ufeff", "").replace("\u2212", "-")
