"""Values that live on the regions of a network, as the pressures that keep their areas do."""

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import spsolve

from ..areas import chord_areas, chord_normals, with_areas
from ..arrays import Indices
from ..carrier import XY, Carrier
from ..mesh import Mesh
from .graph import PlaneGraph
from .regions import measure


def pressure_jumps(mesh: Mesh) -> tuple[Indices, csr_array]:
    """The regions that have a pressure, and the matrix [curve, region] of its jump across each curve.

    Its transpose sums values of the curves up to the regions. The outside has none, or else one region.
    """
    labels, sides = np.unique(mesh.curves.regions.ravel(), return_inverse=True)
    signs, curves = np.tile([1.0, -1.0], len(mesh)), np.arange(len(mesh)).repeat(2)
    return labels[1:], csr_array((signs, (curves, sides)), shape=(len(mesh), len(labels)))[:, 1:]


def with_region_areas(new: Carrier, old: Carrier) -> Carrier:
    """With the areas that its regions had in the old one. The curves bulge as under small pressures."""
    mesh, (labels, jumps) = new.mesh, pressure_jumps(new.mesh)
    if not len(labels):
        return new
    tables = (measure(PlaneGraph.from_polygons(each.polygons)) for each in (old, new))
    earlier, now = (each["area"][each["region"].searchsorted(labels)] for each in tables)
    softness = diags_array(new.lengths[0] ** 3)
    pressures = np.atleast_1d(spsolve((jumps.T @ softness @ jumps).tocsc(), earlier - now))
    u = new.z[:, XY]
    areas = chord_areas(mesh, u) + softness @ (jumps @ pressures)
    return new.with_rows(XY, with_areas(mesh, u, areas, chord_normals(mesh, u)))
