"""Commands that answer what a lab is asked about its standards, certificates and devices."""

from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calbench._cli.arguments import AsJson, LabFolder, opened, print_json
from calbench._cli.screen import say, table
from calbench._text import CalbenchError, Text

if TYPE_CHECKING:
    from calbench._run.run import Run
    from calbench._services.history import History, Result

_LATEST, _LATEST_OF_DEVICE = 30, 6
Every = Annotated[bool, typer.Option("--all", help="Not just the latest. 列出全部。")]
_RUN, _SERIAL = Text("Run", "校准记录"), Text("Serial", "出厂编号")
_CUSTOMER, _CERTIFICATE = Text("Customer", "客户"), Text("Certificate", "证书编号")
_CALIBRATED = Text("Calibrated", "校准日期")
_SUPERSEDED = Text("superseded by {new}", "已被 {new} 替代")
_DUE = {
    "undated": (Text("NO DUE DATE", "未填有效期"), "bold red"),
    "overdue": (Text("OVERDUE by {days} d", "已超期 {days} 天"), "bold red"),
    "due_soon": (Text("due in {days} d", "{days} 天后到期"), "yellow"),
    "in_date": (Text("in date", "有效"), None),
    "not_in_use": (Text("{status}", "{status}"), "yellow"),
}


def standards(
    folder: LabFolder = None,
    as_json: AsJson = False,
    days: Annotated[
        int, typer.Option(min=0, metavar="N", help="What counts as soon. 提前提醒的天数。")
    ] = 60,
) -> None:
    """List the standards, by when they are due. 按有效期列出标准器。"""
    from calbench._declare.standards import KEPT
    from calbench._services.standards import list_due_dates

    with opened(folder) as lab:
        listed = list_due_dates(lab, days)
    if as_json:
        keys = {"id", "name", "name_en", "model", "serial", "certificate", "due", "example"} | KEPT
        print_json(
            [
                each.standard.model_dump(include=keys)
                | {"days_left": each.days_left, "state": each.state}
                for each in listed
            ]
        )
        return
    rows: list[list[Text | str]] = []
    for each in listed:
        it, state = (
            each.standard,
            _DUE[each.state][0].format(days=abs(each.days_left or 0), status=each.status),
        )
        if it.example:
            state = Text(f"{state.en} (example)", f"{state.zh}（示例）")
        name = Text(it.name_en or it.name, it.name)
        rows.append([it.id, name, it.serial, it.certificate, str(it.due or "—"), state])
    heads = [Text("Standard", "标准器"), Text("Name", "名称"), _SERIAL, _CERTIFICATE]
    heads += [Text("Due", "有效期至"), Text("State", "状态")]
    table(heads, rows, [_DUE[each.state][1] for each in listed])


def certificates(folder: LabFolder = None, as_json: AsJson = False, every: Every = False) -> None:
    """List the issued certificates. 列出已签发的证书。"""
    from calbench._services.certificates import list_certificates

    with opened(folder) as lab:
        listed = list_certificates(lab, limit=None if every or as_json else _LATEST + 1)
    if as_json:
        print_json([vars(each) | {"issued": each.issued.isoformat()} for each in listed])
        return
    shown = listed if every else listed[:_LATEST]
    rows: list[list[Text | str]] = []
    for each in shown:
        remarks = [
            Text("replaces {old}", "替代 {old}").format(old=each.replaces)
            if each.replaces
            else None,
            _SUPERSEDED.format(new=each.replaced_by) if each.replaced_by else None,
        ]
        day, remark = f"{each.issued.astimezone():%Y-%m-%d}", Text.join(filter(None, remarks))
        rows.append([each.number, day, each.run, each.serial, each.customer, remark])
    table([_CERTIFICATE, Text("Issued", "签发日期"), _RUN, _SERIAL, _CUSTOMER, ""], rows)
    if len(shown) < len(listed):
        say(Text("There are more: --all lists them.", "还有更多，可用 --all 列出全部。"), "yellow")


def trace(
    standard: Annotated[str, typer.Argument(metavar="STANDARD", help="Its id. 标准器编号。")],
    folder: LabFolder = None,
    since: Annotated[
        str, typer.Option(metavar="DATE", help="All calibrated from this day. 此日起校准的全部。")
    ] = "",
    as_json: AsJson = False,
    every: Every = False,
) -> None:
    """List what relied on a standard. 追溯使用过某标准器的证书。"""
    from calbench._services.standards import trace_standard

    with opened(folder) as lab:
        limit = None if every or as_json or since else _LATEST
        day = _parse_day(since) if since else None
        listed, count = trace_standard(lab, standard, since=day, limit=limit)
    if as_json:
        print_json([vars(each) for each in listed])
        return
    table(
        [_CERTIFICATE, _RUN, _CALIBRATED, _SERIAL, _CUSTOMER, ""],
        [
            [
                each.certificate or Text("not issued", "未签发"),
                each.run,
                each.calibrated or "—",
                each.serial,
                each.customer,
                _SUPERSEDED.format(new=each.replaced_by) if each.replaced_by else "",
            ]
            for each in listed
        ],
    )
    _show_count(len({each.run for each in listed}), count)


