"""Windows CPython under Wine. `python tests/wine.py` sets it up, which takes a few minutes.

It needs micromamba, and Debian's packages wine, wine64 and binutils-mingw-w64-x86-64.
It all goes into `~/.cache/calbench/windows`, or the folder that CALBENCH_WINDOWS names.
"""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

CHECKOUT = Path(__file__).parents[1]
HOME = Path(os.environ.get("CALBENCH_WINDOWS") or Path.home() / ".cache/calbench/windows")
PYTHON, READY = HOME / "python" / "python.exe", HOME / "ready"
_VERSION = "3.11"
_LINKER = "x86_64-w64-mingw32-ld"


def on_drive_z(path):
    """A path as Windows programs see it."""
    return "Z:" + str(path).replace("/", "\\")


def environment():
    """For `wine`: a Western Windows, with none of the developer's Python settings."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    return kept | {
        "LC_ALL": "C.UTF-8",
        "WINEPREFIX": str(HOME / "wine"),
        "WINEDEBUG": "-all",
        "WINEPATH": on_drive_z(PYTHON.parent / "Library" / "bin"),
        # numpy needs Microsoft's C runtime, which this Python has. A crash opens no debugger.
        "WINEDLLOVERRIDES": "ucrtbase=native,builtin;winedbg.exe=",
    }


def _install_python():
    shutil.rmtree(PYTHON.parent, ignore_errors=True)
    where = ["--root-prefix", HOME / "downloads", "--prefix", PYTHON.parent]
    what = ["--platform", "win-64", "--channel", "conda-forge", f"python={_VERSION}"]
    as_windows = os.environ | {"CONDA_OVERRIDE_WIN": "10"}
    subprocess.run(["micromamba", "create", "--yes", *where, *what], env=as_windows, check=True)


def _install_libraries():
    """calbench's dependencies. The tests bring calbench itself, as the checkout has it then."""
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    windows_only = ["colorama", "tzdata"]  # pip picks dependencies for the system that it runs on
    command = [sys.executable, "-m", "pip", "install", "--no-compile", "--only-binary", ":all:"]
    command += ["--platform", "win_amd64", "--python-version", _VERSION, "--upgrade"]
    command += ["--target", PYTHON.parent / "Lib" / "site-packages"]
    command += ["--constraint", CHECKOUT / "constraints.txt"]
    subprocess.run([*command, *project["dependencies"], *windows_only], check=True)


def _prepare_wine():
    subprocess.run(["wine", "winecfg", "/v", "win10"], env=environment(), check=True)
    # Libraries written in Rust import ProcessPrng, which Wine 8 lacks. This DLL has no code: it
    # forwards the call to the older function with the same arguments.
    library = HOME / "wine/drive_c/windows/system32/bcryptprimitives.dll"
    if not library.exists():
        exports = HOME / "bcryptprimitives.def"
        exports.write_text("EXPORTS\nProcessPrng = advapi32.SystemFunction036\n", encoding="ascii")
        subprocess.run([_LINKER, "--shared", "--entry=0", "-o", library, exports], check=True)


def set_up():
    if absent := [name for name in ("wine", "micromamba", _LINKER) if not shutil.which(name)]:
        sys.exit(f"Not installed: {', '.join(absent)}.\n\n{__doc__}")
    HOME.mkdir(parents=True, exist_ok=True)
    READY.unlink(missing_ok=True)
    _install_python()
    _install_libraries()
    _prepare_wine()
    READY.touch()
    print("Ready: pytest -m long tests/windows")


if __name__ == "__main__":
    set_up()
