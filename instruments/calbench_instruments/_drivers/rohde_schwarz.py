"""Rohde & Schwarz ZNB, ZNL, ZNLE and ZND."""

import re
from collections.abc import Mapping, Sequence
from typing import ClassVar

from calbench import Array, Identity, Link, Standard, Text
from calbench_instruments._drivers.analyser import Analyser
from calbench_instruments._drivers.commands import parameter
from calbench_instruments._drivers.grid import Segment
from calbench_instruments._drivers.options import bad_option, quoted

_CONNECTOR = re.compile(r"[A-Z][A-Z0-9]*")
# *IDN? gives 1311601064100104 where the label has 1311.6010K64-100104-xy.
_DEVICE_ID = re.compile(r"(?:(\d{4})\.?(\d{4})[.K]?(\d\d)[-/]?)?(\d{6})(?:-[A-Z]{2})?")


def split_device_id(device_id: str) -> tuple[str, str]:
    """The order number's ten digits, or "" if it is left out, and the serial number."""
    plain = "".join(device_id.split()).upper()
    if not (found := _DEVICE_ID.fullmatch(plain)):
        return "", plain
    *order, serial = found.groups("")
    return "".join(order), serial


class RohdeSchwarzZnb(Analyser):
    OPTIONS = ("connector", "connector_2", "kit")
    MOST_SEGMENTS = 1000
    # An automatic calibration unit makes a UOSM.
    CORRECTIONS: ClassVar = {
        "one-port": ("FOP", "TOSM", "UOSM"),
        "thru": ("FTR", "FRTR"),
        "two-port": ("TOSM", "UOSM"),
    }
    WATCHED: ClassVar = {
        "sweep_type": "SENS1:SWE:TYPE?",
        "power_dbm": "SOUR1:POW?",
        "if_bandwidth_hz": "SENS1:BAND?",
        "averaging": "SENS1:AVER?",
        "source_on": "OUTP1?",
        "reference_ohm": "SENS1:PORT1:ZREF?",
    }
    NO_EXTENSION: ClassVar = {"SENS1:CORR:EDEL1:TIME": 0, "SENS1:CORR:EDEL2:TIME": 0}
    SWEEP_TIME = "SENS1:SEGM:SWE:TIME:SUM?"
    FREQUENCIES = "CALC1:DATA:STIM?"
    SAVE = "SENS1:CORR:COLL:SAVE:SEL"  # With :DEF it would install ideal terms instead.
    HAND_BACK = ("FORM ASC", "INIT1:CONT ON")

    def __init__(self, link: Link, standard: Standard) -> None:
        super().__init__(link, standard)
        first = str(standard.driver.get("connector", "")).upper()
        self._connectors = first, str(standard.driver.get("connector_2", first)).upper()
        for key, connector in zip(("connector", "connector_2"), self._connectors, strict=True):
            if standard.driver.keys() - {"timeout_s"} and not _CONNECTOR.fullmatch(connector):
                expected = Text('a test port type, such as "N50MALE"', '测试端口类型，如 "N50MALE"')
                raise bad_option(standard, key, expected)

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return bool(re.match(r"ZN(B|BT|D|L|LE)(\d|-|$)", identity.model.upper()))

    @classmethod
    def matches_serial(cls, identity: Identity, serial: str) -> bool:
        found_order, found_serial = split_device_id(identity.serial)
        order, serial = split_device_id(serial)
        return serial == found_serial and (order == found_order or "" in (order, found_order))

    def _preset(self) -> None:
        self._await("*RST")
        self.link.send("SYST:DISP:UPD ON")
        self.link.set("INIT1:CONT", True)

    def _set_segments(self, rows: Sequence[Segment]) -> None:
        self.link.send("SENS1:SEGM:DEL:ALL")
        for number, row in enumerate(rows, 1):
            self.link.write(f"SENS1:SEGM{number}:ADD")
            # The points first: only in a segment of one may the start equal the stop.
            self.link.write(f"SENS1:SEGM{number}:SWE:POIN {row.points}")
            self.link.write(f"SENS1:SEGM{number}:FREQ:STAR {row.start_hz:.15g}")
            self.link.send(f"SENS1:SEGM{number}:FREQ:STOP {row.stop_hz:.15g}")

    def _select(self, quantity: str) -> None:
        wanted = parameter(quantity)
        if (shown := self._traces().get("TRC1")) != wanted:
            self.link.send(f"CALC1:PAR:{'MEAS' if shown else 'SDEF'} 'Trc1','{wanted}'")
        self.link.set("CALC1:PAR:SEL", "'Trc1'")
        self.link.set("FORM", "REAL,64")  # A bare REAL would be 32-bit.
        self.link.set("FORM:BORD", "SWAP")

    def _traces(self) -> dict[str, str]:
        listed = self.link.query("CALC1:PAR:CAT?").strip("'").upper().split(",")
        return dict(zip(listed[::2], listed[1::2], strict=False))

    def _trigger(self) -> str:
        self.link.set("INIT1:CONT", False)
        return "INIT1:IMM"

    def _fetch(self) -> Array:
        return self._pairs("CALC1:DATA? SDAT")

    def _choose_kit(self, key: str) -> Mapping[str, str]:
        if not self._connectors[0]:
            return {"calibration_kit": "the instrument's default"}
        for port, connector in enumerate(self._connectors, 1):
            self.link.send(f"SENS1:CORR:COLL:CONN{port} {connector}")
        kind = self._connectors[0].removesuffix("FEMALE").removesuffix("MALE")
        header = f"SENS1:CORR:CKIT:{kind}:SEL"
        if key in self.standard.driver:
            self.link.set(header, quoted(self.standard.driver[key]))
        return {"calibration_kit": self.link.query(f"{header}?").strip("'")}

    def _begin(self, method: str) -> None:
        kind = {"one-port": "FOP,1", "thru": "FTR,1,2", "two-port": "TOSM,1,2"}[method]
        self.link.send(f"SENS1:CORR:COLL:METH:DEF 'calbench',{kind}")

    def _acquisitions(self, method: str, kind: str, port: str) -> Sequence[str]:
        standard = {"open": "OPEN", "short": "SHOR", "load": "MATC", "thru": "THR"}[kind]
        return [f"SENS1:CORR:COLL:SEL {standard},{port or '1,2'}"]

    def _correction(self) -> str | None:
        label = self.link.query("SENS1:CORR:SST?").strip("'\" ")
        if not label or "OFF" in label.upper():
            return None
        if label.upper() != "CAL":  # Interpolated, or made with other settings.
            return label
        return self.link.query("SENS1:CORR:DATA:PAR? TYPE").strip("'\"").upper()
