"""The cruise explorer: the state, its views and its controls, laid out as one panel."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from bokeh import models as bk

from ...cruise.pipeline import Reduction
from ...cruise.streams import Underway
from ...datasets.catalogue import find_entry
from ...io.files import PathLike
from ...plots.profiles import Profile
from ..live import widgets
from ..live.base import LivePanel
from ..live.recipes import Origin, call, script
from ..live.transfer import exports
from ..pages.button import page_button
from ..pages.writing import Page, save_page
from .cruise_controls import CONTROLS
from .cruise_page import cruise_page
from .cruise_parts import PAGE_PARTS, height
from .cruise_state import SETTINGS, CruiseState, Result
from .cruise_views import MapView, ProfilesView, crossover_histogram
from .cursor import Cursor
from .geology import all_caveats, grid_code

_HINTS = """Click the track or a profile, drag the slider, or use the arrow keys on it to move the ship.
Drag across the map or a profile to zoom, and double-click to zoom out. The map follows the profiles.
Grey track has no value. Pink track is dead-reckoned: the dashes are speed and heading alone, and orange is their miss.
The free-air anomaly is measured gravity less that of a smooth Earth; 1 mGal is about a millionth of gravity.
The Eötvös correction undoes the ship's own motion: sailing east, it is flung outward and weighs less.
A tie compares the meter with known gravity in port. The opening offset is the dc shift; its change is the drift.
A crossover is where the track crosses itself, so the two readings there should agree.
Under Geology, Level takes out the slow drift that the crossovers show, and Tide the pull of the Moon and Sun.
The Bouguer anomaly fills the sea with rock. Slide the density until it looks least like the depth."""


class _Variable(str):
    """Written into code with no quotation marks."""

    __repr__ = str.__str__


class CruiseExplorer(CruiseState, LivePanel):
    """Sail along a cruise. Set a parameter, such as ``explorer.eotvos = False``, and the view follows.

    ``explorer.result`` is the reduction on show. The parameters from ``scale`` to ``tide`` are those of `reduce_cruise`.
    ``without`` names the parts to leave out, as in ``without=["Map", "Speed", "Controls"]``, and ``only`` those to keep.
    """

    def __init__(self, cruise: Underway | Reduction, origin: Origin | None = None, **state: Any) -> None:
        super().__init__(cruise, origin=origin, **state)
        cursor = Cursor(self)
        cursor.listen(self)
        self.watch(self._describe, "result", "bouguer")
        self.watch(self._tell_followers, "result")
        self.profiles: dict[str, Profile] = {}
        top = [self.heading]
        figures = []  # each with its share of the width, and its height in pixels in a narrow window
        if "Map" not in self.left_out:
            track = MapView(self, cursor)
            track.listen(self)
            self.chart = track.chart
            colour = widgets.select("", {name: f"Map: {label}" for name, label in self.colourings.items()}, 225)
            top.append(self.bind(colour, "colour"))
            figures.append((widgets.share(track.layout, 4), 380))
        if pages := self._pages(cursor):
            figures.append((widgets.share(self._tabbed(pages), 5), 460))
        self.start(
            widgets.row(*top),
            cursor.layout,
            widgets.reflowing(*figures),
            *self._control_row(),
            self.status,
            height=height(self.left_out),
        )

    def _pages(self, cursor: Cursor) -> dict[str, bk.LayoutDOM]:
        pages = {}
        if "Profiles" not in self.left_out:
            strips = ProfilesView(self, cursor)
            strips.listen(self)
            self.profiles, self.time_range = strips.profiles, strips.time_range
            pages["Profiles"] = strips.layout
        if "Crossovers" not in self.left_out:
            page = widgets.column()
            pages["Crossovers"] = self._when_opened("view", "Crossovers", page, lambda: [crossover_histogram(self)])
        return pages | {title: page for title, page in self.text_pages().items() if title not in self.left_out}

    def _tabbed(self, pages: dict[str, bk.LayoutDOM]) -> bk.Column:
        tabs = widgets.Switcher(self, "view", pages)
        stage = self.bind(widgets.select("", self.stages, 205), "stage")
        offered = len(self.stages) > 1 and "stage" in self.profiles
        self.watch(lambda: stage.update(visible=offered and self.view == "Profiles"), "view")
        return widgets.column(widgets.row(tabs.buttons, bk.Spacer(sizing_mode="stretch_width"), stage), tabs.body)

    def _control_row(self) -> list[bk.LayoutDOM]:
        makers: dict[str, Callable[[], list[bk.LayoutDOM]]] = {
            title: partial(page.make, self, self) for title, page in CONTROLS.items() if page.suits(self)
        }
        makers["Export"] = self._exports
        pages = {
            title: self._when_opened("controls", title, widgets.row(), make)
            for title, make in makers.items()
            if PAGE_PARTS[title] not in self.left_out
        }
        if not pages:
            return []
        tabs = widgets.Switcher(self, "controls", pages, sizing_mode="stretch_width", height=48)
        return [widgets.row(tabs.buttons, tabs.body)]

    def _exports(self) -> list[bk.LayoutDOM]:
        return [*exports(self, lambda: self.result, (".csv", ".nc", ".m77t")), page_button(self, self._page_maker)]

    def _when_opened(
        self, name: str, title: str, page: bk.LayoutDOM, make: Callable[[], list[bk.LayoutDOM]]
    ) -> bk.LayoutDOM:
        """Fill a page when the parameter ``name`` first chooses it, so that the first picture need not wait for it."""

        def fill() -> None:
            if getattr(self, name) == title and not page.children:
                page.children = make()

        self.watch(fill, name)
        return page

    def work(self, kind: str, task: Callable[[], Result], done: Callable[[Result], None]) -> None:
        if kind == "reduce":
            self.say("Reducing…")
        self.jobs.submit(kind, task, done)

    def _tell_followers(self) -> None:
        """The code depends on how the work in the background turned out."""
        for follow in self.followers:
            follow()

    def _describe(self) -> None:
        self.describe(self.result.attrs, _HINTS, self.dates, caveats=all_caveats(self.worked, self.result))
        self.say("")

    def save(self, path: PathLike) -> Path:
        """Write the map, the profiles and the time slider as one HTML file that works offline, with no Python."""
        return save_page(path, self._page_maker())

    def _page_maker(self) -> Callable[[], Page]:
        chosen = {name: getattr(self, name) for name in CruiseState.param if name != "name"}
        return partial(cruise_page, self.reduction.copy(), **chosen)

    def code(self) -> str:
        """The Python that gives this view, and the numbers in it."""
        state = self.view_state()
        settings = {name: state[name] for name in SETTINGS if name in state}
        streams = {"stream": "all"} if self.origin.catalogued else {}
        lines = [
            f"logs = {self.origin.opening('read_underway', **streams)}",
            f"cruise = {call('reduce_cruise', 'logs', **settings)}",
        ]
        if self.worked.declined:
            lines.append("# sw.level_cruise(cruise) declines: see Notes")
        elif self.level:
            lines.append("cruise = sw.level_cruise(cruise)")
        if self.worked.grid is not None:
            state["grid"] = _Variable("grid")
            lines += [f"grid = {grid_code(self.worked.grid)}", "cruise = sw.sample_grid(cruise, grid)"]
        elif self.origin.catalogued and (entry := find_entry(self.origin.source)) and entry.grid:
            state["grid"] = False
        if self.density is not None:
            lines.append(f"cruise = sw.bouguer_anomaly(cruise, density={self.density:g})  # assumed, in kg/m³")
        lines.append("gaps = sw.find_gaps(logs)")
        if "faa" in self.result and self.wants_crossings:
            lines.append("crossings = sw.crossovers(cruise)")
        return script(self.origin, state, *lines)
