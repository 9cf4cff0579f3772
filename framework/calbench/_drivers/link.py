"""The connection to one SCPI instrument. A late reply is never taken for a later query's."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, cast

from calbench._drivers import visa
from calbench._drivers.driver import Identity, InstrumentError
from calbench._text import Text

if TYPE_CHECKING:
    from pyvisa.resources import MessageBasedResource

# SCPI writes infinity as 9.9E37 and "not a number" as 9.91E37.
_MISSING = 9.8e37
_LONGEST_BLOCK_BYTES = 100_000_000
_LONGEST_ERROR_QUEUE = 100
_LONGEST_TRANSCRIPT_LINE = 2000

_CHECK_CONNECTION = Text(
    "Check that it is switched on, that its cable is in, that remote control is enabled, and "
    "that the address is right.",
    "请检查仪器是否已开机、连接线是否插好、远程控制是否已启用，以及地址是否正确。",
)
_ADDRESS_FORM = Text(
    'Write it as "TCPIP::<host>::5025::SOCKET", "GPIB0::17::INSTR" or the like, or as "manual".',
    '请写成 "TCPIP::<主机>::5025::SOCKET"、"GPIB0::17::INSTR" 等形式，或写 "manual"。',
)
_CHECK_SCREEN = Text(
    "Look at its screen for a message, then try again.", "请查看仪器屏幕上的提示，然后重试。"
)


class Link:
    """The connection to the instrument at a VISA address. `name` is its standard's, for messages.

    Every failure is an `InstrumentError`. An exchange that does not finish, for whatever reason,
    drops the connection, and the next call makes a new one.

    library:   pyvisa's name for a VISA library: "@py" for its own, "@ivi" for a vendor's.
    timeout_s: how long a reply may take, unless the call says otherwise.
    """

    def __init__(
        self, address: str, *, name: str, library: str = "@py", timeout_s: float = 10.0
    ) -> None:
        self.address = address
        self.name = name
        self.library = library
        self.timeout_s = timeout_s
        self._identity: Identity | None = None
        self._resource: MessageBasedResource | None = None
        self._transcript: list[str] = []

    @property
    def identity(self) -> Identity:
        """What the instrument answered to `*IDN?`."""
        if self._identity is None:
            self.open()
        return cast(Identity, self._identity)

    def open(self) -> None:
        """Connect, unless connected, and make sure that it is still the same instrument."""
        if self._resource is not None:
            return
        again = self._identity is not None
        try:
            self._connect()
            self._identify()
            if again:
                # The error queue may explain an unanswered query. Reading it after *IDN? also
                # proves that no late reply is pending: the two replies cannot be confused.
                self.errors()
            else:
                self.write("*CLS")
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Drop the connection, and with it any reply that is still on its way."""
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(Exception):  # A dead connection may fail even to close.
                resource.close()

    def drain(self) -> list[str]:
        """The transcript since the last call: `>` sent, `<` received, `!` what went wrong."""
        lines, self._transcript = self._transcript, []
        return lines

    def write(self, command: str) -> None:
        """Send a command, without asking whether it was accepted."""
        with self._exchange(command, None):
            pass

    def send(self, command: str) -> None:
        """Send a command, and raise if the instrument reports an error."""
        self.write(command)
        self.check(command)

    def set(self, header: str, value: bool | float | str) -> None:
        """Send `header value`, then ask `header?`: instruments clamp values silently.

        Give a keyword in its short form, which is how instruments answer.
        """
        if isinstance(value, str):
            self.send(f"{header} {value}")
            reply = self.query(f"{header}?")
            taken = _normalise_reply(reply) == _normalise_reply(value)
        elif isinstance(value, bool):
            self.send(f"{header} {'ON' if value else 'OFF'}")
            reply = self.query(f"{header}?")
            taken = reply.lstrip("+").upper() in (("1", "ON") if value else ("0", "OFF"))
        else:
            self.send(f"{header} {value:.15g}")
            number = self.query_number(f"{header}?")
            reply, taken = f"{number:.15g}", math.isclose(number, value, rel_tol=1e-6)
        if not taken:
            raise self.error(
                Text(
                    f"{header} was set to {value} but reads back as {reply}.",
                    f"{header} 设为 {value}，回读却是 {reply}。",
                ),
                Text(
                    "Check that the instrument and its options allow this value.",
                    "请确认该仪器及其选件支持此设定值。",
                ),
            )

    def query(self, query: str, *, timeout_s: float | None = None) -> str:
        """Send a query and return the reply."""
        with self._exchange(query, timeout_s) as resource:
            reply = visa.read_line(resource).decode("utf-8", "replace").strip()
        self._note("<", reply)
        return reply

    def query_number(self, query: str, *, timeout_s: float | None = None) -> float:
        """A query for one finite number. SCPI's 9.91E37 and 9.9E37 are refused as missing."""
        reply = self.query(query, timeout_s=timeout_s)
        try:
            number = float(reply)
        except ValueError:
            raise self._garbled_reply_error(query, reply, Text("a number", "一个数值")) from None
        if not abs(number) < _MISSING:
            raise self.error(
                Text(
                    f"it has no value for {query} (it answered {reply}).",
                    f"{query} 没有有效数值（应答为 {reply}）。",
                ),
                Text(
                    "Check the connections and the range, then try again.",
                    "请检查接线和量程，然后重试。",
                ),
            )
        return number

    def query_block(self, query: str, *, timeout_s: float | None = None) -> bytes:
        """Query a definite-length block (IEEE 488.2, 8.7.9) and return its content."""
        expected = Text("a whole binary block", "一个完整的二进制数据块")
        with self._exchange(query, timeout_s) as resource:
            head = resource.read_bytes(2)
            if head[:1] == b"#" and head[1:] in b"123456789":
                head += resource.read_bytes(int(head[1:]))
            if not head[2:].isdigit() or int(head[2:]) > _LONGEST_BLOCK_BYTES:
                raise self._garbled_reply_error(query, head.decode("latin-1"), expected)
            block = resource.read_bytes(int(head[2:]))
            # The terminator must come next; otherwise a byte is missing or extra.
            if rest := visa.read_line(resource).strip(b"\r\n"):
                raise self._garbled_reply_error(query, "…" + rest.decode("latin-1"), expected)
        self._note("<", f"[block of {len(block)} bytes]")
        return block

    def errors(self) -> list[str]:
        """Empty the instrument's error queue and return the errors."""
        found: list[str] = []
        while len(found) < _LONGEST_ERROR_QUEUE:
            reply = self.query("SYST:ERR?")
            try:
                code = int(reply.partition(",")[0])
            except ValueError:
                raise self._garbled_reply_error(
                    "SYST:ERR?", reply, Text("an error code", "错误代码")
                ) from None
            if code == 0:
                break
            found.append(reply)
        return found

    def check(self, after: str) -> None:
        """Raise if the error queue holds anything. `after` is the command to name."""
        if errors := "; ".join(dict.fromkeys(self.errors())):
            after = _shorten(after, 80)
            raise self.error(
                Text(f"after {after} it reported {errors}.", f"执行 {after} 后报告错误 {errors}。"),
                _CHECK_SCREEN,
            )

    def error(self, cause: Text, cure: Text) -> InstrumentError:
        """Log a failure in the transcript, and return an error that names the instrument."""
        self._note("!", cause.en)
        return InstrumentError(
            f"Standard {self.name} at {self.address}: {cause.en} {cure.en}",
            f"标准器 {self.name}（{self.address}）：{cause.zh}{cure.zh}",
        )

    def _connect(self) -> None:
        import pyvisa

        try:
            manager = pyvisa.ResourceManager(self.library)
        except Exception as error:
            raise self.error(
                Text(
                    f"the VISA library {self.library} cannot be loaded ({_describe_cause(error)}).",
                    f"无法加载 VISA 库 {self.library}（{_describe_cause(error)}）。",
                ),
                Text('Install it, or use "@py".', '请安装该库，或改用 "@py"。'),
            ) from error
        try:
            resource = manager.open_resource(
                self.address, open_timeout=visa.milliseconds(self.timeout_s)
            )
            self._resource = cast("MessageBasedResource", resource)
            visa.prepare(self._resource, self.timeout_s)
        except Exception as error:  # pyvisa-py raises plain `Exception`s too.
            raise self._unreachable_error(error) from error

    def _identify(self) -> None:
        reply = self.query("*IDN?")
        fields = [field.strip() for field in reply.strip('"').split(",", 3)]
        if len(fields) < 4:
            expected = Text(
                "maker, model, serial number and firmware", "制造商、型号、序列号和固件版本"
            )
            raise self._garbled_reply_error("*IDN?", reply, expected)
        found, known = Identity(*fields), self._identity
        if known is not None and (found.model, found.serial) != (known.model, known.serial):
            now, before = _shorten(reply, 80), f"{known.model} {known.serial}"
            raise self.error(
                Text(
                    f"it now answers as {now}, but was {before}.",
                    f"现在应答的是 {now}，而原先是 {before}。",
                ),
                Text("Connect the same instrument again.", "请重新接回原来的仪器。"),
            )
        self._identity = found

    @contextmanager
    def _exchange(self, message: str, timeout_s: float | None) -> Iterator["MessageBasedResource"]:
        if not (message.isascii() and message.isprintable()):
            # A line break would start a second command, whose reply nobody reads.
            raise self.error(
                Text(
                    f"the command {message!r} is not one line of ASCII.",
                    f"命令 {message!r} 不是单行 ASCII 文本。",
                ),
                Text("Check the standard's driver options.", "请检查该标准器的 driver 选项。"),
            )
        self.open()
        resource = cast("MessageBasedResource", self._resource)
        timeout_s = self.timeout_s if timeout_s is None else timeout_s
        self._note(">", message)
        try:
            resource.timeout = visa.milliseconds(timeout_s)
            resource.write(message)
            yield resource
        except BaseException as error:
            self.close()
            if isinstance(error, InstrumentError) or not isinstance(error, Exception):
                raise
            raise self._broken_link_error(_shorten(message, 80), timeout_s, error) from error

    def _broken_link_error(
        self, message: str, timeout_s: float, error: Exception
    ) -> InstrumentError:
        if visa.timed_out(error):
            cause = Text(
                f"no complete reply to {message} within {timeout_s:.3g} s.",
                f"{timeout_s:.3g} s 内未收到 {message} 的完整应答。",
            )
        elif isinstance(error, ConnectionRefusedError):
            return self._unreachable_error(error)
        elif isinstance(error, ConnectionResetError):
            cause = Text(
                f"the connection broke at {message}: the instrument closed it.",
                f"执行 {message} 时连接被仪器断开。",
            )
        else:
            cause = Text(
                f"the connection broke at {message} ({_describe_cause(error)}).",
                f"执行 {message} 时连接中断（{_describe_cause(error)}）。",
            )
        return self.error(cause, _CHECK_CONNECTION)

    def _unreachable_error(self, error: Exception) -> InstrumentError:
        if not visa.is_address(self.address):  # Checked late: a vendor's VISA has aliases.
            return self.error(
                Text("this is not a VISA address.", "这不是 VISA 地址。"), _ADDRESS_FORM
            )
        reason = visa.explain_unreachable(error) or _describe_cause(error)
        cause = Text("cannot connect ({reason}).", "无法连接（{reason}）。")
        return self.error(cause.format(reason=reason), _CHECK_CONNECTION)

    def _garbled_reply_error(self, query: str, reply: str, expected: Text) -> InstrumentError:
        self.close()  # Queries and replies may be out of step.
        cause = Text(
            "it answered {query} with {reply!r}, where {expected} was expected.",
            "对 {query} 的应答为 {reply!r}，而应为{expected}。",
        )
        return self.error(
            cause.format(query=query, reply=_shorten(reply, 60), expected=expected), _CHECK_SCREEN
        )

    def _note(self, mark: str, line: str) -> None:
        line = line if line.isprintable() else ascii(line)
        self._transcript.append(f"{mark} {_shorten(line, _LONGEST_TRANSCRIPT_LINE)}")


def _normalise_reply(text: str) -> str:
    """Ignore quotes, case and plus signs: an instrument may read back `real,64` as `REAL,+64`."""
    return re.sub(r"""['"+ ]""", "", text).upper()


def _describe_cause(error: Exception) -> str:
    return _shorten(" ".join(str(error).split()) or type(error).__name__, 200)


def _shorten(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[:length]}… [{len(text)} characters]"
