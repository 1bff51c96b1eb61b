"""Arguments and tables that a user may well give, each of which must give the right result or a clear error."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sonicwidgets as sw


def table(every="min", **columns):
    time = xr.date_range("1999-06-18", periods=len(next(iter(columns.values()))), freq=every)
    return xr.Dataset({name: ("time", values) for name, values in columns.items()}, {"time": time})


def eastward():
    """An hour along the equator, at 0.002° a minute."""
    return table(lat=np.zeros(60), lon=0.002 * np.arange(60), faa=np.zeros(60), depth=np.full(60, 4000.0))


@pytest.mark.parametrize("function", [sw.normal_gravity, lambda lat: sw.eotvos(5, 0, lat)])
def test_a_latitude_beyond_a_pole_is_refused(function):
    assert np.isfinite(function(np.array([-90, 90, np.nan]))).tolist() == [True, True, False]
    with pytest.raises(sw.InputError, match="beyond 90°"):
        function([32, 135])
