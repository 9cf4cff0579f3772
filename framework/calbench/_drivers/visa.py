"""Open a VISA resource with no stale replies, and detect a closed connection."""

import re
import socket
from contextlib import suppress
from typing import TYPE_CHECKING

from calbench._text import Text

if TYPE_CHECKING:
    from pyvisa.resources import MessageBasedResource

_REFUSED = Text("the connection was refused", "连接被拒绝")
_UNKNOWN_HOST = Text("the host's name is unknown", "无法解析主机名")
_IN_USE = Text("another program is using it", "正被其他程序占用")
# By the names of VISA's status codes. On Windows, pyvisa-py takes a refusal for a time-out.
_WHY_UNREACHABLE = {
    "error_timeout": Text("it refused the connection or did not answer", "连接被拒绝或无应答"),
    "error_resource_not_found": Text("nothing was found at this address", "该地址上未找到仪器"),
    "error_resource_busy": _IN_USE,
    "error_resource_locked": _IN_USE,
}


def milliseconds(seconds: float) -> int:
    """A time-out as VISA takes it; 0 would mean "do not wait"."""
    return max(1, round(seconds * 1000))


def is_address(address: str) -> bool:
    """Whether it has the form of a VISA resource name."""
    from pyvisa import rname

    try:
        rname.parse_resource_name(address)
    except ValueError:
        return False
    return True


def prepare(resource: "MessageBasedResource", timeout_s: float) -> None:
    """Make a resource that has just been opened ready for lines of SCPI."""
    import pyvisa

    resource.read_termination = resource.write_termination = "\n"
    resource.timeout = milliseconds(timeout_s)
    if resource.resource_class == "SOCKET":
        _tune_socket(resource)
    else:
        # On these buses an unread reply outlives the connection; a device clear ends it.
        with suppress(NotImplementedError, pyvisa.VisaIOError):
            resource.clear()


def read_line(resource: "MessageBasedResource") -> bytes:
    """One whole reply. On a socket, only the terminator shows that it was not cut short."""
    line = resource.read_raw()
    if resource.resource_class == "SOCKET" and not line.endswith(b"\n"):
        raise TimeoutError
    return line


def timed_out(error: Exception) -> bool:
    """Whether the instrument failed to answer in time."""
    from pyvisa.constants import StatusCode

    code = getattr(error, "error_code", None)
    return isinstance(error, TimeoutError) or code == StatusCode.error_timeout


def explain_unreachable(error: BaseException) -> Text | None:
    """Why a resource did not open, in plain words; None for a cause that is not known here."""
    from pyvisa.constants import StatusCode

    # pyvisa-py gives some codes only as the end of a message, and wraps the socket's own errors.
    in_words = re.search(r"-\d{10}$", str(error))
    code = int(in_words[0]) if in_words else getattr(error, "error_code", None)
    if isinstance(error, ConnectionRefusedError):
        return _REFUSED
    if isinstance(error, socket.gaierror):
        return _UNKNOWN_HOST
    if error.__context__ and (cause := explain_unreachable(error.__context__)):
        return cause
    name = next((status.name for status in StatusCode if status == code), "")
    return _WHY_UNREACHABLE.get(name, Text.same(name) if name else None)


class _Socket(socket.socket):
    """Raises when the peer closes. pyvisa-py would keep polling until the time-out."""

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        if data := super().recv(size, flags):
            return data
        raise ConnectionResetError("closed by the instrument")


def _tune_socket(resource: "MessageBasedResource") -> None:
    """Make pyvisa-py's socket behave like a vendor's VISA. No VISA attribute does this."""
    session = getattr(resource.visalib, "sessions", {}).get(resource.session)
    if session is not None and isinstance(getattr(session, "interface", None), socket.socket):
        session.interface = _Socket(fileno=session.interface.detach())
        # With Nagle's algorithm, a query that follows a command waits 40 ms or more.
        session.interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
