"""Convert typed text, a driver's values or a file's values into the journal's readings."""

import cmath
from collections.abc import Collection, Sequence
from dataclasses import replace

from calbench._declare.readings import Check, Number, Observation, Sweep
from calbench._drivers.driver import FileReader, InstrumentError, UnlabelledFileError
from calbench._drivers.file_reading import read_sweep
from calbench._lab.limits import check_text
from calbench._numerals import narrow
from calbench._readings.numbers import parse_number
from calbench._run.events import Observed, Source
from calbench._store.journal import digest_of
from calbench._text import InvalidInputError


def typed(reading: Check | Number, text: str, source: Source, **origin: str) -> Observed:
    """Convert typed text. A blank gives the reading's default, or else is refused."""
    text = text.strip()
    check_text(reading.name, text)
    if not text and isinstance(reading, Number) and reading.default is not None:
        text, source, origin = f"{reading.default:.10g}", "default", {}
    if not text:
        raise InvalidInputError("It is blank. Type a value.", "内容为空，请输入。")
    values: tuple[float, ...] = ()
    if isinstance(reading, Number):
        number = parse_number(text, reading.unit)
        text, values = number.display, () if number.value is None else (number.value,)
    return Observed(
        reading=reading.id,
        source=source,
        text=text,
        real=values,
        origin=origin.get("origin", ""),
        digest=origin.get("digest", ""),
    )


def observed(
    reading: Number | Sweep, found: Observation, source: Source, origin: str, digest: str = ""
) -> Observed:
    """Convert a driver's or a file reader's values. Refuse missing or non-finite ones."""
    values, wanted = found.values, len(reading.at) if isinstance(reading, Sweep) else 1
    if (finite := sum(map(cmath.isfinite, values))) != wanted or len(values) != wanted:
        raise InstrumentError(
            f"{origin} gave {finite} usable values for {reading.id}, where {wanted} are needed.",
            f"{origin} 为 {reading.id} 给出了 {finite} 个有效值，应为 {wanted} 个。",
        )
    complex_valued = any(isinstance(value, complex) for value in values)
    return Observed(
        reading=reading.id,
        source=source,
        origin=origin,
        digest=digest,
        real=tuple(float(value.real) for value in values),
        imaginary=tuple(float(value.imag) for value in values) if complex_valued else (),
        details=dict(found.details),
        interpolated=tuple(map(bool, found.interpolated)),
        calibrated=found.calibrated,
        magnitude_only=found.magnitude_only,
    )


def unity(reference: Sweep, source: Source, origin: str = "") -> Observed:
    """A reference of all ones, for an instrument that has already normalised its sweeps."""
    return observed(reference, Observation(values=(1.0,) * len(reference.at)), source, origin)


def from_file(
    sweep: Sweep,
    name: str,
    content: bytes,
    readers: Sequence[FileReader],
    holds: Collection[str] = (),
) -> tuple[Observed, Sequence[complex]]:
    """The reading, and its values by a second interpolation if any were interpolated.

    `holds` is what the job or the operator says is in a file that does not say so itself.
    """
    stated = ""
    try:
        found = read_sweep(sweep, name, content, readers)
    except UnlabelledFileError as error:
        said = {_squeezed(each) for each in holds}
        matching = [choice for choice in error.choices if _squeezed(choice) in said]
        if len(matching) != 1:
            raise
        [stated] = matching
        found = error.read_as(stated)
    if found.magnitude_only and sweep.needs_phase:
        raise InvalidInputError(
            f"{name}: it has a magnitude only, and {sweep.id} needs the phase too. Save both.",
            f"{name}：文件中只有幅度，而 {sweep.id} 还需要相位。请同时保存两者。",
        )
    reading = observed(sweep, found, "file", name, digest_of(content))
    return replace(reading, holds=stated), found.cross_check


def _squeezed(words: str) -> str:
    return "".join(narrow(words).casefold().split())
