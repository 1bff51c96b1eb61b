"""The tracks along the hole. To add one, write a function like these and list it in ``TRACKS``."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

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
from ...sonic.images import on_screen, variable_density
from ..live.base import FIRST_DRAWING
from . import common_views as common
from .waveform_state import WaveformState

_PASSES_SHARE = 1.6  # wider than one pass's velocities, so that the curves can be told apart


class Column(NamedTuple):
    track: Track
    share: float  # of the panel's width; 0 for the track's own width


def rock(state: WaveformState) -> Column | None:
    units = common.rock_units(state.run)
    if not units:
        return None
    return Column(RockTrack(state.depth_range, units, state.run.attrs.get("casing_depth")), 0)


def waveforms(state: WaveformState) -> Column:
    track = ImageTrack("Waveforms", style.TIME_LABEL, state.depth_range, style.AMPLITUDE, "Relative amplitude")
    track.figure.name, track.source.name = "log", "log image"
    track.figure.x_range = state.time_range
    style.mark_simulated([track.figure], state.simulated)

    def draw(changed: set[str]) -> None:
        track.figure.title.text = f"Waveforms at receiver {state.receiver}"
        work = partial(
            variable_density, state.run, state.receiver, *state.zoom, band=state.band, normalise=state.normalise
        )
        if FIRST_DRAWING in changed:
            track.show(work())
        else:
            state.jobs.submit("image", work, track.show)

    state.watch(draw, "run", "receiver", "normalise", "band", "interval")
    state.watch(lambda _: track.colours.update(low=-1 / state.magnification, high=1 / state.magnification), "gain")
    return Column(track, common.WAVEFORMS_SHARE)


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
        log = state.log
        if scan is None or log is None:
            return
        track.show(on_screen(scan.track, *state.zoom).astype(np.float32) * np.float32(100 / 255))  # bytes to %
        if changed & {"run", "picks"}:
            common.show_picks(track, state.run, log, scan.slowness.values)

    state.watch(lambda _: track.set_units(state.units), "units")
    state.watch(draw, "run", "picks", "interval")
    state.watch(lambda _: track.caption.update(text=state.progress), "progress")  # the status line may be off screen
    return Column(track, common.COHERENCE_SHARE)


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

    state.watch(draw, "picks", "units")
    return Column(track, common.VELOCITY_SHARE)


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

    state.watch(draw, "compare", "comparison", "units", "interval")
    return Column(track, _PASSES_SHARE)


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

    state.watch(draw, "synthetic", "seismogram")
    return Column(track, common.VELOCITY_SHARE)


def well_log(state: WaveformState) -> Column | None:
    if (logs := state.logs) is None:
        return None
    track = LogTrack(state.depth_range)
    style.mark_simulated([track.figure], bool(logs.attrs.get("simulated")))

    def draw(changed: set[str]) -> None:
        if state.curve in curve_names(logs):
            track.show(logs[state.curve])

    state.watch(draw, "curve")
    return Column(track, common.WELL_LOG_SHARE)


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
