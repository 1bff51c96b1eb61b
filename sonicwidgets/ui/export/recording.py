"""What a saved page replays: the effect of each value of each control, and the frame of each record."""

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
_RUN_SETTING = "mode"  # the one control whose values each have frames of their own
_FINEST_AMPLITUDE = 1 / 250  # of a trace's peak at no gain: under a pixel of any wiggle
_LARGEST_CODE, _MISSING_CODE = 127, -128  # of a signed byte


def record(screen: Screen, document: Document) -> list[bytes]:
    """Add the replay to a saved screen that is in a document, and return the blocks of its frames."""
    state, runs = screen.state, {}
    blocks: list[bytes] = []
    opening = {name: value for name, value in state.settings.items() if not state.param[name].constant}
    # A sample is ``peak * (code / 127) ** exponent``, so that the weak ones, which gain brings out, are finer.
    finest = _FINEST_AMPLITUDE / 10 ** (max(getattr(state, "gain", 0), 0) / 20)
    exponent = float(np.log(finest) / np.log(1 / _LARGEST_CODE))
    if Frames in screen.shared:
        for mode in state.param[_RUN_SETTING].objects:
            state.update(**opening)
            state.update(**{_RUN_SETTING: mode})
            runs[mode] = len(blocks)
            for first in range(0, len(state.coordinate), RECORDS_PER_BLOCK):
                indices = list(range(first, min(first + RECORDS_PER_BLOCK, len(state.coordinate))))
                blocks += pack(screen.singleton(Frames).make(indices), exponent)
    names = [name for name, binding in screen.bindings.items() if binding.widget.visible]
    names.sort(key=lambda name: name != _RUN_SETTING)  # a change of run is replayed first, and then the other controls
    controls = [_record_control(screen, document, name, opening) for name in names]
    state.update(**opening)
    layout = {"runs": runs, "run": opening.get(_RUN_SETTING), "perBlock": RECORDS_PER_BLOCK, "exponent": exponent}
    replay = script(Path(__file__).with_name("replay.js"), controls=controls, runSetting=_RUN_SETTING, **layout)
    screen.starter.args = {**screen.starter.args, "scripts": [replay, *screen.starter.args["scripts"]]}
    return blocks


def _record_control(screen: Screen, document: Document, name: str, opening: dict[str, Any]) -> dict[str, Any]:
    """Find the properties that a control changes, and their values at each of its positions."""
    state, (widget, attribute, to_state) = screen.state, screen.bindings[name]
    control = widget, attribute
    touched: dict[tuple[Any, str], None] = {}

    def note(event: Any) -> None:
        if isinstance(event, ModelChangedEvent | ColumnDataChangedEvent) and (event.model, event.attr) != control:
            touched[event.model, event.attr] = None

    def snapshot(position: Any) -> list[Any]:
        state.update(**opening)
        state.update(**{name: to_state(position)})
        values = [getattr(model, attr) for model, attr in touched]
        return [
            dict(value) if isinstance(value, dict) else list(value) if isinstance(value, list) else value
            for value in values
        ]

    state.update(**opening)
    document.on_change(note)
    for position in _positions(widget):
        snapshot(position)
    document.remove_on_change(note)
    values = [[position, snapshot(position)] for position in _positions(widget)]
    return {
        "name": name,
        "widget": widget,
        "attribute": attribute,
        "targets": [list(pair) for pair in touched],
        "values": values,
    }


def _positions(widget: Any) -> Iterable[Any]:
    if isinstance(widget, bk.Select):
        return [value for value, _ in widget.options]
    if isinstance(widget, bk.CheckboxGroup):
        return [[], [0]]
    if isinstance(widget, bk.RadioButtonGroup):
        return range(len(widget.labels))
    return sorted({widget.value, *np.arange(widget.start, widget.end + widget.step / 2, widget.step).tolist()})


def pack(frames: list[list[Change]], exponent: float) -> list[bytes]:
    """Compress frames into three blocks: their changes as JSON, their traces, and their images. See ``replay.js``."""
    traces, images = bytearray(), bytearray()

    def stored(value: Any) -> Any:
        if not isinstance(value, np.ndarray) or value.ndim != 2:
            return np.asarray(value).tolist()
        entry = {"shape": value.shape, "at": len(images if value.dtype == np.uint8 else traces)}
        if value.dtype == np.uint8:  # neighbouring rows differ little
            images.extend(np.diff(value, axis=0, prepend=np.uint8(0)).T.tobytes())
            return entry
        codes, peaks = _amplitude_codes(value, exponent)
        traces.extend(codes.tobytes())
        return entry | {"peaks": [float(f"{peak:.4g}") for peak in peaks]}

    changes = [[[model.id, attribute, value] for model, attribute, value in frame] for frame in frames]
    text = json.dumps(changes, default=stored, separators=(",", ":"))
    return [zlib.compress(part) for part in (text.encode(), traces, images)]


def _amplitude_codes(rows: Array, exponent: float) -> tuple[Array, Array]:
    size = np.abs(np.nan_to_num(rows))
    peaks = size.max(-1, keepdims=True)
    codes = np.sign(rows) * np.round(_LARGEST_CODE * (size / np.where(peaks > 0, peaks, 1)) ** (1 / exponent))
    return np.where(np.isfinite(rows), codes, _MISSING_CODE).astype(np.int8), peaks.ravel()
