"""Explorers drawn with no browser, and worked as the browser would work them."""

import re
from html import unescape

import nbformat
import numpy as np
from bokeh import events
from bokeh import models as bk

import sonicwidgets as sw
from sonicwidgets.sonic.runs import join_runs
from sonicwidgets.ui.explorers.factory import explorer_of
from sonicwidgets.ui.screen import Screen

from ..builders import plane_waves

SLOWNESS = np.linspace(300, 420, 40)  # µs/m, of the P wave in `small_hole`


def small_hole(**attrs):
    """A monopole from 100 to 119.5 m, and a dipole from 110 m down."""
    depths = 100 + 0.5 * np.arange(len(SLOWNESS))
    monopole = plane_waves([(1, SLOWNESS)], len(depths)).assign_coords(depth=depths)
    dipole = plane_waves([(1, 900)], 20, dt=40.0, khz=2.0, mode="udip").assign_coords(depth=depths[20:])
    return join_runs([run.assign_attrs(attrs) for run in (monopole, dipole)])


def descendants(layout, kind=bk.LayoutDOM):
    """The widgets, figures and layouts of one kind that are inside a layout."""
    for child in getattr(layout, "children", ()):
        if isinstance(child, kind):
            yield child
        yield from descendants(child, kind)


class Shown:
    """A source's explorer on a screen."""

    def __init__(self, source, **options):
        self.explorer = sw.explore(source, **options)
        self.state, self.screen = self.explorer.state, Screen(self.explorer.state)
        self.layout = self.screen.show(explorer_of(self.state).layout(self.screen))

    def __getitem__(self, name):
        """Find a model by name. Bokeh's own search is slow, so it is kept for what is not laid out, such as sources."""
        laid_out = [model for model in descendants(self.layout) if model.name == name]
        return laid_out[0] if len(laid_out) == 1 else self.layout.select_one({"name": name})

    def press(self, label):
        (button,) = (button for button in descendants(self.layout, bk.Button) if button.label.endswith(label))
        button._trigger_event(events.ButtonClick(button))

    def click(self, figure, x, y):
        self[figure]._trigger_event(events.Tap(self[figure], x=x, y=y))

    def zoom(self, figure, x=(0, 1), y=(0, 1)):
        self[figure]._trigger_event(events.RangesUpdate(self[figure], x0=x[0], x1=x[1], y0=y[0], y1=y[1]))

    def type_depth(self, text):
        self["typed text"].data = {"text": [str(text)], "serial": [self["typed text"].data["serial"][0] + 1]}

    @property
    def messages(self):
        """What is said beside the controls, and in the status line."""
        blocks = [block.text for block in descendants(self.layout, bk.Div) if block.visible]
        return " ".join(words(text) for text in blocks if re.search('role="(alert|status)"', text))


def words(html):
    return " ".join(unescape(re.sub("<[^>]*>", " ", html)).split())


def run_code(state, **variables):
    """Run the Code tab's script, check that its last line gives the same view, and return its variables."""
    *lines, last = (line for line in state.code().splitlines() if line.partition(" = ")[0] not in variables)
    exec("\n".join(lines), variables)
    assert eval(last, variables).view_state() == state.view_state()
    return variables


def write_notebook(path, *cells):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3 (ipykernel)"}}
    nbformat.write(nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)), metadata=kernel), path)
    return path
