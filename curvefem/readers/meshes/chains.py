"""From a mesh's cells to chains of nodes."""

from typing import Literal

import numpy as np

from ...errors import InputError
from ..outline import READ_OPEN, Indices, Reading, check_size

Kind = Literal["open", "border", "interface"]  # the last is closed, and has 2D cells on both sides

_INNER = {"triangle": 0, "triangle6": 1, "triangle7": 1, "triangle10": 2, "triangle15": 3}  # nodes in a side
_INNER |= {"quad": 0, "quad8": 1, "quad9": 1, "quad16": 2}


class OnlyOpenLines(InputError):
    """A closed curve is asked of a mesh whose lines all have ends, as in a frame of an open curve."""


def find_chains(arrays: dict[str, np.ndarray], reading: Reading) -> list[tuple[Indices, Kind]]:
    """The nodes of each outline, and its kind. `arrays` are those from mesh_process.py."""
    points, lines, sides = arrays["points"], [], []
    for key, cells in arrays.items():
        if key.startswith("cells "):
            _, _, dimension, kind = key.split()
            if cells.min() < 0 or cells.max() >= len(points):
                raise ValueError("a cell refers to a point that is not there")
            if dimension == "1":
                lines.append(segments(cells[:, [0, *range(2, cells.shape[1]), 1]]))
            else:
                if kind == "triangle" and np.unique(cells).size == cells.size:  # each has its own points
                    cells = _joined(cells, points, cells.ravel())
                sides += [segments(cells[:, side]) for side in cell_sides(kind, cells.shape[1])]
    if reading.network and any(key.startswith("cells ") and " polygon" in key for key in arrays):
        blocks = [
            cells for key, cells in arrays.items() if key.startswith("cells ") and key.split()[2] == "2"
        ]
        return [(cell, "interface") for cells in blocks for cell in cells]
    chains = chains_of(lines, points, once=False)
    if lines and not reading.closed:
        return [(chain, "open") for chain, _ in chains]  # those that return are recognised as closed later
    boundary = chains_of(sides, points, once=True)
    if sides:
        tagged = {node for chain, _ in chains for node in chain.tolist()}
        untagged = [each for each in boundary if not tagged.issuperset(each[0].tolist())]
        if not chains or not all(is_loop for _, is_loop in chains):
            chains = boundary
        elif len(untagged) < len(boundary):  # the lines mark a part of the boundary
            chains += untagged
    loops = [chain[:-1] for chain, is_loop in chains if is_loop]
    if not loops and lines and not sides:
        raise OnlyOpenLines(f"the mesh has no closed chain of lines. {READ_OPEN}")
    if not loops:
        raise InputError(
            "the mesh has no closed chain of lines, and no 2D cells with a simple boundary. "
            "Export a plane mesh or its closed boundary, or save the points as a table."
        )
    if len(loops) < len(chains):
        reading.notes.append("leaving out chains of edges that are open or that branch.")
    rim = {node for chain, _ in boundary for node in chain.tolist()}
    return [(loop, "border" if not sides or rim.issuperset(loop.tolist()) else "interface") for loop in loops]


def cell_sides(kind: str, nodes: int) -> list[list[int]]:
    """The nodes along each side of a 2D cell. Those inside the sides follow the corners, side by side."""
    if kind not in _INNER and not kind.startswith("polygon"):
        advice = "Export a mesh of first or second order."
        raise InputError(f"cells of the type {kind} are not supported. {advice}")
    count = _INNER.get(kind, 0)
    corners = nodes if not count else 3 if kind.startswith("triangle") else 4
    inner = np.arange(corners, corners + corners * count).reshape(corners, count)
    return [[k, *inner[k], (k + 1) % corners] for k in range(corners)]


def segments(chains: Indices) -> Indices:
    return np.stack([chains[:, :-1], chains[:, 1:]], axis=-1).reshape(-1, 2)


def _joined(cells: Indices, points: np.ndarray, loose: Indices) -> Indices:
    """The cells, with one node for all the `loose` ones that coincide up to rounding."""
    from scipy.spatial import KDTree

    reach = 1e-4 * np.median(np.abs(points[cells[:, 0]] - points[cells[:, 1]]).max(axis=1))
    near = KDTree(points[loose]).query(points[loose], 16, distance_upper_bound=reach)[1]
    nodes = np.arange(len(points))
    nodes[loose] = np.minimum(loose, np.append(loose, len(points))[near].min(axis=1))
    return nodes[cells]


def chains_of(blocks: list[Indices], points: np.ndarray, once: bool) -> list[tuple[Indices, bool]]:
    """The nodes from one end or branch to the next, or once round, and whether they are a plain loop.

    With `once`, edges that cells share are left out. Each chain follows its first edge in the blocks.
    """
    import shapely

    if not blocks:
        return []
    edges = _distinct(np.vstack(blocks), once)
    degrees = np.bincount(edges.ravel(), minlength=len(points))
    if len(loose := np.flatnonzero(degrees == 1)):
        edges = _distinct(_joined(edges, points, loose), once)
    # Shapely merges by position, so nodes lie at (number, 0), and each edge passes through (its number, 1).
    numbers = np.insert(edges, 1, np.arange(len(edges)), axis=1)
    bent = shapely.linestrings(numbers, np.broadcast_to([0, 1, 0], numbers.shape))
    merged = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(bent.tolist())))
    check_size(0, len(merged))
    found = {}
    for line in merged:
        path = shapely.get_coordinates(line)[:, 0].astype(np.int64)
        first = path[1::2].min()
        path = path if path[2 * path[1::2].argmin()] == edges[first, 0] else path[::-1]
        chain = path[::2]
        if is_loop := chain[0] == chain[-1] and degrees[chain].max() <= 2:
            chain = np.append(np.roll(chain[:-1], -path[1::2].argmin()), edges[first, 0])
        found[first] = chain, bool(is_loop)
    return [found[first] for first in sorted(found)]


def _distinct(edges: Indices, once: bool) -> Indices:
    """The different edges in their order and direction; with `once`, only those that are not shared."""
    edges = edges[edges[:, 0] != edges[:, 1]]
    keys = edges.min(axis=1) << 32 | edges.max(axis=1)
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    return edges[np.sort(first[counts == 1] if once else first)]
