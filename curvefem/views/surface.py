"""A run as one surface in space-time."""

from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import warn
from ..frames import Series
from ..geometry.arrays import Array, Indices
from .lines import CURVATURE, SHARING, Lines, curves_of
from .members import FAMILY, family_numbers, fill_names
from .sample import usual_nodes
from .timeline import TimeAxis
from .vtu import write_vtu

FRAMES = 2001
NUMBERS = 20_000_000  # coordinates and point data together


def write(series: Series, path: Path, field: str) -> None:
    """Cells between the points (x, y, t), frame after frame. `field` is the first array.

    They are quadrilaterals if the frames have the same nodes, and otherwise triangles. Each of many curves
    has a sheet of its own, from its first frame to its last.
    """
    fills, nodal = fill_names(series), [*series.field_names, CURVATURE]
    kin = family_numbers(series) if FAMILY in fills else {}
    names = sorted(dict.fromkeys(nodal), key=lambda name: name != field)
    times = series.diagnostics["time"]
    room = NUMBERS // (3 + len(names))
    ends = 2 * len(curves_of(series.frames[0])) - 2  # of further curves, which thinning cannot spare
    fewest = min(101, max(2, room // (2 * ends + 1)))
    indices = TimeAxis.fit(times).spread(times, min(FRAMES, max(fewest, room // usual_nodes(series))))
    limit = max(room // len(indices) - ends, ends)
    points, rims, sizes = [], [], []
    data: dict[str, list[np.ndarray]] = defaultdict(list)
    offset = 0
    for index in indices:
        frame = series.frames[int(index)]
        lines = Lines.trace(frame, names, limit // min(len(curves_of(frame)), SHARING))
        _, own, numbers = np.unique(lines.nodes, return_index=True, return_inverse=True)
        points.append(np.column_stack([lines.points[own], np.full(len(own), frame.time)]))
        ids = lines.ids[lines.owners]
        arrays = {"curve": ids} if fills else {}
        if kin:
            arrays[FAMILY] = np.array([kin.get(number, 0) for number in lines.ids.tolist()])[lines.owners]
        for name, values in (lines.values | arrays | lines.values).items():
            data[name].append(values[own])
        order = np.argsort(ids, kind="stable")
        rims.append(_Rim(offset + numbers[order], ids[order], lines.arc[order]))
        sizes.append((len(own), frame.geometry.nodes))
        offset += len(own)
    kept, most = np.max(sizes, axis=0)
    if len(indices) < len(times) or kept < most:
        warn(
            f"The surface keeps {len(indices):,} of {len(times):,} frames, "
            f"and at most {kept:,} of {most:,} nodes in each."
        )
    if len(rims) == 1:
        kind, cells = "line", [rims[0].edges(rims[0].nodes)]
    elif kept == most and all(np.array_equal(rim.ids, rims[0].ids) for rim in rims):
        edges = [rim.edges(rim.nodes) for rim in rims]
        kind, cells = "quad", [np.column_stack([old, new[:, ::-1]]) for old, new in pairwise(edges)]
    else:
        kind, cells = "triangle", [_stitch(old.among(new), new.among(old)) for old, new in pairwise(rims)]
    arrays = {name: np.concatenate(parts) for name, parts in data.items()}
    write_vtu(path, np.concatenate(points), kind, np.concatenate(cells), arrays, compress=True)


class _Rim(NamedTuple):
    """The lines of one frame in the order of their ids, with an entry for each of their points."""

    nodes: Indices  # in the surface
    ids: Indices
    arc: Array

    def edges(self, values: np.ndarray) -> np.ndarray:
        return np.column_stack([values[:-1], values[1:]])[np.diff(self.ids) == 0]

    def among(self, other: "_Rim") -> "_Rim":
        shared = np.isin(self.ids, other.ids)
        return _Rim(self.nodes[shared], self.ids[shared], self.arc[shared])


def _stitch(old: _Rim, new: _Rim) -> Indices:
    """The triangles between two frames: each edge joins the other frame's nearest node by arc length."""
    ids = np.concatenate([rim.edges(rim.ids)[:, 0] for rim in (old, new)])
    order = np.lexsort((np.concatenate([rim.edges(rim.arc).sum(axis=1) for rim in (old, new)]), ids))
    is_old = order < len(old.edges(old.ids))  # for each edge, in their order along the curves
    passed = np.unique(ids[order], return_inverse=True)[1]  # each line has one point more than edges
    i, j = passed + np.cumsum(is_old), passed + np.cumsum(~is_old)  # the points reached after that edge
    a, b = old.nodes, new.nodes
    return np.column_stack([a[i - is_old], np.where(is_old, a[i], b[j]), b[j - ~is_old]])
