"""A cruise's state: what it accepts and refuses, and that its controls, result, code and address agree."""

import random
import subprocess
import sys
from contextlib import suppress
from urllib.parse import parse_qsl

import holoviews as hv
import numpy as np
import pandas as pd
import panel as pn
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sonicwidgets as sw
from sonicwidgets.errors import DataWarning
from sonicwidgets.ui.explorers.address import apply_query, write_query
from sonicwidgets.ui.widgets.controls import as_text

from .cruises import lawnmower
from .screens import Shown, run_code


def test_the_state_needs_no_plotting_library(shared):
    code = (
        f"import sys, sonicwidgets as sw; sw.CruiseState({str(shared / 'voyage/raw')!r}).line = 2; print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"bokeh", "panel", "holoviews"} & set(loaded) == set()


def test_panel_and_holoviews_follow_the_state(voyage):
    ship = sw.CruiseState(voyage)
    plot = hv.DynamicMap(pn.bind(lambda result: hv.Curve(result.faa), ship.param.result))
    lines = pn.widgets.Select.from_param(ship.param.line)
    before = plot[()]["faa"]
    ship.ties = 5
    lines.value = "2"
    assert_allclose(before - plot[()]["faa"], 5 + 0 * before)
    assert lines.values == ["", "1", "2", "3"]
    assert ship.result.line.sel(time=ship.time) == "2"


@pytest.mark.parametrize(
    "time", [pd.Timestamp("1999-06-20 23:10:20"), np.datetime64("1999-06-20T23:10"), "171:23:10", "1999-06-21T08:10+09"]
)
def test_any_spelling_of_a_time_moves_to_the_nearest_record(voyage, time):
    ship = sw.CruiseState(voyage)
    slider, heard = sw.TimeSlider(ship), []
    slider.observe(lambda change: heard.append(change.new), "value")
    slider.value = time
    assert (ship.time, ship.index, heard) == ("1999-06-20 23:10", 130, ["1999-06-20 23:10"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"colour": "nonsense"}, "colour cannot be 'nonsense'. Choose from faa"),
        ({"colour": "sped"}, "Did you mean 'speed'"),
        ({"tie": (1, 2)}, "no option 'tie'. Did you mean"),
        ({"ties": "high"}, "ties cannot be 'high'"),
        ({"ties": (1, 2, 3)}, "ties .* cannot be used"),
        ({"line": "22"}, "no line '22'. Did you mean '2'"),
        ({"time": "teatime"}, "'teatime' is not a time"),
        ({"interval": "today"}, "first and last time"),
        ({"extent": (1, 2)}, "west, east, south, north"),
        ({"profiles": ["corse"]}, "Did you mean 'course'"),
        ({"edits": [3]}, "list of CruiseEdit"),
        ({"gps": "gp9"}, "Did you mean 'gp1'"),
        ({"density": 2.67}, "500 to 6,000 kg/m³"),
    ],
)
def test_a_wrong_value_is_an_error_that_changes_nothing(voyage, change, message):
    with pytest.raises(sw.InputError, match=message):
        sw.explore(voyage, **change)
    ship = sw.CruiseState(voyage)
    before, result = ship.settings, ship.result
    with pytest.raises(sw.InputError, match=message):
        ship.update(formula=1930, **change)
    assert ship.settings == before
    assert ship.result is result


@pytest.mark.parametrize(
    ("name", "value", "used"),
    [
        ("colour", "magnetic_anomaly", "faa"),
        ("stage", "counts", "faa"),
        ("interval", ("2005-01-01", "2005-01-02"), None),
        ("time", "1990-01-01", "2021-03-05 00:00"),
        ("first_filter", 60, 360),
        ("level", True, False),
    ],
)
def test_an_explorer_warns_of_a_released_value_that_these_data_lack(name, value, used):
    with pytest.warns(DataWarning):
        explorer = sw.explore(lawnmower().isel(time=slice(400)), **{name: value})
    assert getattr(explorer, name) == used


def test_the_line_the_zooms_and_the_cursor_make_way_for_one_another():
    ship = sw.CruiseState(lawnmower(), line="B", interval=("2021-03-05 02:10", "2021-03-05 02:30"))
    assert ship.time == "2021-03-05 02:20"
    ship.time = "03:00"
    assert (ship.line, ship.interval) == ("B", ("2021-03-05 02:50", "2021-03-05 03:10"))
    ship.line = "C"
    assert (ship.interval, ship.result.line[ship.index]) == (None, "C")
    ship.time = "00:30"
    assert ship.line == "A"
    ship.extent = corner = (179.8, 179.9, -0.01, 0.01)
    ship.interval = "00:10", "00:50"
    assert ship.extent == corner
    ship.line = "C"  # which is not on that map
    assert ship.extent is None


