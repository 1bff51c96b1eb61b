"""A cruise from its files to its anomaly."""

from collections.abc import Sequence

import xarray as xr

from ..cruise.gravity.anomaly import Tie
from ..cruise.pipeline import Reduction
from ..cruise.streams import Underway
from ..io.files import Paths
from ..io.read_underway import read_underway


def reduce_cruise(
    folder: Paths | Underway,
    *,
    dayfirst: bool | None = None,
    scale: float | None = None,
    bias: float | None = None,
    first_filter: float = 360,
    second_filter: float = 480,
    formula: int | None = None,
    ties: Sequence[Tie | float] = (),
    eotvos: bool = True,
    drift: bool = True,
    dc_shift: bool = True,
    keep_turns: bool = False,
    tide: bool = False,
) -> xr.Dataset:
    r"""Reduce a ship's logs to one row a minute, with its position and its free-air anomaly.

    .. math:: \mathrm{FAA} = g_\mathrm{meter} + E - \mathrm{drift} - \mathrm{shift} - \gamma

    Here :math:`g_\mathrm{meter}` is the meter's filtered reading, :math:`E` the `eotvos` correction, and
    :math:`\gamma` the `normal_gravity`, all in mGal. The defaults are those of the EW9907 cruise report.
    A missing stream costs only what depends on it. A finished table keeps its own rows and its own anomaly,
    unless a setting asks for another.

    Parameters
    ----------
    folder
        A folder of logs, a list of files, or what `read_underway` returned.
    dayfirst
        True if 03/04/2005 is in April, False if it is in March. Only for a table whose dates could be either.
    scale, bias
        The meter's, in mGal per count and mGal. Default: those in an RGS log; else the Ewing's, 5.0940744 and
        852645.3. A DgS meter's scale is 1, and its bias is assumed to be 969,000 unless given.
    first_filter, second_filter
        Full widths of the two Gaussian filters, in s.
    formula
        1930, 1967 or 1980, for normal gravity. Default: a finished table's own, or else 1980.
    ties
        The opening and closing `Tie`, or their offsets in mGal. Without them the level and the drift are unknown.
    eotvos, drift, dc_shift
        False leaves that correction out.
    keep_turns
        True keeps the anomaly in turns, where it is wrong by a few mGal.
    tide
        True adds the `earth_tide` correction, and keeps it as ``tide``. The report has none.

    Returns
    -------
    xarray.Dataset
        On ``time``: ``lat`` and ``lon`` in degrees, ``eotvos`` and ``faa`` in mGal, ``flag``, and each stage between.
        ``flag`` holds `MinuteFlag` bits, and a value known to be bad is NaN.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> cruise = sw.reduce_cruise(sw.load("EW9907", stream="all"), formula=1967)
    >>> cruise.faa.units, cruise.attrs["simulated"]
    ('mGal', True)
    """
    cruise = folder if isinstance(folder, Underway) else read_underway(folder, dayfirst=dayfirst)
    return Reduction(cruise)(
        scale=scale,
        bias=bias,
        first_filter=first_filter,
        second_filter=second_filter,
        formula=formula,
        ties=ties,
        eotvos=eotvos,
        drift=drift,
        dc_shift=dc_shift,
        keep_turns=keep_turns,
        tide=tide,
    )
