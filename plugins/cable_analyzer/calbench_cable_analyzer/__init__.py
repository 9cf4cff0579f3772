"""Network cable analyzers, by the draft revision JJF 1494-202X."""

from pathlib import Path

import calbench_templates
from calbench import Confirmation, DeviceType, Environment, Specification, Text, hookimpl
from calbench_cable_analyzer._acr_f import ITEM as ACR_F
from calbench_cable_analyzer._insertion_loss import ITEM as INSERTION_LOSS
from calbench_cable_analyzer._inspection import ITEM as INSPECTION
from calbench_cable_analyzer._length import ITEM as LENGTH
from calbench_cable_analyzer._loop_resistance import ITEM as LOOP_RESISTANCE
from calbench_cable_analyzer._next import ITEM as NEXT
from calbench_cable_analyzer._options import Options
from calbench_cable_analyzer._propagation_delay import ITEM as PROPAGATION_DELAY
from calbench_cable_analyzer._return_loss import ITEM as RETURN_LOSS
from calbench_cable_analyzer._simulated_bench import Bench
from calbench_cable_analyzer._simulated_device import FAULTS
from calbench_cable_analyzer._standards import ROLES

__all__: list[str] = []

_CABLE_ANALYZER = DeviceType(
    id="cable_analyzer",
    name=Text("Network cable analyzer", "网络线缆分析仪"),
    specification=Specification(
        "JJF 1494-202X",
        Text("Calibration Specification for Network Cable Analyzers", "网络线缆分析仪校准规范"),
    ),
    procedure_version=1,
    options=Options,
    roles=ROLES,
    environment=Environment(clause="6.1", temperature_c=(18, 28), humidity_pct=(20, 80)),
    confirmations=[
        Confirmation(
            "warm_up",
            Text(
                "The cable analyzer and the instruments have warmed up for the time specified, "
                "usually 30 min.",
                "被校仪器及校准设备已按规定时间（一般为 30 min）预热。",
            ),
            clause="7.2.2",
        ),
        Confirmation(
            "surroundings",
            Text(
                "There is no electromagnetic interference or mechanical vibration that would "
                "affect the work.",
                "周围无影响正常工作的电磁干扰和机械振动。",
            ),
            clause="6.1.3",
        ),
    ],
    items=[
        INSPECTION,
        LOOP_RESISTANCE,
        PROPAGATION_DELAY,
        INSERTION_LOSS,
        NEXT,
        ACR_F,
        LENGTH,
        RETURN_LOSS,
    ],
    simulate=Bench,
    faults=FAULTS,
    example=Path(__file__).parent / "example",
    templates=Path(calbench_templates.__file__).parent / "cable_analyzer",
    acceptance=Path(__file__).parent / "acceptance",
)


@hookimpl
def calbench_device_types() -> list[DeviceType]:
    return [_CABLE_ANALYZER]
