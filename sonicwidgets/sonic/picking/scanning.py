"""Running the search for arrivals along one run, with settings drawn from its data."""

import math
import zlib
from collections.abc import Callable

import numpy as np
import xarray as xr

from ...core.history import add_problem
from ...core.metadata import Array, Attrs, pluralize
from ...errors import InputError
from ..conditioning import MAX_CORNER, Cleaned, causal_filter, is_high_passed, map_chunks, pulse_period
from ..diagnosis import Diagnosis
from ..filters import sample_interval
from ..flags import FLAG_TYPE, PickFlag
from ..geometry import array_offsets
from ..parameters import SearchSettings
from ..runs import VENDOR_CURVES, full_mode, is_dipole, mode_of, nearest
from .dipole import FlexuralSearch
from .geometry_check import check_geometry
from .pick import neighbours
from .search import Search, SearchContext, extend_grid, head_wave_search, slowness_range

_CHECKED_DEPTHS = 14  # The geometry is checked on this many records, which is enough for a majority.
_CHECKSUM_STRIDE = 5  # samples. Every wave is longer than this, so checking every fifth sample tells records apart.
_FASTEST_STONELEY = 0.97  # times the fluid's slowness. The wave is never faster, but that slowness is assumed.
_SECOND_DIMENSION = {"coherence_track": ("slowness",), "phase_slowness": ("frequency",), "phase_error": ("frequency",)}

Columns = dict[str, Array]  # the scan's variables, for a chunk of depths


def scan_run(
    run: xr.Dataset, fluid_speed: float, settings: SearchSettings, advance: Callable[[int], None], near: float | None
) -> xr.Dataset:
    """Find every arrival in a run, as ``<wave>_<quantity>``, before neighbouring depths are compared.

    The result is called a scan. ``advance`` is called with the number of depths in each finished chunk. With ``near``,
    only the record nearest to that depth is searched, which needs no compiled code.
    """
    diagnosis = Diagnosis(run, settings.drop_receivers, settings.flip_receivers)
    attrs, records = diagnosis.add_history(run.attrs), diagnosis.records
    context = _make_context(diagnosis, 1e6 / fluid_speed, settings)
    stride = math.ceil(len(records.live) / (_CHECKED_DEPTHS if near is None else 2))  # Two suit a quick first result.
    checked_records = records.at(slice(None, None, stride))
    context_after_cross_talk = context._replace(mute=max(context.mute, diagnosis.cross_talk_samples))
    time_shift, is_geometry_wrong = check_geometry(run, context_after_cross_talk, checked_records, attrs)
    coords, find = _plan_searches(run, context._replace(start=context.start + time_shift))
    if near is not None:
        run = run.isel(depth=[nearest(run.depth.values, near)])
    traces = run.waveform.variable

    def scan_chunk(rows: slice) -> Columns:
        raw = traces[rows].values
        clean = diagnosis.repair_traces(raw)
        checksum = [zlib.crc32(record) for record in np.ascontiguousarray(raw[..., ::_CHECKSUM_STRIDE])]
        return find(clean) | {"checksum": np.where(clean.live.any(1), checksum, np.nan)}

    chunks = []
    for chunk in map_chunks(scan_chunk, len(traces), size=128):
        chunks.append(chunk)
        advance(len(chunk["checksum"]))
    columns = {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}
    flags = PickFlag.REPEATED_FRAME * _find_repeated_frames(columns.pop("checksum"), run, attrs)
    flags |= PickFlag.WIRING * diagnosis.is_unsettled | PickFlag.GEOMETRY * is_geometry_wrong
    columns["record_flags"] = flags.astype(FLAG_TYPE)
    variables = {name: (("depth", *_SECOND_DIMENSION.get(name, ())), values) for name, values in columns.items()}
    attrs |= {
        "period": context.period,
        "may_ring": context.may_ring,
        "start": context.start,
        "spacing": float(np.diff(np.unique(context.offsets)).min()),
        "offsets": ",".join(f"{offset:.6g}" for offset in context.offsets),
        "skew_error": diagnosis.wiring.moveout_error * context.dt,
    }
    vendor = {name: run.variables[name].set_dims("depth").compute() for name in VENDOR_CURVES if name in run}
    return xr.Dataset(variables | vendor, {"depth": run.depth.variable, **coords}, attrs)


