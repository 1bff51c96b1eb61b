"""Simulated waveforms, for a catalogued hole whose real files the user does not have."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import xarray as xr
from scipy import fft

from ...core.metadata import Array, variable_attrs
from ...io.waveforms.ldeo import write_waveforms
from ...sonic.geometry import with_offsets
from ...sonic.model.borehole import Borehole
from ...sonic.model.simulation import SOURCES, full_waveforms
from ..catalogue import Entry, fact

_DEPTH_STEP = 0.1524  # m, or half a foot
_PASS_IN_FILE_NAME = {"main": "main", "downlog": "d", "repeat": "rep"}
# Waveforms are computed for rocks whose Vp differ by this ratio. Each depth takes the nearest, stretched in time.
_VELOCITY_BIN_RATIO = 1.02
_OVERSAMPLING = 4  # Traces are resampled this much more finely, so that linear interpolation can stretch them.
_STEEL_SLOWNESS = 57 / 0.3048  # µs/m


def hole_truth(entry: Entry, pass_: str) -> xr.Dataset:
    """Return the rock at each recorded depth of a pass."""
    model, extent = entry.model, fact(entry, "passes")[pass_]
    # Depths are rounded as the file will hold them, so that a log and its truth share them exactly.
    stored = (extent["top"] + _DEPTH_STEP * np.arange(extent["rows"])).astype(np.float32).astype(str).astype(float)
    depth = (stored + fact(entry, "depth_shift")).round(6)
    depth_error = model.depth_errors.get(pass_, 0.0)
    rock_depths, vp, scatter, _ = np.array(model.rock).T
    true_depth = depth - depth_error
    variation = np.interp(true_depth, rock_depths, scatter) * _bedding(model.seed, true_depth)
    velocity = np.interp(true_depth, rock_depths, vp) * (1 + variation)
    binned = sediment(entry, _VELOCITY_BIN_RATIO ** _velocity_bins(velocity))
    skipped, noisy = _faults(entry, depth)
    variables = {
        "vp": ("depth", velocity, variable_attrs("P-wave velocity", "m/s")),
        "vs": ("depth", binned.vs * velocity / binned.vp, variable_attrs("shear velocity", "m/s")),
        "density": ("depth", binned.density, variable_attrs("bulk density", "kg/m3")),
        "cased": ("depth", true_depth < fact(entry, "casing", 0), variable_attrs("inside casing")),
        "spoiled": ("depth", skipped | noisy, variable_attrs("given a cycle skip or a burst of noise")),
    }
    attrs = {"name": entry.name, "pass": pass_, "simulated": True, "depth_error": depth_error, "radius": binned.radius}
    return xr.Dataset(variables, {"depth": ("depth", depth, variable_attrs("depth", "m", positive="down"))}, attrs)


def _bedding(seed: int, depth: Array) -> Array:
    """Return noise of about unit size that every pass shares, smoothed over the length of the receiver array."""
    grid = np.arange(0, 1200, 0.05)  # m
    frequency = np.fft.rfftfreq(len(grid), 0.05)
    spectrum = np.fft.rfft(np.random.default_rng(seed).standard_normal(len(grid)))
    spectrum[frequency <= 0.02] = 0  # Wavelengths over 50 m are left to the catalogue's trend.
    # The spectrum is red, with a Gaussian high cut. The result is limited smoothly to 2.5 standard deviations.
    beds = np.fft.irfft(spectrum * np.exp(-((1.6 * frequency) ** 2)) / np.hypot(frequency, 0.1))
    return np.interp(depth, grid, 2.5 * np.tanh(beds / beds.std() / 2.5))


def _velocity_bins(vp: Array) -> Array:
    return np.round(np.log(vp) / np.log(_VELOCITY_BIN_RATIO))


def sediment(entry: Entry, vp: Array) -> Borehole:
    """Return a borehole in sediment of this Vp. Vs follows the mudrock line, with Vp/Vs at least 1.8."""
    _, velocities, _, densities = np.array(entry.model.rock).T
    return Borehole(vp, np.minimum((vp - 1360) / 1.16, vp / 1.8), np.interp(vp, velocities, densities))


def _faults(entry: Entry, depth: Array) -> tuple[Array, Array]:
    """Mark the depths that are given a cycle skip, and those that are given a burst of noise."""
    skipped = np.random.default_rng(entry.model.seed + 1).random(len(depth)) < entry.model.skip_fraction
    noisy = np.zeros(len(depth), bool)
    for top, bottom in entry.model.noise_bursts:
        noisy |= (depth > top) & (depth < bottom)
    return skipped, noisy


def write_run(
    entry: Entry, truth: xr.Dataset, mode: str, folder: Path, rock_model: Callable[[Entry, Array], Borehole] = sediment
) -> None:
    """Write one run, named and laid out as the archive's file is. ``rock_model`` gives the rock that has a Vp."""
    model, pass_, dt = entry.model, truth.attrs["pass"], float(fact(entry, "modes")[mode])
    receivers, samples = fact(entry, "shape")
    depth, time, khz = truth.depth.values, dt * np.arange(samples), model.source_khz[mode]
    coords = {"depth": depth - fact(entry, "depth_shift"), "receiver": np.arange(receivers) + 1, "time": time}
    attrs = {"hole": entry.name, "tool": fact(entry, "tool"), "mode": mode, "pass": pass_, "simulated": True}
    run = with_offsets(xr.Dataset(coords=coords, attrs=attrs), None)
    offsets, bins = run.offset.values, _velocity_bins(truth.vp.values)
    traces = np.empty((len(depth), receivers, samples), np.float32)
    skipped, noisy = _faults(entry, depth)

    def fill(velocity_bin: float) -> None:
        rows = np.flatnonzero(bins == velocity_bin)
        rock = rock_model(entry, _VELOCITY_BIN_RATIO ** np.array(velocity_bin))
        solved = full_waveforms(rock, SOURCES[mode].order, khz, offsets, dt, samples + 8)  # 8 spare, for stretching
        frames = _stretch_traces(solved, samples, truth.vp.values[rows], rock.vp)
        if mode == "mono":
            cased = truth.cased.values[rows]
            frames[cased] = 0.4 * frames[cased] + _casing_ring(time, offsets)
        late = np.s_[skipped[rows], receivers // 2 :]  # In a cycle skip, the far receivers trigger one cycle late.
        frames[late] = np.roll(frames[late], round(1000 / khz / dt), axis=-1)
        random = np.random.default_rng([model.seed, int(velocity_bin), *f"{pass_}{mode}".encode()])
        noise_level = (model.noise * np.where(noisy[rows], 60, 1)).astype(np.float32)[:, None, None]
        traces[rows] = 1000 * (frames + noise_level * random.standard_normal(frames.shape, np.float32))

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(fill, np.unique(bins)))
    name = entry.files.replace("{mono,udip,ldip}", mode).replace("{d,main,rep}", _PASS_IN_FILE_NAME[pass_])
    write_waveforms(run.assign(waveform=(("depth", "receiver", "time"), traces)), folder / name)


def _stretch_traces(solved: Array, samples: int, vp: Array, solved_vp: float | Array) -> Array:
    """Return one rock's traces, sped up or slowed down to suit each ``vp``."""
    oversampled = _OVERSAMPLING * fft.irfft(fft.rfft(solved, 2 * samples), 2 * samples * _OVERSAMPLING)
    positions = _OVERSAMPLING * np.arange(samples) * vp[:, None] / solved_vp
    below, fraction = positions.astype(int), (positions % 1).astype(np.float32)
    return (oversampled.take(below, 1) * (1 - fraction) + oversampled.take(below + 1, 1) * fraction).swapaxes(0, 1)


def _casing_ring(time: Array, offsets: Array) -> Array:
    """Simulate steel ringing at 13 kHz, from 110 µs after its own travel time."""
    cycles = np.maximum(13e-3 * (time - 110 - _STEEL_SLOWNESS * offsets[:, None]), 0)
    return 0.5 * (1 - np.exp(-cycles)) * np.exp(-cycles / 9) * np.sin(2 * np.pi * cycles)
