import re
import shutil
from urllib.parse import unquote, urlparse

import nbformat
import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup, SoupStrainer
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import sonicwidgets as sw
from devtools import site
from devtools.browser import visit, wait_for, wait_for_depth
from devtools.embedding import THINNED

from .builders import plane_waves

pytestmark = pytest.mark.filterwarnings(  # Sphinx warns its own extensions, and reads every attribute of a widget
    "ignore::PendingDeprecationWarning", "ignore:Widget.* is deprecated"
)
STILL = '<details><summary>Picture</summary>\n\n<img src="pictures/U1499B.png" alt="{}">\n\n</details>'


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    """The real book, and one more chapter on small files. Only that one is run, since the real pages take minutes."""
    folder = tmp_path_factory.mktemp("book")
    notebooks = shutil.copytree(site.ROOT / "notebooks", folder / "notebooks")
    (folder / "hole").mkdir()
    for mode, slowness, dt, khz in (("mono", 350, 10.0, 10.0), ("udip", 900, 40.0, 2.0)):
        run = plane_waves([(1, slowness)], depths=40, dt=dt, khz=khz, mode=mode)
        sw.write_waveforms(run.assign_coords(depth=100.0 + 4 * np.arange(40)), folder / f"hole/a_{mode}_main.bin")
    minute = np.arange(200)
    line = {"time": pd.Timestamp("2001-02-03") + pd.to_timedelta(minute, "min"), "lat": 0.0, "lon": 10 + minute / 500}
    pd.DataFrame(line | {"depth": 1000 + minute, "faa": np.sin(minute / 9)}).to_csv(folder / "line.csv", index=False)
    cells = [
        new_code_cell(f"import sonicwidgets as sw\nhole = {str(folder / 'hole')!r}\nprint(6 * 7)"),
        new_markdown_cell("# A trial\n\nSlowness $s$ is\n$$s = \\frac{\\Delta t}{\\Delta z}$$\nin µs/m."),
        new_code_cell(
            "state = sw.HoleState(hole, depth=120)\ndisplay(sw.DepthSlider(state), sw.TracesView(state))",
            metadata={"picture": "U1499B"},
        ),
        new_markdown_cell(STILL.format("the same as the page")),
        new_code_cell(
            "display(sw.explore(hole, depth=180, mode='udip', interval=(160, 200), view='Dispersion'))",
            metadata={"picture": "U1499B"},
        ),
        new_markdown_cell(STILL.format("dispersion")),
        new_code_cell(f"sw.explore({str(folder / 'line.csv')!r}, time='2001-02-03 00:30')"),
        new_code_cell("sw.explore('what-if', vp=4000, vs=2200)"),
        new_code_cell("sw.plot_traces(state.frame)"),
        new_code_cell("speed = ...  # km/s\nspeed", metadata={"answers": ["2.86"]}),
    ]
    nbformat.write(new_notebook(cells=cells), notebooks / "9_trial.ipynb")
    site.build(folder / "site", ["9"], notebooks)
    return folder / "site"


def parsed(path, **options):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser", **options)


def test_every_page_is_in_the_navigation_and_every_name_in_the_reference(book):
    listed = {link["href"] for link in parsed(book / "index.html").select(".sidebar-tree a")}
    sources = [*site.ROOT.glob("docs/*/*.md"), *site.ROOT.glob("notebooks/*.ipynb")]
    assert listed >= {path.relative_to(site.ROOT).with_suffix(".html").as_posix() for path in sources}
    reference = parsed(book / "docs/reference/docstrings.html")
    assert [name for name in sw.__all__ if not reference.find(id=f"sonicwidgets.{name}")] == []


def test_links_anchors_and_images_resolve_and_nothing_comes_from_outside(book):
    pages = [page for page in book.rglob("*.html") if page.parent.name != "explorers"]
    anchors = {page: set(re.findall(r'\bid="(.*?)"', page.read_text(encoding="utf-8"))) for page in pages}
    broken, seen = [], set()
    for page in pages:
        for tag in parsed(page, parse_only=SoupStrainer(["a", "link", "script", "img", "iframe"])).find_all():
            address = urlparse(tag.get("href") or tag.get("src") or tag.get("data-src") or "")
            target = (page.parent / unquote(address.path)).resolve() if address.path else page
            if address.scheme or address.netloc:
                whole = tag.name == "a"
            else:
                whole = target.is_file() and (target not in anchors or address.fragment in {"", *anchors[target]})
            seen.add(target.suffix)
            if not whole:
                broken.append((page.name, address.geturl()))
    assert broken == []
    assert seen >= {".html", ".png", ".css", ".js"}


def test_a_chapter_has_a_page_a_picture_or_text_for_each_output(book):
    article = parsed(book / "notebooks/9_trial.html").article
    pages = [(book / "notebooks" / frame["data-src"]).read_text(encoding="utf-8") for frame in article.select("iframe")]
    assert [THINNED in page for page in pages] == [False, True, False]
    assert [image["alt"] for image in article.select("img")] == ["dispersion", "The plot above"]
    assert "only in the running notebook" in article.text
    assert not article.select("details img")
    assert "the Dispersion tab" in article.select(".explorer figcaption")[1].text
    assert [printed.text.strip() for printed in article.select(".printed")] == ["42"]
    assert "speed = 2.86" in article.details.text


def test_the_book_works_from_disk_with_no_network(browser, book):
    with visit(browser, (book / "notebooks/9_trial.html").as_uri()) as page:
        above, below = (page.locator("mfrac > *").nth(at).bounding_box() for at in (0, 1))
        assert above["y"] + above["height"] <= below["y"]
        assert "$" not in page.inner_text("article")
        assert page.locator("iframe").last.get_attribute("src") is None  # it is still far below

        def frame(at):
            (element := page.locator("iframe").nth(at)).scroll_into_view_if_needed()
            element.content_frame.get_by_role("slider").first.wait_for()
            return element.element_handle().content_frame()

        parts = frame(0)
        parts.get_by_text("records at 120.00 m").wait_for()
        parts.get_by_role("slider").first.press("ArrowRight")
        parts.get_by_text("records at 124.00 m").wait_for()

        wait_for_depth(frame(1), 180)

        cruise = frame(2)
        wait_for(cruise, "readout", "m.text.includes('1,030')")
        cruise.get_by_role("slider").press("ArrowRight")
        wait_for(cruise, "readout", "m.text.includes('1,031')")

        page.get_by_placeholder("Search").fill("Stoneley")
        page.keyboard.press("Enter")
        page.locator("#search-results").get_by_role("link", name="How a sonic log works").first.wait_for()
        assert page.faults == []
