"""A ship's track and gravity, as plain functions on xarray objects. Nothing here knows of files or widgets.

Start at `pipeline`, which runs the steps in order: ``navigation/``, and then ``gravity/``. `variables` names every quantity.
`crossovers`, `gaps` and `shots` check a cruise.
"""
