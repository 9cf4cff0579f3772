import pytest
from hypothesis import HealthCheck, settings

from calbench._services import passwords

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch):
    """The developer's language, lab and database stay out of the tests."""
    monkeypatch.setenv("CALBENCH_LANG", "en")
    monkeypatch.delenv("CALBENCH_LAB", raising=False)
    monkeypatch.delenv("CALBENCH_DATABASE", raising=False)


@pytest.fixture(autouse=True)
def _cheap_passwords(monkeypatch):
    """A real hash takes half a second."""
    monkeypatch.setattr(passwords, "_COST", (2**4, 8, 1))
