"""Selecting, checking and joining runs. A run is the waveforms of one pass of the tool in one mode.

The modes are ``mono`` (monopole), ``st`` (Stoneley), ``lf`` (low frequency), and ``udip``, ``ldip`` and ``dip`` (upper,
lower and other dipoles). A record is the traces of all the receivers at one depth.
"""

import re
from pathlib import PurePath
from typing import Any

import numpy as np
import xarray as xr

from ..core.metadata import Data, attr_lines, inherit_attrs, one_dataset
from ..core.settings import suggest
from ..core.units import magnitude, with_units
from ..errors import InputError

Waveforms = xr.Dataset | xr.DataTree

VENDOR_CURVES = {"vendor_vp": "DTCO", "vendor_vs": "DTSM"}  # each velocity, and the logging company's slowness
_IDENTITY_ATTRS = ("simulated", "name", "tool", "mode", "pass")
# A pattern for the source's name, which precedes the mode in a file's name.
SOURCE_WORDS = r"far|near|upper|lower|[xy](?=.cdip)"


def as_number(value: Any, unit: str, name: str, optional: bool = False) -> Any:
    """Return an argument as one number in ``unit``, or raise an error that names it. If ``optional``, it may be None."""
    if value is None and optional:
        return None
    number = np.asarray(magnitude(value, unit, name))
    if number.size != 1 or number.dtype.kind not in "fiub" or np.isnan(number):
        raise InputError(f"{name} cannot be {value!r}. Give one number{'' if unit == '1' else f', in {unit}'}.")
    return number.item()


def one_run(waveforms: Data | xr.DataArray) -> xr.Dataset:
    """Return one run in standard form: ``waveform`` on (depth, receiver, time), or fewer, with depth in m and time in µs."""
    run = waveforms.to_dataset(name="waveform") if isinstance(waveforms, xr.DataArray) else one_dataset(waveforms)
    if "waveform" not in getattr(run, "data_vars", ()):
        raise InputError("These data hold no waveforms. Open a file with open_waveforms, and pass the result.")
    traces = run.variables["waveform"]
    order = tuple(name for name in ("depth", "receiver", "time") if name in traces.dims)
    if "time" not in run.indexes or len(order) < traces.ndim:
        raise InputError(
            f"The waveforms are on {', '.join(map(str, traces.dims)) or 'no axis'}. "
            "They need a time coordinate, and may have depth and receiver besides."
        )
    if traces.dims != order:
        run = run.transpose(..., *order)
    if lost := {key: traces.attrs[key] for key in _IDENTITY_ATTRS if key in traces.attrs and key not in run.attrs}:
        run = run.assign_attrs(lost)
    return with_units(run, depth="m", time="µs", offset="m", **dict.fromkeys(VENDOR_CURVES, "m/s"))


def sorted_run(waveforms: Data) -> xr.Dataset:
    """Return one run on all of (depth, receiver, time), in order of increasing depth."""
    run = one_run(waveforms)
    if "depth" not in run.dims:
        run = run.expand_dims("depth") if "depth" in run.coords else run.expand_dims(depth=[0.0])
    if "receiver" not in run.dims:
        run = one_run(run.expand_dims("receiver" if "receiver" in run.coords else {"receiver": [1]}))
    check_has_depths(run)
    return run if run.get_index("depth").is_monotonic_increasing else run.sortby("depth")


def check_has_depths(run: xr.Dataset) -> None:
    if not run.sizes["depth"]:
        raise InputError(f"The selection from {run.attrs.get('name', 'the run')} holds no depths. Check its range.")


def label_waveform(run: xr.Dataset) -> xr.Dataset:
    """Copy the simulated label, the name and the mode to ``waveform``, so that they survive ``run.waveform``."""
    identity = {key: run.attrs[key] for key in _IDENTITY_ATTRS if run.attrs.get(key)}
    # NetCDF has no boolean attributes.
    run.variables["waveform"].attrs |= identity | ({"simulated": 1} if "simulated" in identity else {})
    return run


def mode_of(run: xr.Dataset) -> str:
    return run.attrs.get("mode", "mono")


def pass_of(run: xr.Dataset) -> str:
    return run.attrs.get("pass", "main")


def select_pass(waveforms: Waveforms, wanted: str | None) -> tuple[list[xr.Dataset], list[str]]:
    """Return one pass's runs, monopole first, and the names of the other passes.

    The pass has the ``wanted`` name, or else is the first whose name starts with it. None takes the first pass.
    """
    runs = runs_of(waveforms)
    names = list(dict.fromkeys(name for name, _ in runs))
    selected = wanted if wanted in names else next((name for name in names if name.startswith(str(wanted or ""))), None)
    if selected is None:
        raise InputError(f"{waveforms.attrs.get('name', 'This hole')} has no pass {wanted!r}. {suggest(wanted, names)}")
    return [run for (name, _), run in runs.items() if name == selected], [name for name in names if name != selected]


def runs_of(waveforms: Waveforms) -> dict[tuple[str, str], xr.Dataset]:
    """Return the runs by (pass, mode), main pass and monopole first."""
    if isinstance(waveforms, xr.DataTree):
        parts = [node.to_dataset() for node in waveforms.subtree if "waveform" in node.data_vars]
        runs = [one_run(part) for part in parts or [xr.Dataset()]]
    else:
        runs = [one_run(waveforms)]
    return dict(sorted(zip(run_keys(runs), runs, strict=True), key=lambda item: _run_order(item[1])))


