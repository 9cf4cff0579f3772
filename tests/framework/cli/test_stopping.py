"""A closed window, or a request to terminate, pauses the run and releases its instruments."""

import signal
import socket
import sys
import time
from urllib.parse import urlsplit

import pytest

from benches import SMALL_AMN, Scripted, Workplace
from calbench._cli.signals import stopping_with
from calbench._execute.prompts import Connect, Pause
from calbench_instruments._drivers.analyser import Analyser
from terminals import Terminal, is_handed_back, needs_terminal

pytestmark = needs_terminal
CALBENCH = (sys.executable, "-m", "calbench")


def test_only_the_first_signal_stops():
    stops, before = [], signal.getsignal(signal.SIGTERM)
    with stopping_with(lambda: stops.append("stop")):
        signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGTERM)
    assert (stops, signal.getsignal(signal.SIGTERM)) == (["stop"], before)


def test_a_command_under_nohup_goes_on():
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with stopping_with(pytest.fail):
            assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    finally:
        signal.signal(signal.SIGHUP, before)


def test_a_release_that_is_interrupted_is_done_again(tmp_path, monkeypatch):
    lab, release = Workplace(tmp_path), Analyser.release

    def interrupted(_):
        monkeypatch.setattr(Analyser, "release", release)
        raise KeyboardInterrupt

    monkeypatch.setattr(Analyser, "release", interrupted)
    with pytest.raises(KeyboardInterrupt):
        lab.run(Scripted().when(Connect, Pause(), nth=5), options=SMALL_AMN)
    assert is_handed_back(lab.load(lab.runs()[0].id))


def test_a_run_whose_terminal_closes_hands_the_analyser_back(tmp_path):
    lab = Workplace(tmp_path)
    command = ("run", "jobs/amn.toml", "--simulate", "--practise")
    with Terminal(*CALBENCH, *command, cwd=tmp_path) as terminal:
        terminal.practise_until_calibrating()
        terminal.process.send_signal(signal.SIGHUP)
        terminal.close()
        terminal.process.send_signal(signal.SIGTERM)
        terminal.process.wait(60)
    run = lab.load(lab.runs()[0].id)
    assert (run.state, is_handed_back(run)) == ("paused", True)


@pytest.mark.parametrize("name", ["SIGTERM", pytest.param("SIGHUP", marks=pytest.mark.long)])
def test_the_console_pauses_its_runs_before_it_waits_for_a_browser(tmp_path, name):
    lab = Workplace(tmp_path)
    with Terminal(*CALBENCH, "serve", "--port", "0", cwd=tmp_path) as terminal:
        address = urlsplit(terminal.start_a_run_in_the_console())
        with socket.create_connection((address.hostname, address.port), 60) as slow_upload:
            head = f"POST /jobs/amn HTTP/1.1\r\nHost: {address.netloc}\r\nContent-Length: 9\r\n"
            form = "Content-Type: application/x-www-form-urlencoded\r\nExpect: 100-continue\r\n"
            slow_upload.sendall(f"{head}{form}\r\n".encode())
            assert b"100 Continue" in slow_upload.recv(100)
            terminal.process.send_signal(getattr(signal, name))
            end = time.monotonic() + 60
            while (state := lab.runs()[0].state) == "running" and time.monotonic() < end:
                time.sleep(0.05)
            assert state == "paused"
            slow_upload.sendall(b"csrf=late")
            assert terminal.process.wait(60) == 0
