"""The readout at the cursor: the anomaly, the depth and the speed, with any flags in words."""

from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from bokeh import models as bk

from ....core.metadata import flag_words
from ....cruise.variables import MinuteFlag
from ...screen import Screen
from ...widgets import basic
from ..readout import HEIGHT, reading_html
from .columns import Columns, compact, share_values

_FLAG_WORDS = {
    MinuteFlag.TURN: "in a turn",
    MinuteFlag.INVALID: "no valid gravity",
    MinuteFlag.SHORT_WINDOW: "short filter window",
    MinuteFlag.SUSPECT_TIME: "suspect timestamp",
    MinuteFlag.MENDED: "repaired",
    MinuteFlag.TARE: "after a tare",
    MinuteFlag.GPS_FAULT: "GPS fault",
    MinuteFlag.METER_CLOCK: "meter clock error",
    MinuteFlag.DEPTH_MISMATCH: "sounders differ",
    MinuteFlag.IMPOSSIBLE: "impossible anomaly",
}
_SHOWN = ("faa", "depth", "speed")
_STYLESHEET = ".readings > div { flex: 0 0 auto; min-width: 90px; } .readings > div:first-child { flex: 0 1 180px; }"


def describe_flags(flags: int) -> str:
    """Describe a record's flags in words.

    >>> describe_flags(MinuteFlag.TURN | MinuteFlag.DEAD_RECKONED)
    'in a turn, dead reckoned'
    """
    return ", ".join(_FLAG_WORDS.get(flag) or flag_words(MinuteFlag, flag) for flag in MinuteFlag if flags & flag)


def readout(screen: Screen) -> bk.Div:
    """Make the block of text that ``readout.js`` fills as the cursor moves."""
    state, columns = screen.state, screen.singleton(Columns)
    block = basic.fixed_text("", HEIGHT, name="readout", margin=(0, 0, 0, 14), syncable=False)
    block.stylesheets = [*block.stylesheets, _STYLESHEET]

    def send_values() -> None:
        columns.send(**{name: compact(state.result[name].values) for name in _SHOWN if name in state.result})

    def words() -> dict[str, Any]:
        result, track = state.result, state.track
        # A month has few different flags and sources of position, so each is put into words only once.
        flag_codes, flags = pd.factorize(state.flags)
        source_codes, sources = pd.factorize(
            result.nav_source.values if "nav_source" in result else np.full(len(track.time), "")
        )
        codes = {"flag code": flag_codes, "source code": source_codes, "line code": track.line_codes}
        columns.send(**{name: compact(column) for name, column in codes.items()})
        return {
            "flags": [describe_flags(int(flag) & ~int(MinuteFlag.DEPTH_MISMATCH)) for flag in flags],
            "depthFlags": [describe_flags(int(flag) & MinuteFlag.DEPTH_MISMATCH) for flag in flags],
            # A GPS receiver's name follows the last underscore of its stream's name. Dead reckoning, "dr", is already
            # shown as a flag.
            "sources": [escape(f"fix: {name.split('_')[-1]}") if name not in ("", "dr") else "" for name in sources],
            "lines": [escape(name and f"line {name}") for name in track.lines],
        }

    template = reading_html("", "$value", "$unit", "$detail", "$flags")
    screen.watch(send_values, "result")
    labels = share_values(screen, "readout words", words, "track", "flags")
    screen.run_script(Path(__file__).with_name("readout.js"), block=block, labels=labels, template=template)
    return block
