"""Forms that were sent after a login had expired, kept until that browser has logged in again."""

from dataclasses import dataclass
from threading import Lock

from fastapi import Request
from starlette.datastructures import FormData

_MOST_FORMS, _MOST_CHARACTERS = 20, 2_000_000
_PASSWORDS = ("password", "again", "present")


@dataclass(frozen=True)
class HeldForm:
    address: str
    fields: list[tuple[str, str]]


class HeldForms:
    """Each browser's last one, by its CSRF token. They are in memory only."""

    def __init__(self) -> None:
        self._forms: dict[str, HeldForm] = {}
        self._lock = Lock()

    def keep(self, request: Request, form: FormData) -> None:
        """Keep what a person sent, without passwords and files. Scripts keep their own drafts."""
        path, typed = request.url.path, form.multi_items()
        by_hand = request.headers.get("sec-fetch-mode", "navigate") == "navigate"
        fields = [(k, v) for k, v in typed if isinstance(v, str) and k not in _PASSWORDS]
        fits = sum(len(name) + len(value) for name, value in fields) <= _MOST_CHARACTERS
        is_ours = form.get("csrf") == request.state.csrf and not path.startswith("//")
        if not (by_hand and fits and is_ours) or path == "/logout":
            return
        with self._lock:
            self._forms[request.state.csrf] = HeldForm(
                f"{path}?{request.url.query}".rstrip("?"), fields
            )
            if len(self._forms) > _MOST_FORMS:
                del self._forms[next(iter(self._forms))]

    def has(self, request: Request) -> bool:
        return request.state.csrf in self._forms

    def take(self, request: Request) -> HeldForm | None:
        with self._lock:
            return self._forms.pop(request.state.csrf, None)
