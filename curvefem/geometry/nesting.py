"""Which curves lie within which. That changes only if they pass through each other."""

import numpy as np

from .arrays import Array, Mask
from .polygons import Polygons


def windings(polygons: Polygons, signs: Array, encloses: Mask) -> Array:
    """For each curve, the sum of the `signs` of the others around it. They must not cross.

    Only those count that `encloses` marks. An open one is closed by its chord.
    """
    import shapely

    mesh = polygons.mesh
    (around,) = np.nonzero(encloses & (mesh.counts > 2))
    if len(mesh) < 2 or not len(around):
        return np.zeros(len(mesh))
    owners = np.arange(len(around)).repeat(mesh.counts[around])
    outlines = shapely.polygons(shapely.linearrings(polygons.points[mesh.nodes_of(around)], indices=owners))
    middles = shapely.points(polygons.points[mesh.starts[:-1] + mesh.counts // 2])
    outer, inner = shapely.STRtree(middles).query(outlines, "contains_properly")
    return np.bincount(inner, signs[around[outer]], len(mesh)).astype(float)
