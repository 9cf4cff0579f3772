"""What `calbench doctor` does: identifying the instruments, and exercising them."""

from hashlib import sha256

from fastapi import APIRouter, HTTPException, Response

from calbench._services import instruments
from calbench._text import CalbenchError, ConflictError, InvalidInputError, Text
from calbench._web.request_context import RequestContext, Requested, attach

router = APIRouter()
_ROLES = ("admin", "operator")
_LATEST = 5


@router.get("/admin/instruments")
def listed(ctx: Requested) -> Response:
    ctx.admit(*_ROLES)
    return _show_list(ctx, {})


@router.post("/admin/instruments")
def identify(ctx: Requested) -> Response:
    ctx.admit(*_ROLES)
    return _show_list(ctx, instruments.identify_all(ctx.lab))


@router.get("/admin/instruments/exercise")
def consent_form(ctx: Requested) -> Response:
    ctx.admit(*_ROLES)
    return _show_consent(ctx)


@router.post("/admin/instruments/exercise")
def exercise(ctx: Requested) -> Response:
    ctx.admit(*_ROLES)

    def act() -> str:
        exercises = instruments.plan_exercises(ctx.lab)
        _require_consent(ctx, instruments.ask_consent(exercises))
        began = ctx.lab.journal.clock()
        trials = list(instruments.run_exercises(ctx.lab, exercises))
        report = instruments.save_report(ctx.lab, trials, began, ctx.request.state.language)
        return f"/admin/instruments/reports/{report.name}"

    try:
        return ctx.once(act)
    except CalbenchError as error:
        return _show_consent(ctx, error.text)


@router.get("/admin/instruments/reports/{name}")
def report(ctx: Requested, name: str, download: str | None = None) -> Response:
    ctx.admit(*_ROLES)
    path = next((each for each in instruments.list_reports(ctx.lab) if each.name == name), None)
    if not path:
        raise HTTPException(404)
    if download is not None:
        return attach(name, path.read_bytes())
    outcome = instruments.read_outcome(path)
    return ctx.page("admin/exercise_report", name=name, outcome=outcome)


def _require_consent(ctx: RequestContext, asked: Text) -> None:
    if not ctx["consent"]:
        raise InvalidInputError(
            "No instrument was touched. To consent, tick the box.",
            "未对任何仪器进行操作。如同意，请勾选确认。",
        )
    if ctx["shown"] != _fingerprint(asked):
        raise ConflictError(
            "The list has changed since it was shown. No instrument was touched: read it again.",
            "显示之后仪器清单已有变动，未对任何仪器进行操作。请重新查看。",
            code="stale",
        )


def _fingerprint(asked: Text) -> str:
    return sha256(asked.en.encode()).hexdigest()


def _show_list(ctx: RequestContext, answers: dict[str, instruments.Identity | Text]) -> Response:
    return ctx.page(
        "admin/instruments",
        standards=instruments.list_instruments(ctx.lab.folder),
        faults={id: answer for id, answer in answers.items() if isinstance(answer, Text)},
        answers=answers,
        reports=instruments.list_reports(ctx.lab)[:_LATEST],
    )


def _show_consent(ctx: RequestContext, problem: Text | None = None) -> Response:
    exercises = instruments.plan_exercises(ctx.lab)
    asked = instruments.ask_consent(exercises)
    return ctx.page(
        "admin/exercise",
        422 if problem else 200,
        asked=asked,
        shown=_fingerprint(asked),
        left_out=instruments.list_unexercised(ctx.lab, exercises),
        problem=problem,
    )
