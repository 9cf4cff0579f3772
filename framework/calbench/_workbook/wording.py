"""A change to the lab's data, in the words of the workbook's heads."""

from collections.abc import Collection
from typing import Any

from calbench._declare.standards import STATUSES
from calbench._lab.lab_data import FieldKeys
from calbench._plugins.registry import Plugins
from calbench._text import Text
from calbench._workbook.layout import IDENTITY_NAMES, METHOD_NAMES, STANDARD_NAMES

_FOLLOWING = {
    "earlier": Text("Earlier certificates", "以往证书"),
    "valid_from": Text("Certificate holds from", "证书生效日期"),
    "scan": Text("Certificate's scan", "证书扫描件"),
}
_SECTIONS = {
    "covers": Text("Range: ", "适用范围："),
    "roles": Text("Standard: ", "标准器："),
    "values": Text("Value: ", "校准值："),
    "cmc": Text("CMC: ", "CMC："),
    "cmc_pct": Text("CMC in %: ", "CMC（%）："),
}


def name_owner(keys: FieldKeys, standards: Collection[str], plugins: Plugins) -> Text:
    if keys[0] == "lab":
        return Text("The lab", "实验室")
    if keys[0] == "methods" and keys[1] in plugins.device_types:
        return plugins.device_types[keys[1]].name
    if keys[0] == "standards" and keys[1] not in standards:
        return Text("{id} (new)", "{id}（新增）").format(id=keys[1])
    return Text.same(keys[1])


def name_field(keys: FieldKeys, plugins: Plugins) -> Text:
    key = Text.same(keys[-1])
    if len(keys) < 4:
        names = {"lab": IDENTITY_NAMES, "methods": METHOD_NAMES}
        return names.get(keys[0], STANDARD_NAMES | _FOLLOWING).get(keys[-1], key)
    kinds = plugins.device_types
    own = [kinds[keys[1]]] if keys[0] == "methods" and keys[1] in kinds else kinds.values()
    roles = [role for kind in own for role in kind.roles]
    holders = roles if keys[0] == "standards" else [item for kind in own for item in kind.items]
    section = "measurands" if keys[2].startswith("cmc") else keys[2]
    declared: list[Any] = roles if section == "roles" else []
    if section in ("figures", "values", "measurands"):
        declared = [each for holder in holders for each in getattr(holder, section, ())]
    found = {each.name for each in declared if each.id == keys[-1]}
    name = found.pop() if len(found) == 1 else key  # roles may mean different things by one id
    return Text.join([_SECTIONS.get(keys[2], Text.same("")), name], "", "")


def word_value(keys: FieldKeys, value: Any) -> Text:
    if value is True:
        return Text("yes", "是")
    if keys[2:] == ("status",) and value in STATUSES:
        return STATUSES[value]
    if keys[2:] == ("earlier",) and value:
        return Text.same(", ".join(str(each.get("certificate")) for each in value))
    return Text.same(_spell(value))


def _spell(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} = {_spell(each)}" for key, each in value.items())
    if isinstance(value, list):
        return ("\n" if value and isinstance(value[0], dict) else ", ").join(map(_spell, value))
    return "—" if value is None else str(value)
