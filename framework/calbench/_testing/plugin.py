"""The pytest plugin. Every pytest session of the environment loads it, so it imports little."""

from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from pytest import TerminalReporter  # noqa: PT013

    from calbench._declare.device_type import DeviceType
    from calbench._testing.example_lab import ExampleLab


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption(
        "--coverage-table",
        action="store_true",
        help="print how often ± U held the truth in calbench's conformance tests, as Markdown",
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "clause(*numbers): the clauses of the specification that the test covers"
    )
    config.addinivalue_line("markers", "long: left out unless asked for, as with `pytest -m long`")


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    """A plugin's author gets the long conformance tests only by asking for them."""
    if "long" not in config.getoption("markexpr"):
        config.hook.pytest_deselected(items=list(filter(_long_conformance, items)))
        items[:] = [item for item in items if not _long_conformance(item)]


def _long_conformance(item: pytest.Item) -> bool:
    home = item.function.__module__ if isinstance(item, pytest.Function) else None
    return home == "calbench._testing.conformance" and bool(item.get_closest_marker("long"))


def pytest_terminal_summary(terminalreporter: "TerminalReporter", config: pytest.Config) -> None:
    rows = [
        row
        for outcome in ("passed", "failed")
        for report in terminalreporter.getreports(outcome)
        for kind, row in getattr(report, "user_properties", ())
        if kind == "coverage" and isinstance(row, dict) and "plugin" in row
    ]
    for line in dict.fromkeys(f"{row['plugin']}: {each}" for row in rows for each in row["advice"]):
        terminalreporter.write_line(f"Advice for {line}")
    if config.getoption("coverage_table"):
        from calbench._testing.coverage_table import write_markdown

        terminalreporter.write_line("\n".join(["", *write_markdown(rows), ""]))


@pytest.fixture
def example_lab(tmp_path: Path) -> "Callable[[str | DeviceType], ExampleLab]":
    """Makes a device type's example lab, with its simulated bench: `example_lab("my_plugin")`."""
    from calbench._testing.example_lab import ExampleLab

    numbers = count(1)
    return lambda device_type: ExampleLab(device_type, tmp_path / f"lab-{next(numbers)}")


@pytest.fixture
def worked_example(request: pytest.FixtureRequest) -> Callable[..., None]:
    """Checks a computed U against the exact one, and lists both beside the printed one."""

    def compare(
        what: str,
        computed: float | None,
        *,
        exact: float,
        printed: str,
        unit: str,
        rel: float = 1e-4,
    ) -> None:
        computed = None if computed is None else float(computed)
        figures = {"computed": computed, "exact": exact, "printed": printed, "unit": unit}
        request.node.user_properties.append(("worked_example", {"what": what} | figures))
        assert computed == pytest.approx(exact, rel=rel)

    return compare
