"""`calbench validate`, on a plugin whose tests have every kind of outcome."""

import html
import re

import pytest

import needs
from calbench._scaffold.package import write_package
from installing import Site

TESTS = """
import pytest
from calbench.testing import Conformance

@pytest.mark.clause("7.2", "7.10")
@pytest.mark.parametrize("n", [1, 2])
def test_two_cases(n):
    assert n

@pytest.mark.clause("C.1")
def test_a_wrong_example(worked_example):
    worked_example("<b>U</b> at 1 V", 0.25, exact=0.3456, printed="0.35", unit="V")

@pytest.mark.clause("7.3")
def test_left_out():
    pytest.skip()

@pytest.mark.clause("6.1", "7.2", "7.4", "7.5")
def test_everything_at_once():
    pass

CASES = [pytest.param(n, marks=pytest.mark.clause(f"8.{n}")) for n in range(4)]

@pytest.mark.parametrize("n", CASES)
def test_one_clause_a_case(n):
    if n == 3:
        pytest.skip()

class TestConformance(Conformance):
    device_type = "meter"
    benches = (12, 12)

@pytest.mark.long
def test_only_when_asked():
    pass
"""


@pytest.fixture(scope="module")
def validated(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("validate"))
    write_package("meter", site.folder / "project", taken=())
    tests = site.folder / "project" / "calbench_meter" / "acceptance" / "test_meter.py"
    tests.write_text(TESTS, encoding="utf-8")
    site.install(site.folder / "project")
    # Each of these would stop or change a pytest that took notice of it.
    (site.folder / "pytest.ini").write_text("[pytest]\naddopts = --nonsense", encoding="utf-8")
    for name in ("conftest.py", "pytest.py"):
        (site.folder / name).write_text("raise SystemExit('the wrong file')", encoding="utf-8")
    printed = site.run(
        *("calbench", "validate", "meter", "--out", "报告 $HOME"),
        status=1,
        PYTEST_ADDOPTS="-k nothing",
        PYTHONOPTIMIZE="1",
    )
    [report] = (site.folder / "报告 $HOME").iterdir()
    return printed, report


def rows(report):
    found = re.findall(r"(?s)<tr>(.*?)</tr>", report.read_text(encoding="utf-8"))
    return [html.unescape(" ".join(re.sub(r"<.*?>", " ", row).split())) for row in found]


def test_a_failure_is_named_and_the_configuration_round_about_is_ignored(validated):
    printed, _ = validated
    assert re.findall(r"FAILED (\S+::\S+)", printed) == [
        "plugin-meter/test_meter.py::test_a_wrong_example"
    ]
    assert "2 skipped, 3 deselected" in printed
    assert "report.html" not in printed


def test_each_clause_has_its_tests_or_says_that_it_has_none(validated):
    listed = [row for row in rows(validated[1]) if re.match(r"[678]\.", row)]
    assert listed == [
        "6.1 环境条件 Environment 无测试 No test",
        "6.2 直流电压源 DC voltage source 无测试 No test",
        "7.1 外观及工作正常性检查 Inspection of appearance and function 无测试 No test",
        "7.2 直流电压 DC voltage 通过 Passed Two cases (×2)",
        "7.3 已跳过 Skipped Left out",
        "7.4 无测试 No test",
        "7.5 无测试 No test",
        "7.10 通过 Passed Two cases (×2)",
        "8.0 通过 Passed One clause a case",
        "8.1 通过 Passed One clause a case",
        "8.2 通过 Passed One clause a case",
        "8.3 已跳过 Skipped One clause a case",
    ]


def test_a_test_of_many_clauses_is_listed_as_general(validated):
    [listed] = [row for row in rows(validated[1]) if "Everything at once" in row]
    assert listed.startswith("通用 General")


def test_coverage_is_shown_with_its_worst_point(validated):
    [listed] = [row for row in rows(validated[1]) if "无 without" in row]
    assert re.search(r"without 12 [\d.]+ % \d+ V [\d.]+ % \([\d.]+–100\.0\) \d\.\d\d", listed)


def test_printed_and_computed_figures_stand_side_by_side_even_if_they_differ(validated):
    listed = rows(validated[1])
    assert "C.1 <b>U</b> at 1 V 0.35 0.3456 0.25 V 未通过 FAILED" in listed
    assert "JCGM 100, H.1 End gauge: uc 32 31.664 31.664 nm 通过 Passed" in listed


def test_the_report_opens_in_a_browser_with_the_versions_and_needs_no_other_file(validated):
    chromium = needs.needs_program("chromium", "chromium-browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(offline=True)
        requested = []
        page.on("request", lambda request: requested.append(request.url))
        page.goto(validated[1].as_uri())
        assert len([url for url in requested if not url.startswith("data:")]) == 1
        assert "Validation FAILED" in page.inner_text(".verdict")
        versions = page.inner_text("#environment")
        assert re.search(r"(?s)calbench\s+\d.*calbench-meter\s+0\.1\.0.*numpy \d", versions)
        assert "Obtained: 0.25" in page.inner_text("#results-table")
