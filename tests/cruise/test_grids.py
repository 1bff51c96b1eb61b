"""Grids under a track."""

import numpy as np
import pytest
import xarray as xr

import sonicwidgets as sw
from devtools.mirror import SHARED, serving, shared_file
from sonicwidgets.cruise.geodesy import wrap_longitude
from sonicwidgets.cruise.grid_sampling import sample_grid
from sonicwidgets.cruise.variables import on_time
from sonicwidgets.errors import InputError
from sonicwidgets.io.open_grid import open_grid


def floor(lat, east):
    """A plane, which bilinear interpolation must give exactly."""
    return 4000 + 30 * lat + 20 * east


def track_across(seam):
    east, lat = np.linspace(-3, 3, 61), np.linspace(-2, 2.5, 61)
    time = np.datetime64("2000-01-01") + np.arange(61) * np.timedelta64(30, "m")
    return on_time(time, {"lat": lat, "lon": wrap_longitude(seam + east), "depth": floor(lat, east) - 7}, {})


def relief(lon, seam=180, **attrs):
    lat = np.arange(-5, 5.1, 0.5)
    heights = -floor(lat[:, None], (lon - seam + 180) % 360 - 180)
    return xr.DataArray(heights, {"lat": lat, "lon": lon}, name="z", attrs=attrs)


def written(grid, tmp_path, **options):
    grid.to_netcdf(tmp_path / "a.nc")
    return open_grid(tmp_path / "a.nc", **options)


@pytest.mark.parametrize("seam", [0, 180])
@pytest.mark.parametrize("lon", [np.arange(0, 361.0), np.arange(-179.5, 180), np.arange(359.5, 0, -1)])
def test_a_global_grid_is_sampled_across_its_seam(tmp_path, lon, seam):
    grid = relief(lon, seam, units="m").isel(lat=slice(None, None, -1)).T.rename(lon="x", lat="y")
    result = sample_grid(track_across(seam), written(grid, tmp_path))
    np.testing.assert_allclose(result.grid_difference, 7)
    assert "assumed" not in result.attrs


def test_beyond_a_grid_is_empty(tmp_path):
    result = sample_grid(track_across(180), written(relief(np.array([178.0, 179, 180, -179])), tmp_path))
    np.testing.assert_allclose(result.grid_difference[10:41], 7)
    assert result.grid_depth.count() == 31
    assert "taken to be relief" in result.assumed


def test_gmts_old_layout(tmp_path):
    rows = relief(np.arange(175, 185.1, 0.5)).values[::-1]
    sides = {"x_range": [174.75, 185.25], "y_range": [-5.25, 5.25], "dimension": [21, 21]}
    old = xr.Dataset({k: ("side", v) for k, v in sides.items()} | {"z": ("xysize", rows.ravel(), {"node_offset": 1})})
    np.testing.assert_allclose(sample_grid(track_across(180), written(old, tmp_path)).grid_difference, 7)


def test_units_and_signs(tmp_path):
    track, grid = track_across(180), relief(np.arange(170, 190.0))
    in_km = written((grid / -1000).assign_attrs(units="km"), tmp_path)
    np.testing.assert_allclose(sample_grid(track, in_km).grid_difference, 7)
    gravity = sample_grid(track.assign(faa=track.depth / -100), (grid / 100).assign_attrs(units="mGal"))
    np.testing.assert_allclose(gravity.grid_difference, -0.07)
    assert "taken to be gravity" in sample_grid(track, grid / 100).assumed


def test_only_the_part_under_the_track_is_read(tmp_path, monkeypatch):
    grid, read, compute = written(relief(np.arange(0, 360, 0.25)), tmp_path), [], xr.DataArray.compute
    monkeypatch.setattr(xr.DataArray, "compute", lambda self: read.append(self.size) or compute(self))
    sample_grid(track_across(180), grid)
    assert 0 < sum(read) < grid.size / 50
    assert not grid.variable._in_memory


@pytest.mark.parametrize(
    "grid, message",
    [
        (relief(np.arange(10, 20.0)), "misses the track"),
        (relief(np.arange(10.0) * 1e5).rename(lon="x", lat="y"), "not in degrees"),
        (relief(np.arange(10.0)).assign_coords(lon=("lon", np.arange(10.0), {"units": "km"})), "not in degrees"),
        (relief(np.arange(170, 190.0), units="nT"), "neither relief"),
        (xr.Dataset({name: relief(np.arange(10.0)) for name in "ab"}), "several grids"),
        (track_across(0), "holds no grid"),
    ],
)
def test_a_grid_that_cannot_be_used_says_why(tmp_path, grid, message):
    with pytest.raises(InputError, match=f"a.nc.*{message}"):
        sample_grid(track_across(180), written(grid, tmp_path))


@pytest.fixture
def hawaii(monkeypatch, tmp_path):
    if not SHARED.is_dir():
        pytest.skip("needs the shared data")
    with serving(shared_file) as server:
        monkeypatch.setenv("SONICWIDGETS_MIRROR", server.url)
        monkeypatch.setenv("SONICWIDGETS_CACHE", str(tmp_path))
        yield


def test_rc2308_against_its_relief(hawaii):
    result = sample_grid(sw.load("RC2308"), sw.load("RC2308-relief"))
    assert abs(float(result.grid_difference.median())) == pytest.approx(1, abs=0.5)
    assert float(result.grid_difference.std()) == pytest.approx(180, abs=2)
    assert "ETOPO2" in result.credit
    assert "Conrad" in result.credit


def hills():
    """A straight track over a floor of 2300 kg/m³: 2πG is 4.1936e-5 mGal per m and kg/m³."""
    track = track_across(180)
    depth = 3000 + 500 * np.sin(np.arange(61) / 4)
    return track.assign(depth=("time", depth), faa=("time", -4.1936e-5 * (2300 - 1030) * (depth - 3000)))
