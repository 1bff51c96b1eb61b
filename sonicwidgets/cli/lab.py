"""Starting JupyterLab on the user's own copies of the notebooks."""

import os
import shutil
import sys
from pathlib import Path

from ..datasets.directories import notebooks
from ..io.files import atomic


def copy_notebooks(folder: Path) -> None:
    """Copy the notebooks that the folder lacks. An existing file may hold a student's work, and is left alone."""
    for original in notebooks().rglob("*"):
        copy = folder / original.relative_to(notebooks())
        is_wanted = original.suffix in (".ipynb", ".png", ".svg") and ".ipynb_checkpoints" not in original.parts
        if is_wanted and not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            with atomic(copy) as scratch:
                shutil.copyfile(original, scratch)


def launch(folder: str, options: list[str]) -> int:
    """Run JupyterLab on loopback, with its token, until it is stopped."""
    working = Path(folder).expanduser().resolve()
    copy_notebooks(working)
    # The root is the current folder if that holds the copies, so that the file browser shows the user's own files.
    root = Path.cwd() if working.is_relative_to(Path.cwd()) else working
    first_notebook = (working / min(notebooks().glob("*.ipynb")).name).relative_to(root).as_posix()
    defaults = {
        "--ServerApp.root_dir": root,
        "--LabApp.default_url": f"/lab/tree/{first_notebook}",
        "--LabApp.news_url": "None",
        "--LabApp.check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
    }
    given = {option.split("=")[0] for option in options}
    arguments = [f"{name}={value}" for name, value in defaults.items() if name not in given]
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # as in a container
        arguments.append("--allow-root")
    # The kernel is started as plain "python", which must be this one.
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    from jupyterlab.labapp import main

    return main([*arguments, *options]) or 0
