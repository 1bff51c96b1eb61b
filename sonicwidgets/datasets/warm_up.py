"""Compiling the picker and making the simulated data before anyone asks for them.

Each result is written to its cache atomically. A user who asks for the same data meanwhile therefore does not wait for
this process: both make them, and the first copy to finish is kept.
"""

import _thread
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_CLEANUP_S = 2  # The time allowed for deleting a half-made data set after a request to stop.
_COMPILING = threading.Lock()


@contextmanager
def in_background(source: str | None = None) -> Iterator[None]:
    """Run `warm_up` in another process, on idle processor time, until it is done or this one ends.

    ``SONICWIDGETS_WARM_UP=0`` switches it off.
    """
    if os.environ.get("SONICWIDGETS_WARM_UP") == "0":
        yield
        return
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, *filter(None, [source])],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,  # a step that fails here fails again, with its message, when the user needs it
        creationflags=getattr(subprocess, "IDLE_PRIORITY_CLASS", 0),
    )
    threading.Thread(target=process.wait, daemon=True).start()  # so that it leaves no zombie
    try:
        yield
    finally:
        if process.stdin is not None:
            process.stdin.close()


def warm_up(source: str | None = None) -> None:
    """Compile the picker, and generate each simulated data set whose real files are not here.

    ``source`` is what the user opened. If that is a file or a folder of their own, they need no simulated data.
    """
    from .catalogue import entries, find_entry
    from .loading import load
    from .real_files import local_files

    compile_picker()
    if source is not None and Path(source).expanduser().exists():
        return
    wanted = [entry for entry in entries().values() if entry.simulation and not local_files(entry)]
    wanted.sort(key=lambda entry: entry is find_entry(source))  # last, since the app itself is making that one
    for entry in wanted:  # The default run of each comes first, since an explorer opens on it.
        load(entry.name)
    for entry in wanted:
        if entry.kind == "hole":
            load(entry.name, "all", "all")


def compile_picker() -> None:
    """Fill Numba's cache, by picking a few simulated depths."""
    import numpy as np
    import xarray as xr

    from ..sonic.coherence import coherence
    from ..sonic.kernels import FEW_DEPTHS
    from ..sonic.picking.velocity_log import scan_runs

    traces = np.random.default_rng(0).normal(size=(FEW_DEPTHS + 1, 2, 64))
    coords = {"depth": np.arange(len(traces)), "offset": ("receiver", [3.0, 3.2]), "time": 10.0 * np.arange(64)}
    run = xr.Dataset({"waveform": (("depth", "receiver", "time"), traces)}, coords)
    scan_runs([run], 1520)  # the fluid's velocity in m/s
    coherence(run)


def is_compiled() -> bool:
    """Return whether many depths can be picked without waiting for the compiler."""
    from ..sonic.kernels import semblance_maps
    from ..sonic.picking.arrivals import scan

    return scan.is_compiled and semblance_maps.is_compiled


def compile_in_subprocess() -> None:
    """Wait while another process compiles the picker. Compiling in a thread would starve the others of the GIL.

    If that process fails, the first use compiles in this process, and reports any error.
    """
    with _COMPILING, suppress(OSError):
        if not is_compiled():
            script = f"from {__name__} import compile_picker; compile_picker()"
            environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
            subprocess.run([sys.executable, "-P", "-c", script], env=environment, capture_output=True, check=False)


def _lower_priority() -> None:
    with suppress(AttributeError, OSError):  # not every system has these
        os.nice(19)
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))


def _end_with_parent() -> None:
    """Exit when standard input closes, as it does however the parent process ends."""
    os.read(sys.stdin.fileno(), 1)
    _thread.interrupt_main(signal.SIGTERM)
    time.sleep(_CLEANUP_S)
    os._exit(0)


if __name__ == "__main__":
    _lower_priority()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # JupyterLab may carry on after Ctrl+C
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    threading.Thread(target=_end_with_parent, daemon=True).start()
    warm_up(*sys.argv[1:])