def test_the_map_opens_on_the_survey_across_180_degrees():
    """Ten lines of 44 km cross 180°, and then a passage of 150 km leads north."""
    lon = np.r_[np.interp(np.arange(400), np.arange(0, 401, 40), np.resize([179.8, 180.2], 11)), np.full(80, 179.8)]
    lat = np.r_[np.linspace(0, 0.1, 400), np.linspace(0.1, 1.45, 80)]
    ship = sw.CruiseState(lawnmower().assign(lat=("time", lat), lon=("time", (lon + 180) % 360 - 180)))
    west, east, south, north = ship.default_extent
    assert 179.6 < west < 179.8
    assert 180.2 < east < 180.4
    assert north < 0.6 < 1.45 < ship.track.whole[3]
    ship.extent = (-180.1, -179.9, south, north)
    assert_allclose(ship.extent[:2], (179.9, 180.1))


def test_the_code_gives_the_crossovers_on_show_and_the_grid():
    data = lawnmower()
    grid = xr.DataArray(np.full((2, 2), -3000.0), {"lat": [-1, 1], "lon": [179, 181]}, attrs={"units": "m"})
    ship = sw.CruiseState(data, colour="depth", view="Crossovers", grid=grid)
    made = run_code(ship, data=data, grid=grid)
    assert made["crossings"].quantity == "depth"
    xr.testing.assert_equal(made["crossings"], ship.crossings)
    xr.testing.assert_allclose(made["cruise"].grid_difference, 3000 - ship.result.depth)


def test_the_code_for_an_upload_names_no_temporary_folder(tmp_path, monkeypatch):
    (folder := tmp_path / "Your upload").mkdir()
    sw.export(lawnmower(), folder / "survey.csv")
    ship = sw.CruiseState([folder / "survey.csv"])
    monkeypatch.chdir(folder)
    assert str(tmp_path) not in ship.code()
    xr.testing.assert_equal(run_code(ship)["cruise"], ship.result)


# What a user might type into each control, or choose from it.
TYPED = {
    "opening tie": ["3", "979434", "x", ""],
    "closing tie": ["3,5", "-", ""],
    "formula": ["1930", "1967", "None"],
    "bias": ["852,650", "high", ""],
    "meter_clock": ["20", "1e9", ""],
    "line": ["", "1", "3"],
    "colour": ["speed", "faa", "days"],
    "against": ["time", "distance"],
    "stage": ["counts", "first filter", "faa"],
    "profiles menu": ["course", "heading"],
}
FROM_PYTHON = {
    "time": ["171:22:00", "1999-06-21 02:30", "2001-01-01", 7],
    "interval": [("171:22:00", "171:23:00"), ("2005-01-01", "2005-01-02"), None, 7],
    "extent": [(134.5, 134.9, 32.2, 32.5), (3, 2, 1, 0), None],
    "ties": [(sw.Tie("1999-06-20", 980_004, 980_000),), (None, 2), (1, 2, 3)],
    "tide": [True, False, "yes"],
    "colour": ["tide", "depth"],
    "second_filter": [120, -5, 480],
    "level": [True],
    "crossovers": [True, False],
}


def change_something(shown, named, rng):
    ship, way = shown.state, rng.random()
    if way < 0.45:
        name = rng.choice(list(TYPED))
        named[name].value = rng.choice(TYPED[name])
    elif way < 0.8:
        name = rng.choice(list(FROM_PYTHON))
        with suppress(sw.InputError):
            ship.update(**{name: rng.choice(FROM_PYTHON[name])})
    elif way < 0.9:
        named["edit start"].value, named["edit end"].value = rng.choices(["171:22:10", "171:22:40", "soon", ""], k=2)
        named["edit reason"].value = "a bump"
        shown.press(rng.choice(["Apply this edit", "Apply this edit", "Undo"]))
    else:
        axis = named["profiles"].x_range
        shown.zoom("profiles", x=sorted(rng.uniform(axis.start, axis.end) for _ in range(2)))


@pytest.mark.parametrize("seed", range(2))
def test_controls_result_code_and_address_agree(voyage, seed):
    shown, template, rng = Shown(voyage), sw.CruiseState(voyage), random.Random(seed)
    ship = shown.state
    for group in ("Corrections", "Instruments", "Geology", "Edits"):
        ship.controls = group
    named = {model.name: model for model in shown.layout.references()}
    for _ in range(12):
        change_something(shown, named, rng)
        for name in ("formula", "line", "colour", "against", "stage"):
            assert named[name].value == str(getattr(ship, name))
        offsets = [tie.reading - tie.pier if isinstance(tie, sw.Tie) else tie for tie in [*ship.ties, None, None][:2]]
        assert [named[f"{end} tie"].value for end in ("opening", "closing")] == list(map(as_text, offsets))
        assert (named["bias"].value, named["tide"].active) == (as_text(ship.bias), [0] * ship.tide)
        assert_allclose(named["columns"].data["faa"], ship.result.faa, rtol=1e-6)
        assert named["subplots"].data["name"][0] == ship.stage

        xr.testing.assert_allclose(run_code(ship, data=voyage)["cruise"], ship.result)

        reopened, refusals = apply_query(template, dict(parse_qsl(write_query("", ship))))
        assert (reopened.view_state(), refusals) == (ship.view_state(), [])
        xr.testing.assert_allclose(reopened.result, ship.result)


@pytest.mark.parametrize("time", ["1:30", "01:30", " 01:30:00"])
def test_a_time_of_day_is_on_the_cursors_date(time):
    ship = sw.CruiseState(lawnmower())
    ship.time = time
    assert ship.index == 90
