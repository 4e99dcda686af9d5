"""Coefficients looked at more finely than the nodes and the steps do. What lies between leaves no error."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..forms.coefficient import Coefficient
from ..forms.snapshot import Snapshot
from ..geometry.arrays import Array
from ..geometry.interpolation import cubic
from ..geometry.mesh import Mesh
from ..geometry.polygons import Polygons
from ..stepping.problem import Problem

PLACES = 2048  # along the curve
COLUMNS, ROWS = 1024, 64  # of the band around it
BOX = 256  # rows across a network
DEPTH = 1 / 16  # of the length: how far the band reaches on each side
ZOOMS, ZOOM = 3, 4  # a band with a feature that its rows hardly see is made so often so much thinner
SEEN = 0.02  # of a coefficient's magnitude: the least height of a feature


def _evaluated(
    coefficients: list[Coefficient], snapshot: Snapshot, spread: Callable[[str, Array], Array], count: int
) -> Iterator[Array]:
    """The coefficients at so many points, to which `spread` takes the nodal values of each name."""

    def lookup(name: str) -> Any:
        value = snapshot.lookup(name)
        return spread(name, value) if np.ndim(value) else value

    for coefficient in coefficients:
        with suppress(Exception):  # a function that works only on the nodes cannot be surveyed
            values = coefficient(lookup) + np.zeros(count)
            yield values if np.isfinite(values).all() else np.nan_to_num(values, posinf=0, neginf=0)


@np.errstate(all="ignore")
def along(snapshot: Snapshot, coefficients: list[Coefficient]) -> tuple[Polygons, list[Array]]:
    """The smooth curve through the nodes, with p its share of the length, and the coefficients on it."""
    curve = snapshot.polygons
    mesh, fine = curve.by_length(), Mesh.even(max(PLACES, curve.nodes), curve.closed)
    places = mesh.locate(fine.p)
    found = _evaluated(coefficients, snapshot, lambda _, nodal: cubic(mesh, nodal, places), fine.nodes)
    return Polygons(fine, cubic(mesh, curve.points.T, places).T), list(found)


class Band(NamedTuple):
    depth: float
    widths: Array  # at even places along the curve: across the band, of the narrowest feature, or inf

    @property
    def rims(self) -> Array:
        """The widths only where a feature ends. Along a ridge, nodes need not be as close as across it."""
        is_clear = np.isinf(self.widths)
        return np.where(np.roll(is_clear, 1) | np.roll(is_clear, -1), self.widths, np.inf)


def around(snapshot: Snapshot, coefficients: list[Coefficient]) -> Band:
    """Around one curve. A feature is where a coefficient strays and returns. A step's error sees all else."""
    depth = DEPTH * snapshot.polygons.length
    for _ in range(ZOOMS + 1):
        rows = _narrowest(snapshot, coefficients, depth)
        band = Band(depth, rows * 2 * depth / ROWS)
        if rows.min() > 1:
            break
        depth /= ZOOM
    return band


def _narrowest(snapshot: Snapshot, coefficients: list[Coefficient], depth: float) -> Array:
    """In rows. Each column is shifted a little, so that some meet even a thin ridge along the curve."""
    curve, p = snapshot.polygons, Mesh.even(COLUMNS, snapshot.polygons.closed).p
    mesh, normals = curve.by_length(), dict(zip("xy", curve.normals.T, strict=True))
    places, offsets = mesh.locate(p), depth * (2 * (np.arange(ROWS)[:, None] + p) / ROWS - 1)

    def spread(name: str, nodal: Array) -> Array:
        values = mesh.at(nodal, places)
        if name not in normals:
            return np.tile(values, ROWS)
        return (values + offsets * mesh.at(normals[name], places)).ravel()

    return _in_columns(_evaluated(coefficients, snapshot, spread, offsets.size))


def across_a_network(problem: Problem) -> float:
    """The width of the narrowest feature in the box around it, where all but x and y have their means."""
    points = problem.curves.points if problem.mesh.border is None else problem.mesh.border
    low, sizes, places = points.min(axis=0), np.ptp(points, axis=0), Mesh.even(COLUMNS).p
    shares, found = np.broadcast_arrays((np.arange(BOX)[:, None] + places) / BOX, places), np.inf
    for axis in (0, 1):
        grid = {name: (low[k] + sizes[k] * shares[k != axis]).ravel() for k, name in enumerate("xy")}

        def spread(name: str, nodal: Array, grid: dict[str, Array] = grid) -> Array:
            return grid.get(name, nodal.mean())

        rows = _in_columns(_evaluated(problem.landmarks, problem.probed, spread, BOX * COLUMNS))
        found = min(found, rows.min() * sizes[axis] / BOX or np.inf)
    return found


def _in_columns(coefficients: Iterator[Array]) -> Array:
    found = np.full(COLUMNS, np.inf)
    for values in coefficients:
        table, least = values.reshape(-1, COLUMNS), SEEN * np.abs(values).max()
        wanders = np.abs(np.diff(table, axis=0)).sum(axis=0) - np.abs(table[-1] - table[0]) > 2 * least
        table = table[:, wanders]
        for rows in (4, 2, 1):
            rises, falls = table[rows:-rows] - table[: -2 * rows], table[rows:-rows] - table[2 * rows :]
            strays = np.maximum(np.minimum(rises, falls), -np.maximum(rises, falls))
            is_narrow = strays.max(axis=0) > np.maximum(least, np.ptp(table, axis=0) / 4)
            columns = np.flatnonzero(wanders)[is_narrow]
            found[columns] = np.minimum(found[columns], rows)
    return found
