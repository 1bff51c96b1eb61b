"""The scale and bias that convert a gravimeter's readings to mGal, and the assumptions that they involve."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from ...core.history import add_assumption, add_note
from ...core.metadata import Array, Attrs
from ...errors import InputError

SCALE, BIAS = 5.0940744, 852645.3  # mGal per count, and mGal, for R/V Ewing's Bell BGM-3 gravimeter in 1999
NOMINAL_DGS_BIAS = 969_000.0  # mGal; individual Dynamic Gravity Systems (DgS) meters differ from this by hundreds
# The values of a log's attrs["calibration"]. LOGGED readings are already calibrated. RELATIVE ones are mGal with no bias.
LOGGED, RELATIVE = "logged", "relative"
NO_BIAS = (
    f"The meter's bias is unknown. A round {NOMINAL_DGS_BIAS:,.0f} mGal is assumed, so the anomaly may be wrong by "
    "hundreds of mGal. Give the bias from its last tie."
)


def calibration(meter: xr.Dataset, scale: float | None, bias: float | None) -> tuple[float, float]:
    """Return the scale and bias to use. Each defaults to the log's value, and then to a nominal one."""
    if meter.attrs.get("calibration") == RELATIVE:
        return 1.0, NOMINAL_DGS_BIAS if bias is None else bias
    default_scale, default_bias = meter.attrs.get("scale", SCALE), meter.attrs.get("bias", BIAS)
    return default_scale if scale is None else scale, default_bias if bias is None else bias


def in_mgal(meter: xr.Dataset, scale: float | None, bias: float | None, attrs: Attrs) -> Array:
    """Return a meter's readings in mGal, with NaN where its status is bad. Record the calibration in ``attrs``."""
    kind = meter.attrs.get("calibration")
    if "counts" not in meter and kind != RELATIVE:
        return meter.raw_gravity.values.astype(float)
    scale, bias = calibration(meter, scale, bias)
    if not (scale > 0 and np.isfinite([scale, bias]).all()):
        raise InputError(f"A scale of {scale} and a bias of {bias} cannot be used. Give mGal per count, and mGal.")
    if kind == RELATIVE:
        attrs["bias"] = bias
        if bias == NOMINAL_DGS_BIAS:
            add_assumption(attrs, "unknown_bias", NO_BIAS)
        return meter.raw_gravity.values + bias
    if kind == LOGGED and (scale, bias) == calibration(meter, None, None):
        attrs |= {name: meter.attrs[name] for name in ("scale", "bias") if name in meter.attrs}
        add_note(attrs, "logged_calibration", "The meter's scale and bias are taken from its log.")
        return meter.raw_gravity.values.astype(float)
    attrs |= {"scale": scale, "bias": bias}
    counts = meter.counts.values.astype(float)
    if "status" in meter:
        counts[(meter.status.values != 0) | (counts <= 0)] = np.nan
    if "interval" in meter:
        counts /= meter.interval.values
    return counts * scale + bias


def add_calibration_messages(attrs: Attrs, meter: xr.Dataset, streams: Iterable[xr.Dataset]) -> None:
    """Add an assumption to ``attrs`` if the scale or bias there is the Ewing's default."""
    defaults = " and ".join(name for name, value in {"scale": SCALE, "bias": BIAS}.items() if attrs.get(name) == value)
    if not defaults or "calibration" in meter.attrs:
        return
    add_assumption(
        attrs, "ewing_calibration", f"The meter is taken to have the {defaults} of R/V Ewing's meter in 1999."
    )
    if not _is_ewing_meter(meter, streams):
        assumed = (
            "These counts are not from R/V Ewing's meter in 1999, but use its calibration, so the anomaly is wrong."
        )
        add_assumption(attrs, "other_ship_calibration", f"{assumed} Give this meter's {defaults}.")


def has_known_bias(meter: xr.Dataset, streams: Iterable[xr.Dataset]) -> bool:
    """Test whether a meter's readings give absolute gravity when the user gives no bias."""
    if "calibration" in meter.attrs:
        return meter.attrs["calibration"] != RELATIVE
    return "counts" not in meter or "bias" in meter.attrs or _is_ewing_meter(meter, streams)


def _is_ewing_meter(meter: xr.Dataset, streams: Iterable[xr.Dataset]) -> bool:
    """Test whether the Ewing's calibration of 1999 can apply to this meter."""
    # The bias dates from 5 December 1997, and the Ewing did not log NMEA sentences.
    in_date = np.datetime64("1997-12-05") <= meter.time.values[0] < np.datetime64("2000-01-01")
    return in_date and not any("NMEA" in stream.attrs.get("format", "") for stream in streams)
