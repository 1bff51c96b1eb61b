"""The choice among a cruise's GPS receivers: which are on the ship, and which is best."""

import re
from itertools import permutations
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...core.history import add_problem
from ...core.metadata import Array, Attrs
from ..geodesy import displacements, metres_per_degree, wrap_longitude
from ..series import seconds
from ..streams import Streams
from ..variables import PLAIN

# This matches names such as tb01, gpstb and tail_gps, and the misspelling "bouy", but not "tb" before three digits.
_TAILBUOY = re.compile(r"(?<![a-z])(?:gps)?(?:tb(?!\d{3})|tail)|buoy|bouy", re.IGNORECASE)
SHIP_LENGTH = 500  # m; two antennas farther apart than this are not on one ship
_ASTERN_COSINE = 0.5  # Something towed lies within the angle with this cosine (60°) of dead astern.


class _Separation(NamedTuple):
    """The distance and direction of one track from another, at the times when both have a position."""

    time: Array  # s since 1970
    metres: Array
    ahead: Array  # the cosine of the bearing from the second track's bow: 1 is ahead, and -1 is astern


def is_tailbuoy(name: str, stream: xr.Dataset) -> bool:
    """Test whether a receiver's name or label says that it is towed. The Ewing's only Garmin was on its tail buoy."""
    if stream.attrs.get("kind") != "gps":
        return False
    label = str(stream.attrs.get("receiver", ""))
    return bool(_TAILBUOY.search(f"{name} {label}")) or ("garmin" in label.lower() and name[:2].lower() != "gp")


def rank_receivers(streams: Streams) -> Streams:
    """Sort GPS receivers by the median quality of their fixes. Each NMEA talker ID in a log is a separate receiver.

    After the best come the P-code and differential receivers in order of name, as on cruise EW9907, and then the rest.
    """
    receivers = {}
    for name, stream in streams.items():
        receivers[name] = stream
        columns = [str(column) for column in stream.data_vars]
        for talker in re.findall(r"\blat_(\w\w)\b", " ".join(columns)):
            suffix = f"_{talker}"
            talker_columns = {column: column.removesuffix(suffix) for column in columns if column.endswith(suffix)}
            label = f"{name}:{talker}"
            receivers[label] = stream[list(talker_columns)].rename(talker_columns).assign_attrs(stream=label)
    quality = {name: _median_quality(stream) for name, stream in receivers.items()}
    best = min(receivers, key=lambda name: (-quality[name], name), default=None)
    order = sorted(receivers, key=lambda name: (name != best, quality[name] == PLAIN, name))
    return {name: receivers[name] for name in order}


def _median_quality(stream: xr.Dataset) -> float:
    known = stream.quality.values[np.isfinite(stream.quality.values)] if "quality" in stream else []
    return float(np.quantile(known, 0.5, method="lower")) if len(known) else PLAIN


def drop_distant_positions(tracks: Streams, trusted: str | None, with_jumps: set[str], attrs: Attrs) -> Streams:
    """Return interpolated tracks, left empty wherever they are too far from the ship to be on it.

    Where two receivers disagree, these rules decide in turn which is on the ship: the ``trusted`` one, the one that
    fewer others disagree with, the one that is not among ``with_jumps``, the one that is not astern, and the first.
    """
    disagreements, towed = dict.fromkeys(tracks, 0), dict.fromkeys(tracks, False)
    for one, other in permutations(tracks, 2):
        separation = _separation(tracks[one], tracks[other])
        if (far := separation.metres > SHIP_LENGTH).any():
            disagreements[one] += 1
            towed[one] |= bool(separation.ahead[far].mean() < -_ASTERN_COSINE)
    order = sorted(tracks, key=lambda name: (name != trusted, disagreements[name], name in with_jumps, towed[name]))
    kept = dict(tracks)
    for rank, one in enumerate(order):
        if disagreements[one]:
            for better in order[:rank]:
                kept[one] = _blank_where_far(kept, one, better, attrs)
    return kept


def _blank_where_far(tracks: Streams, one: str, other: str, attrs: Attrs) -> xr.Dataset:
    """Return one track, left empty where it is far from the other. Report that in ``attrs``."""
    separation = _separation(tracks[one], tracks[other])
    far = separation.metres > SHIP_LENGTH
    if not far.any():
        return tracks[one]
    add_problem(
        attrs,
        "receiver_astray",
        f"{one} lies {np.median(separation.metres[far]) / 1000:,.1f} km from {other} for {far.mean():.0%} of the time "
        "that both ran, as a tail buoy or a faulty receiver would. It is not used there.",
    )
    near = np.interp(seconds(tracks[one]), separation.time, far) == 0
    return tracks[one].where(xr.DataArray(near, dims="time"))


def _separation(one: xr.Dataset, other: xr.Dataset) -> _Separation:
    """Return where one track lies relative to another."""
    _, rows, others = np.intersect1d(seconds(one), seconds(other), assume_unique=True, return_indices=True)
    lat, lon = other.lat.values[others], other.lon.values[others]
    east, north = metres_per_degree(lat)
    offset = wrap_longitude(one.lon.values[rows] - lon) * east + 1j * (one.lat.values[rows] - lat) * north
    course = np.r_[displacements(lat, lon), np.nan][: len(lat)]
    ahead, both = np.nan_to_num(np.cos(np.angle(offset) - np.angle(course))), np.isfinite(offset)
    return _Separation(seconds(one)[rows][both], np.abs(offset[both]), ahead[both])
