"""Several passes on one depth scale, and merged into one log."""

from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from ...core.history import add_note, record_step, warn_problem
from ...core.metadata import Array, Attrs, inherit_attrs, variable_attrs
from ...core.units import with_units
from ...errors import InputError
from ..curves import median_step
from ..flags import ABSENCES, FLAG_TYPE, PickFlag
from ..log_variables import CURVES, pick_variables, update_derived
from .matching import match_passes
from .stretch import GAP_RATIO

Passes = Iterable[xr.Dataset] | Mapping[str, xr.Dataset]

_AGREEMENT_ERRORS = 3.0  # Two picks agree if they differ by no more than this many standard errors.
_AGREEMENT_FRACTION = 0.02  # Picks within this fraction also agree, since passes sample slightly different rock.
_MAX_STEPS_AWAY = 0.55  # A pick is used a little over half a step away, since stretch spreads the samples.
# Any other flag casts doubt on a pick.
_HARMLESS_FLAGS = ABSENCES | PickFlag.EDITED | PickFlag.OUT_OF_RANGE | PickFlag.DAMAGED_WALL


def align_passes(
    logs: Passes, curve: str = "vp", max_shift: float = 5.0, stretch: bool = True
) -> dict[str, xr.Dataset]:
    """Put each pass's log on the first one's depth scale, ready to overlay.

    Nothing is resampled: ``depth`` becomes ``depth + match_shift``, from `match_passes`. Apply any corrections first,
    since they go by the file's own depths.

    Parameters
    ----------
    logs
        A list of `slowness_log` results, or a dict of them by name. The first is the reference.
    curve
        The curve to match by.
    max_shift
        The largest shift sought, either way, in m.
    stretch
        Whether the shift may change slowly with depth.

    Returns
    -------
    dict of xarray.Dataset
        The logs by name, each with ``match_shift`` in m. All but the first have the attributes ``match_correlation``
        and ``match_repeatability``. A pass that cannot be matched is left out, with a warning and a line in the first
        log's ``attrs["problems"]``.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import numpy as np, xarray as xr
    >>> beds = np.random.default_rng(0).normal(2500, 200, 60).repeat(5)
    >>> main = xr.Dataset({"vp": ("depth", beds)}, {"depth": 100 + 0.2 * np.arange(300)})
    >>> passes = {"main": main, "repeat": main.assign_coords(depth=main.depth + 0.6)}
    >>> round(sw.align_passes(passes)["repeat"].depth[0].item(), 1)
    100.0
    """
    (first, reference), *others = _passes_by_name(logs).items()
    if curve not in reference:
        raise InputError(f"The {first} pass has no curve {curve!r}. Give as curve= one that every pass has.")
    aligned = {first: _shift_depths(reference, np.zeros(reference.sizes["depth"]))}
    for name, log in others:
        try:
            match = match_passes(reference, log.assign_attrs({"pass": name}), curve, max_shift, stretch)
        except InputError as error:
            text = f"The {name} pass is left out. {error}"
            warn_problem(aligned[first].attrs, "pass_unmatched", text, "match_passes")
            continue
        aligned[name] = _shift_depths(log, np.broadcast_to(match.depth_shift.values, log.depth.shape)).assign_attrs(
            inherit_attrs([log.attrs, match.attrs]),
            match_correlation=match.correlation.item(),
            match_repeatability=match.repeatability.item(),
        )
    return aligned


