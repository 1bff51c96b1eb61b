"""The colours that screens and printed figures share. This module imports no plotting library."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.metadata import Array

# These are for text and lines, secondary text, grid lines, and the parts of an image that have no data.
INK, MUTED, GRID, BLANK = "#1c2733", "#5b6875", "#e6eaee", "#d9dee3"
# Okabe and Ito's colours, which stay distinct under colour blindness.
BLUE, ORANGE, GREEN, PINK, SKY, AMBER = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00"
SEA, LAND, COAST, NO_VALUE = "#e9f1f7", "#e4dcc8", "#8f8568", "#aab3bc"
ROCK_COLOURS = {"Claystone and sand": "#f0e2a8", "Claystone": "#c9ab92", "Chalk": "#d5e6ee", "Gravel": "#c3c6bd"}


class Wave(NamedTuple):
    """The name and colour of a wave, wherever it is drawn."""

    label: str
    colour: str


WAVES = {"vp": Wave("P", BLUE), "vs": Wave("S", ORANGE), "vst": Wave("Stoneley", GREEN)}


def to_rgb(colours: Sequence[str]) -> Array:
    """Convert colours written as ``#rrggbb`` to rows of red, green and blue, from 0 to 255."""
    return np.array([list(bytes.fromhex(colour[1:])) for colour in colours], np.uint8)


def _colour_ramp(anchors: str, count: int) -> list[str]:
    rgb = to_rgb(anchors.split())
    steps = np.linspace(0, len(rgb) - 1, count)
    rows = np.column_stack([np.interp(steps, np.arange(len(rgb)), channel) for channel in rgb.T])
    return ["#" + row.tobytes().hex() for row in rows.round().astype(np.uint8)]


# DIVERGING is ColorBrewer's RdBu, from blue to red. SEQUENTIAL is viridis.
DIVERGING = _colour_ramp("#053061 #2166ac #4393c3 #92c5de #d1e5f0 #f7f7f7 #fddbc7 #f4a582 #d6604d #b2182b #67001f", 255)
SEQUENTIAL = _colour_ramp(
    "#440154 #471669 #472a79 #433c84 #3c4d8a #355d8c #2e6c8e #287a8e #23898d "
    "#1e978a #20a585 #2eb27c #45bf6f #64cb5d #88d547 #afdc2e #d7e219 #fde724",
    256,
)

# Colour follows the square root of amplitude, so that a weak P wave shows beside what follows it.
_LEVELS = np.linspace(-1, 1, 1023)
AMPLITUDE = [DIVERGING[round(127 + 127 * level)] for level in np.sign(_LEVELS) * np.abs(_LEVELS) ** 0.5]

COHERENCE = SEQUENTIAL
COHERENCE_RANGE = (0.3, 1.0)  # Below 0.3 the receivers hardly agree, so all such values get one colour.

WIGGLE = 0.6  # A trace's peak reaches this fraction of the way to the next receiver's baseline.

_SIGNED_QUANTITIES = ("faa", "eotvos", "magnetic_anomaly", "difference")
_MAX_SIGNED_CENTRE = 1000  # An anomaly centred further from zero has a wrong meter bias, and gets a sequential scale.
_MIN_COLOUR_RANGE = 0.1  # This is in the quantity's unit. It keeps the scale of a constant from being empty.


class ColourScale(NamedTuple):
    """The colours, and the values at their two ends."""

    palette: Sequence[str]
    low: float
    high: float


def colour_scale(name: str, values: Array) -> ColourScale:
    """Choose a scale that diverges about zero for a signed quantity. A spike does not set the range."""
    known = values[np.isfinite(values)].astype(float)
    low, high = np.percentile(known, [0.5, 99.5]).tolist() if len(known) else (0, 1)
    if name in _SIGNED_QUANTITIES and abs(low + high) / 2 < _MAX_SIGNED_CENTRE:
        limit = max(-low, high, _MIN_COLOUR_RANGE)
        return ColourScale(DIVERGING, -limit, limit)
    palette = SEQUENTIAL[::-1] if name == "depth" else SEQUENTIAL  # deep is dark
    return ColourScale(palette, low, max(high, low + _MIN_COLOUR_RANGE))
