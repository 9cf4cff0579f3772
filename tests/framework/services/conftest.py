import pytest

from offices import Office
from postgresql import database, postgresql  # noqa: F401
from workbooks import replace_workbooks


@pytest.fixture(autouse=True)
def _own_people(monkeypatch):
    """Nobody is signed in from outside the test."""
    for name in ("USER", "PASSWORD", "NEW_PASSWORD", "DATABASE_PASSWORD"):
        monkeypatch.delenv(f"CALBENCH_{name}", raising=False)


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)


@pytest.fixture
def either(tmp_path, database):  # noqa: F811
    """The office, on each kind of database."""
    return Office(tmp_path)


@pytest.fixture
def unprinted(monkeypatch):
    """For tests that do not read the workbooks, which take most of an issue's time."""
    replace_workbooks(monkeypatch)
