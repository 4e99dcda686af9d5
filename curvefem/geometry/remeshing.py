"""Placing nodes along a polygon, and carrying values over to them."""

from collections.abc import Callable, Sequence

import numpy as np

from .. import limits
from ..errors import InputError
from .curve import Curve, turning_angles
from .local import share_for_area
from .mesh import ENDS, Array, End, Mask, Mesh

FEWEST_EDGES = 16
SLACK = 1.4  # an edge is halved once it is so many times as long as wanted
CORNER, SUDDEN = 0.6, 3  # a corner turns by so many radians, or so many times as much as the nodes beside it


def graded(curve: Curve, wanted: Array, slope: float) -> Array:
    """The largest lengths below these that change by at most `slope` per length along the curve."""
    arc = np.append(0.0, np.cumsum(curve.edge_lengths))[: curve.nodes]
    turns = (-1, 0, 1) if curve.closed else (0,)
    rise = slope * np.concatenate([arc + turn * curve.length for turn in turns])
    wanted = np.concatenate([wanted] * len(turns))
    forward = np.minimum.accumulate(wanted - rise) + rise
    backward = np.minimum.accumulate((wanted + rise)[::-1])[::-1] - rise
    return np.minimum(forward, backward).reshape(len(turns), -1)[len(turns) // 2]


def halved(along: Callable[[Array], Curve], curve: Curve, wanted_on: Callable[[Curve], Array]) -> Curve:
    """The curve `along(p)`, with edges halved until they have their wanted lengths. Every node stays."""
    while True:
        mesh, wanted = curve.mesh, wanted_on(curve)
        too_long = curve.edge_lengths > SLACK * np.minimum(mesh.first(wanted), mesh.second(wanted))
        (edges,) = np.nonzero(too_long & (mesh.h > 1e-14))
        if not len(edges):
            return curve
        if curve.nodes + len(edges) > limits.NODES:
            raise InputError(f"This tolerance needs more than {limits.NODES:,} nodes. Raise time.tolerance.")
        curve = along(np.insert(mesh.p, edges + 1, mesh.p[edges] + mesh.h[edges] / 2))


def spread(old: Mesh, ratios: Array, kept: Array) -> Array:
    """Places on the old mesh for edges of the wanted lengths, given the old edges' lengths over those.

    The places that are `kept` begin with 0, and stay. So does the end of an open mesh.
    """
    counted = np.append(0.0, np.cumsum(ratios))
    borders = np.interp(np.union1d(kept, 1.0), old.places, counted)
    edges = np.maximum(1, np.ceil(np.diff(borders) + 1 - SLACK))
    firsts = np.append(0, np.cumsum(edges)).astype(int)
    places = np.interp(np.interp(np.arange(firsts[-1] + 1), firsts, borders), counted, old.places)
    places[firsts] = np.union1d(kept, 1.0)
    return places[:-1] if old.closed else places


def is_corner(curve: Curve) -> Mask:
    """At which nodes the polygon has a corner of its own, and does not just sample a smooth curve."""
    turns = np.abs(turning_angles(curve))
    return (turns > CORNER) | (turns > SUDDEN * np.maximum(*curve.mesh.neighbours(turns)) + 1e-6)


def end_tangents(curve: Curve) -> dict[End, Array]:
    """Inward at each end: the unit tangent of the circle through three nodes, unless they form a corner."""
    tangents, corners = {}, is_corner(curve)
    for end, nodes in zip(ENDS, ([0, 1, 2], [-1, -2, -3]), strict=True):
        a, b, c = curve.points[nodes] @ [1, 1j]
        angle = np.angle(b - a) + (0 if corners[nodes[1]] else np.angle((c - a) * np.conj(c - b)))
        tangents[end] = np.array([np.cos(angle), np.sin(angle)])
    return tangents


def corner_places(curve: Curve) -> Array:
    return np.union1d(0.0, curve.p[is_corner(curve)])


def by_length(curve: Curve) -> Mesh:
    """The mesh whose places are the nodes' shares of the length."""
    return Mesh.proportional(curve.edge_lengths + 1e-15 * curve.length, curve.closed)


def cubic(
    old: Mesh, nodal: Array, places: Array, monotone: bool = False, corners: Mask | None = None
) -> Array:
    """The values at other places, by cubics with continuous slopes.

    Each node's slope is that of the parabola through its neighbours. If the result is to be `monotone`
    between nodes, the slope is limited as Fritsch and Carlson propose. At `corners` it may jump.
    """
    h = old.h
    secants = (old.second(nodal) - old.first(nodal)) / h
    slopes = old.gather(secants / h, secants / h) / old.gather(1 / h, 1 / h)
    if not old.closed:
        slopes[..., [0, -1]] = 2 * secants[..., [0, -1]] - slopes[..., [1, -2]]
    if monotone:
        none = np.zeros_like(secants)
        before, after = old.gather(none, secants), old.gather(secants, none)
        if not old.closed:
            before[..., 0], after[..., -1] = after[..., 0], before[..., -1]
        limit = 3 * np.minimum(np.abs(before), np.abs(after))
        slopes = np.where((before * after > 0) & (slopes * after > 0), np.clip(slopes, -limit, limit), 0.0)
    edge = np.minimum(np.searchsorted(old.places, places, side="right") - 1, old.elements - 1)
    s = (places - old.places[edge]) / h[edge]
    start, stop = old.first(nodal)[..., edge], old.second(nodal)[..., edge]
    bend_start, bend_stop = (((part(slopes) - secants) * h)[..., edge] for part in (old.first, old.second))
    if corners is not None:  # an edge at a corner is a parabola, and one between two is straight
        at_start, at_stop = corners[edge], corners[(edge + 1) % old.nodes]
        bend_start, bend_stop = np.where(at_start, 0, bend_start), np.where(at_stop, 0, bend_stop)
        bend_start, bend_stop = bend_start - at_start * bend_stop, bend_stop - at_stop * bend_start
    line = np.where(s < 1, start + s * (stop - start), stop)
    return line + s * (1 - s) * ((1 - s) * bend_start - s * bend_stop)


class Resampling:
    """From the nodes of a curve to those of another mesh with the same parameter p.

    Smooth values are interpolated. What fewer nodes cannot show of rough ones is spread over them.
    """

    def __init__(self, curve: Curve, mesh: Mesh) -> None:
        self._curve, self._old, self._corners = curve, by_length(curve), is_corner(curve)
        self._new = Mesh(np.interp(mesh.p, curve.mesh.places, self._old.places), curve.closed)
        self._new_corners = np.isin(mesh.p, curve.p[self._corners])

    def __call__(self, nodal: Array) -> Array:
        old, new = self._old, self._new
        found = cubic(old, nodal, new.p, corners=self._corners)
        if new.nodes >= old.nodes:
            return found
        missed = nodal - cubic(new, found, old.p, corners=self._new_corners)
        means = np.apply_along_axis(self._gathered, -1, missed) / self._gathered(np.ones(old.nodes))
        if not new.closed:
            means[..., [0, -1]] = 0
        return found + means

    def _gathered(self, nodal: Array) -> Array:
        """The integrals against the hat functions of the new nodes."""
        old, new = self._old, self._new
        edge, share = np.divmod(np.interp(old.p, new.places, np.arange(new.elements + 1)), 1)
        amounts, edge = nodal * old.gather(old.h, old.h), edge.astype(int)
        parts = (edge, amounts * (1 - share)), (edge + 1, amounts * share)
        return np.sum([np.bincount(node % new.nodes, part, new.nodes) for node, part in parts], axis=0)


def with_area(mesh: Mesh, points: Array, signed_area: float) -> Array:
    """The points (2, nodes), moved along their normals until they enclose this area. Ends stay."""
    before, after = mesh.neighbours(points)
    x, y = after - before
    normals = np.array([y, -x]) / np.maximum(np.hypot(x, y), 1e-300)
    if not mesh.closed:
        normals[:, [0, -1]] = 0
    share = share_for_area(points - points[:, :1], normals, signed_area)
    return points + share * normals if np.isfinite(share) else points


def without_spikes(curve: Curve, fields: Sequence[Array], width: float) -> tuple[Curve, list[Array]]:
    """Cut back spikes that are thinner than this. What the fields have on one is left at its foot."""
    kept, feet, blunt = np.arange(curve.nodes), np.zeros(curve.nodes, dtype=bool), curve
    while blunt.nodes > FEWEST_EDGES:
        z = blunt.points @ [1, 1j]
        before, after = (np.asarray(each, dtype=complex) - z for each in blunt.mesh.neighbours(z))
        turn, longer = before * after.conj(), np.maximum(np.abs(before), np.abs(after))
        tips = (turn.real > 0) & (np.abs(turn.imag) < width * longer)
        tips |= (np.abs(after) < width) & feet[kept]  # the two sides of a foot have met
        if not curve.closed:
            tips[[0, -1]] = False
        if not tips.any():
            break
        tip = int(tips.argmax())
        feet[kept[[tip - 1, (tip + 1) % len(kept)]]] = True
        kept = np.delete(kept, tip)
        blunt = Curve(curve.points[kept], closed=curve.closed)
    if blunt is curve:
        return curve, list(fields)
    foot = feet[kept] / blunt.integrate(1.0 * feet[kept])
    return blunt, [c[kept] + (curve.integrate(c) - blunt.integrate(c[kept])) * foot for c in fields]
