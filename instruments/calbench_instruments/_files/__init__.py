"""Readers of the sweeps that network analysers save."""

from functools import partial

from calbench import FileReader, Sweep
from calbench_instruments._files.citifile import parse_citifile
from calbench_instruments._files.observation import PARAMETERS, observe
from calbench_instruments._files.tables import parse_table
from calbench_instruments._files.touchstone import MOST_PORTS, parse_touchstone


def _suggest(sweep: Sweep, one_port: str, two_port: str) -> str | None:
    if sweep.axis != "frequency_hz" or sweep.quantity not in PARAMETERS:
        return None
    return two_port if sweep.quantity == "S21" else one_port


READERS = (
    FileReader(
        suffixes=(*(f".s{ports}p" for ports in range(1, MOST_PORTS + 1)), ".ts"),
        read=partial(observe, lambda name, content, *_: parse_touchstone(name, content)),
        suggest=lambda sweep: _suggest(sweep, ".s1p", ".s2p"),
        check=parse_touchstone,
    ),
    FileReader(
        suffixes=(".csv",),
        read=partial(observe, parse_table),
        suggest=lambda sweep: _suggest(sweep, ".csv", ".csv"),
    ),
    FileReader(
        suffixes=(".cti", ".cit", ".citi"),
        read=partial(observe, parse_citifile),
        suggest=lambda sweep: _suggest(sweep, ".cti", ".cti"),
    ),
)
