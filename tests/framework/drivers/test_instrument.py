"""The simulated instrument: SCPI's syntax, and each fault as a plain socket sees it."""

import socket
from contextlib import contextmanager

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calbench import ScpiInstrument


def generator():
    made = ScpiInstrument(
        "Example,GEN-1,7,1.0",
        {
            "OUTPut#:NAME?": lambda number: f"output {number}",
            "ECHO?": lambda first, second="": f"{first}|{second}",
            "WAVE?": lambda: b"0123456789",
            "LIST?": lambda: "1,2,3,4,5,6",
            "BROKen": lambda: 1 / 0,
        },
    )
    made.setting("frequency_hz", "[:SOURce]:FREQuency[:CW]", 1e3)
    made.setting("phase", "[:SOURce]:PHASe|ANGLe", 0.0)
    made.setting("shape", "FUNCtion", "SIN", ("SINusoid", "SQUare"))
    return made


def error_after(message):
    instrument = generator()
    assert instrument.execute(message) == ""
    return int(instrument.execute("SYST:ERR?").split(",")[0])


@pytest.mark.parametrize(
    "message",
    ["FREQ 2e6", ":source:frequency:cw 2 MHZ", "SOUR:FREQ +2000kHz", "SOUR:ANGL 1;FREQ .002GHZ"],
)
def test_long_short_and_optional_forms(message):
    assert generator().execute(f"{message};:FREQ?") == "+2.00000000000E+06"


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("FREQU 1", -113),
        ("FRE 1", -113),
        ("WAVE", -113),
        ("BROK?", -113),
        ("SOUR:FREQ 1;FUNC SQU", -113),
        ("FREQ", -109),
        ("FREQ 1,2", -108),
        ("FREQ 1 OHM", -224),
        ("FUNC SQUA", -224),
        ("BROK", -300),
    ],
)
def test_what_it_lacks_gets_no_reply_and_the_standards_error(message, code):
    assert error_after(message) == code


def test_suffixes_strings_and_several_queries():
    message = """OUTP:NAME?;:OUTP2:NAME?;*OPC?;:ECHO? 'a;b,''c''', "d" """
    assert generator().execute(message) == "output 1;output 2;+1;a;b,'c'|d"


def test_a_reset_restores_the_defaults():
    assert generator().execute("FUNC square;FUNC?;*RST;FUNC?") == "SQU;SIN"


def test_the_error_queue_is_first_in_first_out_and_overflows():
    instrument = generator()
    instrument.execute("FREQ")
    for _ in range(150):
        instrument.execute("NO")
    codes = [int(instrument.execute("SYST:ERR?").split(",")[0]) for _ in range(101)]
    assert codes == [-109, *98 * [-113], -350, 0]


@given(st.text(st.sampled_from("FREQ:?*;,'\" 1.e#\t\x00é"), max_size=20))
def test_no_message_upsets_it(message):
    instrument = generator()
    instrument.execute(message)
    assert instrument.execute("*IDN?") == "Example,GEN-1,7,1.0"


@contextmanager
def client(instrument):
    with instrument.serve() as address:
        _, host, port, _ = address.split("::")
        assert host == "127.0.0.1"
        with socket.create_connection((host, int(port)), timeout=10) as connection:
            yield connection


def heard(instrument, *messages):
    """All that comes back until it hangs up."""
    with client(instrument) as connection, connection.makefile("rb") as replies:
        connection.sendall("".join(f"{message}\n" for message in messages).encode())
        connection.shutdown(socket.SHUT_WR)
        return replies.read()


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ("timeout", b'#2100123456789\n+0,"No error"\n'),
        ("late_reply", b'SIN\n#2100123456789\n+0,"No error"\n'),
        ("dropped_link", b""),
        ("cut_block", b'SIN\n#210012+0,"No error"\n'),
        ("queued_error", b'SIN\n#2100123456789\n-310,"System error"\n'),
    ],
)
def test_each_fault_on_the_wire(fault, expected):
    instrument = generator()
    instrument.inject(fault)
    assert instrument.pending_faults == [fault]
    assert heard(instrument, "FUNC?", "WAVE?", "SYST:ERR?") == expected
    assert instrument.pending_faults == []


def test_a_late_reply_waits_for_the_next_query():
    instrument = generator()
    instrument.inject("late_reply")
    assert heard(instrument, "FUNC?") == b""


def test_a_list_in_text_is_cut_too():
    instrument = generator()
    instrument.inject("cut_block")
    assert heard(instrument, "*IDN?", "LIST?") == b"Example,GEN-1,7,1.0\n1,2,3"


def test_a_fault_strikes_where_and_as_often_as_it_is_told():
    instrument = generator()
    instrument.inject("timeout", on="echo", after=1, times=2)
    messages = ["ECHO? a", "FUNC?", "ECHO? b", "FUNC?", "ECHO? c", "ECHO? d"]
    assert heard(instrument, *messages) == b"a|\nSIN\nSIN\nd|\n"


def test_an_unknown_fault_is_refused():
    with pytest.raises(ValueError, match="there are timeout, late_reply"):
        generator().inject("time-out")
