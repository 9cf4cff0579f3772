"""Results: a pure function of the plan and the readings."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from calbench._declare.measurands import Array, Detail
from calbench._declare.readings import Number
from calbench._declare.standards import look_up
from calbench._evaluate.doubts import (
    FAR_FROM_STANDARD,
    UPHELD,
    doubt_number,
    least_error,
    was_typed,
)
from calbench._evaluate.inputs import Inputs, gather
from calbench._evaluate.model import Model, build, call
from calbench._evaluate.reporting import report
from calbench._plan.plan import Plan, blaming
from calbench._plan.series import Series, Where, arguments
from calbench._run.results import Point, Reported
from calbench._run.run import Run
from calbench._text import Text
from calbench._uncertainty.angles import subtract
from calbench._uncertainty.propagation import Evaluation, propagate
from calbench._uncertainty.rounding import round_to_place

_UNDEFINED = Text("The formula has no finite value for these readings", "由这些读数无法算出有限值")
_NO_U = Text("No U: a component of the budget has no value", "无法给出不确定度：有分量缺少数据")
_TOO_CURVED = Text(
    "No U: the formula is too far from linear here for the law of propagation of uncertainty",
    "无法给出不确定度：测量模型在该点严重非线性，不确定度传播律不适用",
)
_SECOND_ORDER = Text(
    "The formula is not linear here: U includes its second-order terms (JCGM 100, 5.1.2)",
    "测量模型在该点呈非线性：U 已计入二阶项（JCGM 100，5.1.2）",
)
_FIRST_ORDER = Text(
    "The formula is not linear here: U is of first order, and may be too small (JCGM 100, 5.1.2)",
    "测量模型在该点呈非线性：U 按一阶近似评定，可能偏小（JCGM 100，5.1.2）",
)
_BEYOND_CMC = Text(
    "Outside the range for which the lab states a calibration and measurement capability (CMC)",
    "不在实验室声明的校准和测量能力（CMC）范围内",
)
_UNSTABLE = Text(
    "The readings on {part} were {gap:.0f} min apart; it is stable for {stable:.0f} min",
    "{part}的两次测量相隔 {gap:.0f} min，超过其 {stable:.0f} min 的稳定时间",
)


class Evaluator:
    """Evaluates a run's series as they become complete, and keeps each until its readings change.

    `instead` has values to try in place of some readings' own.
    """

    def __init__(
        self, plan: Plan, run: Run, instead: Mapping[str, Sequence[complex]] | None = None
    ) -> None:
        self._plan, self._run, self._instead = plan, run, instead or {}
        self._known: dict[Series, list[Point]] = {}
        self._by_measurand: dict[str, list[Series]] = {}
        self._users: dict[str, list[Series]] = {}
        for series in plan.series:
            self._by_measurand.setdefault(series.measurand.id, []).append(series)
        self._awaited: dict[Series, set[str]] = {}
        for series in plan.series:
            readings = set(self._all_readings(series))
            self._awaited[series] = {id for id in readings if not run.settled(id)}
            for id in readings:
                self._users.setdefault(id, []).append(series)
        self._unstable: dict[str, list[Any]] = {}
        for comparison in plan.comparisons:
            for id in comparison.readings if comparison.through else ():
                self._unstable.setdefault(id, []).append(comparison.through)

    def changed(self, readings: Iterable[str]) -> None:
        """Forget what rested on these readings."""
        for id in readings:
            for series in self._users.get(id, ()):
                self._known.pop(series, None)
                if self._run.settled(id):
                    self._awaited[series].discard(id)
                else:
                    self._awaited[series].add(id)

    def users(self, readings: Iterable[str]) -> list[Series]:
        """The series that rest on any of these readings."""
        return list(dict.fromkeys(s for id in readings for s in self._users.get(id, ())))

    def completed_by(self, readings: Iterable[str]) -> list[Point]:
        """The points of those series that rest on these readings and wait for no other."""
        complete = (series for series in self.users(readings) if not self._awaited[series])
        return [point for series in complete for point in self.points(series)]

    def all(self) -> tuple[Point, ...]:
        """Every point, measurand by measurand."""
        measurands = (m.id for item in self._plan.items for m in item.measurands)
        every = (series for id in measurands for series in self._by_measurand.get(id, ()))
        return tuple(point for series in every for point in self.points(series))

    def points(self, series: Series) -> list[Point]:
        if series not in self._known:
            doing = f"measurand {series.measurand.id}"
            with blaming(self._plan.device_type, doing), np.errstate(all="ignore"):
                self._known[series] = list(self._evaluate(series))
        return self._known[series]

    def model(self, series: Series) -> tuple[Inputs, Model]:
        inputs = gather(series, self._run, self._result, self._instead, self._plan.reference_of)
        return inputs, build(series, inputs, self._plan.job)

    def _all_readings(self, series: Series) -> list[str]:
        others = (s for m in series.results.values() for s in self._by_measurand.get(m.id, ()))
        return [*series.readings, *(id for other in others for id in self._all_readings(other))]

    def _result(self, measurand: str, where: Where) -> Point:
        for series in self._by_measurand.get(measurand, ()):
            for place, point in zip(series.where, self.points(series), strict=True):
                if place.items() <= where.items():
                    return point
        raise ValueError(f"it takes {measurand!r}, which has no point at {where}")

    def _evaluate(self, series: Series) -> Iterator[Point]:
        measurand, snapshot, count = series.measurand, self._run.snapshot, len(series.where)
        inputs, model = self.model(series)
        found = propagate(
            model.error,
            model.estimates,
            model.budget,
            scale=model.value,
            probability=snapshot.policy.coverage_probability,
        )
        offered = model.offered
        limits = call(measurand.limits, offered) if measurand.limits else (None, None)
        credible = call(measurand.credible, offered) if measurand.credible else None
        remarks = call(measurand.remarks, offered) if measurand.remarks else {}
        remarks = {**remarks, **_curvature_remarks(found)}
        capability = self._capability(series, model)
        columns = (*limits, credible, capability, model.value, model.reference)
        low, high, credible, cmc, values, references = (_each(c, count) for c in columns)
        uc, dof, k, expanded, covariance = (
            _each(c, count) for c in (found.uc, found.dof, found.k, found.U, found.covariance)
        )
        stray = _each(np.fmax(model.furthest, least_error(model, self._run)), count)
        errors = _each(subtract(model.value, model.reference, measurand.period), count)
        details = {d.id: self._digits(series, d, model) for d in measurand.details}
        as_read: list[str | None] = [None] * count
        if measurand.as_read:
            as_read = self._as_read(series, measurand.formula, values)

        for n, where in enumerate(series.where):
            value, reference, notes = values[n], references[n], inputs.notes[n]
            if inputs.status[n] == "measured" and (
                value is None or (measurand.reference and reference is None)
            ):
                inputs.lack(n, "undefined", _UNDEFINED)
            decimals = measurand.reference_decimals
            nominal = None if decimals is None else _fixed(reference, decimals)
            readings = tuple(dict.fromkeys(inputs.readings[n]))
            far = (stray[n] or 0) > (credible[n] or math.inf)
            read = inputs.status[n] not in ("pending", "skipped")
            doubts = self._doubts(readings, far) if read else []
            notes += doubts
            common: dict[str, Any] = {
                "measurand": measurand.id,
                "where": where,
                "unit": measurand.unit,
                "status": inputs.status[n],
                "reference": reference,
                "details": {id: digits[n] for id, digits in details.items()},
                "readings": readings,
                "questioned": bool(doubts),
            }
            if value is None or inputs.status[n] != "measured":
                shown = Reported(value=as_read[n], reference=nominal or _fixed(reference, 2))
                yield Point(**common, reported=shown, notes=tuple(dict.fromkeys(notes)))
                continue

            if uc[n] is None and not _at(remarks.get(_TOO_CURVED, False), n):
                notes += [why for why, at in model.gaps if _at(at, n)] or [_NO_U]
            notes += [remark for remark, at in remarks.items() if _at(at, n)]
            notes += [_BEYOND_CMC] if capability is not None and cmc[n] is None else []
            notes += self._instability(readings)
            point = Point(
                **common,
                value=value,
                error=errors[n],
                limits=(low[n], high[n]),
                uc=uc[n],
                dof=dof[n],
                k=k[n],
                U=expanded[n],
                budget=found.lines(n),
                covariance=covariance[n] or 0.0,
                notes=tuple(dict.fromkeys(notes)),
            )
            yield report(
                point,
                policy=snapshot.policy,
                as_read=as_read[n],
                nominal=nominal,
                relative=measurand.relative,
                cmc=cmc[n],
                rule=snapshot.job.decision_rule if measurand.judged else None,
                period=measurand.period,
            )

    def typed(self, readings: Iterable[str]) -> list[str]:
        """Those of the readings that a person typed, at the bench or into a table."""
        observed = (self._run.observed[id].event for id in readings)
        return [each.reading for each in observed if was_typed(each)]

    def _doubts(self, readings: Sequence[str], far: bool) -> list[Text]:
        """A point's notes on its typed numbers. `far`: its error is more than is credible."""
        typed = self.typed(readings)
        doubts = [(FAR_FROM_STANDARD, typed)] if far and typed else []
        for id in typed:
            number, observed = self._plan.readings[id], self._run.observed[id].event
            if isinstance(number, Number) and (doubt := doubt_number(number, observed)):
                doubts.append((doubt, [id]))
        standing = [doubt for doubt, ids in doubts if not self._run.confirmed.issuperset(ids)]
        return standing or ([UPHELD] if doubts else [])

    def _capability(self, series: Series, model: Model) -> Array | None:
        """The lab's CMC at each point; `level` is the magnitude of the value."""
        method, id = self._run.snapshot.method, series.measurand.id
        at = {**series.places, "level": np.abs(model.value)}
        floors = [look_up(method.cmc[id], at)] if id in method.cmc else []
        if id in method.cmc_pct:
            floors.append(look_up(method.cmc_pct[id], at) / 100 * np.abs(model.value))
        return np.fmax(floors[0], floors[-1]) if floors else None

    def _as_read(
        self, series: Series, formula: Any, values: Sequence[float | None]
    ) -> list[str | None]:
        """The values with the digits that were typed, where those digits hold them exactly."""
        names = [name for name in arguments(formula) if name not in series.constants]
        inputs = [series.taps.get(name, ()) for name in names if name not in series.places]
        if not inputs or any(len(repeats) != 1 for repeats in inputs):
            return [None] * len(values)
        entries = ([self._run.observed.get(tap.reading.id) for tap in row] for (row,) in inputs)
        texts = ([entry.event.text if entry else None for entry in row] for row in entries)
        return [_as_typed(value, typed) for value, *typed in zip(values, *texts, strict=True)]

    def _digits(self, series: Series, detail: Detail, model: Model) -> list[str | None]:
        if not model.offered.keys() >= set(arguments(detail.formula)):
            return [None] * len(series.where)
        values = _each(model.detail(detail), len(series.where))
        typed = self._as_read(series, detail.formula, values)
        return [t or _fixed(v, detail.decimals) for t, v in zip(typed, values, strict=True)]

    def _instability(self, readings: Sequence[str]) -> Iterator[Text]:
        for part in {
            part.id: part for id in readings for part in self._unstable.get(id, ())
        }.values():
            entries = [self._run.observed[i] for i in readings if part in self._unstable.get(i, ())]
            if self._run.imported and any(entry.event.source == "file" for entry in entries):
                continue  # the time of an import says nothing of the time of measurement
            times = [entry.at for entry in entries]
            if (gap_s := (max(times) - min(times)).total_seconds()) > part.stable_for_s:
                yield _UNSTABLE.format(
                    part=part.name, gap=gap_s / 60, stable=part.stable_for_s / 60
                )


