"""For the callers that do not yet use the services."""

from typing import Any

from calbench._services import sessions
from calbench._services.lab import OpenLab


def begin(lab: Any, journal: Any, plugins: Any, *more: Any, **named: Any) -> Any:
    return sessions.start(OpenLab(lab, journal, plugins), *more, **named)


def resume(lab: Any, journal: Any, plugins: Any, *more: Any, **named: Any) -> Any:
    return sessions.resume(OpenLab(lab, journal, plugins), *more, **named)
