"""A composite log: tracks side by side on one depth axis."""

import re
from collections.abc import Sequence
from itertools import cycle
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
import xarray as xr

from ..core.metadata import Array, Data
from ..core.settings import choose
from ..core.units import with_units
from ..datasets.catalogue import rock_units
from ..errors import InputError
from ..sonic.elastic import velocity_curve
from ..sonic.filters import Band
from ..sonic.images import resample_to_pixels
from . import palette
from .common import NO_VALUES, Origin, finish, make_origin, make_title, styled
from .display import displayable
from .inputs import axis_label, checked_curve, checked_log, depth_interval, in_common_units, log_curve
from .logs import broken_at_gaps, curve_colours, curve_layers
from .waveforms import (
    AMPLITUDE_COLOURS,
    COHERENCE_COLOURS,
    DEPTH,
    SLOWNESS_LABEL,
    checked_run,
    on_even_axes,
    waveform_image,
)

TrackSpec = str | xr.DataArray | Sequence[str | xr.DataArray]
RockUnit = Sequence[Any]  # top and bottom in m, and a name

_WIDTH, _HEIGHT = 720, 420  # The width of all the tracks together, and their height, in pixels.
_IMAGE_ROWS = 1500  # This gives about 200 rows to the inch on a printed page.
_MAX_DEFAULT_TRACKS = 4  # More tracks of well logs than this would not be legible on a page.
_OUTLIER_PERCENT = 0.5  # This percentage of a well log, at each extreme, may run off its scale.
_LOGARITHMIC_RATIO = 20  # A resistivity whose range spans more than this factor gets a logarithmic scale.
_MIN_LABELLED_FRACTION = 0.02  # A rock unit is labelled if it spans this fraction of the depth axis for each word.
_NOT_A_TRACE_MESSAGE = "seismic must be one trace with its times, such as xr.DataArray(samples, {'time': seconds})."
_VELOCITIES = {"vp": "Vp", "vs": "Vs"}
# The common mnemonics of the standard logs, in the order of their tracks.
_STANDARD_LOGS = {
    "Caliper": r"cal(ip?|iper|li?per)?[dnrsxy]?([\d_]\w*)?|[lh]cal",
    "Gamma ray": r"h?[sc]?gr|gamma(?!.*dens).*",
    "Resistivity": r"(\w_)?res(ist\w*)?|il[dm]|i[dm]ph|sflu|ll[ds]|rla\d|rt",
    "Density": r"rho[bmz]|den[bs]?|density",
    "Porosity": r"nphi|aplc|tnph|porosity",
}


class _Track(NamedTuple):
    """One depth track: its HoloViews elements, its width and the options of its frame."""

    layers: list[Any]
    relative_width: float  # 1 for the track of a well log
    options: dict[str, Any]