def merge_passes(logs: Passes, curve: str = "vp", max_shift: float = 5.0, stretch: bool = True) -> xr.Dataset:
    """Match the passes of one hole in depth, and merge their ``vp``, ``vs`` and ``vst`` into one log.

    Each pass gives its nearest pick, so no bed boundary is smeared and no gap bridged. The velocity is the mean of the
    largest group of picks that agree, within three standard errors or 2 %. Flagged picks count only where there are
    no others. Where picks differ the flag is ``DISAGREE``; with no majority, the one that continues the log is kept,
    or none.

    Parameters
    ----------
    logs
        A list of `slowness_log` results, or a dict of them by name. The first is the reference.
    curve
        The curve to match by.
    max_shift
        The largest shift sought, either way, in m.
    stretch
        Whether the shift may change slowly with depth.

    Returns
    -------
    xarray.Dataset
        The variables of `slowness_log`, on the first pass's depths and wherever else another pass reaches.
        Each curve gains ``_passes``, the number of picks in its mean, and ``_repeatability``, in m/s: the standard
        deviation of those picks and the outvoted ones, or NaN for fewer than two. ``_uncertainty`` does not
        shrink with more passes, since they share the method's bias. ``attrs["passes"]`` names those that were merged;
        one that cannot be matched is left out, with a warning and a line in ``attrs["problems"]``.

    Examples
    --------
    The repeat pass reads 0.6 m too deep and 10 m/s too fast:

    >>> import sonicwidgets as sw
    >>> import numpy as np, xarray as xr
    >>> beds = np.random.default_rng(0).normal(2500, 200, 60).repeat(5)
    >>> main = xr.Dataset({"vp": ("depth", beds)}, {"depth": 0.2 * np.arange(300)})
    >>> merged = sw.merge_passes([main, (main + 10).assign_coords(depth=main.depth + 0.6)])
    >>> round((merged.vp - main.vp).mean().item(), 1), merged.vp_passes.min().item()
    (5.0, 2)
    """
    named = _passes_by_name(logs)
    for name, log in named.items():
        if "vp" not in log:
            raise InputError(f"The {name} pass has no vp. Give results of slowness_log.")
        named[name] = with_units(log, **{each + part: "m/s" for each in CURVES for part in ("", "_uncertainty")})
    aligned = align_passes(named, curve, max_shift, stretch)
    passes = [log.sortby("depth") for log in aligned.values()]
    depths = _all_depths([log.depth.values for log in passes])
    rows = [_nearest_rows(log.depth.values, depths) for log in passes]

    def stacked(name: str, missing: float = np.nan) -> Array:
        """Return one variable on (pass, depth). Where a pass has no record, its row of -1 selects ``missing``."""
        columns = [log[name].values if name in log else np.full(log.sizes["depth"], missing) for log in passes]
        return np.array([np.append(column, missing)[row] for column, row in zip(columns, rows, strict=True)])

    variables: dict[str, xr.Variable] = {}
    used_by_curve = {}
    for name in CURVES:
        flags = np.nan_to_num(stacked(f"{name}_flags", 0)).astype(FLAG_TYPE)
        velocity, error, coherence = (stacked(name + part) for part in ("", "_uncertainty", "_coherence"))
        candidates, used_by_curve[name] = _vote(velocity, error, flags)
        variables |= _merge_curve(name, velocity, error, coherence, flags, candidates, used_by_curve[name])
        variables[name].attrs = next((log[name].attrs for log in passes if name in log), variables[name].attrs)

    # Other variables, such as density, come from the first pass that has a value. Those that describe a curve, such as
    # vs_source, come from the first pass whose pick was used.
    other_variables = {str(name): values for log in passes[::-1] for name, values in log.data_vars.items()}
    for name, values in other_variables.items():
        is_numeric_curve = values.dims == ("depth",) and values.dtype.kind in "fiu"
        if name in variables or name == "match_shift" or not is_numeric_curve:
            continue
        missing = np.nan if values.dtype.kind == "f" else 0
        column = stacked(name, missing)
        usable = used_by_curve.get(name.split("_")[0], np.isfinite(column))
        chosen = np.where(usable.any(axis=0), column[usable.argmax(axis=0), np.arange(len(depths))], missing)
        variables[name] = xr.Variable("depth", chosen.astype(values.dtype), values.attrs)
    variables.setdefault("vs_source", xr.Variable("depth", np.zeros(len(depths), "i1"), variable_attrs("source of vs")))

    attrs = _merged_attrs(aligned) | {"match_curve": curve, "max_shift": max_shift, "stretch": stretch}
    coords = {"depth": ("depth", depths, variable_attrs("depth", "m", positive="down"))}
    return update_derived(xr.Dataset(variables, coords, attrs))


