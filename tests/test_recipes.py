"""The page of recipes runs, and each gives an answer that agrees with what the data were simulated from."""

import re
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest

import sonicwidgets as sw

PAGE = (Path(__file__).parents[1] / "docs/how-to/recipes.md").read_text(encoding="utf-8")
RECIPES = dict(re.findall(r"(?ms)^## ([^\n]+).*?```python\n(.*?)```", PAGE))


@pytest.fixture
def run(tmp_path):
    """Run recipes in turn, and return the variables of the last."""

    def run(*titles):
        with chdir(tmp_path):
            for title in titles:
                exec(RECIPES[title], variables := {})
        return variables

    return run


def test_every_recipe_is_tested():
    source = Path(__file__).read_text(encoding="utf-8")
    assert len(RECIPES) == PAGE.count("```python")
    assert [title for title in RECIPES if f'"{title}"' not in source] == []


def test_crossplot(run):
    made = run("A crossplot")
    made["plt"].close(made["figure"])
    truth = sw.truth("U1499B").interp(depth=made["good"].depth)
    assert np.median(made["good"].vp_vs / (truth.vp / truth.vs)) == pytest.approx(1, abs=0.03)
    assert "SIMULATED" in made["axes"].get_title()


def test_porosity(run):
    """By the time average, calcite with 2600 m/s has 45.5% of water and with 2800 m/s has 40.0%."""
    log = run("Porosity")["log"].swap_dims(depth="vp").sortby("vp")
    assert np.interp([2600, 2800], log.vp, log.porosity) == pytest.approx([0.455, 0.400], abs=0.001)


def test_attenuation(run):
    """The simulated rock has a Q of 60. The page says that this reads about 40."""
    assert 1 / run("Attenuation")["log"].loss.median().item() == pytest.approx(40, abs=5)


def test_a_trace_comes_back_from_segy_at_its_own_times(run):
    pytest.importorskip("segyio")
    made = run("A SEG-Y trace")
    np.testing.assert_allclose(made["seismic"].time, made["trace"].time)
    np.testing.assert_allclose(made["seismic"], made["trace"].fillna(0), atol=1e-6)


def test_a_grid_of_the_soundings_lies_under_the_track(run):
    made = run("Gridding", "A swath grid under the track")
    truth = sw.sample_grid(sw.truth("EW9907").sel(time="1999-06-23"), made["grid"])
    assert truth.grid_difference.count() > 1400
    assert abs(truth.grid_difference).median() < 20  # m, on a sea floor with 3600 m of relief


def test_the_crustal_model_agrees_with_a_sum_of_thin_sheets(run):
    """A long horizontal sheet attracts with 2 G (mass per area) times the angle that it subtends."""
    made = run("A crustal model")
    x, edges, expected = made["x"][:, None, None], made["edges"][:, None], 0
    for top, contrast in [(made["floor"], 2700 - 1030), (made["moho"], 3300 - 2700)]:
        thickness = (top - top.min())[:, None] / 50
        depth = thickness * (np.arange(50) + 0.5) - top[:, None]
        angle = np.arctan((edges[1:] - x) / depth) - np.arctan((edges[:-1] - x) / depth)
        expected += 2 * 6.674e-11 * 1e5 * contrast * (thickness * angle).sum((1, 2))
    np.testing.assert_allclose(made["line"].model, expected - expected.mean(), atol=0.5)
