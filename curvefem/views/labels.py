"""Labels for curves that may lie close together: each is tied to its own curve by a thin line."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy.spatial import KDTree

from ..geometry.arrays import Array
from .drawing import INK

# All lengths are in typographic points.
APART = 5.0  # curves that are nowhere further apart look like one
ANCHORS = 48  # places on a curve from which its line may start
_DIRECTIONS = np.column_stack([np.cos(np.arange(16) * np.pi / 8), np.sin(np.arange(16) * np.pi / 8)])
_LENGTHS = np.array([6.0, 11, 17, 25, 35, 50, 70])


def _on_paper(axes: Axes, points: Array) -> Array:
    """The line through these data points, as points that are about 1 apart on the paper."""
    line = axes.transData.transform(points) * 72 / axes.figure.dpi
    arc = np.append(0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))
    places = np.linspace(0, arc[-1], min(int(arc[-1]) + 2, 5000))
    return np.column_stack([np.interp(places, arc, coordinate) for coordinate in line.T])


class Trace:
    """A curve as it lies on the paper."""

    def __init__(self, axes: Axes, points: Array) -> None:
        self._tree = KDTree(_on_paper(axes, points))

    def distance(self, other: "Trace") -> float:
        """How far a point of either curve can be from the other curve."""
        pairs = [(self._tree, other._tree), (other._tree, self._tree)]
        return max(float(a.query(b.data[::5])[0].max()) for a, b in pairs)


def label_curves(axes: Axes, curves: Sequence[Array], texts: Sequence[str], avoid: Sequence[Array]) -> None:
    """Write each text in a free place, off the curves and the lines to `avoid`."""
    dots = [_on_paper(axes, curve) for curve in curves]
    obstacles = [_on_paper(axes, line) for line in avoid if len(line) > 1]
    written: list[Array] = []
    to_points = 72 / axes.figure.dpi
    frame = axes.bbox.get_points() * to_points
    for index, text in enumerate(texts):
        label = axes.annotate(
            text,
            curves[index][0],
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            size=7,
            color=INK,
            zorder=6,
            annotation_clip=False,
            in_layout=False,
        )
        half = np.array(label.get_window_extent().size) * to_points / 2 + 1
        others = [*dots[:index], *dots[index + 1 :], *obstacles]
        anchor, tip, centre = _best_place(dots[index], others, written, half, frame)
        leader = axes.transData.inverted().transform(np.array([anchor, tip]) / to_points)
        label.xy = tuple(leader[0])
        label.set_position(tuple(centre - anchor))
        axes.plot(*leader.T, color=INK, lw=0.5, marker="o", ms=1.8, markevery=[0], zorder=6)
        grid = np.stack(np.meshgrid(np.linspace(-1, 1, 25), np.linspace(-1, 1, 7)), axis=-1).reshape(-1, 2)
        written += [centre + half * grid, np.linspace(anchor, tip, 50)]


def _best_place(
    own: Array, others: list[Array], written: list[Array], half: Array, frame: Array
) -> tuple[Array, Array, Array]:
    """The start and the tip of the line, and the centre of the label, whose size is twice `half`.

    Best is a start that is clear of other curves, and a short line that crosses nothing.
    """
    far = np.full((1, 2), 1e9)  # so that no tree is empty
    starts = own[np.linspace(0, len(own) - 1, ANCHORS).astype(int)]
    a, d, k = np.indices((ANCHORS, len(_DIRECTIONS), len(_LENGTHS))).reshape(3, -1)
    anchor, direction, length = starts[a], _DIRECTIONS[d], _LENGTHS[k]
    tip = anchor + length[:, None] * direction
    centre = tip + direction / np.abs(direction / half).max(axis=1, keepdims=True)

    clearance = KDTree(np.concatenate([far, *others, *written])).query(starts)[0][a]
    cost = length + 12 * np.maximum(0, 6 - clearance)
    cost += 0.04 * (frame[1, 1] - centre[:, 1])  # other things being equal, labels line up at the top
    cost += 1000 * ((centre - half < frame[0] + 1) | (centre + half > frame[1] - 1)).any(axis=1)
    for dots, penalty in [([own, *others], 300), ([far, *written], 1000)]:
        boxes = KDTree(np.concatenate(dots) / (half + 2))
        cost += penalty * np.isfinite(boxes.query(centre / (half + 2), p=np.inf, distance_upper_bound=1)[0])

    best = np.argsort(cost)[:400]
    leaders = np.linspace(anchor[best] + 4 * direction[best], tip[best], 30)
    for dots, penalty in [([far, own, *others], 3), ([far, *written], 30)]:
        touches = np.isfinite(KDTree(np.concatenate(dots)).query(leaders, distance_upper_bound=2.5)[0])
        cost[best] += penalty * touches.mean(axis=0) * length[best]
    choice = best[np.argmin(cost[best])]
    return anchor[choice], tip[choice], centre[choice]
