"""What all simulated analysers share: one channel that sweeps, calibrates and corrects."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from calbench import Array, ScpiInstrument
from calbench_instruments._simulated.error_model import Correction, Hardware
from calbench_instruments._simulated.flaws import AnalyserFlaws

Response = Callable[[Array], Array]
Residual = Callable[[Array, Array], Array]

PARAMETERS = ("S11", "S21", "S12", "S22")
_NOT_A_NUMBER = 9.91e37


@dataclass(frozen=True)
class Limits:
    """What one model can be set to."""

    frequency_hz: tuple[float, float]
    points: int
    power_dbm: tuple[float, float] = (-45.0, 10.0)
    if_bandwidth_hz: tuple[float, float] = (1.0, 300e3)


class SimulatedAnalyser(ScpiInstrument):
    """An analyser with no dialect yet. Its further faults are "correction_off" and "preset".

    user_preset:  commands that follow every preset, as a state saved for that purpose does.
    points_swept: how many points it has measured, those of calibrations included.
    sweep_time_s: how long a sweep takes, and is said to take.
    """

    most_segments = 201

    def __init__(
        self,
        identity: str,
        limits: Limits,
        response: Response,
        rng: np.random.Generator,
        error: Residual | None,
    ) -> None:
        super().__init__(identity)
        self.limits = limits
        self.points_swept = 0
        self.sweep_time_s = 0.0
        self.user_preset: list[str] = []
        self.kits: dict[int, str] = {}
        self._response = response
        self._error = error
        self._hardware = Hardware(rng)
        self._segments: list[list[float]] = []
        self._collecting: tuple[str, int] | None = None
        self._collected: dict[str, Array] = {}
        self._correction: Correction | None = None
        self._last: tuple[Array, Array] | None = None

        low_hz, high_hz = limits.frequency_hz
        self.setting("start_hz", "SENSe1:FREQuency:STARt", low_hz, self._frequency)
        self.setting("stop_hz", "SENSe1:FREQuency:STOP", high_hz, self._frequency)
        self.setting("points", "SENSe1:SWEep:POINts", 201, self._whole(2, limits.points))
        kinds = ("LINear", "LOGarithmic", "SEGMent")
        self.setting("sweep_type", "SENSe1:SWEep:TYPE", "LIN", kinds)
        self.setting("averaging", "SENSe1:AVERage[:STATe]", False)
        self.setting("averages", "SENSe1:AVERage:COUNt", 16, self._whole(1, 999))
        self.setting("continuous", "INITiate1:CONTinuous", True)
        self.setting("byte_order", "FORMat:BORDer", "NORM", ("NORMal", "SWAPped"))
        self.settings |= {"bits": 0, "corrected": False}
        self.add(
            {
                "SYSTem:PRESet": self.reset,
                "SENSe1:AVERage:CLEar": lambda: None,
                "SENSe1:SWEep:TIME?": lambda: self.sweep_time_s,
                "ABORt": lambda: None,
            }
        )
        self.faults["correction_off"] = lambda: self._switch_correction("OFF")
        self.faults["preset"] = lambda: self.execute("SYST:PRES")
        self._add_dialect()

    def reset(self) -> None:
        super().reset()
        self.settings |= {"bits": 0, "corrected": False}
        self._segments = []
        self._collecting = self._correction = self._last = None
        for command in self.user_preset:
            self.execute(command)

    def calibrate(self, method: str, step: str) -> None:
        """Make one step of a calibration from the front panel, on whatever is wired now.

        The methods and steps are those of `one_port`, `thru` and `two_port`.
        """
        if step == "open 1" or method == "thru":
            self._begin(method, 1)
        for standard in ("thru 1", "thru 2") if step == "thru" else (step,):
            self._collect(standard)
        if step == ("load 1" if method == "one-port" else "thru"):
            self._save()

    def add_flaws(self, flaws: AnalyserFlaws) -> None:
        """Give it mismatched ports, crosstalk, noise and receivers that are not linear."""
        self._hardware.flaws = flaws

    def _add_dialect(self) -> None:
        raise NotImplementedError

    def _add_source(self, power_dbm: float, if_bandwidth_hz: float) -> None:
        """The commands on which the network analysers agree, with a family's preset values."""
        self.setting(
            "power_dbm",
            "SOURce1:POWer1[:LEVel][:IMMediate][:AMPLitude]",
            power_dbm,
            lambda wanted: self._within(wanted, *self.limits.power_dbm),
        )
        header = "SENSe1:BANDwidth|BWIDth[:RESolution]"
        self.setting("if_bandwidth_hz", header, if_bandwidth_hz, self._bandwidth)
        self.setting("source_on", "OUTPut1[:STATe]", True)
        self.add(
            {
                "SENSe1:CORRection[:STATe]": self._switch_correction,
                "SENSe1:CORRection[:STATe]?": lambda: self.settings["corrected"],
            }
        )

    def _add_port_extension(self) -> None:
        self.setting("extended", "SENSe1:CORRection:EXTension[:STATe]", False)
        self.setting("delay_1_s", "SENSe1:CORRection:EXTension:PORT1[:TIME]", 0.0)
        self.setting("delay_2_s", "SENSe1:CORRection:EXTension:PORT2[:TIME]", 0.0)

    def define_kit(self, kit: str, connector: str) -> None:
        """Give it a kit of the lab's, by number or name, as the lab's real analyser has it."""
        if kit.isdecimal():
            self.kits.setdefault(int(kit), f"User {kit}")
        else:
            self.kits[max(self.kits, default=0) + 1] = kit

    def _add_kit_numbers(self, kits: Sequence[str]) -> None:
        self.kits = dict(enumerate(kits, 1))

        def accept(number: float) -> int:
            if number not in self.kits:
                self.reject(-222, "Data out of range")
            return int(number)

        self.setting("kit", "SENSe1:CORRection:COLLect:CKIT[:SELect]", 1, accept)

    def _within(self, wanted: float, least: float, most: float) -> float:
        """Most families clamp, and say nothing."""
        return min(max(wanted, least), most)

    def _whole(self, least: int, most: int) -> Callable[[float], int]:
        return lambda wanted: round(self._within(wanted, least, most))

    def _frequency(self, wanted_hz: float) -> float:
        return float(self._within(wanted_hz, *self.limits.frequency_hz))

    def _bandwidth(self, wanted_hz: float) -> float:
        wanted_hz = self._within(wanted_hz, *self.limits.if_bandwidth_hz)
        steps = [step * 10.0**power for power in range(8) for step in (1, 1.5, 2, 3, 5, 7)]
        return min(step for step in steps if step >= wanted_hz)

    def _port(self, parameter: str | int) -> int:
        if self.number(str(parameter)) not in (1, 2):
            self.reject(-222, "Data out of range")
        return int(self.number(str(parameter)))

    def _load_segments(self, numbers: Sequence[str], count: float) -> None:
        """From start, stop and points for each segment."""
        values = [self.number(number) for number in numbers]
        if len(values) != 3 * count:
            self.reject(-109, "Missing parameter")
        if not 1 <= count <= self.most_segments or not 1 <= sum(values[2::3]) <= self.limits.points:
            self.reject(-222, "Data out of range")
        self._segments = [
            [self._frequency(start), self._frequency(stop), points]
            for start, stop, points in zip(values[::3], values[1::3], values[2::3], strict=True)
        ]

    def _axis(self) -> Array:
        settings = self.settings
        if settings["sweep_type"] == "SEGM" and self._segments:
            return np.concatenate([np.linspace(a, b, int(n)) for a, b, n in self._segments])
        spaced = np.geomspace if settings["sweep_type"] == "LOG" else np.linspace
        return np.asarray(spaced(settings["start_hz"], settings["stop_hz"], settings["points"]))

    def _levels(self) -> tuple[float, float]:
        """The power in dBm and the IF bandwidth in hertz."""
        return self.settings["power_dbm"], self.settings["if_bandwidth_hz"]

    def _measure(self) -> tuple[Array, Array]:
        frequencies_hz = self._axis()
        s = np.broadcast_to(self._response(frequencies_hz), (len(frequencies_hz), 2, 2))
        if not self.settings.get("source_on", True):
            s = np.zeros_like(s)
        self.points_swept += len(frequencies_hz)
        time.sleep(self.sweep_time_s)
        with np.errstate(all="ignore"):
            return frequencies_hz, self._hardware.measure(frequencies_hz, s, *self._levels())

    def _sweep(self) -> None:
        self._last = self._measure()

    def _free_running(self) -> bool:
        return bool(self.settings["continuous"])

    def _delays_s(self) -> tuple[float, float]:
        """The port extensions in force."""
        if not self.settings.get("extended"):
            return 0.0, 0.0
        return self.settings["delay_1_s"], self.settings["delay_2_s"]

    def _trace(self, parameter: str) -> Array:
        """An S-parameter of the last sweep. Until the next trigger, that may be an old one."""
        if self._free_running():
            self._sweep()
        if self._last is None or not np.array_equal(self._last[0], self._axis()):
            return np.full(len(self._axis()), complex(np.nan, np.nan))
        frequencies_hz, s = self._last
        if correction := self._correction_of(parameter):
            with np.errstate(all="ignore"):
                s = correction.apply(frequencies_hz, s)
                if self._hardware.flaws:
                    s = self._hardware.flaws.distort(frequencies_hz, s)
            if self._error is not None:
                s = self._error(frequencies_hz, s)
        receiver, source = int(parameter[1]) - 1, int(parameter[2]) - 1
        delay_s = self._delays_s()[receiver] + self._delays_s()[source]
        trace: Array = s[:, receiver, source] * np.exp(2j * np.pi * frequencies_hz * delay_s)
        return trace

    def _transfer(self, values: Array) -> str | bytes:
        """Numbers in the transfer format; complex ones as real and imaginary parts."""
        values = np.ascontiguousarray(values).view(float)
        values = np.where(np.isfinite(values), values, _NOT_A_NUMBER)
        if not self.settings["bits"]:
            return ",".join(format(value, self.real_format) for value in values)
        order = ">" if self.settings["byte_order"] == "NORM" else "<"
        return values.astype(f"{order}f{self.settings['bits'] // 8}").tobytes()

    def _correction_of(self, parameter: str) -> Correction | None:
        """The correction in force on an S-parameter."""
        held = self._correction if self.settings["corrected"] else None
        return held if held and held.covers(int(parameter[1]), int(parameter[2])) else None

    def _switch_correction(self, state: str) -> None:
        on = self.keyword(state, "ON", "OFF", "1", "0") in ("ON", "1")
        self.settings["corrected"] = on and self._correction is not None

    def _begin(self, method: str, port: int) -> None:
        self._collecting, self._collected = (method, port), {}

    def _collect(self, standard: str) -> None:
        if self._collecting is None:
            self._reject_calibration(begun=False)
        self._collected[standard] = self._measure()[1]

    def _save(self) -> None:
        if self._collecting is None:
            self._reject_calibration(begun=False)
        try:
            with np.errstate(all="ignore"):
                self._correction = Correction.solve(
                    *self._collecting, self._axis(), self._collected
                )
        except (KeyError, ValueError):  # A standard is missing, or was taken on another grid.
            self._reject_calibration(begun=True)
        self._collecting = None
        self.settings["corrected"] = True

    def _reject_calibration(self, *, begun: bool) -> NoReturn:
        reason = "standards are missing" if begun else "no calibration is defined"
        self.reject(-200, f"Execution error; {reason}")
