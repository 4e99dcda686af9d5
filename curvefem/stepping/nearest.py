"""How far each node is from the other curves, or from remote parts of its own, in O(N log N).

The edges lie in a tree of boxes. A *leaf* has a run of nodes of one curve, as many as a vector has lanes, and
the edges that begin at them. Its nodes search the tree together. For `gaps`, which every step may ask for, it
keeps a list of the leaves that were nearly the nearest. Only those can be, until the curves have moved on.
"""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ..forms.backend import FAR
from ..geometry.arrays import Array, runs
from ..geometry.crossings import Crossings, find_crossings
from ..geometry.mesh import Mesh
from ..geometry.polygons import Polygons

if TYPE_CHECKING:
    from ..native.words import at, fabs, lane, larger, largest, less, load, smaller, splat, sqrt, store, where

DETOUR = 3.0  # two places of one curve are remote if the way along it is so many times their distance
MARGIN = 0.5  # of the mean edge: how much farther than the nearest a listed leaf may be
LISTED = 24  # leaves at most. One that has more searches the tree each time
SEARCHES = 100  # after which the leaves are sorted again. Their order decides only the speed


def gaps(mesh: Mesh, u: Array) -> Array:
    """To the nearest other curve."""
    return distances(mesh, u, detour=FAR)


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
    tree, arcs, laps = _tree_on(mesh), np.zeros(mesh.nodes + 1), np.zeros(len(mesh))
    tree.sort_now_and_then(u)
    if detour < FAR:
        lengths = np.hypot(*mesh.across(u))
        arcs[1:], laps = mesh.ahead(lengths).cumsum(), np.where(mesh.is_ring, mesh.sums(lengths), FAR)
    numbers = np.array([detour**2, 0.0 if detour < FAR else tree.next_margin(u)])
    shared = len(tree.boxes) // 2, tree.lanes, tree.leaves, tree.edges, tree.boxes
    kernel(_fill)(*shared, mesh.nodes, np.ascontiguousarray(u), arcs)
    found, stack, result = np.empty(mesh.nodes), np.empty(128), np.empty(tree.lanes)
    kernel(_search)(*shared, LISTED, tree.lists, laps, numbers, stack, result, found)
    return found


class _Tree:
    """Box k holds the boxes 2k and 2k + 1. The last half of them hold the leaves, of which some are empty.

    A leaf is four numbers: its first node, how many it has, the node after them, and its curve. Its edges
    are seven vectors: x, y and the arc length at the start, their changes, and 1 over the squared length.
    A box is seven numbers: two corners, the curve (−1 for several, −2 for none), and two arc lengths.
    """

    def __init__(self, mesh: Mesh) -> None:
        from ..native import vector_lanes

        self.lanes = lanes = vector_lanes()
        counts = (mesh.counts - 1) // lanes + 1
        owners = np.arange(len(mesh)).repeat(counts)
        firsts = mesh.starts[owners] + lanes * runs(0 * counts, counts)
        sizes = np.minimum(lanes, mesh.starts[owners + 1] - firsts)
        nexts = mesh.neighbours(np.arange(mesh.nodes))[1][firsts + sizes - 1]
        self._unsorted, self._searches = np.column_stack([firsts, sizes, nexts, owners]), 0
        self._middles, room = firsts + sizes // 2, 1 << (len(firsts) - 1).bit_length()
        self.leaves, self.edges = np.zeros((room, 4)), np.empty((room, 7, lanes))
        self.boxes = np.empty((2 * room, 7))
        self.lists = np.empty((room, 1 + LISTED))  # each after its length
        self._mesh, self._listed_at, self._margin = mesh, np.zeros((2, 1)), 0.0

    def next_margin(self, u: Array) -> float:
        """For new lists, or −1 while the old ones hold. Two distances change, at two ends, in x and y."""
        if np.abs(u - self._listed_at).max() < self._margin / 6:
            return -1.0
        self._listed_at, self._margin = u.copy(), MARGIN * np.abs(self._mesh.across(u)).max(axis=0).mean()
        return self._margin

    def sort_now_and_then(self, u: Array) -> None:
        """Each box is halved across its longer side."""
        self._searches += 1
        if self._searches % SEARCHES != 1:
            return
        leaves, room = self._unsorted, len(self.leaves)
        places, points = np.arange(len(leaves)) * room // len(leaves), u[:, self._middles]
        for level in range(room.bit_length() - 1, 0, -1):
            boxes = places >> level
            starts = boxes.searchsorted(np.arange(boxes[-1] + 1))
            width, height = np.maximum.reduceat(points, starts, 1) - np.minimum.reduceat(points, starts, 1)
            order = np.lexsort((np.where((width > height)[boxes], points[0], points[1]), boxes))
            leaves, points = leaves[order], points[:, order]
        self.leaves[places], self._margin = leaves, 0.0


_tree_on = lru_cache(maxsize=1)(_Tree)


