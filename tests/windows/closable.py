"""`calbench` on Windows, whose window is closed once a file named `close` appears."""

import ctypes
import os
import threading
import time
from pathlib import Path

from calbench._cli.main import main

CTRL_CLOSE_EVENT = 2


def close_window():
    """As Windows does: call the process's handlers on a thread of their own, then end it."""
    while not Path("close").exists():
        time.sleep(0.05)
    ctypes.WinDLL("kernelbase").CtrlRoutine(ctypes.c_void_p(CTRL_CLOSE_EVENT))
    os._exit(0)


threading.Thread(target=close_window, daemon=True).start()
main()
