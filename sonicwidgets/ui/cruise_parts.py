"""The public parts of a cruise. See ``parts.py``."""

from collections.abc import Sequence
from functools import partial

import xarray as xr

from ..errors import InputError
from .parts import Part, Slider, StateTrait
from .state.cruise import CruiseState
from .views.cruise.map import map_view
from .views.cruise.profiles import checked_series, choose_quantity, profiles_view
from .views.texts import standalone
from .widgets.slider import time_slider


class TimeSlider(Slider):
    """A slider over a cruise's records, with a box to type a time in, step buttons and Play.

    Parameters
    ----------
    ship
        A `CruiseState`, or an explorer of a cruise.

    Attributes
    ----------
    value
        The time as text in UTC, as a trait that can be observed and linked.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> ship = sw.CruiseState("EW9907")
    >>> sw.TimeSlider(ship).value = "174:01:28"
    >>> ship.time
    '1999-06-23 01:28'
    """

    STATE = CruiseState
    value = StateTrait("time")

    def __init__(self, ship: CruiseState) -> None:
        super().__init__(ship, partial(standalone, time_slider))


class CruiseMap(Part):
    """A map of the ship's track, with the ship at the cursor. A click moves the ship, and a drag zooms.

    Parameters
    ----------
    ship
        A `CruiseState`, or an explorer of a cruise.
    colour
        What colours the track: a DataArray on ``time``, or the name of a variable, which sets the state's ``colour``.
        Default: the state's ``colour``.
    height
        In pixels.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> ship = sw.CruiseState("EW9907")
    >>> chart = sw.CruiseMap(ship, colour=ship.result.depth / 1000)
    """

    STATE = CruiseState

    def __init__(self, ship: CruiseState, colour: str | xr.DataArray | None = None, height: int = 460) -> None:
        series = checked_series(colour) if isinstance(colour, xr.DataArray) else None
        if colour is not None and series is None:
            self._state_of(ship).colour = colour
        super().__init__(ship, partial(standalone, partial(map_view, colour=series), height=height))


class ProfileView(Part):
    """Profiles along the ship's track, above a strip of flags. A click moves the cursor, and a drag zooms.

    Parameters
    ----------
    ship
        A `CruiseState`, or an explorer of a cruise.
    profiles
        From the top down, each the name of a numeric variable of the result, or a DataArray on ``time``.
        Default: the anomaly and the depth.
    height
        In pixels.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> ship = sw.CruiseState("EW9907")
    >>> smooth = ship.result.faa.rolling(time=61, center=True).mean().assign_attrs(long_name="hourly mean")
    >>> view = sw.ProfileView(ship, ["faa", "depth", smooth])
    """

    STATE = CruiseState

    def __init__(
        self, ship: CruiseState, profiles: Sequence[str | xr.DataArray] | None = None, height: int = 460
    ) -> None:
        state = self._state_of(ship)
        if profiles is None:
            profiles = state.quantities[:2]
        listed = [profiles] if isinstance(profiles, str | xr.DataArray) else profiles
        if not (chosen := [choose_quantity(state, wanted) for wanted in listed]):
            raise InputError(f"Name at least one profile, such as {state.quantities[0]!r}.")
        view = partial(profiles_view, quantities=chosen.copy, instruments=False)
        super().__init__(ship, partial(standalone, view, height=height))
