"""Who may ask: the check of the Host header, and the reminder if others can reach the server."""

import ipaddress
import re
import socket
from collections.abc import Collection

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

REMINDER = (
    "Others can reach this page. In Japan, the Meteorological Service Act (気象業務法) requires a "
    "licence to provide forecasts to others (article 17), and lets only JMA issue warnings "
    "(article 23). The server has no password and no encryption."
)
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+?)\.?)(?::\d+)?")
_HEADERS = {
    "Cache-Control": "no-cache",  # a kept copy of a level could outlive it
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def is_shared(host: str, names: Collection[str]) -> bool:
    """Further names on a loopback address mean a proxy in front of it."""
    return not all(map(is_loopback, (host, *names)))


class OwnHostsOnly:
    """Refuses requests for another name, which is how a foreign page would read a local server.

    That takes a name under the stranger's control, so a shared server accepts any bare address.
    """

    def __init__(self, app: ASGIApp, host: str, names: Collection[str]) -> None:
        self.app, self.wide = app, not is_loopback(host)
        own = [socket.gethostname(), f"{socket.gethostname()}.local"] if self.wide else []
        self.names = {name.lower() for name in (host, *names, *own)}

    def allows(self, header: str) -> bool:
        if not (found := _HOST.fullmatch(header.lower())):
            return False
        name = found[1] or found[2]
        return name in self.names or is_loopback(name) or (self.wide and bool(_address(name)))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self.app
        if scope["type"] != "lifespan" and not self.allows(Headers(scope=scope).get("host", "")):
            app = PlainTextResponse("This is not the server's name. See --allow-host.\n", 400)
        await app(scope, receive, send_with_headers)


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
