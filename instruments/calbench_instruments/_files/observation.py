"""From what a file states to the values that a sweep asks for."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial

import numpy as np
from numpy.typing import NDArray

from calbench import CalbenchError, Observation, Sweep, Text, UnlabelledFileError
from calbench_instruments._files.header_facts import (
    correction,
    header_facts,
    is_forward_transmission,
    is_reflection,
    other_sweep,
    own_name,
)
from calbench_instruments._files.interpolation import interpolate
from calbench_instruments._files.saved import (
    SYSTEM_OHM,
    Complexes,
    FileError,
    Reals,
    Saved,
    not_against_frequency,
)
from calbench_instruments._files.traces import FORMATS, UnlabelledError

PARAMETERS = {"Z": "S11", "S11": "S11", "S21": "S21"}
# What is read as another parameter of the same two-port, turned round.
REVERSED = {"S22": "S11", "S12": "S21"}

#: Takes a file's name and bytes, the S-parameter that is needed, and what the file is said to hold.
Parser = Callable[[str, bytes, str, str], Saved]

# Drift takes a reflection a little beyond 1. Far beyond it, any number at all gives |Z| near 50 Ω.
_LARGEST_REFLECTION = 1.5
_NOTHING = 1.001e-10  # −200 dB, with which analysers fill what they did not measure
# How far a wanted frequency may lie from a file's point and still be that point: always as far as
# single precision errs, and never further than six digits do, since "1" MHz is not 1.4 MHz.
_SAME_FREQUENCY = (1e-7, 5e-6)
# How far two segments may differ at their shared point: 0.04 dB, or the noise at −80 dB.
_SAME_VALUE = (5e-3, 1e-4)


def observe(parse: Parser, name: str, content: bytes, sweep: Sweep, holds: str = "") -> Observation:
    """The sweep's values from a file. `holds` is one of an `UnlabelledFileError`'s choices."""
    if sweep.quantity in REVERSED:
        forward = replace(sweep, quantity=REVERSED[sweep.quantity])
        return observe(partial(_parse_reversed, parse, sweep.quantity), name, content, forward)
    try:
        if sweep.axis != "frequency_hz" or sweep.quantity not in PARAMETERS:
            raise FileError(
                f"a network analyser's file cannot give {sweep.quantity} against {sweep.axis}.",
                f"网络分析仪的文件无法给出随 {sweep.axis} 变化的 {sweep.quantity}。",
            )
        with np.errstate(all="ignore"):  # the values are checked for being finite instead
            return _observe(parse(name, content, PARAMETERS[sweep.quantity], holds), sweep)
    except FileError as error:
        if isinstance(error, UnlabelledError):
            if choices := _list_choices(error.formats, sweep):
                raise UnlabelledFileError(
                    f"{name}: {error.text.en}",
                    f"{name}：{error.text.zh}",
                    choices=choices,
                    read_as=partial(observe, parse, name, content, sweep),
                ) from None
            error.text = Text.join(
                [error.text, _no_phase_error(sweep).text], " Besides, ", "此外，"
            )
        en, zh = (f", line {error.line}", f" 第 {error.line} 行") if error.line else ("", "")
        raise CalbenchError(
            f"{name}{en}: {error.text.en}", f"{name}{zh}：{error.text.zh}"
        ) from None


def _parse_reversed(
    parse: Parser, wanted: str, name: str, content: bytes, parameter: str, holds: str
) -> Saved:
    """A two-port file, with its ports exchanged."""
    saved = parse(name, content, parameter, holds)
    if saved.matrix.shape[1] != 2 or (np.abs(saved.matrix[:, :, 1]) <= _NOTHING).all():
        raise FileError(
            f"{wanted} is needed. Measure all four parameters, and save them as .s2p.",
            f"这里需要 {wanted}。请测量全部四个 S 参数，并保存为 .s2p。",
        )
    ohms = None if saved.reference_ohm is None else saved.reference_ohm[::-1]
    return replace(saved, matrix=saved.matrix[:, ::-1, ::-1], reference_ohm=ohms, comments=())


def _list_choices(formats: Sequence[str], sweep: Sweep) -> dict[str, Text]:
    parameter = PARAMETERS[sweep.quantity]
    words = Text("{parameter} as {format}", "{parameter} 的{format}")
    return {
        f"{parameter} {form}": words.format(parameter=parameter, format=FORMATS[form][1])
        for form in formats
        if len(FORMATS[form][0].parts) == 2 or not _needs_phase(sweep)
    }


def _needs_phase(sweep: Sweep) -> bool:
    return sweep.needs_phase or sweep.quantity == "Z"  # even |Z| rests on the phase of S11


def _no_phase_error(sweep: Sweep) -> FileError:
    parameter = PARAMETERS[sweep.quantity]
    return FileError(
        f"it has a magnitude only, and “{sweep.name.en}” needs the phase too. Save {parameter} as "
        "Touchstone, or as real and imaginary parts.",
        f"文件中只有幅度，而“{sweep.name.zh}”还需要相位。"
        f"请将 {parameter} 保存为 Touchstone，或保存其实部和虚部。",
    )


def _check_contents(saved: Saved, sweep: Sweep) -> None:
    """Refuse a file that reads well, but by its own header is not what the sweep needs."""
    parameter, held = PARAMETERS[sweep.quantity], saved.only_parameter
    if words := other_sweep(saved.comments):
        raise not_against_frequency(words)
    if held and not (is_reflection if parameter == "S11" else is_forward_transmission)(held):
        raise FileError(
            f"its header says that it holds {held}, and {parameter} is needed. "
            f"Measure {parameter} and save the file again.",
            f"文件头表明其中是 {held}，而这里需要 {parameter}。请测量 {parameter} 后重新保存。",
        )
    if saved.magnitude_only and _needs_phase(sweep):
        raise _no_phase_error(sweep)
    unreferred = saved.kind == "Z" and saved.reference_ohm is None
    if unreferred and sweep.quantity == "S11" and "load_ohm" in sweep.settings:
        raise FileError(
            "it holds ohms, and does not say to which impedance the analyser was set. Save S11 "
            "as Touchstone, or as real and imaginary parts.",
            "文件中是阻抗值，但未说明分析仪的系统阻抗。"
            "请将 S11 保存为 Touchstone，或保存其实部和虚部。",
        )


def _join_segments(saved: Saved, trace: Complexes, sweep: Sweep) -> tuple[Saved, Complexes]:
    """Keep the first value of a point that segments share. Where it is used, both must agree."""
    axis_hz = saved.frequency_hz
    repeated = np.flatnonzero(np.diff(axis_hz) == 0) + 1
    for point in repeated[~np.isclose(trace[repeated], trace[repeated - 1], *_SAME_VALUE)]:
        low, high = axis_hz[point - 2], axis_hz[point + 1 :][:1].min(initial=np.inf)
        if any(low < wanted_hz < high for wanted_hz in sweep.at):
            raise FileError(
                f"it has two different values at {_hertz(axis_hz[point])}. Measure again, with "
                "segments that do not share this frequency.",
                f"文件在 {_hertz(axis_hz[point])} 处有两个不同的值。"
                "请使各段不共用该频点，重新测量。",
            )
    kept = np.delete(np.arange(len(axis_hz)), repeated)
    printed = [saved.printed[point] for point in kept.tolist()]
    return replace(saved, frequency_hz=axis_hz[kept], printed=printed), trace[kept]


def _observe(saved: Saved, sweep: Sweep) -> Observation:
    _check_contents(saved, sweep)
    parameter = PARAMETERS[sweep.quantity]
    named = saved.only_parameter or own_name(saved.comments, parameter)
    trace, reference_ohm = _extract_trace(saved, sweep)
    saved, trace = _join_segments(saved, trace, sweep)
    axis_hz, rotating = saved.frequency_hz, parameter == "S21" or saved.magnitude_only
    pairs = []
    between = []
    for wanted_hz in sweep.at:
        point = _find_point(saved, wanted_hz)
        _check_reach(axis_hz, wanted_hz, point, sweep)
        between.append(point is None)
        if point is None:
            pairs.append(interpolate(axis_hz, trace, wanted_hz, rotating=rotating))
        else:
            pairs.append((trace[point], trace[point]))
    found = np.array(pairs, dtype=complex).reshape(-1, 2)
    if parameter == "S11" and (largest := np.abs(found[:, 0]).max(initial=0)) > _LARGEST_REFLECTION:
        raise FileError(
            f"|S11| reaches {largest:.3g}, and a passive device gives at most 1. Its numbers may "
            "be ohms or decibels, or the calibration is wrong. Save it as S-parameters again.",
            f"|S11| 达到 {largest:.3g}，而无源器件不会超过 1。其数值可能是欧姆或分贝值，"
            "或校准有误。请重新保存为 S 参数。",
        )
    if sweep.quantity == "Z":
        found = reference_ohm * (1 + found) / (1 - found)
    usable = np.isfinite(found).all(axis=1)
    if parameter == "S21":
        usable &= np.abs(found[:, 0]) > _NOTHING
    if not usable.all():
        where = _hertz(sweep.at[int(np.argmin(usable))])
        raise FileError(
            f"{parameter} at {where} is no measured value. Measure and save it again.",
            f"{where} 处的 {parameter} 不是测得的值。请重新测量并保存。",
        )
    calibrated, words = correction(saved.comments, named)
    values, second = (np.abs(found) if saved.magnitude_only else found).T.tolist()
    return Observation(
        values=tuple(values),
        details=_details(saved) | ({"correction": words} if words else {}),
        interpolated=tuple(between) if any(between) else (),
        cross_check=tuple(second) if any(between) else (),
        calibrated=calibrated,
        magnitude_only=saved.magnitude_only,
    )


def _details(saved: Saved) -> dict[str, str]:
    stated = () if saved.reference_ohm is None else saved.reference_ohm
    ohms = [f"{ohm:g}" for ohm in stated]
    return header_facts(saved.comments) | {
        "format": saved.form,
        "reference_ohm": ", ".join(ohms if len(set(ohms)) > 1 else ohms[:1]) or "50 (assumed)",
        "points": str(len(saved.frequency_hz)),
        "range": f"{_hertz(saved.frequency_hz[0])} – {_hertz(saved.frequency_hz[-1])}",
    }


def _extract_trace(saved: Saved, sweep: Sweep) -> tuple[Complexes, float]:
    """The S-parameter that the quantity rests on, at every point, and its reference impedance."""
    quantity = sweep.quantity
    parameter, ports = PARAMETERS[quantity], saved.matrix.shape[1]
    row = 0 if saved.only_parameter else int(parameter[1]) - 1
    if row >= ports:
        raise FileError(
            "it is a one-port file, and S21 is needed. Save the transmission as .s2p.",
            "这是单端口文件，而这里需要 S21。请将传输测量保存为 .s2p。",
        )
    filler = np.asarray((np.abs(saved.matrix) <= _NOTHING).all(axis=0))
    if saved.kind == "S":
        filler |= (saved.matrix == 1).all(axis=0)
    if filler[row, 0]:
        raise FileError(
            f"its {parameter} is only filler (0, 1 or −200 dB at every frequency), so it was not "
            f"measured. Measure {parameter} and save the file again.",
            f"其中的 {parameter} 只是填充值（各频点均为 0、1 或 −200 dB），并未测量。"
            f"请测量 {parameter} 后重新保存。",
        )
    scattering, own_ohm = _to_scattering(saved), saved.reference_ohm
    if own_ohm is None or (own_ohm == SYSTEM_OHM).all():
        return scattering[:, row, 0], SYSTEM_OHM
    if (own_ohm == sweep.settings.get("load_ohm")).all():
        return scattering[:, row, 0], float(own_ohm[0])
    if quantity == "Z":
        return scattering[:, 0, 0], float(own_ohm[0])
    if saved.magnitude_only or (quantity == "S21" and ports == 1):
        raise FileError(
            f"it is not referred to 50 Ω, and converting {parameter} needs all the S-parameters "
            "with their phases. Save them all, or save it for 50 Ω.",
            f"文件的参考阻抗不是 50 Ω，换算 {parameter} 需要全部 S 参数及其相位。"
            "请保存全部参数，或以 50 Ω 保存。",
        )
    if saved.kind == "S" and filler.any():
        measured = _count_measured_ports(filler, sweep)
        scattering, own_ohm = scattering[:, :measured, :measured], own_ohm[:measured]
    return _renormalise(scattering, own_ohm)[:, row, 0], SYSTEM_OHM


def _count_measured_ports(filler: NDArray[np.bool_], sweep: Sweep) -> int:
    """The ports of a one-port or two-port measurement that was saved in a larger file."""
    if sweep.quantity == "S11" and filler[1:, 0].all():
        return 1
    two_port = len(filler) > 2 and filler[2:, :2].all() and not filler[:2, :2].any()
    if sweep.quantity == "S21" and two_port:
        return 2
    parameter = PARAMETERS[sweep.quantity]
    raise FileError(
        f"it is not referred to 50 Ω, and converting {parameter} needs all its "
        "S-parameters, but some are only filler. Measure them all, or save it for 50 Ω.",
        f"文件的参考阻抗不是 50 Ω，换算 {parameter} 需要全部 S 参数，但其中有些只是填充值。"
        "请测量全部参数，或以 50 Ω 保存。",
    )


def _to_scattering(saved: Saved) -> Complexes:
    if saved.kind == "S":
        return saved.matrix
    one = np.eye(saved.matrix.shape[1])
    from_z = _divide(saved.matrix - one, saved.matrix + one)
    return from_z if saved.kind == "Z" else -from_z


def _renormalise(scattering: Complexes, own_ohm: Reals) -> Complexes:
    """S' = K (S − Γ)(1 − ΓS)⁻¹ K⁻¹, which unlike the way through Z also holds for a thru."""
    gamma = np.diag((SYSTEM_OHM - own_ohm) / (SYSTEM_OHM + own_ohm))
    k = (SYSTEM_OHM + own_ohm) / (2 * np.sqrt(SYSTEM_OHM * own_ohm))
    core = _divide(scattering - gamma, np.eye(len(k)) - gamma @ scattering)
    return np.asarray(core * np.outer(k, 1 / k), dtype=complex)


