"""What a job says about the network."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from calbench import CalbenchError, Distinct, Real, Table, option
from calbench_amn._networks import NETWORKS
from calbench_instruments import hertz

Line = Literal["L", "L1", "L2", "L3", "N"]
# To a millihertz, so that a spreadsheet's 0.1 + 0.2 is the table's 0.3.
_Frequency = Annotated[Real, AfterValidator(lambda mhz: round(mhz, 9))]


def _bands(networks: Iterable[str]) -> str:
    kinds = (NETWORKS[name] for name in networks)
    return ", ".join(f"{k.name.en}: {min(k.table):g}–{max(k.table):g} MHz" for k in kinds)


class Options(Table):
    networks: Annotated[
        Distinct[Literal["50uH+5ohm", "50uH", "5uH+1ohm"]],
        Field(min_length=1),
        option("Network types", "网络类型", choices={id: k.name for id, k in NETWORKS.items()}),
    ]
    lines: Annotated[Distinct[Line], Field(min_length=1), option("Lines", "线路")]
    attenuator_db: Annotated[
        Real, Field(ge=0, le=40), option("Built-in attenuator / dB", "内置衰减器 / dB")
    ] = 0
    frequencies_mhz: Annotated[
        tuple[_Frequency, ...] | None,
        option("Frequencies instead of the tables' / MHz", "替代表中频率的频点 / MHz"),
    ] = None
    extra_frequencies_mhz: Annotated[
        tuple[_Frequency, ...], option("Additional frequencies / MHz", "增加的频点 / MHz")
    ] = ()
    coupling_uf: Annotated[
        Real, Field(ge=0.01, le=10), option("Coupling capacitor / μF", "耦合电容 / μF")
    ] = 0.25
    adapter_open_short: Annotated[
        bool,
        option(
            "Measure the adapter with its pins open and shorted", "测量校准适配器插销的开路和短路"
        ),
    ] = False

    def frequencies_of(self, network: str) -> list[float]:
        """The job's frequencies within one network's band, in MHz."""
        kind = NETWORKS[network]
        listed = kind.table if self.frequencies_mhz is None else self.frequencies_mhz
        return sorted(f for f in {*listed, *self.extra_frequencies_mhz} if kind.covers(f))

    @property
    def frequencies_hz(self) -> list[float]:
        """Every frequency that is measured: once, however many networks it belongs to."""
        return hertz(sorted({f for name in self.networks for f in self.frequencies_of(name)}))

    @field_validator("frequencies_mhz", "extra_frequencies_mhz")
    @classmethod
    def _within_the_bands(
        cls, frequencies: tuple[float, ...] | None, info: ValidationInfo
    ) -> tuple[float, ...] | None:
        networks = info.data.get("networks", NETWORKS)
        for frequency in frequencies or ():
            if not any(NETWORKS[name].covers(frequency) for name in networks):
                raise CalbenchError(
                    f"{frequency:.10g} MHz is outside the networks' bands ({_bands(networks)})",
                    f"{frequency:.10g} MHz 不在网络的工作频段内（{_bands(networks)}）",
                )
        return frequencies

    @model_validator(mode="after")
    def _each_network_is_measured(self) -> Self:
        if bands := _bands(name for name in self.networks if not self.frequencies_of(name)):
            raise CalbenchError(
                f"there is no frequency for the network ({bands}). Add one in its band",
                f"没有属于该网络的频点（{bands}）。请在其频段内增加频点",
            )
        return self
