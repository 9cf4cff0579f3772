"""The fields that a lab adds to its jobs, such as accessories or remarks."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated

from pydantic import AfterValidator

from calbench._declare.fields import Table, Words
from calbench._lab.job import Job, Named
from calbench._lab.problems import Problem
from calbench._lab.toml_files import not_among
from calbench._text import CalbenchError, Text

_DEFINE = Text(
    "An admin defines the lab's own fields: in the console under Administration, or in lab.toml "
    "under policy.fields.",
    "自定义字段由管理员在控制台的“管理”中定义，或写在 lab.toml 的 policy.fields 中。",
)
_REQUIRED = Text("the lab requires this field ({name}).", "实验室要求填写此项（{name}）。")


def _check_id(id: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", id):
        wrong = CalbenchError(
            "a field's id has up to 40 small letters, digits and _, and begins with a letter, "
            "such as accessories",
            "字段标识只能含小写字母、数字和 _，以字母开头，最多 40 个字符，例如 accessories",
        )
        raise ValueError(wrong)
    return id


FieldId = Annotated[str, AfterValidator(_check_id)]


class JobField(Table):
    """A field's definition. The record always has its value; the certificate, unless told not."""

    name: Named
    name_en: Words = ""
    required: bool = False
    on_certificate: bool = True

    @property
    def label(self) -> Text:
        return Text(self.name_en or self.name, self.name)


def find_unknown_fields(job: Job, defined: Mapping[str, JobField]) -> Iterator[Problem]:
    for id in job.fields:
        if id not in defined:
            yield Problem(("fields", id), Text.join([not_among(id, defined), _DEFINE], " ", ""))


def find_missing_fields(job: Job, defined: Mapping[str, JobField]) -> Iterator[Problem]:
    for id, field in defined.items():
        if field.required and not job.fields.get(id):
            yield Problem(("fields", id), _REQUIRED.format(name=field.label))
