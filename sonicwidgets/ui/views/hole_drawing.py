"""A drawing of the what-if borehole, the tool in it, and the paths of its waves."""

from typing import Any

import numpy as np
from bokeh import models as bk

from ...core.metadata import Array
from ...plots.palette import PINK, WAVES
from ...sonic.model.borehole import Borehole, critical_angle, head_wave_rays, mode_slowness
from ..widgets import basic
from . import style

_WATER, _ROCK, _STEEL = "#d6eaf8", "#e6dccb", "#8a94a0"
_WIDTH = 150  # the width of each drawing, in px
_RAY_WIDTHS = {"vp": 2.5, "vs": 1.3}  # px; the S ray is thinner, because it lies over the P ray along the wall
_OFF_SCREEN = 10  # a distance in m that is beyond the edge of either drawing
_WALL_DISPLACEMENT = 0.035  # m in the drawing; a real wall moves by far less than a micrometre


class HoleDrawing:
    """Two drawings: the whole tool, stretched sideways to show the hole, and a true-scale close-up of the source."""

    def __init__(self) -> None:
        self._water, self._receivers = style.source("left", "right"), style.source("along")
        self._rays, self._source_arrows = (
            style.source("xs", "ys", "colour", "width", name="rays"),
            style.source("x", "angle"),
        )
        self._flexed_walls, self._normals = style.source("xs", "ys"), style.source("xs", "ys")
        self._whole = self._figure(
            "Above the source (m)", x_range=(-0.33, 0.33), sizing_mode="stretch_height", name="hole"
        )
        height = round(_WIDTH * 0.32 / 0.40)  # the ratio of the close-up's two ranges, so that both axes have one scale
        size = {"frame_height": height, "height": height + 8, "sizing_mode": "fixed"}
        close_up = self._figure(None, x_range=(-0.07, 0.33), y_range=(-0.05, 0.27), name="close-up", **size)
        close_up.multi_line("xs", "ys", source=self._normals, color=style.MUTED, line_dash="dotted")
        self._labels = style.source("y", "text")
        style.labels(self._whole, self._labels, x=-0.32, text_baseline="middle")
        self._angles = basic.fixed_text("", 16, name="angles", margin=(0, 0, 0, 34))
        titles = [
            basic.fixed_text(style.line(style.title(text)), 18)
            for text in ("The hole (width stretched)", "At the source (true angles)")
        ]
        parts = titles[0], basic.share(self._whole, 1), titles[1], self._angles, close_up
        self.layout = basic.column(*parts, width=_WIDTH + 50, sizing_mode="stretch_height")

    def _figure(self, y_label: str | None, **options: Any) -> bk.Plot:
        """Make one of the two drawings. Both show the same data sources."""
        figure = style.figure(None, y_label, None, frame_width=_WIDTH, width=_WIDTH + 46, **options)
        figure.update(background_fill_color=_ROCK, min_border_left=34)
        figure.grid.visible = False
        figure.quad(
            "left", "right", _OFF_SCREEN, -_OFF_SCREEN, source=self._water, fill_color=_WATER, line_color=style.MUTED
        )
        figure.line([0, 0], [0, _OFF_SCREEN], color=_STEEL, line_width=6)
        figure.multi_line("xs", "ys", source=self._flexed_walls, color=PINK, line_width=2)
        figure.multi_line("xs", "ys", source=self._rays, color="colour", line_width="width")
        figure.scatter(0, "along", source=self._receivers, marker="square", size=5, color=style.INK)
        figure.scatter([0], [0], size=9, color=style.INK)
        figure.scatter("x", 0, source=self._source_arrows, marker="triangle", angle="angle", size=7, color=style.INK)
        return figure

    def show(self, hole: Borehole, offsets: Array, dipole: bool, frequency: float) -> None:
        """Draw the head waves' rays and, for a dipole of ``frequency`` kHz, the flexural wave at its true length."""
        self._show_rays(hole, offsets, {"vp": hole.vp} if dipole else {"vp": hole.vp, "vs": hole.vs})
        self._water.data = {"left": [-hole.radius], "right": [hole.radius]}
        self._receivers.data = {"along": offsets.tolist()}
        self._labels.data = {"y": [0, float(offsets.mean())], "text": ["source", "receivers"]}
        self._source_arrows.data = {"x": [-0.04, 0.04], "angle": [-np.pi / 2 if dipole else np.pi / 2, -np.pi / 2]}
        self._flexed_walls.data = _flexed_wall_outlines(hole, frequency, offsets[0]) if dipole else {"xs": [], "ys": []}
        style.set_span(self._whole.y_range, -0.3, offsets[-1] + 0.4)

    def _show_rays(self, hole: Borehole, offsets: Array, velocities: dict[str, float]) -> None:
        """Draw rays to the nearest and the farthest receiver, and the normal from which the critical angle is measured."""
        rays, angles, normals = [], {}, []
        for name, velocity in velocities.items():
            wave, angle = WAVES[name], critical_angle(velocity, hole.fluid_speed)
            angles[f"{wave.label}: {angle:.1f}°" if np.isfinite(angle) else f"{wave.label}: no ray"] = wave.colour
            paths = head_wave_rays(hole, velocity, offsets[[0, -1]])  # on (ray, corner, x and y)
            if len(paths):
                normals.append([float(paths[0, 1, 1])] * 2)
                rays.append(
                    (*(style.separated(paths[..., axis]).ravel() for axis in (0, 1)), wave.colour, _RAY_WIDTHS[name])
                )
        self._rays.data = style.columns(self._rays.data, rays)
        self._angles.text = style.line(style.legend(angles))
        self._normals.data = {"xs": [[hole.radius - 0.09, _OFF_SCREEN]] * len(normals), "ys": normals}


def _flexed_wall_outlines(hole: Borehole, frequency: float, first_offset: float) -> dict[str, list[Array]]:
    """Outline the walls under a flexural wave. Both move the same way, in a burst halfway to the receivers."""
    wavelength = 1000 / float(mode_slowness(1, frequency, hole)) / frequency
    along = np.linspace(0.3, first_offset, 400, dtype=np.float32)
    shift = (
        _WALL_DISPLACEMENT
        * np.hanning(len(along)).astype(np.float32)
        * np.cos(2 * np.pi * (along - along.mean()) / wavelength)
    )
    return {"xs": [shift - hole.radius, shift + hole.radius], "ys": [along, along]}
