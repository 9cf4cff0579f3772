"""What keeps other web pages, and other machines, from driving the bench."""

import ipaddress
import re
import secrets
import socket
from urllib.parse import urlsplit

from fastapi import Request

from calbench._text import CalbenchError, Text

LARGEST_UPLOAD_MB = 20
TOO_LARGE = Text(
    f"The file is larger than {LARGEST_UPLOAD_MB} MB. Check that it is the right one.",
    f"文件超过 {LARGEST_UPLOAD_MB} MB。请检查是否选对了文件。",
)
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_FOREIGN = Text(
    "This request did not come from the console's own page, and nothing was done. "
    "Allow cookies, open the page again, and repeat it.",
    "该请求不是由控制台自己的页面发出的，未作任何操作。请允许 Cookie，重新打开页面后再试。",
)


class RefusedError(CalbenchError):
    """A request that is turned away, with its HTTP status."""

    def __init__(self, status: int, text: Text) -> None:
        super().__init__(text)
        self.status = status


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def inspect(request: Request, listening_on: str) -> None:
    """Refuse, before its body is read, a request for another host, from another site, or huge."""
    headers = request.headers
    if not _ours(host := headers.get("host", ""), listening_on):
        text = Text(
            "The console does not answer to this name. Use the address that it printed.",
            "控制台不接受这个主机名。请使用它启动时显示的地址。",
        )
        raise RefusedError(400, text)
    if request.method in ("GET", "HEAD"):
        return
    own = f"{request.scope['scheme']}://{host}".lower()
    if headers.get("origin", own).lower() != own:
        raise RefusedError(403, _FOREIGN)
    if headers.get("sec-fetch-site", "none") not in ("same-origin", "none"):
        raise RefusedError(403, _FOREIGN)
    # The server reads no more than the stated length, and browsers always state it.
    if "transfer-encoding" in headers:
        raise RefusedError(411, Text("A request must state its length.", "请求须注明长度。"))
    if int(headers.get("content-length", 0)) > LARGEST_UPLOAD_MB * 2**20 + 2**14:
        raise RefusedError(413, TOO_LARGE)


def csrf_token(request: Request) -> str:
    """The browser's own secret, which its forms repeat. As a cookie, it outlasts a restart."""
    kept = request.cookies.get("calbench_csrf", "")
    return kept if re.fullmatch(r"[0-9a-f]{32}", kept) else secrets.token_hex(16)


def check_csrf(expected: str, stated: object) -> None:
    if not secrets.compare_digest(expected.encode(), str(stated).encode(errors="replace")):
        raise RefusedError(403, _FOREIGN)


def _ours(host: str, listening_on: str) -> bool:
    """A name that a stranger controls may be pointed at this machine; an address cannot."""
    if not re.fullmatch(r"([\w.-]+|\[[0-9a-fA-F:]+\])(:\d{1,5})?", host):
        return False
    try:
        name = urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return False
    if is_loopback(name) or is_loopback(listening_on):
        return is_loopback(name)
    return bool(_address(name)) or name in (listening_on.lower(), socket.gethostname().lower())


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
