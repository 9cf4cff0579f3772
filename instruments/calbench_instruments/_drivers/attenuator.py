"""Keysight 11713B and 11713C, driving up to two step attenuators in series on bank 1."""

import re
import time
from collections.abc import Sequence
from itertools import product

from calbench import CalbenchError, Driver, Identity, Link, Number, Setting, Standard, Sweep, Text
from calbench_instruments._drivers.options import adopt_options, bad_option

_STEPS_DB = {
    "8494": range(12),
    "8495": range(0, 71, 10),
    "8496": range(0, 111, 10),
    "8497": range(0, 91, 10),
    "84904": range(12),
    "84905": range(0, 61, 10),
    "84906": range(0, 91, 10),
    "84907": range(0, 71, 10),
    "84908": range(0, 66, 5),
}
_MODEL = re.compile(rf"(?:AG)?({'|'.join(_STEPS_DB)})([GHKLM])")
_SIDES = ("X", "Y")
# It reports what it has commanded, not where the contacts are, so their travel is waited out.
_SETTLING_S = 0.02


class Keysight11713(Driver):
    def __init__(self, link: Link, standard: Standard) -> None:
        super().__init__(link, standard)
        adopt_options(link, standard, ("x", "y"))
        self._models = {}
        for side in _SIDES:
            if (stated := standard.driver.get(side.lower())) is not None:
                if not (model := _MODEL.fullmatch(str(stated).upper())):
                    expected = Text('a model such as "8494G"', '衰减器型号，如 "8494G"')
                    raise bad_option(standard, side.lower(), expected)
                self._models[side] = f"AG{model[1]}{model[2]}"
        self._switched = False

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return identity.model.upper() in ("11713B", "11713C")

    def check(self, readings: Sequence[Number | Sweep], settings: Sequence[Setting]) -> None:
        if readings:
            raise self._cannot(readings[0].id)
        fitted = self._find_fitted_steps()
        for setting in settings:
            self._split(setting, fitted)

    def set(self, setting: Setting) -> None:
        self._switch(self._split(setting, self._find_fitted_steps()))

    def release(self) -> None:
        if self._switched:  # The most attenuation is the safe state for whatever is wired next.
            self._switch({side: steps[-1] for side, steps in self._find_fitted_steps().items()})

    def _find_fitted_steps(self) -> dict[str, range]:
        """The steps of the attenuator on each side: as the options say, or else the instrument."""
        # The supply is left alone, since too high a voltage burns the solenoids.
        if self.link.identity.model.upper() == "11713C" and self.link.query("CONF:BANK1?") == "OFF":
            raise self.link.error(
                Text("the supply of bank 1 is off.", "Bank 1 的供电已关闭。"),
                Text("Set it to the attenuators' voltage.", "请将其设为衰减器的额定电压。"),
            )
        for side, stated in self._models.items():
            # Only when needed, since naming an attenuator may move it.
            if self.link.query(f"CONF:BANK1:{side}?").upper() != stated:
                self.link.set(f"CONF:BANK1:{side}", stated)
        found = {
            side: _MODEL.fullmatch(self.link.query(f"CONF:BANK1:{side}?").upper())
            for side in self._models or _SIDES
        }
        return {side: _STEPS_DB[model[1]] for side, model in found.items() if model}

    def _split(self, setting: Setting, fitted: dict[str, range]) -> dict[str, int]:
        """Always the same sections for the same value, with as much as can be on the coarser."""
        if setting.id != "attenuation_db":
            raise self._cannot(setting.id)
        sides = sorted(fitted, key=lambda side: -fitted[side].step)
        for shares in product(*(reversed(fitted[side]) for side in sides)):
            if sides and sum(shares) == setting.value:
                return dict(zip(sides, shares, strict=True))
        has = ", ".join(f"{s}: 0–{steps[-1]} dB / {steps.step} dB" for s, steps in fitted.items())
        raise CalbenchError(
            f"Standard {self.standard.id} cannot be set to {setting.value} dB with its attenuators "
            f"({has or 'none'}). Name them in driver.x and driver.y, or change the job.",
            f"标准器 {self.standard.id} 的衰减器（{has or '无'}）无法设为 {setting.value} dB。"
            "请在 driver.x 和 driver.y 中注明衰减器型号，或修改任务。",
        )

    def _switch(self, shares_db: dict[str, int]) -> None:
        self._switched = True
        now_db = {side: self.link.query_number(f"ATT:BANK1:{side}?") for side in shares_db}
        # The side that rises goes first, so that the total never dips on the way.
        for side in sorted(shares_db, key=lambda side: now_db[side] - shares_db[side]):
            self.link.set(f"ATT:BANK1:{side}", shares_db[side])
        if now_db != shares_db:
            time.sleep(_SETTLING_S)
