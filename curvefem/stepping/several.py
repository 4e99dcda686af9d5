"""The backends for several curves: what they share, and the one that computes with NumPy."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..forms.backend import Scalar, Setting
from ..forms.terms import local_integrals
from ..forms.unknown import CURVE, Values
from ..geometry.mesh import Array, End, Mesh
from ..geometry.meshes import Meshes
from ..models.equation import Equation
from . import sparse
from .backend import EndCondition, StepBackend
from .nearest import gaps
from .numeric import Assembler, NumericBackend


class Several(StepBackend):
    is_several = True

    def _take_traits(self) -> None:
        """The setting then has the numbers of each curve."""
        names = ["orientation", "origin"] + ["side"] * (self.setting.side is not None)
        self.setting = replace(self.setting, **{name: self.trait(name, 0.0) for name in names})  # type: ignore[arg-type]
        self._zero = 0 * self.trait("closed", 0.0)

    def count(self) -> Scalar:
        return self.trait("elements", 0.0)

    def where_open(self, yes: Any, no: Any) -> Any:
        return np.where(self.trait("closed", 0.0), no, yes) if self.ends else no

    def table(self, numbers: Sequence[Any]) -> Array:
        return super().table([each if isinstance(each, list) else each + self._zero for each in numbers])

    def at_points(self, each: Any) -> Any:
        return each[:, None] if np.ndim(each) else each

    def gaps(self, u: Array) -> Array:
        return self.outside(gaps, u, 1)[0]


class SeveralNumeric(Several, NumericBackend):
    mesh: Meshes

    def __init__(
        self,
        mesh: Meshes,
        setting: Setting,
        assembler: Assembler = local_integrals,
        refuse_singular: bool = False,
    ) -> None:
        super().__init__(mesh, setting, assembler, refuse_singular)
        self._traits: dict[str, Array] = {}
        self._take_traits()

    def trait(self, name: str, alone: Scalar) -> Scalar:
        if name not in self._traits:
            self._traits[name] = self.mesh.spread(self.mesh.trait(name).astype(float))
        return self._traits[name]

    def total(self, elemental: Array) -> Scalar:
        return self.mesh.spread(self.mesh.sums(elemental))

    def largest(self, values: Array) -> Scalar:
        return self.mesh.spread(self.mesh.largest(values))

    def smallest_on_elements(self, elemental: Array) -> Scalar:
        return -self.largest(-elemental)

    def end_element(self, elemental: Array, end: End) -> Array:
        return self.mesh.spread(elemental[..., self.mesh.end_nodes[end]])

    def sum_over_curves(self, each: Scalar) -> Scalar:
        return self.mesh.each(np.add(each, self._zero)).sum()

    def largest_over_curves(self, each: Scalar) -> Scalar:
        return np.max(1.0 * each)

    def outside(self, function: Callable[[Meshes, Array], Array], rows: Array, count: int) -> Array:
        return function(self.mesh, rows)

    def commit(self, values: Values) -> Values:
        """In the order in memory that a checkpoint gives too, since the rounding of sums depends on it."""
        return {unknown: np.ascontiguousarray(each) for unknown, each in values.items()}

    def solve(
        self, equation: Equation, matrix: Array, loads: Array, ends: Mapping[End, EndCondition]
    ) -> Array:
        mesh = self.mesh
        for end, condition in () if mesh.ties else ends.items():
            nodes = mesh.end_nodes[end][~mesh.traits["closed"]]
            elements = mesh.pairs[0][nodes]
            element, right = matrix[..., elements], loads[..., elements]
            there = EndCondition(*(each[..., nodes] for each in condition))
            there.weighted(element, end).impose(element, right.swapaxes(0, 1), end)
            matrix[..., elements], loads[..., elements] = element, right
        return sparse.solve_on_nodes(mesh, matrix, loads, holds=CURVE in equation.unknowns)


def numeric_backend(mesh: Mesh | Meshes, setting: Setting, **options: Any) -> NumericBackend:
    return (SeveralNumeric if isinstance(mesh, Meshes) else NumericBackend)(mesh, setting, **options)  # type: ignore[arg-type]