def _find_repeated_frames(checksum: Array, run: xr.Dataset, attrs: Attrs) -> Array:
    """Mark the records that equal one at a nearby depth. Nothing says which is the original, so all are marked."""
    depths = run.depth.values
    is_elsewhere = neighbours(depths, depths) != depths[:, None]
    is_copy = (is_elsewhere & (neighbours(checksum, depths) == checksum[:, None])).any(1)
    if is_copy.any():
        where = f"{pluralize(is_copy.sum(), 'depth')} from {depths[is_copy][0]:.1f} to {depths[is_copy][-1]:.1f} m"
        add_problem(attrs, "repeated_frames", f"{full_mode(run)}: identical frames repeat at {where}, and are flagged.")
    return is_copy


def _make_context(diagnosis: Diagnosis, fluid_slowness: float, settings: SearchSettings) -> SearchContext:
    """Check the user's mute and band against the run, and measure the pulse within them."""
    run, records, band, period = diagnosis.run, diagnosis.records, settings.band, diagnosis.period
    dt, time, is_monopole = sample_interval(run), run.time.values, mode_of(run) == "mono"
    name = f"{run.attrs.get('name', 'The run')} ({mode_of(run)})"
    mute, max_khz = int(np.searchsorted(time, settings.mute)) if settings.mute else 0, 1000 * MAX_CORNER / dt
    if mute >= len(time):
        end = f"{name} ends at {time[-1]:g} µs"
        raise InputError(f"{end}, so mute={settings.mute:g} leaves nothing. Give an earlier time.")
    if band and band[0] >= max_khz:
        raise InputError(f"{name} holds nothing above {max_khz:g} kHz. Lower the band, or pick this mode on its own.")
    if mute or band:
        traces = records.traces[..., min(max(mute, diagnosis.cross_talk_samples), len(time) // 2) :]
        traces = causal_filter(traces, (band[0] * dt / 1000, band[1] * dt / 1000)) if band else traces
        period = pulse_period(traces, is_monopole)
    may_ring = is_monopole and bool(records.live.any()) and is_high_passed(records.traces[records.live])
    return SearchContext(settings, array_offsets(run), dt, float(time[0]), fluid_slowness, dt * period, mute, may_ring)


def _plan_searches(run: xr.Dataset, context: SearchContext) -> tuple[Columns, Callable[[Cleaned], Columns]]:
    """Return the scan's coordinates other than depth, and the function that finds the mode's waves in a chunk."""
    if is_dipole(run):
        flexural = FlexuralSearch(context)
        return {"slowness": flexural.search.grid, "frequency": flexural.frequency}, flexural.find
    # Each Stoneley grid, in µs/m, runs from faster than the fluid to the Stoneley wave of the softest mud.
    velocities, is_monopole = context.settings.vst_range, mode_of(run) == "mono"
    fluid_slowness = context.fluid_slowness
    grid = (
        np.geomspace(0.85 * fluid_slowness, 2600, 48) if is_monopole else np.linspace(0.8 * fluid_slowness, 3000, 100)
    )
    bounds = slowness_range(velocities, (_FASTEST_STONELEY * fluid_slowness, np.inf))
    period = context.stoneley_period if is_monopole else None
    stoneley = Search(context, extend_grid(grid, velocities), bounds, guided=True, low_period=period)
    head_waves = head_wave_search(context)

    def find(clean: Cleaned) -> Columns:
        (wave,), coherence_track = stoneley.find(clean)
        columns = wave.columns("stoneley")
        if is_monopole:
            (p, p_second, s), coherence_track = head_waves.find(clean)
            columns |= p.columns("p") | p_second.columns("p_second") | s.columns("s")
        return columns | {"coherence_track": coherence_track}

    return {"slowness": (head_waves if is_monopole else stoneley).grid}, find
