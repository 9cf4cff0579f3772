"""Output that goes to a file or a pipe, in Windows's code pages."""

import io
import sys

import pytest

from calbench._cli.screen import choose_encoding, say


def redirected(monkeypatch, encoding, text):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(file := io.BytesIO(), encoding))
    choose_encoding()
    say(text)
    return file.getvalue().rstrip()


@pytest.mark.parametrize(
    ("system", "written"), [("cp1252", "utf-8"), ("cp950", "utf-8"), ("gbk", "gbk")]
)
def test_redirected_chinese_stays_chinese(monkeypatch, system, written):
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    assert redirected(monkeypatch, system, "校准证书 50 Ω") == "校准证书 50 Ω".encode(written)


def test_a_number_keeps_its_meaning_where_the_encoding_lacks_its_signs(monkeypatch):
    written = redirected(monkeypatch, "gbk", "−10.5 dB ⩽ 2×10⁻¹² 5 \N{MICRO SIGN}H 10² €")
    assert written.decode("gbk") == "-10.5 dB ≤ 2×10^-12 5 \N{GREEK SMALL LETTER MU}H 10^2 ?"


def test_an_encoding_that_was_asked_for_is_kept(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    assert redirected(monkeypatch, "ascii", "−1 证") == b"-1 ?"
