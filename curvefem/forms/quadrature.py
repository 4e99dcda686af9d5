"""The quadrature rules on an element."""

from typing import NamedTuple

import numpy as np
from skfem.assembly.form import Form

from ..geometry.mesh import End


class Rule(NamedTuple):
    """Quadrature points and weights on [0, 1]."""

    points: tuple[float, ...]
    weights: tuple[float, ...]


def gauss(count: int) -> Rule:
    points, weights = np.polynomial.legendre.leggauss(count)
    return Rule(tuple(((points + 1) / 2).tolist()), tuple((weights / 2).tolist()))


def trapezoid(intervals: int) -> Rule:
    weights = [0.5 / intervals, *[1 / intervals] * (intervals - 1), 0.5 / intervals]
    return Rule(tuple(j / intervals for j in range(intervals + 1)), tuple(weights))


GAUSS = gauss(2)
LUMPED = trapezoid(1)
AT_END: dict[End, Rule] = {"first": Rule((0.0,), (1.0,)), "last": Rule((1.0,), (1.0,))}


def rule_of(form: Form) -> Rule:
    """The rule of `Form(function, quadrature=(points, weights))`; two Gauss points if it has none."""
    rule = form.params.get("quadrature", GAUSS)
    return rule if isinstance(rule, Rule) else Rule(*(tuple(np.ravel(part).tolist()) for part in rule))
