"""Running the search for arrivals along one run, with settings drawn from its data."""

import math
import zlib
from collections.abc import Callable

import numpy as np
import xarray as xr

from ...core.history import add_problem
from ...core.metadata import Array, Attrs, pluralize
from ...errors import InputError
from ..conditioning import (
    HIGHEST_CORNER,
    Cleaned,
    causal_filter,
    in_chunks,
    is_high_passed,
    muted,
    pulse_period,
    sample_of,
)
from ..diagnosis import Diagnosis, diagnose
from ..dispersion import phase_slowness
from ..filters import sample_interval
from ..flags import FLAG_TYPE, PickFlag
from ..geometry import array_offsets
from ..runs import VENDOR_CURVES, full_mode, is_dipole, mode_of, nearest, slowness_grid
from .arrivals import GUIDED
from .continuity import neighbours
from .dipole import find_flexural, near_half
from .geometry_check import check_geometry
from .plans import MARGIN, Arrivals, SearchContext, extend_grid, plan_head_waves, plan_search, slownesses
from .rules import Range, SearchSettings

_BANDS = np.geomspace(0.4, 1.3, 7)  # where the flexural wave is measured, as multiples of the pulse's frequency
_CHECKED_DEPTHS = 14  # records on which the geometry is checked: enough for a majority
_CHECKSUM_STRIDE = 5  # samples: every wave spans more, so two frames that differ also differ at these
_SECOND_DIMENSION = {"coherence_track": ("slowness",), "phase_slowness": ("frequency",), "phase_error": ("frequency",)}

Columns = dict[str, Array]  # a chunk of the scan's variables
Picker = Callable[[Cleaned], Columns]


def scan_run(
    run: xr.Dataset,
    fluid_speed: float,
    rules: SearchSettings,
    advance: Callable[[int], None],
    near: float | None = None,
) -> xr.Dataset:
    """Find every arrival in a run, as ``<wave>_<quantity>``, before neighbouring depths are compared.

    With ``near``, only the record nearest to that depth is searched, which needs no compiled code.
    """
    diagnosis = diagnose(run, rules.drop_receivers, rules.flip_receivers)
    attrs = diagnosis.reported(dict(run.attrs))
    context, sample = _survey(diagnosis, 1e6 / fluid_speed, rules)
    few = sample.at(slice(None, None, math.ceil(len(sample.live) / (_CHECKED_DEPTHS if near is None else 2))))
    head = max(context.mute, diagnosis.leak.head if diagnosis.leak else 0)
    late, is_geometry_wrong = check_geometry(context._replace(mute=head), few, attrs)
    context = context._replace(late=late)
    frequency = _BANDS * 1000 / context.period
    if is_dipole(run):
        grid, pick = _dipole(context, frequency)
    elif mode_of(run) == "mono":
        grid, pick = _monopole(context)
    else:
        grid, pick = _stoneley(context)
    if near is not None:
        run = run.isel(depth=[nearest(run.depth.values, near)])
    traces = run.waveform.variable

    def work(rows: slice) -> Columns:
        raw = traces[rows].values
        clean = diagnosis.repaired(raw)
        checksum = [zlib.crc32(record) for record in np.ascontiguousarray(raw[..., ::_CHECKSUM_STRIDE])]
        return pick(clean) | {"checksum": np.where(clean.live.any(1), checksum, np.nan)}

    chunks = []
    for chunk in in_chunks(work, len(traces), size=128):
        chunks.append(chunk)
        advance(len(chunk["coherence_track"]))
    columns = {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}
    flags = PickFlag.REPEATED_FRAME * _repeated_frames(columns.pop("checksum"), run, attrs)
    flags |= PickFlag.WIRING * diagnosis.is_unsettled | PickFlag.GEOMETRY * is_geometry_wrong
    columns["record_flags"] = flags.astype(FLAG_TYPE)
    variables = {name: (("depth", *_SECOND_DIMENSION.get(name, ())), values) for name, values in columns.items()}
    offsets = array_offsets(run)
    attrs |= {
        "period": context.period,
        "may_ring": context.may_ring,
        "start": float(run.time[0]),
        "spacing": float(np.diff(np.unique(offsets)).min()),
        "offsets": ",".join(f"{offset:.6g}" for offset in offsets),
        "skew_error": diagnosis.findings.moveout_error * sample_interval(run),
    }
    scan = xr.Dataset(variables, {"depth": run.depth.variable, "slowness": grid, "frequency": frequency}, attrs)
    return scan.assign({name: run.variables[name].set_dims("depth").compute() for name in VENDOR_CURVES if name in run})


