"""Numba's cache of the compiled loops."""

import importlib.util
import os
import sys

import numba
import numpy as np
import pytest

SOURCE = """
from typing import NamedTuple
from sonicwidgets.sonic.kernels import Kernel

class {name}(NamedTuple):
    value: float

@Kernel
def fill(traces, setting):
    traces[0] = setting.value
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Write and import a module whose kernel takes a NamedTuple of the given name."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def install(name, modified=None):
        path = tmp_path / "release.py"
        path.write_text(SOURCE.format(name=name))
        if modified:
            os.utime(path, (modified, modified))
        spec = importlib.util.spec_from_file_location("release", path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "release", module)
        spec.loader.exec_module(module)
        return module

    return install


def filled(kernel, setting):
    traces = np.zeros(10)
    kernel(traces, setting)
    return traces[0]


@pytest.mark.parametrize("modified", [None, 1e9], ids=["newer source", "installer kept an old date"])
def test_a_cache_from_before_an_upgrade_is_neither_read_nor_changed(install, tmp_path, modified):
    old = install("Old")
    assert filled(old.fill, old.Old(1.0)) == 1
    stale = {path: path.read_bytes() for path in tmp_path.rglob("*.nb[ic]")}
    assert stale
    new = install("Renamed", modified)
    assert not new.fill.is_compiled
    assert filled(new.fill, new.Renamed(2.0)) == 2
    assert {path: path.read_bytes() for path in stale} == stale


def test_a_cache_of_the_same_source_is_used(install):
    first = install("Same")
    filled(first.fill, first.Same(1.0))
    second = install("Same")
    assert second.fill.is_compiled
    assert filled(second.fill, second.Same(2.0)) == 2
    assert second.fill.compiled.stats.cache_hits


def test_a_kernel_runs_beside_a_stale_cache_when_no_folder_is_writable(install, monkeypatch):
    old = install("Old")
    filled(old.fill, old.Old(1.0))

    def refuse(*_, **__):
        raise PermissionError("Read-only file system")

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)  # Numba tests a folder so, and root ignores permissions.
    new = install("Renamed")
    assert new.fill.compiled.stats.cache_path is None
    assert not new.fill.is_compiled
    assert filled(new.fill, new.Renamed(2.0)) == 2
