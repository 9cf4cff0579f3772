"""In the validation report of a built-in plugin, every clause has a test of its own."""

import json

import pytest

from calbench._plugins.registry import installed
from calbench._validation import report
from installing import Site

PLUGINS = ["amn", "aan", "cable_analyzer"]
LISTER = """
import json
from pathlib import Path

def pytest_collection_finish(session):
    named = {
        str(item.path) + item.nodeid: [c for m in item.iter_markers("clause") for c in m.args]
        for item in session.items
    }
    Path("named.json").write_text(json.dumps(named))
"""


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    """The clauses that each case of the quick acceptance tests names."""
    site = Site(tmp_path_factory.mktemp("clauses"))
    site.packages.mkdir()
    (site.packages / "lister.py").write_text(LISTER, encoding="utf-8")
    folders = [installed().device_type(id).acceptance for id in PLUGINS]
    site.run("pytest", "-plister", "--collect-only", "-m", "not long", *folders)
    return json.loads((site.folder / "named.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("plugin", PLUGINS)
def test_every_clause_has_a_test(named, plugin):
    kind = installed().device_type(plugin)
    own = {id: clauses for id, clauses in named.items() if id.startswith(str(kind.acceptance))}
    tests = {id: report.Test(id, {id: report.Case(set(clauses))}) for id, clauses in own.items()}
    listed = report.Section(kind, tests).clauses()
    assert [clause for clause, _, its_tests in listed if not its_tests] == []
