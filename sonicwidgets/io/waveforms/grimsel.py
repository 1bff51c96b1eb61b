"""The Grimsel Test Site's ``.tfd`` stations. The layout is known from that data set alone."""

import re
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...metadata import Array, Attrs, remark
from .. import limits
from ..files import head
from ..sample import Options, Sample
from .recording import Recording

_SHOT, _FIRST, _STRIDE, _ZERO = 12, 187, 1036, 2048
_RECEIVERS, _SAMPLES, _DT = 3, 512, 4.0


def _shots(path: Path) -> tuple[bytes, list[int]]:
    """A station's bytes, and where each shot starts in them."""
    head(path)
    data = path.read_bytes() if path.stat().st_size < 256 * limits.MB else b""
    starts, at = [], 0
    while at + 16 <= len(data):
        length, kind = struct.unpack_from("<I8xI", data, at)
        if length < (_FIRST + _STRIDE * (_RECEIVERS - 1) + 2 * _SAMPLES if kind == _SHOT else 16):
            break
        if kind == _SHOT:
            starts.append(at)
        at += length
    if at != len(data) or not starts:
        raise InputError(f"{path.name} is cut short, or is not a Grimsel station. Download it again, or leave it out.")
    return data, starts


@dataclass
class _Stacks:
    paths: list[Path]

    def __call__(self, rows: Array) -> Array:
        stacks = np.empty((len(rows), _RECEIVERS, _SAMPLES), np.float32)
        for stack, row in zip(stacks, rows, strict=True):
            data, starts = _shots(self.paths[row])
            for k in range(_RECEIVERS):
                shots = [np.frombuffer(data, "<u2", _SAMPLES, at + _FIRST + _STRIDE * k) for at in starts]
                stack[k] = np.mean(shots, axis=0) - _ZERO
        return stacks


def read_grimsel(paths: list[Path]) -> Recording:
    """One depth a station, its shots stacked."""
    depths = []
    for path in paths:
        if not (match := re.search(r"(\d+)dm", path.name)):
            raise InputError(
                f"{path.name} does not give its depth. Only Grimsel stations, named like _052dm_, can be read."
            )
        _shots(path)
        depths.append(int(match[1]) / 10)
    series = {re.sub(r"\d+dm.*", "", path.name) for path in paths}
    if len(series) > 1:
        raise InputError(
            f"{paths[0].parent.name} mixes stations of {' and '.join(sorted(series))}. Open one series at a time."
        )
    source = "\n".join(str(path.resolve()) for path in paths)
    attrs: Attrs = {
        "name": "Grimsel",
        "format": "Grimsel stations",
        "tool": "2SAF",
        "mode": "mono",
        "pass": "main",
    }
    attrs |= {"source": source, "geometry": "assumed"}
    remark(attrs, "assumed", f"Sampled every {_DT:g} µs, as the 15 kHz stations are.")
    stacks = _Stacks([path.resolve() for path in paths])
    return Recording(paths[0], np.array(depths), _DT * np.arange(_SAMPLES), _RECEIVERS, stacks, attrs, (0.9144, 0.3048))


def recognises(sample: Sample) -> bool:
    return sample.suffix == ".tfd"


def read(path: Path, options: Options) -> list[Recording]:
    return [read_grimsel([path])]
