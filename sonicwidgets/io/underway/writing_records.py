"""Writing the Ewing's records, a whole column at a time."""

import numpy as np
import xarray as xr

from ...core.metadata import Array
from ...errors import InputError
from .logger_files import SIMULATED_MARK

Column = Array | bytes  # either a row of bytes for each record, padded with zeros, or fixed text for all records
_STEPS_PER_DEGREE = 600_000  # positions are written to 0.0001 minute
_DAY, _HOUR, _MINUTE = 86_400_000, 3_600_000, 60_000  # ms


def digits(values: Array, width: int, decimals: int = 0, pad: bool = True) -> Array:
    """Format non-negative numbers as rows of bytes. Without ``pad``, leading zeros are left out."""
    remaining = np.round(np.asarray(values) * 10**decimals).astype(np.uint32)
    table = np.empty((width + decimals, len(remaining)), np.uint8)
    for place in range(width + decimals):
        quotient = remaining // 10
        table[-1 - place] = remaining - 10 * quotient + ord("0")
        if not pad and place > decimals:
            np.putmask(table[-1 - place], remaining == 0, 0)
        remaining = quotient
    if decimals:
        table = np.insert(table, width, ord("."), axis=0)
    return table.T


def words(values: Array) -> Array:
    """Encode strings as rows of bytes."""
    names, index = np.unique(values, return_inverse=True)
    return np.array([str(name).encode() for name in names]).view(np.uint8).reshape(len(names), -1)[index]


def timestamps(time: Array, interpolated: Array | bool = False) -> list[Column]:
    """Format times as ``yy+ddd:hh:mm:ss.mmm``, with ``-`` for ``+`` on an interpolated record."""
    milliseconds = (time.astype("M8[ns]").view("i8") + 500_000) // 1_000_000  # to the nearest
    days, of_day = np.divmod(milliseconds, _DAY)
    dates = np.arange(days.min(), days.max() + 1).astype("M8[D]")
    years, index = dates.astype("M8[Y]"), days - days.min()
    mark = np.where(np.broadcast_to(interpolated, len(time)), ord("-"), ord("+")).astype(np.uint8)[:, None]
    year = digits((years.view("i8") + 1970) % 100, 2)[index]
    day = digits((dates - years).view("i8") + 1, 3)[index]
    hour, minute = digits(of_day // _HOUR, 2), digits(of_day // _MINUTE % 60, 2)
    return [year, mark, day, b":", hour, b":", minute, b":", digits(of_day % _MINUTE / 1e3, 2, 3)]


def positions(lat: Array, lon: Array, pad: bool = True) -> list[Column]:
    """Format positions as `` N 15 49.5703 W 060 19.7843``. Angles are rounded first, so that no minutes are 60.

    >>> join_columns(positions(np.array([13.10369]), np.array([-0.99999999]), pad=False))
    b' N 13 6.2214 W 1 0.0000\\n'
    """
    parts: list[Column] = []
    for angle, positive, negative, width in ((lat, "N", "S", 2), (lon, "E", "W", 3)):
        degrees, steps = np.divmod(np.round(np.abs(angle) * _STEPS_PER_DEGREE).astype(int), _STEPS_PER_DEGREE)
        side = np.where(angle < 0, ord(negative), ord(positive)).astype(np.uint8)[:, None]
        parts += [b" ", side, b" ", digits(degrees, width, pad=pad), b" ", digits(steps / 1e4, 2, 4, pad)]
    return parts


def join_columns(parts: list[Column], simulated: bool = False) -> bytes:
    """Join columns of bytes, and the fixed text between them, into lines."""
    columns = [np.frombuffer(part, np.uint8) if isinstance(part, bytes) else part for part in [*parts, b"\n"]]
    count = max(len(column) for column in columns if column.ndim == 2)
    table = np.hstack([np.broadcast_to(column, (count, column.shape[-1])) for column in columns])
    heading = SIMULATED_MARK + b"\n" if simulated else b""
    return heading + table.tobytes().replace(b"\0", b"")


def shot_records(shots: xr.Dataset) -> bytes:
    """Write shots in the ``ts.n`` layout, and refuse those that it cannot hold."""
    fits = {
        "a position": np.isfinite(shots.lat.values + shots.lon.values),
        "a number from 0 to 999999": (shots.shot.values >= 0) & (shots.shot.values < 10**6),
        "a time from 1960 to 2059": shots.time.dt.year.isin(range(1960, 2060)).values,
        "a line name of one word": np.array([len(str(line).split()) == 1 for line in shots.line.values], bool),
    }
    for need, fit in fits.items():
        if not fit.all():
            raise InputError(f"Shot {shots.shot.values[~fit][0]} needs {need} for ts.n. Correct it, or export a table.")
    parts = timestamps(shots.time.values, shots.interpolated.values if "interpolated" in shots else False)
    parts += [b" ", digits(shots.shot.values, 6), *positions(shots.lat.values, shots.lon.values)]
    return join_columns([*parts, b" ", words(shots.line.values)], bool(shots.attrs.get("simulated")))
