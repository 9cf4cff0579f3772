"""Diagrams are clear enough to wire a bench from: checked as a real browser draws them."""

import re
from dataclasses import replace
from itertools import combinations

import pytest
from lxml import etree

from benches import Workplace
from calbench import Part, Setup, Text
from calbench._diagrams.instruction import work_instruction
from calbench._diagrams.svg import diagram
from calbench._plan.changes import changes, successive
from needs import needs_program

A, B = (Part(id, Text.same(id), ["1", "2"]) for id in "ab")
ONE = Setup(Text.same("one"), clause="", wires=[(A["1"], B["1"]), (A["2"], B["2"])])
JOBS = [
    ("amn", {"options": {"lines": ["L1", "L2", "L3", "N"]}}),
    (
        "aan",
        {"items": ["impedance", "decoupling", "lcl", "symmetric_insertion_loss", "probe_check"]},
    ),
    ("cable_analyzer", {"options": {"method": "remote"}}),
    ("cable_analyzer", {"options": {"method": "main"}}),
]
MEASURE = """() => [...document.querySelectorAll("svg")].map(svg => {
  const box = e => { const b = e.getBBox(); return [b.x, b.y, b.x + b.width, b.y + b.height] };
  const along = w => [.1, .3, .5, .7, .9].map(t => w.getPointAtLength(t * w.getTotalLength()));
  return {
    name: svg.getAttribute("aria-label"),
    size: [svg.viewBox.baseVal.width, svg.viewBox.baseVal.height],
    labels: [...svg.querySelectorAll("text")].map(box),
    blocks: [...svg.querySelectorAll("rect[stroke='#1c2733']")].map(box),
    wires: [...svg.querySelectorAll(".wire")].flatMap(along).map(p => [p.x, p.y, p.x, p.y]),
  }})"""


def weights(svg):
    return sorted(float(w.get("stroke-width")) for w in etree.fromstring(svg).iterfind("*[@class]"))


def test_only_what_changed_is_highlighted():
    before = replace(ONE, wires=ONE.wires[:1])
    assert weights(diagram(ONE, changes(before, ONE), "en")) == [1.8, 4]
    assert weights(diagram(ONE, changes(ONE, ONE), "en")) == [1.8, 1.8]
    assert "disconnect, and leave open" in diagram(before, changes(ONE, before), "en")


def test_names_stay_text():
    name = Text.same("<b>R&S</b>\x07")
    part = replace(A, name=name)
    svg = diagram(Setup(name, clause="", wires=[(part["1"], B["1"])]), None, "zh")
    assert "<b>R&S</b>" in "".join(etree.fromstring(svg).itertext())


def test_a_title_wraps_with_no_number_alone():
    part = replace(A, name=Text.same("10 dB attenuator 1"))
    svg = diagram(replace(ONE, wires=[(part["1"], B["1"])]), None, "en")
    assert list(etree.fromstring(svg).itertext())[:2] == ["10 dB", "attenuator 1"]


def test_the_work_instruction_has_every_step_and_loads_nothing(tmp_path):
    customer = {"name": "<script>", "address": "x"}
    with Workplace(tmp_path).begin(customer=customer) as held:
        page = work_instruction(held.plan, held.run.snapshot, "zh")
    assert (page.count("<section>"), page.count("<svg")) == (10, 9)
    assert "L1.division-reference.s2p" in page
    assert not re.search(r"<script|src=|href=", page)


@pytest.fixture(scope="module")
def page():
    from playwright.sync_api import sync_playwright

    chromium = needs_program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser.new_page()
        browser.close()


def overlap(a, b, slack=0):
    return all(a[i] + slack < b[i + 2] and b[i] + slack < a[i + 2] for i in (0, 1))


def inside(a, b):
    return all(b[i] - 2 <= a[i] and a[i + 2] <= b[i + 2] + 2 for i in (0, 1))


@pytest.mark.parametrize(("plugin", "job"), JOBS)
def test_no_label_overlaps_and_no_wire_runs_through_a_block(page, tmp_path, plugin, job):
    with Workplace(tmp_path, plugin).begin(**job) as held:
        setups = [step.setup for step in held.plan.walk]
    pairs = list(zip(setups, successive(setups), strict=True))
    page.set_content(
        "".join({diagram(*pair, language) for pair in pairs for language in ("en", "zh")})
    )
    drawn = page.evaluate(MEASURE)
    assert len(drawn) > 20
    for svg in drawn:
        labels, blocks, name = svg["labels"], svg["blocks"], svg["name"]
        assert not any(overlap(a, b, slack=3) for a, b in combinations(labels, 2)), name
        assert not any(overlap(a, b) for a, b in combinations(blocks, 2)), name
        assert not any(overlap(wire, block) for wire in svg["wires"] for block in blocks), name
        assert all(inside(a, b) for a in labels for b in blocks if overlap(a, b)), name
        assert all(inside(each, [0, 0, *svg["size"]]) for each in labels + svg["wires"]), name
