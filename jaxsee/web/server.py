"""The pages and the API behind their guard, on a socket."""

import ipaddress
import socket
from collections.abc import Callable, Collection
from pathlib import Path
from urllib.parse import quote

import uvicorn
from starlette.formparsers import MultiPartParser

from jaxsee.errors import JaxseeError
from jaxsee.web import limits
from jaxsee.web.api import api
from jaxsee.web.computing.process import Computer
from jaxsee.web.computing.worker import Worker
from jaxsee.web.documents.shelf import Shelf
from jaxsee.web.guard import Guard
from jaxsee.web.site import add_pages

_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")


def listening_socket(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, OverflowError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        text = f"cannot listen on port {port} of {host}: {cause}. Give another --port or --host."
        raise JaxseeError(text, code="cannot-listen") from None


class _Uvicorn(uvicorn.Server):
    """It ends the jobs first, since it waits for each request to be answered."""

    def __init__(self, config: uvicorn.Config, worker: Worker) -> None:
        super().__init__(config)
        self._worker = worker

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._worker.stop()
        await super().shutdown(sockets)


class Server:
    """NiceGUI keeps its pages in its own module, so a process can hold only one server.

    ``work_folder`` holds the documents, and ``start_computer`` makes a process for the jobs.
    """

    def __init__(
        self,
        listening: socket.socket,
        token: str,
        work_folder: Path,
        start_computer: Callable[[], Computer],
        names: Collection[str] = (),
    ) -> None:
        self._socket, self._token = listening, token
        host, self._port = listening.getsockname()[:2]
        self._bound = ipaddress.ip_address(host)
        self.worker, self.shelf = Worker(start_computer), Shelf(work_folder)
        app = api(self.worker)
        add_pages(app, self.shelf, self.worker)
        # Otherwise an upload of over 1 MB passes through a temporary file.
        MultiPartParser.spool_max_size = limits.UPLOAD_BYTES
        own = [socket.gethostname()] if self.is_exposed else []
        guarded = Guard(app, token, [*_LOOPBACK_NAMES, host, *own, *names], self.is_exposed)
        # The access log would hold the token.
        config = uvicorn.Config(
            guarded, log_level="warning", access_log=False, timeout_graceful_shutdown=1
        )
        self._uvicorn = _Uvicorn(config, self.worker)

    @property
    def is_exposed(self) -> bool:
        return not self._bound.is_loopback

    @property
    def address(self) -> str:
        host = "localhost" if self._bound.is_unspecified else str(self._bound)
        host = f"[{host}]" if ":" in host else host
        return f"http://{host}:{self._port}/?token={quote(self._token, safe='')}"

    def run(self) -> None:
        """Until a signal comes, or ``stop`` is called."""
        try:
            self.worker.start()
            self._uvicorn.run([self._socket])
        finally:
            self.worker.stop()

    def stop(self) -> None:
        self._uvicorn.should_exit = True
