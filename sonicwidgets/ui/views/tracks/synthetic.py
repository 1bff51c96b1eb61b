"""The synthetic seismogram on depth, with its peaks filled."""

import numpy as np

from ....plots.palette import AMBER
from ...screen import Screen
from .. import style
from .base import TrackDefinition, TrackFigure

HINTS = """The synthetic is the trace that a seismic survey would record. A filled peak is a rise in impedance, and amber is a gap in Vp.
Beds thinner than a quarter of a wavelength, λ/4, merge into one wiggle. Raise the frequency to separate them."""


def draw(screen: Screen) -> TrackFigure:
    """Draw the track, and keep it up to date."""
    state = screen.state
    track = TrackFigure(screen, "Amplitude", share=1.2, name="synthetic track")
    plot, source = track.figure, style.source("depth", "trace", "peak", "bridged", "twt", name="synthetic data")
    plot.harea(0, "peak", "depth", source=source, color=style.INK, alpha=0.75)
    line = plot.line("trace", "depth", source=source, color=style.INK)
    plot.line("bridged", "depth", source=source, color=AMBER, line_width=2)
    tooltips = [
        ("Depth", "@depth{0.00} m"),
        ("Two-way time", "@twt{0.0000} s"),
        ("Amplitude", "@trace{0.000} (dimensionless)"),
    ]
    style.hover(plot, [line], tooltips, mode="hline")

    def show() -> None:
        track.layout.visible = state.synthetic
        synthetic = state.seismogram
        track.show_notice(state.seismogram_problem or "No picks yet" if synthetic is None else "")
        if synthetic is None:
            track.set_heading("Synthetic")
            return
        timed = np.isfinite(synthetic.twt.values)
        depth, twt, trace, bridged, assumed = (
            synthetic[name].values[timed] for name in ("depth", "twt", "trace", "bridged", "density_assumed")
        )
        # Include the previous sample, so that the amber line joins the black one.
        in_gap = (bridged | np.r_[bridged[1:], 0]) > 0
        columns = {"trace": trace, "peak": np.maximum(trace, 0), "bridged": np.where(in_gap, trace, np.nan), "twt": twt}
        source.data = {name: values.astype(np.float32) for name, values in (columns | {"depth": depth}).items()}
        peak = max(np.abs(trace).max(), 0.01)
        if not peak <= plot.x_range.end <= 4 * peak:  # rescale only when far off, so that frequencies can be compared
            style.set_span(plot.x_range, -1.5 * peak, 1.5 * peak)
        mean_velocity = 2 * (depth[-1] - depth[0]) / (twt[-1] - twt[0])
        wavelength = mean_velocity / state.frequency
        density = "density assumed" if assumed.all() else "density partly assumed" if assumed.any() else "&nbsp;"
        gaps = style.legend({"gap": AMBER}) if in_gap.any() else ""
        track.set_heading("Synthetic", f"<span>λ/4 ≈ {wavelength / 4:.1f} m</span>{gaps}", density)

    screen.watch(show, "synthetic", "seismogram", "seismogram_problem")
    return track


TRACK = TrackDefinition("synthetic", "Synthetic", order=6, draw=draw, applies_to=lambda state: state.has_array)
