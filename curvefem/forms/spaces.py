"""P1 spaces on a periodic reference mesh, and the quadrature rules on its elements."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from skfem import Basis, DiscreteField, ElementComposite, ElementLineP1, ElementVector, MeshLine, MeshLine1DG
from skfem.assembly.form import Form

from ..geometry.curve import Array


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


def rule_of(form: Form) -> Rule:
    """The rule of `Form(function, quadrature=(points, weights))`; two Gauss points if it has none."""
    rule = form.params.get("quadrature", GAUSS)
    return rule if isinstance(rule, Rule) else Rule(*(tuple(np.ravel(part).tolist()) for part in rule))


def element(unknowns: Sequence[str]) -> Any:
    """The curve u is a vector, every other unknown a scalar. Local numbering is node by node."""
    parts = [ElementVector(ElementLineP1(), dim=2) if name == "u" else ElementLineP1() for name in unknowns]
    return parts[0] if len(parts) == 1 else ElementComposite(*parts)


def make_basis(mesh: Any, unknowns: Sequence[str], rule: Rule) -> Basis:
    quadrature = np.array([rule.points]), np.array(rule.weights)
    return Basis(mesh, element(unknowns), quadrature=quadrature, disable_doflocs=True)


class Field(DiscreteField):
    """A read-only DiscreteField that skips the copies which its parent makes on every operation."""

    grad = div = curl = hess = grad3 = grad4 = grad5 = grad6 = None

    def __new__(cls, value: Array, grad: Array | None = None) -> "Field":
        field: Any = value.view(cls)
        field.grad, field.flags.writeable = grad, False
        return field

    def __array_finalize__(self, parent: Any) -> None:
        self.grad = getattr(parent, "grad", None)

    def __array_wrap__(self, result: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return result[()] if return_scalar else result.view(np.ndarray)

    def __getitem__(self, index: Any) -> Any:
        return self.view(np.ndarray)[index]


def _by_element(array: Array) -> Array:
    """The same values with the elements adjacent in memory, where NumPy's loops are fast."""
    result = np.ascontiguousarray(array.swapaxes(-1, -2)).swapaxes(-1, -2)
    result.flags.writeable = False
    return result


class Spaces:
    """The scikit-fem bases on one reference mesh, each set up once. Element j joins nodes j and j + 1."""

    def __init__(self, p: Array) -> None:
        self.p = p
        self.h = np.diff(p, append=1.0)
        self._bases: dict[tuple[tuple[bool, ...], Rule], Basis] = {}

    @cached_property
    def mesh(self) -> MeshLine1DG:
        return MeshLine1DG.periodic(MeshLine(np.append(self.p, 1.0)), [len(self.p)], [0])

    def basis(self, unknowns: Sequence[str], rule: Rule) -> Basis:
        key = tuple(name == "u" for name in unknowns), rule
        if key not in self._bases:
            basis = self._bases[key] = make_basis(self.mesh, unknowns, rule)
            basis.dx = _by_element(basis.dx)
            basis.basis = [
                tuple(Field(_by_element(part), _by_element(part.grad)) for part in function)
                for function in basis.basis
            ]
        return self._bases[key]
