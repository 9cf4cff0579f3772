"""The inspection item, with which every calibration specification begins."""

from calbench._declare.device_type import Item
from calbench._declare.readings import Check
from calbench._declare.setups import Setup
from calbench._text import Text


def inspection(clause: str, what_to_look_for: Text) -> Item:
    """The inspection of appearance and function: `check.appearance` and `check.function`."""
    name = Text("Inspection of appearance and function", "外观及工作正常性检查")
    checks = [
        Check("check.appearance", Text("Appearance", "外观")),
        Check("check.function", Text("Function", "工作正常性")),
    ]
    setup = Setup(name, clause=clause, note=what_to_look_for, readings=checks)
    return Item("inspection", name, clause=clause, procedure=lambda _: [setup], always=True)
