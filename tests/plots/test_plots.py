"""What the plots hold, and what they refuse."""

import holoviews as hv
import numpy as np
import pytest
import xarray as xr

import sonicwidgets as sw
from sonicwidgets.plots.common import find_origins
from tests.builders import plane_waves


def options(plot):
    return plot.opts.get(backend="bokeh").kwargs


def layer(track, label):
    (found,) = [part for part in track if part.label == label]
    return found


def test_a_composite_has_one_scale_a_track_and_one_mark(log):
    plot = sw.plot_composite(log, waveforms=plane_waves([(1, 300)], depths=66), rock=[(100, 110, "Chalk")])
    labels = [options(track)["xlabel"] for track in plot]
    assert labels == ["Rock", "Gamma ray (gAPI)", "Time at receiver 1 (µs)", "Vp (km/s)"]
    figures = [figure for figure, *_ in hv.render(plot, backend="bokeh").children]
    assert sum("SIMULATED" in figure.title.text for figure in figures if figure.title) == 1
    assert {(figure.y_range.start, figure.y_range.end) for figure in figures} == {(110, 100)}
    assert len({figure.x_range.id for figure in figures}) == 4


def test_velocities_have_their_errors_and_flags_and_no_line_across_a_gap(log):
    (track,) = sw.plot_composite(log.drop_sel(depth=[107, 107.5, 108, 108.5]), tracks=["velocity"])
    assert layer(track, "Flagged").array().tolist() == [[2.5, 105]]
    band = layer(track, "Standard error").array()
    assert set(band[band[:, 1] == 102, 0].round(6)) == {2.15, 2.25}
    velocity, depth = layer(track, "Vp").array().T
    assert np.isnan(velocity[depth == 106.5][-1])


def test_curves_from_files_with_different_depths_and_units_are_drawn_whole(log):
    slowness = xr.DataArray(np.full(20, 101.6), {"depth": 100.25 + np.arange(20) / 2}, attrs={"units": "us/ft"})
    logs = xr.merge([log.GR, slowness.rename("DTCO")], join="outer", combine_attrs="drop_conflicts")
    gamma, velocity = sw.plot_composite(logs)
    assert np.isfinite(layer(gamma, "GR").array()).all()
    drawn = layer(velocity, "Vp").array()[:, 0]
    assert drawn[np.isfinite(drawn)] == pytest.approx(3.0)
    assert np.isfinite(drawn).sum() >= 20


def test_a_seismic_trace_is_placed_in_depth_by_the_logs_times():
    """At 2000 m/s, a peak 0.1 s after the top of the log is 100 m below it."""
    log = xr.Dataset({"vp": ("depth", np.full(401, 2000.0), {"units": "m/s"})}, {"depth": np.linspace(500, 700, 401)})
    milliseconds = xr.Variable("time", np.arange(0, 2000, 4.0), {"units": "ms"})
    trace = xr.DataArray(np.exp(-(((milliseconds.values - 1100) / 10) ** 2)), {"time": milliseconds})
    synthetic = sw.synthetic_seismogram(log, start=1.0)
    _, track = sw.plot_composite(log, synthetic=synthetic, seismic=trace, tracks=["velocity", "synthetic"])
    amplitude, depth = track.values()[-1].array().T
    assert depth[np.nanargmax(amplitude)] == pytest.approx(600)
    assert {label: place for place, label in options(track)["yticks"]}["1.10"] == pytest.approx(600)


def test_a_run_logged_upward_gives_the_same_image():
    run = plane_waves([(1, np.linspace(200, 400, 9))], depths=9)
    down, up = (sw.plot_variable_density(run.isel(depth=slice(None, None, step)), rows=9) for step in (1, -1))
    np.testing.assert_array_equal(up["amplitude"], down["amplitude"])


def test_a_peak_on_an_uneven_axis_is_drawn_at_its_own_slowness():
    values = xr.DataArray(np.zeros((5, 3)), {"slowness": [100, 200, 400, 800, 1600], "time": [0, 10, 20]})
    values.loc[400] = 1
    plot = sw.plot_coherence(values)
    assert plot[10, 400] == 1
    assert plot[10, 850] == 0


