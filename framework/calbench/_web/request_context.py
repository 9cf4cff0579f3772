"""What every page starts from: the console, and one request that has passed the guard."""

import mimetypes
import re
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PureWindowsPath
from threading import Lock
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import Depends, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException as FormError

from calbench._lab.limits import check_text
from calbench._run.run import Run
from calbench._services.accounts import Account, authorise, has_accounts
from calbench._services.batches import Outcome
from calbench._services.lab import OpenLab
from calbench._services.runs import load_run
from calbench._text import CalbenchError, Language, NotFoundError, Text
from calbench._web import guard
from calbench._web.dropped import Drop, Drops
from calbench._web.held_forms import HeldForms
from calbench._web.logins import IDLE_AT_BENCH_S, LASTS_S, Logins
from calbench._web.rendering import render
from calbench._web.sessions import Sessions

_MOST_FIELDS, _MOST_FILES = 50_000, 1000
# Checked before they reach a run, which would otherwise have to stop at them.
_RECORDED = {
    "reason": Text("The reason", "原因"),
    "deviation": Text("The reason", "原因"),
    "operator": Text("The name", "姓名"),
}
# The system may not know this type, and `mimetypes` has no entry of its own for it.
mimetypes.add_type("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", ".xlsx")


class LoginNeededError(Exception):
    """The page is for a person who is logged in, and nobody is."""


@dataclass
class Console:
    """One lab, served on `host`. `language` holds until a browser chooses its own."""

    lab: OpenLab
    host: str
    language: Language
    logins: Logins = field(init=False)
    sessions: Sessions = field(default_factory=Sessions)
    drops: Drops = field(default_factory=Drops)
    held_forms: HeldForms = field(default_factory=HeldForms)
    outcomes: dict[str, list[Outcome]] = field(default_factory=dict)  # of each batch, for its page
    _done: dict[str, str] = field(default_factory=dict)
    _doing: dict[str, Lock] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.logins = Logins(self.lab, LASTS_S if self.needs_login else IDLE_AT_BENCH_S)

    @property
    def needs_login(self) -> bool:
        return not guard.is_loopback(self.host)

    @property
    def storage_warning(self) -> Text | None:
        try:
            return self.lab.storage_warning
        except CalbenchError:
            return None  # the database has failed, and the page itself says so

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
    def person(self) -> Account | None:
        """Whoever is logged in."""
        person: Account | None = self.request.state.person
        return person

    @property
    def account(self) -> Account | None:
        """Whose name bench work bears. On loopback it is typed: a login there only administers."""
        return self.person if self.console.needs_login else None

    def require(self, *roles: str) -> Account:
        """Whoever is logged in, who must have one of these roles. Nobody is sent to log in."""
        if not self.person:
            self.console.held_forms.keep(self.request, self.form)
            raise LoginNeededError
        self.console.logins.prolong(self.request.cookies.get(name_cookie(self.request), ""))
        try:
            return authorise(self.console.lab, self.person, *roles)
        except CalbenchError as error:
            raise guard.RefusedError(403, error.text) from error

    def admit(self, *roles: str) -> Account | None:
        """As `require`, but a lab that has no accounts yet is open to whoever is at its machine."""
        return self.require(*roles) if has_accounts(self.console.lab) else None

    def __getitem__(self, name: str) -> str:
        """A field of the posted form, as it was typed."""
        value = self.form.get(name)
        typed = value if isinstance(value, str) else ""
        if name in _RECORDED:
            check_text(_RECORDED[name], typed)
        return typed

    @property
    def shown_revision(self) -> int:
        """The revision of the lab's data that the form showed."""
        if not re.fullmatch(r"[0-9]{1,15}", self["shown"]):
            raise HTTPException(400)
        return int(self["shown"])

    def ticked(self, name: str) -> list[str]:
        return [value for value in self.form.getlist(name) if isinstance(value, str)]

    def uploads(self, name: str) -> list[tuple[str, bytes]]:
        """The name, without any folder, and the content of each file in a field."""
        return [
            (PureWindowsPath(each.filename).name, each.file.read())
            for each in self.form.getlist(name)
            if isinstance(each, UploadFile) and each.filename
        ]

    @cached_property
    def drop(self) -> Drop | None:
        """The readings files that came with this form, or with it before it was corrected."""
        files = self.uploads("readings")
        return self.console.drops.add(files) if files else self.console.drops.find(self["drop"])

    def log_in(self, login: str, password: str, response: Response) -> Response:
        """The response, with the cookie of a new session."""
        secret = self.console.logins.open(login, password)
        keep_cookie(self.request, response, name_cookie(self.request), secret)
        return response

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


def name_cookie(request: Request) -> str:
    """The session's cookie. Browsers share cookies among ports, and two consoles must not."""
    return f"calbench_session_{request.scope['server'][1]}"


def keep_cookie(
    request: Request, response: Response, name: str, value: str, lasts_s: int | None = None
) -> None:
    """Scripts cannot read it. If it was set over TLS, it never travels without."""
    response.set_cookie(name, value, lasts_s, httponly=True, secure=request.url.scheme == "https")


def attach(name: str, content: bytes) -> Response:
    """A file to save. A browser that cannot take its name in UTF-8 gets one in ASCII."""
    plain, full = re.sub(r"[^A-Za-z0-9.+-]+", "_", name), quote(name.replace("/", "_"))
    headers = {"Content-Disposition": f"attachment; filename=\"{plain}\"; filename*=UTF-8''{full}"}
    media_type = mimetypes.guess_type(name)[0] or "application/octet-stream"
    return Response(content, headers=headers, media_type=media_type)


def see(path: str) -> RedirectResponse:
    """Every action ends in a redirect, so that a reload cannot repeat it."""
    return RedirectResponse(path, 303)


async def hold_form(request: Request) -> None:
    """Keep a form that a browser sent with a login that has since expired."""
    if request.method == "POST" and name_cookie(request) in request.cookies:
        with suppress(FormError):
            async with request.form(max_files=_MOST_FILES, max_fields=_MOST_FIELDS) as form:
                request.app.state.console.held_forms.keep(request, form)


async def _read_request(request: Request) -> AsyncIterator[RequestContext]:
    if request.method != "POST":
        yield RequestContext(request.app.state.console, request, FormData())
        return
    async with request.form(max_files=_MOST_FILES, max_fields=_MOST_FIELDS) as form:
        guard.check_csrf(request.state.csrf, form.get("csrf"))
        yield RequestContext(request.app.state.console, request, form)


Requested = Annotated[RequestContext, Depends(_read_request)]
