"""What every analyser's driver does, and checks, in the same order whatever the family."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from calbench import (
    Array,
    Calibration,
    CalibrationLostError,
    InstrumentError,
    Link,
    Number,
    Observation,
    Setting,
    Standard,
    Sweep,
    Text,
)
from calbench_instruments._drivers.commands import AnalyserCommands
from calbench_instruments._drivers.grid import grid
from calbench_instruments._drivers.options import adopt_options, kit_key, kit_keys, require_kit
from calbench_instruments._drivers.reach import segment_table, try_levels, try_sweeps
from calbench_instruments._drivers.stimulus import Stimulus

# The last quantity is the one on the screen while calibrating.
_SERVES = {"one-port": ("Z", "S11"), "thru": ("S21",), "two-port": ("Z", "S11", "S21")}
# A two-port correction sweeps both ways, and instruments leave retrace out of their estimate.
_SWEEP_TIME_MARGIN = 4
# A corrected thru reads 1, minus the loss in its definition. Noise divided by noise comes this near
# to 1 at one point in ten, so a short sweep is repeated until chance cannot pass it.
_THRU_TOLERANCE = 0.1
_FEWEST_THRU_VALUES = 8
_WITH_NO_JOB = Stimulus((1e6, 10e6), power_dbm=-10.0, if_bandwidth_hz=100.0)

_NOT_SET_UP = Text("it is not set up for this calibration.", "尚未为此校准完成设置。")
_OUT_OF_ORDER = Text("the steps before {step!r} are missing.", "缺少 {step!r} 之前的步骤。")
_NONE_FOR = Text("it holds no calibration for {id}.", "仪器中没有适用于 {id} 的校准。")
_UNFINISHED = Text("it did not complete the calibration ({why}).", "校准未完成（{why}）。")
_OFF = Text("its correction is off.", "误差修正未开启。")
_OTHER_KIND = Text(
    "its correction is {found}, where {allowed} is needed.",
    "当前误差修正为 {found}，而应为 {allowed}。",
)
_STILL_ON = Text("an old correction is still on after a preset.", "复位后旧的误差修正仍然开启。")
_SOURCE_OFF = Text("its source is off after a preset.", "复位后源输出处于关闭状态。")
_ONLY_NOISE = Text(
    "the thru that was just calibrated reads {db:+.1f} dB at {mhz:.9g} MHz, not 0 dB: it is only "
    "noise, or a connection has moved. Check every cable from port 1 to port 2, and leave the "
    "thru connected.",
    "刚校准的直通在 {mhz:.9g} MHz 处读数为 {db:+.1f} dB，而不是 0 dB：测到的只是噪声，"
    "或连接已变动。请检查端口 1 到端口 2 的各处连接，并保持直通不动。",
)
_CHANGED = Text("{key} was changed from {was} to {now}.", "{key}已由 {was} 改为 {now}。")
_SETTINGS = {
    "averaging": Text("averaging", "平均功能"),
    "if_bandwidth_hz": Text("the IF bandwidth in Hz", "中频带宽（Hz）"),
    "power_dbm": Text("the power in dBm", "源功率（dBm）"),
    "reference_ohm": Text("the reference impedance in Ω", "参考阻抗（Ω）"),
    "source_on": Text("the source's output", "源输出开关"),
    "sweep_type": Text("the sweep type", "扫描类型"),
}
_EXTENDED = Text("its port extension was switched on.", "端口延伸被开启。")
_OTHER_AXIS = Text("its frequencies were changed.", "扫描频率已被更改。")
_AXIS_REFUSED = Text("it did not take the {count} frequencies.", "仪器未接受这 {count} 个频率点。")
_MISCOUNT = Text(
    "it sent {found} values for {count} points.", "{count} 个点却返回 {found} 个数值。"
)
_NO_VALUE = Text("it has no value for {id} at {at:.12g} Hz.", "{id} 在 {at:.12g} Hz 处没有数值。")

_CALIBRATE = Text("It must be calibrated again.", "需要重新校准。")
_HANDS_OFF = Text("Leave its front panel alone, and try again.", "请勿操作面板，然后重试。")
_NO_USER_PRESET = Text("Switch its user preset off, and try again.", "请关闭用户复位，然后重试。")
_SOURCE_ON_AT_PRESET = Text(
    "Switch off its user preset, and any preference that keeps the power off; then try again.",
    "请关闭用户复位，以及“复位后关闭源功率”的首选项，然后重试。",
)
_SEE_LIMITS = Text(
    "Check the job against its range and its number of points.",
    "请核对任务是否超出其频率范围或最大点数。",
)
_SEE_CONNECTIONS = Text("Check the connections, then try again.", "请检查接线，然后重试。")


@dataclass
class _State:
    """What the analyser was set to, and how far its calibration has come."""

    calibration: Calibration | None
    stimulus: Stimulus
    settings: Mapping[str, str]
    timeout_s: float
    sweeps: frozenset[str]
    kit: Mapping[str, str] = field(default_factory=dict)
    acquired: set[str] = field(default_factory=set)
    saving: bool = False
    complete: bool = False


class Analyser(AnalyserCommands):
    """Every method may be called again after it has failed, at whatever command."""

    def __init__(self, link: Link, standard: Standard) -> None:
        super().__init__(link, standard)
        adopt_options(link, standard, self.OPTIONS)
        if "kit" in self.OPTIONS:
            require_kit(standard)
        self._job: list[Sweep] = []
        self._needs_calibration: set[str] = set()
        self._held: _State | None = None

    def check(self, readings: Sequence[Number | Sweep], settings: Sequence[Setting]) -> None:
        if settings:
            raise self._cannot(settings[0].id)
        self._job, self._held = [self._sweep(reading) for reading in readings], None
        self._preset()
        self._require_source(self._settings())
        for key in kit_keys(self.standard) or ["kit"]:
            self._choose_kit(key)
        for quantity in dict.fromkeys(sweep.quantity for sweep in self._job):
            self._select(quantity)  # A model with one port has no S21.
        if stimuli := list(dict.fromkeys(Stimulus.of([sweep]) for sweep in self._job)):
            try_sweeps(self.link, stimuli)
        # The lowest power last, since it stays on while the operator connects.
        for stimulus in sorted(stimuli, key=lambda stimulus: -stimulus.power_dbm):
            segment_table(self.link, stimulus, self.MOST_SEGMENTS)
            try_levels(self.link, self._levels(stimulus))

    def configure(self, calibration: Calibration, readings: Sequence[Number | Sweep]) -> None:
        if calibration.method not in self.CORRECTIONS:
            raise self._cannot(f"{calibration.id} ({calibration.method})")
        sweeps = [self._sweep(reading) for reading in readings]
        for sweep in sweeps:
            if sweep.quantity not in _SERVES[calibration.method]:
                raise self._cannot(f"{sweep.id} ({sweep.quantity}, {calibration.method})")
        self._needs_calibration |= {sweep.id for sweep in sweeps}
        stimulus = Stimulus.of(sweeps or self._job) if sweeps or self._job else _WITH_NO_JOB
        if not sweeps:
            ends_hz = stimulus.frequencies_hz[0], stimulus.frequencies_hz[-1]
            stimulus = replace(stimulus, frequencies_hz=grid(ends_hz))
        self._set_up(calibration, stimulus, frozenset(sweep.id for sweep in sweeps))

    def acquire(self, calibration: Calibration, step: str) -> None:
        held, steps = self._held_calibration(calibration), list(calibration.steps)
        if (
            held.complete
        ):  # A step is being redone, and the old correction must not be taken for the new one.
            held = self._set_up(calibration, held.stimulus, held.sweeps)
        if not held.acquired.issuperset(steps[: steps.index(step)]):
            raise self._calibration_lost_error(_OUT_OF_ORDER.format(step=step))
        self._select(_SERVES[calibration.method][-1])
        self._verify_settings(held)
        # If the link broke while saving, the standards have been measured, and may be used up.
        if not (held.saving and step == steps[-1]):
            held.saving = False
            if step == steps[0]:
                held.acquired.clear()
                held.kit = self._choose_kit(kit_key(self.standard, calibration))
                self._begin(calibration.method)
            kind, _, port = step.partition(" ")
            for command in self._acquisitions(calibration.method, kind, port):
                self._await(command, held.timeout_s)
            held.acquired.add(step)
        if step == steps[-1]:
            self._save(held, calibration.method)

    def check_calibration(self, calibration: Calibration) -> None:
        held = self._held_calibration(calibration)
        # After a two-port calibration at the front panel, anything may be connected.
        if not (calibration.method == "thru" or (held.complete and "thru" in calibration.steps)):
            return
        frequencies_hz = held.stimulus.frequencies_hz
        for _ in range(math.ceil(_FEWEST_THRU_VALUES / len(frequencies_hz))):
            size = np.nan_to_num(np.abs(self._measure(held, "S21")[0]))
            worst = int(np.abs(size - 1).argmax())
            if abs(size[worst] - 1) > _THRU_TOLERANCE:
                self._held = None
                db = 20 * math.log10(size[worst]) if size[worst] else -math.inf
                raise self._calibration_lost_error(
                    _ONLY_NOISE.format(db=db, mhz=frequencies_hz[worst] / 1e6)
                )

    def read(self, reading: Number | Sweep) -> Observation:
        sweep = self._sweep(reading)
        held = self._held_for(sweep)
        values, correction = self._measure(held, sweep.quantity)
        details = {**held.settings, **held.kit, "correction": correction or "off"}
        if delay_s := sweep.settings.get("port_extension_s"):
            details["port_extension_s"] = f"{delay_s:.12g}"
        return Observation(
            values=self._select_values(sweep, held.stimulus, values),
            details=details,
            calibrated=correction is not None,
        )

    def release(self) -> None:
        self._held = None
        try:
            self._restore_front_panel()
        except InstrumentError:  # This call is never retried, and the link may have just broken.
            self._restore_front_panel()

    def _measure(self, held: _State, quantity: str) -> tuple[Array, str | None]:
        """Sweep once; gives the quantity's S-parameter at every point, and the correction."""
        self._select(quantity)
        self._verify(held)
        for header, nothing in self.NO_EXTENSION.items():
            self.link.set(header, nothing)
        start = self._trigger()
        self._await(start, held.timeout_s)
        values = self._fetch()
        # Again, since a key pressed during the sweep spoils it as surely as one pressed before.
        correction = self._verify(held)
        if any(self.link.query_number(f"{header}?") for header in self.NO_EXTENSION):
            raise self.link.error(_EXTENDED, _HANDS_OFF)
        self.link.check(start)
        if len(values) != (count := len(held.stimulus.frequencies_hz)):
            raise self.link.error(_MISCOUNT.format(found=len(values), count=count), _HANDS_OFF)
        return values, correction

    def _restore_front_panel(self) -> None:
        for command in self.HAND_BACK:
            self.link.write(command)
        self.link.check(self.HAND_BACK[-1])

    def _sweep(self, reading: Number | Sweep) -> Sweep:
        if not isinstance(reading, Sweep) or reading.quantity not in self.QUANTITIES:
            raise self._cannot(f"{reading.id} ({reading.quantity})")
        return reading

    def _require_source(self, settings: Mapping[str, str]) -> None:
        """The source is not switched on here: someone may have kept it off to protect a device."""
        if settings.get("source_on", "1").upper() in ("0", "OFF"):
            raise self.link.error(_SOURCE_OFF, _SOURCE_ON_AT_PRESET)

    def _set_up(
        self, calibration: Calibration | None, stimulus: Stimulus, sweeps: frozenset[str]
    ) -> _State:
        self._held = None
        rows = segment_table(self.link, stimulus, self.MOST_SEGMENTS)
        self._preset()
        for header, value in self._levels(stimulus).items():
            self.link.set(header, value)
        self._set_segments(rows)
        self.link.set("SENS1:SWE:TYPE", "SEGM")
        self._select(_SERVES[calibration.method][-1] if calibration else "Z")
        self._choose_kit(kit_key(self.standard, calibration))  # for the front panel
        self._disown_correction()
        # From here on, a correction that is on can only be a new one.
        if self._correction() is not None:
            raise self.link.error(_STILL_ON, _NO_USER_PRESET)
        timeout_s = self.link.timeout_s + _SWEEP_TIME_MARGIN * self._sweep_time_s(stimulus)
        # What is recorded here is trusted from now on, so the read-backs must come after it.
        settings = self._settings()
        self._require_source(settings)
        for key, was in self._levels(stimulus).items():
            if not math.isclose(now := self.link.query_number(f"{key}?"), was, rel_tol=1e-6):
                raise self.link.error(_CHANGED.format(key=key, was=was, now=now), _HANDS_OFF)
        if not stimulus.is_axis(self._numbers(self.FREQUENCIES)):
            count = len(stimulus.frequencies_hz)
            raise self.link.error(_AXIS_REFUSED.format(count=count), _SEE_LIMITS)
        self._held = _State(calibration, stimulus, settings, timeout_s, sweeps)
        return self._held

    def _save(self, held: _State, method: str) -> None:
        held.saving = True
        if self._correction() not in self.CORRECTIONS[method]:
            # Not `_await`: a refusal here is cured by calibrating again, not by trying again.
            self.link.write(self.SAVE)
            self.link.query_number("*OPC?", timeout_s=held.timeout_s)
            if self._correction() is None:
                raise self._calibration_lost_error(
                    _UNFINISHED.format(why="; ".join(self.link.errors()) or "-")
                )
        self.link.check(self.SAVE)
        self._verify(held)
        held.saving, held.complete = False, True

    def _held_calibration(self, calibration: Calibration) -> _State:
        held = self._held
        if held is None or held.calibration is None or held.calibration.id != calibration.id:
            raise self._calibration_lost_error(_NOT_SET_UP)
        return held

    def _held_for(self, sweep: Sweep) -> _State:
        held = self._held
        if sweep.id not in self._needs_calibration:
            # Declared with no calibration, so another's correction must not act on it.
            return self._set_up(None, Stimulus.of([sweep]), frozenset())
        if held is None or sweep.id not in held.sweeps:
            raise self._calibration_lost_error(_NONE_FOR.format(id=sweep.id))
        return held

    def _verify(self, held: _State) -> str | None:
        """Raise unless all is as it was set; gives the correction."""
        self._verify_settings(held)
        found = self._correction()
        if held.calibration is not None:
            allowed = self.CORRECTIONS[held.calibration.method]
            if found is None:
                raise self._calibration_lost_error(_OFF)
            if found not in allowed:
                raise self._calibration_lost_error(
                    _OTHER_KIND.format(found=found, allowed=" / ".join(allowed))
                )
        return found

    def _verify_settings(self, held: _State) -> None:
        changes = [
            _CHANGED.format(key=_SETTINGS.get(key, key), was=held.settings[key], now=now)
            for key, now in self._settings().items()
            if now != held.settings[key]
        ]
        if not changes and not held.stimulus.is_axis(self._numbers(self.FREQUENCIES)):
            changes = [_OTHER_AXIS]
        if changes:
            cause = Text.join(changes, " ", "")
            raise (
                self._calibration_lost_error(cause)
                if held.calibration
                else self.link.error(cause, _HANDS_OFF)
            )

    def _settings(self) -> dict[str, str]:
        return {key: _format_number(self.link.query(query)) for key, query in self.WATCHED.items()}

    def _calibration_lost_error(self, cause: Text) -> CalibrationLostError:
        text = self.link.error(cause, _CALIBRATE).text
        return CalibrationLostError(text.en, text.zh)

    def _select_values(
        self, sweep: Sweep, stimulus: Stimulus, values: Array
    ) -> tuple[complex, ...]:
        own = _convert_to_quantity(sweep, values[stimulus.places(sweep)])
        if not (finite := np.isfinite(own)).all():
            cause = _NO_VALUE.format(id=sweep.id, at=sweep.at[int(finite.argmin())])
            raise self.link.error(cause, _SEE_CONNECTIONS)
        return tuple(complex(value) for value in own)


def _convert_to_quantity(sweep: Sweep, s: Array) -> Array:
    """The sweep's quantity, from its S-parameter.

    The port extension is made here: families differ in whether their complex data include it.
    """
    passes = 1 if sweep.quantity == "S21" else 2
    delay_s = passes * sweep.settings.get("port_extension_s", 0.0)
    with np.errstate(all="ignore"):
        s = s * np.exp(2j * np.pi * np.array(sweep.at) * delay_s)
        return np.asarray(50 * (1 + s) / (1 - s) if sweep.quantity == "Z" else s)


def _format_number(reply: str) -> str:
    """`-10` for `-1.00000000000E+001`."""
    try:
        return ",".join(f"{float(part) + 0.0:.12g}" for part in reply.split(","))
    except ValueError:
        return reply.strip("'\"")
