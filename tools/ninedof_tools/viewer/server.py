"""Serves the page and its events on loopback, and takes commands from that page alone.

Any web site can make a browser send requests here, so there are three checks. `Host` must name
this server, which defeats DNS rebinding. `Origin` must be our own. And a command must carry a
token that only a page of our own origin can read from the event stream.
"""

import errno
import queue
import secrets
import socketserver
import sys
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib import resources
from typing import Any, Self

from ninedof_tools.errors import NinedofError
from ninedof_tools.viewer.broadcast import event
from ninedof_tools.viewer.playback import Playback
from ninedof_tools.viewer.session import Session

_LOOPBACK = "127.0.0.1"
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_KEEP_ALIVE_S = 1.0
_PATIENCE_S = 60.0


class Server(socketserver.ThreadingTCPServer):
    """Serves from its own threads inside a `with` block. Port 0 takes any free one."""

    daemon_threads = True
    # On Windows this option would let two servers share a port.
    allow_reuse_address = sys.platform != "win32"
    request_queue_size = 32

    def __init__(self, session: Session | Playback, port: int = 0) -> None:
        self.session = session
        self.token = secrets.token_urlsafe()
        self.is_closing = False
        self.files = {
            f"/{file.name}": (file.read_bytes(), _TYPES[kind])
            for file in resources.files(__package__).joinpath("page").iterdir()
            if (kind := file.name.rpartition(".")[2]) in _TYPES
        }
        self.files["/"] = self.files["/index.html"]
        try:
            super().__init__((_LOOPBACK, port), _Handler)
        except OSError as error:
            cause = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
            raise NinedofError(
                f"cannot listen on port {port} ({cause}): choose another with --http-port"
            ) from error
        port = self.server_address[1]
        self.url = f"http://{_LOOPBACK}:{port}/"
        suffix = "" if port == 80 else f":{port}"
        self.hosts = (_LOOPBACK + suffix, "localhost" + suffix)

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.is_closing = True
        self.shutdown()
        self.server_close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        # A page that is closed or reloaded just hangs up.
        if not isinstance(sys.exception(), OSError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = _PATIENCE_S
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if not self._is_from_our_page(origin_needed=False):
            self._answer(HTTPStatus.FORBIDDEN, f"open {self.server.url} instead")
        elif path == "/events":
            self._stream()
        elif path in self.server.files:
            body, kind = self.server.files[path]
            self._start(HTTPStatus.OK, kind, len(body))
            self.wfile.write(body)
        elif (data := self.server.session.downloads.get(path)) is not None:
            self._start(HTTPStatus.OK, "application/octet-stream", len(data))
            self.wfile.write(data)
        else:
            self._answer(HTTPStatus.NOT_FOUND, "there is no such page")

    def do_POST(self) -> None:
        token = self.headers.get("X-Ninedof-Token", "").encode(errors="replace")
        action = self.path.removeprefix("/actions/")
        if not (
            self._is_from_our_page(origin_needed=True)
            and secrets.compare_digest(token, self.server.token.encode())
        ):
            self._answer(HTTPStatus.FORBIDDEN, "commands are taken only from the viewer's page")
        elif (outcome := self.server.session.request(action)) is None:
            self._answer(HTTPStatus.NOT_FOUND, "there is no such action")
        else:
            try:
                outcome.result()
            except NinedofError as error:
                self._answer(HTTPStatus.CONFLICT, str(error))
            else:
                self._answer(HTTPStatus.OK, "ok")

    def log_message(self, format: str, *args: Any) -> None:
        """Keep requests out of the user's terminal."""

    def _is_from_our_page(self, origin_needed: bool) -> bool:
        host = self.headers.get("Host", "").lower()
        origin = self.headers.get("Origin")
        is_ours = not origin_needed if origin is None else origin == f"http://{host}"
        return host in self.server.hosts and is_ours

    def _stream(self) -> None:
        session = self.server.session
        hello = event("hello", {"token": self.server.token, "source": session.kind})
        with session.broadcast.listen() as events:
            self._start(HTTPStatus.OK, "text/event-stream")
            self.wfile.write(b"retry: 1000\n" + hello)
            while not self.server.is_closing:
                try:
                    self.wfile.write(events.get(timeout=_KEEP_ALIVE_S))
                except queue.Empty:
                    self.wfile.write(b":\n\n")  # only a write shows that the page has gone

    def _answer(self, status: HTTPStatus, text: str) -> None:
        body = text.encode()
        self._start(status, "text/plain", len(body))
        self.wfile.write(body)

    def _start(self, status: HTTPStatus, kind: str, length: int | None = None) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        if length is not None:
            self.send_header("Content-Length", str(length))
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        self.end_headers()
