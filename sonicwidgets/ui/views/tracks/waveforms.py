"""The variable-density image: one receiver's traces at every depth."""

from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from bokeh import models as bk

from ....plots.palette import AMPLITUDE
from ....sonic.images import pixel_rows, variable_density
from ...screen import Screen
from .. import style
from ..traces import TimeAxis
from .base import TrackDefinition, TrackFigure


def draw(screen: Screen) -> TrackFigure:
    """Draw the track, and keep it up to date."""
    state, time = screen.state, screen.singleton(TimeAxis)
    track = TrackFigure(screen, style.TIME_LABEL, share=2, name="waveforms track")
    colours = bk.LinearColorMapper(palette=AMPLITUDE, nan_color="#00000000")
    tooltips = [("Time", "$x{0} µs"), ("Amplitude", "@image{0.000} of the peak")]
    source, _ = track.add_image(colours, tooltips, "waveforms image")
    # For a saved page: the record in each row of the image, and the receiver numbers. Its tag is the chosen receiver.
    plan = style.source("record", "receiver")

    def show_image(image: xr.DataArray) -> None:
        source.data = style.image_data(image.values, image.time.values, image.depth.values)

    def fetch_image() -> None:
        work = partial(variable_density, state.run, state.receiver, *track.image_rows(), state.band, state.normalise)
        if screen.layout is None:
            show_image(work())
        else:
            screen.run_in_background("image", work, show_image)

    def plan_image() -> None:
        """Tell ``waveforms.js`` how to build the image from the traces that a saved page already holds."""
        depths, records = pixel_rows(state.coordinate, *track.image_rows())
        source.data = style.image_data(np.zeros((1, 1), np.float32), state.run.time.values, depths)
        plan.data = {"record": [records.astype(np.int32)], "receiver": [state.run.receiver.values.tolist()]}

    def show_scale() -> None:
        colours.update(low=-(10 ** (-state.gain / 20)), high=10 ** (-state.gain / 20))

    def show_heading() -> None:
        track.set_heading("Waveforms", f"receiver {state.receiver}", style.colour_bar(AMPLITUDE, "−", "+ amplitude"))
        plan.tags = [state.receiver]

    screen.watch(lambda: style.set_span(track.figure.x_range, *time.whole), "run")
    screen.watch(show_scale, "gain")
    screen.watch(show_heading, "receiver")
    screen.link_zoom(track.figure, "x", "time_interval", interactive=False)
    if screen.saved:
        screen.watch(plan_image, "run")
        screen.run_script(Path(__file__).with_suffix(".js"), source=source, plan=plan)
    else:
        screen.watch(fetch_image, "run", "receiver", "normalise", "band", "interval")
    return track


TRACK = TrackDefinition("waveforms", "Waveforms", order=2, draw=draw)
