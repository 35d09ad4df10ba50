"""The local server: who may reach it, and the page's files, state and commands."""

import asyncio
import errno
import secrets
import socket
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import resources
from pathlib import Path
from typing import Any

import uvicorn
from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dashpot._base.cautions import gathering
from dashpot._base.errors import InputError, message_of
from dashpot._live.commands import Commands
from dashpot._live.session import PageSession
from dashpot._live.worker import Worker
from dashpot._read.records.formats import MAX_FILE_BYTES

LOOPBACK = "127.0.0.1"
MAX_REQUEST_BYTES = 1_000_000

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
# The system's own table of types is often wrong for scripts on Windows.
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
# A request for news is answered after this long even without any, in s.
_LONGEST_WAIT = 25.0
# How long an analysis is given to end when the server closes, in s.
_CLOSING_TIME = 3.0


class Guard:
    """Lets through only requests of the page itself: by host, origin, token and size.

    Other pages in the same browser can reach loopback too. The host stops one whose own name has
    been pointed here, the origin stops one that sends from elsewhere, and the token stops the rest.
    """

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self.app, self.token = app, token.encode()
        # Browsers leave out the default port.
        self.hosts = {f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self.app
        if refusal := self._refusal(Headers(scope=scope), scope["path"]):
            app = PlainTextResponse(refusal[1], refusal[0], {"Connection": "close"})
        await app(scope, receive, send_with_headers)

    def _refusal(self, headers: Headers, path: str) -> tuple[int, str] | None:
        host = headers.get("host", "")
        if host not in self.hosts or headers.get("origin", f"http://{host}") != f"http://{host}":
            return 403, "Dashpot answers only its own page, on this computer."
        given = path.removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), self.token):
            return 403, "Open the whole address that `dashpot live` printed."
        # The server holds a body to its stated length, so that length is all there is to check.
        if "transfer-encoding" in headers:
            return 411, "The request must state its length."
        # A record file comes on top, in base64.
        most = MAX_REQUEST_BYTES + (4 * MAX_FILE_BYTES // 3 if path.endswith("/do/record") else 0)
        if int(headers.get("content-length", 0)) > most:
            return 413, f"The request is over the limit of {most / 1e6:.0f} MB."
        return None


class Board:
    """The newest state. The worker's thread posts it, and requests wait for it."""

    def __init__(self) -> None:
        self.state: dict[str, Any] = {"version": 0}
        self._closed = False
        self._waiting: set[asyncio.Future[None]] = set()

    def post(self, state: dict[str, Any]) -> None:
        self.state = state | {"version": self.state["version"] + 1}
        self._wake()

    def close(self) -> None:
        self._closed = True
        self._wake()

    async def after(self, version: str | None) -> dict[str, Any]:
        """The state, as soon as it is another than this version."""
        future = asyncio.get_running_loop().create_future()
        self._waiting.add(future)
        try:
            if str(self.state["version"]) == version and not self._closed:
                await asyncio.wait([future], timeout=_LONGEST_WAIT)
        finally:
            self._waiting.discard(future)
        return self.state

    def _wake(self) -> None:
        for future in self._waiting.copy():
            with suppress(RuntimeError):  # the loop has closed
                future.get_loop().call_soon_threadsafe(future.cancel)


def application(
    board: Board, session: PageSession, commands: Commands, worker: Worker
) -> list[Route]:
    """The routes below the token. No name from a request reaches the file system here."""
    folder = resources.files("dashpot._live").joinpath("static")
    static = {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}

    def reply(request: Request, state: dict[str, Any], **more: Any) -> Response:
        """The shape is large, so it is left out if the page has it."""
        if state["open"] and str(state["shape"]["id"]) == request.query_params.get("shape"):
            state = state | {"shape": None}
        return JSONResponse({"state": state, **more})

    async def file(request: Request) -> Response:
        name = request.path_params.get("name", "index.html")
        if name not in static:
            return PlainTextResponse("There is no such page.", 404)
        return Response(static[name], media_type=_TYPES.get(name.rpartition(".")[2]))

    async def news(request: Request) -> Response:
        return reply(request, await board.after(request.query_params.get("after")))

    async def stop(request: Request) -> Response:
        session.stop.set()
        return reply(request, board.state)

    async def command(request: Request) -> Response:
        name = request.path_params["name"]
        try:
            arguments = await request.json()
        except (ValueError, RecursionError):
            arguments = None
        if name not in commands.by_name or not isinstance(arguments, dict):
            return PlainTextResponse("There is no such command.", 400)

        def run() -> Any:
            try:
                # Cautions reach the page with the state.
                with gathering():
                    return commands.by_name[name](**arguments)
            finally:
                session.show()

        try:
            result = await asyncio.wrap_future(worker.submit(run))
        except ValidationError:
            return PlainTextResponse("The command does not take these arguments.", 400)
        except Exception as error:
            # Bad input is an answer like any other, which the page shows beside its field.
            result = {"error": message_of(error)}
        if isinstance(result, bytes):
            return Response(result, media_type="application/octet-stream")
        return reply(request, board.state, **result or {})

    return [
        Route("/", file),
        Route("/state", news),
        Route("/stop", stop, methods=["POST"]),
        Route("/do/{name}", command, methods=["POST"]),
        Route("/{name}", file),
    ]


@contextmanager
def serving(project: Path | None, port: int = 0, demo: str = "") -> Iterator[str]:
    """Serve the page on loopback inside a `with` block, and give its address.

    Port 0 takes any free one. Without a project, the page offers `demo`, the text of one.
    """
    board, token = Board(), secrets.token_urlsafe(24)
    folder = Path.cwd() if project is None else project.absolute().parent
    session = PageSession(project, folder, board.post)
    with _listening(port) as listener, tempfile.TemporaryDirectory() as scratch:
        port, worker = listener.getsockname()[1], Worker(session.idle, session.changed_on_disk)
        routes = application(board, session, Commands(session, demo, Path(scratch)), worker)
        app = Guard(Starlette(routes=[Mount(f"/{token}", routes=routes)]), token, port)
        config = uvicorn.Config(
            app,
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="critical",
            access_log=False,
            proxy_headers=False,
            server_header=False,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield f"http://{LOOPBACK}:{port}/{token}/"
        finally:
            server.should_exit = True
            session.stop.set()
            board.close()
            worker.close(_CLOSING_TIME)
            thread.join(_CLOSING_TIME)


def _listening(port: int) -> socket.socket:
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        why = "another program uses it" if error.errno == errno.EADDRINUSE else error.strerror
        raise InputError(
            f"Port {port} cannot be used: {why}. Give another, or leave out --port."
        ) from None
    # Otherwise each reply can wait 40 ms for the acknowledgement of its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
