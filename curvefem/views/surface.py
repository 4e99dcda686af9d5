"""A run as one surface in space-time."""

from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import warn
from ..frames import Series
from ..geometry.curve import Array
from .sample import Line, field_names, usual_nodes
from .timeline import TimeAxis
from .vtu import write_vtu

FRAMES = 2001
NUMBERS = 20_000_000  # coordinates and point data together

Indices = NDArray[np.intp]


def write(series: Series, path: Path, field: str) -> None:
    """Cells between the points (x, y, t), frame after frame. `field` is the first array.

    They are quadrilaterals if the frames have the same nodes, and otherwise triangles.
    """
    names = list(dict.fromkeys([field, *field_names(series)]))
    times = series.diagnostics["time"]
    room = NUMBERS // (3 + len(names))
    indices = TimeAxis.fit(times).spread(times, min(FRAMES, max(101, room // usual_nodes(series))))
    limit = room // len(indices)
    points, arcs, rims, counts = [], [], [], []
    data: dict[str, list[Array]] = {name: [] for name in names}
    offset = 0
    for index in indices:
        frame = series.frames[int(index)]
        line = Line.trace(frame, names, limit)
        nodes = len(line.arc) - frame.curve.closed
        points.append(np.column_stack([line.points[:nodes], np.full(nodes, frame.time)]))
        for name, parts in data.items():
            parts.append(line.values[name][:nodes])
        arcs.append(line.arc)
        rims.append(offset + np.arange(len(line.arc)) % nodes)
        counts.append(frame.curve.nodes)
        offset += nodes
    if len(indices) < len(times) or max(counts) > limit:
        warn(
            f"The surface keeps {len(indices):,} of {len(times):,} frames, "
            f"and at most {min(limit, max(counts)):,} of {max(counts):,} nodes in each."
        )
    if len(rims) == 1:
        kind, cells = "line", [np.column_stack([rims[0][:-1], rims[0][1:]])]
    elif min(counts) == max(counts) <= limit:
        kind, cells = "quad", [np.column_stack([a[:-1], a[1:], b[1:], b[:-1]]) for a, b in pairwise(rims)]
    else:
        strips = zip(pairwise(rims), pairwise(arcs), strict=True)
        kind, cells = "triangle", [_stitch(*rim, *arc) for rim, arc in strips]
    arrays = {name: np.concatenate(parts) for name, parts in data.items()}
    write_vtu(path, np.concatenate(points), kind, np.concatenate(cells), arrays, compress=True)


def _stitch(old: Indices, new: Indices, old_arc: Array, new_arc: Array) -> Indices:
    """The triangles between two frames: each edge joins the other frame's nearest node by arc length."""
    middles = np.concatenate([old_arc[:-1] + old_arc[1:], new_arc[:-1] + new_arc[1:]])
    is_old = (
        np.argsort(middles, kind="stable") < len(old) - 1
    )  # for each edge, in their order along the curve
    i, j = np.cumsum(is_old), np.cumsum(~is_old)  # the nodes that are reached after that edge
    return np.column_stack([old[i - is_old], np.where(is_old, old[i], new[j]), new[j - ~is_old]])
