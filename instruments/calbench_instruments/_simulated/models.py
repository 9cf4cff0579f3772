"""Which dialect and limits a standard's model gets."""

import re
from typing import NamedTuple

import numpy as np

from calbench import Standard
from calbench_instruments._drivers.rohde_schwarz import split_device_id
from calbench_instruments._simulated.analyser import Limits, Residual, Response, SimulatedAnalyser
from calbench_instruments._simulated.e4990a import SimulatedE4990a
from calbench_instruments._simulated.ena import SimulatedCopperMountain, SimulatedEna
from calbench_instruments._simulated.pna import SimulatedE5080, SimulatedPna
from calbench_instruments._simulated.rohde_schwarz import SimulatedZnb


class _Model(NamedTuple):
    pattern: str
    dialect: type[SimulatedAnalyser]
    identity: str
    limits: Limits
    order_number: str = ""  # which Rohde & Schwarz put before the serial number


_AGILENT = "Agilent Technologies,{model},{serial},B.13.01"
_CMT = "CMT, {model}, {serial}, 21.3.1/1"
_KEYSIGHT = "Keysight Technologies,{model},{serial},A.14.10.09"
_ROHDE = "Rohde-Schwarz,{model}-2Port,{serial},3.12"

# Each has its widest frequency option. The first that matches is taken.
_MODELS = (
    _Model("E5061B", SimulatedEna, _AGILENT, Limits((5.0, 3e9), 1601)),
    _Model("E506[12]A", SimulatedEna, _AGILENT, Limits((3e5, 3e9), 1601, (-45, 10), (10, 3e4))),
    _Model("E5063A", SimulatedEna, _AGILENT, Limits((1e5, 18e9), 10001, (-20, 0), (10, 3e5))),
    _Model(
        "E507[01][AB]", SimulatedEna, _AGILENT, Limits((3e5, 8.5e9), 1601, (-50, 10), (10, 1e5))
    ),
    _Model("E5071C", SimulatedEna, _AGILENT, Limits((9e3, 8.5e9), 20001, (-55, 10), (10, 5e5))),
    _Model("E5072A", SimulatedEna, _AGILENT, Limits((3e4, 8.5e9), 20001, (-85, 16), (10, 5e5))),
    _Model("M5[01][0-9]{2}", SimulatedCopperMountain, _CMT, Limits((3e5, 6.5e9), 200001)),
    _Model("S5[01][0-9]{2}", SimulatedCopperMountain, _CMT, Limits((9e3, 6.5e9), 200001)),
    _Model(
        "ZNB ?[24]0",
        SimulatedZnb,
        _ROHDE,
        Limits((1e5, 20e9), 100001, (-30, 13), (1, 1e6)),
        "1311601062",
    ),
    _Model(
        "ZNB ?[48]?",
        SimulatedZnb,
        _ROHDE,
        Limits((9e3, 8.5e9), 100001, (-55, 13), (1, 1e6)),
        "1311601042",
    ),
    _Model(
        "ZNLE[0-9]*",
        SimulatedZnb,
        _ROHDE,
        Limits((1e6, 6e9), 5001, (-10, 0), (1, 5e5)),
        "1323001256",
    ),
    _Model(
        "ZNL[0-9]*",
        SimulatedZnb,
        _ROHDE,
        Limits((5e3, 6e9), 100001, (-40, 0), (1, 5e5)),
        "1323001206",
    ),
    _Model(
        "ZND", SimulatedZnb, _ROHDE, Limits((1e5, 8.5e9), 5001, (-20, 3), (1, 3e5)), "1328517092"
    ),
    _Model(
        "E5080[AB]", SimulatedE5080, _KEYSIGHT, Limits((9e3, 9e9), 100003, (-60, 10), (1, 15e6))
    ),
    _Model("N523[129][AB]", SimulatedPna, _KEYSIGHT, Limits((3e5, 20e9), 100003, (-27, 8))),
    _Model(
        "N52[234][0-9][A-C]",
        SimulatedPna,
        _KEYSIGHT,
        Limits((1e7, 26.5e9), 100003, (-30, 10), (1, 15e6)),
    ),
    _Model("E4990A", SimulatedE4990a, _AGILENT, Limits((20.0, 120e6), 1601)),
)
# What plays an unknown model, by the driver that the lab names for it.
_STAND_INS = {
    "coppermountain": "S5065",
    "rohdeschwarzznb": "ZNB8",
    "keysightpna": "N5222B",
    "keysighte5080": "E5080B",
    "keysighte4990a": "E4990A",
}


def simulated_analyser(
    standard: Standard,
    response: Response,
    rng: np.random.Generator,
    *,
    error: Residual | None = None,
) -> SimulatedAnalyser:
    """An analyser with the dialect and limits of the standard's model.

    An unknown model is played by one of the family that `driver.use` names, or by an E5061B.

    response: from frequencies in hertz to the true (F, 2, 2) S-matrix, referred to 50 Ω, of
              whatever is wired at that moment between the ends of the two test cables.
    error:    from the frequencies and the corrected (F, 2, 2) data to the data that it reports.
    """
    stand_in = _STAND_INS.get(str(standard.driver.get("use")).casefold(), "E5061B")
    model, name = next(
        (model, found[0].replace(" ", ""))
        for stated in (standard.model.upper(), stand_in)
        for model in _MODELS
        if (found := re.search(model.pattern, stated))
    )
    identity = model.identity.format(model=name, serial=_serial(model, standard.serial))
    return model.dialect(identity, model.limits, response, rng, error)


def _serial(model: _Model, stated: str) -> str:
    """The serial number as `*IDN?` gives it."""
    order, serial = split_device_id(stated)
    if model.order_number and re.fullmatch(r"\d{6}", serial):
        return (order or model.order_number) + serial
    return stated
