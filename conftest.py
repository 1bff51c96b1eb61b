import os
import socket

import pytest

from devtools.browser import chromium, chromium_path
from devtools.mirror import SHARED
from sonicwidgets.datasets.warm_up import compile_picker


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile once before the workers start, so that none does it while a browser waits."""
    if session.config.getoption("numprocesses", None) and not hasattr(session.config, "workerinput"):
        compile_picker()


@pytest.fixture(scope="session", autouse=True)
def isolated(tmp_path_factory):
    """Keep tests away from the user's data and cache, and send downloads to a loopback port that refuses them."""
    with socket.socket() as closed, pytest.MonkeyPatch.context() as patch:
        closed.bind(("127.0.0.1", 0))
        for name in ("DATA", "CACHE"):
            patch.setenv(f"SONICWIDGETS_{name}", str(tmp_path_factory.mktemp(name.lower())))
        for name in ("MIRROR", "ZENODO"):
            patch.setenv(f"SONICWIDGETS_{name}", f"http://127.0.0.1:{closed.getsockname()[1]}")
        patch.setenv("SONICWIDGETS_WARM_UP", "0")  # every server would make every stand-in
        patch.setenv("no_proxy", "127.0.0.1,localhost")
        yield


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the real and independently simulated files are not in ../shared/data")
    return SHARED


@pytest.fixture(scope="module")
def browser():
    if chromium_path() is None:
        if os.environ.get("CI"):
            pytest.fail("CI must have Chromium")
        pytest.skip("no Chromium on PATH; install it, or set CHROMIUM")
    with chromium() as instance:
        yield instance


@pytest.fixture(autouse=True)
def examples_write_elsewhere(request):
    """A docstring's example may write a file, as a user would."""
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
