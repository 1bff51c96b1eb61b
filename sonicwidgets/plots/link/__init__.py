"""Showing Bokeh models in a notebook, as an ipywidget that survives a reload.

Start at `kernel_end`, and then ``link.js``, the browser's end.
"""
