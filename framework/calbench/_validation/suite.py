"""Running the installed plugins' acceptance tests, apart from any other pytest configuration."""

import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from calbench._declare.device_type import DeviceType
from calbench._text import CalbenchError

CORE = "calbench-core"
PLUGIN = "plugin-"

_CONFIGURATION = """\
[pytest]
addopts = --import-mode=importlib --self-contained-html --html=report.html --tb=short -q
render_collapsed = passed
initial_sort = result
"""
_PYTEST_PLUGINS = [
    "calbench._testing.plugin",
    "calbench._validation.report",
    "pytest_html.fixtures",
    "pytest_html.plugin",
    "pytest_metadata.plugin",
    "no:cacheprovider",
]
_CONFORMANCE = """\
from calbench.testing import Conformance


class TestConformance(Conformance):
    device_type = {id!r}
"""


def run_suite(device_types: Sequence[DeviceType], *, long: bool) -> tuple[bool, bytes]:
    """Whether every test passed, and the report. pytest prints its progress meanwhile."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
        # pytest reads conftest.py in every folder above a test, and calbench may be installed
        # anywhere. Copy the tests to a temporary folder to isolate them.
        root = Path(temporary).resolve() / "suite"
        _copy(Path(__file__).parent / "acceptance", root / CORE)
        for kind in device_types:
            folder = root / f"{PLUGIN}{kind.id}"
            if kind.acceptance is None:
                folder.mkdir()
                test = _CONFORMANCE.format(id=kind.id)
                (folder / "test_conformance.py").write_text(test, encoding="utf-8")
            elif any(kind.acceptance.rglob("test_*.py")):
                _copy(kind.acceptance, folder)
            else:
                raise CalbenchError(
                    f"The plugin {kind.id} has no test_*.py in {kind.acceptance}. Install it "
                    "again, or tell its author.",
                    f"插件 {kind.id} 的 {kind.acceptance} 中没有 test_*.py。"
                    "请重新安装该插件，或联系插件作者。",
                )
        (root / "pytest.ini").write_text(_CONFIGURATION, encoding="utf-8")
        command = [sys.executable, "-P", "-m", "pytest", f"--basetemp={root.parent / 'labs'}"]
        command += [f"-p{name}" for name in _PYTEST_PLUGINS]
        command += ["-m", "long or not long" if long else "not long"]
        status = subprocess.run(command, cwd=root, env=_make_environment(), check=False).returncode
        if not (root / "report.html").is_file():
            raise CalbenchError(
                f"pytest ended with status {status} and wrote no report; its message is above.",
                f"pytest 以状态 {status} 结束，未生成报告；原因见上文。",
            )
        return status == 0, (root / "report.html").read_bytes()


def _copy(source: Path, target: Path) -> None:
    # Contents only: an installation's files may be read-only.
    for path in source.rglob("*"):
        if path.is_file() and "__pycache__" not in path.parts:
            (target / path.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target / path.relative_to(source))


def _make_environment() -> dict[str, str]:
    """Leave out variables that change the tests, disable assertions or point to the lab."""
    unwanted = ("PYTEST_", "CALBENCH_", "PYTHONOPTIMIZE", "PYTHONWARNINGS")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(unwanted)}
    if paths := kept.get("PYTHONPATH"):
        kept["PYTHONPATH"] = os.pathsep.join(
            str(Path(p).resolve()) for p in paths.split(os.pathsep)
        )
    return kept | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
