"""A pytest plugin that makes pytest-html's page an assessor's report."""

import platform
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import jinja2
import pytest
from pytest_html.basereport import BaseReport

from calbench._declare.device_type import DeviceType
from calbench._plugins.registry import installed
from calbench._testing.coverage_statistics import REQUIRED, WIDEST
from calbench._testing.coverage_table import format_figures
from calbench._testing.example_lab import ExampleLab
from calbench._text import CalbenchError, Text
from calbench._validation.suite import CORE, PLUGIN

# A test that names more clauses than this is a test of none of them.
MOST_CLAUSES = 3

# As they are written outside the name of a test.
_SYMBOLS = {symbol.lower(): symbol for symbol in ("U", "dB", "Hz", "kHz", "MHz", "GHz")}


@dataclass
class Case:
    """A test function with one set of parameters, and the clauses that it names."""

    named: set[str]
    outcome: str = "not run"

    @property
    def clauses(self) -> set[str]:
        """The clauses that it is evidence for."""
        return self.named if len(self.named) <= MOST_CLAUSES else set()

    def supports(self, clause: str | None) -> bool:
        return clause in self.clauses if clause else not self.clauses


@dataclass
class Test:
    """One test function, with its cases by their ids."""

    words: str
    cases: dict[str, Case] = field(default_factory=dict)

    @property
    def outcome(self) -> str:
        worst_first = ("failed", "not run", "skipped", "passed")
        return min((case.outcome for case in self.cases.values()), key=worst_first.index)


@dataclass
class Section:
    """The evidence for one device type, or with none for calbench itself."""

    device_type: DeviceType | None
    tests: dict[str, Test] = field(default_factory=dict)
    examples: list[dict[str, Any]] = field(default_factory=list)
    coverage: dict[tuple[str, bool | None], dict[str, Any]] = field(default_factory=dict)

    def clauses(self) -> Iterator[tuple[str, Text | None, list[Test]]]:
        """Each clause that a test or the plugin cites, unless only its subclauses are tested."""
        subjects = _list_cited_clauses(self.device_type) if self.device_type else {}
        cases = [case for test in self.tests.values() for case in test.cases.values()]
        named = {clause for case in cases for clause in case.named}
        tested = {clause for case in cases for clause in case.clauses}
        for clause in sorted(subjects.keys() | named, key=_clause_sort_key):
            if clause in tested or not any(other.startswith(f"{clause}.") for other in tested):
                yield clause, subjects.get(clause), list(self.select(clause))

    def select(self, clause: str | None) -> Iterator[Test]:
        """The tests of a clause, with only their cases of it; or with None, those of no clause."""
        for test in self.tests.values():
            cases = {id: c for id, c in test.cases.items() if c.supports(clause)}
            if cases:
                yield Test(test.words, cases)


class Report:
    def __init__(self, root: Path) -> None:
        known = installed().device_types
        self._sections = {CORE: Section(None)} | {
            f"{PLUGIN}{id}": Section(known[id]) for id in known if (root / f"{PLUGIN}{id}").is_dir()
        }

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        for item in session.items:
            named = {str(clause) for mark in item.iter_markers("clause") for clause in mark.args}
            self._test(item.nodeid).cases[item.nodeid] = Case(named)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        case = self._test(report.nodeid).cases[report.nodeid]
        if report.when == "call" or not report.passed:
            case.outcome = report.outcome
        section = self._sections[report.nodeid.partition("/")[0]]
        for kind, found in report.user_properties if report.when == "call" else ():
            if kind == "worked_example" and isinstance(found, dict):
                clauses = sorted(case.named, key=_clause_sort_key)
                section.examples.append(found | {"clauses": clauses, "outcome": report.outcome})
            elif kind == "coverage" and isinstance(found, dict):
                # The long test's figures, if it is run, replace the quick one's.
                row = found | {"printed": format_figures(found)}
                section.coverage[found["measurand"], found["values"]] = row

    def pytest_html_report_title(self, report: Any) -> None:
        report.title = "calbench 软件确认报告 Software validation report"

    def pytest_html_results_summary(self, prefix: list[str], session: pytest.Session) -> None:
        # From here on, pytest-html would print only the page's temporary path.
        for plugin in session.config.pluginmanager.get_plugins():
            if isinstance(plugin, BaseReport):
                session.config.pluginmanager.unregister(plugin)
        for section in self._sections.values():
            section.examples.sort(
                key=lambda example: [_clause_sort_key(c) for c in example["clauses"]]
            )
        page = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(
            Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
        )
        prefix.append(
            page.render(
                passed=session.exitstatus == 0,
                sections=list(self._sections.values()),
                required=REQUIRED,
                widest=WIDEST,
                most_clauses=MOST_CLAUSES,
            )
        )

    def _test(self, nodeid: str) -> Test:
        function = nodeid.partition("[")[0]
        name = re.sub(r"(?<=\d)_(?=\d)", ".", function.rpartition("::")[2].removeprefix("test_"))
        words = " ".join(_SYMBOLS.get(word, word) for word in name.split("_"))
        tests = self._sections[nodeid.partition("/")[0]].tests
        return tests.setdefault(function, Test(words[:1].upper() + words[1:]))


@pytest.hookimpl(trylast=True)
def pytest_configure(config: pytest.Config) -> None:
    from pytest_metadata.plugin import metadata_key  # type: ignore[import-untyped]

    config.pluginmanager.register(Report(config.rootpath))
    # In place of pytest's own list, which takes in variables of the environment.
    config.stash[metadata_key] = {
        "时间 Time": datetime.now().astimezone().isoformat(" ", "seconds"),
        "系统 System": platform.platform(),
        "Python": platform.python_version(),
        **{k: v for k, v in installed().software.items() if k not in ("python", "numpy")},
        "依赖库 Libraries": ", ".join(_list_libraries()),
    }


def _list_libraries() -> Iterator[str]:
    for requirement in requires("calbench") or ():
        if "extra ==" not in requirement:
            with suppress(PackageNotFoundError):
                name = re.split(r"[^\w.-]", requirement)[0]
                yield f"{name} {version(name)}"


def _list_cited_clauses(kind: DeviceType) -> dict[str, Text | None]:
    """The clauses that a device type cites, and what they are about where it says so."""
    cited: list[tuple[str, Text | None]] = []
    if kind.example:
        # A job that cannot be planned fails its own tests; the report is still written.
        with TemporaryDirectory() as folder, suppress(CalbenchError):
            plan = ExampleLab(kind, Path(folder))._plan({"items": [i.id for i in kind.items]})
            cited += [(step.setup.clause, None) for step in plan.walk]
    cited += [(confirmation.clause, None) for confirmation in kind.confirmations]
    cited += [(role.clause, role.name) for role in reversed(kind.roles)]
    cited += [(item.clause, item.name) for item in kind.items]
    if kind.environment:
        cited.append((kind.environment.clause, Text("Environment", "环境条件")))
    return {
        clause.strip(): subject
        for clauses, subject in cited
        for clause in re.split(r"[,，、]", clauses)
        if clause.strip()
    }


def _clause_sort_key(clause: str) -> list[tuple[bool, int, str]]:
    """7.2 before 7.10, and both before C.1."""
    parts = re.findall(r"\d+|[^\d. ]+", clause)
    return [(False, int(part), "") if part.isdecimal() else (True, 0, part) for part in parts]
