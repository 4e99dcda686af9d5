"""Giving curves their areas back, by moving their nodes along the normals. Ends stay."""

from functools import partial

import numpy as np

from .arrays import Array
from .local import TINY, share_for_area
from .mesh import Mesh


def swept(mesh: Mesh, x: Array, y: Array) -> Array:
    """∫ (x dy − y dx)/2 along each curve: the area that a ray from the origin sweeps over."""
    return mesh.sums(mesh.first(x) * mesh.second(y) - mesh.second(x) * mesh.first(y)) / 2


def chord_normals(mesh: Mesh, u: Array) -> Array:
    """[..., axis, node]: to the right, and as long as the chord between the node's neighbours."""
    before, after = mesh.neighbours(u)
    return (after - before)[..., ::-1, :] * [[1], [-1]] * ~mesh.at_an_end


def with_areas(mesh: Mesh, u: Array, areas: Array, normals: Array | None = None) -> Array:
    """The nodes u [..., axis, node] with these signed `areas` [..., curve] between curves and chords.

    Each curve moves by one multiple of the `normals`, which by default have the length 1.
    """
    if normals is None:
        normals = chord_normals(mesh, u)
        normals /= np.linalg.norm(normals, axis=-2, keepdims=True) + TINY
    rays = u - mesh.spread(mesh.each(u))
    with np.errstate(all="ignore"):
        shares = share_for_area(rays.swapaxes(0, -2), normals.swapaxes(0, -2), areas, partial(swept, mesh))
    return u + normals * mesh.spread(np.where(np.isfinite(shares), shares, 0.0))[..., None, :]


def chord_areas(mesh: Mesh, u: Array) -> Array:
    """Those signed areas."""
    return swept(mesh, *(u - mesh.spread(mesh.each(u))).swapaxes(0, -2))
