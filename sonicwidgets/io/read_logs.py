"""Standard well logs: LDEO's tables, LAS, and plain tables."""

import re
from itertools import chain
from pathlib import Path

import xarray as xr

from ..core.history import add_note, merge_history, record_step, warn_problem
from ..core.metadata import Data, format_list, inherit_attrs, pluralize
from ..core.units import with_units
from ..errors import InputError
from ..sonic.curves import JOIN, align_curves
from .files import Paths, as_paths, files_in
from .formats import LOGS, read_files
from .input_file import Options
from .text.headings import key


def read_logs(path: Paths, *, step: float | None = None, hole: str | None = None) -> Data:
    r"""Read well logs, under the file's own curve names and units.

    Reads LAS, LDEO's tables, any table or workbook with a column of depths, and NetCDF from `export`.

    Parameters
    ----------
    path
        A file, a folder, or a list of files from one hole. Several files, or the runs of one file, are laid on the
        union of their depths. A name that is already taken gets its file or run added: ``GR (run 2)``.
    step
        Resample every curve at the multiples of this, in m, so that curves from different files share their rows.
        Gaps stay empty. Default: keep the files' own depths.
    hole
        The hole to keep, if the files hold several.

    Returns
    -------
    xarray.Dataset or xarray.DataTree
        A variable for each curve, on ``depth`` in m, increasing. Null values are NaN, and the header's items are attributes.
        Intervals have their top as ``depth``, and a ``bottom_depth``. A table of several holes gives a tree of them,
        as in ``logs["U1499B"]``.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> with open("logs.csv", "w") as file:
    ...     print("Depth (m),RHOB (g/cm3)", "101,-999.25", "100,1.8", sep="\n", file=file)
    >>> logs = sw.read_logs("logs.csv")
    >>> logs.depth.values.tolist(), logs.RHOB.values.tolist(), logs.RHOB.units
    ([100.0, 101.0], [1.8, nan], 'g/cm3')
    """
    named = as_paths(path)
    read, skipped = read_files(named, files_in(named), LOGS, Options())
    logs = [with_units(log, depth="m").assign_attrs(source=str(file.resolve())) for file, log in read]
    holes = {}
    for name, group in _group_by_hole(logs, hole).items():
        group = group if step is None else [align_curves(log, step) for log in group]
        holes[name.replace("/", "_")] = joined = group[0] if len(group) == 1 else _join_logs(group, step)
        merge_history(joined.attrs, skipped)
    return joined if len(holes) == 1 else xr.DataTree.from_dict(holes)


def _group_by_hole(logs: list[xr.Dataset], wanted: str | None) -> dict[str, list[xr.Dataset]]:
    """Group the logs by their hole. One name may end another, as "995B" does "ODP 995B"."""
    holes: dict[str, list[xr.Dataset]] = {}
    for log in logs:
        name = str(log.attrs.get("hole", ""))
        in_other_files = (other for other, group in holes.items() if group[0].attrs["source"] != log.attrs["source"])
        same = (other for other in in_other_files if _is_same_hole(name, other))
        holes.setdefault(next(same, name) if name else "", []).append(log)
    unnamed, names = holes.pop("", []), format_list(sorted(holes))
    if wanted is not None and holes:
        chosen = [name for name in holes if key(name) == key(wanted)]
        chosen = chosen or [name for name in holes if _is_same_hole(name, wanted)]
        if len(chosen) != 1:
            raise InputError(f"{wanted!r} does not match exactly one hole in these logs. Choose from {names}.")
        holes = {chosen[0]: holes[chosen[0]]}
    if len(holes) < 2:
        return {"": [log for log in logs if any(log is kept for kept in chain(unnamed, *holes.values()))]}
    # Several holes make a tree only if one file holds more than one log. Otherwise the files were probably mixed up.
    if unnamed or len({log.attrs["source"] for log in logs}) == len(logs):
        files = format_list(list(dict.fromkeys(Path(log.attrs["source"]).name for log in logs)))
        raise InputError(f"{files} are from different holes ({names}). Choose one with hole=, or open its files alone.")
    return holes


def _is_same_hole(one: str, other: str) -> bool:
    """Test whether one name is the end of the other, without cutting into a number: 395B is not 1395B."""
    short, long = sorted((one, other), key=lambda name: len(key(name)))
    ending = r"(?!(?<=\d)\d)" + r"[\W_]*".join(key(short)) + r"[\W_]*$"
    return bool(key(short) and re.search(ending, long.casefold()))


def _join_logs(logs: list[xr.Dataset], step: float | None) -> xr.Dataset:
    """Merge the logs of one hole onto the union of their depths."""
    files = {log.attrs["source"] for log in logs}
    attrs = inherit_attrs(log.attrs for log in logs)
    if step is None:
        record_step(attrs, JOIN)
    curves: dict[str, xr.DataArray] = {}
    for log in logs:
        file = Path(log.attrs["source"])
        # Depths within 1 mm share a row.
        unique = log if step else log.assign_coords(depth=log.depth.round(3)).drop_duplicates("depth")
        if lost := log.sizes["depth"] - unique.sizes["depth"]:
            problem = f"{file.name}: dropped {pluralize(lost, 'repeated depth')} to join it with the others."
            warn_problem(attrs, "dropped_records", problem)
        origin = [file.stem] if len(files) > 1 else []
        if "run" in log.attrs:
            origin.append(f"run {log.attrs['run']}")
            span = f"{float(log.depth[0]):g} to {float(log.depth[-1]):g} m"
            add_note(attrs, "run_contents", f"{file.name}, {origin[-1]}: {format_list(list(log))}, from {span}.")
        for name, curve in unique.items():
            label = f"{name} ({', '.join(origin)})" if name in curves else str(name)
            while label in curves:  # two files may have the same name, in different folders or formats
                label += "'"
            curves[label] = curve
    if len(files) == 1:
        attrs = {name: value for name, value in logs[0].attrs.items() if name != "run"} | attrs
    return xr.Dataset(dict(zip(curves, xr.align(*curves.values(), join="outer"), strict=True)), attrs=attrs)
