"""Where a tool's receivers are. Few files record this."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..core.history import add_assumption, add_note, record_step
from ..core.metadata import Array, Data, one_dataset, variable_attrs
from ..core.units import FOOT, magnitude, to_unit
from ..errors import InputError

LONGEST_OFFSET = 30  # m. No tool is so long, so a larger offset is in another unit.

# (tool, mode, receivers) -> offsets in feet. A mode of None serves every mode. DSI is the Dipole Shear Sonic Imager,
# SDT the Sonic Digital Tool, and LSS the Long-Spacing Sonic tool.
_TOOLS: dict[tuple[str, str | None, int], Array] = {
    ("DSI", "mono", 8): 9 + 0.5 * np.arange(8),
    ("DSI", "st", 8): 9 + 0.5 * np.arange(8),
    ("DSI", "udip", 8): 11 + 0.5 * np.arange(8),
    ("DSI", "ldip", 8): 11.5 + 0.5 * np.arange(8),
    ("SDT", None, 8): 8 + 0.5 * np.arange(8),
    ("LSS", None, 4): np.array([10.0, 8, 12, 10]),
}
_PAIR_OFFSETS = "3.048,2.438,3.658,3.048 (long spacing) or 0.914,1.524,1.524,2.134 (short)"


def with_offsets(waveforms: Data, offsets: Sequence[float] | None, assumed: bool = False) -> xr.Dataset:
    """Set each receiver's distance from the source.

    Parameters
    ----------
    waveforms
        One run.
    offsets
        ``(first, spacing)`` or one distance per receiver, in m. With two receivers, ``(a, b)`` is read as the two
        distances if b > a. None takes the tool's nominal offsets and marks them as assumed, or NaN if it is unknown.
    assumed
        True lists these offsets in ``attrs["assumed"]``.

    Returns
    -------
    xarray.Dataset
        The run, with the coordinate ``offset`` in m. ``attrs["geometry"]`` is "given", "assumed" or "unknown".

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> record = sw.simulate(sw.Borehole(vp=4000, vs=2300, density=2500))
    >>> sw.with_offsets(record, (3, 0.25)).offset.values.tolist()
    [3.0, 3.25, 3.5, 3.75, 4.0, 4.25, 4.5, 4.75]
    """
    waveforms = one_dataset(waveforms)
    if "receiver" not in waveforms.dims:
        raise InputError("Each receiver has its own offset. Give a run with its receiver dimension.")
    count, attrs = waveforms.sizes["receiver"], dict(waveforms.attrs)
    tool, mode = attrs.get("tool", ""), attrs.get("mode")
    if offsets is None:
        metres, assumed = nominal_offsets(tool, mode, count), True
    else:
        metres = _expand_offsets(magnitude(offsets, "m", "offsets"), count, attrs.get("name", "The data"))
    record_step(attrs, f"offsets {mode}", offsets=metres.round(6) if np.isfinite(metres).all() else None)
    if np.isnan(metres).any():
        attrs["geometry"] = "unknown"
    elif assumed:
        attrs["geometry"] = "assumed"
        add_assumption(attrs, "assumed_offsets", f"Receiver offsets ({mode}): {describe_offsets(metres)}.")
    else:
        attrs["geometry"] = "given"
    if _has_source_receiver_pairs(waveforms):
        text = f"Receiver offsets are those of four source-receiver pairs, not an array: {_PAIR_OFFSETS}, in m."
        add_note(attrs, "paired_tool", text)
    result = waveforms.assign_coords(offset=("receiver", metres, variable_attrs("distance from the source", "m")))
    result.attrs = attrs
    return result


def set_offsets_from_file(waveforms: xr.Dataset, offsets: Sequence[float]) -> xr.Dataset:
    """Set offsets, in m, that the file itself gives, and say so."""
    result = with_offsets(waveforms, offsets)
    result.attrs["geometry"] = "file"
    text = f"Receiver offsets ({result.attrs.get('mode')}), from the file: {describe_offsets(result.offset.values)}."
    add_note(result.attrs, "offsets_from_file", text)
    return result


def nominal_offsets(tool: str, mode: str | None, count: int) -> Array:
    """Return a tool's nominal offsets in m, or NaN where they are not known."""
    feet = _TOOLS.get((tool, mode, count), _TOOLS.get((tool, None, count)))
    return np.full(count, np.nan) if feet is None else feet * FOOT


def _has_source_receiver_pairs(waveforms: xr.Dataset) -> bool:
    return waveforms.attrs.get("tool") in ("SDT", "LSS") and waveforms.sizes["receiver"] == 4


def offsets_option_hint(waveforms: xr.Dataset) -> str:
    """Return what to give as ``--offsets`` for a run that has none."""
    return _PAIR_OFFSETS if _has_source_receiver_pairs(waveforms) else "FIRST,SPACING"


def describe_offsets(metres: Array) -> str:
    """Describe the offsets in words.

    >>> describe_offsets(np.array([2.7432, 2.8956, 3.048]))
    'first 2.743 m, then every 0.1524 m'
    """
    steps = np.diff(metres)
    if len(steps) and np.allclose(steps, steps[0]):
        return f"first {metres[0]:.4g} m, then every {steps[0]:.4g} m"
    return ", ".join(f"{value:.4g}" for value in metres) + " m"


def array_offsets(waveforms: xr.Dataset) -> Array:
    """Return the offsets of a receiver array, or raise an error that says why slowness cannot be measured."""
    name = waveforms.attrs.get("name", "The data")
    if waveforms.sizes.get("receiver", 1) < 2:
        raise InputError(
            f"{name} has one receiver, and slowness is the delay between receivers. Use a file with two or more."
        )
    if "offset" not in waveforms.coords or np.isnan(waveforms.offset.values).any():
        if _has_source_receiver_pairs(waveforms):
            raise InputError(
                f"The traces of {name} are four source-receiver pairs, and its file does not say how far apart. "
                f"Give four offsets in metres, as offsets= or --offsets: {_PAIR_OFFSETS}."
            )
        raise InputError(
            f"The receiver spacing of {name} is unknown: its file does not record it. "
            "Give offsets=(FIRST, SPACING) in metres (--offsets FIRST,SPACING)."
        )
    return to_unit(waveforms.offset, "m").values.astype(float)


def _expand_offsets(offsets: Sequence[float], count: int, name: str) -> Array:
    """Return one checked distance for each receiver, from either form of the user's offsets."""
    try:
        values = np.array(offsets, float, ndmin=1)
    except (TypeError, ValueError):
        values = np.array([])
    is_two_distances = count == 2 and values.shape == (2,) and values[1] > values[0]
    if values.shape == (2,) and not is_two_distances:
        first, spacing = values
        values = first + spacing * np.arange(count)
    is_plausible = values.shape == (count,) and ((values > 0) & (values < LONGEST_OFFSET)).all()
    if not is_plausible or (count > 1 and np.ptp(values) == 0):
        raise InputError(
            f"Offsets {offsets} do not fit {name}, which has {count} receivers. "
            f"Give FIRST,SPACING or one distance per receiver, in metres (0 to {LONGEST_OFFSET})."
        )
    return values
