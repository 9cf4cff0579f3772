"""A change to the lab's data, in the words of the workbook and the forms."""

from dataclasses import replace
from typing import Any

from calbench._lab.lab_data import FieldKeys
from calbench._services import lab_fields
from calbench._services.lab import OpenLab
from calbench._services.lab_cells import spell_line
from calbench._services.lab_data import LabData
from calbench._services.lab_fields import LabField
from calbench._text import Text


def name_owner(lab: OpenLab, data: LabData, owner: FieldKeys) -> Text:
    if owner == ("lab",):
        return Text("The lab", "实验室")
    if owner[0] == "methods" and owner[1] in lab.plugins.device_types:
        return lab.plugins.device_types[owner[1]].name
    if owner[0] == "standards" and owner[1] not in data.standards:
        return Text("{id} (new)", "{id}（新增）").format(id=owner[1])
    return Text.same(owner[1])


def describe_fields(lab: OpenLab, data: LabData, owner: FieldKeys) -> dict[FieldKeys, LabField]:
    """The fields that the device types give to a standard or a method."""
    if owner[0] == "standards":
        uses = lab_fields.list_uses(lab, data, owner[1])
        stated = data.standards.get(owner[1], {})
        return {it.keys: it for it in lab_fields.describe_standard(lab, uses, stated)}
    if owner == ("lab",) or not (kind := lab.plugins.device_types.get(owner[1])):
        return {it.keys: it for it in lab_fields.describe_identity()}
    fields = [*lab_fields.describe_roles(kind, data), *lab_fields.describe_evaluations(kind)]
    return {it.keys: it for it in fields} | {
        it.keys: replace(it, name=Text.join([measurand.name, it.name], ": ", "："))
        for measurand in lab_fields.list_measurands(kind)
        for it in lab_fields.describe_capability(kind, measurand)
    }


def word_value(it: LabField, value: Any) -> Text:
    if value is True:
        return Text("yes", "是")
    if it.keys == ("earlier",) and value:
        return Text.same(", ".join(str(each.get("certificate")) for each in value))
    return spell_line(it, value)
