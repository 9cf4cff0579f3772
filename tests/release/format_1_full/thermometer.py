"""A lab's own plugin, as written against release 1.0.0. Like the lab beside it, it never changes."""

from calbench import (
    Cell,
    DeviceType,
    Figure,
    Item,
    Key,
    Measurand,
    Number,
    Part,
    Points,
    Role,
    Setting,
    Setup,
    Specification,
    Table,
    Text,
    correlation,
    inspection,
    normal,
    triangular,
)

BATH = Role(
    "bath",
    Text("Bath", "恒温槽"),
    clause="6.2",
    figures=[Figure("error_c", Text("Error", "误差"))],
    shortfalls=lambda job: [Text("The bath has no lid", "恒温槽没有槽盖")],
)
WELL, PROBE = BATH.part(["well"]), Part("probe", Text("Probe", "探头"), ["tip"])
LEVEL = Key("level", Text("Level", "温度点"), unit="°C")
NAME = Text("Temperature", "温度")


class Options(Table):
    levels: tuple[float, ...] = (0, 50, 100)


def procedure(job):
    shown = []
    for level in job.options.levels:
        cell = Cell(NAME, Text.same(f"{level:g} °C"), Text("Display", "示值"))
        shown.append(Number(f"shown.{level:g}", NAME, "°C", cell=cell))
        yield Setup(
            NAME,
            clause="7.2",
            wires=[(WELL["well"], PROBE["tip"])],
            settings=[Setting(WELL, "level", LEVEL.name, level, "°C")],
            readings=shown[-1:],
        )
    yield Points(TEMPERATURE, where={"level": job.options.levels}, inputs={"shown": shown})


def stability(job):
    drift = Number("drift", Text("Drift", "漂移"), "°C")
    yield Setup(drift.name, clause="7.3", readings=[drift])
    yield Points(STABILITY, where={"level": 0}, inputs={"drift": drift})


TEMPERATURE = Measurand(
    "temperature",
    NAME,
    "°C",
    keys=[LEVEL],
    formula=lambda shown: shown,
    reference=lambda level: level,
    limits=lambda level: (level - 1, level + 1),
    credible=lambda: 5,
    remarks=lambda level: {Text("At the ice point", "冰点"): level == 0},
    budget=lambda job: [
        normal("bath", BATH.name, job.figure("bath.error_c")),
        triangular("well", Text("Well", "插孔"), 0.1),
        correlation("bath", "well", 0.5),
    ],
    as_read=True,
)
STABILITY = Measurand(
    "stability",
    Text("Stability of the bath", "恒温槽的稳定性"),
    "°C",
    keys=[LEVEL],
    formula=lambda drift: drift,
    limits=lambda: (-0.05, 0.05),
    budget=lambda: [normal("display", Text("Display", "示值"), 0.01)],
    certified=False,
)
THERMOMETER = DeviceType(
    id="thermometer",
    name=Text("Thermometer", "温度计"),
    specification=Specification("X 2", Text("Thermometers", "温度计"), interval_months=24),
    procedure_version=1,
    options=Options,
    roles=[BATH],
    items=[
        inspection("7.1", Text("No damage.", "无损伤。")),
        Item("temperature", NAME, clause="7.2", procedure=procedure, measurands=[TEMPERATURE]),
        Item(
            "stability", STABILITY.name, clause="7.3", procedure=stability, measurands=[STABILITY]
        ),
    ],
)
