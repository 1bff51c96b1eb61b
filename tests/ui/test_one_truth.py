"""After any sequence of valid and invalid changes, a hole's controls, result, code and address agree."""

import random
from contextlib import suppress
from urllib.parse import parse_qsl

import numpy as np
import pytest
import xarray as xr

import sonicwidgets as sw
from sonicwidgets.ui.explorers.address import apply_query, write_query
from sonicwidgets.ui.widgets.controls import as_text

from .screens import Shown, run_code, small_hole, words

# What a user might type into each control, or choose from it.
TYPED = {
    "radius": ["0.15", "0,2", "15", "wide", ""],
    "fluid_speed": ["1,500", "1.5", ""],
    "vp_range": ["2500 to 3000", "3000 to 2500", "2500", ""],
    "band": ["1 to 8", "70 to 90", "x", ""],
    "drop_receivers": ["2", "3, 5", "11", ""],
    "spacing": ["0.16", "0", "-1", ""],
    "mode": ["mono", "udip"],
    "receiver": ["1", "8"],
    "units": ["km/s", "µs/ft"],
}
FROM_PYTHON = {
    "depth": [101.2, 115, 90, "deep"],
    "interval": [(102, 112), (500, 600), None, 7],
    "gain": [6, 100],
    "mode": ["udip", "mono", "quad"],
    "offsets": [(3, 0.15), (3, 0), None],
    "mute": [300, -5, None],
    "synthetic": [True, False, "yes"],
}


def change_something(shown, rng):
    hole, way = shown.state, rng.random()
    if way < 0.5:
        name = rng.choice(list(TYPED))
        shown[name].value = rng.choice(TYPED[name])
    elif way < 0.8:
        name = rng.choice(list(FROM_PYTHON))
        with suppress(sw.InputError):
            hole.update(**{name: rng.choice(FROM_PYTHON[name])})
    elif way < 0.9:
        shown["new pick"].value = rng.choice(["2.9", "105", "0"])
        shown.press(rng.choice(["Set this pick", "Delete this pick"]))
    else:
        shown.zoom("waveforms track", y=(rng.uniform(113, 119), rng.uniform(100, 112)))


@pytest.mark.parametrize("seed", range(2))
def test_controls_result_code_and_address_agree(seed):
    data, rng = small_hole(), random.Random(seed)
    shown, template = Shown(data), sw.HoleState(data)
    hole = shown.state
    for group in ("Display", "Search", "Hole", "Receivers", "Picks"):
        hole.controls = group
    for _ in range(12):
        change_something(shown, rng)
        for name in ("radius", "fluid_speed", "vp_range", "band", "mute"):
            assert shown[name].value == as_text(getattr(hole, name))
        assert (shown["mode"].value, shown["receiver"].value) == (hole.mode, str(hole.receiver))
        assert (shown["units"].value, shown["gain"].value) == (hole.units, hole.gain)
        assert shown["spacing"].value == ("" if hole.offsets is None else f"{hole.offsets[1]:g}")
        vp = float(hole.log.vp.sel(depth=hole.depth))
        reading = "no pick" if np.isnan(vp) else f"{vp / 1000:.2f}" if hole.units == "km/s" else f"{304_800 / vp:.1f}"
        assert f"P {reading}" in words(shown["readout"].text).replace("Vp", "P")

        made = run_code(hole, data=data)
        xr.testing.assert_allclose(made["log"], hole.log)
        xr.testing.assert_allclose(made["frame"], hole.frame)

        reopened, refusals = apply_query(template, dict(parse_qsl(write_query("", hole))))
        assert (reopened.view_state(), refusals) == (hole.view_state(), [])
        xr.testing.assert_allclose(reopened.result, hole.result)