def _passes_by_name(logs: Passes) -> dict[str, xr.Dataset]:
    """Return the passes by name, with their depths in m."""
    remedy = "Give a list or dict of logs on depth, one for each pass, such as those of slowness_log."
    if isinstance(logs, xr.Dataset | xr.DataTree):
        raise InputError(f"These data are not a list of passes. {remedy}")
    named: dict[str, xr.Dataset] = {}
    given = list(logs.items()) if isinstance(logs, Mapping) else [("", log) for log in logs]
    for number, (key, log) in enumerate(given, 1):
        if not isinstance(log, xr.Dataset) or not log.sizes.get("depth"):
            raise InputError(f"Pass {number} is not a log, or has no depths. {remedy}")
        name = str(key) or log.attrs.get("pass", f"no. {number}")
        named[f"{name} ({number})" if name in named else name] = with_units(log, depth="m")
    if not named:
        raise InputError(f"There are no passes. {remedy}")
    return named


def _shift_depths(log: xr.Dataset, shift: Array) -> xr.Dataset:
    attrs = variable_attrs("added to this pass's depths to match it", "m")
    log = log.assign(match_shift=("depth", shift.copy(), attrs))
    return log.assign_coords(depth=("depth", log.depth.values + shift, log.depth.attrs))


def _merged_attrs(aligned: dict[str, xr.Dataset]) -> Attrs:
    (first, reference), *others = aligned.items()
    attrs = inherit_attrs(log.attrs for log in aligned.values())
    for key, value in reference.attrs.items():  # a setting holds for the merged log only if every pass had it
        if key == "depth_shift" or all(np.array_equal(log.attrs.get(key, ()), value) for _, log in others):
            attrs.setdefault(key, value)
    if corrections := sum(log.attrs.get("corrections", 0) for log in aligned.values()):
        attrs["corrections"] = corrections
    record_step(attrs, "merge_passes", passes=list(aligned))
    for name, log in others:
        ends = dict.fromkeys(f"{shift:+.2f}" for shift in (log.match_shift.min(), log.match_shift.max()))
        text = f"The {name} pass was moved by {' to '.join(ends)} m to match the {first} pass."
        add_note(attrs, "pass_moved", text)
    return attrs | {"pass": "merged", "passes": ", ".join(aligned)}


def _all_depths(passes: list[Array]) -> Array:
    """Return the first pass's depths, continued at its step wherever only other passes have records."""
    recorded = np.unique(passes[0])
    step = median_step(recorded)
    top, bottom = min(depths[0] for depths in passes), max(depths[-1] for depths in passes)
    extra_parts = [recorded[0] - step * np.arange(1, (recorded[0] - top) / step + 1)]
    following = np.append(recorded[1:], bottom + 1.25 * step)  # This makes a last gap, which reaches the bottom.
    for row in np.flatnonzero(following - recorded > GAP_RATIO * step):
        extra_parts.append(np.arange(recorded[row] + step, following[row] - 0.75 * step, step))
    extra = np.concatenate(extra_parts).round(6)
    reached = np.zeros(len(extra), bool)
    for depths in passes[1:]:
        reached |= _nearest_rows(depths, extra) >= 0
    return np.union1d(recorded, extra[reached])


def _nearest_rows(recorded: Array, depths: Array) -> Array:
    """Return the row of the increasing ``recorded`` depths that is nearest to each depth, or -1 in a gap."""
    below = np.searchsorted(recorded, depths).clip(max=len(recorded) - 1)
    above = (below - 1).clip(0)
    rows = np.where(np.abs(recorded[above] - depths) < np.abs(recorded[below] - depths), above, below)
    return np.where(np.abs(recorded[rows] - depths) <= _MAX_STEPS_AWAY * median_step(recorded), rows, -1)


