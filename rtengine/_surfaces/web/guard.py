"""Who may talk to the server: the Host and Origin checks, and the token that the local network needs."""

import hmac
import ipaddress
import re
import secrets
import socket
from contextlib import suppress

from aiohttp import web
from aiohttp.typedefs import Handler

from ..._errors import Error, located
from ..._folders import data_folder, replacing
from ..._textfile import check_format, read_toml

TOKEN_FORMAT = 1
COOKIE = "rtengine-token"
_COOKIE_SECONDS = 365 * 86400
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::\d{1,5})?")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def refusal(status: int, text: str) -> web.Response:
    """The one shape of a failed request."""
    return web.json_response({"error": text}, status=status)


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    """Keep the page out of other sites' frames, and other sites' scripts out of the page."""
    response.headers.update(_HEADERS)


def stored_token() -> str:
    """The user's token. It outlives the process, so that a tablet finds its way back after a restart."""
    path = data_folder() / "page-token.toml"
    if path.exists():
        document = read_toml(path)
        with located(path):
            check_format(document, TOKEN_FORMAT)
            if not re.fullmatch(r"[\w-]{16,200}", token := str(document.get("token", "")), re.ASCII):
                raise Error("the token must be 16 or more letters and digits; delete the file to get a new one")
        return token
    token = secrets.token_urlsafe(16)
    with suppress(OSError), replacing(path) as partial:  # unsaved, it still serves for this run
        partial.touch(0o600)
        partial.write_text(f'format = {TOKEN_FORMAT}\ntoken = "{token}"\n')
    return token


def own_names() -> list[str]:
    """What other devices on the local network may call this machine."""
    name = socket.gethostname().lower()
    return list(dict.fromkeys([f"{name.partition('.')[0]}.local", name]))


class Guard:
    """Without a `token` only loopback names are served. With one, so are this machine's own, and all must show it."""

    def __init__(self, token: str | None) -> None:
        self._token = token
        self._names = {"localhost", *(own_names() if token else ())}

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Let a request through, or say why not."""
        host = request.headers.get("Host", "").lower()
        if not self._is_own(host):
            return refusal(403, "this server does not answer to that host name; use the address that rtengine printed")
        if request.headers.get("Origin", f"http://{host}").lower() != f"http://{host}":
            return refusal(403, "requests from other sites are refused; open the address that rtengine printed")
        if self._token is None:
            return await handler(request)
        if request.path == "/" and self._is_token(request.query.get("token", "")):
            response = await handler(request)
            response.set_cookie(COOKIE, self._token, max_age=_COOKIE_SECONDS, httponly=True, samesite="Strict")
            return response
        bearer = request.headers.get("Authorization", "").removeprefix("Bearer ")
        if self._is_token(bearer) or self._is_token(request.cookies.get(COOKIE, "")):
            return await handler(request)
        return refusal(401, "a token is needed; open the whole address that rtengine printed, with its ?token=")

    def _is_own(self, host: str) -> bool:
        """A stranger can point a name of theirs at this machine, but cannot own a numeric address."""
        match = _HOST.fullmatch(host)
        if match is None:
            return False
        name = match[1] or match[2]
        try:
            return ipaddress.ip_address(name).is_loopback or self._token is not None
        except ValueError:
            return name in self._names

    def _is_token(self, text: str) -> bool:
        return self._token is not None and text.isascii() and hmac.compare_digest(text, self._token)
