"""A simulated network, and the accessories of clause 6.2 round it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from calbench import Array, Context, Part, Scenario, Text
from calbench_amn._adapter import PIN_SHORT
from calbench_amn._bench import ADAPTER, ANALYSER, LOAD, METER, RECEIVER_PAD, SOURCE_PAD, TEE
from calbench_amn._networks import NETWORKS
from calbench_amn._options import Options
from calbench_instruments import Network, SimulatedBench, vswr_to_reflection

_PAD = 10 ** (-10 / 20)
# The most that usual accessories have, for a lab that states neither a value nor a limit. They
# lose less than clause 6.2 allows.
_USUAL = {
    "adapter.shunt_pf": 2.0, "adapter.series_ohm": 0.04, "adapter.series_nh": 25.0,
    "adapter.open_pf": 0.05, "adapter.short_nh": 0.5,
    "tee.series_ohm": 0.01, "tee.series_nh": 3.0,
}  # fmt: skip
_USUAL_PAD_VSWR = 1.1
FAULTS = {
    "shorted_turns": Text(
        "The first line's inductor has lost most of its inductance.", "第一条线路的电感匝间短路。"
    ),
    "weak_capacitor": Text(
        "The last line's coupling capacitor has lost most of its capacitance.",
        "最后一条线路的耦合电容容量严重下降。",
    ),
}


@dataclass(frozen=True)
class _Line:
    """From the EUT terminal: the choke to earth, the coupling capacitor to 50 Ω, and strays."""

    resistance_ohm: float
    inductance_h: float
    coupling_f: float
    stray_f: float

    def branches(self, frequency_hz: Array) -> tuple[Array, Array, Array]:
        jw = 2j * np.pi * frequency_hz
        choke = self.resistance_ohm + jw * self.inductance_h
        return choke, 1 / (jw * self.coupling_f), 1 / (jw * self.stray_f)

    def impedance(self, frequency_hz: Array) -> Array:
        choke, coupling, stray = self.branches(frequency_hz)
        return np.asarray(1 / (1 / choke + 1 / (coupling + 50) + 1 / stray))


class Bench(SimulatedBench):
    job: Context[Options]

    def __init__(self, job: Context[Options], scenario: Scenario) -> None:
        super().__init__(job, scenario)
        self.pad_db = job.options.attenuator_db + 0.3  # with the selector's own loss
        self.lines: dict[str, _Line] = {name: self._build(name) for name in job.options.lines}
        self._noise = self.random("repeatability")
        for part in (METER, ANALYSER):
            self.add_physical_analyser(part, self._disturb if scenario.imperfect else None)

    def _build(self, name: str) -> _Line:
        options = self.job.options
        # A network that also covers the lowest band has that band's resistor.
        kind = min((NETWORKS[n] for n in options.networks), key=lambda kind: min(kind.table))
        nominal = [
            kind.resistance_ohm + 0.05,
            kind.inductance_h,
            1.32e-6 * options.coupling_uf,  # 0.33 μF where the job assumes 0.25
            2e-12,
        ]
        line = _Line(*(nominal * self.random(name).uniform(0.97, 1.03, 4)))
        if self.scenario.fault == "shorted_turns" and name == options.lines[0]:
            return replace(line, inductance_h=0.4 * line.inductance_h)
        if self.scenario.fault == "weak_capacitor" and name == options.lines[-1]:
            return replace(line, coupling_f=0.106 * line.coupling_f)
        return line

    def truth(self, measurand: str, where: Mapping[str, str | float]) -> float:
        line, frequency_hz = self.lines[str(where["line"])], np.asarray(where["frequency_hz"])
        if measurand == "division_factor":
            divider = 50 / (50 + line.branches(frequency_hz)[1])
            return float(20 * np.log10(abs(divider))) - self.pad_db
        z = line.impedance(frequency_hz)
        return float(abs(z) if measurand == "impedance_magnitude" else np.angle(z, deg=True))

    def network(self, part: Part, frequencies_hz: Array) -> Network:
        if part.id == "device":
            return self._device(part, frequencies_hz)
        if part is ADAPTER:
            return self._adapter(frequencies_hz)
        if part is PIN_SHORT:
            plate = 2j * np.pi * frequencies_hz * 1e-9 * self._flaw("adapter.short_nh")
            return Network.of([""], ("", "ground", plate + 1e-9))
        if part is TEE:
            arm = self._series_ohm("tee", frequencies_hz)
            return Network.of(list(TEE.ports), *((port, "middle", arm) for port in TEE.ports))
        if part is LOAD:
            return self.draw_load(part, frequencies_hz, vswr=self._vswr("load", frequencies_hz))
        if part is SOURCE_PAD:
            vswr = self._vswr("attenuator_1", frequencies_hz)
            return self.draw_pad(part, frequencies_hz, loss_db=10, vswr=vswr)
        if part is RECEIVER_PAD:
            return self._receiver_pad(frequencies_hz)
        return Network.termination(part, 0)

    def _device(self, part: Part, frequencies_hz: Array) -> Network:
        ratio = 10 ** (self.pad_db / 20)
        arm, leg = 50 * (ratio - 1) / (ratio + 1), 100 * ratio / (ratio**2 - 1)
        branches: list[tuple[str, str, Array | float]] = [
            ("selector", "pad", arm),
            ("pad", "ground", leg),
            ("pad", "output", arm),
        ]
        for name, line in self.lines.items():
            choke, coupling, stray = line.branches(frequencies_hz)
            eut, chosen = f"eut.{name}", name == self.setting("line")
            branches += [
                (eut, "ground", choke),
                (eut, "ground", stray),
                (eut, "selector", coupling) if chosen else (eut, "ground", coupling + 50),
                (f"mains.{name}", "ground", 2j * np.pi * frequencies_hz * 250e-6),
            ]
        return Network.of(list(part.ports), *branches)

    def _adapter(self, frequencies_hz: Array) -> Network:
        """Its certified S-parameters; or capacitance at the connector, then the pins in series."""
        ports = list(ADAPTER.ports)
        if self.job.has("adapter.network"):
            at = {"frequency_hz": frequencies_hz}
            s = [
                self.true_value("adapter.network", quantity=each, otherwise=0, **at)
                for each in ("S11", "S12", "S21", "S22")
            ]
            return Network(ports, np.stack(s, -1).reshape(-1, 2, 2))
        per_pf = 2j * np.pi * frequencies_hz * 1e-12
        is_open = not any(ADAPTER["pins"] in wire for wire in self.setup.wires)
        fringe_pf = self._flaw("adapter.open_pf") if is_open else 0
        return Network.of(
            ports,
            ("coax", "ground", 1 / (per_pf * self._element("adapter.shunt_pf") + 1e-15)),
            ("coax", "pins", self._series_ohm("adapter", frequencies_hz)),
            ("pins", "ground", 1 / (per_pf * fringe_pf + 1e-15)),
        )

    def _receiver_pad(self, frequencies_hz: Array) -> Network:
        limit = vswr_to_reflection(self._vswr("attenuator_2", frequencies_hz))
        into, out_of = (self.draw_complex(f"pad {p}", limit, frequencies_hz) for p in ("in", "out"))
        into = self.true_value(
            "attenuator_2.input_reflection",
            quantity="S11",
            frequency_hz=frequencies_hz,
            otherwise=into,
        )
        return Network.two_port(RECEIVER_PAD, _PAD, (into, out_of))

    def _series_ohm(self, role: str, frequencies_hz: Array) -> Array:
        henries = 1e-9 * self._element(f"{role}.series_nh")
        ohms = self._element(f"{role}.series_ohm") + 1e-6  # a circuit cannot have 0 Ω
        return np.asarray(ohms + 2j * np.pi * frequencies_hz * henries)

    def _element(self, name: str) -> float:
        """One element of a circuit: about its certified value, if it has one."""
        return float(self.true_value(name, otherwise=self._flaw(name)))

    def _flaw(self, name: str) -> float:
        """Between nothing and the lab's limit, or else the usual one."""
        figure = name.replace(".", ".max_")
        limit = self.job.figure(figure) if self.job.has(figure) else _USUAL[name]
        return float(abs(self.imperfection(name, limit)))

    def _vswr(self, role: str, frequencies_hz: Array) -> Array:
        if not self.job.has(f"{role}.vswr"):
            return np.asarray(_USUAL_PAD_VSWR)
        return self.job.figure(f"{role}.vswr", frequency_hz=frequencies_hz)

    def _disturb(self, frequencies_hz: Array, s: Array) -> Array:
        """Ground coupling and repeatability, which are known only by the lab's own evaluations."""
        s = s.copy()
        if METER in self.setup.parts:
            # The impedance is 50 Ω × above / below, which keeps an open finite.
            above, below = 1 + s[:, 0, 0], 1 - s[:, 0, 0]
            at = {"frequency_hz": frequencies_hz, "impedance_ohm": 50 * abs(above / below)}
            percent = self._offset("ground_coupling_pct", at)
            percent = percent + self._scatter("magnitude_repeatability_pct", at)
            degrees = self._offset("ground_coupling_deg", at)
            degrees = degrees + self._scatter("phase_repeatability_deg", at)
            above *= (1 + percent / 100) * np.exp(1j * np.radians(degrees))
            s[:, 0, 0] = (above - below) / (above + below)
        else:
            at = {"frequency_hz": frequencies_hz, "level_db": abs(20 * np.log10(abs(s[:, 1, 0])))}
            s[:, 1, 0] *= 10 ** (self._scatter("division_repeatability_db", at) / 20)
        return s

    def _evaluation(self, figure: str, at: Mapping[str, Array]) -> Array:
        """0 where the lab has none, as for an item that the job leaves out."""
        return np.nan_to_num(self.job.figure(figure, **at) if self.job.has(figure) else np.zeros(1))

    def _offset(self, figure: str, at: Mapping[str, Array]) -> Array:
        return self.imperfection(figure, self._evaluation(figure, at))

    def _scatter(self, figure: str, at: Mapping[str, Array]) -> Array:
        """What contacts and noise add to one sweep, and to no other."""
        draws = self._noise.normal(size=len(at["frequency_hz"]))
        return np.asarray(self._evaluation(figure, at) * draws)
