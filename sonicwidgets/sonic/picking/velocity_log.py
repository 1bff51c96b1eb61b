"""Velocity logs from waveforms."""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr
from tqdm import tqdm

from ...core.history import add_problem, messages
from ...core.metadata import Data, append_lines, attr_lines, inherit_attrs, variable_attrs
from ...errors import warn
from ..geometry import array_offsets
from ..parameters import BoreholeParameters, Log, Range, SearchSettings
from ..runs import Waveforms, is_dipole, one_run, pass_of, run_keys, select_pass, sorted_run
from .dipole import drop_possible_p
from .interpretation import interpret, one_of_each_mode
from .scanning import scan_run

Progress = bool | Callable[[float], None]

# These problems are given as warnings too, since a user who looks only at the curves would miss them.
_TOOL_FAULTS = "receiver_fault", "wiring_unsettled", "repeated_frames", "geometry_mismatch"
_SIGNAL_FAULTS = "road_noise", "prefiltered", "empty_log"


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
    drop_receivers: Sequence[int] | None = None,
    flip_receivers: Sequence[int] | None = None,
) -> xr.Dataset:
    """Pick P, shear and Stoneley velocities at every depth, joining the modes of one pass.

    The receivers are checked and repaired first, as by `receiver_qc`. Each wave is then a peak of `coherence`, checked
    against the noise, its neighbours in depth and the other waves, by rules of our own. A fault gives a `DataWarning`.
    A dipole's flexural wave is slower than shear, and is corrected by the model of `mode_slowness`.

    Parameters
    ----------
    waveforms
        From `open_waveforms`.
    radius
        The hole's radius, in m; a number, or a log on depth. Default: 0.125, which the dispersion curve then adjusts.
    density
        The rock's density, in kg/m³; a number or a log. With it, the `elastic_properties` include the moduli.
        Default: from Vp, by Gardner's relation.
    fluid_speed, fluid_density
        In m/s and kg/m³. Default: sea water, 1520 and 1030.
    logs
        From `read_logs`. Their caliper and density serve where ``radius`` or ``density`` is not given.
    pass_
        Which pass, if there are several. Default: the main one.
    vp_range, vs_range, vst_range
        (slowest, fastest) in m/s. Each wave is sought there and nowhere else.
    mute
        In µs. Nothing recorded before this time is used, in any mode.
    band
        (low, high) in kHz, to filter every mode by before the search. Default: a band around each mode's pulse.
    least_coherence
        The lowest coherence, from 0 to 1, at which a pick is kept. The default suits each wave and the receiver count.
    tool_radius, tool_speed, tool_density
        The shear correction models the tool as a column of heavy fluid with these values, in m, m/s and kg/m³.
        Default: an assumed DSI. A radius of 0 is no tool.
    progress
        True shows a bar once a run has taken two seconds. A function is called with the fraction done.
    drop_receivers, flip_receivers
        The numbers of receivers to leave out, and of those whose polarity to reverse, in every mode. See `receiver_qc`.

    Returns
    -------
    xarray.Dataset
        On ``depth``: ``vp``, ``vs`` and ``vst`` in m/s, NaN where there is no pick. Each has its ``_coherence``,
        ``_uncertainty`` (one standard error, in m/s) and ``_flags`` (see `PickFlag`); and its arrival's ``_time``
        in µs and rms ``_amplitude`` at the nearest receiver, and ``_attenuation`` across the array in dB/m.
        Where a dipole was recorded, ``vs_uncorrected`` is its plain semblance velocity. Where the file has the logging
        company's DTCO and DTSM, they are ``vendor_vp`` and ``vendor_vs``, in m/s; they play no part in the picking.
        What was not given is listed in ``attrs["assumed"]``.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> log = sw.slowness_log(sw.simulate(sw.Borehole(vp=4000, vs=2300, density=2500)))
    >>> round(log.vp.item(), -2), round(log.vs.item(), -2)
    (4000.0, 2300.0)
    """
    borehole = BoreholeParameters(radius, fluid_speed, fluid_density, density, tool_radius, tool_speed, tool_density)
    borehole = borehole.with_logs(logs)
    settings = SearchSettings(
        vp_range, vs_range, vst_range, mute, band, least_coherence, drop_receivers, flip_receivers
    )
    runs, other_passes = select_pass(waveforms, pass_)
    log = interpret(scan_runs(runs, borehole.fluid, progress, settings), borehole, settings)
    if logs is not None:
        append_lines(log.attrs, "source", *attr_lines(logs.attrs, "source"))
    if pass_ is None and other_passes:
        others = ", ".join(other_passes)
        add_problem(log.attrs, "passes_unused", f"Only the {pass_of(runs[0])} pass was used; the others are {others}.")
    for message in messages(log.attrs, "problem"):
        if message.code in _TOOL_FAULTS + _SIGNAL_FAULTS:
            warn(message.text)
    return log


def scan_runs(
    runs: list[xr.Dataset],
    fluid_speed: float,
    progress: Progress = False,
    settings: SearchSettings | None = None,
    near: float | None = None,
) -> dict[str, xr.Dataset]:
    """Search each run for arrivals, by mode. This is the slow part of `slowness_log`, and `interpret` is the quick part.

    With ``near``, each run is searched only at that depth, so that a first result need not wait for the compiler.
    """
    runs = [sorted_run(run) for run in runs]
    for run in runs:
        array_offsets(run)  # so that an error comes before the long work
    total, done, scans = sum(run.sizes["depth"] for run in runs), 0, {}
    with tqdm(total=total, desc="Picking", unit=" depths", delay=2, leave=False, disable=progress is not True) as bar:

        def advance(count: int) -> None:
            nonlocal done
            done += count
            bar.update(count)
            if callable(progress):
                progress(done / total)

        for (_, mode), run in zip(run_keys(runs), runs, strict=True):
            scans[mode] = scan_run(run, fluid_speed, settings or SearchSettings(), advance, near)
    for scan in filter(is_dipole, scans.values()):
        drop_possible_p(scan, one_of_each_mode(scans).get("mono"))
    return scans


def coherence_track(waveforms: Data) -> xr.DataArray:
    """Return the best `coherence` at each slowness, whatever its time: the image behind a log's picks.

    Parameters
    ----------
    waveforms
        One run, from `open_waveforms`.

    Returns
    -------
    xarray.DataArray
        From 0 to 1, on ``depth`` in m and ``slowness`` in µs/m.

    Examples
    --------
    P at 4000 m/s has a slowness of 250 µs/m.

    >>> import sonicwidgets as sw
    >>> track = sw.coherence_track(sw.simulate(sw.Borehole(vp=4000, vs=2300, density=2500)))
    >>> track.sel(slowness=250).item() > 0.9
    True
    """
    waveforms = one_run(waveforms)
    (scan,) = scan_runs([waveforms], BoreholeParameters().fluid).values()
    attrs = inherit_attrs([waveforms.attrs]) | variable_attrs("coherence")
    return (scan.coherence_track / np.float32(255)).rename("coherence").assign_attrs(attrs)