def plot_composite(
    log: Data | None = None,
    *,
    waveforms: Data | None = None,
    logs: Data | None = None,
    tracks: Sequence[TrackSpec] | None = None,
    top: float | None = None,
    bottom: float | None = None,
    receiver: int = 1,
    band: Band | None = None,
    normalise: str = "trace",
    rock: Sequence[RockUnit] | None = None,
    synthetic: Data | None = None,
    seismic: xr.DataArray | None = None,
) -> hv.Layout:
    """Plot a composite log: tracks side by side, each with one scale, and depth downward.

    Parameters
    ----------
    log
        Velocities from `slowness_log`, or well logs from `read_logs`.
    waveforms
        One run, to draw as a variable density log.
    logs
        Well logs of the same hole. Their velocities are drawn beside those of ``log``.
    tracks
        The tracks from left to right. Each is ``"rock"``, ``"waveforms"``, ``"velocity"``, ``"synthetic"``, the name
        of a curve, a DataArray on ``depth``, or a tuple of curves that share a scale. A DataArray with a second axis
        is drawn as an image. Default: the rock, up to four tracks of well logs, and the others that there are data for.
    top, bottom
        In m. Default: the ends of the data.
    receiver, band, normalise
        For the waveforms, as in `plot_variable_density`.
    rock
        The rock units, each as (top, bottom, name), in m. Default: the catalogue's, for a named hole.
    synthetic
        From `synthetic_seismogram`. Default: made with its defaults, if ``tracks`` asks for it.
    seismic
        A recorded trace to draw beside the synthetic, on ``time``: two-way time in s, from the same datum as the
        synthetic's. The log's own times place it in depth. A trace on ``depth`` is drawn as it is.

    Returns
    -------
    holoviews.Layout
        An overlay for each track. Velocities are in km/s, with a band of one standard error and a ring on each
        flagged pick. `export` writes it as a figure.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> curves = {"vp": ("depth", [2000, 2100, 2300], {"units": "m/s"}), "GR": ("depth", [40, 45, 70], {"units": "gAPI"})}
    >>> log = xr.Dataset(curves, {"depth": [100, 101, 102]})
    >>> plot = sw.plot_composite(log, rock=[(100, 101.5, "Chalk"), (101.5, 102, "Clay")])
    >>> [track.opts.get().kwargs["xlabel"] for track in plot]
    ['Rock', 'Gamma ray (gAPI)', 'Vp (km/s)']
    """
    tables = {
        role: checked_log(data) for role, data in (("velocity log", log), ("well logs", logs)) if data is not None
    }
    if any("waveform" in table for table in tables.values()):
        raise InputError("These are waveforms, not a log. Call plot_composite(sw.slowness_log(run), waveforms=run).")
    inputs: dict[str, Any] = dict(tables)
    if waveforms is not None:
        inputs["waveforms"] = checked_run(waveforms)
    if synthetic is not None:
        inputs["synthetic"] = checked_log(synthetic, "synthetic")
    if seismic is not None and not isinstance(seismic, xr.DataArray):
        raise InputError(_NOT_A_TRACE_MESSAGE)
    if seismic is not None and synthetic is None and "depth" not in seismic.dims:
        raise InputError(
            "A seismic trace is placed in depth by a synthetic. Give synthetic=sw.synthetic_seismogram(...)."
        )
    rocks, velocities = _rock_units(rock, list(inputs.values())), _find_velocities(tables)
    has_data = {"rock": bool(rocks), "waveforms": waveforms is not None, "velocity": bool(velocities)}
    has_data["synthetic"] = synthetic is not None or seismic is not None
    if tracks is None:
        after_logs = [name for name in ("waveforms", "velocity", "synthetic") if has_data[name]]
        tracks = [*(["rock"] if rocks else []), *_default_log_tracks(tables, bool(velocities)), *after_logs]
    elif isinstance(tracks, str | xr.DataArray):
        tracks = [tracks]
    arrays = [item for spec in tracks for item in _curves_of_spec(spec) if isinstance(item, xr.DataArray)]
    if not len(tracks) or not (inputs or arrays):
        raise InputError("There is nothing to plot. Give a log, waveforms or well logs, and at least one track.")
    depths = [np.ravel(data.get("depth", [])) for data in inputs.values() or map(checked_log, arrays)]
    interval = depth_interval(top, bottom, np.concatenate(depths))

    drawn = []
    for number, spec in enumerate(tracks):
        axes = [f"track_{number}", DEPTH]  # Each x dimension has its own name, or the tracks would zoom together.
        name = spec if isinstance(spec, str) and spec in has_data else None
        if name == "synthetic" and not has_data[name] and tables:
            from ..sonic.seismic import synthetic_seismogram

            inputs["synthetic"] = synthetic_seismogram(next(iter(tables.values())))
        elif name and not has_data[name]:
            remedy = "a log with Vp" if name == "velocity" else f"{name}="
            raise InputError(f"The {name} track has no data. Give {remedy}.")
        if name == "rock":
            drawn.append(_rock_track(rocks, axes, interval))
        elif name == "waveforms":
            image = waveform_image(inputs[name], receiver, *interval, _IMAGE_ROWS, band, normalise)
            drawn.append(_image_track(image, f"Time at receiver {receiver} (µs)", AMPLITUDE_COLOURS))
        elif name == "velocity":
            drawn.append(_velocity_track(velocities, axes, interval))
        elif name == "synthetic":
            drawn.append(_seismic_track(inputs.get("synthetic"), seismic, axes, interval))
        elif isinstance(spec, xr.DataArray) and spec.ndim == 2:
            drawn.append(_array_track(spec, interval))
        else:
            drawn.append(_curve_track(_find_curves(spec, list(tables.values()), list(has_data)), axes, interval))

    sources = [*inputs.items(), *((str(array.name or "curve"), array) for array in arrays), ("seismic", seismic)]
    origin = make_origin((name, data.attrs) for name, data in sources if data is not None)
    title = make_title(origin, *dict.fromkeys(data.attrs.get("name") for data in inputs.values()))
    return _side_by_side(drawn, interval, origin, title)


