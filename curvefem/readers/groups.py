"""Which rows of a table belong to which outline."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..geometry.curve import Array
from .columns import is_label
from .layout import Block
from .outline import UNITS, Indices

_NUMBER = r"(?:id|index|idx|no|nr|num|number|label|name)"
# Titles that say that a column tells outlines apart, and titles that may as well mark parts of one outline.
_SURE = re.compile(
    r"(?:outline|contour|curve|polygon|ring|loop|shape|object|cell|nucleus|roi|track|frame|slice)"
    rf"[ _.-]?{_NUMBER}?",
    re.IGNORECASE,
)
_POSSIBLE = re.compile(r"t|z|time|timepoint|step", re.IGNORECASE)


def group_rows(
    block: Block, others: Mapping[int, Array], points: Array, closed: bool
) -> list[tuple[str, Indices]]:
    """The name and the rows of each outline. `others` has the columns of numbers but for x and y."""
    titles = {k: UNITS.sub("", name).strip() for k, name in enumerate(block.names)}
    labels: dict[int, np.ndarray] = {}
    for k in range(block.width):
        title = titles.get(k, "")
        if k not in block.numeric:
            labels[k] = np.array(block.column(k), dtype=object)
        elif k in others and (_SURE.fullmatch(title) or _POSSIBLE.fullmatch(title) or is_label(others[k])):
            labels[k] = others[k] if np.isfinite(others[k]).all() else np.array(block.column(k), dtype=object)
    labels = {k: _filled_down(values) for k, values in labels.items()}
    sure = [k for k in labels if _SURE.fullmatch(titles.get(k, ""))]
    order = _gathered([labels[k] for k in sure], len(points))
    points = points[order]

    options = {k: np.flatnonzero(v[order][1:] != v[order][:-1]) + 1 for k, v in labels.items()}
    if (np.diff(order) == 1).all():
        options[-1] = np.array(block.gaps, dtype=np.int64)
    starts, used = np.array([0]), []
    for k in sorted(options, key=lambda k: -len(options[k])):
        new = np.setdiff1d(options[k], starts, assume_unique=True)
        if len(new) and _separates(points, np.union1d(starts, new), new, k in sure, closed):
            starts = np.union1d(starts, new)
            used.append(k)
    naming = {k: block.column(k) for k in sorted({*used, *sure} - {-1})} if used else {}
    return [
        (", ".join(f"{titles.get(k, '')} {cells[rows[0]]}".strip() for k, cells in naming.items()), rows)
        for rows in np.split(order, starts[1:])
    ]


def _filled_down(values: np.ndarray) -> np.ndarray:
    """An empty cell repeats the one above, as where a spreadsheet names an outline in its first row only."""
    if values.dtype != object:
        return values
    return values[np.maximum.accumulate(np.where(values != "", np.arange(len(values)), 0))]


def _gathered(labels: Sequence[np.ndarray], count: int) -> Indices:
    """The rows in their order, or sorted by outline if the rows of several outlines take turns."""
    rows = np.arange(count)
    if not labels:
        return rows
    numbers: dict[tuple[object, ...], int] = {}
    group = np.array([numbers.setdefault(key, len(numbers)) for key in zip(*labels, strict=True)])
    take_turns = np.count_nonzero(np.diff(group)) > count / 2 and np.median(np.bincount(group)) >= 3
    return np.argsort(group, kind="stable") if take_turns else rows


def _separates(points: Array, starts: Indices, new: Indices, is_sure: bool, closed: bool) -> bool:
    """Whether the parts on both sides of the `new` starts are outlines, rather than stretches of one."""
    ends = np.append(starts[1:], len(points)) - 1
    steps = np.hypot(*(np.roll(points, -1, axis=0) - points).T)
    onward = steps[ends]  # from each part's end to the next part's start
    closing = np.hypot(*(points[ends] - points[starts]).T)  # and to its own start
    steps[ends] = 0
    spacing = np.maximum.reduceat(steps, starts)
    jumps = onward > 1.5 * np.maximum(spacing, np.roll(spacing, -1))

    after = np.searchsorted(starts, new)
    parts = np.union1d(after - 1, after)
    is_long_enough = (ends - starts + 1 >= (3 if closed else 2))[parts]
    if is_long_enough.mean() < (0.5 if is_sure else 0.9):
        return False
    if not closed:
        return is_sure or bool(jumps[after - 1].mean() > 0.5)
    if is_sure:
        return bool(jumps[after - 1].any() or (closing <= 4 * spacing)[parts].all())
    returns = (closing <= 1.4 * spacing) | (1.5 * closing < onward)
    return bool(returns[parts].mean() > 0.5)
