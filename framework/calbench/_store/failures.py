"""A database's failures, as errors that name their cause and its cure."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import URL, Engine
from sqlalchemy.exc import DBAPIError

from calbench._text import CalbenchError, Cure, Text

_CHECK_FILE = Text(
    "Check that its disk is connected and has space, that the file and its folder can be written, "
    "and that no other program has the file open.",
    "请检查磁盘是否已连接且有剩余空间、该文件及其文件夹能否写入，以及是否有其他程序打开了该文件。",
)
_CHECK_SERVER = Text(
    "Check that the server is running, and the network and the URL.",
    "请检查数据库服务器是否在运行，以及网络和数据库地址。",
)
_PASSWORD = Text(
    "Check the user in the URL, and the password in CALBENCH_DATABASE_PASSWORD.",
    "请检查数据库地址中的用户名，以及环境变量 CALBENCH_DATABASE_PASSWORD 中的密码。",
)
_RIGHTS = Text(
    "Ask the server's administrator to make the user in the URL the database's owner.",
    "请让数据库管理员把数据库地址中的用户设为该数据库的所有者。",
)
_FULL = Text("Its disk is full: make room there.", "其所在磁盘已满，请腾出空间。")
_LOCKED = Text(
    "Another program has locked it, such as a database browser with unsaved changes. "
    "Close that program, and try again.",
    "数据库被其他程序锁定，例如有未保存修改的数据库管理工具。请关闭该程序后重试。",
)
_NUL = Text(
    "A text has a NUL character, which PostgreSQL cannot store. Type the text instead of "
    "pasting it.",
    "文本中含有 PostgreSQL 无法保存的空字符（NUL）。请手工输入该文本，不要粘贴。",
)
_TOO_LONG = Text(
    "A text is too long for it, such as a serial number, a standard's id or a login. Shorten it.",
    "文本过长（如出厂编号、标准器编号或登录名），请缩短。",
)
_OVERTAKEN = Text(
    "It has that entry already: another process stored one, or the connection broke just after "
    "this one was stored. Pause the run and resume it, or repeat the command.",
    "该条目已存在：可能由另一个进程写入，也可能在保存之后连接恰好中断。"
    "请暂停后继续校准，或重新执行命令。",
)
_MOVED = Text(
    "The lab has moved to PostgreSQL, and this file takes no more records. "
    "Set database in lab.toml.",
    "实验室已迁移到 PostgreSQL，该文件不再接受写入。请在 lab.toml 中设置 database。",
)
# By how the code begins: SQLite's name for the result, or PostgreSQL's SQLSTATE.
_CURES = {
    ("SQLITE_FULL", "53100"): _FULL,
    ("SQLITE_BUSY", "55P03"): _LOCKED,
    ("SQLITE_TOOBIG", "54000"): _TOO_LONG,
    ("SQLITE_CONSTRAINT_PRIMARYKEY", "SQLITE_CONSTRAINT_UNIQUE", "23505"): _OVERTAKEN,
    ("SQLITE_CONSTRAINT_TRIGGER",): _MOVED,
    ("SQLITE",): _CHECK_FILE,
    ("22021",): _NUL,
    ("28",): _PASSWORD,
    ("42501",): _RIGHTS,
}


class StorageError(CalbenchError):
    """The database could not be read or written. The attempt has changed nothing in it.

    `reason` is the database's own code for the failure, if it gave one.
    """

    code = "storage_failed"
    reason = ""


def shown(url: URL) -> str:
    """Where a database is, without any secret."""
    if url.get_backend_name() == "sqlite":
        return str(url.database)
    return str(URL.create("postgresql", url.username, None, url.host, url.port, url.database))


@contextmanager
def storing(engine: Engine) -> Iterator[None]:
    """Turn the database's failures into a `StorageError`."""
    try:
        yield
    except (DBAPIError, engine.dialect.loaded_dbapi.Error) as error:
        code, why = _read_failure(getattr(error, "orig", error))
        failure = _explain(shown(engine.url), code, why)
        failure.reason = code
        raise failure from error


def _read_failure(error: Exception) -> tuple[str, str]:
    """The code and the message, which each driver keeps in a place of its own."""
    said = next(iter(error.args), error)
    if isinstance(error, sqlite3.Error):
        return getattr(error, "sqlite_errorname", "SQLITE"), str(said)
    if isinstance(said, dict):  # pg8000
        return said.get("C", ""), said.get("M", "")
    if isinstance(error.__cause__, OSError):  # pg8000's own words add nothing to the system's
        return "", error.__cause__.strerror or str(error.__cause__)
    if "NUL (0x00)" in str(said):  # psycopg refuses it without asking the server
        return "22021", str(said)
    return getattr(error, "sqlstate", None) or "", str(said)


def _explain(where: str, code: str, why: str) -> StorageError:
    if code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
        return StorageError(
            "The lab's database {where} is damaged: {why}. Keep the file, and use {cure} on the "
            "latest backup.",
            "实验室数据库 {where} 已损坏：{why}。请保留该文件，并用 {cure} 从最近的备份恢复。",
            code="damaged",
            where=where,
            why=why,
            cure=Cure("restore"),
        )
    unknown = _PASSWORD if "password" in why else _CHECK_SERVER  # psycopg has no code at login
    cure = next((cure for codes, cure in _CURES.items() if code.startswith(codes)), unknown)
    return StorageError(
        f"The lab's database {where} failed: {why}. All that was stored before is safe. {cure.en}",
        f"实验室数据库 {where} 出错：{why}。此前保存的内容完好。{cure.zh}",
    )
