"""Checking picks against their neighbours in depth. Nothing is averaged, so bed boundaries stay sharp."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...metadata import Array
from ..images import depth_cells

_REACH = 3  # records on each side
_JUMP = 0.12


def neighbours(values: Array, depths: Array) -> Array:
    """The values of the records on each side, on (depth, 2 * reach); NaN beyond a gap."""
    tops, bottoms = depth_cells(depths)
    stretch = np.r_[0, np.cumsum(tops[1:] > bottoms[:-1] + 1e-6)].astype(float)
    near, where = (
        sliding_window_view(np.pad(a, _REACH, constant_values=np.nan), 2 * _REACH + 1) for a in (values, stretch)
    )
    return np.delete(np.where(where == stretch[:, None], near, np.nan), _REACH, axis=1)


def outliers(slowness: Array, depths: Array) -> tuple[Array, Array]:
    """Picks that jump away from neighbours who agree with one another across them, and what those expect."""
    near = neighbours(slowness, depths)
    expected = np.ma.median(np.ma.masked_invalid(near), axis=1).filled(np.nan)
    agree = np.abs(near / expected[:, None] - 1) < _JUMP / 2
    flanked = agree[:, :_REACH].any(1) & agree[:, _REACH:].any(1) & (agree.sum(1) > _REACH)
    return flanked & (np.abs(slowness / expected - 1) > _JUMP), expected


def mend_skips(best: dict[str, Array], second: dict[str, Array] | None, depths: Array, cycle: float) -> Array:
    """Swap an outlier in ``best`` for the second reading if that fits, or else remove it if it is suspect.

    ``cycle`` is the slowness, in µs/m, that delays the next receiver by one period. An outlier that is coherent and
    not about a cycle off is a thin bed, and stays. Returns where a pick was swapped or removed.
    """
    odd, expected = outliers(best["slowness"], depths)
    swap = np.zeros_like(odd)
    if second is not None:
        swap = (
            odd
            & (np.abs(second["slowness"] / expected - 1) < _JUMP / 2)
            & (second["coherence"] > 0.8 * best["coherence"])
        )
        for name, values in best.items():
            values[swap] = second[name][swap]
    off = np.abs(best["slowness"] - expected)
    remove = odd & ~swap & ((best["coherence"] < 0.9) | (np.abs(off / cycle - 1) < 0.25) | (off > 0.35 * expected))
    best["slowness"][remove] = np.nan
    return swap | remove
