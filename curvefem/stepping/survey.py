"""Coefficients looked at more finely than the nodes and the steps do, so that no narrow feature is missed.

An estimate of the error sees only what the run has sampled. A pulse between two steps, or a source between
two nodes, leaves no trace in it.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..forms.coefficient import Coefficient
from ..forms.snapshot import Snapshot
from ..geometry.curve import Curve
from ..geometry.mesh import Array, Mesh
from ..geometry.remeshing import cubic
from ..models.model import Model
from ..symbolic.calculus import Function
from .probe import reads_of_coefficient

PLACES = MOMENTS = 2048


def _coefficients(model: Model) -> Iterator[Coefficient]:
    for equation in model.equations:
        settings = [value for spec in equation.built_in for value in spec.coefficients.values()]
        at_ends = [values for rule in equation.end_rules.values() for values in rule.values.values()]
        parts = [part for each in (*equation.sources, *equation.carriers, *at_ends) for part in each]
        for each in (*settings, *parts):  # but for the sources of a manufactured solution
            if isinstance(each, Coefficient) and each.number is None and not isinstance(each, Function):
                yield each


def reading(names: set[str], model: Model, start: Snapshot) -> list[Coefficient]:
    """The model's coefficients that read one of these names."""
    return [
        each for each in _coefficients(model) if names & reads_of_coefficient(str(each), each, start).names
    ]


@np.errstate(all="ignore")
def along(curve: Curve, snapshot: Snapshot, coefficients: list[Coefficient]) -> tuple[Curve, list[Array]]:
    """The smooth curve through the nodes, with p its share of the length, and the coefficients on it."""
    mesh = Mesh.proportional(curve.edge_lengths, curve.closed)
    places = Mesh.even(max(PLACES, curve.nodes), curve.closed).p

    def lookup(name: str) -> Any:
        value = snapshot.lookup(name)
        return cubic(mesh, value, places) if np.ndim(value) else value

    found = []
    for coefficient in coefficients:
        with suppress(Exception):  # a function that works only on the nodes cannot be surveyed
            found.append(np.nan_to_num(coefficient(lookup) + 0 * places, posinf=0, neginf=0))
    return Curve(cubic(mesh, curve.points.T, places).T, closed=curve.closed), found


@np.errstate(all="ignore")
def _over_time(start: Snapshot, coefficient: Coefficient, end: float) -> Array:
    """Its least, mean and largest value on the curve at each moment, if all but t stayed as at the start."""
    times = end * np.arange(1, MOMENTS + 1) / MOMENTS
    if coefficient.function:
        rows = (Snapshot(start.backend, start.values, float(time)).evaluate(coefficient) for time in times)
        return np.array([(row.min(), row.mean(), row.max()) for row in rows]).T

    def lookup(name: str) -> Any:
        value = times[:, None] if name == "t" else start.lookup(name)
        return value[:: 1 + len(value) // 256] if np.ndim(value) == 1 else value

    table = coefficient(lookup) + 0 * times[:, None]
    return np.array([table.min(axis=1), table.mean(axis=1), table.max(axis=1)])


def longest_step(start: Snapshot, coefficient: Coefficient, end: float, step: float, share: float) -> float:
    """`step`, halved until in no step the coefficient strays by this share of its range and returns."""
    series = np.nan_to_num(_over_time(start, coefficient, end), posinf=0, neginf=0)
    allowed = share * np.ptp(series, axis=1, keepdims=True) + 1e-9 * np.abs(series).max()
    while (moments := min(round(step / end * MOMENTS), MOMENTS - 1)) >= 2:
        windows = sliding_window_view(series, moments + 1, axis=1)
        rims = windows[..., [0, -1]]
        strays = np.maximum(windows.max(axis=2) - rims.max(axis=2), rims.min(axis=2) - windows.min(axis=2))
        if (strays <= allowed).all():
            break
        step /= 2
    return step
