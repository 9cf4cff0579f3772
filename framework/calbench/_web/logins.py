"""Who is logged in. It is kept in memory only, so a restart logs everybody out."""

import secrets
import time
from threading import Lock

from calbench._services.accounts import Account, authenticate, list_accounts, normalise_login
from calbench._services.lab import OpenLab
from calbench._text import NotPermittedError

LASTS_S = 12 * 3600
TRIES, LOCKED_S = 5, 60


class Logins:
    def __init__(self, lab: OpenLab) -> None:
        self.clock = time.monotonic
        self._lab = lab
        self._sessions: dict[str, tuple[str, float]] = {}
        self._failures: list[tuple[str, float]] = []
        self._hashing = Lock()  # a hash takes 128 MB

    def verify(self, login: str, password: str) -> Account:
        """The account with this password, unless it has been guessed at too often just now."""
        with self._hashing:
            now = self.clock()
            self._failures = [(who, at) for who, at in self._failures if now - at < LOCKED_S]
            if sum(who == normalise_login(login) for who, _ in self._failures) >= TRIES:
                raise NotPermittedError(
                    "Too many wrong passwords. Wait a minute, and try again.",
                    "密码错误次数过多。请等待一分钟后再试。",
                    code="login_failed",
                )
            try:
                return authenticate(self._lab, login, password)
            except NotPermittedError:
                self._failures.append((normalise_login(login), now))
                raise

    def open(self, account: Account) -> str:
        session = secrets.token_hex(32)
        self._sessions[session] = account.login, self.clock() + LASTS_S
        return session

    def close(self, session: str) -> None:
        self._sessions.pop(session, None)

    def account(self, session: str) -> Account | None:
        """As it is now: an account that is deactivated is out at once."""
        login, until = self._sessions.get(session, ("", 0.0))
        if not login or self.clock() > until:
            return None
        return next((a for a in list_accounts(self._lab) if a.login == login and a.active), None)
