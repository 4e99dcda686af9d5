"""New nodes for many curves of a network at once. The junctions, the areas and the masses stay."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ..local import TINY
from ..mesh import Array
from ..meshes import Meshes
from ..network import Indices, runs, starts_of
from .laden import FEWEST_EDGES, XY, Laden
from .regions import groups_of

FEWEST_AROUND = 8  # edges of a curve that returns to its start


def _fewest_edges(laden: Laden) -> Indices:
    first, last = laden.ties.junctions.T
    return np.where(first == last, FEWEST_AROUND, FEWEST_EDGES)


def graded(laden: Laden, wanted: Array, slope: float) -> Array:
    """The largest lengths below these that change by at most `slope` per length along each curve.

    They also leave each curve its fewest edges.
    """
    mesh, rises = laden.mesh, slope * laden.edge_lengths[0]
    wanted = np.minimum(wanted, mesh.spread(laden.lengths[0] / _fewest_edges(laden)))
    (first, last), closed = mesh.end_nodes.values(), mesh.traits["closed"]
    seams, rises[last] = rises[last], wanted.max()
    rise = np.append(0.0, rises[:-1].cumsum())
    for _ in range(1 + closed.any()):
        forward = np.minimum.accumulate(wanted - rise) + rise
        wanted = np.minimum(forward, np.minimum.accumulate((wanted + rise)[::-1])[::-1] - rise)
        for one, other in (first, last), (last, first):
            wanted[one[closed]] = np.minimum(wanted[one], wanted[other] + seams)[closed]
    return wanted


def remeshed(laden: Laden, curves: Indices, ratios: Array, positive: list[int]) -> Laden:
    """These curves get edges of the wanted lengths, given the lengths of all edges over those."""
    old = laden.only(curves)
    ratios = ratios[runs(laden.mesh.starts[curves], old.mesh.counts)] * old.mesh.counted
    totals = old.mesh.sums(ratios)
    edges = np.maximum(_fewest_edges(old), np.rint(totals)).astype(np.int64)
    counts, counted = edges + ~old.mesh.traits["closed"], np.append(0.0, ratios.cumsum())
    marks = np.repeat(counted[old.mesh.starts[:-1]], counts) + runs(0 * counts, counts) * np.repeat(
        totals / edges, counts
    )
    first, last = (np.repeat(old.mesh.pairs[0][nodes], counts) for nodes in old.mesh.end_nodes.values())
    edge = np.clip(np.searchsorted(counted, marks, side="right") - 1, first, last)
    share = np.clip((marks - counted[edge]) / ratios[edge], 0, 1)
    share[starts_of(counts)[1:][counts > edges] - 1] = 1
    new = _interpolated(old, counts, edge, share, positive)
    new = new.with_z(new.z + _bulge(new, bulges(old) - bulges(new)))
    if amounts := laden.amounts:  # a field gains what it has lost in proportion to |c|
        c, sums = new.z[:, amounts], np.add.reduceat
        missing = sums(old.z[:, amounts] * old.weights, old.mesh.starts[:-1], axis=-1)
        missing -= sums(c * new.weights, new.mesh.starts[:-1], axis=-1)
        shares = np.abs(c) + 1e-9 * new.mesh.spread(np.abs(missing) / new.lengths[:, None]) + TINY
        new.z[:, amounts] = c + shares * new.mesh.spread(
            missing / sums(shares * new.weights, new.mesh.starts[:-1], axis=-1)
        )
    whole = laden.exchanged(curves, by_length(new))
    whole.tie(amounts)
    return whole


def by_length(laden: Laden) -> Laden:
    """With the nodes' shares of their curve's length as their places p."""
    mesh = laden.mesh
    shares = laden.edge_lengths[0] * mesh.counted / mesh.spread(laden.lengths[0])
    places = np.append(0.0, shares[:-1].cumsum())
    places -= mesh.spread(mesh.each(places))
    places[~mesh.counted] = 1
    return replace(laden, mesh=replace(mesh, p=places))


def subdivided(laden: Laden, pieces: Indices) -> Laden:
    """The same polygons, with each edge in so many pieces."""
    mesh, pieces = laden.mesh, np.where(laden.mesh.counted, pieces, 1)
    node, shares = (
        np.repeat(np.arange(mesh.nodes), pieces),
        runs(0 * pieces, pieces) / np.repeat(pieces, pieces),
    )
    z = laden.z[..., node] + shares * (mesh.second(laden.z) - laden.z)[..., node]
    return by_length(Laden(replace(mesh, p=shares, starts=starts_of(pieces)[mesh.starts]), z, laden.amounts))


def _interpolated(old: Laden, counts: Indices, edge: Indices, share: Array, positive: list[int]) -> Laden:
    """With so many nodes on each curve, each at a share of an old edge. The cubics are `remeshing.cubic`."""
    mesh, h = old.mesh, old.edge_lengths[0]
    start, stop = mesh.first(old.z), mesh.second(old.z)
    secants = (stop - start) / h
    slopes = mesh.gather(secants / h, secants / h) / mesh.gather(1 / h, 1 / h)
    for nodes, inward in zip(mesh.end_nodes.values(), (1, -1), strict=True):
        nodes = nodes[~mesh.traits["closed"] & (mesh.counts > 2)]
        slopes[..., nodes] = 2 * secants[..., nodes] - slopes[..., nodes + inward]
    bends = [((part(slopes) - secants) * h).take(edge, axis=-1) for part in (mesh.first, mesh.second)]
    bend = share * (1 - share) * ((1 - share) * bends[0] - share * bends[1])
    start, stop = start.take(edge, axis=-1), stop.take(edge, axis=-1)
    z = np.where(share < 1, start + share * (stop - start) + bend, stop)
    z[:, positive] = np.clip(z[:, positive], *np.sort([start[:, positive], stop[:, positive]], axis=0))
    return Laden(replace(mesh, p=share, starts=starts_of(counts)), z, old.amounts)


def bulges(laden: Laden) -> Array:
    """[level, curve]: the area between each curve and its chord. It counts for the region on its left."""
    return _enclosed(laden.mesh, laden.z[:, XY], laden.z[:, XY])


def _enclosed(mesh: Meshes, a: Array, b: Array) -> Array:
    """∫ a × db / 2 along each curve, with a measured from its first node."""
    a, b = mesh.first(a) - mesh.spread(mesh.each(a)), mesh.second(b) - mesh.first(b)
    return mesh.sums(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) / 2


def _bulge(laden: Laden, areas: Array) -> Array:
    """The change of `z` that adds these `bulges`. Nodes move along their normals, in proportion to h."""
    mesh, points, change = laden.mesh, laden.z[:, XY], np.zeros_like(laden.z)
    before, after = mesh.neighbours(points)
    shift = (after - before)[:, ::-1] * [[1], [-1]]
    shift[..., np.array(list(mesh.end_nodes.values()))[:, ~mesh.traits["closed"]]] = 0
    slope = mesh.sums((shift**2).sum(axis=1)) / 2
    curving = _enclosed(mesh, shift, shift)
    change[:, XY] = (
        shift
        * mesh.spread(2 * areas / (slope + np.sqrt(np.maximum(0, slope**2 + 4 * curving * areas))))[:, None]
    )
    return change


def with_areas(laden: Laden, old: Laden) -> Laden:
    """With the areas that its regions had in the old one. The curves bulge as under small pressures."""
    now, earlier = laden.network.regions(), old.network.regions()
    labels, sides = np.unique(np.append(laden.network.sides, [0, *now["region"]]), return_inverse=True)
    missing = np.append(0.0, earlier["area"][np.searchsorted(earlier["region"], now["region"])] - now["area"])
    sides, count = sides[: 2 * len(laden.mesh)], len(laden.mesh)
    shape = count, len(labels)
    jumps = sparse.csr_array((np.tile([1.0, -1.0], count), (np.arange(2 * count) // 2, sides)), shape=shape)
    softness = laden.lengths[0] ** 3
    # The pressure is 0 outside, or else in one region of each part of the network.
    grounded = np.unique(groups_of(sides.reshape(-1, 2), len(labels)), return_index=True)[1]
    free = np.delete(np.arange(len(labels)), grounded)
    if not len(free):
        return laden
    jumps = jumps[:, free]
    pressures = np.atleast_1d(
        spsolve((jumps.T @ sparse.diags_array(softness) @ jumps).tocsc(), missing[free])
    )
    return laden.with_z(laden.z + _bulge(laden, softness * (jumps @ pressures)))
