"""A set-up as an SVG, with what changed since the last one highlighted."""

import re
from collections.abc import Iterator
from html import escape

from calbench._declare.setups import Setup, Wire, ends
from calbench._diagrams.layout import (
    LABEL_PX,
    LINE,
    MARGIN,
    PADDING,
    TITLE_PX,
    Block,
    End,
    lay_out,
    span,
)
from calbench._plan.changes import Changes
from calbench._text import Language, Text

_INK, _KEPT, _NEW, _GONE = "#1c2733", "#7b8794", "#d9590b", "#b42318"
_STANDARD, _OTHER, _CHIP = "#eaf1f8", "#fdf6e3", "#ffe3cc"
_LEGEND = {
    "new": Text("connect now", "本步连接"),
    "kept": Text("stays as it is", "保持不变"),
    "gone": Text("disconnect, and leave open", "断开并悬空"),
    "open": Text("not connected", "悬空"),
}


def diagram(setup: Setup, changes: Changes | None, language: Language) -> str:
    """An inline `<svg>`; empty for a set-up with no parts. Changes also differ in weight and
    shape, so that they show on a black-and-white print."""
    blocks = lay_out(setup, language)
    if not blocks:
        return ""
    changes = changes or Changes((), (), (), from_nothing=False)
    new = {ends(wire) for wire in changes.added}
    states: dict[End, str] = {(id, port): "open" for id, b in blocks.items() for port in b.labels}
    states |= {end: "gone" for wire in changes.removed for end in ends(wire) if end in states}
    states |= {end: "new" if wire in new else "kept" for wire in setup.wiring for end in wire}

    wires = sorted(setup.wires, key=lambda wire: ends(wire) in new)  # new ones on top
    shapes = [_draw_wire(wire, blocks, ends(wire) in new) for wire in wires]
    for block in blocks.values():
        shapes += _draw_block(block, states, changes)
    bottom = max(block.y + block.height for block in blocks.values()) + 28
    x = float(MARGIN + 6)
    for state, words in _LEGEND.items():
        if state in states.values():
            shapes += [
                _draw_port(x, bottom, state),
                _text(x + 12, bottom, words[language], LABEL_PX),
            ]
            x += span(words[language], LABEL_PX) + 34
    width = max(x, *(block.x + block.width + 56 for block in blocks.values()))
    height = bottom + 16
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="diagram" role="img" '
        f'aria-label="{_escape(setup.name[language])}" width="{width:.0f}" height="{height:.0f}" '
        f'viewBox="0 0 {width:.0f} {height:.0f}" font-family="system-ui, sans-serif" fill="{_INK}">'
        + "".join(shapes)
        + "</svg>"
    )


def _draw_wire(wire: Wire, blocks: dict[str, Block], new: bool) -> str:
    """A curve, since two curves never run along each other as square wires can."""
    (x1, y1), (x2, y2) = sorted(blocks[port.part.id].anchor(port.id) for port in wire)
    if x1 == x2:
        bulge = x1 + min(60, 24 + abs(y2 - y1) / 5)
        path = f"M{x1:.1f} {y1:.1f}C{bulge:.1f} {y1:.1f} {bulge:.1f} {y2:.1f} {x2:.1f} {y2:.1f}"
    else:
        middle = (x1 + x2) / 2
        path = f"M{x1:.1f} {y1:.1f}C{middle:.1f} {y1:.1f} {middle:.1f} {y2:.1f} {x2:.1f} {y2:.1f}"
    colour, weight = (_NEW, 4) if new else (_KEPT, 1.8)
    # The white one makes a gap in any wire that this one crosses.
    return (
        f'<path d="{path}" fill="none" stroke="#fff" stroke-width="{weight + 6}"/>'
        f'<path class="wire" d="{path}" fill="none" stroke="{colour}" stroke-width="{weight}"/>'
    )


def _draw_block(block: Block, states: dict[End, str], changes: Changes) -> Iterator[str]:
    id, middle = block.part.id, block.x + block.width / 2
    fill = _STANDARD if block.part.role else _OTHER
    yield _draw_box(block.x, block.y, block.width, block.height, f'fill="{fill}" stroke="{_INK}"')
    y = block.y + 3 + LINE / 2
    for line in block.title:
        yield _text(middle, y, line, TITLE_PX, "middle", bold=True)
        y += LINE
    for setting, line in block.settings:
        if changed := setting in changes.settings:
            style = f'fill="{_CHIP}" stroke="{_NEW}" stroke-width="1.5"'
            yield _draw_box(block.x + 6, y - LINE / 2 + 1, block.width - 12, LINE, style)
        yield _text(middle, y + 1, line, LABEL_PX, "middle", bold=changed)
        y += LINE
    for port, label in block.labels.items():
        (x, y), state = block.anchor(port), states[id, port]
        yield _draw_port(x, y, state)
        inward, align = (PADDING, "start") if port in block.left else (-PADDING, "end")
        if label:
            yield _text(x + inward, y, label, LABEL_PX, align, bold=state == "new")


def _draw_port(x: float, y: float, state: str) -> str:
    if state == "gone":
        cross = f"M{x - 5:.1f} {y - 5:.1f}l10 10m0 -10l-10 10"
        return f'<path d="{cross}" stroke="{_GONE}" stroke-width="3"/>'
    fill, stroke, radius = {
        "new": (_NEW, _NEW, 5),
        "kept": (_KEPT, _KEPT, 3.5),
        "open": ("#fff", _KEPT, 3.5),
    }[state]
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}" fill="{fill}" stroke="{stroke}"/>'


def _draw_box(x: float, y: float, width: float, height: float, style: str) -> str:
    size = f'width="{width:.1f}" height="{height:.1f}"'
    return f'<rect x="{x:.1f}" y="{y:.1f}" {size} rx="5" {style}/>'


def _text(
    x: float, y: float, words: str, size_px: float, align: str = "start", *, bold: bool = False
) -> str:
    style = f'font-size="{size_px}" text-anchor="{align}" font-weight="{600 if bold else 400}"'
    return f'<text x="{x:.1f}" y="{y + size_px * 0.36:.1f}" {style}>{_escape(words)}</text>'


def _escape(words: str) -> str:
    return escape(re.sub(r"[\x00-\x1f]", " ", words))
