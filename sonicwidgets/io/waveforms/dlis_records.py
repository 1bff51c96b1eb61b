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

_HEADER = 4  # bytes before each visible record: its length, and then the mark
_MARK = b"\xff\x01"


def translate_errors(path: Path) -> AbstractContextManager[None]:
    """Turn any failure inside into an `InputError`, since dlisio lets many kinds through on damaged bytes."""
    return as_input_error(f"{path.name} is a damaged or cut-off DLIS file. Copy or download it again.", Exception)


class Channel(NamedTuple):
    """One curve or array, as `dlis_index` describes it."""

    name: str
    units: str
    dimension: list[int]
    dtype: str
    format: str  # dlisio's letters for one row
    spacings: list[Quantity]  # of its axes


@dataclass(eq=False)
class Frame:
    """Channels that share their rows, and where those are. Indexing a file takes long, so it is done only once."""

    path: Path
    size: int  # of the file when it was indexed
    part: int  # the number of its logical file
    start: int  # where that part's data start on disk
    on_depth: bool
    places: Array  # of each row, in that part's data
    channels: list[Channel]
    parameters: dict[str, Quantity]

    @property
    def arrays(self) -> list[Channel]:
        return [channel for channel in self.channels if np.prod(channel.dimension) > 1]

    @cached_property
    def blocks(self) -> Array | None:
        """Where each visible record starts, in the data and on disk."""
        return _visible_records(self.path, self.start - _HEADER, int(self.places.max()))

    def read(self, channel: Channel, rows: Array | None = None) -> Array:
        """Read these rows of one channel, or all. dlisio's own `curves` would read every channel of every row."""
        from dlisio import common, core

        rows = np.arange(len(self.places)) if rows is None else rows
        at, formats = self.channels.index(channel), [member.format for member in self.channels]
        with translate_errors(self.path), self._stream(rows) as (stream, places):
            layout = np.dtype([("values", channel.dtype, tuple(channel.dimension))])
            values = core.read_fdata(
                "i" + "".join(formats[:at]),  # to skip: the row's number, and the channels before
                formats[at],
                "".join(formats[at + 1 :]),
                stream,
                places,
                layout.itemsize,
                lambda size: np.empty(size, layout),
                common.ErrorHandler(),
            )["values"]
        if len(values) != len(rows):
            raise InputError(f"{self.path.name} packs several depths into a record. Export it with one in each.")
        return values

    @contextmanager
    def _stream(self, rows: Array) -> Iterator[tuple[object, list[int]]]:
        """Open the file just before these rows, and give their places in it."""
        from dlisio import common, core, dlis

        if not self.path.is_file() or self.path.stat().st_size != self.size:
            raise InputError(f"{self.path.name} was moved or truncated after it was opened. Open it again.")
        places = self.places[rows]
        if self.blocks is None:
            with dlis.load(str(self.path)) as parts:
                yield parts[self.part].file, places.tolist()
            return
        in_data, in_file = self.blocks[np.searchsorted(self.blocks[:, 0], places.min(), "right") - 1]
        with closing(core.open_rp66(common.open(str(self.path), int(in_file)))) as stream:
            yield stream, (places - in_data).tolist()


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
            fields["places"] = np.array(fields["places"], np.int64)
        return [Frame(path, path.stat().st_size, **fields) for fields in frames]


def _visible_records(path: Path, start: int, last: int) -> Array | None:
    """Find where each block starts, in the data and on disk. Return None for a tape image."""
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
