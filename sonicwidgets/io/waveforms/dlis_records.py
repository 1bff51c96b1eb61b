"""A DLIS file's frames, and the rows of their channels, read through dlisio without keeping its file open."""

import json
import struct
import subprocess
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.metadata import Array
from ...errors import InputError, require
from ..files import as_input_error

Quantity = tuple[list[float], str]  # values, and their unit

_RECORD_HEADER_BYTES = 4  # DLIS cuts its data into "visible records", each headed by its length and this mark
_RECORD_MARK = b"\xff\x01"


def translate_errors(path: Path) -> AbstractContextManager[None]:
    """Turn any failure inside into an `InputError`, since dlisio lets many kinds through on damaged bytes."""
    return as_input_error(f"{path.name} is a damaged or cut-off DLIS file. Copy or download it again.", Exception)


class Channel(NamedTuple):
    """One curve or array, as `dlis_index` describes it."""

    name: str
    units: str
    dimension: list[int]
    dtype: str
    format: str  # dlisio's format string for one row
    spacings: list[Quantity]  # the spacing of each axis


@dataclass(eq=False)
class Frame:
    """A DLIS frame: channels that share their rows, and the index of those rows, which is slow to build."""

    path: Path
    size: int  # the file's size when it was indexed
    logical_file: int  # numbered from 0
    start: int  # the byte at which the logical file's data start on disk
    on_depth: bool
    row_offsets: Array  # each row's byte offset in those data, not counting record headers
    channels: list[Channel]
    parameters: dict[str, Quantity]

    @property
    def arrays(self) -> list[Channel]:
        return [channel for channel in self.channels if np.prod(channel.dimension) > 1]

    @cached_property
    def visible_records(self) -> Array | None:
        """Where each visible record starts, in the data and on disk."""
        return _visible_records(self.path, self.start - _RECORD_HEADER_BYTES, int(self.row_offsets.max()))

    def read(self, channel: Channel, rows: Array | None = None) -> Array:
        """Read these rows of one channel, or all. dlisio's own `curves` would read every channel of every row."""
        from dlisio import common, core

        rows = np.arange(len(self.row_offsets)) if rows is None else rows
        at, formats = self.channels.index(channel), [member.format for member in self.channels]
        with translate_errors(self.path), self._stream(rows) as (stream, row_offsets):
            layout = np.dtype([("values", channel.dtype, tuple(channel.dimension))])
            values = core.read_fdata(
                "i" + "".join(formats[:at]),  # to skip: the row's number, and the channels before
                formats[at],
                "".join(formats[at + 1 :]),
                stream,
                row_offsets,
                layout.itemsize,
                lambda size: np.empty(size, layout),
                common.ErrorHandler(),
            )["values"]
        if len(values) != len(rows):
            raise InputError(f"{self.path.name} packs several depths into a record. Export it with one in each.")
        return values

    @contextmanager
    def _stream(self, rows: Array) -> Iterator[tuple[object, list[int]]]:
        """Open the file just before these rows, and yield it with their offsets from there."""
        from dlisio import common, core, dlis

        if not self.path.is_file() or self.path.stat().st_size != self.size:
            raise InputError(f"{self.path.name} was moved or truncated after it was opened. Open it again.")
        row_offsets = self.row_offsets[rows]
        if self.visible_records is None:
            with dlis.load(str(self.path)) as logical_files:
                yield logical_files[self.logical_file].file, row_offsets.tolist()
            return
        first_record = np.searchsorted(self.visible_records[:, 0], row_offsets.min(), "right") - 1
        data_offset, file_offset = self.visible_records[first_record]
        with closing(core.open_rp66(common.open(str(self.path), int(file_offset)))) as stream:
            yield stream, (row_offsets - data_offset).tolist()


def frames_of(path: Path) -> list[Frame]:
    """Return the frames that have rows, from every logical file."""
    require("dlisio", "dlis")
    if not path.is_file():
        raise InputError(f"There is no file {path.name}. Check its name and folder.")
    command = [sys.executable, str(Path(__file__).with_name("dlis_index.py")), str(path)]
    indexed = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    with translate_errors(path):
        indexed.check_returncode()
        frames = json.loads(indexed.stdout)
        for fields in frames:
            fields["channels"] = [Channel(**channel) for channel in fields["channels"]]
            fields["row_offsets"] = np.array(fields["row_offsets"], np.int64)
        return [Frame(path, path.stat().st_size, **fields) for fields in frames]


def _visible_records(path: Path, start: int, last: int) -> Array | None:
    """Find where each visible record starts, in the data and on disk, up to offset ``last``. A tape image gives None."""
    visible_records, data_offset, file_offset = [], 0, start
    with path.open("rb", buffering=0) as file:
        while data_offset <= last:
            file.seek(file_offset)
            length, mark = struct.unpack(">H2s", file.read(_RECORD_HEADER_BYTES))
            if mark != _RECORD_MARK or length <= _RECORD_HEADER_BYTES:
                return None
            visible_records.append((data_offset, file_offset))
            data_offset, file_offset = data_offset + length - _RECORD_HEADER_BYTES, file_offset + length
        file.seek(0)
        is_tape = file.read(8) == bytes(8)
    return None if is_tape else np.array(visible_records)
