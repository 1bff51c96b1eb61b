"""Driving the app and JupyterLab in Chromium, for tests, benchmarks and pictures."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlparse

import nbformat
import psutil
from playwright.sync_api import sync_playwright

COMMAND = [sys.executable, "-m", "sonicwidgets"]

# Finds a Bokeh model by name in any document on the page.
MODEL = "((name) => Bokeh.documents.map((d) => d.get_model_by_name(name)).findLast((m) => m))"


def chromium_path() -> str | None:
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium() -> Iterator[Any]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=["--disable-gpu", "--disable-quic"])
        yield browser
        browser.close()


@contextmanager
def visit(browser: Any, url: str, size: tuple[int, int] = (1366, 768)) -> Iterator[Any]:
    """A page whose ``faults`` list its errors and its requests beyond this machine, which are blocked."""
    context = browser.new_context(viewport={"width": size[0], "height": size[1]})
    page = context.new_page()
    page.set_default_timeout(45_000)
    page.faults = []

    def block(route: Any) -> None:
        page.faults.append(f"outside request: {route.request.url}")
        route.abort()

    page.route(lambda address: urlparse(address).hostname not in (None, "127.0.0.1", "localhost"), block)
    page.on("pageerror", lambda error: page.faults.append(f"page error: {error}"))
    page.goto(url)
    try:
        yield page
    finally:
        context.close()


@contextmanager
def running(command: list[str], **options: Any) -> Iterator[Any]:
    """A server on a free loopback port, which ``{port}`` in the command stands for."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as scratch, (Path(scratch) / "log").open("w") as log:
        process: Any = psutil.Popen(
            [part.replace("{port}", str(port)) for part in command],
            stdout=log,
            stderr=subprocess.STDOUT,
            **options,
        )
        process.url, process.log = f"http://127.0.0.1:{port}", Path(log.name).read_text
        try:
            deadline = time.monotonic() + 90
            while True:
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"{command} did not start:\n{process.log()}")
                time.sleep(0.02)
            yield process
        finally:
            if process.poll() is None:
                for member in [*process.children(recursive=True), process]:
                    member.kill()
            process.wait()


def app(*arguments: Any, command: list[str] = COMMAND, **options: Any) -> Any:
    return running([*command, "serve", *map(str, arguments), "--port", "{port}", "--no-browser"], **options)


@contextmanager
def lab(folder: Path, command: list[str] = COMMAND, theme: str = "Light") -> Iterator[Any]:
    """``sonicwidgets lab`` in ``folder``, with settings of its own. The server has its ``token``."""
    home = folder / ".jupyter"
    settings = home / "lab/user-settings/@jupyterlab/apputils-extension"
    settings.mkdir(parents=True, exist_ok=True)
    (settings / "themes.jupyterlab-settings").write_text(f'{{"theme": "JupyterLab {theme}"}}')
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    env = os.environ | {"JUPYTER_CONFIG_DIR": str(home), "JUPYTER_DATA_DIR": str(home / "data")}
    with running([*command, "lab", "--folder", ".", "--port={port}", "--no-browser"], cwd=folder, env=env) as server:
        for _ in range(600):
            if found := re.search(r"token=(\w{20,})", server.log()):
                server.token = found[1]
                break
            time.sleep(0.05)
        yield server


@contextmanager
def notebook_page(
    browser: Any, server: Any, name: str, size: tuple[int, int] = (1366, 768), files: bool = False
) -> Iterator[Any]:
    """A notebook open on its own, with or without the file list. Its kernel is stopped afterwards."""
    with visit(browser, f"{server.url}/lab/tree/{name}?reset&token={server.token}", size) as page:
        page.get_by_text("(ipykernel) | Idle").wait_for()
        if not files:
            page.get_by_title("File Browser", exact=False).first.click()
        yield page
        api, token = f"{server.url}/api/sessions", {"Authorization": f"token {server.token}"}
        for session in page.request.get(api, headers=token).json():
            page.request.delete(f"{api}/{session['id']}", headers=token)


def wait_until_still(page: Any, within: Any = None) -> None:
    """Wait until a panel no longer says that it is working, and the page has stopped changing."""
    working = re.compile("(Picking arrivals|Loading the .*|Computing( the coherence)?|Reducing|Opening .*)…")
    (within or page).get_by_text(working).first.wait_for(state="detached", timeout=120_000)
    before = None
    while before != (before := page.screenshot(caret="hide")):
        page.wait_for_timeout(700)


def run_all_cells(page: Any) -> None:
    """Run a notebook, and wait for its last cell."""
    page.locator(".jp-Notebook .jp-Cell").first.wait_for()
    page.get_by_text("(ipykernel) | Idle").wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu-itemLabel").get_by_text("Run All Cells", exact=True).click()
    prompts = "[...document.querySelectorAll('.jp-CodeCell .jp-InputPrompt')]"
    page.wait_for_function(f"{prompts}.every((prompt) => /\\d/.test(prompt.textContent))", timeout=180_000)


def save_notebook(page: Any, path: Path) -> Any:
    """Press Ctrl+S wherever the keyboard is, and read what was saved."""
    with page.expect_response(lambda reply: reply.request.method == "PUT" and f"contents/{path.name}" in reply.url):
        page.keyboard.press("Control+s")
    return nbformat.read(path, 4)


def wait_for(page: Any, name: str, condition: str) -> None:
    """Wait until ``condition``, in JavaScript, holds for ``m``, the Bokeh model of this name."""
    page.wait_for_function(
        f"() => {{ const m = window.Bokeh?.documents && {MODEL}({name!r}); return m && ({condition}) }}"
    )


def read(page: Any, name: str, expression: str) -> Any:
    return page.evaluate(f"() => {{ const m = {MODEL}({name!r}); return {expression} }}")


def point(page: Any, name: str, x: float, y: float) -> tuple[float, float]:
    """Where on the page a figure shows the data point (x, y)."""
    place = f"""(() => {{
        const view = Bokeh.index.find_one(m), box = view.el.getBoundingClientRect()
        return [box.x + view.frame.x_scale.compute({x}), box.y + view.frame.y_scale.compute({y})]
    }})()"""
    left, top = read(page, name, place)
    return left, top


def wait_for_picks(page: Any) -> None:
    """Wait until the whole pass has been picked."""
    wait_for(page, "readout", "m.text.includes('km/s') && !m.text.includes('provisional')")


def wait_for_depth(page: Any, depth: float) -> None:
    """Wait until the readout is that of this depth, and has its picks."""
    wait_for(page, "readout", f"m.text.includes('data-depth=\"{depth:.2f}\"') && m.text.includes('class=\"reading\"')")


def type_into(box: Any, text: object) -> None:
    box.fill(str(text))
    box.press("Enter")


def drag(page: Any, start: tuple[float, float], end: tuple[float, float], pause: int = 0) -> None:
    """Press the mouse button, wait ``pause`` milliseconds, and drag."""
    page.mouse.move(*start)
    page.mouse.down()
    page.wait_for_timeout(pause)
    page.mouse.move(*end, steps=4)
    page.mouse.up()


def double_click(page: Any, x: float, y: float) -> None:
    """The clicks carry their own times, as a real mouse's do, so that a busy machine cannot draw them apart."""
    tools, start = page.context.new_cdp_session(page), time.time()
    page.mouse.move(x, y)
    for step, kind in enumerate(["mousePressed", "mouseReleased"] * 2):
        event = {"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1 + step // 2}
        tools.send("Input.dispatchMouseEvent", event | {"timestamp": start + 0.04 * step})
