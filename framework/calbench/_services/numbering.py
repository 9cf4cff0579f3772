"""Certificates' numbers: the next one, and those that a restored lab must not give again."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from calbench._lab.number_pattern import fields, parse
from calbench._services.lab import OpenLab
from calbench._store import numbering
from calbench._store.locks import lock
from calbench._text import ConflictError, Cure, InvalidInputError, Text

LAST_NUMBER_UNKNOWN = Text(
    "This lab was restored from a backup, and would repeat any number issued since then. "
    "At the next issue, give the last number that was issued, with {last}: 0 if none came later.",
    "本实验室由备份恢复，备份之后签发过的编号可能被再次使用。"
    "下次签发时，请用 {last} 给出最后签发的证书编号；如备份后未签发过，请填 0。",
).format(last=Cure("give", "last_number"))
_RESTORED = "restored.txt"  # in the lab's folder, so that the restored records equal the backup's
_LOCK_WAIT_S = 600


@contextmanager
def lock_numbering(lab: OpenLab) -> Iterator[None]:
    """The files print the number, so it is chosen some time before it is stored with them.

    The lock blocks other issues meanwhile. Running calibrations are not blocked.
    """
    with lock(lab.journal.engine, "issuing", wait_s=_LOCK_WAIT_S) as locked:
        if not locked:
            raise ConflictError(
                "Another process has been issuing for ten minutes. End it, then try again.",
                "另一个进程签发证书已超过十分钟。请结束该进程后重试。",
                code="busy",
            )
        yield


def find_next_number(lab: OpenLab, at: datetime) -> tuple[str, str, int]:
    """The next certificate's number, its series, and its place in that series."""
    pattern = lab.folder.settings.policy.certificate_number
    series = str(at.year) if "year" in fields(pattern) else ""
    sequence = numbering.find_last_sequence(lab.journal, series) + 1
    return pattern.format(year=at.year, month=at.month, number=sequence), series, sequence


def mark_restored(root: Path) -> None:
    words = f"{LAST_NUMBER_UNKNOWN.zh}\n{LAST_NUMBER_UNKNOWN.en}\n"
    (root / _RESTORED).write_text(words, encoding="utf-8")


def needs_last_number(lab: OpenLab) -> bool:
    """Whether the lab was restored, and nobody has yet said which number was issued last."""
    return (lab.folder.root / _RESTORED).exists()


def state_last_number(lab: OpenLab, number: str, by: str) -> None:
    """Skip the numbers up to this one. "0" says that none was issued after the backup."""
    pattern, number = lab.folder.settings.policy.certificate_number, number.strip()
    if number != "0":
        if not (parts := parse(pattern, number)) or parts.get("year", 0) > lab.today.year:
            example = find_next_number(lab, lab.journal.clock())[0]
            raise InvalidInputError(
                f"{number!r} is not one of this lab's numbers, which look like {example}.",
                f"{number!r} 不是本实验室的证书编号，编号应形如 {example}。",
            )
        numbering.skip_numbers(lab.journal, str(parts.get("year", "")), parts["number"], by)
    (lab.folder.root / _RESTORED).unlink(missing_ok=True)
