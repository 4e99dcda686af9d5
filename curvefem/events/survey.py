"""Coefficients looked at more finely than the nodes and the steps do. What lies between leaves no error."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..forms.coefficient import Coefficient
from ..forms.snapshot import Snapshot
from ..geometry.curve import Curve
from ..geometry.mesh import Array, Mesh
from ..geometry.remeshing import by_length, cubic
from ..stepping.problem import Problem
from ..stepping.state import State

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
def along(curve: Curve, snapshot: Snapshot, coefficients: list[Coefficient]) -> tuple[Curve, list[Array]]:
    """The smooth curve through the nodes, with p its share of the length, and the coefficients on it."""
    mesh = Mesh.proportional(curve.edge_lengths, curve.closed)
    places = Mesh.even(max(PLACES, curve.nodes), curve.closed).p
    found = _evaluated(coefficients, snapshot, lambda _, nodal: cubic(mesh, nodal, places), len(places))
    return Curve(cubic(mesh, curve.points.T, places).T, closed=curve.closed), list(found)


class Band(NamedTuple):
    depth: float
    widths: Array  # at even places along the curve: across the band, of the narrowest feature, or inf


def around(problem: Problem, state: State) -> Band:
    """A feature is where a coefficient strays and returns. The error of a step sees all else."""
    depth = DEPTH * state.curve.length
    for _ in range(ZOOMS + 1):
        rows = _narrowest(problem, state, depth)
        band = Band(depth, rows * 2 * depth / ROWS)
        if rows.min() > 1:
            break
        depth /= ZOOM
    return band


def _narrowest(problem: Problem, state: State, depth: float) -> Array:
    """In rows. Each column is shifted a little, so that some meet even a thin ridge along the curve."""
    curve, places = state.curve, Mesh.even(COLUMNS, state.mesh.closed).p
    mesh, normals = by_length(curve), dict(zip("xy", curve.normals.T, strict=True))
    offsets = depth * (2 * (np.arange(ROWS)[:, None] + places) / ROWS - 1)

    def spread(name: str, nodal: Array) -> Array:
        values = mesh.interpolate(nodal, places)
        if name not in normals:
            return np.tile(values, ROWS)
        return (values + offsets * mesh.interpolate(normals[name], places)).ravel()

    return _in_columns(_evaluated(problem.sweeps_over, problem.snapshot(state), spread, offsets.size))


def across_a_network(problem: Problem) -> float:
    """The width of the narrowest feature in the box around it, where all but x and y have their means."""
    points, border = problem.curve.points, problem.curve.mesh.ties.border
    points = points if border is None else border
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
