"""Showing Bokeh models in a notebook, as an ipywidget."""
