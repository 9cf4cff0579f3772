"""The instruments of one session: real ones, or a simulation's behind the same drivers."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress

from calbench._declare.standards import Standard
from calbench._drivers.driver import Driver
from calbench._drivers.link import Link
from calbench._plugins.registry import Plugins
from calbench._run.events import Exchanged
from calbench._text import CalbenchError


def open_driver(standard: Standard, link: Link, drivers: Sequence[type[Driver]]) -> Driver:
    """Open the instrument's driver, and check its serial number against the standard's."""
    link.open()
    found = link.identity
    named = f"{found.manufacturer} {found.model}"
    kind = _choose_driver(standard, link, drivers)
    if not kind.matches_serial(found, standard.serial):
        raise CalbenchError(
            f"Standard {standard.id} has the serial number {standard.serial!r}, but the {named} at "
            f"{link.address} is {found.serial!r}. Connect the right instrument, or correct the "
            "lab's standards and start a new run.",
            f"标准器 {standard.id} 的出厂编号为 {standard.serial!r}，而 {link.address} 处的 "
            f"{named} 是 {found.serial!r}。请连接正确的仪器，或更正标准器信息后重新开始校准。",
            code="wrong_instrument",
        )
    options = {key: value for key, value in standard.driver.items() if key != "use"}
    return kind(link, standard.model_copy(update={"driver": options}))


def _choose_driver(standard: Standard, link: Link, drivers: Sequence[type[Driver]]) -> type[Driver]:
    """The driver that `driver.use` names, or else the first that recognises the instrument."""
    names = ", ".join(sorted({driver.__name__ for driver in drivers}))
    if (wanted := standard.driver.get("use")) is not None:
        for driver in drivers:
            if driver.__name__.casefold() == str(wanted).casefold():
                return driver
        raise CalbenchError(
            f"Standard {standard.id}: driver.use is {wanted!r}; it must be one of {names}.",
            f"标准器 {standard.id}：driver.use 为 {wanted!r}，应为以下之一：{names}。",
            code="driver_not_found",
        )
    for driver in drivers:
        if driver.recognises(link.identity):
            return driver
    named = f"{link.identity.manufacturer} {link.identity.model}"
    raise CalbenchError(
        f"Standard {standard.id}: no driver knows the {named} at {link.address}. Install one, "
        'or work it by hand with address = "manual". '
        f"If it takes the commands of a known family, set driver.use to one of {names}.",
        f"标准器 {standard.id}：没有适用于 {named}（{link.address}）的驱动。请安装驱动，"
        '或设置 address = "manual" 改为手动操作。'
        f"如其命令与某个已支持的系列兼容，可把 driver.use 设为以下之一：{names}。",
        code="driver_not_found",
    )


class Instruments(ExitStack):
    """Open drivers by standard id. Leaving the block releases each, whatever the others do.

    `driven` has the standards that drivers control, each with its address for this session.
    """

    def __init__(self, driven: Mapping[str, Standard], library: str, plugins: Plugins) -> None:
        super().__init__()
        self._driven, self._plugins = driven, plugins
        self._links = {id: Link(s.address, name=id, library=library) for id, s in driven.items()}
        self._open: dict[str, Driver] = {}

    def remote(self, standard: Standard) -> bool:
        """Whether a driver works it, and not the operator."""
        return standard.id in self._links

    def guided(self, standard: Standard) -> bool:
        """Whether a driver calibrates it, too."""
        return self.remote(standard) and self._driven[standard.id].calibration == "guided"

    def driver(self, standard: Standard) -> Driver:
        if standard.id not in self._open:
            link = self._links[standard.id]
            self.callback(link.close)
            self._open[standard.id] = open_driver(
                self._driven[standard.id], link, self._plugins.drivers
            )
            self.callback(_release, self._open[standard.id])
        return self._open[standard.id]

    def identity(self, standard: Standard) -> str:
        found = self._links[standard.id].identity
        return f"{found.manufacturer}, {found.model}, {found.serial}, {found.firmware}"

    def transcripts(self) -> Iterator[Exchanged]:
        """The instruments' transcripts since the last call."""
        for id, link in self._links.items():
            if lines := link.drain():
                yield Exchanged(id, tuple(lines))


def _release(driver: Driver) -> None:
    # An instrument that is gone cannot be released, and that must not hide why the run stopped.
    with suppress(CalbenchError):
        try:
            driver.release()
        except KeyboardInterrupt:  # a closing terminal ends the prompt first, and signals after
            driver.release()
            raise
