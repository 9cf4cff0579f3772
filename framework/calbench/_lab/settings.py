"""The models of the lab's own files: `lab.toml` and `methods/<plugin>.toml`."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from calbench._declare.fields import Real, Table, Words
from calbench._declare.standards import Bands
from calbench._lab.job import Named
from calbench._lab.number_pattern import checked


class LabIdentity(Table):
    name: Named
    name_en: Words = ""
    address: Named
    address_en: Words = ""
    contact: Words = ""
    accreditation: Words = ""


class Policy(Table):
    """How results are reported. With `coverage_probability`, k is computed instead of 2."""

    uncertainty_digits: Literal[1, 2] = 2
    uncertainty_rounding: Literal["up", "half_even"] = "up"
    coverage_probability: Annotated[Real, Field(ge=0.5, lt=1)] | None = None
    certificate_number: Annotated[Named, AfterValidator(checked)] = "{year}-{number:05}"
    operator_may_review: bool = False


class Settings(Table):
    """`lab.toml`."""

    format: int = 1
    language: Literal["auto", "en", "zh"] = "auto"
    database: Words = ""
    visa_library: Words = "@py"
    lab: LabIdentity
    policy: Policy = Policy()


class Method(Table):
    """How the lab does one device type: its standards, its evaluations and its capability."""

    example: bool = False
    designation: Words = ""
    roles: dict[str, Words | tuple[Words, ...]] = Field(default_factory=dict)
    figures: dict[str, Bands] = Field(default_factory=dict)
    cmc: dict[str, Bands] = Field(default_factory=dict)
    cmc_pct: dict[str, Bands] = Field(default_factory=dict)
