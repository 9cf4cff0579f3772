"""A sweep that is stronger than its reference, where the device cannot make it so.

The two were probably swapped. The result then has the wrong sign, and may still look believable.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import product, zip_longest
from statistics import median

from calbench._declare.readings import Sweep
from calbench._execute.prompts import Redo, Swapped
from calbench._execute.saved_files import divided_by
from calbench._execute.session import RunControlError, Session
from calbench._plan.plan import Plan
from calbench._run.events import Observed, Warned
from calbench._text import Text

# Drift and reconnection can make a device with almost no loss seem this much the stronger.
_CREDIBLE_RATIO = 1.01
_STRONGER = Text(
    "{sweep} is {ratio:.3g} times as strong as its reference, {reference}. A passive device "
    "gives no gain. Were the reference and the measurement swapped?",
    "{sweep}的幅度是其参考{reference}的 {ratio:.3g} 倍，而无源器件不会有增益。"
    "参考与测量是否弄反了？",
    code="stronger_than_reference",
)


@dataclass(frozen=True)
class Retake:
    """The operator wants a sweep and its reference taken again."""

    sweep: str
    reference: str
    reason: str


def question_swaps(session: Session, readings: Collection[str]) -> Retake | None:
    """Question each such pair among these readings. One that is kept is noted for the reviewer."""
    run = session.run
    for sweep, reference in _find_pairs(session.plan, set(readings)):
        ids = sweep.id, reference.id
        if any(warned.readings == ids for warned in run.warnings):
            continue
        if not (doubt := _compare(session, sweep, reference)):
            continue
        if run.from_folder(sweep.id) or not session.operator.present:
            session.caution(doubt)
        else:
            try:
                session.affirm(Swapped(sweep, reference, doubt))
            except RunControlError as interrupted:
                if not isinstance(interrupted.answer, Redo) or interrupted.answer.step is not None:
                    raise
                return Retake(*ids, interrupted.answer.reason)
        session.record(Warned(doubt, readings=ids))
    return None


def _find_pairs(plan: Plan, readings: set[str]) -> Iterator[tuple[Sweep, Sweep]]:
    """Each sweep with the one that it cannot exceed, if either is among these readings."""
    for series in plan.series:
        if not series.measurand.weaker or readings.isdisjoint(series.readings):
            continue
        for names in series.measurand.weaker.items():
            weak, strong = ([row[0].reading for row in series.taps.get(n, ())] for n in names)
            for sweep, reference in product(weak, strong):
                concerned = not readings.isdisjoint((sweep.id, reference.id))
                if concerned and isinstance(sweep, Sweep) and isinstance(reference, Sweep):
                    yield sweep, reference


def _compare(session: Session, sweep: Sweep, reference: Sweep) -> Text | None:
    """The doubt, if the sweep is the stronger at most places. A resonance does that at a few."""
    observed = session.run.observed
    if not (sweep.id in observed and reference.id in observed):
        return None
    renewable = reference.id in session.plan.references
    if renewable and sweep.id not in divided_by(session, reference.id):
        return None  # it was compared with the reference of its own time
    weak, strong = (_magnitudes(each, observed[each.id].event) for each in (sweep, reference))
    ratios = [weak[place] / strong[place] for place in weak if strong.get(place)]
    if not ratios or (ratio := median(ratios)) <= _CREDIBLE_RATIO:
        return None
    named = [_name(each, observed[each.id].event) for each in (sweep, reference)]
    return _STRONGER.format(sweep=named[0], reference=named[1], ratio=ratio)


def _magnitudes(sweep: Sweep, observed: Observed) -> dict[float, float]:
    parts = zip_longest(observed.real, observed.imaginary, fillvalue=0.0)
    return {place: abs(complex(*value)) for place, value in zip(sweep.at, parts, strict=True)}


def _name(sweep: Sweep, observed: Observed) -> Text:
    words = Text("“{name}”", "“{name}”")
    if observed.source == "file":
        words = Text("“{name}” ({file})", "“{name}”（{file}）")
    return words.format(name=sweep.name, file=observed.origin)
