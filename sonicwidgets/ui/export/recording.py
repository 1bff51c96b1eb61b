"""Precomputing, for a standalone page, the effect of each control and the drawing of each depth."""

import json
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from bokeh import models as bk
from bokeh.document import Document
from bokeh.document.events import ColumnDataChangedEvent, ModelChangedEvent

from ...core.metadata import Array
from ..cursor import Frames
from ..screen import Screen, script
from ..views.style import Change

RECORDS_PER_BLOCK = 32  # few enough to unpack between two frames of Play
_RUN_SETTING = "mode"  # the only setting for which every value needs a separate set of frames
_FINEST_AMPLITUDE = 1 / 250  # the smallest amplitude kept, as a fraction of a trace's peak; at 0 dB it is under a pixel
_MAX_CODE, _MISSING_CODE = 127, -128  # samples are stored as signed bytes, and one code is reserved for NaN


def record(screen: Screen, document: Document) -> list[bytes]:
    """Add the replay script to a screen for a saved page, and return the compressed blocks of its frames."""
    state, runs = screen.state, {}
    blocks: list[bytes] = []
    initial = {name: value for name, value in state.settings.items() if not state.param[name].constant}
    # Samples are companded as ``peak * (code / 127) ** exponent``, so that weak arrivals keep their detail.
    finest = _FINEST_AMPLITUDE / 10 ** (max(getattr(state, "gain", 0), 0) / 20)
    exponent = float(np.log(finest) / np.log(1 / _MAX_CODE))
    if Frames in screen.shared:
        for mode in state.param[_RUN_SETTING].objects:
            state.update(**initial)
            state.update(**{_RUN_SETTING: mode})
            runs[mode] = len(blocks)
            for first in range(0, len(state.coordinate), RECORDS_PER_BLOCK):
                indices = list(range(first, min(first + RECORDS_PER_BLOCK, len(state.coordinate))))
                blocks += pack(screen.singleton(Frames).make(indices), exponent)
    names = [name for name, binding in screen.bindings.items() if binding.widget.visible]
    names.sort(key=lambda name: name != _RUN_SETTING)  # a change of run is replayed first, and then the other controls
    controls = [_record_control(screen, document, name, initial) for name in names]
    state.update(**initial)
    layout = {"runs": runs, "run": initial.get(_RUN_SETTING), "perBlock": RECORDS_PER_BLOCK, "exponent": exponent}
    replay = script(Path(__file__).with_name("replay.js"), controls=controls, runSetting=_RUN_SETTING, **layout)
    screen.starter.args = {**screen.starter.args, "scripts": [replay, *screen.starter.args["scripts"]]}
    return blocks


def _record_control(screen: Screen, document: Document, name: str, initial: dict[str, Any]) -> dict[str, Any]:
    """Find the properties that a control changes, and their values at each of its positions."""
    state, (widget, attribute, to_state) = screen.state, screen.bindings[name]
    control = widget, attribute
    properties: dict[tuple[Any, str], None] = {}

    def collect(event: Any) -> None:
        if isinstance(event, ModelChangedEvent | ColumnDataChangedEvent) and (event.model, event.attr) != control:
            properties[event.model, event.attr] = None

    def snapshot(position: Any) -> list[Any]:
        state.update(**initial)
        state.update(**{name: to_state(position)})
        values = [getattr(model, attr) for model, attr in properties]
        return [
            dict(value) if isinstance(value, dict) else list(value) if isinstance(value, list) else value
            for value in values
        ]

    state.update(**initial)
    document.on_change(collect)
    for position in _positions(widget):
        snapshot(position)
    document.remove_on_change(collect)
    values = [[position, snapshot(position)] for position in _positions(widget)]
    return {
        "name": name,
        "widget": widget,
        "attribute": attribute,
        "targets": [list(pair) for pair in properties],
        "values": values,
    }


def _positions(widget: Any) -> Iterable[Any]:
    """List every value that a control can take."""
    if isinstance(widget, bk.Select):
        return [value for value, _ in widget.options]
    if isinstance(widget, bk.CheckboxGroup):
        return [[], [0]]
    if isinstance(widget, bk.RadioButtonGroup):
        return range(len(widget.labels))
    return sorted({widget.value, *np.arange(widget.start, widget.end + widget.step / 2, widget.step).tolist()})


def pack(frames: list[list[Change]], exponent: float) -> list[bytes]:
    """Compress a block of frames into three byte strings: changes as JSON, traces and images. See ``replay.js``."""
    traces, images = bytearray(), bytearray()

    def encode_array(value: Any) -> Any:
        if not isinstance(value, np.ndarray) or value.ndim != 2:
            return np.asarray(value).tolist()
        entry = {"shape": value.shape, "at": len(images if value.dtype == np.uint8 else traces)}
        if value.dtype == np.uint8:  # store differences between rows, which compress well
            images.extend(np.diff(value, axis=0, prepend=np.uint8(0)).T.tobytes())
            return entry
        codes, peaks = _amplitude_codes(value, exponent)
        traces.extend(codes.tobytes())
        return entry | {"peaks": [float(f"{peak:.4g}") for peak in peaks]}

    changes = [[[model.id, attribute, value] for model, attribute, value in frame] for frame in frames]
    text = json.dumps(changes, default=encode_array, separators=(",", ":"))
    return [zlib.compress(part) for part in (text.encode(), traces, images)]


def _amplitude_codes(rows: Array, exponent: float) -> tuple[Array, Array]:
    """Compand each row to signed bytes, and return the bytes with each row's peak."""
    size = np.abs(np.nan_to_num(rows))
    peaks = size.max(-1, keepdims=True)
    codes = np.sign(rows) * np.round(_MAX_CODE * (size / np.where(peaks > 0, peaks, 1)) ** (1 / exponent))
    return np.where(np.isfinite(rows), codes, _MISSING_CODE).astype(np.int8), peaks.ravel()