def run_keys(runs: list[xr.Dataset]) -> list[tuple[str, str]]:
    """Return each run's pass and mode. Where a pass has several runs of one mode, they are named in full: ``mono_far_lf``."""
    plain = [(pass_of(run), mode_of(run)) for run in runs]
    return [key if plain.count(key) == 1 else (key[0], full_mode(run)) for key, run in zip(plain, runs, strict=True)]


def full_mode(run: xr.Dataset) -> str:
    """Return a run's mode, with its source and band if it has them."""
    return "_".join(word for word in (mode_of(run), run.attrs.get("variant")) if word)


def is_low_band(run: xr.Dataset) -> bool:
    return "lf" in run.attrs.get("variant", "").split("_")


def is_cross_line(run: xr.Dataset) -> bool:
    """Return whether the receivers face across the dipole source, where only anisotropy sends any signal."""
    words = run.attrs.get("variant", "").split("_")
    return "cl" in words or "xl" in words  # Both abbreviate "cross-line".


def preference_key(run: xr.Dataset) -> tuple[bool, bool, str]:
    """Return a sort key for the runs of one mode, best first: in line, and high enough in frequency to carry P."""
    return is_cross_line(run), is_low_band(run), full_mode(run)


def join_runs(runs: list[xr.Dataset]) -> Waveforms:
    """Return one run as it is; several as a tree of pass/mode, after checking that they are of one hole."""
    if len(runs) == 1:
        return runs[0]
    tree: dict[str, xr.Dataset] = {}
    for key, run in zip(run_keys(runs), runs, strict=True):
        if _hole_name(run) != _hole_name(runs[0]):
            raise InputError(
                f"{_file_name(runs[0])} and {_file_name(run)} are named for different holes. Open one hole at a time."
            )
        node = "/".join(key)
        if node in tree:
            raise InputError(
                f"{_file_name(tree[node])} and {_file_name(run)} are both {node}, so they may be from different holes. "
                "Open them one at a time, or put the pass in their names (_main, _rep, _p1)."
            )
        tree[node] = run
    attrs = inherit_attrs(run.attrs for run in runs)
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **tree})


def at_depth(waveforms: Data, depth: float | None) -> xr.Dataset:
    """Return the record nearest to a depth. Unlike ``sel``, this copes with repeated depths.

    Parameters
    ----------
    waveforms
        One run. A single record is returned as it is.
    depth
        In m. None takes the middle record.

    Returns
    -------
    xarray.Dataset
        With ``waveform`` on (``receiver``, ``time``).

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> run = sw.simulate(sw.Borehole(4000, 2300, 2500)).drop_vars("depth").expand_dims(depth=[10.0, 10.5, 10.5])
    >>> sw.at_depth(run, 10.4).depth.item()
    10.5
    """
    waveforms = with_units(one_dataset(waveforms), depth="m")
    if "depth" not in waveforms.dims:
        return waveforms
    return waveforms.isel(depth=nearest(waveforms.depth.values, as_number(depth, "m", "depth", optional=True)))


def nearest(depths: np.ndarray, depth: float | None) -> int:
    """Return the index of the nearest depth; the middle one for None."""
    if np.isnan(depths).all() or (depth is not None and np.isnan(depth)):
        raise InputError(f"There is no record at depth {depth}: the selection is empty, or that is not a number.")
    if depth is None:
        return len(depths) // 2
    return int(np.nanargmin(np.abs(depths - np.clip(depth, np.nanmin(depths), np.nanmax(depths)))))


def _run_order(run: xr.Dataset) -> tuple[object, ...]:
    """Return a sort key that puts the main pass first, and in each pass the monopole and then the upper dipole."""
    pass_, mode = pass_of(run), mode_of(run)
    return pass_ != "main", pass_, mode != "mono", mode != "udip", mode, preference_key(run)


def _file_name(run: xr.Dataset) -> str:
    return PurePath(next(iter(attr_lines(run.attrs, "source")), "the data")).name


def file_stem(name: str) -> str:
    """Return a file's name up to its mode or pass."""
    mode = rf"(({SOURCE_WORDS})[-_ ])?(mono|[ulc]?dip|st|qp)"
    words = rf"(^|[-_ ])({mode}|lf|main|rep|repeat|p\d|[mrdul])([-_ ].*)?$"
    return re.sub(words, "", PurePath(name.removesuffix(".gz")).stem, flags=re.IGNORECASE) or "waveforms"


def _hole_name(run: xr.Dataset) -> str:
    # The archive misspells U1499B in its file names.
    return run.attrs["name"].replace("U1399B", "U1499B").casefold()


def is_dipole(run: xr.Dataset) -> bool:
    return run.attrs.get("mode") in ("udip", "ldip", "dip")


def slowness_grid(dipole: bool) -> np.ndarray:
    """Return the slownesses searched, in µs/m: from faster than basalt to the Stoneley wave, or to shear in soft mud."""
    return np.linspace(200, 4180, 200) if dipole else np.linspace(110, 1105, 200)
