"""The link: a reply answers its own query or none, and every failure says where and what."""

import socket
import struct
from contextlib import closing, contextmanager

import pytest
import pyvisa
from pyvisa.constants import StatusCode

from calbench import Identity, InstrumentError, Link, ScpiInstrument
from calbench._drivers import visa
from calbench._drivers.scpi_server import listen

IDENTITY = "Example, DMM-1, 42, 1.0"
# The second double is all line feeds.
BLOCK = struct.pack("<d", 1.5) + 8 * b"\n" + struct.pack("<d", -2.0)


@pytest.fixture
def meter():
    meter = ScpiInstrument(
        IDENTITY,
        {"VOLTage?": lambda: 1.25, "CURRent?": lambda: 0.002, "DATA?": lambda: BLOCK},
    )
    meter.setting("range_v", "RANGe", 10.0, lambda wanted: min(wanted, 1000.0))
    meter.setting("zero", "ZERO", False)
    meter.setting("input", "INPut", "FRON", ("FRONt", "REAR"))
    return meter


@pytest.fixture
def link(meter):
    with meter.serve() as address, closing(Link(address, name="dmm")) as link:
        link.open()
        link.drain()
        yield link


@contextmanager
def scripted(answer):
    """A link to a server whose every reply is `answer(message)`."""
    with listen(lambda _client, message: answer(message)) as port:
        address = f"TCPIP::127.0.0.1::{port}::SOCKET"
        with closing(Link(address, name="dmm", timeout_s=2)) as link:
            yield link


def answering(reply):
    replies = {"*IDN?": f"{IDENTITY}\n".encode(), "SYST:ERR?": b"0,No error\n", "Q?": reply}
    return scripted(lambda message: replies.get(message, b""))


def test_the_identity_loses_its_spaces(link):
    assert link.identity == Identity("Example", "DMM-1", "42", "1.0")


def test_a_setting_is_sent_checked_and_read_back(link):
    link.set("RANG", 123.456789012)
    assert link.drain() == [
        "> RANG 123.456789012",
        "> SYST:ERR?",
        '< +0,"No error"',
        "> RANG?",
        "< +1.23456789012E+02",
    ]


def test_switches_and_keywords_are_read_back(link, meter):
    link.set("ZERO", True)
    link.set("INP", "rear")
    assert (meter.settings["zero"], meter.settings["input"]) == (True, "REAR")


@pytest.mark.parametrize(
    ("header", "value", "found"),
    [("RANG", 5000, "1000"), ("ZERO", True, "0"), ("INP", "REAR", "FRON")],
)
def test_a_setting_that_did_not_take_is_an_error(link, meter, header, value, found):
    meter.add({"ZERO": lambda _: None, "INPut": lambda _: None})
    with pytest.raises(InstrumentError, match=f"dmm at TCPIP.*reads back as {found}\\."):
        link.set(header, value)


def test_the_error_queue_is_emptied_and_named(link):
    link.write("NO:SUCH")
    with pytest.raises(InstrumentError, match=r"after INP SIDE it reported -113.*-224"):
        link.send("INP SIDE")
    assert link.errors() == []


def test_errors_from_before_the_first_connection_are_not_ours(meter):
    meter.execute("NO:SUCH")
    with meter.serve() as address, closing(Link(address, name="dmm")) as link:
        assert link.errors() == []


def test_a_block_may_hold_line_feeds(link):
    assert link.query_block("DATA?") == BLOCK
    assert link.query_number("VOLT?") == 1.25


@pytest.mark.parametrize(
    ("fault", "query", "cause"),
    [
        ("timeout", "VOLT?", "no complete reply to VOLT"),
        ("late_reply", "VOLT?", "no complete reply to VOLT"),
        ("dropped_link", "VOLT?", "the connection broke at VOLT"),
        ("cut_block", "DATA?", "no complete reply to DATA"),
    ],
)
def test_after_a_fault_the_next_query_gets_its_own_reply(link, meter, fault, query, cause):
    meter.inject(fault)
    ask = link.query_block if query == "DATA?" else link.query
    with pytest.raises(InstrumentError, match=cause):
        ask(query, timeout_s=5 if fault == "dropped_link" else 0.1)
    assert link.query_number("CURR?") == 0.002
    assert [line for line in link.drain() if line.startswith("!") and cause in line]


@pytest.mark.parametrize("late", ["1.25", IDENTITY])
def test_a_late_reply_that_crosses_to_the_new_connection_is_never_an_answer(late):
    """This instrument has one output queue for all connections, and stays one reply behind."""
    replies = {"*IDN?": IDENTITY, "SYST:ERR?": "0,No error", "A?": "1", "B?": "2"}
    queue = []

    def answer(message):
        if message == "SLOW?":
            queue.append(late)
        elif message in replies:
            queue.append(replies[message])
            return f"{queue.pop(0)}\n".encode()
        return b""

    with scripted(answer) as link:
        link.open()
        with pytest.raises(InstrumentError):
            link.query("SLOW?", timeout_s=0.1)
        for query in ("A?", "B?", "A?"):
            with pytest.raises(InstrumentError, match="was expected"):
                link.query(query)
        queue.clear()
        assert link.query("B?") == "2"