def _divide(above: Complexes, below: Complexes) -> Complexes:
    try:
        return np.asarray(above @ np.linalg.inv(below), dtype=complex)
    except np.linalg.LinAlgError:
        raise FileError(
            "its values are not those of a passive device. Save it as S-parameters for 50 Ω.",
            "其数值不符合无源器件的特性。请保存为 50 Ω 的 S 参数。",
        ) from None


def _find_point(saved: Saved, wanted_hz: float) -> int | None:
    """The file's point that is this frequency, but for the rounding of its printed digits."""
    point = int(np.argmin(np.abs(saved.frequency_hz - wanted_hz)))
    printed = Decimal(saved.printed[point])
    rounding = 0.5 / int("".join(map(str, printed.as_tuple().digits[:20]))) if printed else 0.0
    tolerance = float(np.clip(rounding, *_SAME_FREQUENCY)) * wanted_hz
    return point if abs(saved.frequency_hz[point] - wanted_hz) <= tolerance else None


def _check_reach(axis_hz: Reals, wanted_hz: float, point: int | None, sweep: Sweep) -> None:
    if point is not None:
        steps_hz = np.diff(axis_hz[max(point - 1, 0) : point + 2])
    elif axis_hz[0] < wanted_hz < axis_hz[-1]:
        above = int(np.searchsorted(axis_hz, wanted_hz))
        steps_hz = np.diff(axis_hz[above - 1 : above + 1])
    else:
        low, high, start, stop = map(_hertz, (axis_hz[0], axis_hz[-1], sweep.at[0], sweep.at[-1]))
        raise FileError(
            f"{_hertz(wanted_hz)} is outside the file, which covers {low} to {high}. Save a sweep "
            f"that covers {start} to {stop}; if this one did, the file is cut off.",
            f"{_hertz(wanted_hz)} 超出文件的频率范围（{low} 至 {high}）。"
            f"请保存覆盖 {start} 至 {stop} 的扫描；若原扫描已覆盖，则文件不完整。",
        )
    limit_hz = sweep.settings.get("max_step_hz")
    if limit_hz and steps_hz.size and steps_hz.min() > limit_hz * (1 + 1e-6):
        where, step, limit = map(_hertz, (wanted_hz, steps_hz.min(), limit_hz))
        raise FileError(
            f"it is too coarse: its points round {where} are {step} apart, so whole turns of "
            f"phase could be missed. Save a sweep with steps of at most {limit}.",
            f"频点过疏：{where} 附近的频率步进为 {step}，相位可能相差整周。"
            f"请保存步进不大于 {limit} 的扫描。",
        )


def _hertz(frequency_hz: float) -> str:
    for unit, size in (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3)):
        if frequency_hz >= size:
            return f"{frequency_hz / size:.9g} {unit}"
    return f"{frequency_hz:.9g} Hz"