def _agree(a: Array, b: Array, error: Array) -> Array:
    return np.abs(a - b) <= np.maximum(_AGREEMENT_ERRORS * error, _AGREEMENT_FRACTION * (a + b) / 2)


def _vote(velocity: Array, error: Array, flags: Array) -> tuple[Array, Array]:
    """Return masks of the picks that are candidates, and of the picks that are used. All are on (pass, depth)."""
    exists, is_cased = np.isfinite(velocity), (flags & int(PickFlag.CASING)) > 0
    # Steel's velocity must not fill a depth that another pass left empty because of casing.
    exists &= ~(is_cased & (is_cased & ~exists).any(axis=0))
    is_unflagged = exists & ((flags & ~int(_HARMLESS_FLAGS)) == 0)
    candidates = np.where(is_unflagged.any(axis=0), is_unflagged, exists)
    velocity, error = np.where(candidates, velocity, np.nan), np.nan_to_num(error)
    # The smaller error of a pair decides, or a vague pick would agree with any other, and drag it.
    agree = _agree(velocity[:, None], velocity, np.sqrt(2) * np.minimum(error[:, None], error))
    # `agree` is on (pass, pass, depth). The pick that most others agree with leads, and those others are used.
    votes, each = agree.sum(axis=1), np.arange(velocity.shape[1])
    leaders = candidates & (votes == votes.max(axis=0))
    used = agree[leaders.argmax(axis=0), :, each].T
    tied = (leaders & ~used).any(axis=0) & (2 * used.sum(axis=0) <= candidates.sum(axis=0))

    # A tie goes to a leader that agrees with the settled velocity just above or just below.
    settled = np.pad(_mean(velocity, used & ~tied), 1, constant_values=np.nan)
    continues = leaders & (_agree(velocity, settled[:-2], error) | _agree(velocity, settled[2:], error))
    tie_winners = agree[continues.argmax(axis=0), :, each].T & continues.any(axis=0)
    return candidates, np.where(tied, tie_winners, used)


def _mean(values: Array, which: Array) -> Array:
    """Return the mean over passes of the marked values, or NaN where there are none."""
    which = which & np.isfinite(values)
    return np.where(which, values, 0).sum(axis=0) / np.where(which.any(axis=0), which.sum(axis=0), np.nan)


def _scatter(values: Array, which: Array) -> Array:
    """Return the sample standard deviation over passes."""
    count = which.sum(axis=0)
    return np.sqrt(_mean((values - _mean(values, which)) ** 2, which) * count / np.where(count > 1, count - 1, np.nan))


def _merge_curve(
    name: str, velocity: Array, error: Array, coherence: Array, flags: Array, candidates: Array, used: Array
) -> dict[str, xr.Variable]:
    """Return the variables of one merged curve, from its picks on (pass, depth) and the masks of `_vote`."""
    count = used.sum(axis=0)
    # With no velocity, every pass's reason is kept. Casing belongs to the hole, whichever pass saw it.
    flags = np.bitwise_or.reduce(np.where(used | (count == 0), flags, flags & int(PickFlag.CASING)))
    flags[(candidates & ~used).any(axis=0)] |= int(PickFlag.DISAGREE)
    flags[(count == 0) & (flags == 0)] = int(PickFlag.NOT_RECORDED)
    columns = {
        "uncertainty": np.fmax(_mean(error, used), _scatter(velocity, used) / np.sqrt(count.clip(1))),
        "coherence": _mean(coherence, used),
        "repeatability": _scatter(velocity, candidates),
        "passes": count.astype("i2"),
    }
    return pick_variables(name, _mean(velocity, used), flags, **columns)
