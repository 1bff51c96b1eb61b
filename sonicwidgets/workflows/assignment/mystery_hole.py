"""The assignment's hole: casing, and below it soft sediment with one hard bed."""

from pathlib import Path

import numpy as np
import xarray as xr

from ...core.metadata import Array, variable_attrs
from ...datasets.catalogue import Entry, Fact, Simulation
from ...datasets.synthetic.hole_waveforms import hole_truth, sediment, write_run
from ...io.export import export
from ...sonic.model.borehole import Borehole
from . import Answer

# The range of Vp in m/s, Vp/Vs, and density in kg/m³. The table in notebook.md must agree.
ROCKS = {
    "sandstone": ((3400, 4600), 1.60, 2400),
    "limestone": ((3600, 4900), 1.90, 2450),
    "rock salt": ((4300, 4700), 1.75, 2150),
    "basalt": ((4000, 4900), 1.85, 2750),
}
_MIN_BED_VP = 3200  # m/s. All the sediment is slower than this, and every hard bed is faster.
_ROWS = 237  # This many depths span 36 m.
_TIMED_LENGTH = 25  # m. The two-way time and the density log cover this much of the foot of the hole, below the casing.


def write_mystery_hole(random: np.random.Generator, folder: Path) -> list[Answer]:
    """Write monopole and dipole waveforms and a LAS log, and return what they were made from."""
    log_top = int(random.integers(300, 900))
    # These are in m. The casing shoe and the top of the bed are first drawn as depths below the top of the log.
    shoe, top, thickness = (round(random.uniform(*span), 1) for span in ((2, 9), (13, 24), (4, 9)))
    shoe, top, rock = log_top + shoe, log_top + top, str(random.choice(list(ROCKS)))
    vp_range, vp_vs_ratio, density = ROCKS[rock]
    vp = round(random.uniform(*vp_range))
    vs = round(vp / vp_vs_ratio)

    entry = _entry(random, log_top, shoe)
    truth = hole_truth(entry, "main")
    depth = truth.depth.values
    for name, value in {"vp": vp, "vs": vs, "density": density}.items():
        truth[name].values[(depth >= top) & (depth < top + thickness)] = value

    def rock_model(entry: Entry, velocity: Array) -> Borehole:
        return Borehole(velocity, velocity * vs / vp, density) if velocity > _MIN_BED_VP else sediment(entry, velocity)

    for mode in ("mono", "udip"):
        write_run(entry, truth, mode, folder, rock_model)
    timed_rock = truth.sel(depth=slice(depth[-1] - _TIMED_LENGTH, None))
    export(_well_log(random, timed_rock), folder / "mystery.las")
    time = round(2000 * float((1 / timed_rock.vp).integrate("depth")), 2)  # two-way, in ms

    return [
        Answer(1, "casing_shoe", shoe, "m", 0.5, "Step down until the steel's ringing, at 5.35 km/s, stops."),
        Answer(2, "bed_top", top, "m", 0.5, f"Where Vp and density jump. The bed is {thickness} m thick."),
        Answer(3, "bed_vp", vp, "m/s", 100, "Read P in the middle of the bed, on the monopole."),
        Answer(3, "bed_vs", vs, "m/s", 60, "Read S at the same depth."),
        Answer(4, "rock", rock, "", None, f"Vp/Vs is {vp_vs_ratio:.2f}, and the density log reads {density} kg/m³."),
        Answer(
            5, "two_way_time", time, "ms", 0.3, f"`sw.two_way_time` of the log's last {_TIMED_LENGTH} m, times 1000."
        ),
    ]


def _entry(random: np.random.Generator, log_top: int, shoe: float) -> Entry:
    """Return the hole without its bed, described as the catalogue would."""
    vp = random.uniform(2100, 2700)
    facts = {
        "passes": {"main": {"top": log_top, "rows": _ROWS}},
        "modes": {"mono": 10, "udip": 40},
        "shape": (8, 384),
        "tool": "DSI",
        "depth_shift": 0.0,
        "casing": shoe,
    }
    return Entry(
        "Mystery hole",
        "hole",
        files="mystery_{mono,udip,ldip}_{d,main,rep}.bin",
        facts={name: Fact(value) for name, value in facts.items()},
        simulation=Simulation(
            seed=int(random.integers(2**62)),
            noise=0.001,
            source_khz={"mono": 9, "udip": 2.2},
            rock=[[log_top, vp, 0.02, 1900], [log_top + 36, vp + 100, 0.02, 1980]],
        ),
    )


def _well_log(random: np.random.Generator, truth: xr.Dataset) -> xr.Dataset:
    count = truth.sizes["depth"]
    curves = {
        "RHOB": ("depth", random.normal(truth.density.values / 1000, 0.015), variable_attrs("bulk density", "g/cm3")),
        "CALI": ("depth", random.normal(2 * truth.radius / 0.0254, 0.02, count), variable_attrs("hole diameter", "in")),
    }
    return xr.Dataset(curves, truth.coords, {"name": truth.attrs["name"], "simulated": True})
