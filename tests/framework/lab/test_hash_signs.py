"""A # in an unquoted value: a comment after a number, and perhaps part of a text."""

from datetime import date

import pytest

from calbench import CalbenchError, Real, Table
from calbench._declare.fields import Date, Words
from calbench._lab.toml_files import read_toml, validate


class Form(Table):
    words: Words = ""
    plain: str = ""
    by_role: dict[str, Words] | None = None
    count: int = 0
    temperature_c: Real = 0
    day: Date | None = None


@pytest.fixture
def read(tmp_path):
    def form(line):
        (tmp_path / "f.toml").write_text(line + "\n", encoding="utf-8")
        return validate(Form, read_toml(tmp_path / "f.toml"), file="f.toml")

    return form


@pytest.mark.parametrize("key", ["words", "plain", "by_role.a"])
@pytest.mark.parametrize(
    "text",
    [
        "18号院3#楼201室",
        "18号院3＃楼",
        "18号院 #3楼",
        "18号院3# 楼",
        "2024#07",
        "007#A",
        "2026-01-02#3",
    ],
)
def test_text_is_never_cut_at_a_hash(read, key, text):
    with pytest.raises(CalbenchError, match=f'{key}: the # in .* as in "{text}"'):
        read(f"{key} = {text}")


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ('words = "18号院3#楼201室"#地址', "18号院3#楼201室"),
        ("words = 0012  # 2 号机", "0012"),
        ("words = 0012 #出厂编号", "0012"),
        ("count = 3#次", 3),
        ("temperature_c = 23#1 号温度计", 23),
        ("temperature_c = 23.1℃#室温", 23.1),
        ("day = 2026-01-02#送校", date(2026, 1, 2)),
        ("day = 2026/1/2#送校", date(2026, 1, 2)),
    ],
)
def test_a_plain_comment_stays_a_comment(read, line, value):
    found = getattr(read(line), line.partition(" ")[0])
    assert found == value
    assert type(found) in (str, int, float, date)
