"""Velocity logs from waveforms."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from tqdm import tqdm

from ...errors import InputError
from ...metadata import Data, described, inherited, one_dataset, remark, remarks
from ..geometry import array_offsets
from ..runs import Waveforms, run_keys, runs_of
from ..surroundings import Log, Surroundings
from .dipole import without_p
from .interpretation import interpret, one_of_each_mode
from .rules import PickingRules, Range
from .scanning import scan_run

Progress = bool | Callable[[float], None]


def slowness_log(
    waveforms: Waveforms,
    *,
    radius: Log = None,
    density: Log = None,
    fluid_speed: float | None = None,
    fluid_density: float | None = None,
    logs: xr.Dataset | None = None,
    pass_: str | None = None,
    vp_range: Range | None = None,
    vs_range: Range | None = None,
    vst_range: Range | None = None,
    mute: float | None = None,
    band: Range | None = None,
    least_coherence: float | None = None,
    tool_radius: float | None = None,
    tool_speed: float | None = None,
    tool_density: float | None = None,
    progress: Progress = True,
) -> xr.Dataset:
    """Pick P, shear and Stoneley speeds at every depth, joining the modes of one pass.

    Returns ``vp``, ``vs`` and ``vst`` in m/s, NaN where there is no pick. Each has its ``_coherence``,
    ``_uncertainty`` (one standard error) and ``_flags`` (see `PickFlag`). Where a dipole was recorded,
    ``vs_uncorrected`` is its plain semblance speed. Where the file has the logging company's DTCO and DTSM, they are
    ``vendor_vp`` and ``vendor_vs``, in m/s; they play no part in the picking. What was not given is
    listed in ``attrs["assumed"]``.

    Parameters
    ----------
    waveforms : from `open_waveforms`.
    radius : of the hole, in m; a number, or a log on depth.
    density : of the rock, in kg/m³; a number or a log. With it, the elastic moduli are added.
    fluid_speed, fluid_density : in m/s and kg/m³. Default: sea water.
    logs : from `read_logs`. Their caliper and density serve where ``radius`` or ``density`` is not given.
    pass_ : which pass, if there are several. Default: the main one.
    vp_range, vs_range, vst_range : (slowest, fastest) in m/s. Each wave is sought there and nowhere else.
    mute : in µs. Nothing recorded before this time is used, in any mode.
    band : (low, high) in kHz, to filter every mode by before the search. Default: about each mode's pulse.
    least_coherence : from 0 to 1, for a pick to be kept. Default: to suit the wave and the number of receivers.
    tool_radius, tool_speed, tool_density : of the column that stands for the tool in the shear correction, in m, m/s
        and kg/m³. Default: an assumed DSI. A radius of 0 is no tool.
    progress : show a bar once a run has taken two seconds; or a function to call with the fraction done.
    """
    around = Surroundings(radius, fluid_speed, fluid_density, density, tool_radius, tool_speed, tool_density)
    around = around.with_logs(logs)
    rules = PickingRules(vp_range, vs_range, vst_range, mute, band, least_coherence)
    runs = runs_of(waveforms)
    passes = list(dict.fromkeys(name for name, _ in runs))
    chosen = next((name for name in passes if name == pass_ or name.startswith(pass_ or "")), None)
    if chosen is None:
        raise InputError(f"{waveforms.attrs.get('name')} has no pass {pass_!r}. Choose from {', '.join(passes)}.")
    scans = scan_runs([run for (name, _), run in runs.items() if name == chosen], around.fluid, progress, rules)
    log = interpret(scans, around, rules)
    remark(log.attrs, "source", *remarks({} if logs is None else logs.attrs, "source"))
    if pass_ is None and len(passes) > 1:
        remark(log.attrs, "problems", f"Only the {chosen} pass was used; the others are {', '.join(passes[1:])}.")
    return log


def scan_runs(
    runs: list[xr.Dataset], fluid_speed: float, progress: Progress = False, rules: PickingRules | None = None
) -> dict[str, xr.Dataset]:
    """The slow part of `slowness_log`, by mode. `interpret` is the quick part."""
    runs = [run if "depth" in run.dims else run.expand_dims("depth") for run in runs]
    for run in runs:
        array_offsets(run)
        if not run.sizes["depth"]:
            raise InputError(f"The selection from {run.attrs.get('name')} holds no depths. Check its range.")
    total, done = sum(run.sizes["depth"] for run in runs), 0
    with tqdm(total=total, desc="Picking", unit=" depths", delay=2, leave=False, disable=progress is not True) as bar:

        def advance(count: int) -> None:
            nonlocal done
            done += count
            bar.update(count)
            if callable(progress):
                progress(done / total)

        rules = rules or PickingRules()
        modes = [mode for _, mode in run_keys(runs)]
        scans = {mode: scan_run(run, fluid_speed, rules, advance) for mode, run in zip(modes, runs, strict=True)}
    monopole = one_of_each_mode(scans).get("mono")
    return {mode: without_p(scan, monopole, rules) for mode, scan in scans.items()}


def coherence_track(waveforms: Data) -> xr.DataArray:
    """The best coherence at each slowness, whatever its time, on (depth, slowness in µs/m)."""
    waveforms = one_dataset(waveforms)
    (scan,) = scan_runs([waveforms], Surroundings().fluid).values()
    attrs = inherited([waveforms.attrs]) | described("coherence")
    return (scan.track / np.float32(255)).rename("coherence").assign_attrs(attrs)
