"""Writing the Ewing's records, a whole column at a time."""

from typing import Any

import numpy as np
import xarray as xr

from ...metadata import Array
from .logger_files import SIMULATED_MARK


def digits(values: Array, width: int, decimals: int = 0, pad: bool = True) -> Array:
    """Numbers that are not negative, as rows of bytes. Without ``pad``, leading zeros are left out."""
    whole = np.round(np.asarray(values) * 10**decimals).astype(np.uint32)
    table = np.empty((width + decimals, len(whole)), np.uint8)
    for place in range(width + decimals):
        rest = whole // 10
        table[-1 - place] = (whole - 10 * rest + 48) * (True if pad or place <= decimals else whole > 0)
        whole = rest
    return (np.insert(table, width, ord("."), axis=0) if decimals else table).T


def words(values: Array) -> Array:
    """Strings as rows of bytes."""
    names, which = np.unique(values, return_inverse=True)
    return np.array([str(name).encode() for name in names]).view(np.uint8).reshape(len(names), -1)[which]


def stamps(time: Array, interpolated: Any = False) -> list[Any]:
    """``yy+ddd:hh:mm:ss.mmm``, with ``-`` for ``+`` on an interpolated record."""
    days, of_day = np.divmod((time.astype("M8[ns]").view("i8") + 500_000) // 1_000_000, 86_400_000)
    dates = np.arange(days.min(), days.max() + 1).astype("M8[D]")
    years, which = dates.astype("M8[Y]"), days - days.min()
    mark = np.where(np.broadcast_to(interpolated, len(time)), ord("-"), ord("+")).astype(np.uint8)[:, None]
    date = [digits((years.view("i8") + 70) % 100, 2)[which], mark, digits((dates - years).view("i8") + 1, 3)[which]]
    clock = (digits(of_day // 3_600_000, 2), digits(of_day // 60_000 % 60, 2), digits(of_day % 60_000 / 1e3, 2, 3))
    return [*date, *(part for column in clock for part in (b":", column))]


def positions(lat: Array, lon: Array) -> list[Any]:
    """`` N 15 49.5703 W 060 19.7843``"""
    parts: list[Any] = []
    for angle, sides, width in ((lat, b"NS", 2), (lon, b"EW", 3)):
        degrees, minutes = np.divmod(np.round(np.abs(angle) * 600_000).astype(int), 600_000)
        side = np.frombuffer(sides, np.uint8)[(angle < 0).astype(int), None]
        parts += [b" ", side, b" ", digits(degrees, width), b" ", digits(minutes / 1e4, 2, 4)]
    return parts


def joined(parts: list[Any], simulated: bool = False) -> bytes:
    """Lines from columns of bytes and the fixed text between them."""
    columns = [np.frombuffer(part, np.uint8) if isinstance(part, bytes) else part for part in [*parts, b"\n"]]
    count = max(len(column) for column in columns if column.ndim == 2)
    table = np.hstack([np.broadcast_to(column, (count, column.shape[-1])) for column in columns])
    return (SIMULATED_MARK + b"\n") * simulated + table.tobytes().replace(b"\0", b"")


def shot_records(shots: xr.Dataset) -> bytes:
    """The ``ts.n`` layout."""
    parts = stamps(shots.time.values, shots.interpolated.values if "interpolated" in shots else False)
    parts += [b" ", digits(shots.shot.values, 6), *positions(shots.lat.values, shots.lon.values)]
    return joined([*parts, b" ", words(shots.line.values)], bool(shots.attrs.get("simulated")))
