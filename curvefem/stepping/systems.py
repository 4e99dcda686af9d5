"""An equation's local system for the change of its unknowns.

The discrete time derivative is D z = rate · (z − anchor). Each system is solved for the change from known
values. Rounding errors are then relative to that change, which keeps masses exact and makes the curve's
position irrelevant.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from skfem import BilinearForm, LinearForm

from ..forms.backend import Scalar
from ..forms.snapshot import Snapshot
from ..forms.terms import SCALAR, Term
from ..forms.unknown import CURVE, VELOCITY, Unknown, Values, join, places, split
from ..geometry.arrays import Array
from ..geometry.mesh import End
from ..models.equation import Equation
from .backend import StepBackend, times


@dataclass(frozen=True, eq=False)
class System:
    """The terms of one equation, with `w` made from the `newest` and the `lagged` values."""

    backend: StepBackend
    equation: Equation
    newest: Snapshot
    lagged: Snapshot
    anchor: Values
    rate: Scalar

    def values(self, z: Array) -> dict[Unknown, Array]:
        """The unknowns in z, and the velocity that a new curve has."""
        values = split(self.equation.unknowns, z)
        if CURVE in values:
            values[VELOCITY] = self.rate * (values[CURVE] - self.anchor[CURVE])
        return values

    def _assemble(self, term: Term) -> Array:
        """A term may live on some of the unknowns, or be the same for each component of one."""
        backend, unknowns, size = self.backend, self.equation.unknowns, self.equation.size
        is_matrix = isinstance(term.form, BilinearForm)
        componentwise = is_matrix and len(term.unknowns) == 1 and term.form.params.get("componentwise")
        if term.unknowns == unknowns and not (componentwise and size > 1):
            return backend.assemble(term, self.newest, self.lagged)
        own = term._replace(unknowns=(SCALAR,)) if componentwise else term
        part = backend.assemble(own, self.newest, self.lagged)
        whole = backend.zeros(2 * size, 2 * size) if is_matrix else backend.zeros(2 * size)
        components = [place for each in term.unknowns for place in places(unknowns, each)]
        for group in [[place] for place in components] if componentwise else [components]:
            rows = [node * size + place for node in (0, 1) for place in group]
            for index in np.ndindex(part.shape[:-1]):
                whole[tuple(rows[each] for each in index)] = part[index]
        return whole

    def _sum(self, terms: Sequence[Term], end: End | None, *shape: int) -> Array:
        parts = [self._assemble(term) for term in terms if term.end == end]
        return sum(parts[1:], parts[0]) if parts else self.backend.zeros(*shape)

    def matrix(self, terms: Sequence[Term], end: End | None = None) -> Array:
        return self._sum(terms, end, 2 * self.equation.size, 2 * self.equation.size)

    def vector(self, terms: Sequence[Term], end: End | None = None) -> Array:
        return self._sum(terms, end, 2 * self.equation.size)

    def action(self, terms: Sequence[Term], trial: Values, end: End | None = None) -> Array:
        """The matrix of bilinear forms times nodal values, without assembling that matrix."""

        def applied(term: Term) -> Term:
            functions = [self.backend.interpolate(trial[each], term.rule) for each in term.unknowns]

            def form(*arguments: Any) -> Array:
                return term.form.form(*functions, *arguments)

            return term._replace(form=LinearForm(form, quadrature=term.rule, end=end))

        return self.vector([applied(term) for term in terms if term.end == end], end)

    def linear(self, z: Array, end: End | None = None) -> tuple[Array, Array, Array]:
        """The mass, the whole matrix, and the residual at z, for forms that do not depend on z."""
        equation, backend = self.equation, self.backend
        mass, stiffness = self.matrix(equation.mass, end), self.matrix(equation.stiffness, end)
        local = backend.local(z)
        residual = self.vector(equation.load, end) - times(stiffness, local)
        if end:
            return mass, stiffness, residual
        if equation.conserved:
            inertia = self.anchor[equation.mass_vector] - times(mass, local)
        elif all(self.anchor[each] is self.lagged.values[each] for each in equation.unknowns):
            return mass, self.rate * mass + stiffness, residual  # z is the anchor, as at first order
        else:
            inertia = times(mass, backend.local(join(equation.unknowns, self.anchor) - z))
        return mass, self.rate * mass + stiffness, residual + self.rate * inertia

    def residual(self, values: Values, end: End | None = None) -> Array:
        """The same residual for forms that do."""
        equation = self.equation
        residual = self.vector(equation.load, end) - self.action(equation.stiffness, values, end)
        if end:
            return residual
        if equation.conserved:
            inertia = self.anchor[equation.mass_vector] - self.action(equation.mass, values)
        else:
            inertia = self.action(equation.mass, {each: self.anchor[each] - values[each] for each in values})
        return residual + self.rate * inertia

    def has_terms_at(self, end: End) -> bool:
        return any(term.end == end for term in self.equation.terms)