def _side_by_side(tracks: list[_Track], interval: tuple[float, float], origin: Origin, title: str) -> hv.Layout:
    """Lay out tracks on one depth axis. The widest holds the title, since ``*`` and ``+`` drop a layout's own."""
    widths = np.array([track.relative_width for track in tracks])
    # Every track gets the same borders, in pixels, or Bokeh would give their frames different heights.
    legend_rows = max(sum(bool(layer.label) for layer in track.layers) for track in tracks)
    border_pixels = {"plot.min_border_top": 80, "plot.min_border_bottom": max(85, 40 + 24 * legend_rows)}
    shared: dict[str, Any] = {"frame_height": _HEIGHT, "width": None, "height": None, "backend_opts": border_pixels}
    shared |= {"ylim": interval, "invert_yaxis": True, "yaxis": None, "xaxis": "top", "xticks": 3}
    shared |= {"show_grid": True, "legend_position": "bottom", "legend_cols": 1}
    plots = []
    for number, track in enumerate(tracks):
        options = shared | track.options | {"title": title if number == widths.argmax() else ""}
        # A log of only one or two tracks does not stretch to the full width.
        options["frame_width"] = round(_WIDTH * track.relative_width / max(widths.sum(), 3))
        if number == 0:  # The first track shows depth, even if it has an axis of two-way time.
            options = {key: options[key] for key in options if key not in ("yticks", "ylabel")} | {"yaxis": "left"}
        plots.append(finish(hv.Overlay(track.layers), origin, **options))
    return displayable(styled(hv.Layout(plots).cols(len(plots)), toolbar="right"))


def _curves_of_spec(spec: TrackSpec) -> list[str | xr.DataArray]:
    return list(spec) if isinstance(spec, tuple | list) else [spec]  # type: ignore[list-item]


def _standard_name(name: object) -> str | None:
    return next((label for label, names in _STANDARD_LOGS.items() if re.fullmatch(names, str(name), re.I)), None)


def _default_log_tracks(tables: dict[str, xr.Dataset], has_velocity: bool) -> list[TrackSpec]:
    """Choose the standard logs, one track for each kind and unit. If there are none, choose the first curves."""
    groups: dict[tuple[str, str], list[str]] = {}
    for label in _STANDARD_LOGS:
        for table in tables.values():
            for name, curve in table.items():
                if _standard_name(name) == label and curve.dtype.kind in "fiu" and curve.count():
                    groups.setdefault((label, curve.attrs.get("units", "")), []).append(str(name))
    specs: list[TrackSpec] = [tuple(dict.fromkeys(names)) for names in groups.values()]
    if not specs and (fallback_table := tables.get("well logs", None if has_velocity else tables.get("velocity log"))):
        curves = {str(name): curve for name, curve in fallback_table.items() if str(name).lower() not in _VELOCITIES}
        specs = [
            name for name, curve in curves.items() if curve.dtype.kind == "f" and curve.ndim == 1 and curve.count()
        ]
    return specs[:_MAX_DEFAULT_TRACKS]


def _find_curves(spec: TrackSpec, tables: list[xr.Dataset], special_tracks: list[str]) -> dict[str, xr.DataArray]:
    """Find the curves of one track, by their labels."""
    table_by_curve = {str(name): table for table in tables[::-1] for name in table}
    curves: dict[str, xr.DataArray] = {}
    for item in _curves_of_spec(spec):
        if isinstance(item, str):
            name = choose(item, [*table_by_curve, *(special_tracks if item is spec else ())], "A track")
            curve = log_curve(table_by_curve[name], name)
        else:
            name = str(getattr(item, "name", None) or f"curve {len(curves) + 1}")
            curve = checked_curve(item, "A track")
        curves[f"{name} ({len(curves) + 1})" if name in curves else name] = curve
    curves = in_common_units(curves)
    if len(units := {curve.units for curve in curves.values()} - {""}) > 1 or not curves:
        found = " and ".join(sorted(units)) or "an empty list of curves"
        raise InputError(f"A track has one scale, which cannot show {found}. Give each curve a track.")
    return curves


