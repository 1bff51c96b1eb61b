"""The rows of controls under a cruise's figures."""

from collections.abc import Callable, Sequence
from functools import partial
from html import escape
from typing import NamedTuple

import numpy as np
from bokeh import models as bk

from ...cruise.gravity.anomaly import FORMULAS, Tie
from ...cruise.gravity.smoothing import WIDEST, WIDTHS
from ..live import widgets
from ..live.base import LivePanel
from .cruise_state import CruiseState
from .geology import USUAL_DENSITY, levelling_summary


class ControlPage(NamedTuple):
    """``make`` gives its widgets, when it is first opened. It is offered only for a cruise that it ``suits``."""

    make: Callable[[LivePanel, CruiseState], list[bk.Widget]]
    suits: Callable[[CruiseState], bool] = lambda state: True


def _switch(panel: LivePanel, name: str, label: str) -> bk.CheckboxGroup:
    return panel.bind(widgets.checkbox(label), name, "active", to_state=bool, to_widget=lambda on: [0] if on else [])


def _corrections(panel: LivePanel, state: CruiseState) -> list[bk.Widget]:
    formula = widgets.select("Normal gravity", {str(year): f"{year} formula" for year in FORMULAS}, 115)
    panel.bind(
        formula, "formula", to_state=int, to_widget=lambda year: str(year or state.result.attrs.get("formula", 1980))
    )
    boxes = []
    if state.reduction.table is None:
        boxes = [widgets.number(f"{end} tie (mGal)", 112, placeholder="no tie") for end in ("Opening", "Closing")]

    def ties(_: object) -> tuple[float, ...]:
        return tuple(box.value for box in boxes if box.value is not None)

    for at, box in enumerate(boxes):
        panel.bind(box, "ties", to_state=ties, to_widget=partial(_tie_offset, at))
    tied = [_switch(panel, "dc_shift", "dc shift"), _switch(panel, "drift", "Drift")]

    def show_if_tied() -> None:
        for switch in tied:
            switch.visible = "dc_shift" in state.result

    show_if_tied()
    state.watch(show_if_tied, "result")
    return [_switch(panel, "eotvos", "Eötvös"), formula, *boxes, *tied]


def _tie_offset(at: int, ties: Sequence[Tie | float]) -> float | None:
    """What the box of the opening (0) or closing (1) tie shows, in mGal."""
    if at >= len(ties):
        return None
    tie = ties[at]
    if isinstance(tie, tuple | list):
        _, reading, pier = tie
        return reading - pier
    return tie


def _width_slider(panel: LivePanel, name: str, label: str) -> bk.Slider:
    """Its value counts the stops of ``WIDTHS``. A width set from Python may lie between two stops, or past the last."""
    widths = [*WIDTHS, WIDEST]
    seconds = bk.CustomJSTickFormatter(
        args={"widths": widths},
        code="""const stop = Math.min(Math.floor(tick), widths.length - 2)
        return `${+(widths[stop] + (tick - stop) * (widths[stop + 1] - widths[stop])).toFixed(1)} s`""",
    )
    return panel.bind(
        widgets.slider(label, 0, len(WIDTHS) - 1, 1, width=135, format=seconds),
        name,
        "value_throttled",
        to_state=lambda stop: widths[round(stop)],
        to_widget=lambda width: float(np.interp(width, widths, range(len(widths)))),
    )


def _filters(panel: LivePanel, state: CruiseState) -> list[bk.Widget]:
    controls = [
        _width_slider(panel, "first_filter", "First, for waves"),
        _width_slider(panel, "second_filter", "Second, for spikes"),
    ]
    usual = state.reduction().attrs  # a log in mGal has no scale, and a bias only if its gravity is relative
    for name, label in (("scale", "mGal per count"), ("bias", "Bias (mGal)")):
        if name in usual:
            controls.append(panel.bind(widgets.number(label, 95, placeholder=str(usual[name])), name))
    return [*controls, _switch(panel, "keep_turns", "Keep turns")]


def _map(panel: LivePanel, state: CruiseState) -> list[bk.Widget]:
    switches = [_switch(panel, "crossovers", "Crossovers")]
    if state.shot_file is not None:
        switches.append(_switch(panel, "shots", "Shot lines"))
    return switches


def _geology(panel: LivePanel, state: CruiseState) -> list[bk.Widget]:
    state.prepare_to_level()
    controls = [_switch(panel, "level", "Level"), _switch(panel, "tide", "Tide")]
    if "depth" in state.has or "grid_depth" in state.result:
        slider = widgets.slider("Assumed density (kg/m³)", 1100, 3300, 10, width=200, name="density", format="0")
        panel.bind(slider, "density", to_widget=lambda density: density or slider.value)
        slider.value = state.density or USUAL_DENSITY
        switch = panel.bind(
            widgets.checkbox("Bouguer"),
            "density",
            "active",
            to_state=lambda on: slider.value if on else None,
            to_widget=lambda density: [] if density is None else [0],
        )
        controls += [switch, slider]
    summary = widgets.text("", sizing_mode="stretch_width", height=46, name="misfits")

    def summarise() -> None:
        summary.text = f'<div class="status">{escape(levelling_summary(state.worked))}</div>'

    summarise()
    state.watch(summarise, "result")
    return [*controls, summary]


CONTROLS = {
    "Corrections": ControlPage(_corrections, lambda state: {"raw_gravity", "faa"} <= state.has),
    "Filters": ControlPage(_filters, lambda state: state.reduction.meter is not None),
    "Map": ControlPage(_map),
    "Geology": ControlPage(_geology, lambda state: "faa" in state.has),
}
