"""Pages to give away: one HTML file that works from disk, with no Python, no server and no request.

An explorer hooks in with one method that reads its state, and two lines that use it::

    def _page_maker(self) -> Callable[[], Page]:
        return partial(cruise_page, self.cruise, self.time)  # plain data; the call may be slow, and run in a thread

    def save(self, path: PathLike) -> Path:
        return save_page(path, self._page_maker())

    button = page_button(self, self._page_maker)  # for the Export row

A page is built from new views, never from those on show, and its layout has no Python callback.
`Page` and `save_page` are in ``writing``, and `page_button` in ``button``.
"""
