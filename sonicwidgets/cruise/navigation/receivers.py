"""Which of a cruise's receivers are on the ship, and which of those is best."""

import re
from itertools import permutations

import numpy as np
import xarray as xr

from ...metadata import Array, Attrs, remark
from ..series import seconds
from ..variables import PLAIN, metres_per_degree, steps, wrapped

_TAILBUOY = re.compile(r"(?<![a-z])(?:gps)?(?:tb(?!\d{3})|tail)|buoy|bouy", re.IGNORECASE)
_SHIP_LENGTH = 500  # m; two antennas farther apart than this are not on one ship
_ASTERN = 0.5  # cosine of the widest angle from dead astern at which something is towed


def is_tailbuoy(name: str, stream: xr.Dataset) -> bool:
    """Whether a receiver's name or label says that it is towed. On the Ewing, the one Garmin was."""
    if stream.attrs.get("kind") != "gps":
        return False
    label = str(stream.attrs.get("receiver", ""))
    return bool(_TAILBUOY.search(f"{name} {label}")) or ("garmin" in label.lower() and name[:2].lower() != "gp")


def ranked(streams: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """The receivers, best first, each judged by most of its fixes. A log's further talkers count as receivers.

    After the best, P-code and differential receivers stand in by name, as gp2 did for gp1 on EW9907.
    """
    receivers = {}
    for name, stream in streams.items():
        receivers[name] = stream
        for talker in re.findall(r"\blat_(\w\w)\b", " ".join(map(str, stream.data_vars))):
            own = {column: str(column)[:-3] for column in stream.data_vars if str(column).endswith(f"_{talker}")}
            receivers[f"{name}:{talker}"] = stream[list(own)].rename(own).assign_attrs(stream=f"{name}:{talker}")
    quality = {name: _usual_quality(stream) for name, stream in receivers.items()}
    best = min(receivers, key=lambda name: (-quality[name], name), default=None)
    order = sorted(receivers, key=lambda name: (name != best, quality[name] == PLAIN, name))
    return {name: receivers[name] for name in order}


def _usual_quality(stream: xr.Dataset) -> float:
    known = stream.quality.values[np.isfinite(stream.quality.values)] if "quality" in stream else []
    return float(np.quantile(known, 0.5, method="lower")) if len(known) else PLAIN


def aboard(tracks: dict[str, xr.Dataset], trusted: str | None, attrs: Attrs) -> dict[str, xr.Dataset]:
    """Interpolated tracks, left empty wherever they are too far from the ship to be on it.

    Where two disagree, the ship is the ``trusted`` one; or else the one that more agree with, the one that is not
    astern of the other, or the first.
    """
    gaps = {(one, other): _separation(tracks[one], tracks[other]) for one, other in permutations(tracks, 2)}
    opposed, towed = dict.fromkeys(tracks, 0), dict.fromkeys(tracks, False)
    for (one, _), (_, distance, ahead) in gaps.items():
        if (far := distance > _SHIP_LENGTH).any():
            opposed[one] += 1
            towed[one] |= bool(ahead[far].mean() < -_ASTERN)
    order = sorted(tracks, key=lambda name: (name != trusted, opposed[name], towed[name]))
    kept = dict(tracks)
    for one, other in ((one, other) for rank, one in enumerate(order) for other in order[:rank]):
        if not opposed[one]:
            continue
        time, distance, _ = _separation(kept[one], kept[other])
        if (far := distance > _SHIP_LENGTH).any():
            near = np.interp(seconds(kept[one]), time, far) == 0
            kept[one] = kept[one].where(xr.DataArray(near, dims="time"))
            remark(
                attrs,
                "problems",
                f"{one} lies {np.median(distance[far]) / 1000:,.1f} km from {other} for {far.mean():.0%} of the time "
                "that both ran, as a tailbuoy or a faulty receiver would. It is not used there.",
            )
    return kept


def _separation(one: xr.Dataset, other: xr.Dataset) -> tuple[Array, Array, Array]:
    """When both have a position, the metres between them, and the cosine of one's bearing from the other's bow."""
    rows, others = (np.flatnonzero(np.isin(seconds(a), seconds(b))) for a, b in ((one, other), (other, one)))
    lat, lon = other.lat.values[others], other.lon.values[others]
    east, north = metres_per_degree(lat)
    offset = wrapped(one.lon.values[rows] - lon) * east + 1j * (one.lat.values[rows] - lat) * north
    course = np.r_[steps(lat, lon), np.nan][: len(lat)]
    ahead, both = np.nan_to_num(np.cos(np.angle(offset) - np.angle(course))), np.isfinite(offset)
    return seconds(one)[rows][both], np.abs(offset[both]), ahead[both]
