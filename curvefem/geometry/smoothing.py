"""Rounding off a curve's fine detail, such as the steps of pixels, without changing its area."""

import math
from numbers import Real

import numpy as np

from .. import limits
from ..errors import InputError
from .arrays import Array
from .local import share_for_area
from .mesh import Mesh
from .polygons import Polygons

NODES_PER_LENGTH = 3  # a right angle then becomes a bend of about 20° at each node
_FEWEST_NODES = 64


def smoothed(curve: Polygons, length: float) -> Polygons:
    """One curve, averaged along its arc length, by a Gaussian whose standard deviation is `length`."""
    nodes = _count_nodes(curve, length)
    origin = curve.points[0]
    x, y = (_local_means(curve, coordinate, nodes) for coordinate in (curve.points - origin).T)
    z = x + 1j * y
    if not curve.closed:
        z[0], z[-1] = 0, complex(*(curve.points[-1] - origin))
    z = blurred(z, length / curve.length, curve.closed)
    mesh = Mesh.even(nodes, curve.closed)
    points = origin + _with_area(Polygons(mesh, np.column_stack([z.real, z.imag])), curve)
    if not curve.closed:
        points[[0, -1]] = curve.points[[0, -1]]
    new = Polygons(mesh, points)
    return Polygons(mesh, points, {name: carried(each, curve, new) for name, each in curve.columns.items()})


def check_length(length: float) -> None:
    if isinstance(length, bool) or not isinstance(length, Real) or not 0 < length < math.inf:
        raise InputError(f"The length to smooth over must be a number above 0, not {length!r}.")


def _count_nodes(curve: Polygons, length: float) -> int:
    check_length(length)
    if length > curve.length / 4:
        raise InputError(
            f"Smoothing over the length {length:g} would leave nothing of a curve of length "
            f"{curve.length:.6g}. Give at most a quarter of that, in the units of the curve."
        )
    shortest = NODES_PER_LENGTH * curve.length / limits.NODES
    if length < shortest:
        raise InputError(
            f"Smoothing over the length {length:g} would need more than {limits.NODES:,} nodes. "
            f"Raise curve.smooth above {shortest:.2g}, in the units of the curve."
        )
    return max(int(NODES_PER_LENGTH * curve.length / length), curve.nodes, _FEWEST_NODES)


def _local_means(curve: Polygons, values: Array, nodes: int) -> Array:
    """The means of a nodal function around evenly spaced places. Unlike samples, they miss no narrow peak."""
    arc = np.append(0.0, np.cumsum(curve.edge_lengths))
    elements = nodes if curve.closed else nodes - 1
    borders = arc[-1] * np.clip((np.arange(elements + 2) - 0.5) / elements, 0, 1)
    heights = curve.mesh.unrolled(values - values[0])
    integral = np.append(0.0, np.cumsum(curve.edge_lengths * (heights[:-1] + heights[1:]) / 2))
    before = np.searchsorted(arc, borders, side="right") - 1
    rest = (borders - arc[before]) * (heights[before] + np.interp(borders, arc, heights)) / 2
    means = values[0] + np.diff(integral[before] + rest) / np.diff(borders)
    if curve.closed:  # the first and the last interval are the two halves around node 0
        return np.append((means[0] + means[-1]) / 2, means[1:-1])
    return means


def blurred(z: np.ndarray, width: float, closed: bool) -> np.ndarray:
    """Each column x + iy, averaged by a Gaussian whose standard deviation is the share `width` of it."""
    if closed:
        waves = np.fft.fftfreq(len(z), 1 / len(z))
        return np.fft.ifft(np.fft.fft(z.T) * np.exp(-2 * (np.pi * width * waves) ** 2)).T
    chord = np.linspace(z[0], z[-1], len(z))  # mirrored through its ends it is periodic, and they cannot move
    bulge, end = (z - chord)[1:-1], 0 * z[:1]
    return chord + blurred(np.concatenate([end, bulge, end, -bulge[::-1]]), width / 2, True)[: len(z)]


def _with_area(rounded: Polygons, original: Polygons) -> Array:
    """The points, moved along their normals until they enclose the original's area again."""
    shift = rounded.normals * original.length
    if not rounded.closed:
        shift *= np.sin(np.pi * rounded.p)[:, None]
    with np.errstate(all="ignore"):
        share = share_for_area(rounded.points.T, shift.T, original.signed_areas[0])
    if not np.isfinite(share):
        raise InputError("The curve cannot keep its area when smoothed so much. Give a shorter length.")
    return rounded.points + share * shift


def carried(values: Array, original: Polygons, smoothed: Polygons) -> Array:
    """A column on the smoothed curve, with its mean by arc length as before, and within its old range."""
    lowest, highest = values.min(), values.max()
    means = np.clip(_local_means(original, values, smoothed.nodes), lowest, highest)
    missing = original.integrate(values) * smoothed.length / original.length - smoothed.integrate(means)
    room = (highest if missing > 0 else lowest) - means
    capacity = smoothed.integrate(room)
    return means + room * min(missing / capacity, 1) if capacity else means
