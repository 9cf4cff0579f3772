"""Stop a command cleanly, as Ctrl-C does, when its window closes or it is terminated."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager


def interrupt() -> None:
    raise KeyboardInterrupt


@contextmanager
def stopping_with(stop: Callable[[], None]) -> Iterator[None]:
    """Within the block, call `stop` in the main thread when the system asks the process to end."""
    asked = False

    def handle(*_: object) -> None:
        nonlocal asked
        # A closing terminal signals twice, and the second must not cut the clearing up short.
        if not asked:
            asked = True
            stop()

    with ExitStack() as stack:
        for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
            number = getattr(signal, name, None)
            if number and signal.getsignal(number) != signal.SIG_IGN:  # as `nohup` leaves it
                stack.callback(signal.signal, number, signal.signal(number, handle))
        if sys.platform == "win32":
            stack.enter_context(_delaying_close())
        yield


if sys.platform == "win32":
    import ctypes
    from _thread import interrupt_main
    from ctypes import wintypes
    from threading import Event

    _CTRL_CLOSE_EVENT = 2  # below it are Ctrl-C and Ctrl-Break; above it, log-off and shutdown
    _STD_INPUT_HANDLE = -10

    @contextmanager
    def _delaying_close() -> Iterator[None]:
        """Turn the window's closing into SIGBREAK, and keep the process until the block ends.

        Windows ends the process when its handler returns, and after five seconds in any case.
        Python's own handler returns at once, before any Python code has run.
        """
        kernel32, ended = ctypes.WinDLL("kernel32"), Event()
        kernel32.GetStdHandle.restype = wintypes.HANDLE
        keyboard = wintypes.HANDLE(kernel32.GetStdHandle(_STD_INPUT_HANDLE))

        def handle(event: int) -> bool:
            if event < _CTRL_CLOSE_EVENT:
                return False
            interrupt_main(signal.SIGBREAK)
            while not ended.wait(0.05):
                kernel32.CancelIoEx(keyboard, None)  # no signal wakes a prompt
            return True

        handler = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)(handle)
        kernel32.SetConsoleCtrlHandler(handler, True)
        try:
            yield
        finally:
            ended.set()
            kernel32.SetConsoleCtrlHandler(handler, False)
