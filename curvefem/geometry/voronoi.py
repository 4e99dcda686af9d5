"""The Voronoi cells of random points, as a first network of grains."""

from numbers import Integral

import numpy as np
from scipy.spatial import Voronoi

from .. import limits
from ..errors import InputError
from .network import Network

_SQUARE = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])


def voronoi(count: int, seed: int = 0) -> Network:
    """The cells of so many random points in the unit square, which is the wall. Each curve is one edge."""
    if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= count <= limits.REGIONS:
        raise InputError(f"A Voronoi network needs from 1 to {limits.REGIONS:,} cells, not {count!r:.60}.")
    if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"The seed must be a whole number from 0, not {seed!r:.60}.")
    # Four far points close all cells, and are the nearest to no point of the square.
    sites = np.vstack([np.random.default_rng(seed).random((count, 2)), 9 * _SQUARE - 4])
    diagram = Voronoi(sites)
    is_between = (diagram.ridge_points < count).all(axis=1)
    cells, vertices = diagram.ridge_points[is_between], np.array(diagram.ridge_vertices)[is_between]
    ends = diagram.vertices[vertices]
    first, step = ends[:, 0], ends[:, 1] - ends[:, 0]
    on_the_right = ((sites[cells[:, 0]] - first) @ [1, 1j] / (step @ [1, 1j])).imag < 0
    cells[on_the_right] = cells[on_the_right, ::-1]

    passes = np.sort([-first / step, (1 - first) / step], axis=0)  # where a ridge meets the square's lines
    shares = np.column_stack([passes[0].max(axis=1).clip(min=0), passes[1].min(axis=1).clip(max=1)])
    is_inside = shares[:, 0] < shares[:, 1]
    is_cut = shares != [0, 1]
    cuts = (first[:, None] + shares[..., None] * step[:, None])[is_cut]
    across = np.arange(len(cuts)), np.abs(cuts - 0.5).argmax(axis=1)
    cuts[across] = cuts[across].round().clip(0, 1)
    ends[is_cut], vertices[is_cut] = cuts, len(diagram.vertices) + np.arange(len(cuts))
    used, junctions = np.unique(vertices[is_inside].ravel(), return_inverse=True)
    curves = is_inside.sum()
    return Network.of(
        ends[is_inside],
        2 * np.arange(curves + 1),
        np.zeros(curves, bool),
        junctions,
        cells[is_inside] + 1,
        _SQUARE,
        used >= len(diagram.vertices),
        filling=1,
    )
