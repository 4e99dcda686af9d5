"""The `skfem` engine: scikit-fem assembles every form on every step."""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
from skfem import (
    Basis,
    BilinearForm,
    Element,
    ElementComposite,
    ElementLineP1,
    ElementVector,
    Functional,
    MeshLine,
    MeshLine1DG,
)
from skfem.assembly.form import Form

from ..forms.context import Context
from ..forms.field import Field
from ..forms.quadrature import Rule
from ..forms.snapshot import Snapshot
from ..forms.terms import Term, blaming, integrand
from ..forms.unknown import Unknown
from ..geometry.arrays import Array
from ..geometry.mesh import Mesh
from ..stepping.numeric import NumericBackend
from ..stepping.problem import Problem
from .engine import Engine, PythonEngine


def skfem_engine(problem: Problem) -> Engine:
    return PythonEngine(
        "skfem", problem, lambda mesh: NumericBackend(mesh, problem.setting, assembler=Spaces(mesh).assemble)
    )


def _element(components: Sequence[int]) -> Element:
    """For unknowns with so many components. Local numbering is node by node."""
    parts = [ElementVector(ElementLineP1(), dim=each) if each > 1 else ElementLineP1() for each in components]
    return parts[0] if len(parts) == 1 else ElementComposite(*parts)


def _by_element(array: Array) -> Array:
    """The same values with the elements adjacent in memory, where NumPy's loops are fast."""
    result = np.ascontiguousarray(array.swapaxes(-1, -2)).swapaxes(-1, -2)
    result.flags.writeable = False
    return result


@cache
def _calling_form(kind: type[Form]) -> Form:
    """A form that calls the term in its parameter `ours`, with our `w` in the place of scikit-fem's."""

    def call(*arguments: Any) -> Array:
        term, w, shape = arguments[-1]["ours"]
        return integrand(term, arguments[:-1], w, shape)

    return kind(call)


class Spaces:
    """scikit-fem's P1 spaces on one reference mesh, each set up once."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        self._bases: dict[tuple[tuple[int, ...], Rule], Basis] = {}

    @cached_property
    def _line(self) -> MeshLine:
        mesh = self._mesh
        if len(mesh) > 1:  # each element stands alone, as only local matrices are asked for
            starts = mesh.first(mesh.p)
            pairs = np.arange(2 * len(starts)).reshape(2, -1)
            return MeshLine(np.append(starts, starts + mesh.h)[None], pairs)
        line = MeshLine(np.union1d(mesh.p, 1.0))
        return MeshLine1DG.periodic(line, [mesh.nodes], [0]) if mesh.closed else line

    def _basis(self, unknowns: Sequence[Unknown], rule: Rule) -> Basis:
        key = tuple(unknown.components for unknown in unknowns), rule
        if key not in self._bases:
            quadrature = np.array([rule.points]), np.array(rule.weights)
            basis = Basis(self._line, _element(key[0]), quadrature=quadrature, disable_doflocs=True)
            basis.dx = _by_element(basis.dx)
            basis.basis = [
                tuple(Field(_by_element(part), _by_element(part.grad)) for part in function)
                for function in basis.basis
            ]
            self._bases[key] = basis
        return self._bases[key]

    def assemble(self, term: Term, newest: Snapshot, lagged: Snapshot) -> Array:
        """The form's local matrices, vectors or integrals."""
        basis, w = self._basis(term.unknowns, term.rule), Context(newest, lagged, term.rule)
        with blaming(term.title):
            local = _calling_form(term.form.__class__).elemental(basis, ours=(term, w, basis.dx.shape))
        if isinstance(term.form, BilinearForm):  # scikit-fem's order is [trial, test, element]
            local = local.data.reshape(basis.Nbfun, basis.Nbfun, -1).swapaxes(0, 1)
        elif not isinstance(term.form, Functional):
            local = local.data.reshape(basis.Nbfun, -1)
        return local / self._mesh.h if term.end else local
