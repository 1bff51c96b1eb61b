"""Picks and their error bars in rough holes. ``python -m benchmarks.rough [CASE...]`` prints each case."""

import sys
import warnings

import numpy as np
import pandas as pd

import sonicwidgets as sw
from devtools.mirror import SHARED
from sonicwidgets.sonic.parameters import BoreholeParameters
from sonicwidgets.sonic.picking.interpretation import interpret
from sonicwidgets.sonic.picking.velocity_log import scan_runs
from sonicwidgets.sonic.runs import runs_of

from .common import Result

CASED = ("cemented", "free_pipe")


def picks(cases=()):
    """A row for each frame, curve and way of picking: all modes with the caliper, then all and each alone without."""
    tables = []
    for folder in sorted((SHARED / "rough").iterdir()):
        if cases and folder.name not in cases:
            continue
        truth = pd.read_csv(folder / "truth.csv")
        scans = scan_runs(list(runs_of(sw.open_waveforms(folder)).values()), BoreholeParameters().fluid)
        caliper = truth.radius.set_axis(scans["mono"].depth.to_index()).to_xarray()
        logs = {
            "caliper": interpret(scans, BoreholeParameters(radius=caliper)),
            "all": interpret(scans, BoreholeParameters()),
        }
        logs |= {mode: interpret({mode: scan}, BoreholeParameters()) for mode, scan in scans.items()}
        for way, log in logs.items():
            for curve in ("vp", "vs"):
                table = {
                    "case": folder.name,
                    "way": way,
                    "curve": curve,
                    "truth": truth[curve],
                    "miss": 100 * (log[curve].values / truth[curve] - 1),
                    "error": 100 * log[f"{curve}_uncertainty"].values / truth[curve],
                    "flagged": log[f"{curve}_flags"].values & ~int(sw.PickFlag.CLIPPED),
                }
                tables.append(pd.DataFrame(table))
    table = pd.concat(tables, ignore_index=True)
    table["errors_off"] = (table.miss.abs() / table.error).where(table.flagged == 0)
    table["wrong"] = (table.miss.abs() > 5) & (table.errors_off > 3)
    return table


def rough_holes():
    table = picks()
    for curve, within, share in (("vp", 2.5, 95), ("vs", 3, 90)):
        miss = table[(table.way == "caliper") & (table.curve == curve) & ~table.case.isin(CASED)].miss.abs()
        label = f"Rough open holes, with the caliper: frames with {curve.title()} within {within} %"
        yield Result(label, f"worst {miss.max():.1f} %", 100 * (miss <= within).mean(), at_least=share, unit="%")
    trusted = table[(table.way != "caliper") & table.errors_off.notna()]
    label, by_curve = "Rough holes, no caliper, unflagged picks", trusted.groupby("curve").errors_off
    yield Result(f"{label}: 5 % and three errors off", f"of {len(trusted)}", trusted.wrong.sum(), 0, unit="")
    detail = ", ".join(f"{curve.title()} {100 * (off <= 2).mean():.0f} %" for curve, off in by_curve)
    yield Result(f"{label}: within two errors", detail, 100 * (trusted.errors_off <= 2).mean(), at_least=90, unit="%")
    detail = ", ".join(f"{curve.title()} {off.median():.2f}" for curve, off in by_curve)
    yield Result(f"{label}: median miss", detail, trusted.errors_off.median(), at_least=0.3, unit="errors")


def by_bed(table):
    """Misses and errors are in % of the truth; ``flagged`` is the union of the flags."""
    return table.groupby(["curve", "case", "way", "truth"], sort=False).agg(
        picks=("miss", "count"),
        trusted=("errors_off", "count"),
        miss=("miss", "median"),
        worst=("miss", lambda miss: miss.abs().max()),
        error=("error", "median"),
        over_two=("errors_off", lambda off: (off > 2).sum()),
        wrong=("wrong", "sum"),
        flagged=("flagged", np.bitwise_or.reduce),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", sw.DataWarning)
    beds = by_bed(picks(sys.argv[1:])).sort_index(level=0, sort_remaining=False).round(1).reset_index()
    print(beds[(beds.curve == "vs") | ~beds.way.str.endswith("dip")].to_string(index=False))
    if not sys.argv[1:]:
        print(*rough_holes(), sep="\n")