def _fill(
    count: int, lanes: int, leaves: Array, edges: Array, boxes: Array, nodes: int, u: Array, arcs: Array
) -> None:
    """A leaf with too few nodes repeats its last."""
    for back in range(2 * count - 1):
        box = 2 * count - 1 - back
        left, low, right, high, owner, early, late = 1e150, 1e150, -1e150, -1e150, -2.0, 1e150, -1e150
        if box < count:
            for part in range(14 * box, 14 * box + 14, 7):
                left, right = min(left, boxes[part]), max(right, boxes[part + 2])
                low, high = min(low, boxes[part + 1]), max(high, boxes[part + 3])
                early, late = min(early, boxes[part + 5]), max(late, boxes[part + 6])
                if boxes[part + 4] > -2:
                    owner = boxes[part + 4] if owner == -2 else owner if owner == boxes[part + 4] else -1.0
        leaf = 4 * max(0, box - count)
        first, size, after = int(leaves[leaf]), int(leaves[leaf + 1]), int(leaves[leaf + 2])
        if box > count - 1 and size > 0:
            left, right, low, high = u[after], u[after], u[nodes + after], u[nodes + after]
            owner, early = leaves[leaf + 3], arcs[first]
            for k in range(lanes):
                node, edge = first + min(k, size - 1), 7 * lanes * (box - count) + k
                other = node + 1 if k < size - 1 else after
                x, y = u[node], u[nodes + node]
                ex, ey = u[other] - x, u[nodes + other] - y
                rise = arcs[node + 1] - arcs[node]
                left, right, low, high = min(left, x), max(right, x), min(low, y), max(high, y)
                late = arcs[node] + rise
                edges[edge], edges[edge + lanes], edges[edge + 2 * lanes] = x, y, arcs[node]
                edges[edge + 3 * lanes], edges[edge + 4 * lanes], edges[edge + 5 * lanes] = ex, ey, rise
                edges[edge + 6 * lanes] = 1.0 / (ex * ex + ey * ey + 1e-300)
        boxes[7 * box], boxes[7 * box + 1], boxes[7 * box + 2], boxes[7 * box + 3] = left, low, right, high
        boxes[7 * box + 4], boxes[7 * box + 5], boxes[7 * box + 6] = owner, early, late


def _search(
    count: int,
    lanes: int,
    leaves: Array,
    edges: Array,
    boxes: Array,
    longest: int,
    lists: Array,
    laps: Array,
    numbers: Array,
    stack: Array,
    result: Array,
    found: Array,
) -> None:
    """All lengths that are compared are squared. A search goes from the leaf outward.

    The `numbers` are the squared detour and a margin. One above 0 makes the lists, and one below 0 uses them.
    """
    zero, far, detour, margin = splat(0.0), splat(1e200), numbers[0], numbers[1]
    for leaf in range(count):
        if leaves[4 * leaf + 1] > 0:
            own, box, owner = at(edges, 7 * lanes * leaf), count + leaf, leaves[4 * leaf + 3]
            x, y, arc, lap = load(own, 0), load(own, lanes), load(own, 2 * lanes), laps[int(owner)]
            here, listed = at(boxes, 7 * box), at(lists, (1 + longest) * leaf)
            best, reach, depth, top = far, far, 0, box
            if margin > 0:
                listed[0] = 0.0
            if margin < 0 and listed[0] < longest:
                depth, top = int(listed[0]), 0
                for k in range(depth):
                    stack[k] = listed[depth - k]
            while box > 0:
                there = at(boxes, 7 * box)
                px = larger(zero, larger(splat(there[0]) - x, x - splat(there[2])))
                py = larger(zero, larger(splat(there[1]) - y, y - splat(there[3])))
                square, is_own = px * px + py * py, there[4] == owner
                if is_own:
                    way = smaller(splat(0.5 * lap), larger(arc - splat(there[5]), splat(there[6]) - arc))
                    square = where(less(splat(detour) * square, way * way), square, far)
                may_be_nearer = largest(reach - square) > (1e300 if is_own and detour > 1e100 else 0.0)
                if may_be_nearer and box < count:
                    both = at(boxes, 14 * box)
                    dx, dy = here[0] + here[2] - both[0] - both[2], here[1] + here[3] - both[1] - both[3]
                    ex, ey = here[0] + here[2] - both[7] - both[9], here[1] + here[3] - both[8] - both[10]
                    farther = 1 if dx * dx + dy * dy < ex * ex + ey * ey else 0
                    stack[depth], stack[depth + 1] = 2 * box + farther, 2 * box + 1 - farther
                    depth += 2
                if may_be_nearer and box > count - 1:
                    for k in range(lanes):
                        edge = at(edges, 7 * lanes * (box - count) + k)
                        px, py = x - splat(edge[0]), y - splat(edge[lanes])
                        qx, qy = splat(edge[3 * lanes]), splat(edge[4 * lanes])
                        share = (px * qx + py * qy) * splat(edge[6 * lanes])
                        share = smaller(splat(1.0), larger(zero, share))
                        px, py = px - share * qx, py - share * qy
                        square = px * px + py * py
                        if is_own:
                            way = fabs(splat(edge[2 * lanes]) + share * splat(edge[5 * lanes]) - arc)
                            way = smaller(way, splat(lap) - way)
                            is_remote = less(splat(detour) * square, way * way)
                            square = where(is_remote * less(splat(0.5 * edge[5 * lanes]), way), square, far)
                        best = where(less(square, best), square, best)
                    reach = best
                    if margin > 0:
                        reach = (sqrt(best) + splat(margin)) * (sqrt(best) + splat(margin))
                        listed[0] = min(listed[0] + 1.0, lane(splat(longest)))
                        listed[int(listed[0])] = box
                if depth == 0:  # then on to the other half of the next box around the leaf
                    stack[0] = top + 1 - 2 * (top % 2) if top > 1 else 0
                    depth, top = 1, top // 2
                depth -= 1
                box = int(stack[depth])
            store(result, 0, sqrt(best))
            for k in range(int(leaves[4 * leaf + 1])):
                found[int(leaves[4 * leaf]) + k] = result[k]
