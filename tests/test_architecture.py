import ast
import subprocess
import sys
from pathlib import Path

import pytest

import sonicwidgets as sw

PACKAGE = Path(sw.__file__).parent
# Each may import only from the layers before it.
LAYERS = [
    "errors",
    "metadata",
    "sonic cruise",
    "io",
    "datasets",
    "reduce archive assignment lab",
    "sources",
    "summary plots lessons",
    "panels",
    "commands",
    "cli",
    "__main__",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def imports(file):
    """The top-level parts of the package, and the outside packages, that a module imports."""
    parts = file.relative_to(PACKAGE).with_suffix("").parts
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names if alias.name != "io")
        elif isinstance(node, ast.ImportFrom) and node.level in (0, len(parts)):
            yield from [node.module.split(".")[0]] if node.module else (alias.name for alias in node.names)


@pytest.mark.parametrize("layer", LEVEL)
def test_imports_run_one_way(layer):
    files = [*PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/**/*.py")]
    used = {name for file in files for name in imports(file)}
    assert files and {name for name in used if LEVEL.get(name, -1) >= LEVEL[layer]} == set()
    assert LEVEL[layer] >= LEVEL["plots"] or not used & {"bokeh", "panel", "holoviews", "param"}
    assert layer not in ("sonic", "cruise") or not used & {"shutil", "gzip", "tempfile"}


def test_every_part_has_a_layer_and_every_name_a_docstring():
    assert {path.stem for path in PACKAGE.iterdir()} - {"__init__", "__pycache__", "py"} == set(LEVEL)
    assert [name for name in sw.__all__ if not getattr(sw, name).__doc__] == []


@pytest.mark.parametrize(
    ("code", "heavy"),
    [
        ("from sonicwidgets.cli import _parser; _parser().format_help()", "numpy bokeh panel holoviews numba"),
        ("import sonicwidgets as sw; sw.open_waveforms, sw.reduce_cruise, sw.load", "bokeh panel holoviews numba"),
        ("import sonicwidgets as sw; sw.explore", "holoviews numba"),
    ],
)
def test_heavy_libraries_load_only_when_needed(code, heavy):
    loaded = subprocess.check_output([sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"], text=True)
    assert not set(heavy.split()) & set(loaded.split())
