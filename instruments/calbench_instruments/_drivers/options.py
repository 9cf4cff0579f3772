"""A standard's `driver` table."""

from collections.abc import Collection
from difflib import get_close_matches

from calbench import CalbenchError, Calibration, Link, Standard, Text


def adopt_options(link: Link, standard: Standard, known: Collection[str]) -> None:
    """Refuse a key that the driver does not know, and give the link its time-out."""
    allowed = sorted({*known, "timeout_s", *(kit_keys(standard) if "kit" in known else ())})
    for key in standard.driver:
        if key not in allowed:
            nearest = get_close_matches(key, allowed, 1)
            listed = ", ".join(allowed)
            raise CalbenchError(
                f"Standard {standard.id}: its driver has no option {key!r}. It has {listed}."
                + "".join(f" Did you mean {name!r}?" for name in nearest),
                f"标准器 {standard.id}：其驱动没有选项 {key!r}。可用选项：{listed}。"
                + "".join(f"是否应为 {name!r}？" for name in nearest),
            )
    timeout_s = standard.driver.get("timeout_s", link.timeout_s)
    if isinstance(timeout_s, str) or not 0 < timeout_s <= 3600:
        expected = Text("a number of seconds above 0, up to 3600", "大于 0 且不超过 3600 的秒数")
        raise bad_option(standard, "timeout_s", expected)
    link.timeout_s = timeout_s


def bad_option(standard: Standard, key: str, expected: Text) -> CalbenchError:
    """An error to raise for an option's value."""
    found = standard.driver.get(key)
    return CalbenchError(
        f"Standard {standard.id}: driver.{key} is {found!r}; it must be {expected.en}.",
        f"标准器 {standard.id}：driver.{key} 为 {found!r}，应为{expected.zh}。",
    )


def kit_keys(standard: Standard) -> list[str]:
    """`kit`, and the options that are named after a kit's role, such as `balun_kit`."""
    return [key for key in standard.driver if key == "kit" or key.endswith("_kit")]


def kit_key(standard: Standard, calibration: Calibration | None) -> str:
    """The option that names the kit of this calibration."""
    steps = calibration.steps.values() if calibration else ()
    roles = {part.role for setup in steps for part in setup.parts}
    return next((key for key in kit_keys(standard) if key in roles), "kit")


def require_kit(standard: Standard) -> None:
    """Another kit's definitions give a wrong phase, and nothing could detect it afterwards."""
    real = not (standard.example or standard.manual)
    if real and standard.calibration == "guided" and "kit" not in standard.driver:
        raise CalbenchError(
            f"Standard {standard.id}: a guided calibration must know the kit. Set driver.kit to "
            'its entry in the instrument\'s list, or calibration = "front_panel".',
            f"标准器 {standard.id}：引导式校准须指定校准件。请把 driver.kit 设为它在仪器列表中的"
            '编号或名称，或设置 calibration = "front_panel"。',
        )


def kit_number(standard: Standard, key: str) -> int:
    """A kit's option, for instruments that number their calibration kits."""
    kit = str(standard.driver[key]).strip()
    if not (kit.isascii() and kit.isdigit() and int(kit) > 0):
        expected = Text("the kit's number in the instrument's list", "该校准件在仪器列表中的编号")
        raise bad_option(standard, key, expected)
    return int(kit)


def quoted(words: object) -> str:
    """Quote text as a SCPI string, so that none of it is run as a command."""
    return "'" + str(words).replace("'", "''") + "'"
