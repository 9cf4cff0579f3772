"""The report of an exercise: plain text, which a lab can send to a driver's author."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import groupby

from calbench._execute.exercise import Exercise, Trial
from calbench._text import Text

_TITLE = Text("Exercise of the instruments, {at}", "仪器试运行报告，{at}")
_SCOPE = Text(
    "It shows which commands the instruments accept, not that their readings are right. "
    "After a fault, the steps that depend on the failed one were not tried.",
    "本报告只说明仪器接受哪些命令，不证明读数正确。某一步出错后，依赖它的步骤未执行。",
)
_HEADING = Text("{id} ({model}) at {address}, for {job}", "{id}（{model}），{address}，任务 {job}")
_FINE = Text("OK    {name}", "正常  {name}")
_FAULT = Text("FAULT {name}. {problem}", "故障  {name}。{problem}")
_COUNT = Text("Steps tried: {trials}. Failed: {faults}.", "共 {trials} 步，其中 {faults} 步出错。")
_TRANSCRIPT = Text(
    "Transcript: > sent, < received, ! what went wrong", "通信记录：> 发送，< 接收，! 故障"
)


def describe_exercise(exercise: Exercise) -> Text:
    standard = exercise.standard
    return _HEADING.format(
        id=standard.id, model=standard.model, address=standard.address, job=exercise.job
    )


def describe_trial(trial: Trial) -> Text:
    return (_FAULT if trial.problem else _FINE).format(name=trial.name, problem=trial.problem)


def count_faults(trials: Sequence[Trial]) -> Text:
    return _COUNT.format(faults=sum(bool(trial.problem) for trial in trials), trials=len(trials))


def write_report(trials: Sequence[Trial], at: datetime, software: Mapping[str, str]) -> Text:
    """Each step's outcome, then the same with every command and reply."""
    lines = [
        _TITLE.format(at=f"{at:%Y-%m-%d %H:%M:%S %z}"),
        Text.same(", ".join(f"{name} {version}" for name, version in software.items())),
        _SCOPE,
        count_faults(trials),
        *_list_trials(trials, with_transcript=False),
        Text.same(""),
        _TRANSCRIPT,
        *_list_trials(trials, with_transcript=True),
        Text.same(""),
    ]
    return Text.join(lines, "\n", "\n")


def cut_transcript(report: str) -> str:
    """A written report, in either language, up to its transcript."""
    return report.partition(_TRANSCRIPT.en)[0].partition(_TRANSCRIPT.zh)[0].strip()


def _list_trials(trials: Sequence[Trial], *, with_transcript: bool) -> Iterator[Text]:
    for exercise, own in groupby(trials, lambda trial: trial.exercise):
        yield from (Text.same(""), describe_exercise(exercise))
        for trial in own:
            yield describe_trial(trial)
            if with_transcript:
                yield from (Text.same(f"      {line}") for line in trial.transcript)
