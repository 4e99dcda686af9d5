"""Whether the regions of a network tile, and how soon its curves will collide at their present velocities."""

from functools import cached_property

import numpy as np

from ..arrays import Array, Indices, Mask, ranks
from ..crossings import crossings_of
from ..polygons import Polygons
from ..sweeping import hits, near_pairs
from .border import freed
from .graph import PlaneGraph
from .windings import middles, windings_beside

ZIP = 4  # edges. Places that are nearer along the curves only close a wedge, which needs no shorter steps


class Outlook:
    """`shifts` (N, 2) say how far the nodes will move. Times are shares of how long that takes.

    A region that sees all of its boundary from its centre is sound. Only the others are searched.
    """

    def __init__(self, polygons: Polygons, shifts: Array) -> None:
        whole = freed(PlaneGraph.from_polygons(polygons))
        shifts = np.vstack([shifts, np.zeros((len(whole.points) - len(shifts), 2))]) @ [1, 1j]
        sides = ranks(np.append(0, whole.sides))[1:].reshape(-1, 2)
        self._is_doubtful = ~_is_star_shaped(whole.polygons, sides, shifts)
        self._is_doubtful[0] = polygons.mesh.border is None
        (curves,) = np.nonzero(self._is_doubtful[sides].any(axis=1))
        self.is_clear = not len(curves)
        if not self.is_clear:
            nodes = whole.polygons.mesh.nodes_of(curves)
            self._polygons = Polygons(whole.polygons.mesh.take(curves), whole.points[nodes])
            self._sides, self._shifts = sides[curves], shifts[nodes]

    @cached_property
    def _pairs(self) -> Indices:
        return near_pairs(self._polygons, self._shifts)

    @cached_property
    def tiles(self) -> bool:
        """Whether nothing crosses, and each curve lies between the regions that it names."""
        if self.is_clear:
            return True
        if len(crossings_of(self._polygons, self._pairs).edges):
            return False
        named = self._sides.ravel()
        windings = windings_beside(self._polygons, self._sides, middles(self._polygons))
        return bool((windings[np.arange(len(named)), named] == 1)[self._is_doubtful[named]].all())

    def contacts(self) -> tuple[Array, Array, Array]:
        """For each node that will meet an edge: the time, the speed at which they close in, and the place."""
        if self.is_clear or not len(self._pairs):
            return np.zeros(0), np.zeros(0), np.zeros((0, 2))
        polygons, found = self._polygons, hits(self._polygons, self._shifts, self._pairs)
        shorter = np.minimum(polygons.edge_lengths[found.own_edges], polygons.edge_lengths[found.edges])
        is_remote = _ways(polygons, found.nodes, found.edges, found.shares) > ZIP * shorter
        return found.times[is_remote], found.approaches[is_remote], polygons.points[found.nodes[is_remote]]


def _is_star_shaped(polygons: Polygons, sides: Indices, shifts: np.ndarray) -> Mask:
    """Whether each region's edges go once around its centre, and face it before and after the shifts."""
    mesh, z, count = polygons.mesh, polygons.points @ [1, 1j], sides.max() + 1
    starts, stops, lengths = mesh.first(z), mesh.second(z), polygons.edge_lengths
    moves, backward = (mesh.first(shifts) + mesh.second(shifts)) / 2, (stops - starts).conj()

    def means(values: np.ndarray) -> np.ndarray:
        sums = np.zeros(count, complex)
        np.add.at(sums, sides, mesh.sums(lengths * values)[:, None])
        return sums / np.bincount(sides.ravel(), polygons.lengths.repeat(2), count)

    centres, drifts = means((starts + stops) / 2), means(moves)
    faults, rounds = np.zeros(count), np.zeros(count)
    for sign, side in zip((1, -1), sides.T, strict=True):
        centre, drift = (each[side].repeat(mesh.element_counts) for each in (centres, drifts))
        now = ((centre - starts) * backward).imag
        later = now + ((drift - moves) * backward).imag
        faults += np.bincount(side, mesh.smallest(np.minimum(sign * now, sign * later)) <= 0, count)
        passes = (starts.imag > centre.imag) != (stops.imag > centre.imag)
        rounds += np.bincount(side, mesh.sums(1.0 * passes), count)
    return (faults == 0) & (rounds == 2)


def _ways(polygons: Polygons, nodes: Indices, edges: Indices, shares: Array) -> Array:
    """From the nodes to those places on the edges, along one curve or two. Otherwise it is infinite."""
    mesh, lengths = polygons.mesh, polygons.edge_lengths
    arcs = mesh.behind(lengths).cumsum()
    arcs -= mesh.spread(mesh.each(arcs))
    starts, vertices = mesh.pairs[0][edges], mesh.meetings.vertices[0]
    one, two = mesh.owners[nodes], mesh.owners[starts]
    here, there = arcs[nodes], arcs[starts] + shares * lengths[edges]
    ways = np.array([here, polygons.lengths[one] - here])[:, None] + [there, polygons.lengths[two] - there]
    ways = np.where(vertices[:, None, one] == vertices[:, two], ways, np.inf).min(axis=(0, 1))
    return np.where(one == two, np.minimum(ways, np.abs(here - there)), ways)
