"""Models of the cables, loads and simulators.

Each S-matrix has the four pairs of the near end, then those of the far end, referred to 100 Ω.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from calbench import Array, Standard
from calbench_cable_analyzer._artefacts import LIGHT_M_PER_NS
from calbench_instruments import Network

# Each pair has its own twist, so its wire is longer than that of pair 1-2 by this factor.
_WIRE = np.array([1.0, 1.012, 1.03, 1.02])
# Their losses differ too.
_LOSS = np.array([1.0, 0.97, 1.015, 0.985])
# The phase delay of 100 m falls towards its final value as this many ns over √(f / MHz).
_DISPERSION_NS = 36.0


def category_loss_db(mhz: Array) -> Array:
    """Of 100 m of category 7A."""
    return np.asarray(1.8 * np.sqrt(mhz) + 0.005 * mhz + 0.25 / np.sqrt(mhz))


@dataclass(frozen=True)
class Cable:
    """Four lossy, dispersive pairs of category 7A.

    next_db, acr_f_db: the coupling from each pair (column) into each other (row), at 100 MHz.
    series_ohm:        a resistance in each pair at the near end, which sets its return loss.
    loss:              each pair's loss as a share of the category's.
    """

    length_m: float
    nvp: float
    next_db: Array
    acr_f_db: Array
    series_ohm: Array
    loss: Array

    @classmethod
    def sound(cls, length_m: float, nvp: float) -> "Cable":
        weak = np.ones((4, 4))
        return cls(length_m, nvp, 85 * weak, 75 * weak, 2 * _WIRE * min(length_m, 1), _LOSS)

    @property
    def group_delay_ns(self) -> float:
        """Of pair 1-2 at 10 MHz, which is what the NVP describes."""
        return self.length_m / (self.nvp * LIGHT_M_PER_NS)

    def s(self, frequencies_hz: Array) -> Array:
        mhz, hundreds = frequencies_hz[:, None] / 1e6, self.length_m / 100
        loss_db = hundreds * self.loss * category_loss_db(mhz)
        # Group delay is d(f·τ)/df, which halves the term in 1/√f.
        final_ns = self.group_delay_ns - hundreds * _DISPERSION_NS / 2 / np.sqrt(10)
        phase_delay_ns = _WIRE * (final_ns + hundreds * _DISPERSION_NS / np.sqrt(mhz))
        half_way = 10 ** (-loss_db / 40) * np.exp(-1j * np.pi * mhz * phase_delay_ns / 1e3)
        reflection = self.series_ohm / (self.series_ohm + 200)
        passed = 1 - reflection

        own, rise = np.eye(4), mhz[..., None] / 100
        # Crosstalk grows by 15 dB a decade at the near end, and by 20 dB at the far end.
        near = 1j * (1 - own) * 10 ** (-self.next_db / 20) * rise**0.75
        far = 1j * (1 - own) * 10 ** (-self.acr_f_db / 20) * rise
        through = (own + far) * half_way[:, :, None] * (half_way * passed)[:, None, :]
        back = near + own * (reflection * half_way**4)[:, None, :]
        return np.block([[near + own * reflection, through.mT], [through, back]])


@dataclass(frozen=True)
class Simulator:
    """Appendix F: four straight pairs, and a capacitor for each two of them."""

    capacitances_f: Array

    def s(self, frequencies_hz: Array) -> Array:
        ports = [f"{end} {pair}" for end in ("near", "far") for pair in range(4)]
        # A capacitor from one core to another couples the two pairs with a quarter of its value.
        coupling_ohm = 4 / (2j * np.pi * frequencies_hz * self.capacitances_f[:, None])
        # `Network.of` refers to 50 Ω, so every impedance is halved.
        return Network.of(
            ports,
            *((f"near {pair}", f"far {pair}", 0.25) for pair in range(4)),
            *(
                (f"near {a}", f"near {b}", ohms / 2)
                for (a, b), ohms in zip(combinations(range(4), 2), coupling_ohm, strict=True)
            ),
        ).s


@dataclass(frozen=True)
class Load:
    """Appendix D: a chip resistor on each pair, with the plug's inductance. It has no far end."""

    resistances_ohm: Array

    def s(self, frequencies_hz: Array) -> Array:
        z = self.resistances_ohm + 2j * np.pi * frequencies_hz[:, None] * 0.3e-9
        return np.asarray(np.eye(4) * ((z - 100) / (z + 100))[:, None, :])


def modelled(
    standard: Standard, is_load: bool, rng: np.random.Generator
) -> Cable | Simulator | Load:
    """An artefact like the one that the lab describes; a typical one where the lab is silent."""
    stated = {name: bands[0].value for name, bands in standard.figures.items()}

    def span(key: str, usual: tuple[float, float]) -> tuple[float, float]:
        return standard.covers.get(key, usual)

    reflections = 10 ** (-rng.uniform(*span("return_loss_db", (14, 16)), 4) / 20)
    if is_load:
        ohms = stated.get("resistance_ohm", 100 * (1 - reflections) / (1 + reflections))
        return Load(ohms * rng.uniform(0.999, 1.001, 4))
    if "capacitance_pf" in stated:
        return Simulator(stated["capacitance_pf"] * 1e-12 * rng.uniform(0.85, 1.15, 6))
    if "nvp_pct" in stated:
        return Cable.sound(stated["length_m"], stated["nvp_pct"] / 100)

    # An auxiliary cable couples most strongly at the top of its band.
    decades = np.log10(span("frequency_hz", (1e6, 1e9))[1] / 100e6)
    spread_db = np.triu(rng.uniform(0.3, 4, (4, 4)), 1)
    return Cable(
        stated.get("length_m", 30),
        0.69,
        span("next_db", (35, 70))[0] + 15 * decades + spread_db + spread_db.T,
        span("acr_f_db", (25, 70))[0] + 20 * decades + rng.uniform(2, 6, (4, 4)),
        200 * reflections / (1 - reflections),
        rng.permutation([0.85, 0.95, 1.05, 1.15]),
    )
