"""Readings folders of known devices behind known, imperfect accessories, from closed forms.

They suit the standards of `release/format_1_full`. Nothing here comes from a plugin.
"""

import numpy as np

from benches import touchstone

HZ = np.array([0.15, 2, 9.75, 10, 10.25, 30, 100, 1000]) * 1e6


def wave(loss_db, delay_ns=0.0, degrees=0.0):
    return 10 ** (-loss_db / 20) * np.exp(1j * (np.radians(degrees) - 2e-9 * np.pi * HZ * delay_ns))


def write_folder(folder, plan, bench):
    """`plan` is what `calbench plan --json` prints, and `bench` gives a reading from its id."""
    folder.mkdir()
    rows = {"id": "value"}
    for reading in (reading for step in plan["steps"] for reading in step["readings"]):
        id, file = reading["id"], reading["file"] or ""
        if reading["kind"] == "check":
            rows[id] = "ok"
        elif file.endswith(".s1p"):
            touchstone(folder / file, HZ, z=bench(*id.split(".")))
        elif file:
            touchstone(folder / file, HZ, s21=bench(*id.split(".")))
        elif not id.endswith(".nvp"):
            rows[id] = f"{bench(*id.split('.')):g}"
    text = "".join(f"{id},{value}\n" for id, value in rows.items())
    (folder / "readings.csv").write_text(text, encoding="utf-8")


# The AAN: a series branch from the EUT port to the RF output.

BRANCH_OHM, AE_PORT_OHM, LCL_DB = 100 - 10j, 10, 72
LOAD_OHM, ADAPTER_OHM = 52 + 1j, 102
PADS, PROBE, RESIDUAL = wave(20.1, 9), wave(6, 4), wave(96, degrees=40)


def division(adapter_ohm):
    return 2 * 50 / (50 + adapter_ohm + BRANCH_OHM + 50)


def from_ae_port(adapter_ohm):
    """A fiftieth of the voltage at the AE port reaches the RF output."""
    return 2 * AE_PORT_OHM / (50 + adapter_ohm + AE_PORT_OHM) / 50


def aan(*id):
    match id:
        case ["impedance", _]:
            return BRANCH_OHM + LOAD_OHM
        case ["division-reference" | "decoupling-reference"] | [_, "symmetric-reference"]:
            return PADS
        case ["division"]:
            return PADS * division(ADAPTER_OHM)
        case ["decoupling", _]:
            return PADS * from_ae_port(ADAPTER_OHM)
        case ["lcl-reference"]:
            return PROBE
        case ["probe", "residual"]:
            return PROBE * RESIDUAL
        case [_, _, "lcl"]:
            return PROBE * (wave(LCL_DB) + RESIDUAL)
        case [_, "symmetric"]:
            return PADS * wave(0.8)
    raise LookupError(id)


# The cable analyzer. It shows 0.3 dB too much, and delays that are 2 ns too long.

DECADE_OHM = {0: 0.012, 5: 5.016, 540: 540.332}
ATTENUATOR_DB = {0: 0.33, 20: 20.23, 70: 70.73}
BALUN_DB = {"1-2": 1.4, "3-6": 1.9, "4-5": 1.2, "7-8": 1.6}
JUMPER_DB, JUMPER_NS, KIT_LOAD_OHM = 0.03, 0.19, 100.8 + 0.6j
JUMPER, LEAKAGE = wave(JUMPER_DB, JUMPER_NS), wave(85, degrees=40)
LOSS_DB, NEXT_DB, ACR_F_DB, ARTEFACT_OHM = 18, 66, 45, 111 + 3j
RETURN_LOSS_DB = -20 * np.log10(abs((ARTEFACT_OHM - 100) / (ARTEFACT_OHM + 100)))


def metres(cable):
    return float(cable.removeprefix("cable-").removesuffix("m"))


def baluns(pair):
    """From this pair of the first, through the second."""
    return wave(BALUN_DB[pair] + 1.5, 5)


def cable_analyzer(*id):
    typed = id[-1].endswith(("MHz", "ohm", "delay", "length")) and id[-1] != "group-delay"
    return _shown(id) if typed else _swept(id)


def _shown(id):
    match id:
        case [_, "loop-resistance", setting]:
            return round(DECADE_OHM[int(setting[:-3])] + 0.4, 1)
        case [cable, "delay"]:
            return round(metres(cable) * 4.85 + 2)
        case [cable, "length"]:
            return metres(cable) + 0.2
        case ["attenuator", setting, *_]:
            return round(ATTENUATOR_DB[int(setting[:-2])] + 3.3, 1)
    true_db = {"insertion-loss": LOSS_DB, "next": NEXT_DB, "acr-f": ACR_F_DB}
    return round(true_db.get(id[2], RETURN_LOSS_DB) + 0.3, 1)


def _swept(id):
    match id:
        case ["delay-reference"]:
            return baluns("1-2") * JUMPER
        case [cable, "group-delay"]:
            return baluns("1-2") * wave(6, metres(cable) * 4.85)
        case [_, _, "insertion-loss"]:  # the full calibration took the jumper for nothing
            return wave(LOSS_DB) / JUMPER
        case ["attenuator", setting]:
            return wave(ATTENUATOR_DB[int(setting[:-2])])
        case [pair, "acr-f-reference"]:
            return baluns(pair) * JUMPER
        case [_, pair, "loss"]:
            return baluns(pair) * wave(6.5)
        case [_, pairs, "fext"]:
            return baluns(pairs[:3]) * wave(6.5 + ACR_F_DB)
        case [_, _, "return-loss"]:  # it took the kit's load for 50 Ω
            return 50 * ARTEFACT_OHM / KIT_LOAD_OHM
    at_socket = {"next-reference": 1, "leakage": LEAKAGE, "next": wave(NEXT_DB) + LEAKAGE}
    return wave(3.3, 5) * at_socket[id[-1]]
