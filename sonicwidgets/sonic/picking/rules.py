"""The thresholds of picking, each with its unit and its reason."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError
from ...metadata import Attrs

Range = tuple[float, float]

# What a user may set -> (least, most, unit, example)
SETTINGS: dict[str, tuple[float, float, str, Any]] = {
    "vp_range": (50, 20_000, "m/s", (1500, 4000)),
    "vs_range": (50, 20_000, "m/s", (300, 2500)),
    "vst_range": (50, 20_000, "m/s", (600, 1500)),
    "mute": (0, 1e6, "µs", 300),
    "band": (0, 500, "kHz", (5, 15)),
    "least_coherence": (0, 1, "(no unit)", 0.8),
}


@dataclass(frozen=True)
class PickingRules:
    """How arrivals are found and judged. For the user's own settings, None leaves the choice to the data."""

    vp_range: Range | None = None  # m/s: P is sought here and nowhere else
    vs_range: Range | None = None  # m/s: likewise shear, as a head wave or a flexural wave
    vst_range: Range | None = None  # m/s: likewise the Stoneley wave
    mute: float | None = None  # µs: nothing recorded before this time is used
    band: Range | None = None  # kHz: the corners of the filter applied before the search
    least_coherence: float | None = None  # 0 to 1: a pick below this is dropped

    def __post_init__(self) -> None:
        for name in SETTINGS:
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _checked(name, getattr(self, name)))

    def record(self, attrs: Attrs) -> None:
        """Write the user's settings into ``attrs``, as numbers and text, which every output format can hold."""
        for name in SETTINGS:
            value = getattr(self, name)
            if isinstance(value, tuple):
                attrs[name] = f"{value[0]:g},{value[1]:g}"
            elif value is not None:
                attrs[name] = value


def _checked(name: str, given: Any) -> float | Range:
    least, most, unit, example = SETTINGS[name]
    try:
        values = np.asarray(given, float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    is_pair = isinstance(example, tuple)
    fits = values.shape == np.shape(example) and ((values >= least) & (values <= most)).all()
    if not fits or (is_pair and values[0] >= values[1]):
        wanted = "two numbers, the lower first," if is_pair else "one number"
        raise InputError(
            f"{name}={given!r} cannot be used. Give {wanted} from {least:g} to {most:g} {unit}, such as {example}."
        )
    return (float(values[0]), float(values[1])) if is_pair else float(values)
