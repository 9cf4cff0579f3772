"""The console's active sessions. Each has a thread, so that none depends on a tab."""

import logging
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import AbstractContextManager
from threading import Lock, Thread

from calbench._execute.prompts import Pause
from calbench._run.events import Resumed
from calbench._run.run import Run
from calbench._services.sessions import Session, execute
from calbench._text import CalbenchError, Text
from calbench._web.operator import ConsoleOperator

Opener = Callable[[], AbstractContextManager[Session]]
_PAUSING_S = 60.0


def fault(error: Exception) -> Text:
    """What to tell the operator of any failure."""
    if isinstance(error, CalbenchError):
        return error.text
    return Text(
        "calbench or a plugin has a fault: {error!r}. Stored readings are safe. "
        "The console's own window has details to report.",
        "calbench 或插件内部出错：{error!r}。已保存的读数不受影响。"
        "控制台的命令窗口中有可供反馈的详情。",
    ).format(error=error)


class Sessions:
    """`active` has each run's operator; a run's `failure` is what ended its last session."""

    def __init__(self) -> None:
        self.active: dict[str, ConsoleOperator] = {}
        self._failures: dict[str, tuple[int, Text]] = {}
        self._opening = Lock()

    def open(self, opener: Opener, id: str = "") -> ConsoleOperator:
        """Begin a session, or raise what refuses it. If run `id` is active, give its operator."""
        with self._opening:
            if operator := self.active.get(id):
                return operator
            opened: Future[ConsoleOperator] = Future()
            Thread(target=self._work, args=(opener, opened), name="session", daemon=True).start()
            return opened.result()

    def failure(self, run: Run) -> Text | None:
        """None once the run has been resumed, here or in a terminal."""
        resumptions, text = self._failures.get(run.id, (0, None))
        return text if resumptions == len(run.all(Resumed)) else None

    def close(self) -> None:
        """Pause every run, and wait for its instruments to be released."""
        with self._opening:
            operators = list(self.active.values())
        for operator in operators:
            operator.give("", Pause())
        for operator in operators:
            operator.settle(_PAUSING_S)

    def _work(self, opener: Opener, opened: Future[ConsoleOperator]) -> None:
        operator = None
        try:
            with opener() as session:
                operator = self.active[session.run.id] = ConsoleOperator(session)
                opened.set_result(operator)
                execute(session, operator)
        except Exception as error:
            if not operator:
                opened.set_exception(error)
                return
            self._failures[operator.id] = len(session.run.all(Resumed)), fault(error)
            if not isinstance(error, CalbenchError):
                logging.getLogger("calbench").exception("Run %s stopped", operator.id)
        finally:
            if operator:
                del self.active[operator.id]
                operator.end()
