"""`w`, the last argument of every form."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..errors import UnknownNameError
from ..formula import REDUCTIONS
from ..geometry.arrays import Array
from ..geometry.local import magnitude
from ..geometry.mesh import End
from .backend import Scalar
from .coefficient import Coefficient, Definition, as_coefficient
from .field import Field
from .quadrature import Rule
from .snapshot import GEOMETRY_NAMES, Kept, Snapshot
from .unknown import CURVE, VELOCITY, Unknown

_MAPPING_METHODS = ("get", "keys", "values", "items")


class Context:
    """What a form can read from `w`; docs/api.md lists it. Values are interpolated on first use.

    Like scikit-fem's `w`, it is a mapping whose keys are attributes too.
    """

    def __init__(self, newest: Snapshot, lagged: Snapshot, rule: Rule) -> None:
        self._snapshot, self._lagged, self._rule, self._backend = newest, lagged, rule, newest.backend

    def _interpolant(self, name: object, nodal: Array) -> Field:
        return self._snapshot.keep((name, self._rule), lambda: self._backend.interpolate(nodal, self._rule))

    def _unknown(self, unknown: Unknown) -> Field:
        return self._interpolant(unknown, self._snapshot.read(unknown))

    def _lookup(self, name: str) -> Any:
        """What a name in a coefficient stands for, at the quadrature points."""
        snapshot = self._snapshot
        value = snapshot.lookup(name)
        if name in self._backend.setting.parameters:
            return value
        if field := snapshot.fields.get(name):
            return self._unknown(field)
        if name in GEOMETRY_NAMES or any(name in each.labels for each in snapshot.fields.values()):
            return self._interpolant(name, value)
        if name in ("x", "y"):
            return self._unknown(CURVE)["xy".index(name)]
        if name in ("p", "theta"):
            return self._p() if name == "p" else 2 * np.pi * self._p()
        if name in REDUCTIONS:
            return lambda operand: self._reduce(name, operand)
        if name.removesuffix("()") in REDUCTIONS:
            return lambda operand: self._backend.at_points(value(operand))
        return value if callable(value) else self._backend.at_points(value)

    def _reduce(self, reduction: str, values: "str | Array") -> Scalar:
        """One of REDUCTIONS, of a formula or of values at the quadrature points."""
        snapshot = self._snapshot
        if snapshot.base or isinstance(values, str):
            return self._backend.at_points(snapshot.reduce(reduction, values))
        values = values + 0 * self._p()
        samples = [values[:, point] for point in range(len(self._rule.points))]
        return self._backend.at_points(snapshot.reduce_samples(reduction, samples, self._rule.weights))

    def _p(self) -> Field:
        backend = self._backend
        return self._snapshot.keep(("p", self._rule), lambda: backend.field(backend.coordinates(self._rule)))

    def _element_size(self) -> Field:
        size = np.ones((len(self._rule.points), 1)) * self._backend.h
        return self._backend.field(size.swapaxes(0, 1))

    def __getitem__(self, name: str) -> Any:
        if unknown := self._snapshot.unknowns.get(name):
            return self._unknown(unknown)
        if name == "x":  # x and h keep the meaning that scikit-fem gives them
            return self._backend.field(self._p()[None])
        if name == "h" and name not in self._backend.setting.parameters:
            return self._element_size()
        if name == "y":
            raise UnknownNameError("In a form the position is w.u[0], w.u[1].")
        return self._lookup(name)

    def __iter__(self) -> Iterator[str]:
        others = ["x", "h", "p", "theta", "t", "length", "area"]
        return iter(dict.fromkeys([*self._snapshot.unknowns, *self._backend.setting.parameters, *others]))

    def __contains__(self, name: str) -> bool:
        return name in GEOMETRY_NAMES or name in iter(self)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        if name in _MAPPING_METHODS and name not in self:  # a user's name wins over these
            return self._get if name == "get" else getattr({each: self[each] for each in self}, name)
        return self[name]

    def _get(self, name: str, default: object = None) -> Any:
        with suppress(UnknownNameError):
            return self[name]
        return default

    @property
    def u(self) -> Field:
        """The curve. Nearly every form reads it, so it has this short way."""
        return self._unknown(CURVE)

    @cached_property
    def lagged(self) -> "Context":
        """The values that the pass began with."""
        return Context(self._lagged, self._lagged, self._rule)

    @property
    def orientation(self) -> Scalar:
        """1 if the nodes run counter-clockwise or enclose no area, else −1."""
        return self._backend.at_points(self._backend.column("orientation"))

    @property
    def side(self) -> Scalar:
        """±1, such that side · τ^⊥ is the normal that forcings refer to."""
        return self._backend.at_points(self._snapshot.side())

    def evaluate(self, definition: Definition) -> Array:
        """A number, formula or callable at the quadrature points."""
        coefficient, snapshot = as_coefficient(definition), self._snapshot
        return snapshot.keep((coefficient, self._rule), lambda: snapshot.call(coefficient, self._lookup))

    def interpolate(self, definition: Definition) -> Field:
        """I_h of a number, formula or callable: evaluated at the nodes, linear in between."""
        coefficient, snapshot = as_coefficient(definition), self._snapshot

        def nodal() -> Array:
            values = snapshot.evaluate(coefficient)
            return values if snapshot.base else self._backend.hold(values)  # held values have no derivative

        return self._interpolant(("interpolant", coefficient), snapshot.keep(coefficient, nodal))


def once(compute: Callable[[Context], Kept]) -> Callable[[Context], Kept]:
    """For what all entries of the local matrices share, since the assembler calls a form for each."""
    return lambda w: w._snapshot.keep((compute, w._rule), lambda: compute(w))


def element_size(w: Context) -> Field:
    """`w.h`, also in a model that has a parameter or a field of that name."""
    return w._element_size()


def unlagged(w: Context) -> Context:
    """The same `w`, whose lagged values are its newest ones."""
    return Context(w._snapshot, w._snapshot, w._rule)


def only_at(end: End, values: Array, w: Context) -> Array:
    """A vector in a lumped form that matters only at one end's node, and so needs computing nowhere else."""
    if not w._backend.ends:  # an exact solution has no mesh
        return values
    backend, at_a_node = w._backend, values[..., 0 if end == "first" else -1]
    return np.stack([backend.at_points(backend.end_element(row, end)) + 0 * w.u[0] for row in at_a_node])


