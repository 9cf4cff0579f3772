"""Where a set-up's blocks and ports go.

Blocks stand in columns by their distance, in wires, from the first part. So every wire stays in
the gap between two columns, and none can run through a block or a label.
"""

import re
import unicodedata
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import chain

from calbench._declare.setups import Part, Setting, Setup
from calbench._plan.changes import position
from calbench._text import Language

TITLE_PX, LABEL_PX = 14, 12.5
LINE, PITCH, PADDING = 18, 30, 10
MARGIN = 12
_GAP, _WRAP_PX = 64, 150

End = tuple[str, str]


@dataclass(eq=False)
class Block:
    """A part's box. `left` and `right` are its ports' ids, from the top."""

    part: Part
    title: list[str]
    settings: list[tuple[Setting, str]]
    labels: dict[str, str]
    left: list[str] = field(default_factory=list)
    right: list[str] = field(default_factory=list)
    x: float = 0
    y: float = 0
    width: float = 0

    @property
    def terminal(self) -> bool:
        """Whether it is a termination, which shows only a title, level with its wire."""
        return list(self.labels.values()) == [""] and not self.settings

    @property
    def head(self) -> float:
        return LINE * (len(self.title) + len(self.settings)) + 6

    @property
    def height(self) -> float:
        rows = 0 if self.terminal else max(len(self.left), len(self.right))
        return self.head + PITCH * rows

    def anchor(self, port: str) -> tuple[float, float]:
        side = self.left if port in self.left else self.right
        down = self.head / 2 if self.terminal else self.head + PITCH * (side.index(port) + 0.5)
        return self.x + (0 if side is self.left else self.width), self.y + down

    def natural_width(self) -> float:
        sides = [
            max((span(self.labels[p], LABEL_PX) for p in side), default=0)
            for side in (self.left, self.right)
        ]
        lines = [span(line, TITLE_PX) for line in self.title]
        lines += [span(line, LABEL_PX) + 8 for _, line in self.settings]
        return max(sum(sides) + 16, *lines) + 2 * PADDING


def span(text: str, size_px: float) -> float:
    """A generous estimate of a text's width, since the reader's font is unknown."""
    return sum(map(_estimate_width_em, text)) * size_px


def _estimate_width_em(letter: str) -> float:
    if unicodedata.east_asian_width(letter) in "WFA":
        return 1.0
    return 0.76 if letter.isupper() or letter in "mw" else 0.6


def lay_out(setup: Setup, language: Language) -> dict[str, Block]:
    """The blocks, by part id."""
    blocks = {part.id: _make_block(part, setup, language) for part in setup.parts}
    partner: dict[End, End] = {}
    for a, b in setup.wires:
        partner[a.part.id, a.id], partner[b.part.id, b.id] = (b.part.id, b.id), (a.part.id, a.id)
    top, placed = float(MARGIN), set[str]()
    for root in blocks:
        if root not in placed:
            depths = _find_depths(root, blocks, partner)
            top = _place_group(depths, blocks, partner, top) + PITCH
            placed |= depths.keys()
    return blocks


def _make_block(part: Part, setup: Setup, language: Language) -> Block:
    own = [setting for setting in setup.settings if setting.part.id == part.id]
    labels = {port: part[port].name[language] for port in part.ports}
    block = Block(part, [], [(s, f"{s.name[language]}: {position(s)}") for s in own], labels)
    block.title = _wrap(part.name[language], _WRAP_PX)
    return block


def _wrap(text: str, width_px: float) -> list[str]:
    lines = [""]
    # A line may end at a space, though not between a number and its unit, or before a bracket.
    breaks = r"(?<=\s)(?<!\d )|(?<=\d )(?![^\s）)]{1,3}(?:[\s）)/]|$))|(?=（)"
    # The number or letter that tells a part from its twin stays with the word before it.
    for word in re.split(rf"(?![0-9A-Z]{{1,2}}$)(?:{breaks})", text):
        if lines[-1] and span((lines[-1] + word).rstrip(), TITLE_PX) > width_px:
            lines.append("")
        lines[-1] += word
    return [line.strip() for line in lines if line.strip()] or [""]


def _find_depths(root: str, blocks: dict[str, Block], partner: dict[End, End]) -> dict[str, int]:
    depths, queue = {root: 0}, deque([root])
    while queue:
        id = queue.popleft()
        for port in blocks[id].labels:
            if (other := partner.get((id, port))) and other[0] not in depths:
                depths[other[0]] = depths[id] + 1
                queue.append(other[0])
    return depths


def _place_group(
    depths: dict[str, int], blocks: dict[str, Block], partner: dict[End, End], top: float
) -> float:
    """Place one connected group of blocks below `top`, and return its lower edge."""

    def find_other_end_y(block: Block, port: str) -> float:
        other = partner.get((block.part.id, port))
        return blocks[other[0]].anchor(other[1])[1] if other else float("inf")  # free ports last

    group = [blocks[id] for id in depths]
    columns = _make_columns(depths, blocks, partner)
    # Each pass puts ports in the order of their wires' other ends, which uncrosses the wires.
    for last in (False, False, True):
        for column in columns:
            _stack(column, find_other_end_y)
        if not last:
            for block in chain(*columns):
                block.right = sorted(block.right, key=partial(find_other_end_y, block))
    shift = top - min(block.y for block in group)
    for block in group:
        block.y += shift
    return max(block.y + block.height for block in group)


def _make_columns(
    depths: dict[str, int], blocks: dict[str, Block], partner: dict[End, End]
) -> list[list[Block]]:
    """Give each block its column and width, and each port its side."""
    columns: list[list[Block]] = [[] for _ in range(max(depths.values()) + 1)]
    for id, depth in depths.items():
        block = blocks[id]
        columns[depth].append(block)
        for port in block.labels:
            earlier = (id, port) in partner and depths[partner[id, port][0]] < depth
            (block.left if earlier else block.right).append(port)
    x = float(MARGIN)
    for column in columns:
        width = max(block.natural_width() for block in column)
        for block in column:
            block.x, block.width = x, width
        x += width + _GAP
    return columns


def _stack(column: list[Block], other_end_y: Callable[[Block, str], float]) -> None:
    """Set each block level with the first wire from its left, or below the block before it."""
    for block in column:
        block.left.sort(key=partial(other_end_y, block))
    column.sort(key=lambda b: sum(other_end_y(b, port) for port in b.left) / (len(b.left) or 1))
    free_y = float("-inf")
    for block in column:
        block.y = 0
        if block.left:
            block.y = other_end_y(block, block.left[0]) - block.anchor(block.left[0])[1]
        block.y = max(block.y, free_y)
        free_y = block.y + block.height + (6 if block.terminal else 14)
