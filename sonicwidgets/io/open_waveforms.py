"""Opening sonic waveforms, whatever their format."""

from collections.abc import Sequence

import xarray as xr

from ..core.history import merge_history
from ..core.units import magnitude
from ..errors import InputError, require
from ..sonic.runs import full_mode, join_runs, runs_of
from .files import Paths, as_paths, files_in
from .formats import WAVEFORMS, read_files
from .input_file import InputFile, Options
from .waveforms.grimsel import join_stations
from .waveforms.ldeo_names import mode_name, pass_name
from .waveforms.recording import Recording, to_dataset


def open_waveforms(
    path: Paths,
    offsets: Sequence[float] | None = None,
    depth_shift: float | None = None,
    *,
    pass_: str | None = None,
    mode: str | None = None,
    partial: bool = False,
    extra_column: str | None = None,
    receivers: int | None = None,
    dt: float | None = None,
    channel: str | Sequence[str] | None = None,
    chunks: int | str | dict[str, int] | None = None,
) -> xr.Dataset | xr.DataTree:
    r"""Open sonic waveforms lazily: a depth is read when it is used.

    Reads LDEO's binary and text files, DLIS, WellCAD's ``.waf`` and Grimsel's ``.tfd``.

    Parameters
    ----------
    path
        A file, a folder, or a list of files from one hole.
    offsets
        ``(first, spacing)``, or each receiver's distance from the source, in m. Default: the file's, or else the
        tool's nominal ones.
    depth_shift
        Added to every depth, in m. Default: none.
    pass_, mode
        Keep only this pass, or this mode (``mono``, ``udip``, ``ldip``, ``st``, or in full: ``mono_far_lf``).
        Default: all.
    partial
        True reads the whole records of a file whose size disagrees with its header. By default it is refused.
    extra_column
        ``"first"`` or ``"last"``, for LDEO cross-dipole files with one extra value in each record: whether
        it comes before or after the traces. It is skipped.
    receivers, dt
        The number of receivers, and the sample interval in µs, for files that do not say.
    channel
        The DLIS channels to read. Default: PWF1 to PWF4, or WF1, WF2 and so on. See `dlis_channels`.
    chunks
        Give Dask arrays, with this many depths in a chunk, or ``"auto"``. Default: no Dask.

    Returns
    -------
    xarray.Dataset or xarray.DataTree
        One run (a pass in one mode) gives a Dataset with ``waveform`` on (``depth`` in m, increasing; ``receiver``;
        ``time`` in µs), and each receiver's ``offset`` in m. Several give a tree of these, as in ``hole["main/mono"]``.

    Examples
    --------
    One receiver, as WellCAD exports it, with depths in feet:

    >>> import sonicwidgets as sw
    >>> with open("hole.waf", "w") as file:
    ...     print("Depth,0 us,4 us,8 us", "ft,,,", "100,0,5,-5", "200,0,7,-7", sep="\n", file=file)
    >>> waves = sw.open_waveforms("hole.waf")
    >>> waves.depth.values.tolist(), waves.time.values.tolist()
    ([30.48, 60.96], [0.0, 4.0, 8.0])
    >>> waves.waveform.sel(depth=60.96, receiver=1).values.tolist()
    [0.0, 7.0, -7.0]
    """
    options = Options(partial, extra_column, receivers, magnitude(dt, "µs", "dt"), channel)
    named = as_paths(path)
    opened, skipped = read_files(named, files_in(named), WAVEFORMS, options)
    recordings = [result for _, result in opened if isinstance(result, Recording)]
    if stations := [result for _, result in opened if isinstance(result, InputFile)]:
        recordings.append(join_stations(stations))
    depth_shift = magnitude(depth_shift, "m", "depth_shift")
    runs = [to_dataset(recording, offsets, depth_shift) for recording in recordings]
    if chunks is not None:
        require("dask.array", "dask")
        runs = [run.chunk(chunks if isinstance(chunks, dict) else {"depth": chunks}) for run in runs]
        runs = [run.assign_coords(offset=run.offset.compute()) for run in runs]
    for run in runs:
        merge_history(run.attrs, skipped)
    return select_runs(join_runs(runs), pass_, mode)


def select_runs(hole: xr.Dataset | xr.DataTree, pass_: str | None, mode: str | None) -> xr.Dataset | xr.DataTree:
    """Keep one pass, one mode, or both."""
    runs = runs_of(hole)
    kept = [run for (name, _), run in runs.items() if name == pass_name(pass_ or name)]
    if mode:
        kept = [run for run in kept if mode_name(mode) in (run.attrs.get("mode", "mono"), full_mode(run))]
    if not kept:
        wanted = "/".join(filter(None, (pass_, mode)))
        raise InputError(f"{hole.attrs['name']} has no {wanted} run. Choose from {', '.join(map('/'.join, runs))}.")
    return join_runs(kept)
