import re

from devtools import site


def test_static_pages(tmp_path):
    first, *others = (page.read_text(encoding="utf-8") for page in site.build(tmp_path))
    assert len(others) == 6 and 'href="2_hole_982B.html"' in first
    assert all("data:image/png" in page and not re.search(r'src="(?!data:)', page) for page in (first, *others))
