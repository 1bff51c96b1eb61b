"""Two plots for the lesson on Hawaii, kept here so that its cells show only the science."""

import holoviews as hv
import holoviews.plotting.bokeh
import xarray as xr

from ..plots import style
from ..plots.notebook import show_through_link

_DEEP_FLOOR = (-5600, -4000)  # m; on a scale that reached the islands, the moat would not show


def plot_fit(ship: xr.Dataset, slope: float, intercept: float) -> hv.Overlay:
    """The free-air anomaly against the grid's depth, with a straight line."""
    show_through_link()
    dots = hv.Scatter((ship.grid_depth, ship.faa), "Depth (m)", "Free-air anomaly (mGal)")
    line = hv.Slope(slope, intercept).opts(backend="bokeh", color=style.ORANGE)
    plot = dots.opts(backend="bokeh", size=3, color=style.BLUE) * line
    return plot.opts(backend="bokeh", width=680, height=280, show_grid=True, active_tools=["box_zoom"])


def plot_relief(relief: xr.Dataset, line: xr.Dataset) -> hv.Overlay:
    """The deep floor round the islands, from a grid whose longitudes run to 360, with a ship's line over it."""
    show_through_link()
    grid = relief.z.sel(lon=slice(198, 208), lat=slice(18.5, 24.5))
    axes = ["Longitude (°E)", "Latitude (°N)"]
    shading = {"cmap": "cividis", "clim": _DEEP_FLOOR, "colorbar": True, "clabel": "Height (m)", "tools": ["hover"]}
    floor = hv.Image((grid.lon - 360, grid.lat, grid), axes, "Height (m)").opts(backend="bokeh", **shading)
    track = hv.Path([(line.lon.values, line.lat.values)], axes).opts(backend="bokeh", color="red", line_width=3)
    return (floor * track).opts(backend="bokeh", frame_width=560, frame_height=360, active_tools=["box_zoom"])
