"""Which rows of a table belong to which outline."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from ...geometry.arrays import Array
from ...geometry.crossings import find_crossing
from ..outline import UNITS, Indices, Outline, Reading
from .columns import Table, is_label
from .layout import Block

_ID = r"(?:id|index|idx|no|nr|num|number|label|name)"
# Titles that say that a column tells outlines apart, and titles that may as well mark parts of one outline.
_SURE = re.compile(
    r"(?:outline|contour|curve|polygon|ring|loop|polyline|path|shape|object|cell|nucleus|roi|track|frame|slice)"
    rf"[ _.-]?{_ID}?",
    re.IGNORECASE,
)
_OF_NETWORKS = re.compile(rf"(?:grain|region|bubble|line|boundary)[ _.-]?{_ID}?", re.IGNORECASE)
_POSSIBLE = re.compile(rf"t|z|time|timepoint|step|group|part|(?:.*[ _.-])?{_ID}", re.IGNORECASE)
_GAPS = -1  # in the place of a column's position: the empty lines and comments


def group_rows(block: Block, others: Table, points: Array, reading: Reading) -> list[tuple[str, Indices]]:
    """The name and the rows of each outline. `others` has the columns of numbers but for x and y."""
    titles = {k: UNITS.sub("", name[:200]).strip() for k, name in enumerate(block.names)}
    sure = [k for k, title in titles.items() if _SURE.fullmatch(title)]
    sure += [k for k, title in titles.items() if reading.network and _OF_NETWORKS.fullmatch(title)]
    data = [k for k in others if titles.get(k) and k not in sure and not _POSSIBLE.fullmatch(titles[k])]
    labels = {
        k: _labels(block, others, k)
        for k in range(block.width)
        if k not in block.numeric
        or (k in others and ((titles.get(k) and k not in data) or is_label(others[k])))
    }
    order = _gathered([labels[k] for k in sure if k in labels], len(points))
    changes = {k: np.flatnonzero(values[order[1:]] != values[order[:-1]]) + 1 for k, values in labels.items()}
    if reading.network:  # it is never one line, so whatever may part its lines does
        changes = {k: changes[k] for k in sure if len(changes.get(k, ()))} or changes
        sure = [*changes, _GAPS]
    is_stray = reading.network and any(not np.isin(each, block.gaps).all() for each in changes.values())
    if (np.diff(order) == 1).all() and not is_stray:
        changes[_GAPS] = np.array(block.gaps, dtype=np.int64)

    points, starts, used = points[order], np.array([0]), set()
    for k in sorted(changes, key=lambda k: -len(changes[k])):
        new = np.setdiff1d(changes[k], starts, assume_unique=True)
        kind = _parts_are(points, np.union1d(starts, new), new, k in sure, reading.closed)
        if kind == "outlines":
            starts = np.union1d(starts, new)
            used |= {k, *sure} & labels.keys()
        elif kind == "either" and k not in data:
            reading.notes.append(
                f"a new outline may start in line {block.lines[order[new[0]]]}, but the points also form one "
                "curve, which is taken. To separate outlines, number them in a column titled `outline`."
            )
    naming = {k: block.column(k) for k in sorted(used)}
    return [
        (", ".join(f"{titles.get(k, '')} {cells[rows[0]]}".strip() for k, cells in naming.items()), rows)
        for rows in np.split(order, starts[1:])
    ]


def _labels(block: Block, numbers: Table, k: int) -> np.ndarray:
    """A column's values. An empty cell repeats the one above: some name only an outline's first row."""
    if k in numbers and np.isfinite(numbers[k]).all():
        return numbers[k]
    cells = np.array(block.column(k), dtype=object)
    return cells[np.maximum.accumulate(np.where(cells != "", np.arange(len(cells)), 0))]


def _gathered(labels: Sequence[np.ndarray], count: int) -> Indices:
    """The rows in their order, or sorted by outline if the rows of several outlines take turns."""
    rows = np.arange(count)
    if not labels:
        return rows
    numbers: dict[tuple[object, ...], int] = {}
    group = np.array([numbers.setdefault(key, len(numbers)) for key in zip(*labels, strict=True)])
    take_turns = np.count_nonzero(np.diff(group)) > count / 2 and np.median(np.bincount(group)) >= 3
    return np.argsort(group, kind="stable") if take_turns else rows


def _parts_are(
    points: Array, starts: Indices, new: Indices, is_sure: bool, closed: bool
) -> Literal["outlines", "stretches", "either"]:
    """Whether the parts on both sides of the `new` starts are outlines, or stretches of one outline."""
    ends = np.append(starts[1:], len(points)) - 1
    before = np.searchsorted(starts, new) - 1
    parts = np.union1d(before, before + 1)
    is_long_enough = (ends - starts + 1 >= (3 if closed else 2))[parts]
    if not len(new) or is_long_enough.mean() < (0.5 if is_sure else 0.9):
        return "stretches"

    steps = np.hypot(*(np.roll(points, -1, axis=0) - points).T)
    onward = steps[ends]  # from each part's end to the next part's start
    closing = np.hypot(*(points[ends] - points[starts]).T)  # and to its own start
    steps[ends] = 0
    spacing = np.maximum.reduceat(steps, starts)
    jumps = (onward > 1.5 * np.maximum(spacing, np.roll(spacing, -1)))[before]
    if not closed:
        return "outlines" if is_sure or jumps.mean() > 0.5 else "either"
    if is_sure:
        return "outlines" if jumps.any() or (closing <= 4 * spacing)[parts].all() else "stretches"
    apart = (1.5 * closing < onward)[parts]
    if (apart | (closing <= 1.4 * spacing)[parts]).mean() < 0.5:
        return "either" if jumps.all() else "stretches"
    if apart.all() or len(starts) > len(new) + 1:
        return "outlines"
    whole = Outline(points).cleaned()
    return "outlines" if not whole.encloses() or find_crossing(whole.curve(closed)) else "either"
