"""The passes of one hole, compared."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ...plots.depth_tracks import MERGED

# The values of the explorer's ``compare``, with their buttons. Each goes a step further than the one before.
STAGES = {"off": "One pass", "overlaid": "Overlay", "matched": "Match depths", "merged": "Merge"}


class Comparison(NamedTuple):
    """Velocity logs by the name of their pass. The first is the reference."""

    overlaid: dict[str, xr.Dataset]
    matched: dict[str, xr.Dataset]
    merged: xr.Dataset

    def logs(self, stage: str) -> dict[str, xr.Dataset]:
        """What is drawn at one of the `STAGES`."""
        if stage == "overlaid":
            return self.overlaid
        if stage == "merged":
            return self.matched | {MERGED: self.merged}
        return self.matched

    def in_words(self, stage: str) -> str:
        reference, *others = self.overlaid
        if stage == "overlaid":
            return "Each pass is on its own depths. Click the key to hide one."
        parts = [f"{name} does not match, and is left out" for name in others if name not in self.matched]
        if stage == "matched":
            parts += [_match_in_words(name, log) for name, log in self.matched.items() if name != reference]
            return f"On the {reference} pass's depths: {'; '.join(parts)}."
        scatter = self.merged.vp_repeatability.dropna("depth").values
        if scatter.size:
            parts.append(f"Vp repeats to {np.sqrt(np.mean(scatter**2)):.0f} m/s rms, at {scatter.size:,} depths")
        return f"{'; '.join(parts)}. Export saves the merged log."


def compared(logs: dict[str, xr.Dataset]) -> Comparison:
    from ...sonic.passes.merging import align_passes, merge_passes  # SciPy loads here, off the user's path

    return Comparison(logs, align_passes(logs), merge_passes(logs))


def _match_in_words(name: str, log: xr.Dataset) -> str:
    least, most = (f"{shift:+.2f}" for shift in (log.match_shift.values.min(), log.match_shift.values.max()))
    shift = least if least == most else f"{least} to {most}"
    return f"{name} moved {shift} m, correlation {log.attrs['match_correlation']:.2f}"
