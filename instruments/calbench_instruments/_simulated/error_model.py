"""The twelve-term model of a network analyser: what spoils raw data, and how it is undone.

The two directions have the same equations, with the ports exchanged. No calibration measures
the crosstalk, so it stays in the corrected data.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from calbench import Array
from calbench_instruments._simulated.flaws import AnalyserFlaws

# One standard deviation at 0 dBm and 100 Hz: 0.001 dB of the signal, and a floor of −135 dB.
_TRACE_NOISE = 10 ** (0.001 / 20) - 1
_NOISE_FLOOR = 10 ** (-135 / 20)


class Terms(NamedTuple):
    """One direction's error terms, each against frequency."""

    directivity: Array
    source_match: Array
    reflection_tracking: Array
    load_match: Array
    transmission_tracking: Array


class Hardware:
    """One analyser's couplers and receivers, with a test cable on each port.

    Without `flaws` its ports are well matched, and it has no crosstalk and very little noise.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self.flaws: AnalyserFlaws | None = None
        self._rng = rng
        self._cable_delay_s = rng.uniform(4e-9, 6e-9, 2)
        self._cable_loss_db_at_1_ghz = rng.uniform(0.4, 0.6, 2)
        # By direction, in the order of `Terms`. The matches are good, so that a thru
        # normalisation, which cannot remove them, is still a fair measurement.
        least, most = [0.12, 0.004, 0.72, 0.004, 0.72], [0.16, 0.008, 0.82, 0.008, 0.82]
        degrees = rng.uniform([30, 0, -40, 0, -40], [50, 360, -20, 360, -20], (2, 5))
        self._terms = rng.uniform(least, most, (2, 5)) * np.exp(1j * np.radians(degrees))

    def measure(
        self, frequencies_hz: Array, s: Array, power_dbm: float, if_bandwidth_hz: float
    ) -> Array:
        """The raw (F, 2, 2) data for a network `s` between the ends of the cables."""
        raw = np.empty(s.shape, complex)
        noise = np.full(s.shape, _NOISE_FLOOR)
        for near, far in ((0, 1), (1, 0)):
            e = self._direction(frequencies_hz, near, far)
            loaded = 1 - e.load_match * s[:, far, far]
            seen = s[:, near, near] + s[:, 0, 1] * s[:, 1, 0] * e.load_match / loaded
            driven = 1 - e.source_match * seen
            raw[:, near, near] = e.directivity + e.reflection_tracking * seen / driven
            raw[:, far, near] = e.transmission_tracking * s[:, far, near] / (loaded * driven)
            if self.flaws:
                tracking = e.transmission_tracking
                raw[:, far, near] += tracking * self.flaws.crosstalk(near, frequencies_hz)
                stated = abs(tracking) * self.flaws.noise(frequencies_hz)
                noise[:, far, near] = np.where(stated > 0, stated, _NOISE_FLOOR)
        scale = 10 ** (-power_dbm / 20) * np.sqrt(if_bandwidth_hz / 100)
        trace, floor = self._rng.normal(size=(2, *s.shape, 2)).view(complex)[..., 0] * scale
        noisy: Array = raw * (1 + _TRACE_NOISE * trace) + noise / np.sqrt(2) * floor
        return noisy

    def _direction(self, frequencies_hz: Array, near: int, far: int) -> Terms:
        cable = [
            10 ** (-loss_db * np.sqrt(frequencies_hz / 1e9) / 20)
            * np.exp(-2j * np.pi * frequencies_hz * delay_s)
            for loss_db, delay_s in zip(
                self._cable_loss_db_at_1_ghz, self._cable_delay_s, strict=True
            )
        ]
        there_and_back = cable[near] ** 2
        paths = [np.ones_like(cable[0]), there_and_back, there_and_back]
        paths += [cable[far] ** 2, cable[0] * cable[1]]
        terms = Terms(*(term * path for term, path in zip(self._terms[near], paths, strict=True)))
        if not self.flaws:
            return terms
        source, load = (self.flaws.match(port, frequencies_hz) for port in (near, far))
        return terms._replace(source_match=source, load_match=load)


@dataclass(frozen=True)
class Correction:
    """The error terms that a calibration found, taking its standards for ideal.

    method: "one-port" (of `port`), "thru" (towards the other port from `port`) or "two-port".
    terms:  (2, 5, F): by direction, then as in `Terms`.
    """

    method: str
    port: int
    frequencies_hz: Array
    terms: Array

    @classmethod
    def solve(
        cls, method: str, port: int, frequencies_hz: Array, raw: Mapping[str, Array]
    ) -> "Correction":
        """From the raw data of "open 1" … "load 2", and of "thru 1" and "thru 2" by source port."""
        terms = np.zeros((2, 5, len(frequencies_hz)), complex)
        terms[:, [2, 4]] = 1
        for source in (1, 2) if method == "two-port" else (port,):
            near, far = source - 1, 2 - source
            e = Terms(*terms[near])
            if method != "thru":
                e.directivity[:] = raw[f"load {source}"][:, near, near]
                opened = raw[f"open {source}"][:, near, near] - e.directivity
                shorted = raw[f"short {source}"][:, near, near] - e.directivity
                e.source_match[:] = (opened + shorted) / (opened - shorted)
                e.reflection_tracking[:] = opened * (1 - e.source_match)
            if method == "two-port":
                e.load_match[:] = _reflection(raw[f"thru {source}"][:, near, near], e)
            if method != "one-port":
                through = raw[f"thru {source}"][:, far, near]
                e.transmission_tracking[:] = through * (1 - e.source_match * e.load_match)
        return cls(method, port, frequencies_hz, terms)

    def covers(self, receiver: int, source: int) -> bool:
        """Whether it corrects that S-parameter."""
        if self.method == "two-port":
            return True
        return source == self.port and (receiver == source) == (self.method == "one-port")

    def apply(self, frequencies_hz: Array, raw: Array) -> Array:
        """Corrected data. On another grid the terms are interpolated, as instruments do."""
        forward, reverse = (
            Terms(*(np.interp(frequencies_hz, self.frequencies_hz, term) for term in direction))
            for direction in self.terms
        )
        n11 = (raw[:, 0, 0] - forward.directivity) / forward.reflection_tracking
        n22 = (raw[:, 1, 1] - reverse.directivity) / reverse.reflection_tracking
        n21 = raw[:, 1, 0] / forward.transmission_tracking
        n12 = raw[:, 0, 1] / reverse.transmission_tracking
        d1, d2 = 1 + n11 * forward.source_match, 1 + n22 * reverse.source_match
        if self.method != "two-port":
            return _matrix(n11 / d1, n12, n21, n22 / d2)
        determinant = d1 * d2 - n21 * n12 * forward.load_match * reverse.load_match
        return _matrix(
            (n11 * d2 - forward.load_match * n21 * n12) / determinant,
            n12 * (d1 - n11 * reverse.load_match) / determinant,
            n21 * (d2 - n22 * forward.load_match) / determinant,
            (n22 * d1 - reverse.load_match * n21 * n12) / determinant,
        )


def _reflection(raw: Array, e: Terms) -> Array:
    tracked = (raw - e.directivity) / e.reflection_tracking
    corrected: Array = tracked / (1 + e.source_match * tracked)
    return corrected


def _matrix(s11: Array, s12: Array, s21: Array, s22: Array) -> Array:
    return np.stack([s11, s12, s21, s22], axis=-1).reshape(-1, 2, 2)