def test_a_profile_of_a_line_against_distance(ship):
    """A degree of longitude at 60° is 55.80 km on the ellipsoid."""
    plot = sw.plot_profile(ship, line="A1", against="distance")
    assert plot.range("distance") == pytest.approx((0, 1.99 * 55.80), abs=0.05)
    assert plot.range("value") == pytest.approx((-30, -10.1))


def test_an_interval_may_be_given_by_day_of_the_year(ship):
    """20 April 2004 is day 111."""
    assert sw.plot_profile(ship, start="111:01:00", end="111:02:00").range("value") == pytest.approx((-24, -18))


def test_a_profile_of_a_stream_with_several_columns_has_a_line_for_each(ship):
    compasses = ship.assign(heading=(("time", "compass"), np.tile([80.0, 85, 90], (601, 1))))
    values = sw.plot_profile(compasses, "heading")["value"]
    assert set(values[np.isfinite(values)]) == {80, 85, 90}
    assert np.isnan(values).sum() == 2


def test_a_series_of_the_users_own_is_interpolated_and_keeps_its_gaps(ship):
    sparse = ship.faa[::10].drop_isel(time=range(21, 30)).rename("mine")
    plot = sw.plot_track(ship, sparse)
    assert plot["value"] == pytest.approx(10 * (plot["Longitude (°E)"] - 177) - 30)
    assert not ((plot["value"] > -9.95) & (plot["value"] < -0.05)).any()


def test_a_map_across_180_has_a_true_scale_bar_and_shape(ship):
    plot = sw.plot_track(ship, extent=(176, -176, -62, -58))
    assert options(plot)["xlim"] == (176, 184)
    assert options(plot)["data_aspect"] == pytest.approx(111.41 / 55.80, rel=1e-3)
    (origin,) = find_origins(plot)
    bar = origin.basemap.scale_bar((176, 184, -62, -58), np.empty((0, 2)))
    assert bar.label == "100 km at 60°S"
    assert np.ptp(bar.lon) == pytest.approx(100 / 55.80, rel=1e-3)
    assert hv.render(plot, backend="bokeh").select_one({"name": "scale bar"})


def test_a_plot_with_no_values_says_so(ship, log):
    ship["faa"] *= np.nan
    for plot in (sw.plot_profile(ship), sw.plot_track(ship), sw.plot_log(log * np.nan)):
        assert "no values here" in hv.render(plot, backend="bokeh").title.text


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda ship, log: sw.plot_track(ship, "dept"), "Did you mean 'depth'"),
        (lambda ship, log: sw.plot_track(ship, "line"), "does not hold numbers"),
        (lambda ship, log: sw.plot_track(ship, extent=(0, 10, 50, 40)), "west, east, south, north"),
        (lambda ship, log: sw.plot_track(ship.drop_vars("lon")), "no positions"),
        (lambda ship, log: sw.plot_profile(ship, line="a1"), "Did you mean 'A1'"),
        (lambda ship, log: sw.plot_profile(ship, against="distanse"), "Did you mean 'distance'"),
        (lambda ship, log: sw.plot_profile(ship, start="2005-01-01"), "2004-04-20"),
        (lambda ship, log: sw.plot_profile(ship.to_dataframe()), "must be xarray data"),
        (lambda ship, log: sw.plot_profile(ship, ["faa", "depth"]), "not a list"),
        (lambda ship, log: sw.plot_profile(ship.assign(bias=3.0), "bias"), "along an axis"),
        (lambda ship, log: sw.plot_track(ship.faa.expand_dims(lat=[1, 2]).rename(time="lon")), "ship's track"),
        (lambda ship, log: sw.plot_composite(log, top="shoe"), "top cannot be 'shoe'"),
        (lambda ship, log: sw.plot_log(log, "gr"), "Did you mean 'GR'"),
        (lambda ship, log: sw.plot_composite(log, tracks=["velocty"]), "Did you mean 'velocity'"),
        (lambda ship, log: sw.plot_composite(log, tracks=[("vp", "GR")]), "one scale"),
        (lambda ship, log: sw.plot_composite(log, tracks=["waveforms"]), "waveforms="),
        (lambda ship, log: sw.plot_composite(log, top=200), "from 100 to 110 m"),
        (lambda ship, log: sw.plot_composite(plane_waves([])), "waveforms, not a log"),
        (lambda ship, log: sw.plot_variable_density(plane_waves([], depths=3), normalise="traces"), "'trace'"),
    ],
)
def test_a_wrong_argument_is_an_error_with_a_way_out(ship, log, call, message):
    with pytest.raises(sw.InputError, match=message):
        call(ship, log)


