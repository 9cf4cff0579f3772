"""The lab's people. An account is deactivated, never deleted, and each change is in the ledger."""

import json
import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, select

from calbench._lab.limits import LONGEST_NAME, text_problem
from calbench._services import passwords
from calbench._store import audit_log, schema
from calbench._store.database import exclusively
from calbench._store.index import folded
from calbench._store.journal import Journal
from calbench._text import CalbenchError, Text, refuse

ROLES = {
    "operator": Text("operator", "校准员"),
    "reviewer": Text("reviewer", "核验员"),
    "signatory": Text("signatory", "授权签字人"),
    "admin": Text("admin", "管理员"),
}
_UNCHANGED = Text("The account was not saved:", "账户未保存：")


@dataclass(frozen=True, kw_only=True)
class Account:
    """A person. `aliases` are former names, and other spellings that jobs have used."""

    login: str
    name: str
    title: str
    roles: tuple[str, ...]
    active: bool = True
    aliases: tuple[str, ...] = ()

    def answers_to(self, name: str) -> bool:
        return folded(name) in map(folded, (self.login, self.name, *self.aliases))


@dataclass(frozen=True)
class AccountChange:
    """An account as one change left it."""

    at: datetime
    by: str
    account: Account
    new_password: bool


def list_accounts(journal: Journal) -> list[Account]:
    """Every account, deactivated ones too."""
    with journal.transaction() as connection:
        return list(_every(connection).values())


def has_accounts(journal: Journal) -> bool:
    return bool(list_accounts(journal))


def authenticate(journal: Journal, login: str, password: str) -> Account:
    """The active account with this login and password."""
    table = schema.accounts
    with journal.transaction() as connection:
        row = connection.execute(select(table).where(table.c.login == folded(login))).first()
    right = passwords.matches(password, row.password if row else None)
    if row and right and (account := _account(json.loads(row.body))).active:
        return account
    raise CalbenchError(
        "The login or the password is wrong, or the account is deactivated.",
        "账号或密码错误，或该账户已停用。",
    )


def authorised(journal: Journal, who: Account, *roles: str) -> Account:
    """The account as it is now, which must be active and have one of the roles."""
    with journal.transaction() as connection:
        return _authorised(_every(connection), who, roles)


def add_account(
    journal: Journal,
    by: Account | None,
    *,
    login: str,
    name: str,
    title: str,
    roles: Iterable[str],
    password: str,
) -> Account:
    """The first account is added by nobody, and is an admin; later ones are added by an admin."""
    account = Account(login=folded(login), name=name, title=title, roles=tuple(roles))
    secret = passwords.hashed(password)
    with journal.transaction() as connection:
        exclusively(connection)
        if known := _every(connection):
            by = _authorised(known, by, ["admin"])
        else:
            by = account = replace(account, roles=(*account.roles, "admin"))
        if account.login in known:
            raise CalbenchError(
                f"The login {account.login} is taken. Choose another.",
                f"账号 {account.login} 已存在，请另选。",
            )
        return _save(connection, journal.clock(), by, account, secret, known)


def change_account(
    journal: Journal,
    by: Account,
    login: str,
    *,
    name: str | None = None,
    title: str | None = None,
    roles: Iterable[str] | None = None,
    active: bool | None = None,
    aliases: Iterable[str] = (),
    password: str | None = None,
) -> Account:
    """Change what is given; `aliases` are added. Only one's own password needs no admin."""
    stated: dict[str, Any] = {"name": name, "title": title, "active": active}
    stated["roles"] = None if roles is None else tuple(roles)
    stated = {key: value for key, value in stated.items() if value is not None}
    login, aliases, table = folded(login), tuple(aliases), schema.accounts
    secret = None if password is None else passwords.hashed(password)
    with journal.transaction() as connection:
        exclusively(connection)
        known = _every(connection)
        own_password = login == by.login and not stated and not aliases
        by = _authorised(known, by, ROLES if own_password else ["admin"])
        if not (before := known.get(login)):
            raise CalbenchError(
                f"There is no account {login}. `calbench account list` shows them.",
                f"没有账号为 {login} 的账户。可用 `calbench account list` 查看。",
            )
        after = replace(before, **stated)
        # A former name is kept, or renaming would free a person to review their own runs.
        for alias in (before.name, *aliases):
            if alias.strip() and not after.answers_to(alias):
                after = replace(after, aliases=(*after.aliases, alias.strip()))
        kept = connection.execute(select(table.c.password).where(table.c.login == login))
        return _save(connection, journal.clock(), by, after, secret or kept.scalar_one(), known)


