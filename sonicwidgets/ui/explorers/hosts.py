"""Protecting the app from cross-site requests and DNS rebinding."""

import ipaddress
import socket
from typing import Any
from urllib.parse import urlsplit

from bokeh.server.util import check_allowlist
from bokeh.settings import settings
from tornado.httputil import HTTPServerRequest
from tornado.routing import Matcher, Rule
from tornado.web import Application, RequestHandler

_THIS_MACHINE = ("localhost", "127.0.0.1", "[::1]")


def restrict_hosts(application: Application, address: str) -> None:
    """Make a Tornado application that listens on ``address`` reject requests that other web sites send to it.

    The rule comes before every route, so it covers pages, static files and the websocket, and does not rely on
    Tornado's own checks.
    """
    application.add_handlers(".*", [Rule(_ForeignRequestMatcher(address), _ForbiddenHandler)])


class _ForeignRequestMatcher(Matcher):
    """Matches a request with an unexpected Host header, or with the Origin header of another site."""

    def __init__(self, address: str) -> None:
        # On loopback, check the host name, since any site can point its own name at 127.0.0.1 (DNS rebinding). On a
        # network, the names that visitors use are unknown.
        self._names = {*_THIS_MACHINE, address.lower()} if _is_loopback(address) else None

    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        wrong_name = self._names is not None and request.host_name not in self._names
        return {} if wrong_name or _from_another_site(request) else None


def _is_loopback(address: str) -> bool:
    found = socket.getaddrinfo(address or None, 0, flags=socket.AI_PASSIVE)
    return all(ipaddress.ip_address(place[0]).is_loopback for *_, place in found)


def _from_another_site(request: HTTPServerRequest) -> bool:
    if (origin := request.headers.get("Origin")) is None:
        return False
    try:
        site = urlsplit(origin).netloc.lower()
    except ValueError:
        return True
    return site != request.host.lower() and not check_allowlist(site, settings.allowed_ws_origin())


class _ForbiddenHandler(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain")
        self.finish(
            "sonicwidgets refuses requests made under another host name or from another site. Open the URL that it printed, "
            "or start it with --address 0.0.0.0 to let visitors in.\n"
        )
