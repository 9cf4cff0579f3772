"""In tests, `python -m framework.export.test_results_json` prints the schema as it is now."""

import json
from pathlib import Path

import pytest

from calbench._export.results_json import Results, render
from calbench._report.building import build_report
from framework.export.paper import make_run, point

TESTS = Path(__file__).parents[2]


def make_schema():
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | Results.model_json_schema()


def test_the_published_schema_is_the_models():
    published = TESTS.parent / "docs" / "results.schema.json"
    assert json.loads(published.read_text("utf-8")) == make_schema()


def test_the_model_refuses_a_number_that_json_lacks():
    with pytest.raises(ValueError, match="finite"):
        render(build_report(make_run([point(uc=float("nan"))])))


if __name__ == "__main__":
    print(json.dumps(make_schema(), indent=2))
