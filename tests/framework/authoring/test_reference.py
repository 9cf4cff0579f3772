"""The reference for authors says what is public, and its example runs."""

import re
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[3] / "docs"
PAGE = "".join((DOCS / name).read_text(encoding="utf-8") for name in ("plugins.md", "api.md"))
NAMED = {word for code in re.findall(r"`([^`\n]+)`", PAGE) for word in re.findall(r"\w+", code)}


@pytest.mark.parametrize("package", ["calbench", "calbench.testing", "calbench_instruments"])
def test_every_public_name_is_on_the_page(package):
    assert set(import_module(package).__all__) - NAMED == set()


def test_every_field_of_a_declaration_is_on_the_page():
    calbench = import_module("calbench")
    kinds = filter(is_dataclass, (getattr(calbench, name) for name in calbench.__all__))
    named = {field.name for kind in kinds for field in fields(kind) if field.name[0] != "_"}
    assert named - NAMED == set()


def test_the_script_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"(?s)## Scripts.*?```python\n(.*?)```", PAGE)[1], {})
    value, expanded, truth = map(float, capsys.readouterr().out.split())
    assert abs(value - truth) < expanded
