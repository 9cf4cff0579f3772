"""A made-up device type that uses certified values: a resistance thermometer's read-out."""

import numpy as np

import calbench as cb
from calbench.testing import ExampleLab


def T(words):
    return cb.Text(words, f"中文 {words}")


class Options(cb.Table):
    settings_ohm: tuple[float, ...] = (0, 100, 200)
    fall_back: bool = False


DIAL = cb.Correction("dial", T("Decade"), plane=T("the decade's terminals"))
LEADS = cb.Correction("leads", T("Leads"), plane=T("the read-out's terminals"))
SHORT = cb.Correction("short", T("Short"))
DECADE = cb.Role(
    "decade", T("decade"), clause="6.1", figures=[cb.Figure("mpe_ohm", T("MPE"))],
    values=[cb.Value("resistance_ohm", T("Resistance"), "Ω", by=["setting_ohm"], correction=DIAL)],
)  # fmt: skip
# It is never wired: only its figures and values are read.
CABLE = cb.Role(
    "cable", T("cable"), clause="6.2",
    figures=[cb.Figure("leakage_ohm", T("Leakage"), optional=True)],
    values=[
        cb.Value("series_ohm", T("Series"), "Ω", model="lumped", correction=LEADS),
        cb.Value("shunt_s", T("Shunt"), "S", model="lumped", correction=LEADS),
        cb.Value("gain", T("Gain"), "", by=["pair", "ohm"], interpolated="ohm", model="table"),
        cb.Value("network", T("Network"), "", by=["frequency_hz"], interpolated="frequency_hz",
                 file=True, model="measured"),
    ],
)  # fmt: skip
SETTING = cb.Key("setting_ohm", T("Setting"), unit="Ω")


def budget(job, setting_ohm):
    terms = [cb.normal("noise", T("Noise"), 0.001)]
    if not job.has("decade.resistance_ohm", setting_ohm=[0, *setting_ohm]):
        terms.append(cb.rectangular("mpe", T("MPE"), job.figure("decade.mpe_ohm")))
    if job.has("cable.leakage_ohm"):
        return [*terms, cb.rectangular("leakage", T("Leakage"), job.figure("cable.leakage_ohm"))]
    return [*terms, job.not_evaluated("leakage", T("Leakage"), "cable.leakage_ohm")]


ERROR = cb.Measurand(
    "resistance", T("Resistance"), "Ω", keys=[SETTING], budget=budget,
    formula=lambda shown, short: shown - short,
    reference=lambda dial, zero, series, shunt: 1 / (1 / (dial - zero + series + 1e-30) + shunt),
    bound=lambda value: (np.where(value > 1000, 0.9 * value, np.nan), None),
    limits=lambda setting_ohm: (setting_ohm - 1, None),
)  # fmt: skip


def procedure(job):
    settings = job.options.settings_ohm
    shown = {s: cb.Number(f"shown.{s:g}", T("Shown"), "Ω") for s in settings}
    short = cb.Number("short", T("Short"), "Ω", default=0)
    wires = [(DECADE.part(["H"])["H"], cb.Part("device", T("Read-out"), ["H"])["H"])]
    yield cb.Setup(T("Read"), clause="7", wires=wires, readings=[short, *shown.values()])
    for group in [[s] for s in settings] if job.options.fall_back else [settings]:
        dial, zero = group, 0
        if not job.options.fall_back or job.has("decade.resistance_ohm", setting_ohm=[0, *group]):
            dial = job.value("decade.resistance_ohm", setting_ohm=group, otherwise=group)
            zero = job.value("decade.resistance_ohm", setting_ohm=0, otherwise=0)
        inputs = {
            "shown": [shown[s] for s in group],
            "short": SHORT.input(short, otherwise=0),
            "dial": dial,
            "zero": zero,
            "series": job.value("cable.series_ohm", otherwise=0),
            "shunt": job.value("cable.shunt_s", otherwise=0),
        }
        yield cb.Points(ERROR, where={"setting_ohm": group}, inputs=inputs)


def one_result(id, formula, inputs):
    """An optional item with one point and no budget of its own."""
    result = cb.Measurand(id, T(id), "", keys=[], formula=formula, budget=lambda: ())

    def procedure(job):
        yield cb.Setup(T("Look"), clause="8", readings=[cb.Check("check.look", T("Look"))])
        yield cb.Points(result, where={}, inputs=inputs(job))

    return cb.Item(id, T(id), clause="8", procedure=procedure, measurands=[result], optional=True)


def gain(job):
    return {"g": job.value("cable.gain", pair="12", ohm=job.options.settings_ohm[0])}


def network(job):
    at = {"frequency_hz": job.options.settings_ohm[0]}
    return {q: job.value("cable.network", quantity=q, otherwise=1, **at) for q in ("S21", "S22")}


FILES = {
    "job": """plugin = "thermometer"
operator = "operator"
customer = { name = "Customer", address = "Street" }
device = { name = "Read-out", serial = "1" }
environment = { temperature_c = 23, humidity_pct = 50 }
""",
    "method": 'roles = { decade = "decade-1", cable = "cable-1" }\n',
    "standards": """[decade-1]
name = "Decade"
range = "1 kΩ"
accuracy = "0.1 Ω"
certificate = "D-2"
due = 2099-01-01
figures.mpe_ohm = 0.1
# decade

[cable-1]
name = "Cable"
range = "1 m"
accuracy = "0.01 Ω"
certificate = "C-1"
due = 2099-01-01
# cable
""",
}


def device_type(folder):
    """The device type, with its example written into `folder`."""
    folder.mkdir(exist_ok=True)
    for name, text in FILES.items():
        (folder / f"{name}.toml").write_text(text, encoding="utf-8")
    return cb.DeviceType(
        id="thermometer", name=T("Read-out"), specification=cb.Specification("X 1", T("X")),
        procedure_version=1, options=Options, roles=[DECADE, CABLE], example=folder,
        items=[
            cb.Item("r", T("r"), clause="7", procedure=procedure, measurands=[ERROR]),
            one_result("gain", lambda g: g, gain),
            one_result("network", lambda S21, S22: abs(S21 / (1 - 0.5 * S22)), network),
        ],
    )  # fmt: skip


def make_lab(tmp_path, decade="", cable=""):
    """A lab whose two standards have these further lines."""
    lab = ExampleLab(device_type(tmp_path / "example"), tmp_path / "lab")
    lab.edit("standards", "# decade", f"{decade}\n# decade")
    lab.edit("standards", "# cable", f"{cable}\n# cable")
    return lab
