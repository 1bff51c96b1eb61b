"""A loopback server that stands in for the owners of the real data."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

SHARED = Path(__file__).parents[2] / "shared" / "data"


@contextmanager
def serving(answer):
    """``answer(path)`` gives (status, body, headers).

    Yields the server, with its ``url``, the paths ``asked``, and the headers ``heard`` with each.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            server.heard.append(self.headers)
            status, body, headers = answer(self.path)
            self.send_response(status)
            for name, value in {"Content-Length": len(body), **headers}.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url, server.asked, server.heard = f"http://127.0.0.1:{server.server_port}", [], []
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


def shared_file(path):
    found = next(SHARED.rglob(path.rsplit("/", 1)[-1]), None)
    return (200, found.read_bytes(), {}) if found else (404, b"", {})
