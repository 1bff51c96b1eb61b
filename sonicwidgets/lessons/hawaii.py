"""Two plots for the lesson on Hawaii, kept here so that its cells show only the science."""

import holoviews as hv
import xarray as xr

from ..plots import palette
from ..plots.common import finish_one, styled

_COLOUR_RANGE = (-5600, -4000)  # m. A range that included the islands would hide the flexural moat.


def plot_fit(ship: xr.Dataset, slope: float, intercept: float) -> hv.Overlay:
    """Plot the free-air anomaly against the grid's depth, with a straight line."""
    dots = hv.Scatter((ship.grid_depth, ship.faa), "Depth (m)", "Free-air anomaly (mGal)")
    line = styled(hv.Slope(slope, intercept), color=palette.ORANGE)
    plot = styled(dots, size=3, color=palette.BLUE) * line
    return finish_one(plot, ship, "", width=680, height=280, show_grid=True)


def plot_relief(relief: xr.Dataset, line: xr.Dataset) -> hv.Overlay:
    """Map the deep sea floor around the islands, from a grid whose longitudes run to 360, with a ship's line over it."""
    grid = relief.z.sel(lon=slice(198, 208), lat=slice(18.5, 24.5))
    axes = ["Longitude (°E)", "Latitude (°N)"]
    shading = {"cmap": "cividis", "clim": _COLOUR_RANGE, "colorbar": True, "clabel": "Height (m)", "tools": ["hover"]}
    floor = styled(hv.Image((grid.lon - 360, grid.lat, grid), axes, "Height (m)"), **shading)
    track = styled(hv.Path([(line.lon.values, line.lat.values)], axes), color="red", line_width=3)
    return finish_one(floor * track, relief, "", frame_width=560, frame_height=360, width=None, height=None)
