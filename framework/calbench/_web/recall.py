"""A returning device: the details that its last run puts in the form, and takes out again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from calbench._run.run import Run
from calbench._services.recall import folded
from calbench._web.fields import Field, Typed, spell_all

SERIAL = "device.serial"
# What holds from one calibration of a device to the next. The day's own facts never do.
_LASTING = (
    *("device.", "customer.", "options.", "items", "repeats", "decision_", "requirements"),
    *("interval_", "recommend_", "print_due_"),
)


@dataclass(frozen=True)
class Form:
    """A job's form as it stands.

    blank:    what its fields hold when it is new.
    recalled: the run that filled it in.
    dropped:  the run whose details were taken out, because the serial changed.
    """

    fields: Sequence[Field]
    blank: Typed
    typed: Typed
    recalled: Run | None = None
    dropped: Run | None = None

    @property
    def serial(self) -> str:
        return "".join(self.typed[SERIAL])

    @property
    def untouched(self) -> bool:
        """Whether a recall would overwrite nothing that the operator has typed."""
        return all(_same(self.typed[f.name], self.blank[f.name]) for f in self._lasting)

    def recall(self, run: Run) -> "Form":
        typed = self.typed | self._details(run) | {SERIAL: [run.snapshot.job.device.serial]}
        return replace(self, typed=typed, recalled=run, dropped=None)

    def drop_other_device(self) -> "Form":
        """Take out what was recalled for another serial. What the operator retyped stays."""
        run = self.recalled
        if not run or folded(run.snapshot.job.device.serial) == folded(self.serial):
            return self
        typed = self._swap(self._details(run), self.blank)
        return replace(self, typed=typed, recalled=None, dropped=run)

    def put_back(self) -> "Form":
        """Keep the dropped details after all, as for a customer's second device of one model."""
        if not self.dropped:
            return self
        typed = self._swap(self.blank, self._details(self.dropped))
        return replace(self, typed=typed, dropped=None)

    @property
    def _lasting(self) -> list[Field]:
        return [f for f in self.fields if f.name.startswith(_LASTING) and f.name != SERIAL]

    def _details(self, run: Run) -> Typed:
        return spell_all(self._lasting, run.snapshot.job.model_dump(mode="json"))

    def _swap(self, old: Typed, new: Typed) -> Typed:
        names = (each.name for each in self._lasting)
        return self.typed | {n: new[n] for n in names if _same(self.typed[n], old[n])}


def _same(one: Sequence[str], other: Sequence[str]) -> bool:
    """A browser sends ticks in its own order, and takes the line breaks out of a text."""
    return set(map(folded, one)) - {""} == set(map(folded, other)) - {""}
