"""``python -m devtools.pictures`` runs the notebooks in JupyterLab, and photographs the cells that name a picture."""

import io
import os
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import nbformat
from PIL import Image

from .browser import chromium, lab, notebook_page, run_all_cells, wait_until_still
from .mirror import SHARED, serving, shared_file

ROOT = Path(__file__).parents[1]
IN_THE_MANUAL = ("U1499B", "EW9907")


def save(screenshot: bytes, path: Path, width: int) -> None:
    image = Image.open(io.BytesIO(screenshot)).convert("RGB")
    image.thumbnail((width, width), Image.Resampling.LANCZOS)
    path.parent.mkdir(exist_ok=True)
    image.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(path, optimize=True)


def photograph(page, notebook: Path) -> None:
    run_all_cells(page)
    page.mouse.move(0, 0)
    for at, cell in enumerate(nbformat.read(notebook, 4).cells):
        if name := cell.metadata.get("picture"):
            output = page.locator(f".jp-Cell[data-windowed-list-index='{at}'] .jp-OutputArea-output")
            output = output.filter(has=page.locator(".sonicwidgets")).last
            for _ in range(2):  # cells take their real size only once they have been seen
                output.evaluate("(element) => element.scrollIntoView({block: 'center'})")
                wait_until_still(page, output)
            plots = output.locator(".bk-Figure")
            box = (plots if plots.count() == 1 else output).bounding_box()
            save(screenshot := page.screenshot(clip=box), ROOT / f"notebooks/pictures/{name}.png", 680)
            if name in IN_THE_MANUAL:
                save(screenshot, ROOT / f"docs/{name}.png", 1366)


def main(patterns: list[str]) -> None:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        os.environ["SONICWIDGETS_DATA"] = str(folder / "none")  # the pictures are of the stand-ins
        if SHARED.is_dir():
            os.environ["SONICWIDGETS_MIRROR"] = stack.enter_context(serving(shared_file)).url
        browser, server = stack.enter_context(chromium()), stack.enter_context(lab(folder))
        for notebook in sorted(path for pattern in patterns for path in (ROOT / "notebooks").glob(f"{pattern}*.ipynb")):
            with notebook_page(browser, server, notebook.name, (1366, 900)) as page:
                photograph(page, notebook)
            print(notebook.name, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or [""])
