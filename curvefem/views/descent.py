"""The panels of a figure that follow each of many curves: its descent, its size and its field."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ..frames import Event
from ..geometry.arrays import Array
from . import drawing, histories
from .colours import LARGEST
from .paraview_script import FAMILIES
from .sample import Sample

NAMED = 20  # up to this many rows have their ids on the axis


def rows(first: Sequence[int], events: Sequence[Event]) -> list[int]:
    """All ids, with kin together: a merged curve between its parents, and pieces on both sides of theirs."""
    groups = {number: [number] for number in first}
    for event in events:
        parents = [number for number in event.before if number in groups]
        parts = {id(groups[number]): groups[number] for number in parents}.values()
        group = [number for part in parts for number in part]
        places = [group.index(number) for number in parents] or [0]
        middle = (min(places) + max(places)) // 2
        new = [number for number in event.after if number not in groups]
        group[middle : middle + 1] = [
            *new[: len(new) // 2],
            *group[middle : middle + 1],
            *new[len(new) // 2 :],
        ]
        groups |= dict.fromkeys(group, group)
    return [number for group in {id(group): group for group in groups.values()}.values() for number in group]


def tree(axes: Axes, sample: Sample) -> None:
    """A row for each curve, as long as it lasts. Events tie the curves that they end to those they begin."""
    events, (start, end) = sample.events, sample.times[[0, -1]]
    first = sample.members[0].ids.tolist()
    if len(initial := set(first)) > NAMED:  # then only those that an event ends, in that order
        first = [number for event in events for number in event.before if number in initial] or first
    row = {number: k for k, number in enumerate(rows(first, events))}
    births = {number: event.time for event in events for number in event.after if number not in event.before}
    deaths = {number: event.time for event in events for number in event.before}
    lives = [[(births.get(number, start), k), (deaths.get(number, end), k)] for number, k in row.items()]
    width = float(np.clip(80 / len(row), 0.2, 3))
    colours = [FAMILIES[sample.kin.get(number, 0)] for number in row]
    axes.add_collection(LineCollection(lives, colors=colours, linewidths=width))
    touched = [
        [row[number] for number in (*each.before, *each.after) if number in row] or [0] for each in events
    ]
    ties = [[(each.time, min(ks)), (each.time, max(ks))] for each, ks in zip(events, touched, strict=True)]
    axes.add_collection(LineCollection(ties, colors=drawing.INK, linewidths=min(0.7, width)))
    if len(row) <= 4 * NAMED:
        drawing.mark_events(axes, events, np.mean(ties, axis=1), size=4 if len(row) <= NAMED else 2.2)
    named = row if len(row) <= NAMED else {}
    axes.set_yticks(list(named.values()), map(str, named))
    axes.set(
        ylim=(1.02 * len(row) - 0.5, -0.5 - 0.02 * len(row)),
        ylabel="curve" if named else "curves with events",
    )
    histories.over_time(axes, sample.time_axis)


def of_each(
    axes: Axes, sample: Sample, values: Sequence[Array], low: float = -LARGEST, high: float = LARGEST
) -> None:
    """A line for each curve in the colour of its family. `values` has an array for each frame.

    The axis spans at most from `low` to `high`.
    """
    ids = np.concatenate([each.ids for each in sample.members])
    times = np.repeat(sample.times, [len(each.ids) for each in sample.members])
    order = np.argsort(ids, kind="stable")
    table = np.column_stack([times, np.concatenate(values).clip(-LARGEST, LARGEST)])[order]
    numbers, firsts = np.unique(ids[order], return_index=True)
    width = float(np.clip(5 / np.sqrt(len(numbers)), 0.3, 1.3))
    colours = np.array([FAMILIES[sample.kin.get(number, 0)] for number in numbers.tolist()])
    lines = np.split(table, firsts[1:])
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=width, rasterized=len(ids) > 10**5))
    lone = np.diff(firsts, append=len(ids)) == 1  # in one frame only
    x, y = table[firsts[lone]].T
    axes.scatter(x, y, s=(1.5 * width) ** 2, c=colours[lone], linewidths=0)
    axes.set_ylim(histories.value_limits(table[:, 1].clip(low, high)))
    histories.over_time(axes, sample.time_axis)
