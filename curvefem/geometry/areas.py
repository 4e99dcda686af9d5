"""Giving curves their areas back, by moving their nodes along the normals. Ends stay."""

import numpy as np

from .arrays import Array
from .local import TINY, magnitude, share_for_area
from .mesh import Mesh


def swept(mesh: Mesh, x: Array, y: Array) -> Array:
    """∫ (x dy − y dx)/2 along each curve: the area that a ray from the origin sweeps over."""
    return mesh.sums(mesh.first(x) * mesh.second(y) - mesh.second(x) * mesh.first(y)) / 2


def chord_normals(mesh: Mesh, u: Array) -> Array:
    """[axis, ..., node]: to the right, and as long as the chord between the node's neighbours."""
    before, after = mesh.neighbours(u)
    x, y = (after - before) * ~mesh.at_an_end
    return np.array([y, -x])


def shift_for_areas(mesh: Mesh, rays: Array, areas: Array, normals: Array | None = None) -> Array:
    """The shift with which the `rays` [axis, ..., node] to the nodes sweep over the `areas` [..., curve].

    On each curve it is one multiple of the `normals`, by default of the length 1. One area is that of all.
    """
    if normals is None:
        normals = chord_normals(mesh, rays)
        normals /= magnitude(normals) + TINY

    def enclosed(x: Array, y: Array) -> Array:
        return swept(mesh, x, y).reshape(*areas.shape, -1).sum(axis=-1)

    with np.errstate(all="ignore"):
        shares = share_for_area(rays, normals, areas, enclosed) + np.zeros(len(mesh))
    return normals * mesh.spread(np.where(np.isfinite(shares), shares, 0.0))


def from_first_nodes(mesh: Mesh, u: Array) -> Array:
    """Rays from there sweep over the area between each curve and its chord."""
    return u - mesh.spread(mesh.each(u))
