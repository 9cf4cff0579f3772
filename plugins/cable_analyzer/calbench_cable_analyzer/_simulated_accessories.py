"""Models of the baluns, the jumper and the RJ45 kit, each within its own specification.

Where the lab has a certified value, the part is drawn about that value instead.
"""

from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calbench import Array, Part
from calbench_cable_analyzer._artefacts import LIGHT_M_PER_NS
from calbench_cable_analyzer._bench import BALUN_KIT, JUMPER, REMOTE
from calbench_cable_analyzer._corrections import LOAD_OHM
from calbench_cable_analyzer._options import PAIRS
from calbench_cable_analyzer._simulated_artefacts import category_loss_db
from calbench_instruments import Network, SimulatedBench, impedance_to_reflection, loss_to_ratio

# Clause 6.2.2 limits neither of these.
_OPEN_SHORT_ERROR = 0.006
_JUMPER_IMPEDANCE_SHARE = 0.05


def true_curve(
    bench: SimulatedBench, value: str, frequencies_hz: Array, otherwise: ArrayLike,
    **at: str | float,
) -> Array:  # fmt: skip
    """A certified value on this bench as far as the lab's table reaches, and `otherwise` beyond."""
    true = np.full(frequencies_hz.shape, otherwise, float)
    reached = np.array([bench.job.has(value, frequency_hz=hz, **at) for hz in frequencies_hz])
    if reached.any():
        where: dict[str, Any] = {"frequency_hz": frequencies_hz[reached], **at}
        true[reached] = bench.true_value(value, otherwise=0, **where)
    return true


def reflection(bench: SimulatedBench, name: str, role: str, frequencies_hz: Array) -> Array:
    """Of a balun's port or a load: within its return loss, or on a perfect bench a small one."""
    if not bench.scenario.imperfect:
        turns = bench.random(f"{name} phase").random() - frequencies_hz * 0.7e-9
        return np.asarray(0.01 * np.exp(2j * np.pi * turns))
    limit = loss_to_ratio(bench.job.figure(f"{role}.return_loss_db", frequency_hz=frequencies_hz))
    return bench.draw_complex(name, limit, frequencies_hz)


def balun(bench: SimulatedBench, part: Part, frequencies_hz: Array) -> Network:
    """Four transformers, which lose, delay, reflect, and leak into each other."""
    delays_s = bench.random(f"{part.id} delay").uniform(2.4e-9, 2.6e-9, 4)
    through = loss_to_ratio(_pair_losses_db(bench, part, frequencies_hz))
    through = through * np.exp(-2j * np.pi * frequencies_hz[:, None] * delays_s)
    s = np.zeros((len(frequencies_hz), 8, 8), complex)
    for n, pair in enumerate(PAIRS):
        s[:, n, 4 + n] = s[:, 4 + n, n] = through[:, n]
        for port, side in ((n, "coaxial"), (4 + n, "balanced")):
            name = f"{part.id} {side} {pair}"
            s[:, port, port] = reflection(bench, name, part.id, frequencies_hz)
    if bench.job.has(isolation := f"{part.id}.isolation_db"):
        limit = loss_to_ratio(bench.job.figure(isolation, frequency_hz=frequencies_hz))
        # The pairs couple in the RJ45 socket, both ways. A coaxial port is a transformer away.
        to_socket = np.concatenate([through, np.ones_like(through)], axis=1)
        for a, b in combinations(range(8), 2):
            if b != a + 4:
                leak = bench.draw_complex(f"{part.id} leak {a} {b}", limit, frequencies_hz)
                s[:, a, b] = s[:, b, a] = to_socket[:, a] * leak * to_socket[:, b]
    return Network([*PAIRS, *["RJ45"] * 4], s)


def _pair_losses_db(bench: SimulatedBench, part: Part, frequencies_hz: Array) -> Array:
    """A column for each pair. They are alike to 0.04 dB, if the lab does not say."""
    shared_db = (0.8 + 1.2 * np.sqrt(frequencies_hz / 1e9)) * bench.random(part.id).uniform(
        0.9, 1.1
    )
    difference_db: ArrayLike = 0.04
    if bench.job.has(figure := f"{part.id}.pair_difference_db"):
        difference_db = bench.job.figure(figure, frequency_hz=frequencies_hz)
    columns = []
    for pair in PAIRS:
        drawn_db = shared_db + bench.imperfection(f"{part.id} loss {pair}", difference_db) / 2
        value = f"{part.id}.pair_loss_db"
        columns.append(true_curve(bench, value, frequencies_hz, drawn_db, pair=pair))
    return np.stack(columns, axis=-1)


def jumper(bench: SimulatedBench, frequencies_hz: Array) -> Network:
    """Four short lines of category 7A, which are not quite 100 Ω."""
    length_m = float(bench.job.figure("jumper.length_m"))
    delay_ns = bench.true_value("jumper.delay_ns", otherwise=length_m / (0.7 * LIGHT_M_PER_NS))
    usual_db = category_loss_db(frequencies_hz / 1e6) * length_m / 100
    line = Network.line(
        JUMPER,
        frequencies_hz,
        delay_s=delay_ns * 1e-9,
        loss_db=true_curve(bench, "jumper.loss_db", frequencies_hz, usual_db),
        # `Network` refers to 50 Ω, so the impedance is halved.
        impedance_ohm=50 * (1 + bench.imperfection("jumper", _JUMPER_IMPEDANCE_SHARE)),
    )
    return Network(["near"] * 4 + ["far"] * 4, np.kron(line.s, np.eye(4)))


def plug(bench: SimulatedBench, part: Part, frequencies_hz: Array) -> Network:
    """The RJ45 kit, and the remote unit as the matched end of a cable."""
    if part is REMOTE:
        return Network([""] * 4, np.zeros((4, 4)))
    if part.id.startswith("rj45.loop."):
        a, b = (PAIRS.index(pair) for pair in part.id.removeprefix("rj45.loop.").split("/"))
        s = np.eye(4)
        s[[a, b]] = s[[b, a]]
        return Network([""] * 4, s)
    each = np.stack([_kit_reflection(bench, part, pair, frequencies_hz) for pair in PAIRS], axis=-1)
    return Network([""] * 4, np.eye(4) * each[:, None, :])


def _kit_reflection(bench: SimulatedBench, part: Part, pair: str, frequencies_hz: Array) -> Array:
    name = f"{part.id} {pair}"
    if part is not BALUN_KIT.load:
        ideal = 1 if part is BALUN_KIT.open else -1
        return ideal + bench.draw_complex(name, _OPEN_SHORT_ERROR, frequencies_hz)
    tolerance = bench.job.figure("balun_kit.load_pct", frequency_hz=frequencies_hz) / 100
    z = LOAD_OHM * (1 + bench.draw_complex(name, tolerance, frequencies_hz))
    r = true_curve(bench, "balun_kit.load_resistance_ohm", frequencies_hz, z.real, pair=pair)
    x = true_curve(bench, "balun_kit.load_reactance_ohm", frequencies_hz, z.imag, pair=pair)
    return impedance_to_reflection(r + 1j * x, reference_ohm=LOAD_OHM)
