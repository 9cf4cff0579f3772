"""The interfaces of an instrument driver and of a file reader."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from calbench._declare.readings import Number, Observation, Sweep
from calbench._declare.setups import Calibration, Setting
from calbench._declare.standards import Standard
from calbench._text import CalbenchError, Text

if TYPE_CHECKING:
    from calbench._drivers.link import Link


class InstrumentError(CalbenchError):
    """An instrument failed or refused. The executive tries again, then asks the operator."""

    code = "instrument_failed"


class CalibrationLostError(InstrumentError):
    """The instrument no longer holds the calibration. The executive makes it again."""

    code = "calibration_lost"


@dataclass(frozen=True)
class Identity:
    """The four fields of an instrument's reply to `*IDN?`."""

    manufacturer: str
    model: str
    serial: str
    firmware: str


class Driver(ABC):
    """One family of instruments. Override `recognises`, and whatever the instrument can do.

    After an `InstrumentError` the executive calls the same method again.
    """

    def __init__(self, link: "Link", standard: Standard) -> None:
        self.link = link
        self.standard = standard

    @classmethod
    @abstractmethod
    def recognises(cls, identity: Identity) -> bool:
        """Whether this driver is the one for the instrument."""

    @classmethod
    def matches_serial(cls, identity: Identity, serial: str) -> bool:
        """Whether the instrument has this serial number, as the lab writes it."""
        return "".join(identity.serial.split()).casefold() == "".join(serial.split()).casefold()

    def check(self, readings: Sequence[Number | Sweep], settings: Sequence[Setting]) -> None:  # noqa: B027
        """Before the first connection: raise if the instrument cannot do all of these."""

    def configure(  # noqa: B027
        self, calibration: Calibration, readings: Sequence[Number | Sweep]
    ) -> None:
        """Set up the instrument for all the readings that will use the next calibration."""

    def acquire(self, calibration: Calibration, step: str) -> None:
        """Measure one of `calibration.steps`. They come in order; the last one completes it."""
        raise self._cannot(calibration.id)

    def check_calibration(self, calibration: Calibration) -> None:  # noqa: B027
        """Raise `CalibrationLostError` if the new calibration is bad. Its last set-up is on."""

    def set(self, setting: Setting) -> None:
        """Make the setting, and read it back."""
        raise self._cannot(setting.id)

    def read(self, reading: Number | Sweep) -> Observation:
        """Take the reading."""
        raise self._cannot(reading.id)

    def release(self) -> None:  # noqa: B027
        """Leave the instrument safe and usable. Called on every exit."""

    def _cannot(self, what: str) -> CalbenchError:
        name, driver = self.standard.id, type(self).__name__
        return CalbenchError(
            f"Standard {name} (driver {driver}) cannot do {what}. Is it in the right role?",
            f"标准器 {name}（驱动 {driver}）无法完成 {what}。请检查它承担的角色是否正确。",
        )


class UnlabelledFileError(CalbenchError):
    """A file does not say what it holds. It is read if the job or the operator says so.

    choices: what it could hold. The keys are short names, for jobs and for the record.
    read_as: reads the file as the choice with that name.
    """

    code = "unlabelled_file"

    def __init__(
        self,
        en: str,
        zh: str,
        *,
        choices: Mapping[str, Text],
        read_as: Callable[[str], Observation],
    ) -> None:
        super().__init__(en, zh)
        self.choices = choices
        self.read_as = read_as


@dataclass(frozen=True, kw_only=True)
class FileReader:
    """Reads a sweep from a file that an instrument saved.

    suffixes: in lower case with their dot, the usual one first.
    read:     takes the file's name, its bytes and the wanted sweep; raises `CalbenchError`.
    suggest:  the suffix to propose for a sweep, or None if this reader cannot give it.
    check:    takes a file's name and bytes, and raises `CalbenchError` if no sweep can be read.

    If several readers fit a file, a lab's readers are tried before the built-in ones.
    """

    suffixes: Sequence[str]
    read: Callable[[str, bytes, Sweep], Observation]
    suggest: Callable[[Sweep], str | None]
    check: Callable[[str, bytes], object] | None = None
