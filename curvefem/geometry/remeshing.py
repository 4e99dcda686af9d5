"""Placing nodes along polygons, for the lengths that their edges are to have."""

from collections.abc import Callable

import numpy as np

from .. import limits
from ..errors import InputError
from .arrays import Array, Indices, Mask, runs
from .mesh import Mesh, Places
from .polygons import Polygons

FEWEST_IF_ALONE = 16  # edges: of a curve that meets no other
FEWEST_IN_A_LOOP, FEWEST_IN_A_CURVE = 8, 2  # of one that returns to its junction, and of any
SLACK = 1.4  # an edge is halved once it is so many times as long as wanted

Along = Callable[[Mesh], Polygons]  # the same curves at the places p of any mesh


def graded(polygons: Polygons, wanted: Array, slope: float) -> Array:
    """The largest lengths below these that change by at most `slope` per length along each curve.

    They also leave each curve its fewest edges.
    """
    mesh = polygons.mesh
    fewest = np.where(np.equal(*mesh.curves.points.T), FEWEST_IN_A_LOOP, FEWEST_IN_A_CURVE)
    wanted = np.minimum(wanted, mesh.spread(polygons.lengths / fewest))
    rises, (first, last) = mesh.ahead(slope * polygons.edge_lengths), mesh.end_nodes[:, mesh.is_ring]
    seams = rises[last]
    rises[mesh.end_nodes[1]] = wanted.max()  # so that no curve bounds the next
    rise = np.append(0.0, rises[:-1].cumsum())
    for _ in range(2 if len(seams) else 1):  # the second time, for what has come over the seam of a ring
        wanted[first] = np.minimum(wanted[first], wanted[last] + seams)
        wanted[last] = np.minimum(wanted[last], wanted[first] + seams)
        forward = np.minimum.accumulate(wanted - rise) + rise
        wanted = np.minimum(forward, np.minimum.accumulate((wanted + rise)[::-1])[::-1] - rise)
    return wanted


def halved(along: Along, polygons: Polygons, wanted_on: Callable[[Polygons], Array]) -> Polygons:
    """The curves `along(mesh)`, with edges halved until they have their wanted lengths. Every node stays.

    A joined curve has few edges and a mean error, so there the mean of an edge's two wishes counts.
    """
    while True:
        mesh, wanted = polygons.mesh, wanted_on(polygons)
        first, second = mesh.first(wanted), mesh.second(wanted)
        is_joined = mesh.is_joined.repeat(mesh.element_counts)
        wanted = np.where(is_joined, (first + second) / 2, np.minimum(first, second))
        too_long = (polygons.edge_lengths > SLACK * wanted) & (mesh.h > 1e-14)
        if not too_long.any():
            return polygons
        check_refinement(mesh.nodes + too_long.sum())
        polygons = along(mesh.subdivided(1 + too_long))


def check_refinement(nodes: float) -> None:
    if nodes > limits.NODES:
        raise InputError(f"This tolerance needs more than {limits.NODES:,} nodes. Raise time.tolerance.")


def respaced(old: Mesh, ratios: Array, kept: Mask | None = None) -> tuple[Mesh, Places]:
    """A mesh with edges of the wanted lengths, given the old edges' lengths over those, and its places.

    The nodes that are `kept` stay. So do the first node of each curve, and its last if it is open.
    """
    is_kept = old.p == 0 if kept is None else kept | (old.p == 0)
    firsts = np.flatnonzero(old.first(is_kept))  # the elements that begin the stretches between those
    totals, counted = np.add.reduceat(ratios, firsts), np.append(0.0, ratios.cumsum())
    edges = np.maximum(1, np.ceil(totals + 1 - SLACK)).astype(np.int64)
    marks = counted[firsts].repeat(edges) + runs(0 * edges, edges) * (totals / edges).repeat(edges)
    element = np.minimum(counted.searchsorted(marks, side="right"), old.elements) - 1
    share = (marks - counted[element]) / ratios[element]
    p = old.first(old.p)[element] + share * old.h[element]
    counts: Indices = np.add.reduceat(edges, firsts.searchsorted(old.element_starts[:-1]))
    if not old.closed:
        stops, last = counts.cumsum()[~old.is_ring], old.end_elements[1, ~old.is_ring]
        element = np.insert(element, stops, last)
        share = np.insert(share, stops, 1)
        p = np.insert(p, stops, 1)
    return old.with_nodes(p, counts + ~old.is_ring), Places(element, share)


def without_spikes(polygons: Polygons, widths: Array) -> tuple[Mask, Mask]:
    """The nodes that stay if spikes below each curve's width are cut back, and those at the spikes' feet."""
    kept, feet = np.ones(polygons.nodes, bool), np.zeros(polygons.nodes, bool)
    while True:
        mesh, z = polygons.mesh.with_only(kept), polygons.points[kept] @ [1, 1j]
        before, after = (each - z for each in mesh.neighbours(z))
        turn, longer = before * after.conj(), np.maximum(np.abs(before), np.abs(after))
        width = mesh.spread(widths * (~mesh.is_joined & (mesh.counts > FEWEST_IF_ALONE)))
        tips = (turn.real > 0) & (np.abs(turn.imag) < width * longer)
        tips |= (np.abs(after) < width) & feet[kept]  # the two sides of a foot have met
        tips &= ~mesh.at_an_end
        if not tips.any():
            return kept, feet & kept
        nodes, tip = np.flatnonzero(kept), tips.argmax()
        feet[[each[tip] for each in mesh.neighbours(nodes)]] = True
        kept[nodes[tip]] = False
