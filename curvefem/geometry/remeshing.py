"""Carrying a curve and its fields over to other nodes."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from .curve import Curve, at_places, thickness, turning_angles
from .mesh import Array, Mesh
from .sizing import FEWEST_EDGES, halved

TOO_LONG = 1.6  # times the wanted length


def misfit(curve: Curve, wanted: Array) -> Array:
    """Each edge's length over its wanted length."""
    return 2 * curve.edge_lengths / (curve.mesh.first(wanted) + curve.mesh.second(wanted))


def needs_remeshing(ratios: Array) -> bool:
    return bool(ratios.max() > TOO_LONG or ratios.mean() < 0.6 or ratios.min() < 0.1)


def count_edges(ratios: Array) -> int:
    return max(FEWEST_EDGES, int(ratios.sum()) + 1)


def spread(old: Mesh, ratios: Array) -> Array:
    """The places on the old mesh of new nodes, whose edges have the wanted lengths. Node 0 stays."""
    edges = count_edges(ratios)
    counted = np.append(0.0, np.cumsum(ratios))
    return np.interp(
        Mesh.even(edges if old.closed else edges + 1, old.closed).p, counted / counted[-1], old.places
    )


def between_corners(polygon: Curve, old: Mesh, wanted: Array, ratios: Array) -> Array:
    """New places on a polygon that must not change at all: its corners, and halvings between them."""
    is_corner = np.abs(turning_angles(polygon)) > 1e-9
    is_corner[:: max(1, polygon.nodes // 4)] = is_corner[-1] = True  # an end, and enough to be a curve
    corners = polygon.p[is_corner]
    if ratios.max() <= TOO_LONG and 2 * (len(corners) + count_edges(ratios)) > old.nodes:
        return old.p  # the short edges are mostly the polygon's own
    along = partial(at_places, polygon)
    return halved(along, along(corners), lambda each: old.interpolate(wanted, each.p)).p


def cubic(old: Mesh, nodal: Array, places: Array, monotone: bool = False) -> Array:
    """The values at other places, by cubics with continuous slopes.

    Each node's slope is that of the parabola through its neighbours. If the result is to be `monotone`
    between nodes, the slope is limited as Fritsch and Carlson propose.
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
    line = np.where(s < 1, start + s * (stop - start), stop)
    return line + s * (1 - s) * ((1 - s) * bend_start - s * bend_stop)


def with_area(curve: Curve, signed_area: float) -> Curve:
    """The curve moved along its normal by just so much that it has this area. Ends stay."""
    before, after = curve.mesh.neighbours(curve.points.T)
    x, y = after - before
    chords = np.hypot(x, y)
    if not curve.closed:
        chords[[0, -1]] = 0
    right = np.column_stack([y, -x]) / np.where(chords > 0, chords, np.inf)[:, None]
    for _ in range(3):
        distance = (signed_area - curve.signed_area) / (chords.sum() / 2)
        curve = Curve(curve.points + distance * right, closed=curve.closed)
    return curve


def without_spikes(curve: Curve, fields: Sequence[Array], tolerance: float) -> tuple[Curve, list[Array]]:
    """Cut back spikes that are too thin to count. What the fields have on one is left at its foot."""
    width = 0.1 * tolerance * thickness(curve.area, curve.length)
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
