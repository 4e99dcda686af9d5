"""The gaps between a frame of a run and one of its twin. Ids may differ, so curves are matched by place."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...frames import Event, Frame
from ...geometry.arrays import Array, Indices
from ...geometry.curve import Curve
from ...geometry.distance import Gaps, gaps_between
from ...geometry.local import thickness
from ...geometry.polygons import Polygons

IN_DETAIL = 3  # pairs that differ most in their shapes, and as many for each field
AROUND = 0.25  # of a curve's extent: how far from its box an event may still be its own
SAMPLES = 3  # along an edge of a joined curve

Events = Sequence[Event]


class Compared(NamedTuple):
    gaps: Gaps
    size: float  # of a curve, or of a region
    own: dict[str, Array]  # the fields on the curves that were compared
    twin: dict[str, Array]


def gaps_of(frame: Frame, other: Frame, events: Events, limit: float, spares_joined: bool) -> Compared | None:
    """Curves in these events are left out, since either run may have come to one first. That may be all.

    An event concerns all joined curves if it `spares_joined`, and otherwise none of them.
    """
    curves, mesh, other_mesh = frame.geometry, frame.geometry.mesh, other.geometry.mesh
    apart = _far_from(events, curves)
    joined = np.flatnonzero(mesh.is_joined & (not events or not spares_joined))
    found, sizes, partners = list[Gaps](), [], np.zeros(0, np.int64)
    if len(apart):
        partners, found = _one_by_one(frame, other, apart, _far_from(events, other.geometry), limit)
        sizes.append(thickness(curves.areas, curves.lengths)[~mesh.is_joined].max())
    if len(joined):
        partners = np.arange(len(other_mesh))
        found.append(_in_the_mean(frame, other))
        sizes.append(curves.lengths[joined].mean())
    if not found:
        return None
    gaps = Gaps(
        max(each.distance for each in found),
        {name: max(each.fields[name] for each in found) for name in frame.values},
        {name: max(each.unshifted[name] for each in found) for name in frame.values},
        max(each.chords for each in found),
    )
    own = _at(frame.values, mesh.nodes_of(np.append(apart, joined)))
    return Compared(gaps, float(max(sizes)), own, _at(other.values, other_mesh.nodes_of(partners)))


def gap_of_areas(frame: Frame, other: Frame) -> tuple[float, float]:
    """The largest gap between the areas of one label, and the mean area of a region."""
    own, twin = frame.areas_by_label(), other.areas_by_label()
    gap = max((abs(own.get(label, 0) - twin.get(label, 0)) for label in own | twin), default=0.0)
    return gap, sum(own.values()) / max(1, len(own))


def _at(fields: Mapping[str, Array], nodes: Indices) -> dict[str, Array]:
    return {name: values[nodes] for name, values in fields.items()}


def _far_from(events: Events, curves: Polygons) -> Indices:
    """The curves that meet no other, and have no part in these events."""
    mesh, found = curves.mesh, np.flatnonzero(~curves.mesh.is_joined)
    high, low = mesh.largest(curves.points.T), mesh.smallest(curves.points.T)
    margin = AROUND * (high - low).max(axis=0)
    low, high = low - margin, high + margin
    for event in events:
        place = np.array([[event.x], [event.y]])
        is_outside = ((place < low[:, found]) | (place > high[:, found])).any(axis=0)
        found = found[is_outside & ~np.isin(mesh.curves.id[found], [*event.before, *event.after])]
    return found


def _one_by_one(
    frame: Frame, other: Frame, own: Indices, others: Indices, limit: float
) -> tuple[Indices, list[Gaps]]:
    """The twin's partners of the run's `own` curves, and the gaps of those pairs that seem to differ most.

    Of the twin's curves `others`, one that is no partner is off by its distance from the nearest.
    """
    both = frame.geometry, other.geometry
    marks, other_marks = (np.column_stack([each.centroids, each.lengths / (2 * np.pi)]) for each in both)
    distances, partners = KDTree(other_marks).query(marks[own])
    rough = [distances]
    for name in frame.values:
        rough.append(np.abs(_extremes(frame, name)[:, own] - _extremes(other, name)[:, partners]).max(axis=0))
    chosen = {k for each in rough for k in np.argsort(-each)[:IN_DETAIL]}
    found = [_of_a_pair(frame, other, own[k], partners[k], limit) for k in chosen]
    strays = KDTree(marks).query(other_marks[np.setdiff1d(others, partners)])[0].max(initial=0)
    return partners, [*found, found[0]._replace(distance=strays)]


def _extremes(frame: Frame, name: str) -> Array:
    return frame.geometry.mesh.largest(np.vstack([frame.values[name].T, -frame.values[name].T]))


def _of_a_pair(frame: Frame, other: Frame, k: int, partner: int, limit: float) -> Gaps:
    def alone(each: Frame, k: int) -> Frame:
        nodes = each.geometry.mesh.nodes_of(np.array([k]))
        return Frame(each.time, Curve.among(each.geometry, k), _at(each.values, nodes), each.velocity[nodes])

    leeway = limit * frame.geometry.lengths[k] / (2 * np.pi)
    return gaps_between(alone(frame, k), alone(other, partner), leeway)


def _in_the_mean(frame: Frame, other: Frame) -> Gaps:
    """As for the error of a step, the root mean square: from the nodes of the twin to the run's edges."""
    curves, others = frame.geometry, other.geometry
    (first, second), edges = curves.mesh.pairs, curves.edges.T
    samples = curves.points[first] + ((np.arange(SAMPLES) + 0.5) / SAMPLES)[:, None, None] * edges
    nearest = KDTree(samples.reshape(-1, 2)).query(others.points)[1] % len(edges)
    first, second, edges = first[nearest], second[nearest], edges[nearest]
    offsets = others.points - curves.points[first]
    along = np.clip((offsets * edges).sum(axis=1) / (edges * edges).sum(axis=1), 0, 1)
    weights = others.mesh.gather(others.edge_lengths, others.edge_lengths)

    def gap(own: Array, twin: Array) -> float:
        there = own[first].T + along * (own[second] - own[first]).T
        squares = np.atleast_2d((there - twin.T) ** 2).sum(axis=0)
        return float(np.sqrt(np.average(squares, weights=weights)))

    fields = {name: gap(values, other.values[name]) for name, values in frame.values.items()}
    return Gaps(gap(curves.points, others.points), fields, fields, 0.0)