def _crop(data: Any, interval: tuple[float, float]) -> Any:
    """Keep the rows in an interval, and one more at each end so that lines reach the frame."""
    first, last = np.searchsorted(data.depth.values, interval)
    return data.isel(depth=slice(max(first - 1, 0), last + 1))


def _axis_limits(values: Array, outlier_percent: float = 0) -> tuple[float, float]:
    """Return the range of the values without their outliers, and with a margin. A constant gets a range too."""
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, [outlier_percent, 100 - outlier_percent]) if len(known) else (0, 1)
    margin = 0.08 * (high - low) or 0.05 * abs(high) or 1
    return float(low - margin), float(high + margin)


def _axis_options(label: str, values: Array, outlier_percent: float = 0) -> dict[str, Any]:
    """Return the options of a track's axis. An empty track says so, in place of its numbers."""
    empty = {} if np.isfinite(values).any() else {"xticks": [(0.5, NO_VALUES)], "show_grid": False}
    return {"xlabel": label, "xlim": _axis_limits(values, outlier_percent)} | empty


def _curve_track(curves: dict[str, xr.DataArray], axes: list[Any], interval: tuple[float, float]) -> _Track:
    curves = {name: _crop(curve, interval) for name, curve in curves.items()}
    layers = []
    for (name, curve), colour in zip(curves.items(), curve_colours(curves), strict=True):
        layers += curve_layers(curve, name, colour, axes, downward=True)
    first, kinds = next(iter(curves.values())), {_standard_name(name) for name in curves}
    kind = kinds.pop() if len(kinds) == 1 else None
    label = axis_label(first, kind or (", ".join(curves) if len(curves) > 1 else None))
    values = np.concatenate([curve.values for curve in curves.values()]).astype(float)
    options = _axis_options(label, values, _OUTLIER_PERCENT) | {"show_legend": len(curves) > 1}
    if kind == "Resistivity" and len(positive := values[values > 0]):
        low, high = np.exp(_axis_limits(np.log(positive), _OUTLIER_PERCENT)).tolist()
        if high > _LOGARITHMIC_RATIO * low:
            options |= {"logx": True, "xlim": (low, high), "xticks": None}
    return _Track(layers, relative_width=1, options=options)


