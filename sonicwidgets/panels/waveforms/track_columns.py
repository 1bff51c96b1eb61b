"""The tracks along the hole. To add one, write a function like these and list it in ``TRACKS``."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...datasets.catalogue import fact, find_entry
from ...plots import style
from ...plots.depth_tracks import (
    CoherenceTrack,
    ImageTrack,
    LogTrack,
    PassesTrack,
    RockTrack,
    SyntheticTrack,
    Track,
    VelocityTrack,
    curve_names,
)
from ...plots.slowness import CURVES
from ...sonic.images import on_screen, variable_density
from ...sonic.runs import is_dipole
from .waveform_state import WaveformState


class Column(NamedTuple):
    track: Track
    share: float  # of the panel's width; 0 for the track's own width


def rock(state: WaveformState) -> Column | None:
    attrs = state.run.attrs
    shift, units = attrs.get("depth_shift", 0), fact(find_entry(attrs.get("catalogue")), "units", [])
    if not units:
        return None
    shifted = [[top + shift, bottom + shift, *rest] for top, bottom, *rest in units]
    return Column(RockTrack(state.depth_range, shifted, attrs.get("casing_depth")), 0)


def waveforms(state: WaveformState) -> Column:
    track = ImageTrack("Waveforms", style.TIME_LABEL, state.depth_range, style.AMPLITUDE, "Relative amplitude")
    track.figure.name, track.source.name = "log", "log image"
    track.figure.x_range = state.time_range
    style.mark_simulated([track.figure], state.simulated)

    def draw(changed: set[str]) -> None:
        track.figure.title.text = f"Waveforms at receiver {state.receiver}"
        look = {"band": state.band, "normalise": state.normalise}
        work = partial(variable_density, state.run, state.receiver, *state.zoom, **look)
        if "name" in changed:  # part of the first picture
            track.show(work())
        else:
            state.jobs.submit("image", work, track.show)

    state.watch("run receiver normalise band interval", draw)
    state.watch("gain", lambda _: track.colours.update(low=-1 / state.magnification, high=1 / state.magnification))
    return Column(track, 2.1)


def coherence(state: WaveformState) -> Column | None:
    if not state.has_array:
        return None
    track = CoherenceTrack(state.depth_range)
    track.figure.name = "coherence track"
    style.mark_simulated([track.figure], state.simulated)

    def draw(changed: set[str]) -> None:
        scan = state.picks.scans.get(state.mode) if state.picks else None
        for renderer in track.figure.renderers:
            renderer.visible = scan is not None
        if scan is None or (log := state.log) is None:
            return
        track.show(on_screen(scan.track, *state.zoom).astype(np.float32) * np.float32(100 / 255))
        if changed & {"run", "picks"}:
            curves = ("vs",) if is_dipole(state.run) else tuple(CURVES)
            track.show_picks(log.depth.values, {curve: log[curve].values for curve in curves})
            slowest = np.nanmax(np.r_[800, 1.3e6 / log[curves[0]].values])
            track.set_span(scan.slowness.values[0], min(scan.slowness.values[-1], slowest))

    state.watch("units", lambda _: track.set_units(state.units))
    state.watch("run picks interval", draw)
    state.watch("progress", lambda _: track.caption.update(text=state.progress))  # the status line may be off screen
    return Column(track, 1.15)


def velocity(state: WaveformState) -> Column | None:
    if not state.has_array:
        return None
    track = VelocityTrack(state.depth_range)
    track.figure.name = "velocity track"
    style.mark_simulated([track.figure], state.simulated)

    def draw(changed: set[str]) -> None:
        for renderer in track.figure.renderers:
            renderer.visible = state.log is not None
        if state.log is not None:
            track.show(state.log, state.units)

    state.watch("picks units", draw)
    return Column(track, 1.05)


def passes(state: WaveformState) -> Column | None:
    if not state.has_array or len(state.pass_names) < 2:
        return None
    track = PassesTrack(state.depth_range, state.pass_names)
    style.mark_simulated([track.figure], state.simulated)

    def draw(changed: set[str]) -> None:
        track.figure.visible = state.comparing
        if not state.comparing:
            return
        if changed != {"interval"}:
            track.show(state.comparison.logs(state.compare) if state.comparison else {}, state.units)
        track.fit(*state.zoom)

    state.watch("compare comparison units interval", draw)
    return Column(track, 1.6)


def synthetic(state: WaveformState) -> Column | None:
    if not state.has_array:
        return None
    track = SyntheticTrack(state.depth_range)
    style.mark_simulated([track.figure], state.simulated)

    def draw(changed: set[str]) -> None:
        track.figure.visible = state.synthetic
        if state.seismogram is not None:
            track.show(state.seismogram, state.frequency)
        elif len(track.source.data["depth"]):
            track.clear()

    state.watch("synthetic seismogram", draw)
    return Column(track, 1.05)


def well_log(state: WaveformState) -> Column | None:
    if (logs := state.logs) is None:
        return None
    track = LogTrack(state.depth_range)
    style.mark_simulated([track.figure], bool(logs.attrs.get("simulated")))

    def draw(changed: set[str]) -> None:
        if state.curve in curve_names(logs):
            track.show(logs[state.curve])

    state.watch("curve", draw)
    return Column(track, 0.9)


# From left to right. A function gives None where the data cannot fill its track.
TRACKS: dict[str, Callable[[WaveformState], Column | None]] = {
    "Rock": rock,
    "Waveforms": waveforms,
    "Coherence track": coherence,
    "Velocity": velocity,
    "Passes track": passes,
    "Synthetic": synthetic,
    "Well log": well_log,
}
