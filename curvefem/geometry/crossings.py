"""Where curves cross or touch each other or themselves. Ends that meet in a point of the mesh do neither."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from .arrays import Array, Indices, Mask
from .polygons import Polygons

Point = tuple[float, float]
_Edge = tuple[float, float, float, float]  # x and y of its left end, then of its right end

# Shapely compares the edges whose boxes overlap. On a jagged curve those are of the order of
# nodes * length / extent pairs; past this many pairs per node, a sweep in Python is faster.
_JAGGED = 500


class Crossings(NamedTuple):
    edges: Indices  # (K, 2), the elements that cross
    shares: Array  # (K, 2), how far along each
    places: Array  # (K, 2)


def find_crossing(polygons: Polygons) -> Point | None:
    """One position where curves cross or touch, or None."""
    mesh = polygons.mesh
    if not len(mesh):
        return None
    origin = polygons.points[0]
    scale = 2.0 ** np.frexp(np.ptp(polygons.points, axis=0).max())[1]  # a power of two rounds nothing
    points = (polygons.points - origin) / scale
    if mesh.is_one_line and not mesh.closed and np.abs(points[-1]).max() <= 1e-12:
        return float(origin[0]), float(origin[1])
    if mesh.is_one_line and _star_shaped(points):
        return None
    if mesh.is_one_line and polygons.length / scale > _JAGGED:
        found = _sweep(points, mesh.closed)
    else:
        found = _ask_shapely(Polygons(mesh, points))
    if found is None:
        return None
    x, y = origin + scale * np.array(found)
    return float(x), float(y)


def touching_edges(polygons: Polygons) -> Indices:
    """The pairs of edges that have more in common than a node or a point. Edges of no length are left out."""
    import shapely

    mesh, has_length = polygons.mesh, polygons.edge_lengths > 0
    pairs, lines = _close_pairs(polygons, has_length)
    vertices = np.cumsum(mesh.behind(has_length) | (mesh.p == 0))  # a repeated node is the same vertex
    ends, is_open = vertices[mesh.end_nodes], ~mesh.is_ring
    names = len(mesh.points.rule) + np.arange(mesh.nodes + 1)
    names[ends[:, is_open]] = mesh.curves.points[is_open].T
    is_repeated = mesh.is_ring & ~has_length[mesh.end_elements[1]]
    names[ends[1, is_repeated]] = names[ends[0, is_repeated]]

    (a, b), (c, d) = names[vertices[mesh.lines[pairs]]].transpose(1, 2, 0)
    in_line, abreast = (b == c) | (a == d), (a == c) | (b == d)
    steps = polygons.edges.T @ [1, 1j]
    turn = steps[pairs[:, 0]] * steps[pairs[:, 1]].conj() * np.where(in_line, -1, 1)
    meet = (turn.real > 0) & (np.abs(turn.imag) <= 1e-15 * turn.real)  # neighbours that lie on each other
    apart = ~(in_line | abreast)
    meet[apart] = shapely.intersects(*lines[pairs[apart].T])
    return pairs[meet]


def find_crossings(polygons: Polygons, among: Mask) -> Crossings:
    """All places where these edges pass from one side of another to the other. A touch may count as two."""
    return crossings_of(polygons, _close_pairs(polygons, among)[0])


def crossings_of(polygons: Polygons, pairs: Indices) -> Crossings:
    """The same among these pairs of edges."""
    nodes = polygons.mesh.lines[pairs]  # [pair, edge, node]
    are_apart = (nodes[:, 0, :, None] != nodes[:, 1, None]).all(axis=(1, 2))
    pairs, ends = pairs[are_apart], polygons.points[nodes[are_apart]]
    along, offsets = ends[:, ::-1, 1:] - ends[:, ::-1, :1], ends - ends[:, ::-1, :1]
    heights = along[..., 0] * offsets[..., 1] - along[..., 1] * offsets[..., 0]  # over the other edge
    cross = ((heights[..., 0] > 0) != (heights[..., 1] > 0)).all(axis=1)
    heights, (start, stop) = heights[cross], ends[cross, 0].swapaxes(0, 1)
    shares = heights[..., 0] / (heights[..., 0] - heights[..., 1])
    return Crossings(pairs[cross], shares, start + shares[:, :1] * (stop - start))


def _close_pairs(polygons: Polygons, among: Mask) -> tuple[Indices, np.ndarray]:
    """The pairs of these edges whose boxes overlap, and each of the edges as a line of Shapely."""
    import shapely

    lines = np.full(len(among), None)
    lines[among] = shapely.linestrings(polygons.points[polygons.mesh.lines[among]])
    pairs = shapely.STRtree(lines).query(lines).T
    return pairs[pairs[:, 0] < pairs[:, 1]], lines


def _star_shaped(points: Array) -> bool:
    """Whether the polygon goes once around its mean node without turning back. Then it is simple."""
    rays = points[:, 0] + 1j * points[:, 1]
    rays -= rays.mean()
    angles = np.angle(np.roll(rays, -1) * rays.conj())
    angles *= np.sign(angles[0])
    return bool(angles.min() > 1e-12 and angles.max() < 3 and angles.sum() < 3 * np.pi)


def _ask_shapely(polygons: Polygons) -> Point | None:
    """It tells quickly that there is none, but not where there is one. Lines may share their ends for it."""
    import shapely

    mesh, points = polygons.mesh, polygons.points
    if not polygons.lengths.all():
        return tuple(mesh.each(points.T)[:, polygons.lengths.argmin()])
    lines = shapely.linestrings(mesh.unrolled(points.T).T, indices=mesh.unrolled(mesh.owners))
    ends = points[mesh.end_nodes[:, ~mesh.is_ring]] @ [1, 1j]
    ends_are_apart = len(np.unique(ends)) == len(np.unique(mesh.curves.points[~mesh.is_ring]))
    if ends_are_apart and shapely.is_simple(shapely.multilinestrings(lines)):
        return None
    pairs = touching_edges(polygons)
    if not len(pairs):
        return None
    meeting = shapely.shortest_line(*shapely.linestrings(points[mesh.lines[pairs[0]]]))
    return tuple(shapely.get_coordinates(meeting)[0])


def _sweep(points: Array, closed: bool) -> Point | None:
    """The sweep of Shamos and Hoey: edges that cross become neighbours on a line that moves to the right."""
    points = points[(points != np.roll(points, 1, axis=0)).any(axis=1)]
    if len(points) < (3 if closed else 2):
        return 0.0, 0.0  # the first node, where the curve runs back over itself
    order = np.lexsort(points.T[::-1])
    repeated = (np.diff(points[order], axis=0) == 0).all(axis=1)
    if repeated.any():
        return tuple(points[order[repeated.argmax()]])
    around = np.pad(points, [(1, 1), (0, 0)], "wrap" if closed else "edge")  # an end is its own neighbour
    nodes = np.hstack([points[order], around[order], around[order + 2]])

    def height(edge: _Edge) -> float:
        """Positive if the edge passes above the current node."""
        left_x, left_y, right_x, right_y = edge
        return (right_y - left_y) * (x - left_x) - (right_x - left_x) * (y - left_y)

    cut: list[_Edge] = []  # the edges on the line, from the bottom up
    for row in nodes:
        x, y, *ends = row.tolist()
        neighbours = [(a, b) for a, b in (ends[:2], ends[2:]) if (a, b) != (x, y)]
        starting = [(x, y, a, b) for a, b in neighbours if (a, b) > (x, y)]
        if len(starting) == 2 and _side(starting[0], *starting[1][2:]) < 0:
            starting.reverse()
        low = high = bisect_left(cut, 0.0, key=height)
        while high < len(cut) and height(cut[high]) == 0:
            high += 1
        if high - low + len(starting) != len(neighbours):  # a further edge passes through this node
            return x, y
        cut[low:high] = starting
        for upper in {low, low + len(starting)}:
            if 0 < upper < len(cut) and (found := _intersection(cut[upper - 1], cut[upper])):
                return found
    return None


def _side(edge: _Edge, x: float, y: float) -> float:
    """Positive if (x, y) lies above the line through the edge."""
    return (edge[2] - edge[0]) * (y - edge[1]) - (edge[3] - edge[1]) * (x - edge[0])


def _intersection(first: _Edge, second: _Edge) -> Point | None:
    """The point where two edges cross, away from their ends."""
    x0, y0, x1, y1 = second
    start, end = _side(first, x0, y0), _side(first, x1, y1)
    if start * end >= 0 or _side(second, *first[:2]) * _side(second, *first[2:]) >= 0:
        return None
    share = start / (start - end)
    return x0 + share * (x1 - x0), y0 + share * (y1 - y0)
