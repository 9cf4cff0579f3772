"""How far a real analyser and a real kit are from ideal, each within its own specification."""

import numpy as np
from numpy.typing import ArrayLike

from calbench import Array, Part, Simulation
from calbench_instruments._formulas import loss_db, loss_to_ratio, vswr_to_reflection

KIT_REFLECTIONS = {"open": 1.0, "short": -1.0, "match": 0.0}
# What a good 50 Ω kit and a good test port have, for a lab that states nothing.
_USUAL_LOAD_DB, _USUAL_OPEN_SHORT_ERROR, _USUAL_VSWR = 52.0, 0.006, 1.02
# Crosstalk and noise as shares of the stated floor. About 95 % of their sum stays below it.
_CROSSTALK, _NOISE = 0.6, 0.3


def draw_phasor(rng: np.random.Generator, frequencies_hz: Array) -> Array:
    """A magnitude of 1, with any phase, behind a few centimetres of line."""
    turns = rng.random() - frequencies_hz * rng.uniform(0.2e-9, 1e-9)
    return np.asarray(np.exp(2j * np.pi * turns))


def draw_within(rng: np.random.Generator, limit: ArrayLike, frequencies_hz: Array) -> Array:
    """A complex number anywhere in a circle of radius `limit`, which turns with frequency."""
    size = np.sqrt(rng.random()) * np.nan_to_num(limit)
    return np.asarray(size * draw_phasor(rng, frequencies_hz))


def draw_kit_reflection(bench: Simulation, part: Part, frequencies_hz: Array) -> Array:
    """The open, the short or the match. The analyser takes each for ideal."""
    at = {"frequency_hz": frequencies_hz}
    if part.id == "match":
        limit = loss_to_ratio(_stated(bench, part, "load_return_loss_db", _USUAL_LOAD_DB, **at))
    else:
        limit = _stated(bench, part, "open_short_error", _USUAL_OPEN_SHORT_ERROR, **at)
    error = draw_within(bench.random(f"kit {part.id}"), limit, frequencies_hz)
    return KIT_REFLECTIONS[part.id] + error


class AnalyserFlaws:
    """The ports and receivers of the standard behind `part`. Ports count from 0."""

    def __init__(self, bench: Simulation, part: Part, standard_id: str) -> None:
        self._bench, self._part, self._id = bench, part, standard_id

    def match(self, port: int, frequencies_hz: Array) -> Array:
        """The reflection at the end of a port's cable, whether that port sends or receives."""
        vswr = self._figure("vswr", _USUAL_VSWR, frequency_hz=frequencies_hz)
        return draw_within(self._random(f"port {port}"), vswr_to_reflection(vswr), frequencies_hz)

    def crosstalk(self, source: int, frequencies_hz: Array) -> Array:
        """What reaches the other port's receiver inside the analyser, as an S-parameter."""
        phasor = draw_phasor(self._random(f"crosstalk {source}"), frequencies_hz)
        return np.asarray(_CROSSTALK * self._floor(frequencies_hz) * phasor)

    def noise(self, frequencies_hz: Array) -> Array:
        """The root mean square of the noise at 0 dBm and 100 Hz, as an S-parameter."""
        return _NOISE * self._floor(frequencies_hz)

    def distort(self, frequencies_hz: Array, s: Array) -> Array:
        """Corrected data with the receivers' non-linearity, within the transmission figure.

        The error is nothing at the level of the calibration, and grows as compression fades.
        """
        s = s.copy()
        for receiver, source in ((1, 0), (0, 1)):
            level_db = np.nan_to_num(abs(loss_db(s[:, receiver, source])))
            # A figure rises in steps and a receiver does not: take its mean over the last 10 dB.
            levels_db = np.maximum(level_db - np.linspace(0, 10, 21)[:, None], 0)
            at = {"frequency_hz": frequencies_hz, "level_db": levels_db}
            limits_db = np.broadcast_to(self._figure("transmission_db", 0, **at), levels_db.shape)
            share = self._random(f"receiver {receiver}").uniform(-1, 1)
            error_db = share * limits_db.mean(axis=0) * (1 - 10 ** (-level_db / 10))
            s[:, receiver, source] *= loss_to_ratio(error_db)
        return s

    def _floor(self, frequencies_hz: Array) -> Array:
        floor_db = self._figure("noise_floor_db", np.inf, frequency_hz=frequencies_hz)
        return np.broadcast_to(loss_to_ratio(floor_db), frequencies_hz.shape)

    def _figure(self, figure: str, usual: float, **at: Array) -> Array:
        return _stated(self._bench, self._part, figure, usual, **at)

    def _random(self, name: str) -> np.random.Generator:
        return self._bench.random(f"{self._id} {name}")


def _stated(bench: Simulation, part: Part, figure: str, usual: float, **at: Array) -> Array:
    """The lab's figure for the standard behind `part`, or `usual` wherever it states none."""
    job, role = bench.job, part.role
    if not (role and job.fills(role) and figure in job.standard(role).figures):
        return np.asarray(usual)
    value = job.figure(f"{role}.{figure}", **at)
    return np.where(np.isnan(value), usual, value)
