"""A region that is cut in two becomes two regions with one label. They are told apart by their numbers."""

from dataclasses import replace

import numpy as np

from ..arrays import Indices, groups_of
from ..mesh import Mesh
from ..polygons import Polygons
from .border import freed
from .graph import PlaneGraph
from .regions import measure
from .windings import middles, windings_beside


def apart(polygons: Polygons) -> Mesh:
    """The mesh with a number for each connected region. Of those that shared one, the largest keeps it."""
    mesh, regions = polygons.mesh, polygons.mesh.regions
    assert regions
    whole = freed(PlaneGraph.from_polygons(polygons))
    rims = _rims(whole)
    numbers = np.zeros(rims.max() + 1, np.int64)
    numbers[rims] = whole.sides
    areas = np.append(0.0, measure(whole.replaced(sides=rims))["area"])
    order = np.lexsort((-areas, numbers))
    further = order[(np.diff(numbers[order], prepend=-1) == 0) & (areas[order] > 0)]
    if not len(further):
        return mesh

    renumbered = numbers.copy()
    renumbered[further] = max(numbers.max(), regions.pieces.max(initial=0)) + 1 + np.arange(len(further))
    around = windings_beside(whole.polygons, rims, middles(whole.polygons)).tocoo()
    hole, outer = rims.ravel()[around.row], around.col
    is_within = (
        (around.data > 0) & (areas[hole] <= 0) & (areas[outer] > 0) & (numbers[hole] == numbers[outer])
    )
    for k in np.flatnonzero(is_within)[np.argsort(-areas[outer[is_within]])]:  # the smallest comes last
        renumbered[hole[k]] = renumbered[outer[k]]
    pieces = np.column_stack([renumbered[further], regions.labels(numbers[further])])
    filling = regions.filling if regions.border is None else int(renumbered[rims[-1, 0]])
    regions = regions._replace(filling=filling, pieces=np.vstack([regions.pieces, pieces]))
    return replace(mesh.with_columns(regions=renumbered[rims[: len(mesh)]]), regions=regions)


def _rims(network: PlaneGraph) -> Indices:
    """[curve, side]: a number from 1 for each connected part of a region's rim, and 0 for the outside."""
    count = network.sides.size
    labels = np.unique(network.sides.ravel(), return_inverse=True)[1]
    sides, junctions = np.arange(count).repeat(2), network.junctions.repeat(2, axis=0).ravel()
    sides, junctions = sides[junctions >= 0], junctions[junctions >= 0]
    wedges = np.unique(junctions * count + labels[sides], return_inverse=True)[1]
    groups = groups_of(np.column_stack([sides, count + wedges]), count + len(wedges))[:count]
    groups[network.sides.ravel() == 0] = -1
    return np.unique(np.append(-1, groups), return_inverse=True)[1][1:].reshape(-1, 2)


def by_label(polygons: Polygons) -> tuple[PlaneGraph, Indices]:
    """The network with its regions numbered 1, 2, … in the order of their labels, and those labels."""
    mesh = apart(polygons)
    assert mesh.regions
    numbers = np.unique(np.append(mesh.curves.regions, [0, mesh.regions.filling]))
    labels = mesh.regions.labels(numbers)
    ranks = np.argsort(np.argsort(labels, kind="stable"))
    network = PlaneGraph.from_polygons(Polygons(mesh, polygons.points))
    sides, filling = (ranks[numbers.searchsorted(each)] for each in (network.sides, network.filling))
    return network.replaced(sides=sides, filling=filling), np.sort(labels)
