"""``python -m devtools.site`` builds the book: the notebooks and the manual, as a site that needs no kernel or network."""

import argparse
import os
import re
import shutil
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from sphinx.cmd.build import build_main

from .chapters import chapter
from .embedding import Pages
from .mirror import SHARED, serving, shared_file

ROOT = Path(__file__).parents[1]
SITE = ROOT / "build/site"


def build(site: Path, run: Sequence[str] = ("",), notebooks: Path = ROOT / "notebooks") -> None:
    """Write the book into a new folder. Only the notebooks whose names start as in ``run`` get outputs and pages."""
    site.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch) / "source"  # laid out as the repository is, so that its links hold
        shutil.copytree(ROOT / "docs", source / "docs")
        shutil.copy(ROOT / "CONTRIBUTING.md", source)
        shutil.copytree(notebooks, source / "notebooks", ignore=shutil.ignore_patterns("*.ipynb", ".*"))
        shutil.copytree(notebooks / "pictures", site / "notebooks/pictures")  # Sphinx does not follow <img>
        pages = Pages(site / "explorers")
        for notebook in sorted(notebooks.glob("*.ipynb")):
            print(notebook.name, flush=True)
            text = chapter(notebook, pages if notebook.name.startswith(tuple(run)) else None)
            (source / "notebooks" / f"{notebook.stem}.md").write_text(text, encoding="utf-8")
        (source / "index.md").write_text(front_page(source), encoding="utf-8")
        for page in source.rglob("*.md"):
            page.write_text(relinked(page.read_text(encoding="utf-8")), encoding="utf-8")
        options = [
            "--quiet",
            "--fail-on-warning",
            "--conf-dir",
            ROOT / "docs",
            "--doctree-dir",
            Path(scratch) / "trees",
        ]
        if build_main([*map(str, options), str(source), str(site)]):
            raise SystemExit(
                "The book was not built. Fix what Sphinx lists above, where a notebook appears as a .md file."
            )


def front_page(source: Path) -> str:
    """Return the README with the navigation, whose parts and order are those of the README's table of pages."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\| ([\w-]+) \| (\[.+) \|$", readme.partition("## Manual")[2])
    parts = {caption: re.findall(r"\]\(([\w/-]+)\.md\)", links) for caption, links in rows}
    notebooks = sorted(source.glob("notebooks/*.md"))
    parts["Tutorials"] = [f"{numbered_title(page)} <notebooks/{page.stem}>" for page in notebooks]
    parts["Reference"].append("docs/reference/docstrings")
    for caption, entries in parts.items():
        readme += "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *entries, "```", ""])
    return readme


def numbered_title(page: Path) -> str:
    title = re.search(r"(?m)^# (.+)", page.read_text(encoding="utf-8"))[1]
    return f"{page.stem.partition('_')[0]}. {title}"


def relinked(text: str) -> str:
    """Point links to notebooks and to the README at what they have become, and unlink the tests, which the book lacks.

    >>> relinked("[a](../notebooks/0_start.ipynb) [b](../README.md#use) [c](https://example.org/c.ipynb)")
    '[a](../notebooks/0_start.md) [b](../index.md#use) [c](https://example.org/c.ipynb)'
    >>> relinked("See [the data](tests/data/README.md).")
    'See the data.'
    """
    text = re.sub(r"\[([^]]+)\]\((\.\./)?tests/.+?\)", r"\1", text)
    return re.sub(r"(\]\([\w./]+)\.ipynb", r"\1.md", text).replace("](../README.md", "](../index.md")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", nargs="*", default=[""], metavar="NUMBER", help="run only these notebooks")
    run = parser.parse_args().run
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        os.environ["SONICWIDGETS_DATA"] = str(folder / "data")  # the folded answers are those of the simulated data
        if SHARED.is_dir():
            os.environ["SONICWIDGETS_MIRROR"] = stack.enter_context(serving(shared_file)).url
        build(folder / "site", run)
        shutil.rmtree(SITE, ignore_errors=True)  # only now, so that a failed build leaves the last book
        shutil.copytree(folder / "site", SITE)
    size = sum(file.stat().st_size for file in SITE.rglob("*"))
    print(f"Open {(SITE / 'index.html').as_uri()} ({size / 1e6:.0f} MB in all)")


if __name__ == "__main__":
    main()
