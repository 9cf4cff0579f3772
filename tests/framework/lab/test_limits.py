"""What is too large or cannot be stored is refused at once, by its cause, and nothing is stored."""

import numpy as np
import pytest

import gauge
from benches import Workplace
from calbench import CalbenchError
from calbench._lab.job import Job
from calbench._lab.toml_files import problems_of, read_toml, validate
from calbench._plan import size
from calbench._readings.typed_tables import read_typed
from calbench._run.events import Stopped
from calbench._services.amendments import correct_job
from calbench.testing import ExampleLab

JOB = read_toml(gauge.GAUGE.example / "job.toml")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a" + ".a" * 30_000 + " = 1", "line 1 .*\n.*nested 20 deep"),
        ("[a" + '."a"' * 30_000 + "]", "nested 20 deep"),
        ("a = {" + "b．" * 30_000 + "c = 1}", "nested 20 deep"),
        ("\na = " + "[" * 5000, "line 2 .*\n.*nested 20 deep"),
        ("".join(f"[{n}{'.a' * 19}]\n" for n in range(11_000)), "200,000 of them"),
        ('[options]\nlines = ["L1", "N\\u0000"]', r"options.lines\[2\]: character 2 is .*NUL"),
        ('a = "\\u0000spelt x"', "a: character 1 is .*NUL"),
        ('"a\\u0000" = 1', "character 2 is .*NUL"),
        (
            f'address = "{"路" * 20_001}"',
            "address: it has 20,001 characters, and the limit is 20,000",
        ),
        (f'device.serial = "{"1" * 201}"', "device.serial: .*the limit is 200"),
    ],
    ids=range(10),
)
def test_a_toml_file_beyond_a_limit(tmp_path, text, cause):
    (tmp_path / "f.toml").write_text(text, encoding="utf-8")
    with pytest.raises(CalbenchError, match=cause):
        read_toml(tmp_path / "f.toml")


def test_a_form_an_amendment_and_a_table_refuse_the_same_text():
    [problem] = problems_of(Job, JOB | {"place": "a\0"}, ())
    assert (problem.key, "NUL" in problem.words.zh) == ("place", True)
    with pytest.raises(CalbenchError, match=r"device\.serial: .*U\+DCFF"):
        correct_job(validate(Job, JOB, file="job"), {"device.serial": "\udcff"})
    with pytest.raises(CalbenchError, match=r"line 2, check: it has 20,001 characters"):
        read_typed("readings.csv", b"id,value\ncheck," + b"x" * 20_001)


def test_a_stored_job_is_decoded_whatever_it_holds():
    stored = Job.model_validate(JOB | {"place": "\0" + "x" * 25_000}).model_dump_json()
    assert len(Job.model_validate_json(stored).place) == 25_001


def frequencies(count, low=1, high=30):
    return {"frequencies_mhz": np.linspace(low, high, count).round(5).tolist()}


@pytest.mark.parametrize(
    ("plugin", "job", "cause"),
    [
        ("amn", {"options": frequencies(100_000)}, "frequencies_mhz: it lists 100,000 entries"),
        ("aan", {"options": frequencies(2001)}, "more than 12,000 results"),
        (
            "amn",
            {"options": frequencies(1001, low=0.15), "repeats": 100},
            "more than 200,000 values",
        ),
        ("cable_analyzer", {"repeats": 100}, "more than 10,000 readings"),
        ("cable_analyzer", {"options": frequencies(2001)}, "more than 1[02],000"),
        ("amn", {"operator": "a\0"}, "operator: character 2 is an invisible NUL"),
    ],
)
def test_a_job_beyond_a_limit_is_not_planned(tmp_path, plugin, job, cause):
    with pytest.raises(CalbenchError, match=cause):
        ExampleLab(plugin, tmp_path).simulate(**job)


def test_choices_plugins_and_items_as_people_spell_them(tmp_path):
    outcome = ExampleLab("amn", tmp_path).simulate(
        plugin="ＡＭＮ",
        items=["Division factor"],
        condition="As left",
        options={"networks": ["50 μH + 5 Ω", "5µH+1欧姆"], "lines": ["n"]}
        | frequencies(1, low=0.15),
    )
    assert [(p.measurand, p.where["line"]) for p in outcome.points] == [("division_factor", "N")]


@pytest.mark.parametrize(
    ("text", "cause"), [("a\0", "NUL"), ("x" * 20_001, "limit is 20,000")], ids=["NUL", "long"]
)
def test_a_reason_or_a_name_is_refused_before_it_is_stored(tmp_path, text, cause):
    place = Workplace(tmp_path, gauge.GAUGE)
    with place.begin() as held:
        before = list(held.run.entries)
        with pytest.raises(CalbenchError, match=f"The reason: .*{cause}"):
            held.journal.append(held.run, "A", Stopped("aborted", text))
        with pytest.raises(CalbenchError, match=f"The name: .*{cause}"):
            held.journal.append(held.run, text, Stopped("paused"))
        assert place.load(held.run.id).entries == before
        held.journal.append(held.run, "A", Stopped("paused", text))  # an error's own message
    assert place.load(held.run.id).state == "paused"


def test_a_run_that_was_stored_beyond_the_limits_is_finished(tmp_path, monkeypatch):
    place = Workplace(tmp_path, gauge.GAUGE)
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("calbench._plan.job_validation.text_problems", lambda _: ())
        with place.begin(operator="x" * 30_000, place="a\0") as held:
            pass
    for limit in ("LONGEST_LIST", "MOST_POINTS", "MOST_READINGS", "MOST_VALUES"):
        monkeypatch.setattr(size, limit, 1)
    assert place.resume(held.run.id).state == "complete"


@pytest.mark.parametrize("values", [{"plaec": "A"}, {"place": "a\0"}, {"calibrated": "soon"}])
def test_a_correction_is_refused_in_the_words_of_its_front_end(values):
    with pytest.raises(CalbenchError, match="The form") as caught:
        correct_job(validate(Job, JOB, file="job"), values, source="The form")
    assert "--set" not in caught.value.text.en + caught.value.text.zh
