"""Where the curves of a network cross."""

import numpy as np
import shapely

from ..network import Indices, Network
from .border import freed


def find_crossing(network: Network) -> tuple[float, float] | None:
    whole = freed(network)
    pairs = crossing_edges(whole)
    if not len(pairs):
        return None
    x, y = shapely.get_coordinates(
        shapely.shortest_line(*shapely.linestrings(whole.points[whole.edges[pairs[0]]]))
    )[0]
    return float(x), float(y)


def crossing_edges(network: Network) -> Indices:
    """The pairs of edges that have more in common than a node or a junction."""
    vertices = len(network.on_border) + np.arange(len(network.points))
    vertices[network.ends[~network.closed]] = network.junctions[~network.closed]
    corners = network.points[network.edges]
    lines = shapely.linestrings(corners)
    pairs = shapely.STRtree(lines).query(lines).T
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    (a, b), (c, d) = vertices[network.edges[pairs]].transpose(1, 2, 0)
    in_line, abreast = (b == c) | (a == d), (a == c) | (b == d)
    steps = (corners[:, 1] - corners[:, 0]) @ [1, 1j]
    turn = steps[pairs[:, 0]] * steps[pairs[:, 1]].conj() * np.where(in_line, -1, 1)
    meet = (turn.real > 0) & (np.abs(turn.imag) <= 1e-15 * turn.real)  # neighbours that lie on each other
    apart = ~(in_line | abreast)
    meet[apart] = shapely.intersects(*lines[pairs[apart].T])
    return pairs[meet]