def account_changes(journal: Journal) -> list[AccountChange]:
    """Oldest first."""
    table, changes, seals = schema.ledger, [], dict[str, str]()
    with journal.transaction() as connection:
        query = select(table).where(table.c.kind == "account").order_by(table.c.number)
        for row in connection.execute(query):
            facts = json.loads(row.body)
            account, at = _account(facts["account"]), datetime.fromisoformat(row.at)
            new = seals.get(account.login) != facts["password"]
            changes.append(AccountChange(at, row.person, account, new))
            seals[account.login] = facts["password"]
    return changes


def _account(facts: dict[str, Any]) -> Account:
    return replace(Account(**facts), roles=tuple(facts["roles"]), aliases=tuple(facts["aliases"]))


def _every(connection: Connection) -> dict[str, Account]:
    rows = connection.execute(select(schema.accounts).order_by(schema.accounts.c.login))
    return {row.login: _account(json.loads(row.body)) for row in rows}


def _authorised(known: dict[str, Account], who: Account | None, roles: Iterable[str]) -> Account:
    now = known.get(who.login) if who else None
    if now and now.active and set(roles) & set(now.roles):
        return now
    needed = Text.join((ROLES[role] for role in roles), " or ", "或")
    raise CalbenchError(
        f"This needs an active account with the role {needed.en}"
        + (f", which {who.login} is not. An admin can give the role." if who else "."),
        f"此操作需要具有{needed.zh}角色的有效账户"
        + (f"，{who.login} 不符合。可请管理员授予该角色。" if who else "。"),
    )


def _save(
    connection: Connection,
    at: datetime,
    by: Account,
    account: Account,
    secret: str,
    known: dict[str, Account],
) -> Account:
    refuse(_UNCHANGED, _problems(account, known | {account.login: account}))
    roles = tuple(role for role in ROLES if role in account.roles)
    account = replace(account, name=account.name.strip(), title=account.title.strip(), roles=roles)
    table, facts = schema.accounts, asdict(account)
    row = {"login": account.login, "body": json.dumps(facts, ensure_ascii=False)}
    connection.execute(table.delete().where(table.c.login == account.login))
    connection.execute(table.insert(), row | {"password": secret})
    sealed = {"account": facts, "password": audit_log.digest_of(secret.encode())}
    audit_log.note(connection, at, by.login, "account", sealed)
    return account


def _problems(account: Account, every: dict[str, Account]) -> Iterable[Text]:
    if not re.fullmatch(r"\w[\w.@-]{0,63}", account.login):
        yield Text(
            "A login is up to 64 letters, digits and . @ - _",
            "账号由文字、数字和 . @ - _ 组成，最长 64 个字符",
        )
    if not all(
        "".join(w.split()).isprintable() and w.strip() for w in (account.name, account.title)
    ):
        yield Text(
            "A name and a job title are needed: certificates print them",
            "须填写姓名和职务：证书上会打印这两项",
        )
    for words in (account.name, account.title):
        if problem := text_problem(words, LONGEST_NAME):
            yield Text.join([Text("Name or job title", "姓名或职务"), problem], ": ", "：")
    if not account.roles or set(account.roles) - ROLES.keys():
        listed = ", ".join(ROLES)
        yield Text(f"Give one or more of the roles {listed}", f"请从以下角色中至少选一个：{listed}")
    if not any(each.active and "admin" in each.roles for each in every.values()):
        yield Text("The lab must keep one active admin", "实验室须至少保留一名有效的管理员")
