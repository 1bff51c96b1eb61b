"""The EW9907 tape, as its report lays it out."""

import numpy as np
import pytest

import sonicwidgets as sw

PLACE = "N 32 38.0555 E 134 35.3969"


def stamp(second, day=179):
    return f"99+{day}:{second // 3600:02d}:{second // 60 % 60:02d}:{second % 60:02d}.000"


def write(path, lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n")
    return path


@pytest.mark.parametrize("empty", ["NaN", "nan", "-NaN"])
def test_nan_is_empty_and_the_record_is_kept(tmp_path, empty):
    depths = [empty if minute % 20 == 3 else "4034.9" for minute in range(60)]
    log = sw.read_underway(write(tmp_path / "hb.n", [f"{stamp(60 * m)} {PLACE} {d}" for m, d in enumerate(depths)]))
    np.testing.assert_array_equal(log.depth, np.array(depths, float))
    merged = sw.read_underway(write(tmp_path / "m.", [f"{stamp(0)} {PLACE} gp1 0.0 0.0" + f" {empty}" * 8]))
    assert merged.faa.isnull().all() and merged.dc_shift.isnull().all() and merged.current_set == 0