def test_the_transcript_shows_why_a_query_went_unanswered(link):
    with pytest.raises(InstrumentError):
        link.query("NO:SUCH?", timeout_s=0.1)
    link.open()
    assert '< -113,"Undefined header"' in link.drain()


def test_ctrl_c_between_a_query_and_its_reply_leaves_no_reply_behind(link, monkeypatch):
    def interrupt(_resource):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(visa, "read_line", interrupt)
    with pytest.raises(KeyboardInterrupt):
        link.query("VOLT?")
    assert link.query_number("CURR?") == 0.002


def test_half_a_number_is_no_number_where_visa_ends_a_read_at_a_pause():
    from pyvisa.constants import ResourceAttribute

    with answering(b"1.25") as link:  # "E-03" never comes.
        link.open()
        link._resource.set_visa_attribute(ResourceAttribute.suppress_end_enabled, False)
        with pytest.raises(InstrumentError, match="no complete reply"):
            link.query_number("Q?", timeout_s=0.4)


@pytest.mark.parametrize("reply", ["9.91E37", "+9.9E+37", "-9.9E37", "nan", "inf"])
def test_scpis_words_for_no_value_are_no_value(reply):
    with answering(f"{reply}\n".encode()) as link, pytest.raises(InstrumentError, match="no value"):
        link.query_number("Q?")


@pytest.mark.parametrize("reply", [b"1,5\n", b"\n", b"\xff\xfe\n"])
def test_what_is_not_a_number_is_refused(reply):
    with answering(reply) as link, pytest.raises(InstrumentError, match="a number was expected"):
        link.query_number("Q?")


@pytest.mark.parametrize(
    "reply", [b"1.0,2.0\n", b"#0abcd\n", b"#2x4abcd\n", b"#14abcdef\n", b"#9999999999\n"]
)
def test_what_is_not_a_whole_block_is_refused(reply):
    with answering(reply) as link, pytest.raises(InstrumentError, match="whole binary block"):
        link.query_block("Q?")


def test_another_instrument_after_a_reconnection_is_refused(link, meter):
    link.close()
    meter.add({"*IDN?": lambda: "Example,DMM-1,43,1.0"})
    with pytest.raises(InstrumentError, match=r"now answers as .*43.*but was DMM-1 42"):
        link.query("VOLT?")


def test_a_command_is_one_line_of_ascii(link, meter):
    with pytest.raises(InstrumentError, match="not one line of ASCII"):
        link.write("INP FRON\nZERO ON")
    assert link.query("ZERO?") == "0"


def test_a_closed_port_names_the_address_and_the_cure():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"TCPIP::127.0.0.1::{reserved.getsockname()[1]}::SOCKET"
        with pytest.raises(InstrumentError, match=f"{address}: cannot connect.*switched on"):
            Link(address, name="dmm").open()


@pytest.mark.parametrize(
    ("failure", "en", "zh"),
    [
        # What pyvisa-py raises on Windows for a closed port, and anywhere for a silent host.
        (Exception("could not connect: -1073807339"), "refused the connection or did", "拒绝"),
        (ConnectionRefusedError(10061, "Unknown error"), "connection was refused", "连接被拒绝"),
        (socket.gaierror(11001, "getaddrinfo failed"), "name is unknown", "主机名"),
        (pyvisa.VisaIOError(StatusCode.error_resource_busy), "another program", "占用"),
        (pyvisa.VisaIOError(StatusCode.error_resource_not_found), "nothing was found", "未找到"),
    ],
)
def test_why_it_cannot_connect_is_said_in_words(monkeypatch, failure, en, zh):
    def fail(*_, **__):
        raise failure

    monkeypatch.setattr(pyvisa.ResourceManager, "open_resource", fail)
    with pytest.raises(InstrumentError, match=en) as refusal:
        Link("TCPIP::127.0.0.1::5025::SOCKET", name="dmm").open()
    assert zh in refusal.value.text.zh
    assert "-1073" not in refusal.value.text.en


@pytest.mark.parametrize("address", ["127.0.0.1", "127.0.0.1:5025", "TCPIP::127.0.0.1::SOCKET"])
def test_a_misspelt_address_is_shown_its_form(address):
    with pytest.raises(InstrumentError, match=r"not a VISA address.*::5025::SOCKET"):
        Link(address, name="dmm").open()


def test_a_missing_visa_library_is_named():
    with pytest.raises(InstrumentError, match="@absent cannot be loaded"):
        Link("TCPIP::127.0.0.1::5025::SOCKET", name="dmm", library="@absent").open()
