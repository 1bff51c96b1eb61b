"""The readout of Vp and Vs at the cursor, with their uncertainties and their flags in words."""

from html import escape

import numpy as np
from bokeh import models as bk

from ...core.metadata import flag_words
from ...plots.palette import WAVES
from ...sonic.flags import PickFlag
from ..cursor import Frames
from ..screen import Screen
from ..state.picks import Picks, Record
from ..widgets import basic
from .style import Change
from .velocity_units import UNITS, Unit

HEIGHT = 48  # px
_FLAG_WORDS = {
    PickFlag.FLUID_ARRIVAL: "may be the fluid",
    PickFlag.NO_ARRIVAL: "nothing arrived",
    PickFlag.NOT_RECORDED: "not recorded",
    PickFlag.SLOW_ROCK: "slow rock: needs a dipole",
    PickFlag.OUT_OF_RANGE: "outside the search range",
    PickFlag.DISAGREE: "estimates disagree",
    PickFlag.POOR_FIT: "model fits poorly",
}


def describe_flags(flags: int) -> str:
    """Describe in words what is wrong with a pick, or why there is none.

    >>> describe_flags(PickFlag.CYCLE_SKIP | PickFlag.DISAGREE)
    'cycle skip, estimates disagree'
    """
    return ", ".join(_FLAG_WORDS.get(flag) or flag_words(PickFlag, flag) for flag in PickFlag if flags & flag)


def reading_html(
    name: str, value: str, unit: str = "", detail: str = "", flags: str = "", colour: str = "inherit"
) -> str:
    """Return the HTML of one large number, above a line of small print for its flags and details."""
    flagged = f'<span class="flag">{escape(flags)}</span>' if flags else ""
    return (
        f'<div><div class="reading"><span style="color:{colour}">{escape(name)}</span> {escape(value)} '
        f"<small>{escape(unit)}</small></div><div>{' · '.join(filter(None, [flagged, escape(detail)]))}</div></div>"
    )


def _velocity(picks: Picks, curve: str, depth: float, unit: Unit, caveat: str) -> str:
    """Return the HTML of one pick in the chosen unit."""
    name = curve.title() if unit.is_velocity else WAVES[curve].label
    velocity, error = picks.at(curve, depth), picks.at(f"{curve}_uncertainty", depth)
    flags = ", ".join(filter(None, [caveat, describe_flags(int(picks.at(f"{curve}_flags", depth)))]))
    if np.isnan(velocity):
        return reading_html(name, "", "no pick", flags=flags, colour=WAVES[curve].colour)
    value = unit.text(velocity)
    if np.isfinite(error):  # never round an uncertainty to zero
        value += f" ± {max(unit.from_velocity(velocity) * error / velocity, 10**-unit.digits):.{unit.digits}f}"
    coherence, source = picks.at(f"{curve}_coherence", depth), picks.shear_source(depth) if curve == "vs" else ""
    detail = source or (f"coherence {coherence:.2f}" if np.isfinite(coherence) else "")
    return reading_html(name, value, unit.symbol, detail, flags, WAVES[curve].colour)


def readout(screen: Screen) -> bk.Div:
    """Make the block of text that shows the picks at the cursor."""
    state = screen.state
    block = basic.fixed_text("", HEIGHT, name="readout", margin=(0, 0, 0, 14))

    def changes(record: Record) -> list[Change]:
        if record.picks:
            unit, caveat = UNITS[state.units], "" if state.picks else "provisional"
            both = "".join(_velocity(record.picks, curve, record.depth, unit, caveat) for curve in ("vp", "vs"))
        else:
            both = basic.muted(state.progress or "Picking arrivals…")
        return [Change(block, "html", f'<div class="readings" data-depth="{record.depth:.2f}">{both}</div>')]

    screen.singleton(Frames).add(block, changes, "run", "picks", "preview", "progress", "units")
    return block
