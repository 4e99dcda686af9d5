"""The regions of a network: their rings, their measures and their labels."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Array, Indices, groups_of, runs, starts_of
from ..polygons import ring_areas
from .border import freed
from .graph import PlaneGraph, directions


def measure(network: PlaneGraph) -> dict[str, np.ndarray]:
    whole, own = freed(network), len(network.closed)
    labels, sides = np.unique(whole.sides.ravel(), return_inverse=True)
    left, right = sides.reshape(-1, 2).T
    # Moments about a point of each curve, and then of each region, are exact for small regions far out too.
    z, (first, second) = whole.points[:, 0] + 1j * whole.points[:, 1], whole.edges.T
    heads, tails = z[whole.starts[:-1]], z[np.where(whole.closed, *whole.ends.T)]
    curve = whole.owners[first]
    fan, fan_moment = _triangles(z[first] - heads[curve], z[second] - heads[curve])
    bulge, moment = whole.polygons.mesh.sums(fan), whole.polygons.mesh.sums(fan_moment)
    origins = np.zeros(len(labels), complex)
    origins[left], origins[right] = heads, heads
    areas, moments = np.zeros(len(labels)), np.zeros(len(labels), complex)
    for side, sign in (left, 1), (right, -1):
        chord, chord_moment = _triangles(heads - origins[side], tails - origins[side])
        areas += sign * np.bincount(side, bulge + chord, len(labels))
        np.add.at(moments, side, sign * (moment + bulge * (heads - origins[side]) + chord_moment))
    centroids = origins + moments / np.where(areas == 0, 1, areas)
    counted = np.append(left[:own], right[:own][left[:own] != right[:own]])
    table = {
        "region": labels,
        "area": areas,
        "sides": np.bincount(counted, minlength=len(labels)),
        "wall_length": np.bincount(left[own:], whole.lengths[own:], len(labels)).astype(float),
        "centroid_x": centroids.real,
        "centroid_y": centroids.imag,
    }
    return {name: column[labels != 0] for name, column in table.items()}


def _triangles(a: np.ndarray, b: np.ndarray) -> tuple[Array, np.ndarray]:
    """The signed areas of the triangles with the corners 0, a and b, and their first moments."""
    areas = (a.conj() * b).imag / 2
    return areas, areas * (a + b) / 3


@dataclass(frozen=True)
class Rings:
    """The closed walks along a network's curves that keep one face on their left."""

    of_ends: Indices  # the ring that enters a curve by each end, and so runs along the same entry of `sides`
    points: Array
    starts: Indices
    areas: Array  # positive if counter-clockwise

    def __getitem__(self, number: int) -> Array:
        return self.points[self.starts[number] : self.starts[number + 1]]


def find_rings(network: PlaneGraph) -> Rings:
    following = _following(network).tolist()
    numbers, order, firsts = [-1] * len(following), list[int](), []
    for start in range(len(following)):
        if numbers[end := start] < 0:
            firsts.append(len(order))
        while numbers[end] < 0:
            numbers[end] = len(firsts) - 1
            order.append(end)
            end = following[end]
    ends = np.array(order, dtype=np.int64)
    counts = (np.diff(network.starts) - ~network.closed)[ends // 2]
    points = network.points[runs(network.ends.ravel()[ends], counts, 1 - 2 * (ends % 2))]
    starts = starts_of(counts)[[*firsts, len(order)]]
    return Rings(np.array(numbers, dtype=np.int64), points, starts, ring_areas(points, starts))


def _following(network: PlaneGraph) -> Indices:
    """For a walk that enters a curve by each end, the end by which it enters the next: the leftmost."""
    junctions = network.junctions.ravel()
    ends = np.flatnonzero(junctions >= 0)
    ends = ends[np.lexsort((np.angle(directions(network)[ends]), junctions[ends]))]
    before, starts = np.arange(len(ends)) - 1, starts_of(network.arms[network.arms > 0])
    before[starts[:-1]] = starts[1:] - 1
    following = np.arange(len(junctions))
    following[ends ^ 1] = ends[before]
    return following


def outlines(network: PlaneGraph) -> dict[int, list[Array]]:
    whole = freed(network)
    rings = find_rings(whole)
    labels = np.zeros(len(rings.areas), np.int64)
    labels[rings.of_ends] = whole.sides.ravel()
    found: dict[int, list[Array]] = {}
    for ring in np.lexsort((-rings.areas, labels)).tolist():
        if labels[ring] and len(rings[ring]) > 2:
            found.setdefault(int(labels[ring]), []).append(rings[ring])
    return found


def find_faces(network: PlaneGraph) -> Indices:
    """The `sides` of curves that have no wall and do not cross: their faces, numbered from 1."""
    rings = find_rings(network)
    parts = groups_of(rings.of_ends.reshape(-1, 2), len(rings.areas))
    # Each connected part has one ring around its outside. That belongs to the smallest face that holds it.
    order = np.lexsort((rings.areas, parts))
    outer = order[np.diff(parts[order], prepend=-1) != 0]
    inner = np.setdiff1d(order, outer)
    faces = np.zeros(len(parts), np.int64)
    faces[inner] = 1 + np.arange(len(inner))
    if len(outer) > 1 and len(inner):
        inner = inner[np.argsort(-rings.areas[inner])]
        counts = np.diff(rings.starts)[inner]
        corners = rings.points[runs(rings.starts[inner], counts)]
        outlines = shapely.linearrings(corners, indices=np.repeat(range(len(inner)), counts))
        tree = shapely.STRtree(shapely.points(rings.points[rings.starts[outer]]))
        around, held = tree.query(shapely.polygons(outlines), "contains_properly")
        smallest = np.full(len(outer), -1)
        np.maximum.at(smallest, held, around)
        faces[outer] = np.append(faces[inner], 0)[smallest]
    return faces[rings.of_ends].reshape(-1, 2)


def relabelled(network: PlaneGraph, labels: Indices, notes: list[str]) -> PlaneGraph:
    """With `labels[k]` for region k of 0, 1, 2, …. Of regions with one label, only the largest keeps it."""
    areas = measure(network)["area"]
    order = 1 + np.lexsort((-areas, labels[1:]))
    pieces = order[(np.diff(labels[order], prepend=0) == 0) & (labels[order] != 0)]
    if len(pieces):
        split, new = np.unique(labels[pieces]), labels.max() + 1
        listed = ", ".join(map(str, split[:10])) + f" and {len(split) - 10:,} more" * (len(split) > 10)
        notes.append(
            f"some labels have separate pieces ({listed}). The largest piece keeps the label, and the others "
            f"({len(pieces):,}) are regions of their own, with labels from {new}. They are "
            f"{areas[pieces - 1].sum() / areas[labels[1:] > 0].sum():.1%} of the network's area."
        )
        labels = labels.copy()
        labels[pieces] = new + np.arange(len(pieces))
    return network.replaced(sides=labels[network.sides], filling=labels[network.filling])
