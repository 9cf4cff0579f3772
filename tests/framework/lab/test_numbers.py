import math
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calbench import CalbenchError
from calbench._readings.numbers import Typed, parse_number


@pytest.mark.parametrize(
    ("text", "unit", "display"),
    [
        ("0", "Ω", "0"),
        ("-0.00", "Ω", "0.00"),
        (" +50.10 ", "Ω", "50.10"),
        ("５０．１０", "Ω", "50.10"),
        ("50。10", "Ω", "50.10"),
        ("−3.2", "dB", "-3.2"),
        ("－ ３.２ｄＢ", "dB", "-3.2"),
        (".5", "m", "0.5"),
        ("1.20E-2", "m", "0.0120"),
        ("50,10", "Ω", "50.10"),
        ("0,123", "Ω", "0.123"),
        ("1,234.5", "ns", "1234.5"),
        ("1.234,5", "ns", "1234.5"),
        *((f"50.1{unit}", "Ω", "50.1") for unit in ["Ω", " \u2126", " Ohm", "ohms", "欧", "欧姆"]),
        ("12.3 DB", "dB", "12.3"),
        ("533 nS", "ns", "533"),
        ("100.2米", "m", "100.2"),
        ("23.1℃", "°C", "23.1"),
        ("69 ％", "%", "69"),
        ("2 m/s2", "m/s2", "2"),
    ],
)
def test_a_number_keeps_its_digits(text, unit, display):
    assert parse_number(text, unit) == Typed(float(display), display)


@pytest.mark.parametrize(
    ("text", "display"),
    [(">70.0", ">70.0"), ("＞ ７０ dB", ">70"), ("≥70", ">=70"), ("<0.1", "<0.1"), ("》70", ">70")],
)
def test_an_over_range_display_has_no_value(text, display):
    assert parse_number(text, "dB") == Typed(None, display)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" ", "a blank is not"),
        ("1,234", "1.234 or 1234"),
        *((text, "in Ω") for text in ["1.2 kΩ", "5 mΩ", "5 MΩ", "5 dB", "1.2k", "5-", "5O"]),
        *(
            (text, "not a number")
            for text in [
                "NaN",
                "inf",
                ">",
                "-",
                "1.2.3",
                "5 0",
                "10²",
                "1/2",
                "1_0",
                "5±1",
                "1,2,3",
            ]
        ),
        ("1e999", "exponent"),
    ],
)
def test_a_doubtful_number_is_refused(text, cause):
    with pytest.raises(CalbenchError, match=cause):
        parse_number(text, "Ω")


def test_letter_case_counts_in_a_prefix():
    with pytest.raises(CalbenchError, match="in mΩ"):
        parse_number("5 MΩ", "mΩ")


@given(st.integers(-(10**7), 10**7), st.integers(0, 5), st.booleans())
def test_any_display_comes_back(whole, places, wide):
    display = f"{Decimal(whole).scaleb(-places):f}"
    text = "".join(chr(ord(c) + 0xFEE0) for c in display) if wide else display
    assert parse_number(text + " dB", "dB") == Typed(float(display), display)


@given(st.text("0123456789.,+-eE<>= dB²٣", max_size=10))
def test_any_text_is_refused_or_reads_back_from_its_display(text):
    try:
        typed = parse_number(text, "dB")
    except CalbenchError:
        return
    assert typed.value is None or math.isfinite(typed.value)
    assert parse_number(typed.display, "dB") == typed
