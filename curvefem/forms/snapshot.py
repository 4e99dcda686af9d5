"""The solution at one time, and what the names in a formula stand for."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ..errors import InputError, UnknownNameError, suggest
from ..formula import REDUCTIONS
from ..geometry.mesh import Array
from .backend import Backend, Scalar
from .coefficient import Coefficient, as_coefficient

# By name: "u" and "velocity" (2, nodes), every other unknown (nodes,), and the mass vectors.
Values: TypeAlias = Mapping[str, Array]
Kept = TypeVar("Kept")

BUILT_IN_NAMES = ("x", "y", "p", "theta", "t", "length", "area")
RESERVED_NAMES = (*BUILT_IN_NAMES, "pi", "mean", "curvature", "normal", "velocity", "u_")
# A user's field, parameter or column with one of these names takes its place.
GEOMETRY_NAMES = ("curvature", "normal_x", "normal_y", "speed")
TINY = 1e-300


def key(name: str) -> str:
    """In forms `u` is the curve, so a field that is called u goes by `u_` there."""
    return "u_" if name == "u" else name


def label(unknown: str) -> str:
    """The inverse of `key`."""
    return "u" if unknown == "u_" else unknown


def magnitude(vector: Array) -> Array:
    return np.sqrt(vector[0] * vector[0] + vector[1] * vector[1])


class Snapshot:
    """The values at one time. What is derived from them is computed once, and kept.

    Newton's method needs the change that a node makes in its own two elements. It therefore gives a `base`,
    which supplies all that reaches further: global terms, nodal normals and the curvature.
    """

    def __init__(
        self, backend: Backend, values: Values, time: Scalar, base: "Snapshot | None" = None
    ) -> None:
        self.backend, self.values, self.time, self.base = backend, values, time, base
        self._kept: dict[Hashable, Any] = {}

    def with_values(self, values: Values) -> "Snapshot":
        return Snapshot(self.backend, {**self.values, **values}, self.time)

    def varied(self, values: Values) -> "Snapshot":
        return Snapshot(self.backend, {**self.values, **values}, self.time, base=self)

    def read(self, name: str) -> Array:
        return self.values[name]

    def keep(self, name: Hashable, compute: Callable[[], Kept]) -> Kept:
        if name not in self._kept:
            self._kept[name] = compute()
        return self._kept[name]

    @property
    def fields(self) -> list[str]:
        return [label(name) for name in self.values if name.isidentifier() and name not in ("u", "velocity")]

    def side(self) -> Scalar:
        if self.backend.setting.side is None:
            raise InputError(
                "The curve has no signed area, as it is straight or a figure of eight, so it has no outward "
                'side for a forcing or a contact angle to refer to. Choose one with normal = "left": the '
                "normal then points to the left of the node order."
            )
        return self.backend.setting.side

    def edges(self) -> Array:
        return self.keep("edges", lambda: self.backend.across(self.read("u")))

    def edge_lengths(self) -> Array:
        return self.keep("edge lengths", lambda: magnitude(self.edges()))

    def length(self) -> Scalar:
        whole = self.base or self
        return whole.keep("length", lambda: self.backend.total(whole.edge_lengths()))

    def area(self) -> Scalar:
        whole = self.base or self
        x, y = whole.read("u")
        return whole.keep("area", lambda: self.backend.enclosed(x - self.backend.setting.origin, y))

    def reduce(self, reduction: str, operand: "str | Array") -> Scalar:
        """The mean, integral, min or max over the curve: of a formula, or of nodal values."""
        whole, backend = self.base or self, self.backend
        if isinstance(operand, str):
            coefficient = as_coefficient(operand)
            return whole.keep(
                (reduction, operand), lambda: whole.reduce(reduction, whole.evaluate(coefficient))
            )
        if self.base:
            raise InputError(
                f'In an implicit equation, give {reduction} a formula, as in {reduction}("c^2").'
            )
        nodal = self._nodal(operand)
        if reduction in ("min", "max"):
            result = backend.largest(nodal) if reduction == "max" else -backend.largest(-nodal)
        else:
            nodal = backend.hold(nodal)
            result = backend.total(self.edge_lengths() * (backend.first(nodal) + backend.second(nodal))) / 2
            result = result / self.length() if reduction == "mean" else result
        return result

    def _corners(self) -> tuple[Array, Array]:
        """At each node, the unit tangent that halves its angle, and the curvature."""
        backend, u = self.backend, self.read("u")
        before, after = backend.neighbours(u)
        sizes = magnitude(u - before), magnitude(after - u)
        incoming, outgoing = (u - before) / (sizes[0] + TINY), (after - u) / (sizes[1] + TINY)
        middle = incoming + outgoing
        size = magnitude(middle) + TINY
        turn = 2 * (incoming[0] * outgoing[1] - incoming[1] * outgoing[0]) / size
        return middle / size, backend.setting.orientation * 2 * turn / (sizes[0] + sizes[1])

    def normal(self) -> Array:
        """At the nodes, the unit normal that forcings refer to."""
        whole = self.base or self
        x, y = whole.keep("tangent", lambda: self.backend.hold(whole._corners()[0]))
        return self.side() * np.stack([-y, x])

    def curvature(self) -> Array:
        """That of the polygon, as in `Curve.curvature`."""
        whole, backend = self.base or self, self.backend

        def compute() -> Array:
            curvature = backend.hold(whole._corners()[1])
            if not backend.ends:
                return curvature
            before, after = backend.neighbours(curvature)
            return backend.hold(backend.with_ends(curvature, after, before))

        return whole.keep("curvature", compute)

    def geometry(self, name: str) -> Array:
        """One of GEOMETRY_NAMES at the nodes."""
        if name == "curvature":
            return self.curvature()
        normal = self.normal()
        if name == "speed":
            velocity = self.read("velocity")
            return velocity[0] * normal[0] + velocity[1] * normal[1]
        return normal[0] if name == "normal_x" else normal[1]

    def lookup(self, name: str) -> Any:
        """What a name in a coefficient stands for: nodal values, a number, or a reduction."""
        if name in self.backend.setting.parameters:
            return self.backend.setting.parameters[name]
        if name in self.fields:
            return self.read(key(name))
        if name in GEOMETRY_NAMES:
            return self.geometry(name)
        if name.removesuffix("()") in REDUCTIONS:
            return partial(self.reduce, name.removesuffix("()"))
        match name:
            case "x" | "y":
                return self.read("u")["xy".index(name)]
            case "p":
                return self.backend.p
            case "theta":
                return 2 * np.pi * self.backend.p
            case "t":
                return self.time
            case "length":
                return self.length()
            case "area":
                return self.area()
            case "random" | "random()":
                raise UnknownNameError("random() can only be used in initial values.")
        known = [
            *self.fields,
            *self.backend.setting.parameters,
            *BUILT_IN_NAMES,
            *GEOMETRY_NAMES,
            *REDUCTIONS,
        ]
        raise UnknownNameError(f"Unknown name '{name}'. {suggest(name, known)}")

    def call(self, coefficient: Coefficient, lookup: Callable[[str], Any]) -> Array:
        """A coefficient's value, with `lookup` for its names."""
        if coefficient.number is not None:
            return np.positive(self.backend.constant(coefficient, coefficient.number))
        return coefficient(lookup)

    def evaluate(self, coefficient: Coefficient) -> Array:
        """A coefficient at the nodes."""
        return self._nodal(self.call(coefficient, self.lookup))

    def _nodal(self, value: Array) -> Array:
        if np.shape(value) not in ((), self.backend.p.shape):
            raise InputError(f"A coefficient must give one value per node, not the shape {np.shape(value)}.")
        return value + 0 * self.backend.p
