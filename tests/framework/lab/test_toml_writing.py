"""Editing a TOML text changes what was asked, and keeps every comment."""

import tomllib
from datetime import date

from hypothesis import given, settings
from hypothesis import strategies as st

from calbench._lab.toml_repair import list_comments
from calbench._lab.toml_writing import edit_toml

TEXT = """\
# Our standards
[a]
name = "3# meter"  # on the shelf
figures.x = 1
due = 2027-06-30
figures.y = [
    { level = 1, value = 2 },  # measured in May
]

# The spare
[b]
name = "B"

[b.figures]
x = 2  # from its manual

[[b.earlier]]
certificate = "1"

[c]
figures = { x = 1 }
"""


def test_only_the_changed_lines_change():
    edits = {("a", "name"): "电表", ("a", "figures", "z"): 0.5, ("b", "figures", "z"): 3}
    before, after = TEXT.splitlines(), edit_toml(TEXT, edits).splitlines()
    new = ['name = "电表"  # on the shelf', "figures.z = 0.5", "z = 3"]
    assert [line for line in after if line not in before] == new
    assert len(after) == len(before) + 2


def test_a_new_standard_is_written_as_people_write_one():
    rows = [{"level": 1, "value": 2}]
    edits = {("d", "name"): "D", ("d", "figures", "x"): 1, ("d", "figures", "y"): rows}
    written = '[d]\nname = "D"\nfigures.x = 1\nfigures.y = [\n    { level = 1, value = 2 },\n]\n'
    assert edit_toml("", edits) == written


def test_a_text_that_needs_repair_becomes_strict_and_keeps_its_comments():
    typed = "【a】\nname＝“电表”  ＃ 在架上\nserial = 007\ndue = 2027/6/30 # 送检\nok = TRUE\n"
    edited = edit_toml(typed, {("a", "model"): "M"})
    stated = {"name": "电表", "serial": "007", "due": "2027/6/30", "ok": True, "model": "M"}
    assert tomllib.loads(edited) == {"a": stated}
    assert list_comments(edited) == ["# 在架上", "# 送检"]


FIELDS = [("name",), ("due",), ("earlier",), *((t, k) for t in ("figures", "values") for k in "xy")]
VALUES = st.one_of(
    st.none(),
    st.text(st.characters(codec="utf-8", exclude_characters=":"), max_size=6),
    st.floats(allow_nan=False),
    st.just(date(2027, 1, 2)),
    st.just([{"level": 1, "value": 0.5}]),
)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.dictionaries(st.tuples(st.sampled_from("abc电"), st.sampled_from(FIELDS)), VALUES))
def test_any_edits_are_read_back_and_lose_no_comment(edits):
    edits = {(id, *keys): value for (id, keys), value in edits.items()}
    edited = edit_toml(TEXT, edits)
    for keys in ((id, *keys) for id in "abc电" for keys in FIELDS):
        assert look_up(edited, keys) == edits.get(keys, look_up(TEXT, keys))
    assert sorted(list_comments(edited)) == sorted(list_comments(TEXT))


def look_up(text, keys):
    found = tomllib.loads(text)
    for key in keys:
        found = (found or {}).get(key)
    return found
