"""Linear networks, and what an instrument sees when they are wired as a set-up says."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from calbench import Array, Part, Setup
from calbench_instruments._formulas import Z0, impedance_to_reflection, loss_to_ratio

GROUND = "ground"
# A hair short of a perfect open, so that a part left floating has a solution.
_OPEN = 1 - 1e-12


@dataclass(frozen=True)
class Network:
    """A part's S-matrix, referred to 50 Ω: (terminals, terminals), or one for each frequency.

    `terminals` gives the port of each row. A connector that carries several lines, such as four
    pairs, is named once for each, and a wire joins two connectors line by line.
    """

    terminals: Sequence[str]
    s: Array

    @classmethod
    def of(cls, ports: Sequence[str], *branches: tuple[str, str, ArrayLike]) -> "Network":
        """A circuit of (node, node, impedance in ohms). Each port is a node, as is "ground"."""
        named = [*ports, *(node for branch in branches for node in branch[:2]), GROUND]
        nodes = {node: row for row, node in enumerate(dict.fromkeys(named))}
        shape = np.broadcast_shapes(*(np.shape(branch[2]) for branch in branches))
        y = np.zeros((*shape, len(nodes), len(nodes)), complex)
        for first, second, ohms in [*branches, *((port, GROUND, Z0) for port in ports)]:
            a, b, siemens = nodes[first], nodes[second], 1 / np.asarray(ohms)
            y[..., a, a] += siemens
            y[..., b, b] += siemens
            y[..., a, b] -= siemens
            y[..., b, a] -= siemens
        y = np.delete(np.delete(y, nodes[GROUND], -1), nodes[GROUND], -2)
        count = len(ports)
        return cls(ports, 2 / Z0 * np.linalg.inv(y)[..., :count, :count] - np.eye(count))

    @classmethod
    def termination(cls, part: Part, reflection: ArrayLike) -> "Network":
        """A one-port part."""
        return cls(list(part.ports), np.asarray(reflection, complex)[..., None, None])

    @classmethod
    def two_port(
        cls, part: Part, transmission: ArrayLike, reflections: tuple[ArrayLike, ArrayLike] = (0, 0)
    ) -> "Network":
        """A reciprocal two-port part, such as an attenuator or a line."""
        s21, s11, s22 = np.broadcast_arrays(transmission, *reflections)
        s = np.stack([np.stack([s11, s21], -1), np.stack([s21, s22], -1)], -2)
        return cls(list(part.ports), s.astype(complex))

    @classmethod
    def line(
        cls,
        part: Part,
        frequencies_hz: Array,
        *,
        delay_s: ArrayLike,
        loss_db: ArrayLike = 0,
        impedance_ohm: ArrayLike = Z0,
    ) -> "Network":
        """A uniform line. `loss_db` is what it loses between ends of its own impedance."""
        along = loss_to_ratio(loss_db) * np.exp(-2j * np.pi * frequencies_hz * np.asarray(delay_s))
        step = impedance_to_reflection(impedance_ohm)
        echoes = 1 - (step * along) ** 2
        reflection = step * (1 - along**2) / echoes
        return cls.two_port(part, along * (1 - step**2) / echoes, (reflection, reflection))


def seen_from(
    setup: Setup, observer: Mapping[str, Sequence[str]], network: Callable[[Part], Network]
) -> Array:
    """The S-matrix at some parts' terminals, with every other part of the set-up in circuit.

    `observer` maps those parts' ids to their terminals; the rows of the result follow its order.
    """
    outer = [(part, port) for part, ports in observer.items() for port in ports]
    count = len(outer)
    # Each outer terminal is one end of an ideal line, whose other end the wires attach to.
    lines = np.roll(np.eye(2 * count), count, axis=0)
    terminals, blocks = [("", "")] * count + outer, [lines]
    for part in setup.parts:
        if part.id not in observer:
            model = network(part)
            terminals += [(part.id, port) for port in model.terminals]
            blocks.append(model.s)

    size = len(terminals)
    s = np.zeros((*np.broadcast_shapes(*(b.shape[:-2] for b in blocks)), size, size), complex)
    start = 0
    for block in blocks:
        end = start + block.shape[-1]
        s[..., start:end, start:end] = block
        start = end

    joins = _OPEN * np.eye(size)
    for wire in setup.wires:
        rows = [[i for i, t in enumerate(terminals) if t == (p.part.id, p.id)] for p in wire]
        for a, b in zip(*rows, strict=True):
            joins[a, a] = joins[b, b] = 0
            joins[a, b] = joins[b, a] = 1
    joins = joins[count:, count:]
    leaving = np.linalg.solve(
        np.eye(size - count) - s[..., count:, count:] @ joins, s[..., count:, :count]
    )
    return np.asarray(s[..., :count, count:] @ joins @ leaving)
