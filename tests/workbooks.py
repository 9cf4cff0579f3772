"""A run's workbooks, made directly; and stand-ins for tests that do not read them."""

from calbench._export.xlsx import assembly
from calbench._report.building import build_report


def render(run, folders, **options):
    report = build_report(run, folders, **options)
    return {f"{kind}.xlsx": assembly.render(report, kind) for kind in ("record", "certificate")}


def replace_workbooks(monkeypatch):
    """Workbooks take most of an issue's time. These differ for each run and certificate."""
    monkeypatch.setattr(
        assembly, "render", lambda report, kind: f"{kind} {report.run.id} {report.number}".encode()
    )