def _find_velocities(tables: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Gather each velocity in km/s by its label, with its ``uncertainty`` and ``flags`` if it has them."""
    found: dict[str, xr.Dataset] = {}
    for role, table in tables.items():
        for name, label in _VELOCITIES.items():
            if f"{name}_flags" in table and name in table:  # picks, which are never interpolated
                parts = {"value": name, "uncertainty": f"{name}_uncertainty", "flags": f"{name}_flags"}
                wave = xr.Dataset({part: table[key] for part, key in parts.items() if key in table})
            elif (curve := velocity_curve(table, name, {})) is not None:
                wave = curve.where((curve > 0) & (curve < np.inf)).assign_attrs(units="m/s").to_dataset(name="value")
            else:
                continue
            if wave.value.count():
                for part in {"value", "uncertainty"} & set(wave):
                    wave[part] = with_units(wave, **{part: "m/s"})[part] / 1000
                found[f"{label}, {role}" if label in found else label] = wave
    return found


def _velocity_track(waves: dict[str, xr.Dataset], axes: list[Any], interval: tuple[float, float]) -> _Track:
    waves = {label: _crop(wave, interval) for label, wave in waves.items()}
    waves = {label: wave for label, wave in waves.items() if wave.value.count()} or waves
    bands: list[Any] = []
    lines, flagged = [], [np.empty((0, 2))]
    for (label, wave), colour in zip(waves.items(), curve_colours(waves), strict=True):
        lines += curve_layers(wave.value, label, colour, axes, downward=True)
        if "uncertainty" in wave and (wave.value + wave.uncertainty).count():
            band = hv.Polygons([_error_band(wave)], axes, label="" if bands else "Standard error")
            bands.append(styled(band, fill_color=colour, fill_alpha=0.3, line_color=None, show_legend=not bands))
        if "flags" in wave:
            rows = (wave["flags"].fillna(0).values != 0) & np.isfinite(wave.value.values)
            flagged.append(np.column_stack([wave.value.values[rows], wave.depth.values[rows]]))
    if len(points := np.concatenate(flagged)):
        rings = hv.Points(points, axes, label="Flagged")
        lines.append(styled(rings, size=4, fill_color=None, line_color=palette.MUTED))
    values = np.concatenate([wave.value.values for wave in waves.values()])
    quantity = next(iter(waves)) if len(waves) == 1 else "Velocity"
    return _Track(bands + lines, 1.6, {"xticks": 6} | _axis_options(f"{quantity} (km/s)", values))


def _error_band(wave: xr.Dataset) -> Array:
    """Outline the band around each unbroken stretch of picks, with a row of NaN between outlines."""
    depth, value, error = broken_at_gaps(wave.depth.values, wave.value.values, wave.uncertainty.values)
    low, high = np.column_stack([value - error, depth]), np.column_stack([value + error, depth])
    stretches = np.ma.clump_unmasked(np.ma.masked_invalid(value + error))
    return np.vstack([part for rows in stretches for part in (low[rows], high[rows][::-1], [np.nan] * 2)][:-1])


def _rock_units(rock: Sequence[RockUnit] | None, inputs: list[xr.Dataset]) -> list[tuple[float, float, str]]:
    """Check the given rock units, or look up those of the first input that is a named hole."""
    if rock is None:
        rock = next(filter(None, (rock_units(data.attrs) for data in inputs)), [])
    try:
        return [(float(top), float(bottom), str(name)) for top, bottom, name, *_ in rock]
    except (TypeError, ValueError):
        raise InputError("rock must list (top, bottom, name) for each unit, as [(892, 930, 'Chalk')].") from None


def _rock_track(units: list[tuple[float, float, str]], axes: list[Any], interval: tuple[float, float]) -> _Track:
    colours = dict(zip(dict.fromkeys(name for *_, name in units), cycle(palette.ROCK_COLOURS.values()), strict=False))
    blocks, names = [], []
    for *ends, name in units:
        top, bottom = np.clip(sorted(ends), *interval).tolist()
        blocks.append((0, top, 1, bottom, (colours | palette.ROCK_COLOURS)[name], name))
        if bottom - top > _MIN_LABELLED_FRACTION * len(name.split()) * (interval[1] - interval[0]):
            names.append((0.5, (top + bottom) / 2, name.replace(" ", "\n")))
    layers = [
        styled(hv.Rectangles(blocks, [*axes, "right", "bottom"], ["colour", "Rock"]), color="colour", line_width=0.7),
        styled(hv.Labels(names, axes, "Rock"), text_font_size="11px", text_color=palette.INK),
    ]
    return _Track(layers, 0.55, {"xlabel": "Rock", "xlim": (0, 1), "xticks": [(0, " ")], "show_grid": False})


def _image_track(image: hv.Image, label: str, colours: dict[str, Any]) -> _Track:
    layer = styled(image, **colours, colorbar_position="bottom", tools=["hover"])
    return _Track([layer], 1.9, {"xlabel": label, "xticks": 5, "show_grid": False, "bgcolor": palette.BLANK})


def _array_track(values: xr.DataArray, interval: tuple[float, float]) -> _Track:
    """Draw a DataArray on depth and one other axis as an image."""
    table = checked_log(values.rename("value")).value.transpose("depth", ...)
    image, x_coordinate = on_even_axes(resample_to_pixels(table, *interval, _IMAGE_ROWS)), table[table.dims[1]]
    scale = palette.colour_scale(str(values.name), image.values)
    colours: dict[str, Any] = {"cmap": list(scale.palette), "clim": (scale.low, scale.high)}
    colours |= {"colorbar": True, "clabel": axis_label(values)}
    pixels = (image[x_coordinate.name].values, image.depth.values, image.values)
    plot = hv.Image(pixels, [str(x_coordinate.name), DEPTH], "value", rtol=0.1)
    is_coherence = values.name == "coherence" and scale.high <= 1
    label = SLOWNESS_LABEL if is_coherence and "units" not in x_coordinate.attrs else axis_label(x_coordinate)
    return _image_track(plot, label, COHERENCE_COLOURS if is_coherence else colours)


def _seismic_track(
    synthetic: xr.Dataset | None, seismic: xr.DataArray | None, axes: list[Any], interval: tuple[float, float]
) -> _Track:
    """Draw the synthetic and the recorded trace side by side, with their peaks filled and two-way time on the right."""
    traces: dict[str, xr.DataArray] = {}
    options: dict[str, Any] = {}
    if synthetic is not None:
        if not {"trace", "twt"} <= set(synthetic.variables) or not synthetic.twt.count():
            raise InputError(
                "synthetic has no two-way times on depth. Give what synthetic_seismogram returns without interval=."
            )
        times = with_units(synthetic, twt="s").twt.dropna("depth")
        traces["Synthetic"] = synthetic.trace
        ticks = _round_ticks(*np.interp(interval, times.depth, times))
        decimals = max(len(f"{tick:.6g}".partition(".")[2]) for tick in [0, *ticks])
        labelled = [(float(np.interp(tick, times, times.depth)), f"{tick:.{decimals}f}") for tick in ticks]
        label = "Two-way time (s)" if times[0] else "Two-way time from the top of the log (s)"
        options = {"yaxis": "right", "yticks": labelled, "ylabel": label} if labelled else {}
        if np.median(synthetic.get("density_assumed", 0)):  # at half or more of the depths
            options["xlabel"] = "Density assumed"
    if seismic is not None:
        traces["Seismic"] = (
            checked_curve(seismic, "seismic") if "depth" in seismic.dims else _time_to_depth(seismic, times)
        )
    layers = []  # The traces' baselines are at x = 0 and 1, and each is scaled to reach 0.45 to either side.
    for baseline, trace in enumerate(_crop(trace, interval) for trace in traces.values()):
        amplitude = np.nan_to_num(trace.values)
        x, depth = baseline + 0.45 * amplitude / (np.abs(amplitude).max() or 1), trace.depth.values
        peaks = np.column_stack([np.r_[baseline, np.maximum(x, baseline), baseline], np.r_[depth[0], depth, depth[-1]]])
        layers.append(styled(hv.Polygons([peaks], axes), fill_color=palette.INK, line_color=None))
        line = hv.Curve((np.where(trace.notnull(), x, np.nan), depth), *axes)
        layers.append(styled(line, color=palette.INK, line_width=1))
    frame = {"xlabel": "Amplitude", "xticks": list(enumerate(traces)), "xlim": (-0.55, len(traces) - 0.45)}
    return _Track(layers, 0.2 + 0.6 * len(traces), frame | {"show_grid": False} | options)


def _time_to_depth(seismic: xr.DataArray, times: xr.DataArray) -> xr.DataArray:
    """Resample a trace on two-way time at the depths of a log, whose two-way times are given in s."""
    from scipy.interpolate import CubicSpline

    if (seismic := seismic.squeeze()).ndim != 1 or seismic.dims[0] not in seismic.coords:
        raise InputError(_NOT_A_TRACE_MESSAGE)
    axis = str(seismic.dims[0])
    seismic = with_units(seismic, **{axis: "s"}).dropna(axis).sortby(axis)
    sample_times, (first, last) = seismic[axis].values, times.values[[0, -1]]
    if not seismic.indexes[axis].is_unique:
        raise InputError(f"The seismic trace has repeated times. Remove them with .drop_duplicates({axis!r}).")
    if np.count_nonzero((sample_times >= first) & (sample_times <= last)) < 3:
        raise InputError(
            f"The seismic trace has too few samples from {first:.3f} to {last:.3f} s, where the log is. "
            "Give its times in s, and call synthetic_seismogram with start= the two-way time at the top of the log."
        )
    return times.copy(data=CubicSpline(sample_times, seismic.values, extrapolate=False)(times.values))


def _round_ticks(low: float, high: float) -> Array:
    from matplotlib.ticker import MaxNLocator

    ticks = np.asarray(MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low, high))
    return ticks[(ticks >= low) & (ticks <= high)]