def _repeated_frames(checksum: Array, run: xr.Dataset, attrs: Attrs) -> Array:
    """Mark the records that equal one at a nearby depth. Nothing says which is the original, so all are marked."""
    depths = run.depth.values
    is_copy = (
        (neighbours(checksum, depths) == checksum[:, None]) & (neighbours(depths, depths) != depths[:, None])
    ).any(1)
    if is_copy.any():
        where = f"{pluralize(is_copy.sum(), 'depth')} from {depths[is_copy][0]:.1f} to {depths[is_copy][-1]:.1f} m"
        add_problem(attrs, "repeated_frames", f"{full_mode(run)}: identical frames repeat at {where}, and are flagged.")
    return is_copy


def _survey(diagnosis: Diagnosis, fluid: float, rules: SearchSettings) -> tuple[SearchContext, Cleaned]:
    """Find the pulse's period from some records along the hole, and return those records too."""
    run, leak = diagnosis.run, diagnosis.leak
    dt, time = sample_interval(run), run.time.values
    name = f"{run.attrs.get('name', 'The run')} ({mode_of(run)})"
    mute = int(np.searchsorted(time, rules.mute)) if rules.mute else 0
    if mute >= len(time):
        raise InputError(
            f"{name} ends at {time[-1]:g} µs, so mute={rules.mute:g} leaves nothing. Give an earlier time."
        )
    highest = 1000 * HIGHEST_CORNER / dt
    if rules.band and rules.band[0] >= highest:
        raise InputError(f"{name} holds nothing above {highest:g} kHz. Lower the band, or pick this mode on its own.")
    sample = diagnosis.repaired(sample_of(run))
    unmuted = sample.traces[..., min(max(mute, leak.head if leak else 0), len(time) // 2) :]
    if rules.band:
        unmuted = causal_filter(unmuted, (rules.band[0] * dt / 1000, rules.band[1] * dt / 1000))
    is_monopole = mode_of(run) == "mono"
    may_ring = is_monopole and bool(sample.live.any()) and is_high_passed(sample.traces[sample.live])
    return SearchContext(run, rules, fluid, dt * pulse_period(unmuted, is_monopole), mute, may_ring), sample


def _monopole(context: SearchContext) -> tuple[Array, Picker]:
    head_waves = plan_head_waves(context)
    # Each grid of slownesses, in µs/m, runs from faster than the fluid to the Stoneley wave of the softest mud.
    grid = extend_grid(np.geomspace(0.85 * context.fluid, 2600, 48), context.rules.vst_range)
    stoneley = plan_search(context, grid, _stoneley_limits(context), guided=True, low_period=context.stoneley_period)

    def pick(clean: Cleaned) -> Columns:
        (p, p_second, s), coherence_track = head_waves.find(clean)
        return _columns(coherence_track, p=p, p_second=p_second, s=s, stoneley=stoneley.find(clean)[0][GUIDED])

    return head_waves.slowness * head_waves.dt, pick


def _stoneley(context: SearchContext) -> tuple[Array, Picker]:
    grid = extend_grid(np.linspace(0.8 * context.fluid, 3000, 100), context.rules.vst_range)
    plan = plan_search(context, grid, _stoneley_limits(context), guided=True)

    def pick(clean: Cleaned) -> Columns:
        waves, coherence_track = plan.find(clean)
        return _columns(coherence_track, stoneley=waves[GUIDED])

    return grid, pick


def _dipole(context: SearchContext, frequency: Array) -> tuple[Array, Picker]:
    velocities, run = context.rules.vs_range, context.run
    if velocities:
        velocities = velocities[0] / context.rules.dipole.most_dispersion, velocities[1] * MARGIN
    grid, limits = extend_grid(slowness_grid(dipole=True), velocities), slownesses(velocities, (0.0, np.inf))
    plan = plan_search(context, grid, limits, guided=True)
    offsets, dt = array_offsets(run), sample_interval(run)

    def pick(clean: Cleaned) -> Columns:
        wave, may_be_p, cut_short, coherence_track = find_flexural(context, plan, limits, clean)
        if context.mute:
            clean = clean._replace(traces=muted(clean.traces, context.mute))
        phase, error = phase_slowness(clean, offsets, dt, frequency, wave.slowness, wave.time)
        if cut_short.any():
            near, short = near_half(plan), wave.at(cut_short)
            part = clean.at(cut_short).at(slice(None), near)
            near_phase, near_error = phase_slowness(
                part, offsets[near], dt, frequency, short.slowness, short.time, has_quiet=False
            )
            phase[cut_short] = near_phase
            error[cut_short] = np.hypot(near_error, context.rules.dipole.cut_short_error * near_phase)
        measured = {"flexural_may_be_p": may_be_p, "phase_slowness": phase, "phase_error": error}
        return _columns(coherence_track, flexural=wave) | measured

    return grid, pick


def _stoneley_limits(context: SearchContext) -> Range:
    return slownesses(context.rules.vst_range, (context.rules.search.stoneley_fastest * context.fluid, np.inf))


def _columns(coherence_track: Array, **waves: Arrivals) -> Columns:
    named = {f"{wave}_{name}": values for wave, found in waves.items() for name, values in found._asdict().items()}
    return named | {"coherence_track": coherence_track}
