"""Correcting picks by hand, and steering the search for them."""

from pathlib import Path
from typing import Any

import numpy as np
from bokeh import models as bk

from ...errors import InputError
from ...io.corrections_file import encode_corrections, read_corrections
from ...plots.slowness import CURVES, UNITS
from ...sonic.picking.corrections import Correction
from ...sonic.picking.rules import SETTINGS, PickingRules
from ..live import widgets
from ..live.transfer import Download, Upload
from .waveform_state import SEARCH, WaveformState

_SETTING_LABELS = {
    "vp_range": "Vp range (m/s)",
    "vs_range": "Vs range (m/s)",
    "vst_range": "Stoneley range (m/s)",
    "mute": "Mute before (µs)",
    "pick_band": "Band (kHz)",
    "least_coherence": "Least coherence",
}


class PickEditor:
    """A click on the map proposes a speed; the buttons turn it into one of the explorer's ``corrections``."""

    def __init__(self, state: WaveformState) -> None:
        self._state = state
        self._curve = widgets.select("Pick at this depth", {name: curve.label for name, curve in CURVES.items()}, 105)
        self._curve.value = "vp"
        self._value = widgets.number("", 130, placeholder="or click the map")
        self.layout = widgets.row(self._curve, self._value, *self._buttons(), *self._search_controls())
        state.watch(lambda _: self.show_setting(), *SEARCH)
        state.watch(lambda _: self._value.update(title=f"New value ({state.units})", value=None), "units")
        state.watch(lambda _: self._propose(), "trial")

    def _buttons(self) -> list[bk.Widget]:
        state = self._state
        save = state.button("Save", self._save)
        self._download = Download(save)
        return [
            state.button("Set", self._set),
            state.button("Delete", lambda: self.correct(self._curve.value, None)),
            state.button("Undo", state.undo),
            save,
            Upload(state, "Load", self._load, ".json").layout,
        ]

    def _search_controls(self) -> list[bk.Widget]:
        self._setting = widgets.select("Search the whole hole with", _SETTING_LABELS, 150)
        self._setting.value = "vp_range"
        self._typed = widgets.control(bk.TextInput, title="", width=110, placeholder="automatic", name="search setting")
        self._state.on_change(self._setting, "value", lambda _: self.show_setting())
        self._state.on_change(self._typed, "value", self._steer)
        return [self._setting, self._typed]

    def show_setting(self) -> None:
        """Show the chosen setting's value, and mark those that are not automatic."""
        state, name = self._state, self._setting.value
        value, example = getattr(state, name), SETTINGS[SEARCH[name]].example
        self._typed.update(value=_as_text(value), title=f"such as {_as_text(example)}")
        self._setting.options = [
            (key, label if getattr(state, key) is None else f"✓ {label}") for key, label in _SETTING_LABELS.items()
        ]

    def _steer(self, text: str) -> None:
        name = self._setting.value
        try:
            numbers = tuple(float(part) for part in text.replace(",", " ").split())
        except ValueError:
            raise InputError(f"{text!r} is not made of numbers. Type them {self._typed.title}, or nothing.") from None
        value: Any = numbers or None
        if len(numbers) == 1:
            value = numbers[0]
        PickingRules(**{SEARCH[name]: value})  # refuses before anything changes
        if text != _as_text(getattr(self._state, name)):
            setattr(self._state, name, value)

    def correct(self, curve: str, speed: float | None) -> None:
        """Set the pick at the cursor, in m/s, or delete it."""
        state = self._state
        depth = round(state.depth - state.run.attrs.get("depth_shift", 0), 4)
        state.try_moveout(None)
        state.edit([*state.corrections, Correction(state.pass_, depth, curve, speed).checked()])

    def _set(self) -> None:
        if not self._value.value:
            raise InputError("Type the new value first, or click a peak on the coherence map.")
        self.correct(self._curve.value, UNITS[self._state.units].to_speed(self._value.value))

    def _propose(self) -> None:
        if trial := self._state.trial:
            unit = UNITS[self._state.units]
            self._value.value = round(unit.from_speed(1e6 / trial.slowness), unit.digits + 1)

    def _save(self) -> None:
        attrs = self._state.run.attrs
        content = encode_corrections(self._state.corrections, attrs["name"], bool(attrs.get("simulated")))
        self._download.send({f"{attrs['name']}_corrections.json": content})

    def _load(self, files: list[Path]) -> None:
        self._state.edit(read_corrections(files[0], self._state.run.attrs["name"]))


def _as_text(value: float | tuple[float, float] | None) -> str:
    if value is None:
        return ""
    return ", ".join(f"{number:g}" for number in np.atleast_1d(np.asarray(value, float)))
