"""Running the search for arrivals along one run, with settings drawn from its data."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...metadata import Array, remark
from ..coherence import Windows
from ..dispersion import phase_slowness
from ..filters import sample_interval
from ..geometry import array_offsets
from ..kernels import in_chunks
from ..runs import is_dipole, slowness_grid
from . import arrivals
from .arrivals import COHERENCE, LENGTH, SLOWNESS, SNR, TIME, Search
from .conditioning import Cleaned, causal_band, cleaned, pulse_period, sample_of

_LONGEST_DELAY = 450.0  # µs: across a wide hole and back, and the source's own rise
_BANDS = np.geomspace(0.4, 1.3, 7)  # where the flexural wave is measured, as multiples of the pulse's frequency

Found = dict[str, Array]


class _Plan(NamedTuple):
    """One search: its band in cycles per raw sample, and how far the traces are thinned for it."""

    search: Search
    dt: float
    band: tuple[float, float]
    thin: int
    fastest: float

    def run(self, clean: Cleaned) -> tuple[list[Found], Array]:
        traces = causal_band(clean.traces, *self.band)
        if self.thin > 1:
            traces = np.ascontiguousarray(causal_band(traces, self.band[0] / 4, self.band[1])[..., :: self.thin])
        picks = np.full((len(traces), 3, 5), np.nan)
        track = np.zeros((len(traces), len(self.search.slowness)), np.float32)
        arrivals.scan(traces, clean.live, self.search, self.fastest / self.dt, picks, track)
        return [self._described(picks[:, row], clean) for row in range(3 if np.isnan(self.fastest) else 1)], track

    def _described(self, pick: Array, clean: Cleaned) -> Found:
        search, live = self.search, clean.live
        count = np.maximum(live.sum(1), 2)
        spread = (live * (search.distance - (live * search.distance).sum(1, keepdims=True) / count[:, None]) ** 2).sum(
            1
        )
        # What is incoherent is taken as random errors of phase, through which a straight line is fitted.
        phase = np.sqrt(
            (1 / np.maximum(pick[:, COHERENCE], 0.05) - 1) * count / (count - 1) / (1 + pick[:, LENGTH] / search.period)
        )
        error = phase * search.period / (2 * np.pi) / np.sqrt(np.maximum(spread, 1e-9))
        depth, receiver, sample = np.nonzero(clean.clipped) if clean.clipped.any() else np.empty((3, 0), int)
        centre = pick[depth, TIME] + pick[depth, SLOWNESS] * search.distance[receiver]
        clipped = np.bincount(depth, np.abs(sample / self.thin - centre) <= pick[depth, LENGTH] / 2, len(pick)) > 0
        return {
            "slowness": pick[:, SLOWNESS] * self.dt,
            "error": error * self.dt,
            "coherence": pick[:, COHERENCE],
            "time": pick[:, TIME] * self.dt,
            "snr": pick[:, SNR],
            "clipped": clipped,
        }


def _plan(
    run: xr.Dataset, period: float, grid: Array, fluid: float, fastest: float, late: float, thin: int = 1
) -> _Plan:
    offsets, dt = array_offsets(run), sample_interval(run) * thin
    windows = Windows.of(2 * period / thin, -(-run.sizes["time"] // thin))
    times = (float(run.time[0]) + late) / dt, fluid / dt, (_LONGEST_DELAY + 1.5 * period * dt / thin) / dt
    search = Search(offsets - offsets.min(), grid / dt, *windows, period / thin, float(offsets.min()), *times)
    return _Plan(search, dt, (0.25 / period, (2.2 if thin == 1 else 1.2) / period), thin, fastest)


def _time_zero(run: xr.Dataset, sample: Cleaned, period: float, fluid: float) -> float:
    """What to add to the record's times, in µs, if a wrong first offset or a recording delay makes P look untimely."""
    grid = slowness_grid(dipole=False)
    plan = _plan(run, period, grid, fluid, np.nan, 0.0)
    timed = plan.run(sample)[0][0]
    free = plan._replace(search=plan.search._replace(offset=0.0, start=0.0, delay=1e9)).run(sample)[0][0]
    if np.isnan(free["slowness"]).all():
        return 0.0
    late = np.nanmedian(free["slowness"] * plan.search.offset - free["time"]) + _LONGEST_DELAY / 2 - float(run.time[0])
    shifted = _plan(run, period, grid, fluid, np.nan, late).run(sample)[0][0]
    missed = ~(timed["time"] < shifted["time"] + period * plan.dt) & (shifted["coherence"] > 0.85)
    return float(late) if abs(late) > _LONGEST_DELAY / 2 and missed.mean() > 0.5 else 0.0


def scan_run(run: xr.Dataset, fluid_speed: float, advance: Callable[[int], None]) -> xr.Dataset:
    """Every arrival found in a run, as ``<wave>_<quantity>``, before neighbouring depths are compared."""
    mode, dt, fluid = run.attrs.get("mode", "mono"), sample_interval(run), 1e6 / fluid_speed
    offsets, grid = array_offsets(run), slowness_grid(is_dipole(run))
    sample = cleaned(sample_of(run))
    period = pulse_period(sample.traces, mode == "mono")
    late = _time_zero(run, sample, period, fluid) if mode == "mono" else 0.0
    plans: dict[tuple[str, ...], _Plan]
    if is_dipole(run):
        plans = {("flexural",): _plan(run, period, grid, fluid, 0.0, late)}
    elif mode == "mono":
        slow = max(3 * period, 300 / dt)
        plans = {
            ("p", "p_second", "s"): _plan(run, period, grid, fluid, np.nan, late),
            ("stoneley",): _plan(
                run, slow, np.geomspace(0.85 * fluid, 2600, 48), fluid, 0.97 * fluid, late, max(2, int(slow / 7))
            ),
        }
    else:
        grid = np.linspace(0.8 * fluid, 3000, 100)
        plans = {("stoneley",): _plan(run, period, grid, fluid, 0.97 * fluid, late)}
    frequency = _BANDS * 1000 / (period * dt)
    traces = run.waveform.transpose("depth", "receiver", "time").variable

    def work(rows: slice) -> Found:
        clean, found = cleaned(traces[rows].values), Found()
        for waves, plan in plans.items():
            picks, track = plan.run(clean)
            found.setdefault("track", (255 * track + 0.5).astype(np.uint8))
            found |= {f"{wave}_{name}": v for wave, pick in zip(waves, picks, strict=True) for name, v in pick.items()}
        if is_dipole(run):
            guess = found["flexural_slowness"], found["flexural_time"]
            found["phase_slowness"], found["phase_error"] = phase_slowness(clean, offsets, dt, frequency, *guess)
        return found

    chunks = []
    for chunk in in_chunks(work, len(traces), 128):
        chunks.append(chunk)
        advance(len(chunk["track"]))
    second = {"track": ("slowness",), "phase_slowness": ("frequency",), "phase_error": ("frequency",)}
    variables = {
        name: (("depth", *second.get(name, ())), np.concatenate([c[name] for c in chunks])) for name in chunks[0]
    }
    attrs = {
        **run.attrs,
        "period": period * dt,
        "start": float(run.time[0]),
        "spacing": float(np.diff(np.unique(offsets)).min()),
    }
    attrs["offsets"] = ",".join(f"{offset:.6g}" for offset in offsets)
    if late:
        remark(
            attrs,
            "notes",
            f"P arrives about {-late:+.0f} µs from when the first offset predicts; the search allows for it.",
        )
    return xr.Dataset(variables, {"depth": run.depth.variable, "slowness": grid, "frequency": frequency}, attrs)
