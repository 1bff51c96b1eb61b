import re
import shlex
from pathlib import Path

import sonicwidgets as sw
from sonicwidgets.cli import main
from sonicwidgets.cli.arguments import make_parser

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*/*.md"))]}

SOURCE_FOLDERS = ("sonicwidgets", "tests", "benchmarks", "devtools", "docs", "binder")
USERS_PATHS = ("DOCS/", "HS/", "LOGGED/", "processed/", "student/", "granite.py")  # a reader's, and not the project's


def test_links_lead_somewhere():
    for path, text in PAGES.items():
        for file, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", text):
            assert (target := (path.parent / file).resolve()).is_file(), (path.name, file)
            assert not anchor or f"# {anchor.replace('-', ' ')}\n" in PAGES[target].lower(), (path.name, anchor)


def test_every_public_name_is_listed():
    assert [name for name in sw.__all__ if f"`{name}`" not in "".join(PAGES.values())] == []


def test_the_readme_lists_every_page_once():
    table = PAGES[ROOT / "README.md"].partition("## Manual")[2]
    pages = [*ROOT.glob("docs/*/*.md"), *ROOT.glob("notebooks/*.ipynb"), ROOT / "CONTRIBUTING.md"]
    assert sorted(re.findall(r"\]\((.+?)\)", table)) == sorted(page.relative_to(ROOT).as_posix() for page in pages)


def test_every_source_path_exists():
    """A page may give only the end of a path, such as ``picking/rules.py``."""
    paths = [*ROOT.iterdir(), *(path for folder in SOURCE_FOLDERS for path in (ROOT / folder).rglob("*"))]
    # A folder that was moved can leave its __pycache__ behind, so a folder counts only by a file in it.
    files = [path for path in paths if path.is_file() and "__pycache__" not in path.parts]
    known = {f"/{file.relative_to(ROOT).as_posix()}" for file in files}
    known |= {f"{folder.as_posix()}/" for name in known for folder in Path(name).parents}
    text = "".join(PAGES.values())
    named = re.findall(r"`([\w/]+(?:/|\.(?:pyi?|js|toml|yml)|/\w+\.md))`", text)
    named += [f"{module.replace('.', '/')}.py" for module in re.findall(r"python -m (\w+\.[\w.]+)", text)]
    named = [name for name in named if not name.startswith(USERS_PATHS)]
    assert named
    assert [name for name in named if not any(path.endswith(f"/{name}") for path in known)] == []


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = "".join(page for path, page in PAGES.items() if path.name != "recipes.md")  # which has its own tests
    for code in re.findall(r"(?s)```python\n(.*?)```", text):
        if not re.search(r'State\("(grimsel|RC2308)"', code):  # tests/ui runs these dashboards in a browser
            exec(code, {})
    for line in re.findall(r"(?m)^sonicwidgets (.*)", "".join(re.findall(r"(?s)```sh\n(.*?)```", text))):
        arguments = shlex.split(line, comments=True)
        if arguments[0] in ("serve", "lab", "fetch"):  # these have tests of their own, with a browser or a server
            make_parser().parse_args(arguments)
        else:
            assert main(arguments) == 0
    assert (tmp_path / "logs/cut_main.las").is_file()
