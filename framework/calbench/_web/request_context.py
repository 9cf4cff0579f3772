"""What every page starts from: the console, and one request that has passed the guard."""

from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field
from functools import cached_property
from threading import Lock
from typing import Annotated, Any

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse, RedirectResponse
from starlette.datastructures import FormData

from calbench._lab.limits import check_text
from calbench._run.run import Run
from calbench._services.accounts import Account, authorise
from calbench._services.lab import OpenLab
from calbench._services.runs import load_run
from calbench._text import CalbenchError, Language, NotFoundError, Text
from calbench._web import guard
from calbench._web.logins import Logins
from calbench._web.rendering import render
from calbench._web.sessions import Sessions

_MOST_FIELDS = 50_000
# Checked before they reach a run, which would otherwise have to stop at them.
_RECORDED = {"reason": Text("The reason", "原因"), "operator": Text("The name", "姓名")}


@dataclass
class Console:
    """One lab, served on `host`. `language` holds until a browser chooses its own."""

    lab: OpenLab
    host: str
    language: Language
    logins: Logins
    sessions: Sessions = field(default_factory=Sessions)
    _done: dict[str, str] = field(default_factory=dict)
    _doing: dict[str, Lock] = field(default_factory=dict)

    @property
    def needs_login(self) -> bool:
        return not guard.is_loopback(self.host)

    @cached_property
    def storage_warning(self) -> Text | None:
        return self.lab.storage_warning

    def once(self, form: str, action: Callable[[], str]) -> str:
        """Act on a form once, however often it is sent; gives where the action led."""
        with self._doing.setdefault(form, Lock()):
            if form not in self._done:
                self._done[form] = action()
            return self._done[form]


@dataclass
class RequestContext:
    console: Console
    request: Request
    form: FormData

    @cached_property
    def lab(self) -> OpenLab:
        """Read afresh, as its files are edited while the console runs."""
        return self.console.lab.reread()

    @property
    def account(self) -> Account | None:
        account: Account | None = self.request.state.account
        return account

    def __getitem__(self, name: str) -> str:
        """A field of the posted form, as it was typed."""
        value = self.form.get(name)
        typed = value if isinstance(value, str) else ""
        if name in _RECORDED:
            check_text(_RECORDED[name], typed)
        return typed

    def operator(self, typed: str = "") -> str:
        """Who works at the bench: whoever is logged in, who must have that role."""
        return authorise(self.console.lab, self.account, "operator").name if self.account else typed

    def run(self, id: str) -> Run:
        try:
            return load_run(self.console.lab, id)
        except CalbenchError as error:
            status = 404 if isinstance(error, NotFoundError) else 409
            raise guard.RefusedError(status, error.text) from error

    def once(self, action: Callable[[], str]) -> RedirectResponse:
        form = f"{self.request.url.path} {self['once']}"
        return see(self.console.once(form, action) if self["once"] else action())

    def page(self, template: str, status: int = 200, /, **context: Any) -> HTMLResponse:
        return render(self.request, template, status, **context)


def see(path: str) -> RedirectResponse:
    """Every action ends in a redirect, so that a reload cannot repeat it."""
    return RedirectResponse(path, 303)


async def _read_request(request: Request) -> AsyncIterator[RequestContext]:
    if request.method != "POST":
        yield RequestContext(request.app.state.console, request, FormData())
        return
    async with request.form(max_files=1, max_fields=_MOST_FIELDS) as form:
        guard.check_csrf(request.state.csrf, form.get("csrf"))
        yield RequestContext(request.app.state.console, request, form)


Requested = Annotated[RequestContext, Depends(_read_request)]
