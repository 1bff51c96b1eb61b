import re
import shlex
from pathlib import Path

import sonicwidgets as sw
from sonicwidgets.cli import main
from sonicwidgets.cli.arguments import make_parser

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def test_links_lead_somewhere_and_every_name_is_listed():
    for path, text in PAGES.items():
        for file, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", text):
            assert (target := (path.parent / file).resolve()).is_file()
            assert not anchor or f"# {anchor.replace('-', ' ')}\n" in PAGES[target].lower()
    assert [name for name in sw.__all__ if f"`{name}`" not in "".join(PAGES.values())] == []


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = "".join(PAGES.values())
    for code in re.findall(r"(?s)```python\n(.*?)```", text):
        exec(code, {})
    for line in re.findall(r"(?m)^sonicwidgets (.*)", "".join(re.findall(r"(?s)```sh\n(.*?)```", text))):
        arguments = shlex.split(line, comments=True)
        if arguments[0] in ("serve", "lab", "fetch"):  # these have tests of their own, with a browser or a server
            make_parser().parse_args(arguments)
        else:
            assert main(arguments) == 0
    assert len(list(tmp_path.glob("logs/*.las"))) == 1
