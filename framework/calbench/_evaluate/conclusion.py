"""A run's one overall conclusion, from its points' verdicts."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from calbench._evaluate.reporting import CONTRADICTION, NO_LIMIT, VERDICTS
from calbench._run.results import Conformity, Point
from calbench._run.run import Run
from calbench._run.snapshot import MeasurandEntry
from calbench._text import Text, is_among

Outcome = Literal[Conformity, "undecided"]
Finding = Literal[Outcome, "not_measured", "no_limit"]

# The first of these that any point has is the run's outcome.
_PRECEDENCE: Mapping[Finding, Outcome] = {
    "fail": "fail",
    "conditional_fail": "conditional_fail",
    "undecided": "undecided",
    "not_measured": "undecided",
    "conditional_pass": "conditional_pass",
    "pass": "pass",
}
_COUNTED: Mapping[Finding, Text] = {
    "pass": Text("pass: {n}", "符合 {n} 个"),
    "conditional_pass": Text("conditional pass: {n}", "有条件符合 {n} 个"),
    "conditional_fail": Text("conditional fail: {n}", "有条件不符合 {n} 个"),
    "fail": Text("fail: {n}", "不符合 {n} 个"),
    "undecided": Text("cannot be decided: {n}", "无法判定 {n} 个"),
    "not_measured": Text("not measured: {n}", "未测量 {n} 个"),
    "no_limit": Text("no limit to meet, so not judged: {n}", "无限值要求、不作判定 {n} 个"),
}
_SENTENCE = Text(
    "Conclusion: {outcome}. Points in all: {total}; {counts}.",
    "结论：{outcome}。共 {total} 个校准点，其中{counts}。",
)
_UNDECIDED = Text("No overall statement of conformity can be made", "无法作出总体符合性判定")
_WHERE_LIMITED = Text("{outcome}, at the points that have limits", "有限值要求的校准点{outcome}")


@dataclass(frozen=True)
class Conclusion:
    """`counts` has the number of the certificate's points for every finding."""

    outcome: Outcome
    counts: Mapping[Finding, int]

    @property
    def text(self) -> Text:
        outcome = _UNDECIDED if self.outcome == "undecided" else VERDICTS[self.outcome]
        if self.counts["no_limit"] and self.outcome in ("pass", "conditional_pass"):
            outcome = _WHERE_LIMITED.format(outcome=outcome)
        counts = (_COUNTED[finding].format(n=n) for finding, n in self.counts.items() if n)
        total = sum(self.counts.values())
        return _SENTENCE.format(outcome=outcome, total=total, counts=Text.join(counts, "; ", "，"))


def conclude(run: Run) -> Conclusion | None:
    """None unless the job names a decision rule and the certificate has points."""
    if not run.snapshot.job.decision_rule:
        return None
    measurands = run.snapshot.measurands
    found = Counter(
        _classify(p, its) for p in run.points if (its := measurands[p.measurand]).certified
    )
    if not found:
        return None
    outcomes = [outcome for finding, outcome in _PRECEDENCE.items() if found[finding]]
    # An unfinished run may yet take any of its readings again.
    outcome = outcomes[0] if outcomes and run.state == "complete" else "undecided"
    return Conclusion(outcome, {finding: found[finding] for finding in _COUNTED})


def _classify(point: Point, measurand: MeasurandEntry) -> Finding:
    if point.conformity:
        return point.conformity
    if is_among(NO_LIMIT, point.notes):
        return "no_limit"
    if point.status in ("skipped", "pending"):
        return "not_measured"
    # These keep no limits, so it is not known whether they have any.
    if point.status != "measured" or (point.bound and measurand.as_read):
        return "undecided"
    # A point with limits and U lacks a verdict only where those are typical values.
    lacks_U = point.limits != (None, None) and point.reported.U is None
    return "undecided" if lacks_U or is_among(CONTRADICTION, point.notes) else "no_limit"