def is_end(w: Context, end: End) -> Array:
    """Whether a quadrature point of a lumped form is that end's node."""
    from_end = w.x[0] if end == "first" else 1 - w.x[0]
    is_open = w._backend.at_points(1.0 - w._backend.column("is_ring"))
    return np.abs(from_end) < 1e-3 * element_size(w) * is_open


def remeshes(w: Context) -> bool:
    return w._backend.setting.remeshes


def vector(w: Context, components: Sequence[Definition]) -> Field:
    """The interpolants of two coefficients as one function like u."""
    parts = [w.interpolate(component) for component in components]
    return w._backend.field(np.stack(parts), np.stack([part.grad for part in parts]))


def rate(w: Context, coefficient: Coefficient) -> Array:
    """The source of a global unknown, whose equation is the integral of this over p.

    So the Jacobian can have its integrals: each point adds its own change to them.
    """
    snapshot, backend = w._snapshot, w._backend
    if not (base := snapshot.base):
        return w.interpolate(coefficient)

    def varied(reduction: str, formula: str) -> Array:
        whole, operand = backend.at_points(snapshot.reduce(reduction, formula)), as_coefficient(formula)
        change = snapshot.evaluate(operand) - backend.freeze(base.evaluate(operand))
        q = magnitude(backend.interpolate(base.read(CURVE), w._rule).grad[:, 0])
        weight = q if reduction == "integral" else q / backend.at_points(base.length())
        return whole + backend.interpolate(change, w._rule) * weight

    def lookup(name: str) -> Any:
        value, reduction = w._lookup(name), name.removesuffix("()")
        return partial(varied, reduction) if callable(value) and reduction in ("integral", "mean") else value

    return snapshot.keep(("rate", coefficient, w._rule), lambda: snapshot.call(coefficient, lookup))


def noisy(w: Context, strength: Coefficient, noise: Unknown) -> Field:
    """I_h of a strength times a step's white noise. The strength is lagged, as Itô's integral has it."""
    lagged, backend = w._lagged, w._backend
    nodal = lagged.keep(
        (strength, noise), lambda: backend.hold(lagged.evaluate(strength) * lagged.read(noise))
    )
    return w._interpolant((strength, noise), nodal)


def zero(w: Context, like: Field) -> Field:
    """The function 0, in the shape of another."""
    return w._backend.field(0 * like[...], 0 * like.grad)


def drift(w: Context) -> Array | None:
    """The nodes' velocity relative to what carries the material; None if the nodes do not slide."""
    setting = w._backend.setting
    if not setting.slides:
        return None
    velocity = w._unknown(VELOCITY)[:]
    for carrier in setting.carriers:
        velocity = velocity - vector(w.lagged, carrier)
    return velocity
