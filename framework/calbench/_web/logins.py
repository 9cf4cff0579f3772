"""Who is logged in. It is kept in memory only, so a restart logs everybody out."""

import secrets
import time
from dataclasses import dataclass
from threading import Lock

from calbench._services.accounts import (
    Account,
    authenticate,
    count_revocations,
    list_accounts,
    normalise_login,
)
from calbench._services.lab import OpenLab
from calbench._text import NotPermittedError

LASTS_S = 12 * 3600
IDLE_AT_BENCH_S = 3600
"""On loopback the browser is the bench's, which many share, so a login that is not used lapses."""
TRIES, LOCKED_S = 5, 60


@dataclass
class _Session:
    login: str
    revocations: int
    opened: float
    used: float


class Logins:
    def __init__(self, lab: OpenLab, idle_s: float) -> None:
        self.clock = time.monotonic
        self._lab, self._idle_s = lab, idle_s
        self._sessions: dict[str, _Session] = {}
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

    def open(self, login: str, password: str) -> str:
        """Log in, and give the new session's secret."""
        # Counted first, so that a reset during the check of the password ends this session too.
        revocations = count_revocations(self._lab, login)
        account, secret, now = self.verify(login, password), secrets.token_hex(32), self.clock()
        self._sessions[secret] = _Session(account.login, revocations, opened=now, used=now)
        return secret

    def close(self, secret: str) -> None:
        self._sessions.pop(secret, None)

    def account(self, secret: str) -> Account | None:
        """As it is now. A new password or a deactivation, made anywhere, ends the session."""
        session, now = self._sessions.get(secret), self.clock()
        if not session or now - session.opened > LASTS_S or now - session.used > self._idle_s:
            return None
        if count_revocations(self._lab, session.login) != session.revocations:
            return None
        return next(each for each in list_accounts(self._lab) if each.login == session.login)

    def prolong(self, secret: str) -> None:
        if session := self._sessions.get(secret):
            session.used = self.clock()
