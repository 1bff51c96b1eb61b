"""Picks under seeded random faults. ``python -m benchmarks.faults FIRST LAST`` tries those seeds, and lists failures."""

import sys
import warnings

import pandas as pd

import sonicwidgets as sw
from devtools.mirror import SHARED
from sonicwidgets.sonic.parameters import BoreholeParameters
from sonicwidgets.sonic.picking.interpretation import interpret
from sonicwidgets.sonic.picking.velocity_log import scan_runs
from sonicwidgets.sonic.runs import runs_of
from tests.sample_files import SIMULATED
from tests.sonic.faults import FAULTS, REPAIRABLE, unflagged, with_random_faults, wrong_picks

from .common import Result


def trials(seeds, faults):
    """A row for each hole, seed and way of picking: all modes together, and each alone. Seed None is the clean hole."""
    rows = []
    for number, folder in enumerate([SIMULATED / "fullwave", *sorted(SHARED.glob("rough/*"))]):
        truth, runs = pd.read_csv(folder / "truth.csv"), runs_of(sw.open_waveforms(folder).load()).values()
        for seed in seeds:
            faulty = [(run, []) if seed is None else with_random_faults(run, [number, seed], faults) for run in runs]
            scans = scan_runs([run for run, _ in faulty], BoreholeParameters().fluid)
            for way, chosen in {"all": scans, **{mode: {mode: scan} for mode, scan in scans.items()}}.items():
                log = interpret(chosen, BoreholeParameters())
                kept = sum(unflagged(log, curve).sum() for curve in ("vp", "vs"))
                wrong = sum(wrong_picks(log, truth, curve).sum() for curve in ("vp", "vs"))
                rows.append((folder.name, seed, " ".join(faulty[0][1]), way, kept, wrong))
    return pd.DataFrame(rows, columns=["hole", "seed", "faults", "way", "kept", "wrong"])


def wrong_under_faults(table):
    label = "Random faults: unflagged picks that are 5 % and three errors off"
    return Result(label, f"of {table.kept.sum():,}", table.wrong.sum(), 0, unit="")


def run(scratch):
    yield wrong_under_faults(trials(range(12), FAULTS))
    clean, repaired = trials([None], []), trials(range(4), REPAIRABLE)
    share = 100 * repaired.kept.mean() / clean.kept.mean()
    yield Result(
        "Wiring and padding faults: unflagged picks kept", f"{repaired.wrong.sum()} wrong", share, at_least=90, unit="%"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", sw.DataWarning)
    table = trials(range(*map(int, sys.argv[1:])), FAULTS)
    print(table[table.wrong > 0].to_string(index=False), wrong_under_faults(table), sep="\n")
