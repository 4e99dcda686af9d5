"""The tension T that keeps the length. It adds −Tκ to the normal speed, as a load with the lagged κ."""

from collections.abc import Callable
from typing import Any

import numpy as np
from skfem import BilinearForm, LinearForm

from ..forms import lumped
from ..forms.unknown import TENSION, Unknown
from ..geometry.mesh import Array


def unit_load(push: Callable[..., Array], acts: bool) -> LinearForm:
    """That of T = 1. `push` is the load of a unit speed along the left normal."""

    def tension(*arguments: Any) -> Array:
        w = arguments[-1]
        return float(acts) * w.orientation * w.lagged.curvature * push(*arguments)

    return lumped(LinearForm(tension))


def stabiliser(flow: BilinearForm, unknowns: tuple[Unknown, ...]) -> tuple[BilinearForm, LinearForm]:
    """The last tension times the form of curvature flow, for the unknowns less their lagged values.

    That makes Tκ implicit but for the change of T, so that a high tension does not limit the step.
    """

    def implicit_tension(*arguments: Any) -> Array:
        return np.maximum(0.0, arguments[-1].lagged[TENSION.name]) * flow.form(*arguments)

    def lagged_tension(*arguments: Any) -> Array:
        return implicit_tension(*(arguments[-1].lagged[each.name] for each in unknowns), *arguments)

    return BilinearForm(implicit_tension, **flow.params), lumped(LinearForm(lagged_tension))