def test_a_velocity_taken_out_of_a_simulated_log_keeps_its_mark():
    log = sw.slowness_log(sw.simulate(sw.Borehole(vp=4000, vs=2300, density=2500)))
    (track,) = sw.plot_composite(tracks=[log.vp / log.vs])
    assert "SIMULATED" in track.opts.get(backend="bokeh").kwargs["title"]


def test_arithmetic_leaves_no_false_unit_on_an_axis(log):
    vp, vs = log.vp.assign_attrs(long_name="P"), (log.vp / 2).rename("vs").assign_attrs(long_name="S")
    dtc, dts = ((304_800 / wave).rename(f"dt_{wave.name}").assign_attrs(units="us/ft") for wave in (vp, vs))
    error = log.vp_uncertainty.copy(data=np.full(21, 5.0)).assign_attrs(long_name="error")
    tracks = [(vp / vs).rename("Vp/Vs"), (dts / dtc).rename("ratio"), vp / 1000, (vp - vs).rename("lead"), error]
    labels = [options(track)["xlabel"] for track in sw.plot_composite(tracks=tracks)]
    assert labels == ["Vp/Vs", "Ratio", "P", "Lead (m/s)", "Error (m/s)"]
    assert options(sw.plot_log(vp / vs))["ylabel"] == "Value"


def test_one_receiver_can_be_drawn_as_a_variable_density_log():
    run = plane_waves([(1, 300)], depths=9)
    alone, among = (sw.plot_variable_density(data, receiver=3) for data in (run.sel(receiver=3), run))
    np.testing.assert_array_equal(alone["amplitude"], among["amplitude"])
    assert options(sw.plot_traces(run.sel(receiver=3, drop=True)))["yticks"] == [1]


def test_an_interval_of_no_length_is_widened():
    plot = sw.plot_variable_density(plane_waves([(1, 300)], depths=20), top=101, bottom=101)
    assert plot.range("depth") == pytest.approx((100.5, 101.5))


def test_a_blanked_velocity_is_not_redrawn_from_its_slowness(log):
    blanked = xr.Dataset({"vp": log.vp * np.nan, "DTCO": (304_800 / log.vp).assign_attrs(units="us/ft"), "GR": log.GR})
    assert [options(track)["xlabel"] for track in sw.plot_composite(blanked)] == ["Gamma ray (gAPI)"]


@pytest.mark.parametrize("rows", [np.arange(601)[::-1], np.roll(np.arange(601), 250)], ids=["reversed", "swapped"])
def test_unsorted_rows_are_drawn_at_their_own_times(ship, rows):
    profile = sw.plot_profile(ship.isel(time=rows))
    np.testing.assert_array_equal(profile["time"], ship.time)
    np.testing.assert_allclose(profile["value"], ship.faa)
    track = sw.plot_track(ship.isel(time=rows), end="2004-04-20 01:00")
    assert track.range("value") == pytest.approx((-30, -24))


def test_a_profile_refuses_a_variable_that_is_not_on_time(ship):
    with pytest.raises(sw.InputError, match="does not vary with time"):
        sw.plot_profile(ship.assign(position=("compass", [500.0, 1000.0])), "position")


def test_a_curve_that_only_begins_like_a_standard_log_is_not_labelled_as_one(log):
    labels = {"calcium": "Calcium", "CALC": "CALC", "gamma_density": "Gamma_density", "gamma_ray": "Gamma ray"}
    labels |= dict.fromkeys(["CAL", "CALI", "CALI_1", "CAL2", "CALS", "caliper"], "Caliper")
    logs = xr.Dataset(dict.fromkeys(labels, ("depth", log.GR.values)), log.coords)
    assert [options(track)["xlabel"] for track in sw.plot_composite(logs, tracks=list(labels))] == list(labels.values())


def test_a_curve_from_elsewhere_does_not_hide_the_logs_curve_of_that_name(log):
    plot = sw.plot_log(log, vp=log.vp + 100)
    assert {line.label: line["Value"][0] for line in plot} == {"vp": 2000, "vp (2)": 2100}
