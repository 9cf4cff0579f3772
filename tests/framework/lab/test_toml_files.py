import json
import tomllib
from datetime import date
from typing import Annotated, Literal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import AfterValidator, Field, model_validator

from calbench import CalbenchError, Real, Table, Text
from calbench._declare.standards import Standard
from calbench._lab.job import Job
from calbench._lab.toml_files import nearest, read_toml, validate
from calbench._lab.toml_repair import loads

JOB = """\
plugin = "example"
operator = "Example operator"
items = ["a", "b"]
calibrated = 2026-12-21
recommend_interval = true
[customer]
name = "示例（北京）“检测”公司，＃１"
address = "示例路 1 号"
[device]
name = "示例"
serial = "0012"
[environment]
temperature_c = -3.5
humidity_pct = 46
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        path = tmp_path / "job.toml"
        path.write_bytes(text.encode(encoding))
        return validate(Job, read_toml(path), file="job.toml")

    return read


def problems(model, data, **more):
    with pytest.raises(CalbenchError, match=r"^f\.toml needs correcting") as caught:
        validate(model, data, file="f.toml", **more)
    return caught.value.text.en.split("\n  - ")[1:]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "gbk"])
def test_a_job_as_notepad_saves_it(read, encoding):
    job = read(JOB.replace("\n", "\r\n"), encoding)
    assert job.customer.name == "示例（北京）“检测”公司，＃１"
    assert (job.calibrated, job.environment.temperature_c) == (date(2026, 12, 21), -3.5)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        (" = ", "\u3000＝\u3000"),
        ("[device]", "【device】 ＃ 被校件"),
        ('["a", "b"]', "［“a”，‘b’］"),
        ('"示例（北京）“检测”公司，＃１"', "“示例（北京）“检测”公司，＃１”"),
        ('"示例路 1 号"', '"示例路 1 号”  # 地址'),
        *(("-3.5", typed) for typed in ["−３．５", "-3.5℃", "-3,5", '"-3.5 °C"', "-3。5"]),
        ("46", "46 %"),
        *(("2026-12-21", day) for day in ["2026/12/21", "2026.12.21", "2026年12月21日"]),
        ("2026-12-21", "２０２６－１２－２１"),
        ('"0012"', "0012"),
        ("true", "TRUE"),
    ],
)
def test_a_chinese_keyboard_gives_the_clean_job(read, clean, typed):
    assert read(JOB.replace(clean, typed)) == read(JOB)


@pytest.mark.parametrize("serial", ["12", "007", "2024_001", "0x1F", "+12", "12-34", "2026.1.2"])
def test_an_unquoted_serial_loses_nothing(read, serial):
    assert read(JOB.replace('"0012"', serial)).device.serial == serial


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        (r'place = "C:\temp\new"', "single quotes"),
        (r'place = "C:\Users\lab"', "single quotes"),
        (r'place = "data\lab"', "single quotes"),
        ("place = 实验室", "text in quotes"),
        ("place：实验室", "key = value"),
        ('place = "实验室', "closing quote"),
        ('plugin = "again"', "twice"),
        ('place = ["a" "b"]', "lacks a comma"),
        *(
            (f"place = {numbers}", "could be part of one number")
            for numbers in [
                "[1,000]",
                "[0,15, 1, 30]",
                "[5,1，4,9]",
                "[10, 1,200.5]",
                "[5,01,5,02]",
            ]
        ),
    ],
)
def test_bad_syntax_names_line_and_cure(read, line, cure):
    with pytest.raises(CalbenchError, match=rf"job\.toml, line 2 .*\n.*{cure}"):
        read(JOB.replace("\n", f"\n{line}\n", 1))


@pytest.mark.parametrize(
    "numbers",
    [
        "[100,250,600]",
        "[0.15,1, 30]",
        "[1,0.5, 2]",
        "[1,2, ]",
        "[1,2, # a, b\n 3,4]",
        '["1,2", "3"]',
    ],
)
def test_a_list_with_no_doubtful_comma_is_read_as_toml(numbers):
    assert loads(f"a = {numbers}") == tomllib.loads(f"a = {numbers}")


def test_a_file_beyond_the_limit_is_refused(read):
    with pytest.raises(CalbenchError, match=r"job\.toml .*limit is 2 MB"):
        read(JOB + "#" * 2_000_000)


def test_windows_paths_that_are_written_rightly(read):
    for typed in [r"'C:\temp\new'", r'"C:\\temp\\new"']:
        assert read(f"place = {typed}\n{JOB}").place == r"C:\temp\new"


def test_valid_toml_keeps_its_meaning():
    text = '''
"a b".c = """x "y" ＝ # \\
  z""""
d = \'\'\'
“q” \'\'\'
e = [ # first
  1_000, 0x10, -inf, 1e3, [{f = 1979-05-27 07:32:00Z, g = [], h.i = 07:32:00}, {}],
]
[[1.2]]
3 = ""
'''
    assert loads(text) == tomllib.loads(text)


WORDS = st.text("a1 \"'“”#＃=＝[]【】,，\\\n示", max_size=8)
VALUES = st.recursive(WORDS | st.integers() | st.booleans(), st.lists, max_leaves=6)


@given(st.dictionaries(WORDS, VALUES, max_size=4))
def test_text_in_strings_stays_as_written(table):
    def written(value):
        return json.dumps(value, ensure_ascii=False)

    assert loads("\n".join(f"{written(k)} = {written(v)}" for k, v in table.items())) == table


@given(st.text("a1 \"'“”#=＝[]{},.\n", max_size=20))
def test_any_text_is_read_as_toml_would_or_clearly_refused(tmp_path, text):
    (tmp_path / "f.toml").write_text(text, encoding="utf-8")
    try:
        expected = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        expected = None
    try:
        found = read_toml(tmp_path / "f.toml")
    except CalbenchError:
        found = None
    assert expected is None or found == expected


def test_humidity_as_a_fraction_is_refused():
    data = tomllib.loads(JOB) | {"environment": {"temperature_c": 23, "humidity_pct": 0.55}}
    assert "Give it in percent: 55" in problems(Job, data)[0]


def test_all_problems_come_at_once_and_a_misspelt_key_only_once():
    data = tomllib.loads(JOB) | {"condition": "asleft", "standards": {"a": 1.5, "b": ["x", 2.5]}}
    data["customer"] = {"name": " ", "adress": "x"}
    data["environment"] = {"temperature_c": "73 F", "humidity_pct": 146}
    del data["device"]["serial"]
    assert sorted(problems(Job, data)) == [
        'condition: found "asleft"; expected one of "as_found", "as_left". Did you mean as_left?',
        "customer.adress: unknown key. Did you mean address? Allowed here: name, address.",
        "customer.name: is empty. Fill it in.",
        "device.serial: missing. Add it.",
        "environment.humidity_pct: found 146; expected at most 100.",
        'environment.temperature_c: "73 F" ends in "F". Give the value in °C.',
        "standards.a: found 1.5; expected text in quotes or a list in square brackets.",
        "standards.b[2]: found 2.5; expected text in quotes.",
    ]


def test_the_chinese_message_says_as_much():
    data = tomllib.loads(JOB.replace("humidity_pct", "humidity")) | {"condition": "asleft"}
    with pytest.raises(CalbenchError) as caught:
        validate(Job, data, file="job.toml")
    assert caught.value.text.zh.split("\n  - ") == [
        "job.toml 需要修改：",
        'condition：现为 "asleft"，应为下列之一："as_found", "as_left"。是否应为 as_left？',
        "environment.humidity：未知的键。是否应为 humidity_pct？此处允许：temperature_c, "
        "humidity_pct, supply_voltage_v, supply_frequency_hz。",
    ]


def test_a_key_in_the_wrong_table_is_told_where_it_belongs():
    data = tomllib.loads(JOB + "normalised = true\nplace = 'x'\n")
    assert problems(Job, data) == [
        "environment.normalised: not known here. Move it under [files].",
        "environment.place: not known here. Move it to the top, above the first [table].",
    ]
    [problem] = problems(Options, {"calibrated": "2026-12-21"}, prefix=("options",))
    assert problem.startswith("options.calibrated: not known here. Move it to the top")


def test_a_misspelt_key_in_a_figure_is_pointed_out():
    data = {"id": "s", "name": "S", "figures": {"a": [{"valeu": 1, "level_db": 30}]}}
    assert problems(Standard, data, prefix=("s",)) == [
        "s.figures.a[1].value: missing. Is valeu a misspelling of it?"
    ]


def test_a_figure_is_named_as_the_file_writes_it():
    figures = {"plain": -1, "banded": [{"value": 1, "level_db": "high"}]}
    data = {"id": "s", "name": "S", "figures": figures, "covers": {"level_db": [1]}}
    found = problems(Standard, data, prefix=("s",))
    assert [line.partition(":")[0] for line in found] == [
        "s.covers.level_db[2]",
        "s.figures.plain",
        "s.figures.banded[1].level_db",
    ]


def even(number):
    if number % 2:
        raise CalbenchError("It must be even.", "必须是偶数。")
    return number


def small(number):
    if number > 9:
        raise ValueError("one digit {only}")
    return number


class Fixed(Table):
    level_db: Real


class Stepped(Table):
    steps: int
    start: int = 0


class Options(Table):
    sides: Annotated[tuple[Literal["left", "right"], ...], Field(min_length=1)] = ("left",)
    sources: dict[str, tuple[Fixed | Stepped, ...]] = Field(default_factory=dict)
    count: Annotated[int, AfterValidator(even)] = 0
    digit: Annotated[int, AfterValidator(small)] = 0
    order: Literal[1, 2] = 1

    @model_validator(mode="after")
    def _in_order(self):
        if self.count > 10 and self.digit > 5:
            raise CalbenchError("Not both.", "不能同时。")
        return self


def test_typos_are_followed_through_tuples_dicts_and_unions():
    data = {"sides": ["rigth"], "sources": {"a": [{"stepz": 2, "start": 1}]}}
    assert problems(Options, data, prefix=("options",)) == [
        'options.sides[1]: found "rigth"; expected one of "left", "right". Did you mean right?',
        "options.sources.a[1].stepz: unknown key. Did you mean steps? Allowed here: steps, start.",
    ]


def test_letter_case_and_width_of_a_choice_do_not_matter():
    data = {"sides": ["LEFT", "ｒｉｇｈｔ"], "order": "2", "count": "４"}
    assert validate(Options, data, file="f") == Options(sides=("left", "right"), order=2, count=4)


def test_a_plugins_own_errors_are_placed_and_hide_no_others():
    assert problems(Options, {"count": 3, "digit": 12}, prefix=("options",)) == [
        "options.count: It must be even.",
        "options.digit: found 12: one digit {only}",
    ]
    assert problems(Options, {"count": 12, "digit": 6}, prefix=("options",)) == [
        "options: Not both."
    ]
    with pytest.raises(CalbenchError) as caught:
        validate(Options, {"count": 3}, file="f.toml")
    assert caught.value.text.zh == "f.toml 需要修改：\n  - count：必须是偶数。"


def test_nearest():
    assert nearest("Humidity", ["humidity_pct", "x"]).en == " Did you mean humidity_pct?"
    assert nearest("5uH", ["50uH", "5uH+1ohm"]).en == " Did you mean 5uH+1ohm?"
    assert nearest("colour", ["humidity_pct"]) == Text("", "")
