"""What stands before every route and socket: the host, the origin, the token and the size."""

import hashlib
import hmac
import ipaddress
import json
from collections.abc import Collection
from importlib import resources
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import HTMLResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from jaxsee.errors import JaxseeError
from jaxsee.web import limits

STATUSES = {
    "token-needed": 401,
    "foreign-host": 403,
    "foreign-origin": 403,
    "unknown-job": 404,
    "wrong-method": 405,
    "too-large": 413,
    "server-busy": 429,
    "failed": 500,
    "server-stopping": 503,
}
OTHER_STATUS = 422
_HEADERS = {
    # Vue compiles its templates in the page, so scripts cannot be narrowed beyond their source.
    # The sandbox forbids new windows, through which a script could still reach another host.
    "Content-Security-Policy": (
        "default-src 'self' blob: data: 'unsafe-inline' 'unsafe-eval'; connect-src 'self'; "
        "frame-src 'none'; object-src 'none'; "
        "sandbox allow-scripts allow-same-origin allow-forms allow-downloads; "
        "frame-ancestors 'none'; form-action 'self'; base-uri 'none'"
    ),
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_HEADERS_BY_CODE = {
    "token-needed": {"WWW-Authenticate": "Bearer"},
    "wrong-method": {"Allow": "POST"},
    "server-busy": {"Retry-After": str(limits.RETRY_SECONDS)},
}


def refusal(error: JaxseeError) -> Response:
    record = error.record()
    body = json.dumps({"error": record.pop("text"), **record})
    headers = _HEADERS_BY_CODE.get(error.code)
    return Response(body, STATUSES.get(error.code, OTHER_STATUS), headers, "application/json")


def _refusal_for(connection: HTTPConnection, error: JaxseeError) -> Response:
    """A tab whose server has restarted with a new token gets a page, and a program gets JSON."""
    is_a_tab = "text/html" in connection.headers.get("accept", "")
    if error.code != "token-needed" or not is_a_tab or connection.url.path.startswith("/api"):
        return refusal(error)
    page = resources.files(__package__).joinpath("restarted.html").read_text("utf-8")
    headers = _HEADERS | _HEADERS_BY_CODE[error.code] | {"Cache-Control": "no-store"}
    return HTMLResponse(page, STATUSES[error.code], headers)


def _is_an_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True


def _host_name(header: str) -> str:
    try:
        return "" if "@" in header else urlsplit(f"//{header}").hostname or ""
    except ValueError:
        return ""


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode())


class Guard:
    """``names`` are those that the server answers to.

    Another site can point a name of its own at this machine, but not an address. So with
    ``any_address``, which suits a server on several interfaces, every address will do.
    """

    def __init__(self, app: ASGIApp, token: str, names: Collection[str], any_address: bool) -> None:
        self.app, self._token = app, token
        self._names, self._any_address = {name.lower() for name in names}, any_address
        self._cookie_value = hmac.new(token.encode(), b"cookie", hashlib.sha256).hexdigest()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
            return
        connection = HTTPConnection(scope)
        try:
            self._check_source(connection)
            self._check_token(connection)
            if scope["type"] == "http":
                receive = await _with_whole_body(connection, receive)
        except JaxseeError as error:
            if scope["type"] == "http":
                await _refusal_for(connection, error)(scope, receive, send)
            else:
                await send({"type": "websocket.close", "code": 1008})
            return
        await self.app(scope, receive, self._with_headers(connection, send))

    def _check_source(self, connection: HTTPConnection) -> None:
        host = connection.headers.get("host", "")
        name = _host_name(host)
        if name not in self._names and not (self._any_address and _is_an_address(name)):
            text = f"this server does not answer to {host!r:.80}. Start it with --allow-host."
            raise JaxseeError(text, code="foreign-host")
        origin = connection.headers.get("origin")
        if origin is not None and origin not in (f"http://{host}", f"https://{host}"):
            raise JaxseeError("a page of another site may not use jaxsee.", code="foreign-origin")

    def _cookie_name(self, connection: HTTPConnection) -> str:
        """A browser shares cookies between the ports of a host, and each may have a server."""
        return f"jaxsee-{connection.scope['server'][1]}"

    def _token_in_address(self, connection: HTTPConnection) -> bool:
        return _same(connection.query_params.get("token", ""), self._token)

    def _check_token(self, connection: HTTPConnection) -> None:
        scheme, _, given = connection.headers.get("authorization", "").partition(" ")
        cookie = connection.cookies.get(self._cookie_name(connection), "")
        if not (
            (scheme.lower() == "bearer" and _same(given.strip(), self._token))
            or self._token_in_address(connection)
            or _same(cookie, self._cookie_value)
        ):
            raise JaxseeError(
                "the token is missing or wrong. Open the whole address that jaxsee serve printed, "
                "or send the header Authorization: Bearer TOKEN.",
                code="token-needed",
            )

    def _with_headers(self, connection: HTTPConnection, send: Send) -> Send:
        async def sending(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-store")
                if self._token_in_address(connection):
                    cookie = f"{self._cookie_name(connection)}={self._cookie_value}"
                    headers.append("Set-Cookie", f"{cookie}; Path=/; HttpOnly; SameSite=Strict")
            await send(message)

        return sending


async def _with_whole_body(connection: HTTPConnection, receive: Receive) -> Receive:
    """Count the body as it comes, since a client need not announce its length."""
    announced = connection.headers.get("content-length", "")
    if announced.isdecimal() and int(announced) > limits.UPLOAD_BYTES:
        raise limits.too_large("the request")
    body, message = bytearray(), await receive()
    while message["type"] == "http.request":
        body += message.get("body", b"")
        if len(body) > limits.UPLOAD_BYTES:
            raise limits.too_large("the request")
        if not message.get("more_body"):
            message = {"type": "http.request", "body": bytes(body)}
            break
        message = await receive()
    unread = [message]

    async def replay() -> Message:
        return unread.pop() if unread else await receive()

    return replay
