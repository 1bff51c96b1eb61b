"""The rows of one DLIS channel, read through dlisio without keeping its file open."""

import struct
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, require
from ...metadata import Array

_HEADER = 4  # bytes before each visible record: its length, and then the mark
_MARK = b"\xff\x01"


@contextmanager
def _understood(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception:  # on damaged bytes, dlisio lets many kinds through
        raise InputError(f"{path.name} is a damaged or cut-off DLIS file. Copy or download it again.") from None


@contextmanager
def logical_files(path: Path) -> Iterator[list[Any]]:
    """The parts of a DLIS file, indexed and open for as long as the block lasts."""
    dlisio = require("dlisio", "dlis")
    dlisio.common.set_encodings(["latin1"])
    if not path.is_file():
        raise InputError(f"There is no file {path.name}. Check its name and folder.")
    with _understood(path), dlisio.dlis.load(str(path)) as parts:
        yield list(parts)


class Records:
    """Where a frame's rows are in its file. Indexing a whole file takes long, so it is done only once."""

    def __init__(self, path: Path, number: int, part: Any, frame: Any) -> None:
        self.path, self.number, self.size = path, number, path.stat().st_size
        self.places = np.array(part.fdata_index.get(frame.fingerprint, []), np.int64)
        part.file.seek(0)
        self.blocks = _visible_records(path, part.file.ptell - _HEADER, int(self.places.max(initial=0)))

    @contextmanager
    def stream(self, rows: Array) -> Iterator[tuple[Any, list[int]]]:
        """The file, opened just before these rows, and their places in it."""
        from dlisio import common, core

        if not self.path.is_file() or self.path.stat().st_size != self.size:
            raise InputError(f"{self.path.name} was moved or cut after it was opened. Open it again.")
        places = self.places[rows]
        if self.blocks is None:
            with logical_files(self.path) as parts:
                yield parts[self.number].file, places.tolist()
            return
        in_data, in_file = self.blocks[np.searchsorted(self.blocks[:, 0], places.min(), "right") - 1]
        with _understood(self.path), closing(core.open_rp66(common.open(str(self.path), int(in_file)))) as stream:
            yield stream, (places - in_data).tolist()


def _visible_records(path: Path, start: int, last: int) -> Array | None:
    """Where each block of the file starts, in the data and on disk. None for a tape image, which has marks between."""
    blocks, in_data, in_file = [], 0, start
    with path.open("rb", buffering=0) as file:
        while in_data <= last:
            file.seek(in_file)
            length, mark = struct.unpack(">H2s", file.read(_HEADER))
            if mark != _MARK or length <= _HEADER:
                return None
            blocks.append((in_data, in_file))
            in_data, in_file = in_data + length - _HEADER, in_file + length
        file.seek(0)
        is_tape = file.read(8) == bytes(8)
    return None if is_tape else np.array(blocks)


class Column:
    """Reads one channel by row number. dlisio's own `curves` would read every channel of every row."""

    def __init__(self, records: Records, frame: Any, channel: Any) -> None:
        self.records, self.layout = records, np.dtype([("values", channel.dtype)])
        self.before, self.wanted, self.after = frame.fmtstrchannel(channel)

    def __call__(self, rows: Array | None = None) -> Array:
        from dlisio import common, core

        rows = np.arange(len(self.records.places)) if rows is None else rows
        if not len(rows):
            return np.empty(0, self.layout)["values"]
        with self.records.stream(rows) as (stream, places):
            values = core.read_fdata(
                "i" + self.before,
                self.wanted,
                self.after,
                stream,
                places,
                self.layout.itemsize,
                lambda size: np.empty(size, self.layout),
                common.ErrorHandler(),
            )["values"]
        if len(values) != len(rows):
            raise InputError(
                f"{self.records.path.name} packs several depths into one record, which cannot be read. Export it again."
            )
        return values
