"""What both front ends say for a prompt."""

from calbench._declare.readings import Sweep
from calbench._declare.setups import Calibration
from calbench._text import Text

SAY_WHAT_IT_HOLDS = Text(
    "Or say what it holds, as the instrument's screen shows it. The record will note this.",
    "如能从仪器屏幕确认所保存的内容，也可在此选择，原始记录中将予以注明。",
)
FINISH = Text(
    "All the steps are done. Until the run is completed, any step can be redone.",
    "全部步骤已完成。结束校准之前，仍可重做任何一步。",
)
SWAPPED = "参考与测量弄反 The reference and the measurement were swapped"


def by_hand(calibration: Calibration) -> Text:
    """The request to calibrate at the instrument."""
    if calibration.reference:
        text = Text(
            "With this wiring, normalise the instrument from its front panel.",
            "保持以上连接，在仪器面板上完成归一化（直通）校准。",
        )
    else:
        text = Text(
            "Make the whole calibration ({name}) at the instrument, with a mechanical or an "
            "electronic kit. The wiring above is that of its last step, and shows the plane.",
            "请用机械或电子校准件在仪器上完成整个{name}。以上是其最后一步的连接，用以表明校准端面。",
        )
    return text.format(name=calibration.name)


def file_request(sweep: Sweep) -> Text:
    """What to set on a manual instrument, and what to save."""
    settings = "".join(f", {name} = {value:g}" for name, value in sweep.settings.items())
    span = f"{sweep.axis} = {sweep.at[0]:.10g} … {sweep.at[-1]:.10g}{settings}"
    plain = Text("Measure {what}: {span}.", "请测量 {what}：{span}。")
    return Text(
        "{how} Save it, and give the file for {id}.", "{how}保存后提供 {id} 的文件。"
    ).format(how=sweep.by_hand or plain.format(what=sweep.quantity, span=span), id=sweep.id)


def duration(seconds: float) -> str:
    hours, minutes = divmod(max(1, round(seconds / 60)), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"
