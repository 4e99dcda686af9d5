"""From a mesh's cells to chains of nodes."""

from collections.abc import Iterator

import numpy as np

from ..errors import InputError
from .outline import READ_OPEN, Indices, Outline, Reading, check_size


class OnlyOpenLines(InputError):
    """A closed curve is asked of a mesh whose lines all have ends, as in a frame of an open curve."""


def find_chains(arrays: dict[str, np.ndarray], reading: Reading) -> list[tuple[Indices, bool]]:
    """The nodes of each outline, and whether it is closed. `arrays` are those from mesh_process.py."""
    points, lines, sides = arrays["points"], [], []
    for key, cells in arrays.items():
        if key.startswith("cells "):
            _, _, dimension, kind = key.split()
            if cells.min() < 0 or cells.max() >= len(points):
                raise ValueError("a cell refers to a point that is not there")
            if dimension == "1":
                lines.append(_segments(cells[:, [0, *range(2, cells.shape[1]), 1]]))
            else:
                sides += [_segments(cells[:, side]) for side in _sides(kind, cells.shape[1])]
    if lines and not reading.closed:
        return _open_chains(_distinct(lines, once=False))
    loops, complete = _loops(_distinct(lines, once=False), points)
    if sides and not (loops and complete):
        loops, complete = _loops(_distinct(sides, once=True), points)
    if not loops and lines and not sides:
        raise OnlyOpenLines(
            f"the mesh has no closed chain of lines. {READ_OPEN} "
            "If the lines should be joined, apply Clean to Grid in ParaView."
        )
    if not loops:
        raise InputError(
            "the mesh has no closed chain of lines, and no 2D cells with a simple boundary. "
            "Export a plane mesh or its closed boundary, or save the points as a table."
        )
    if not complete:
        reading.notes.append("leaving out chains of edges that are open or that branch.")
    return [(loop, True) for loop in loops]


def _sides(kind: str, nodes: int) -> list[list[int]]:
    """The nodes along each side of a 2D cell. Those inside the sides follow the corners, side by side."""
    inner = {
        "triangle6": 1,
        "triangle7": 1,
        "quad8": 1,
        "quad9": 1,
        "triangle10": 2,
        "quad16": 2,
        "triangle15": 3,
    }
    if kind not in (*inner, "triangle", "quad") and not kind.startswith("polygon"):
        raise InputError(
            f"cells of the type {kind} are not supported. Export a mesh of first or second order."
        )
    count = inner.get(kind, 0)
    corners = nodes if not count else 3 if kind.startswith("triangle") else 4
    return [
        [k, *range(corners + k * count, corners + (k + 1) * count), (k + 1) % corners] for k in range(corners)
    ]


def _segments(chains: Indices) -> Indices:
    return np.stack([chains[:, :-1], chains[:, 1:]], axis=-1).reshape(-1, 2)


def _distinct(blocks: list[Indices], once: bool) -> Indices:
    """The different edges in their order and direction; with `once`, only those that are not shared."""
    edges = np.vstack([np.empty((0, 2), dtype=np.int64), *blocks])
    edges = edges[edges[:, 0] != edges[:, 1]]
    _, first, counts = np.unique(
        edges.min(axis=1) << 32 | edges.max(axis=1), return_index=True, return_counts=True
    )
    return edges[np.sort(first[counts == 1] if once else first)]


def _loops(edges: Indices, points: np.ndarray) -> tuple[list[Indices], bool]:
    """The closed chains without branches, and whether they use all edges."""
    degrees, loops, complete = np.bincount(edges.ravel()), [], True
    for chain in _chains(edges):
        first, last = chain[0], chain[-1]
        if first == last:
            is_loop = degrees[first] == 2
        else:  # a poly-line may end on a copy of its first point
            is_loose = len(chain) > 3 and degrees[first] == degrees[last] == 1
            is_loop = is_loose and Outline(points[chain, :2], closed=False).cleaned().closed
        if is_loop:
            loops.append(np.array(chain[:-1]))
            check_size(0, len(loops))
        else:
            complete = False
    return loops, complete


def _open_chains(edges: Indices) -> list[tuple[Indices, bool]]:
    """All chains, as lines. Those that return to their first point are recognised as closed later."""
    found = []
    for chain in _chains(edges):
        found.append((np.array(chain), False))
        check_size(0, len(found))
    return found


def _chains(edges: Indices) -> Iterator[list[int]]:
    """The nodes from one end or branch to the next, or once round and back to the first.

    Each chain has the direction of its first edge in `edges`.
    """
    ends = edges.ravel()  # edge k has the ends 2k and 2k + 1
    order = np.argsort(ends, kind="stable")
    joined = order[np.bincount(ends)[ends[order]] == 2].reshape(-1, 2)
    partner = np.full(len(ends), -1)
    partner[joined] = joined[:, ::-1]
    partners, nodes, seen = partner.tolist(), ends.tolist(), bytearray(len(edges))

    def beyond(end: int) -> list[int]:
        """The nodes that follow this end of an edge, along edges that no chain has yet."""
        found = []
        while (end := partners[end]) >= 0 and not seen[end // 2]:
            seen[end // 2] = True
            end ^= 1
            found.append(nodes[end])
        return found

    for edge in range(len(edges)):
        if not seen[edge]:
            seen[edge] = True
            forward = beyond(2 * edge + 1)
            yield [*reversed(beyond(2 * edge)), nodes[2 * edge], nodes[2 * edge + 1], *forward]
