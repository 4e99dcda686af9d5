"""The tension T that keeps the length. It adds −Tκ to the normal speed, through a form of curvature flow."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from skfem import BilinearForm, LinearForm

from ..forms import lumped
from ..forms.context import Context
from ..forms.unknown import TENSION, Unknown
from ..geometry.arrays import Array


@lumped
@LinearForm
def no_tension(*arguments: Any) -> Array:
    """A curve with a free end bears none, and keeps its length by drawing that end in."""
    return 0 * arguments[-1].u[0]


def tension_forms(
    flow: BilinearForm, unknowns: Sequence[Unknown]
) -> tuple[LinearForm, BilinearForm, LinearForm]:
    """The load of T = 1 with the lagged κ, and a stiffness and a load that cancel as the step vanishes.

    Those make Tκ implicit but for the change of T, so that a high tension does not limit the step.
    """

    def tension(*arguments: Any) -> Array:
        return -flow.form(*(arguments[-1].lagged[each.name] for each in unknowns), *arguments)

    def implicit_tension(*arguments: Any) -> Array:
        return _last(arguments[-1]) * flow.form(*arguments)

    def lagged_tension(*arguments: Any) -> Array:
        return -_last(arguments[-1]) * tension(*arguments)

    stiffness = BilinearForm(implicit_tension, **flow.params)
    return lumped(LinearForm(tension)), stiffness, lumped(LinearForm(lagged_tension))


def _last(w: Context) -> Array:
    return np.maximum(0.0, w.lagged[TENSION.name])
