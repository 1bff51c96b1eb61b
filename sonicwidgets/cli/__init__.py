"""The command line.

Start at `arguments`, which names every flag. `commands` has one function for each command, `summary` words what they
print, and `lab` starts JupyterLab. `running` holds `main`.
"""

from .running import main

__all__ = ["main"]
