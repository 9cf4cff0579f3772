"""A complex value between a sweep's points, and a second estimate that shows its error.

The value comes from the cubic through the four nearest points. The second opinion is the furthest
from it, in each component, of several rivals: polynomials of other orders and through other
neighbours, and the same cubic against log frequency. One rival can agree with a wrong value by
chance; all of them together seldom do.
"""

import numpy as np

from calbench_instruments._files.saved import Complexes, Reals

_REACH = 3  # points used on each side


def interpolate(
    axis_hz: Reals, trace: Complexes, wanted_hz: float, *, rotating: bool
) -> tuple[complex, complex]:
    """The value at a frequency strictly inside the axis, and the second estimate.

    A `rotating` trace (a transmission) is followed in log magnitude and phase, because the chord
    between two points of a long cable cuts through the circle. A reflection may rotate too, or
    pass through zero, so it is followed in whichever way the rivals agree on better.
    """
    above = int(np.searchsorted(axis_hz, wanted_hz))
    start = max(min(above - _REACH, len(axis_hz) - 2 * _REACH), 0)
    near = slice(start, start + 2 * _REACH)
    axis_hz, trace, below = axis_hz[near], trace[near], above - 1 - start
    straight = _estimate(axis_hz, trace, below, wanted_hz)
    if not np.all(trace):
        return straight

    # The phase is unwrapped about the delay that the two nearest points show.
    turn = np.angle(trace[below + 1] / trace[below])
    delay = turn * (axis_hz - wanted_hz) / (axis_hz[below + 1] - axis_hz[below])
    still = trace * np.exp(-1j * delay)
    logarithm = np.log(np.abs(still)) + 1j * np.unwrap(np.angle(still))
    value, rival = _estimate(axis_hz, logarithm, below, wanted_hz)
    apart = rival - value
    # Kept within half a turn and a finite size, so that a large error never looks like none.
    apart = complex(np.clip(apart.real, -20, 20), np.clip(apart.imag, -np.pi / 2, np.pi / 2))
    polar = complex(np.exp(value)), complex(np.exp(value + apart))
    if rotating:
        return polar
    if len(axis_hz) <= 2 * _REACH - 2:  # too few points to tell the two ways apart
        return straight[0], _find_furthest(straight[0], [straight[1], *polar])
    return min(straight, polar, key=lambda pair: abs(pair[1] - pair[0]))


def _estimate(
    axis_hz: Reals, values: Complexes, below: int, wanted_hz: float
) -> tuple[complex, complex]:
    """The value between points `below` and `below + 1`, and the estimate furthest from it."""
    count = len(axis_hz)
    size = min(4, count)
    first = max(min(below - 1, count - size), 0)
    central = slice(first, first + size)
    value = _evaluate_polynomial(axis_hz[central], values[central], wanted_hz)

    # With neighbours on one side only, higher orders converge slowly: a straight line is tried too.
    fewest = 3 if 0 < below < count - 2 and count > 4 else 2
    rivals = [
        _evaluate_polynomial(axis_hz[start : start + size], values[start : start + size], wanted_hz)
        for size in range(fewest, count + 1)
        for start in range(max(below + 2 - size, 0), min(below, count - size) + 1)
        if size <= 4 or abs(start + size / 2 - below - 1) <= 0.5 or fewest == 2
    ]
    if axis_hz[central][0] > 0:
        rivals.append(
            _evaluate_polynomial(np.log(axis_hz[central]), values[central], np.log(wanted_hz))
        )
    if count <= 3:  # nothing confirms the curve, so the value could be that of either neighbour
        rivals += values[below : below + 2].tolist()
    return value, _find_furthest(value, rivals)


def _find_furthest(value: complex, rivals: list[complex]) -> complex:
    apart = np.array(rivals) - value
    return value + complex(max(apart.real, key=abs), max(apart.imag, key=abs))


def _evaluate_polynomial(places: Reals, values: Complexes, wanted: float) -> complex:
    """Neville's scheme."""
    for order in range(1, len(places)):
        left, right = places[:-order], places[order:]
        values = ((right - wanted) * values[:-1] + (wanted - left) * values[1:]) / (right - left)
    return complex(values[0])
