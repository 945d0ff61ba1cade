"""A viser server that only the holder of its address can see or command.

By itself viser listens on every interface, lets any web page connect, and opens a public tunnel
for any client that asks. It has no hook for refusing a request, so the gate is put in as it starts.
"""

import contextlib
import hmac
import io
import logging
import secrets
import threading
from collections.abc import Callable
from http import HTTPStatus
from typing import Any
from unittest import mock

import viser
import websockets.asyncio.server
from websockets.asyncio.server import ServerConnection
from websockets.http11 import Request, Response

from ...twin import InputError, SetupError

HOST = "127.0.0.1"
_LOCAL_NAMES = (HOST, "localhost")
# The page is one file, which unpacks itself. It may talk to this server and to nothing else.
_POLICY = (
    "default-src 'unsafe-inline' 'unsafe-eval' data: blob:; connect-src data: blob: ws://{host}; "
    "frame-ancestors 'none'; form-action 'none'"
)
# Seconds. A browser that goes without a word, as when its cable is pulled, is missed in under two.
_WATCHFUL = {"ping_interval": 0.3, "ping_timeout": 1.5, "close_timeout": 0.1}
_STARTING = threading.Lock()
_QUIET = logging.Logger("fieldrig.console", logging.CRITICAL)  # a refusal is no news

Answer = Callable[[ServerConnection, Request], Response | None]


class GuardedServer(viser.ViserServer):
    """Listens on loopback, at a path that is a random token."""

    def __init__(self, port: int = 0, watchful: bool = False) -> None:
        self._token, self._gated = secrets.token_urlsafe(24), False
        serve = websockets.asyncio.server.serve

        def gated_serve(*arguments: Any, process_request: Answer, **options: Any) -> Any:
            self._gated = True
            options |= _WATCHFUL if watchful else {}
            gate = self._gate(process_request)
            return serve(*arguments, process_request=gate, logger=_QUIET, **options)

        with (
            _STARTING,
            mock.patch.object(websockets.asyncio.server, "serve", gated_serve),
            contextlib.redirect_stdout(io.StringIO()),
        ):
            super().__init__(HOST, port, verbose=False)
        if not self._gated:
            self.stop()
            raise SetupError(f"The console cannot guard viser {viser.__version__}: install 1.1")
        if port and self.get_port() != port:  # viser takes the next one without a word
            self.stop()
            raise InputError(f"Port {port} cannot be used: choose another --port")
        self.url = f"http://{HOST}:{self.get_port()}/{self._token}/"

    def request_share_url(self, verbose: bool = True) -> None:
        """Open no tunnel, whoever asks."""

    def stop(self) -> None:
        with contextlib.redirect_stdout(io.StringIO()):
            super().stop()

    def _gate(self, answer: Answer) -> Answer:
        def gate(connection: ServerConnection, request: Request) -> Response | None:
            if not self._admits(request):
                refusal = "Open the whole address that Fieldrig printed.\n"
                return connection.respond(HTTPStatus.FORBIDDEN, refusal)
            response = answer(connection, Request("/", request.headers))
            if response is not None:
                policy = _POLICY.format(host=request.headers["Host"])
                response.headers["Content-Security-Policy"] = policy
                response.headers["Referrer-Policy"] = "no-referrer"
                response.headers["Cache-Control"] = "no-store"
            return response

        return gate

    def _admits(self, request: Request) -> bool:
        hosts, origins = request.headers.get_all("Host"), request.headers.get_all("Origin")
        # Any port will do, so that an SSH tunnel works. A rebound DNS name will not.
        name, _, port = hosts[0].partition(":") if len(hosts) == 1 else ("", "", "")
        offered = request.path.partition("?")[0].strip("/").encode(errors="replace")
        return (
            name in _LOCAL_NAMES
            and port.isdigit()
            and origins in ([], [f"http://{hosts[0]}"])
            and hmac.compare_digest(offered, self._token.encode())
        )
