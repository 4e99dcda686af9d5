"""Coefficients looked at more finely than the nodes do. A source between two leaves no trace in an error."""

from contextlib import suppress
from typing import Any

import numpy as np

from ..forms.coefficient import Coefficient
from ..forms.snapshot import Snapshot
from ..geometry.curve import Curve
from ..geometry.mesh import Array, Mesh
from ..geometry.remeshing import cubic

PLACES = 2048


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
