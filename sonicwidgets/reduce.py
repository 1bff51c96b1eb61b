"""A cruise from its files to its anomaly."""

from typing import Any

import xarray as xr

from .cruise.reduction import Reduction
from .cruise.streams import Underway
from .io.files import Paths
from .io.underway.opening import read_underway


def reduce_cruise(folder: Paths | Underway, *, dayfirst: bool | None = None, **settings: Any) -> xr.Dataset:
    """Reduce a ship's logs to one row a minute: ``lat``, ``lon``, ``eotvos``, ``faa``, ``flag`` and more.

    The defaults are those of the EW9907 report. ``flag`` holds `MinuteFlag` bits, and a value known to be bad is
    NaN. A missing stream costs only what depends on it. A finished table keeps its own rows and its own anomaly,
    unless a setting asks for another.

    Parameters
    ----------
    folder : a folder of logs, a list of files, or what `read_underway` returned.
    scale, bias : the meter's, in mGal per count and mGal. Default: those in an RGS log; else the Ewing's,
        5.0940744 and 852645.3. A DgS meter's scale is 1, and its bias is assumed to be 969,000 unless given.
    first_filter, second_filter : full widths of the two Gaussian filters, in s. Default: 360 and 480.
    formula : 1930, 1967 or 1980 (the default), for normal gravity.
    ties : the opening and closing `Tie`, or their offsets in mGal. Without them the level is unknown.
    eotvos, drift, dc_shift : False leaves that correction out.
    keep_turns : True keeps the anomaly in turns, where it is wrong by a few mGal.
    tide : True adds the `earth_tide` correction, and keeps it as ``tide``. The report has none.
    """
    cruise = folder if isinstance(folder, Underway) else read_underway(folder, dayfirst=dayfirst)
    return Reduction(cruise)(**settings)
