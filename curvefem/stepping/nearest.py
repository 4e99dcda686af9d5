"""How far each node is from the other curves, or from remote parts of its own, in O(N log N)."""

import numpy as np

from ..forms.backend import FAR
from ..geometry.arrays import Array
from ..geometry.crossings import Crossings, find_crossings
from ..geometry.mesh import Mesh
from ..geometry.polygons import Polygons

DETOUR = 3.0  # two places of one curve are remote if the way along it is so many times their distance
LEAF = 6  # edges in a box of the tree


def gaps(mesh: Mesh, u: Array) -> Array:
    """To the nearest other curve, as one row."""
    return distances(mesh, u, detour=FAR)[None]


def crossings(polygons: Polygons, clearance: Array | None = None) -> Crossings:
    """`clearance` is what `distances` gives. Only edges that are as near to other parts can cross."""
    mesh = polygons.mesh
    clearance = distances(mesh, polygons.points.T) if clearance is None else clearance
    is_near = np.minimum(mesh.first(clearance), mesh.second(clearance)) < polygons.edge_lengths
    return find_crossings(polygons, is_near)


def distances(mesh: Mesh, u: Array, detour: float = DETOUR) -> Array:
    from ..native import kernel  # llvmlite loads only when it is needed

    if not np.isfinite(u).all():
        return np.full(mesh.nodes, np.nan)
    starts, stops = mesh.first(u), mesh.second(u)
    lengths = np.hypot(*(stops - starts))
    arcs = np.cumsum(mesh.ahead(lengths)) - mesh.ahead(lengths)
    owners, laps = mesh.owners, mesh.spread(np.where(mesh.is_ring, mesh.sums(lengths), FAR))
    order = mesh.elements_of(np.argsort(_along_a_z_curve(mesh.each(u)), kind="stable"))
    edge_arcs = mesh.first(arcs)
    edges = np.column_stack([*starts, *stops, mesh.first(owners), edge_arcs, edge_arcs + lengths])
    edges = edges[order]
    leaves = 1 << max(1, (len(edges) - 1) // LEAF).bit_length()
    nodes, squares = np.column_stack([*u, owners, arcs, laps]), np.empty(mesh.nodes)
    boxes, stack = np.empty((2 * leaves, 7)), np.empty(128)
    kernel(_fill_boxes)(len(edges), leaves, LEAF, edges, boxes)
    sizes = mesh.nodes, len(edges), leaves, LEAF
    kernel(_search)(*sizes, nodes, edges, boxes, stack, np.array([detour**2]), squares)
    return np.sqrt(squares)


def _along_a_z_curve(points: Array) -> np.ndarray:
    """Numbers that are near each other for most points that are."""
    extent = np.ptp(points, axis=1).max() or 1
    cells = ((points - points.min(axis=1, keepdims=True)) / extent * 1023).astype(int)
    bits = np.arange(10)[:, None, None]
    x, y = ((cells >> bits & 1) << 2 * bits).sum(axis=0)
    return x + 2 * y


# An edge and a box are each seven numbers: two corners, the curve (−1 for several), and two arc lengths.
# Box k holds the boxes 2k and 2k + 1, and the last half of them hold the edges.


def _fill_boxes(count: int, leaves: int, leaf: int, edges: Array, boxes: Array) -> None:
    for back in range(2 * leaves - 1):
        box = 2 * leaves - 1 - back
        is_inner = box < leaves
        parts = boxes if is_inner else edges
        start = 2 * box if is_inner else leaf * (box - leaves)
        stop = start + 2 if is_inner else min(start + leaf, count)
        left, low, right, high, owner, early, late = 1e150, 1e150, -1e150, -1e150, -2.0, 1e150, -1e150
        for part in range(7 * start, 7 * stop, 7):
            if parts[part + 4] > -2:
                left = min(left, min(parts[part], parts[part + 2]))
                right = max(right, max(parts[part], parts[part + 2]))
                low = min(low, min(parts[part + 1], parts[part + 3]))
                high = max(high, max(parts[part + 1], parts[part + 3]))
                owner = parts[part + 4] if owner == -2 else owner if owner == parts[part + 4] else -1.0
                early, late = min(early, parts[part + 5]), max(late, parts[part + 6])
        boxes[7 * box] = left
        boxes[7 * box + 1] = low
        boxes[7 * box + 2] = right
        boxes[7 * box + 3] = high
        boxes[7 * box + 4] = owner
        boxes[7 * box + 5] = early
        boxes[7 * box + 6] = late


def _search(
    count: int,
    edge_count: int,
    leaves: int,
    leaf: int,
    nodes: Array,
    edges: Array,
    boxes: Array,
    stack: Array,
    detour: Array,
    squares: Array,
) -> None:
    """All lengths that are compared are squared. A search begins with the box that was best for the last."""
    best_box = 1.0
    for node in range(count):
        x, y, owner = nodes[5 * node], nodes[5 * node + 1], nodes[5 * node + 2]
        arc, lap = nodes[5 * node + 3], nodes[5 * node + 4]
        best, depth = 1e200, 2
        stack[0] = 1.0
        stack[1] = best_box
        while depth > 0:
            depth -= 1
            number = stack[depth]
            box = int(number)
            dx = max(0.0, max(boxes[7 * box] - x, x - boxes[7 * box + 2]))
            dy = max(0.0, max(boxes[7 * box + 1] - y, y - boxes[7 * box + 3]))
            square = dx * dx + dy * dy
            if boxes[7 * box + 4] == owner:
                way = min(0.5 * lap, max(arc - boxes[7 * box + 5], boxes[7 * box + 6] - arc))
                square = square if way * way > detour[0] * square and detour[0] < 1e100 else 1e200
            if square < best and box < leaves:
                dx = x - 0.5 * (boxes[14 * box] + boxes[14 * box + 2])
                dy = y - 0.5 * (boxes[14 * box + 1] + boxes[14 * box + 3])
                ex = x - 0.5 * (boxes[14 * box + 7] + boxes[14 * box + 9])
                ey = y - 0.5 * (boxes[14 * box + 8] + boxes[14 * box + 10])
                farther = 1.0 if dx * dx + dy * dy < ex * ex + ey * ey else 0.0
                stack[depth] = 2.0 * number + farther
                stack[depth + 1] = 2.0 * number + 1.0 - farther
                depth += 2
            if square < best and box > leaves - 1:
                start = leaf * (box - leaves)
                for edge in range(7 * start, 7 * min(start + leaf, edge_count), 7):
                    dx, dy = x - edges[edge], y - edges[edge + 1]
                    ex, ey = edges[edge + 2] - edges[edge], edges[edge + 3] - edges[edge + 1]
                    share = min(1.0, max(0.0, (dx * ex + dy * ey) / (ex * ex + ey * ey + 1e-300)))
                    dx, dy = dx - share * ex, dy - share * ey
                    square = dx * dx + dy * dy
                    if edges[edge + 4] == owner:
                        way = edges[edge + 5] + share * (edges[edge + 6] - edges[edge + 5]) - arc
                        way = min(max(way, -way), lap - max(way, -way))
                        half = 0.5 * (edges[edge + 6] - edges[edge + 5])
                        is_remote = way * way > detour[0] * square and way > half
                        square = square if is_remote and detour[0] < 1e100 else 1e200
                    if square < best:
                        best, best_box = square, number
        squares[node] = best
