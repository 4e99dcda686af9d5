"""The gaps between two frames with several curves. Ids may differ, so curves are matched by their places."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...frames import Event, Frame
from ...geometry.curves import Curves
from ...geometry.distance import Gaps, gaps_between
from ...geometry.local import thickness
from ...geometry.mesh import Array, Mask

IN_DETAIL = 3  # pairs that differ most in their shapes, and as many for each field
AROUND = 0.25  # of a curve's extent: how far from its box an event may still be its own
SAMPLES = 3  # along an edge of a network


class Several(NamedTuple):
    gaps: Gaps
    size: float  # of a curve, or of a region
    own: dict[str, Array]  # the fields on the curves that were compared
    twin: dict[str, Array]


def gaps_of_several(frame: Frame, other: Frame, events: Sequence[Event], limit: float) -> Several | None:
    """Curves in these events are left out, since either run may have come to one first. That may be all."""
    assert isinstance(frame.geometry, Curves) and isinstance(other.geometry, Curves)
    curves, others = frame.geometry, other.geometry
    if curves.mesh.ties:
        return _of_networks(frame, other, curves, others)
    kept = [_is_calm(each, events) for each in (curves, others)]
    if not kept[0].any():
        return None
    marks = [np.column_stack([each.centroids, each.lengths / (2 * np.pi)]) for each in (curves, others)]
    distances, partners = KDTree(marks[1]).query(marks[0])
    strays = KDTree(marks[0]).query(marks[1][kept[1]])[0]
    rough = [distances, *(_extremes_apart(frame, other, name, partners) for name in frame.values)]
    chosen = {k for each in rough for k in np.flatnonzero(kept[0])[np.argsort(-each[kept[0]])[:IN_DETAIL]]}
    found = [
        gaps_between(_alone(frame, k), _alone(other, partners[k]), limit * curves.lengths[k] / (2 * np.pi))
        for k in chosen
    ]
    gaps = Gaps(
        max(strays.max(initial=0), *(each.distance for each in found)),
        {name: max(each.fields[name] for each in found) for name in frame.values},
        {name: max(each.unshifted[name] for each in found) for name in frame.values},
        max(each.chords for each in found),
    )
    nodes = (
        curves.mesh.spread(kept[0]),
        others.mesh.spread(np.isin(np.arange(len(others)), partners[kept[0]])),
    )
    own, twin = (
        {name: c[at] for name, c in each.values.items()}
        for each, at in zip((frame, other), nodes, strict=True)
    )
    return Several(gaps, float(thickness(curves.areas, curves.lengths).max()), own, twin)


def _is_calm(curves: Curves, events: Sequence[Event]) -> Mask:
    high, low = curves.mesh.largest(curves.points.T), -curves.mesh.largest(-curves.points.T)
    margin, is_calm = AROUND * (high - low).max(axis=0), np.ones(len(curves), bool)
    for event in events:
        place = np.array([[event.x], [event.y]])
        is_calm &= ((place < low - margin) | (place > high + margin)).any(axis=0)
        is_calm &= ~np.isin(curves.ids, [*event.before, *event.after])
    return is_calm


def _extremes_apart(frame: Frame, other: Frame, name: str, partners: np.ndarray) -> Array:
    def extremes(each: Frame) -> Array:
        assert isinstance(each.geometry, Curves)
        return each.geometry.mesh.largest(np.vstack([each.values[name].T, -each.values[name].T]))

    own, twin = extremes(frame), extremes(other)
    return np.abs(own - twin[:, partners]).max(axis=0)


def _alone(frame: Frame, k: int) -> Frame:
    assert isinstance(frame.geometry, Curves)
    nodes = frame.geometry.mesh.nodes_of(k)
    return Frame(
        frame.time,
        frame.geometry[k],
        {name: c[nodes] for name, c in frame.values.items()},
        frame.velocity[nodes],
    )


def _of_networks(frame: Frame, other: Frame, curves: Curves, others: Curves) -> Several:
    """As for the error of a step, the root mean square: from the nodes of the twin to the run's edges."""
    first, second = curves.mesh.lines.T
    edges, shares = curves.points[second] - curves.points[first], (np.arange(SAMPLES) + 0.5) / SAMPLES
    samples = curves.points[first] + shares[:, None, None] * edges
    nearest = KDTree(samples.reshape(-1, 2)).query(others.points)[1] % len(edges)
    first, second, edges = first[nearest], second[nearest], edges[nearest]
    offsets = others.points - curves.points[first]
    along = np.clip((offsets * edges).sum(axis=1) / (edges * edges).sum(axis=1), 0, 1)
    weights = others.mesh.gather(others.edge_lengths, others.edge_lengths)

    def gap(own: Array, twin: Array) -> float:
        there = own[first].T + along * (own[second] - own[first]).T
        return float(np.sqrt(np.average(np.atleast_2d((there - twin.T) ** 2).sum(axis=0), weights=weights)))

    fields = {name: gap(values, other.values[name]) for name, values in frame.values.items()}
    gaps = Gaps(gap(curves.points, others.points), fields, fields, 0.0)
    return Several(gaps, curves.length / len(curves), dict(frame.values), dict(other.values))
