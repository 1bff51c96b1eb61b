"""Processed tracks: tables of a ship's positions and gravity that have already been reduced."""

import numpy as np
import xarray as xr

from ..core.history import add_note, add_problem, warn_problem
from ..core.metadata import Array, format_list, inherit_attrs, pluralize
from .gravity.anomaly import formula_of
from .gravity.corrections import total_correction
from .navigation.motion import track_velocity
from .soundings import centre_beam
from .streams import Streams, is_processed, of_kind
from .variables import MinuteFlag, as_track, assign_columns, assign_flag, on_time

# A product is one of R/V Ewing's processed files. In order of trust: navigation, gravity, depth, and a merge of all.
_PRODUCTS = ("Ewing n.", "Ewing vt.n", "Ewing hb.n", "Ewing m.")
_HALF_MINUTE = np.timedelta64(30, "s")
# These variables add up to one anomaly, so each row takes them all from the same product.
_GRAVITY_VARIABLES = ("faa", "raw_gravity", "eotvos", "meter_drift", "dc_shift", "formula")


def processed_track(streams: Streams) -> xr.Dataset | None:
    """Return the processed track among these streams, or None if there are raw logs to reduce."""
    if of_kind(streams, "gps", "gravimeter"):
        return None
    products: Streams = {}
    for layout in _PRODUCTS:
        products |= {name: stream for name, stream in streams.items() if stream.attrs.get("format") == layout}
    tables = [stream for stream in streams.values() if is_processed(stream)]
    if len(products) > 1 and any(map(is_processed, products.values())):
        tables = [_join_products(products), *(table for table in tables if table.attrs.get("format") not in _PRODUCTS)]
    if not tables:
        return None
    table = max(tables, key=lambda table: len(table.data_vars))
    if of_kind(streams, "filtered gravity") and not {"faa", "gravity", "raw_gravity"} & set(table.data_vars):
        return None
    if others := [str(other.attrs.get("stream")) for other in tables if other is not table]:
        table = table.copy()
        warn_problem(
            table.attrs,
            "tables_left_out",
            f"Only {table.attrs.get('stream', table.attrs.get('format'))} is used, of {len(tables)} surveys or tables. "
            f"Left out: {format_list(others)}. To use another, pass read_underway(path)[{others[0]!r}].to_dataset().",
        )
    return table


def _join_products(products: Streams) -> xr.Dataset:
    """Return one row for each minute that any product has. Each value is from the first product that has it."""
    attrs = inherit_attrs(product.attrs for product in products.values())
    note = f"Joined from {', '.join(products)}. Where they overlap, the first of these is used."
    add_note(attrs, "products_joined", note)
    tables, first_formula, time = {}, None, np.empty(0, "M8[ns]")
    for name, product in products.items():
        if repeats := product.sizes["time"] - len(np.unique(product.time.values)):
            problem = f"{name}: dropped {pluralize(repeats, 'row')} with a repeated timestamp when joining the files."
            add_problem(attrs, "repeated_stamps", problem)
        table = tables[name] = _sorted_product(product)
        formula = add_derived_variables(table).attrs.get("formula") if "faa" in table else None
        first_formula = first_formula or formula
        if formula not in (None, first_formula):
            tables[name] = table.drop_vars(_GRAVITY_VARIABLES, errors="ignore")
            problem = f"The gravity in {name} is left out, as it uses another normal gravity formula ({formula})."
            add_problem(attrs, "formula_mismatch", problem)
        with_position = table.time.values[np.isfinite(table.lat.values)]
        time = np.union1d(time, with_position[~_is_near(with_position, time)])
    return on_time(time, _first_values(tables, time), attrs | {"format": "Ewing products", "kind": "table"})


def _first_values(tables: Streams, time: Array) -> dict[str, Array]:
    """Return each quantity at these times, from the first table that has it then."""
    columns: dict[str, Array] = {}
    for table in tables.values():
        rows = table.reindex(time=time, method="nearest", tolerance=str(_HALF_MINUTE), fill_value={"nav_source": ""})
        fills_gravity = np.isnan(columns.get("faa", np.nan)) & np.isfinite(rows.get("faa", np.nan))
        for name in map(str, rows.data_vars):
            values = rows[name].values
            if name not in columns:
                columns[name] = values
            elif name in _GRAVITY_VARIABLES:
                columns[name] = np.where(fills_gravity, values, columns[name])
            else:
                is_empty = columns[name] == "" if name == "nav_source" else np.isnan(columns[name])
                columns[name] = np.where(is_empty, values, columns[name])
    return columns


def _sorted_product(product: xr.Dataset) -> xr.Dataset:
    """Sort a product by time. Reduce soundings to one a minute, with a position only if one was logged on the minute."""
    product = product.isel(time=np.unique(product.time.values, return_index=True)[1])
    if is_processed(product):
        return product
    depth = centre_beam(product)
    return product[["lat", "lon"]].reindex(time=depth.time).assign(depth=depth)


def _is_near(times: Array, sorted_times: Array) -> Array:
    """Mark the times that are within half a minute of any of ``sorted_times``."""
    first = np.searchsorted(sorted_times, times - _HALF_MINUTE)
    return np.searchsorted(sorted_times, times + _HALF_MINUTE, "right") > first


def add_derived_variables(table: xr.Dataset) -> xr.Dataset:
    """Add the variables that can be derived from a processed track, without replacing any that it has."""
    empty_columns = [name for name in ("meter_drift", "dc_shift") if name in table and not table[name].count()]
    table = as_track(table, "lat", "lon").drop_vars(empty_columns)
    derived = track_velocity(table)
    track = table.assign({name: values.variable for name, values in derived.items() if name not in table})
    if "eotvos" not in table:
        note = "The Eötvös correction is computed from the track."
        add_note(track.attrs, "eotvos_from_track", note, "track_velocity")
    if "raw_gravity" in table and "gravity" not in table:
        track = assign_columns(track, gravity=table.raw_gravity.values + total_correction(track))
    elif "gravity" in table and "raw_gravity" not in table:
        # This is NaN where the Eötvös correction is unknown, so the anomaly cannot be recomputed there.
        track = assign_columns(track, raw_gravity=table.gravity.values - total_correction(track))
    if "gravity" in track and "faa" in track and (formula := formula_of(track)):
        track.attrs["formula"] = formula
    if "faa" in table and table.attrs.get("format", "").startswith("Ewing"):
        track = assign_flag(track, MinuteFlag.INVALID, np.isnan(table.faa.values))
    return track
