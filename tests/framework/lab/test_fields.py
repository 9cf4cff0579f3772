from datetime import date, datetime
from typing import Literal

import pytest
from pydantic import ValidationError

from calbench._declare.fields import Date, Real, Table, Words


class Sheet(Table):
    temperature_c: Real = 0
    humidity_pct: Real = 0
    frequencies_mhz: tuple[Real, ...] = ()
    value: Real = 0
    day: Date | None = None
    serial: Words = ""
    ranges: tuple[Literal["50uH", "1mΩ", "6", "6A"], ...] = ()
    label: Literal["none"] | str = ""
    count: int = 0


DAYS = [
    "2026-12-21", "2026/12/21", "2026.12.21", "2026年12月21日", "2026 年 12 月 21 号", "20261221",
    "２０２６／１２／２１", "21/12/2026", "12/21/2026", "21 Dec 2026", "December 21st, 2026",
    "2026-12-21T23:30:00+08:00", "2026/12/21 9:05", 20261221, datetime(2026, 12, 21, 9, 5),
]  # fmt: skip


@pytest.mark.parametrize(
    ("key", "stated", "meant"),
    [
        *(("temperature_c", text, 23.1) for text in ["23.1 ℃", "２３．１", "23,1 °C", "23.1度"]),
        ("humidity_pct", "46 %RH", 46.0),
        ("frequencies_mhz", ["0.15 MHz", 30], (0.15, 30.0)),
        *(("day", day, date(2026, 12, 21)) for day in DAYS),
        ("ranges", ["５０μH", 6, " 6a"], ("50uH", "6", "6A")),
        ("label", "None", "None"),
        ("count", "４", 4),
        ("day", "2026/1/2", date(2026, 1, 2)),
        ("day", "03/03/2026", date(2026, 3, 3)),
        ("serial", 12345678901234567890123, "12345678901234567890123"),
        ("serial", "SN\u00a0007", "SN 007"),
        ("serial", "\u3000 ＳＮ 007 ", "ＳＮ 007"),
    ],
)
def test_a_value_is_understood_and_survives_json(key, stated, meant):
    sheet = Sheet(**{key: stated})
    assert getattr(sheet, key) == meant
    assert Sheet.model_validate_json(sheet.model_dump_json()) == sheet


@pytest.mark.parametrize(
    ("key", "stated", "cause"),
    [
        ("temperature_c", True, "valid number"),
        ("temperature_c", float("nan"), "finite"),
        ("temperature_c", "73 °F", "in °C"),
        ("frequencies_mhz", ["150 kHz"], "in MHz"),
        ("value", "1,234", "1.234 or 1234"),
        ("ranges", ["1MΩ"], "1mΩ"),
        ("value", "5 %", "number alone"),
        ("day", "01/02/2026", "2026-01-02 or 2026-02-01"),
        *(("day", day, "not a date") for day in ["26/12/21", "2026-02-30", "2026-12", 46377]),
        ("serial", 1.10, "valid string"),
        ("serial", True, "valid string"),
        ("serial", "示\ufffd公司", "garbled"),
    ],
)
def test_a_doubtful_value_is_refused(key, stated, cause):
    with pytest.raises(ValidationError, match=cause):
        Sheet(**{key: stated})
