"""An assignment from a seed: a folder for the student, and a key for the lecturer."""

import json
import os
import re
import secrets
import shutil
import uuid
from importlib.resources import files
from pathlib import Path

import numpy as np
from nbformat import v4

from ... import __version__
from ...errors import InputError
from ...io.files import PathLike
from . import Answer
from .mystery_cruise import write_mystery_cruise
from .mystery_hole import write_mystery_hole

KEY_VERSION = 1


def write_assignment(folder: PathLike, seed: int | None = None) -> Path:
    """Write ``student/``, ``key.md`` and ``key.json`` in a new folder, which appears only once it is whole."""
    folder = Path(folder).expanduser()
    if os.path.lexists(folder):
        raise InputError(f"{folder} exists already, and may hold someone's work. Name a new folder.")
    if seed is None:
        seed = 10**17 + secrets.randbelow(9 * 10**17)
    scratch = folder.parent / f".{uuid.uuid4().hex[:12]}.part"
    try:
        _write(scratch, seed)
        scratch.rename(folder)
    except OSError as error:
        raise InputError(f"{folder} cannot be written ({error.strerror}). Choose another place.") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return folder


def _write(folder: Path, seed: int) -> None:
    answers = []
    for name, write in {"hole": write_mystery_hole, "cruise": write_mystery_cruise}.items():
        (subfolder := folder / "student" / name).mkdir(parents=True)
        # The seed is given as text, because NumPy refuses a negative number.
        answers += write(np.random.default_rng(list(f"{name} {seed}".encode())), subfolder)
    template = (files(__package__) / "notebook.md").read_text(encoding="utf-8")
    key = {
        "format": "sonicwidgets assignment key",
        "version": KEY_VERSION,
        "made_by": f"sonicwidgets {__version__}",
        "simulated": True,
        "seed": str(seed),  # some readers of JSON round a long number
        "answers": [answer._asdict() for answer in answers],
    }
    texts = {
        "student/assignment.ipynb": v4.writes(_notebook(template)),
        "key.json": json.dumps(key, indent=2),
        "key.md": _key_as_markdown(answers, seed),
    }
    for name, text in texts.items():
        (folder / name).write_text(text + "\n", encoding="utf-8")


def _notebook(markdown: str) -> dict:
    """Make a code cell of each block of Python, and start a cell of text at each heading."""
    cells = []
    for index, part in enumerate(re.split(r"(?s)```python\n(.*?)```", markdown)):
        if index % 2:  # The split gives text and code in turn.
            cells.append(v4.new_code_cell(part.strip()))
        else:
            cells += [v4.new_markdown_cell(text.strip()) for text in re.split(r"\n(?=#+ )", part) if text.strip()]
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"  # nbformat would choose a random one
    kernel = {"name": "python3", "display_name": "Python 3 (ipykernel)", "language": "python"}
    return v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


def _key_as_markdown(answers: list[Answer], seed: int) -> str:
    lines = [
        "# Key to the assignment",
        "",
        f"Seed {seed}, sonicwidgets {__version__}. Hand out only the folder `student`, and keep the seed to yourself.",
        "The data are simulated, and each answer is the value that they were made from.",
        "",
        "| Question | Name | Answer | Tolerance | How to get it |",
        "|---|---|---|---|---|",
    ]
    for question, name, value, unit, tolerance, method in answers:
        within = "exact" if tolerance is None else f"± {tolerance} {unit}"
        lines.append(f"| {question} | `{name}` | {f'{value} {unit}'.strip()} | {within} | {method} |")
    return "\n".join(lines)
