# The dependencies of pyproject.toml, from conda-forge. After activating it: pip install -e .
name: sonicwidgets
channels:
  - conda-forge
dependencies:
  - python=3.11
  - bokeh>=3.9
  - boule>=0.6
  - dlisio>=1.0
  - holoviews>=1.22
  - ipywidgets>=8.1
  - jupyterlab>=4.2
  - lasio>=0.31
  - netcdf4>=1.7
  - numba>=0.61
  - numpy>=2.0
  - pandas>=2.2
  - panel>=1.9
  - param>=2.2
  - platformdirs>=4
  - pooch>=1.8
  - requests>=2.31
  - scipy>=1.13
  - tqdm>=4.66
  - xarray>=2025.1
  - pip
  - pip:
      - anywidget>=0.11
      - basemap-data>=2.0