def history(
    serial: Annotated[str, typer.Argument(metavar="SERIAL", help="The device's. 出厂编号。")],
    folder: LabFolder = None,
    as_json: AsJson = False,
    every: Every = False,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="Simulated runs too. 包括仿真记录。")
    ] = False,
) -> None:
    """Show a device's results over the years. 查看某台设备历年的结果和漂移。"""
    from calbench._services.history import find_history

    with opened(folder) as lab:
        limit = None if every or as_json else _LATEST_OF_DEVICE
        devices, count = find_history(lab, serial, simulated=simulated, limit=limit)
    if as_json:
        print_json([_dump_device(device) for device in devices])
        return
    if not devices:
        raise CalbenchError(
            f"No complete run is of a device with the serial {serial!r}. `calbench runs --search` "
            "finds part of a serial; --simulated includes simulated runs.",
            f"没有出厂编号为 {serial!r} 的设备的已完成记录。`calbench runs --search` 可按部分编号"
            "查找；--simulated 可包括仿真记录。",
        )
    for device in devices:
        _show_device(device)
    _show_count(sum(len(device.runs) for device in devices), count)


def _parse_day(typed: str) -> date:
    from calbench._declare.fields import Date, Table
    from calbench._lab.toml_files import validate

    class Asked(Table):
        since: Date

    return validate(Asked, {"since": typed}, file="--since").since


def _show_count(shown: int, count: int) -> None:
    if shown < count:
        text = Text(
            f"These are the latest {shown} of {count} runs: --all lists every one.",
            f"共 {count} 次校准，以上为最近的 {shown} 次；可用 --all 列出全部。",
        )
        say(text, "yellow")
    else:
        say(Text(f"Runs in all: {count}.", f"共 {count} 次校准。"))


def _describe_certificate(run: "Run") -> Text | str:
    if not run.certificate:
        return Text("not issued", "未签发")
    number = run.certificate.event.number
    amended = Text(f"{number}, amended since", f"{number}（此后已修改）")
    return number if run.stage == "issued" else amended


def _show_device(device: "History") -> None:
    from calbench._services.differences import CONDITIONS

    snapshot = device.runs[-1].snapshot
    it = snapshot.job.device
    name = Text.same(" ".join(filter(None, (it.name, it.manufacturer, it.model, it.serial))))
    say(
        Text(f"{name.en} (simulated)", f"{name.zh}（仿真）") if snapshot.simulated else name, "bold"
    )
    table(
        ["#", _RUN, _CALIBRATED, "", _CERTIFICATE],
        [
            [
                f"#{number}",
                run.id,
                str(run.calibrated[1]) if run.calibrated else "—",
                CONDITIONS[run.snapshot.job.condition],
                _describe_certificate(run),
            ]
            for number, run in enumerate(device.runs, 1)
        ],
    )
    for id in dict.fromkeys(results[0].point.measurand for results in device.points):
        _show_drift(device, id)
    say()


def _show_drift(device: "History", measurand_id: str) -> None:
    from calbench._evaluate.wording import place

    points = [results for results in device.points if results[0].point.measurand == measurand_id]
    measurand = points[0][-1].run.snapshot.measurands[measurand_id]
    title = Text("{name} / {unit}", "{name} / {unit}")
    if measurand.as_read:
        title = Text("{name}, error / {unit}", "{name}，示值误差 / {unit}")
    say()
    say(title.format(name=measurand.name, unit=measurand.unit), "cyan")
    heads: list[Text | str] = [Text("Point", "校准点")]
    heads += [f"#{number}" for number in range(1, len(device.runs) + 1)]
    heads += ["U", Text("Last drift", "最近漂移"), Text("|drift| / U", "|漂移| / U")]
    rows: list[list[Text | str]] = []
    styles = []
    for results in points:
        digits = {each.run.id: _get_digits(each) for each in results}
        last = next((each for each in reversed(results) if each.drift is not None), results[-1])
        values = (digits.get(run.id, "—") for run in device.runs)
        rows.append([place(last.point, last.run.snapshot), *values, *_format_drift(last)])
        styles.append("bold yellow" if (last.drift_over_U or 0) > 1 else None)
    table(heads, rows, styles)


def _format_drift(result: "Result") -> list[str]:
    """U, the drift with the decimals of the value, and their ratio."""
    ratio, decimals = result.drift_over_U, len(_get_digits(result).partition(".")[2])
    return [
        result.point.reported.U or "—",
        "—" if result.drift is None else f"{result.drift:+z.{decimals}f}",
        "—" if ratio is None else f"{ratio:.2f}{' !' if ratio > 1 else ''}",
    ]


def _get_digits(result: "Result") -> str:
    shown, id = result.point.reported, result.point.measurand
    return (shown.error if result.run.snapshot.measurands[id].as_read else shown.value) or "—"


def _dump_device(device: "History") -> dict[str, Any]:
    snapshot = device.runs[-1].snapshot
    return {
        "plugin": snapshot.job.plugin,
        "device": snapshot.job.device.model_dump(),
        "simulated": snapshot.simulated,
        "runs": [
            {
                "id": run.id,
                "calibrated": run.calibrated and run.calibrated[1],
                "condition": run.snapshot.job.condition,
                "certificate": run.certificate and run.certificate.event.number,
            }
            for run in device.runs
        ],
        "points": [
            {key: getattr(results[0].point, key) for key in ("measurand", "where", "unit")}
            | {
                "results": [
                    {"run": each.run.id}
                    | {key: getattr(each.point, key) for key in ("value", "error", "U")}
                    | {"drift": each.drift, "drift_over_U": each.drift_over_U}
                    for each in results
                ]
            }
            for results in device.points
        ],
    }
