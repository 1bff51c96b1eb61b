"""The less usual arguments of `load`, spelled out for editors and type checkers."""

from collections.abc import Sequence
from typing import TypedDict

from ..cruise.gravity.anomaly import Tie


class ReadingOptions(TypedDict, total=False):
    """For waveform files that do not say enough. See `open_waveforms`."""

    partial: bool
    extra_column: str | None
    receivers: int | None
    dt: float | None
    channel: str | Sequence[str] | None
    chunks: int | str | dict[str, int] | None


class LoadOptions(ReadingOptions, total=False):
    """Those, and the settings of `reduce_cruise`."""

    scale: float | None
    bias: float | None
    first_filter: float
    second_filter: float
    formula: int | None
    ties: Sequence[Tie | float]
    eotvos: bool
    drift: bool
    dc_shift: bool
    keep_turns: bool
    tide: bool
