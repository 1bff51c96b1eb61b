"""A cruise from its files to its anomaly."""

import inspect
import re
from typing import Any, Unpack

import xarray as xr

from ..core.metadata import Data
from ..core.settings import reject_unknown, warn_unused
from ..cruise.pipeline import Reduction
from ..cruise.settings import DEFAULTS, REDUCTION_SETTINGS, ReductionOptions
from ..io.edits_file import edits_in
from ..io.files import Paths
from ..io.read_underway import read_underway


def reduce_cruise(
    folder: Paths | Data, *, dayfirst: bool | None = None, **settings: Unpack[ReductionOptions]
) -> xr.Dataset:
    r"""Reduce a ship's logs to one row a minute, with its position and its free-air anomaly.

    .. math:: \mathrm{FAA} = g_\mathrm{meter} + E - \mathrm{drift} - \mathrm{shift} - \gamma

    Here :math:`g_\mathrm{meter}` is the meter's filtered reading, :math:`E` the `eotvos` correction, and
    :math:`\gamma` the `normal_gravity`, all in mGal. The defaults are those of the EW9907 cruise report.
    If a stream is missing, only the results that depend on it are left out. A processed track keeps its own rows
    and its own anomaly, unless a setting asks for the anomaly to be recomputed.

    Parameters
    ----------
    folder
        A folder of logs, a list of files, or what `read_underway` returned.
    dayfirst
        True if 03/04/2005 is in April, False if it is in March. Only for a table whose dates could be either.
    ties
        The opening and closing `Tie`, or their offsets in mGal. Without them the level and the drift are unknown.
    edits
        Each a `CruiseEdit`, or the file that `write_edits` saved them in. They apply before the corrections.
    **settings
        Those of ``cruise/settings.py``.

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
    reject_unknown(settings, ["dayfirst", *DEFAULTS], "reduce_cruise")  # before the slow work of reading
    settings["edits"] = edits_in(settings.get("edits", ()))
    if not isinstance(folder, Data):
        return Reduction(read_underway(folder, dayfirst=dayfirst))(**settings)
    warn_unused([] if dayfirst is None else ["dayfirst"], "data that are already open")
    return Reduction(folder)(**settings)


def _spell_out_settings(function: Any) -> None:
    """Put each setting into the signature and the docstring, so that ``help`` and the manual show them."""
    signature = inspect.signature(function)
    *named_parameters, _ = signature.parameters.values()
    types, kind = ReductionOptions.__annotations__, inspect.Parameter.KEYWORD_ONLY
    settings = [inspect.Parameter(name, kind, default=DEFAULTS[name], annotation=types[name]) for name in DEFAULTS]
    function.__signature__ = signature.replace(parameters=[*named_parameters, *settings])
    entries = "".join(f"{name}\n    {setting.description}\n" for name, setting in REDUCTION_SETTINGS.items())
    function.__doc__ = re.sub(r"\*\*settings\n.*\n", lambda _: entries, inspect.getdoc(function) or "")


_spell_out_settings(reduce_cruise)