def _curvature_remarks(found: Evaluation) -> dict[Text, Array]:
    """What to say where the first order is not enough, and at which points."""
    assert found.curvature
    remarks = {
        _TOO_CURVED: found.curvature.unexplained,
        _SECOND_ORDER: found.curvature.variance > 0,
        _FIRST_ORDER: found.curvature.understated,
    }
    return {remark: at for remark, at in remarks.items() if at.any()}


def _as_typed(value: float | None, typed: Sequence[str | None]) -> str | None:
    """5.3 less 0.3 is 5.0, whatever U's last place. An over-range display stands for itself."""
    texts = [text for text in typed if text]
    if len(texts) < len(typed):
        return None
    if value is None:
        return texts[0] if len(texts) == 1 and texts[0][0] in "<>" else None
    if len(texts) == 1 and float(texts[0]) == value:
        return texts[0]
    digits = _fixed(value, max(len(text.partition(".")[2]) for text in texts))
    return digits if digits and math.isclose(float(digits), value, rel_tol=1e-11) else None


def _each(values: Any, count: int) -> list[float | None]:
    """One plain number a point; None for what is missing or not finite."""
    if values is None:
        return [None] * count
    listed = np.asarray(values, dtype=float).ravel().tolist()
    return [x if math.isfinite(x) else None for x in listed * (count // len(listed))]


def _at(where: Any, point: int) -> bool:
    flags = np.ravel(where)
    return bool(flags[point if len(flags) > 1 else 0])


def _fixed(number: float | None, decimals: int) -> str | None:
    return None if number is None else f"{round_to_place(number, -decimals):f}"
