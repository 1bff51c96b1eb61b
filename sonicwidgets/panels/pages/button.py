"""The button that saves a page."""

from collections.abc import Callable

from bokeh import models as bk

from ..live.base import LivePanel
from ..live.transfer import Download
from .writing import Page, page_bytes


def page_button(panel: LivePanel, maker: Callable[[], Callable[[], Page]]) -> bk.Button:
    """A "Save page" button. ``maker`` reads the panel's state at the click; what it returns runs in a thread."""

    def clicked() -> None:
        make = maker()

        def work() -> tuple[Page, bytes]:
            page = make()
            return page, page_bytes(page)

        panel.say("Making the page… You can carry on meanwhile.")
        panel.jobs.submit("page", work, send)

    def send(made: tuple[Page, bytes]) -> None:
        page, content = made
        download.send({f"{page.attrs.get('name') or 'page'}.html": content})
        panel.say(f"The page is {len(content) / 1e6:.1f} MB. {page.thinned}")

    button = panel.button("Save page", clicked)
    download = Download(button)
    return button
