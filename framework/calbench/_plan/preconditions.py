"""Where the standards or the environment fall short of the specification."""

import math
from collections.abc import Iterator
from datetime import date

from calbench._declare.device_type import DeviceType
from calbench._declare.roles import Figure, Role
from calbench._declare.standards import Standard, look_up
from calbench._plan.values import make_context
from calbench._run.run import Run
from calbench._run.snapshot import Snapshot
from calbench._text import CalbenchError, Text

_CONDITIONS = {
    "temperature_c": (Text("temperature", "环境温度"), "℃"),
    "humidity_pct": (Text("relative humidity", "相对湿度"), "%"),
    "supply_voltage_v": (Text("supply voltage", "电源电压"), "V"),
    "supply_frequency_hz": (Text("supply frequency", "电源频率"), "Hz"),
}
_PRINTED = {
    "range": Text("range", "测量范围"),
    "accuracy": Text("accuracy", "准确度"),
    "certificate": Text("certificate", "溯源证书编号"),
}


class ShortfallError(CalbenchError):
    """A standard or the environment falls short. With a reason, the run may go on."""

    def __init__(self, found: list[Text]) -> None:
        heading = Text("The run departs from the specification:", "本次校准偏离校准规范：")
        self.listed = Text.join([heading, *found], "\n  - ", "\n  - ")
        super().__init__(
            f"{self.listed.en}\nPut this right, or go on with a reason (--reason TEXT), "
            "which the certificate prints as a deviation.",
            f"{self.listed.zh}\n请先纠正；如需继续，请说明原因（--reason 原因），"
            "证书将把它列为偏离。",
        )


def shortfalls(
    snapshot: Snapshot, device_type: DeviceType, today: date, *, live: bool = True
) -> list[Text]:
    """Each thing that stops a run, unless the operator gives a reason to go on.

    live: readings are taken today, whatever day the job names.
    """
    stated = snapshot.job.calibrated or today
    day = max(today, stated) if live else stated
    found = list(_environment(snapshot))
    roles = {role.id: role for role in device_type.roles}
    job = make_context(
        device_type,
        device_type.options.model_validate(snapshot.job.options),
        {entry.id: entry.standards for entry in snapshot.roles},
        snapshot.method.figures,
    )
    for entry in snapshot.roles:
        for standard in entry.standards:
            found += _standard(standard, roles[entry.id], day)
        if of_this_job := roles[entry.id].shortfalls:
            found += of_this_job(job)
    return list(dict.fromkeys(found))


def new_shortfalls(run: Run, device_type: DeviceType, today: date, *, live: bool) -> list[Text]:
    """Those that the run has not recorded as deviations."""
    known = {each.what for each in run.departures}
    return [t for t in shortfalls(run.snapshot, device_type, today, live=live) if t not in known]


def _environment(snapshot: Snapshot) -> Iterator[Text]:
    if not (allowed := snapshot.environment):
        return
    outside = Text(
        "The {name} of {value:g} {unit} is outside {low:g} to {high:g} {unit} (clause {clause})",
        "{name} {value:g} {unit} 超出 {clause} 规定的（{low:g}～{high:g}）{unit}",
    )
    for key, (name, unit) in _CONDITIONS.items():
        value, (low, high) = getattr(snapshot.job.environment, key), getattr(allowed, key) or (0, 0)
        if value is not None and getattr(allowed, key) and not low <= value <= high:
            yield outside.format(
                name=name, value=value, unit=unit, low=low, high=high, clause=allowed.clause
            )


def _standard(standard: Standard, role: Role, day: date) -> Iterator[Text]:
    id = standard.id
    if blank := [name for key, name in _PRINTED.items() if not getattr(standard, key)]:
        unstated = Text("Standard {id} has no {what}", "标准器 {id} 未填写{what}")
        yield unstated.format(id=id, what=Text.join(blank, ", ", "、"))
    if standard.due is None:
        yield Text(f"Standard {id} has no due date", f"标准器 {id} 未填写溯源有效期")
    elif standard.overdue(day):
        yield Text(
            f"Standard {id} is overdue: it was due on {standard.due}",
            f"标准器 {id} 已超期：溯源有效期至 {standard.due}",
        )
    if standard.valid_from and day < standard.valid_from:
        yield Text(
            f"Standard {id} has no certificate before {standard.valid_from}",
            f"标准器 {id} 在 {standard.valid_from} 之前没有有效的溯源证书",
        )
    yield from _demands(standard, role)


def _demands(standard: Standard, role: Role) -> Iterator[Text]:
    """Where its ranges and figures fall short of the specification's."""
    id, clause = standard.id, role.clause
    for key, (low, high) in role.covers.items():
        own_low, own_high = standard.covers.get(key, (low, high))
        if own_low > low or own_high < high:
            yield Text(
                f"Standard {id} covers {key} from {own_low:g} to {own_high:g}, "
                f"where clause {clause} demands {low:g} to {high:g}",
                f"标准器 {id} 的 {key} 范围为 {own_low:g}～{own_high:g}，"
                f"不满足 {clause} 要求的 {low:g}～{high:g}",
            )
    short = Text(
        "Standard {id}: {name} is {value:g}, where clause {clause} demands {sign} {limit:g}",
        "标准器 {id} 的{name}为 {value:g}，不满足 {clause} 要求的 {sign} {limit:g}",
    )
    tops = {key: high for key, (_, high) in role.covers.items()}
    for figure in (each for each in role.figures if each.id in standard.figures):
        top = {key: tops.get(key, -math.inf) for key in figure.by}
        if math.isnan(look_up(standard.figures[figure.id], top)):
            reach = ", ".join(f"{key} = {tops[key]:g}" for key in figure.by if key in tops)
            yield Text(
                f"Standard {id}: the table of {figure.id} does not reach {reach} (clause {clause})",
                f"标准器 {id} 的 {figure.id} 表未覆盖到 {clause} 要求的 {reach}",
            )
        elif values := _demanded(standard, figure, role):
            words = {"id": id, "name": figure.name, "clause": clause}
            if figure.at_most is not None and max(values) > figure.at_most:
                yield short.format(value=max(values), sign="≤", limit=figure.at_most, **words)
            if figure.at_least is not None and min(values) < figure.at_least:
                yield short.format(value=min(values), sign="≥", limit=figure.at_least, **words)


def _demanded(standard: Standard, figure: Figure, role: Role) -> list[float]:
    """The figure's values in those bands of which the specification speaks."""
    bands = standard.figures[figure.id]
    tops = {key: high for key, (_, high) in role.covers.items()} | dict(figure.up_to)
    values = []
    for band in bands:
        corner = {key: min(band.bounds.get(key, 1e300), tops.get(key, 1e300)) for key in figure.by}
        values.append(float(look_up(bands, corner)))
    return values
