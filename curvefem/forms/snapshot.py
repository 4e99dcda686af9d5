"""The solution at one time, and what the names in a formula stand for."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial, reduce
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError, UnknownNameError, suggest
from ..formula import REDUCTIONS
from ..geometry.arrays import Array
from ..geometry.local import corners, magnitude
from ..geometry.polygons import Polygons
from .backend import Backend, Scalar
from .coefficient import Coefficient, as_coefficient
from .unknown import CURVE, VELOCITY, Home, Unknown, Values

Kept = TypeVar("Kept")

BUILT_IN_NAMES = ("x", "y", "p", "theta", "t", "length", "area")
RESERVED_NAMES = (*BUILT_IN_NAMES, "pi", "mean", "curvature", "normal", "velocity", "u_")
# A user's field, parameter or column with one of these names takes its place.
GEOMETRY_NAMES = ("curvature", "normal_x", "normal_y", "speed", "gap")
REGION_NAMES = ("left_region", "right_region", "region_count")
NAMES = (*BUILT_IN_NAMES, *GEOMETRY_NAMES, "curve_count")  # that every run has
OF_A_CURVE_ALONE = ("area", "gap")  # joined curves enclose nothing by themselves, and touch at every junction
# Why a run may lack a name.
WITHHELD = {
    **dict.fromkeys(REGION_NAMES, "belongs to a network, and this run has none"),
    **dict.fromkeys(OF_A_CURVE_ALONE, "has no meaning in an equation on curves that meet in junctions"),
}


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

    def read(self, unknown: Unknown) -> Array:
        return self.values[unknown]

    def keep(self, name: Hashable, compute: Callable[[], Kept]) -> Kept:
        if name not in self._kept:
            self._kept[name] = compute()
        return self._kept[name]

    @property
    def unknowns(self) -> dict[str, Unknown]:
        """Those that forms can read, by name."""
        return {each.name: each for each in self.values if each.home is not Home.ELEMENTS}

    @property
    def fields(self) -> dict[str, Unknown]:
        """Those that formulas can read, by label."""
        return {each.label: each for each in self.unknowns.values() if each not in (CURVE, VELOCITY)}

    def side(self) -> Scalar:
        if not self.backend.mesh.curves.side.all():
            raise InputError(
                "The curve has no signed area, as it is straight or a figure of eight, so it has no outward "
                'side for a forcing or a contact angle to refer to. Choose one with normal = "left": the '
                "normal then points to the left of the node order."
            )
        return self.backend.column("side")

    @property
    def polygons(self) -> Polygons:
        """For a snapshot of numbers."""
        return self.keep("polygons", lambda: Polygons(self.backend.mesh, self.read(CURVE).T))

    def edges(self) -> Array:
        return self.keep("edges", lambda: self.backend.across(self.read(CURVE)))

    def edge_lengths(self) -> Array:
        return self.keep("edge lengths", lambda: magnitude(self.edges()))

    def length(self) -> Scalar:
        whole = self.base or self
        return whole.keep("length", lambda: self.backend.total(whole.edge_lengths()))

    def area(self) -> Scalar:
        whole = self.base or self
        x, y = whole.read(CURVE)
        return whole.keep("area", lambda: self.backend.enclosed(x - self.backend.column("origin"), y))

    def reduce(self, reduction: str, operand: "str | Array") -> Scalar:
        """One of REDUCTIONS: of a formula, or of nodal values."""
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
        nodal = backend.hold(self._nodal(operand))
        return self.reduce_samples(reduction, [backend.first(nodal), backend.second(nodal)], [0.5, 0.5])

    def reduce_samples(self, reduction: str, samples: Sequence[Array], weights: Sequence[float]) -> Scalar:
        """The same, of elemental values at the points of a quadrature rule."""
        if reduction in ("min", "max"):
            sign = 1 if reduction == "min" else -1
            return sign * self.backend.smallest_on_elements(reduce(np.minimum, [sign * s for s in samples]))
        means = sum(weight * sample for weight, sample in zip(weights, samples, strict=True))
        integral = self.backend.total(self.edge_lengths() * means)
        if reduction == "total":
            return self.backend.sum_over_curves(integral)
        return integral / self.length() if reduction == "mean" else integral

    def _corners(self) -> tuple[Array, Array]:
        """At each node, the unit tangent and the curvature."""
        u = self.read(CURVE)
        before, after = self.backend.neighbours(u)
        tangent, to_the_left = corners(u - before, after - u)
        return tangent, self.backend.column("orientation") * to_the_left

    def _tangent(self) -> Array:
        """At a junction, that of the last edge would be of first order. So it turns on as the curve bends."""
        backend, tangent = self.backend, self._corners()[0]
        if not backend.mesh.has_junctions:
            return tangent
        inward = sum(backend.neighbours(self.read(CURVE))) - 2 * self.read(CURVE)
        x, y = inward * backend.column("orientation") * self.curvature() / 2
        turned = tangent + np.stack([y, -x])
        turned = turned / magnitude(turned)
        return backend.with_ends(tangent, turned, turned)

    def normal(self) -> Array:
        """At the nodes, the unit normal that forcings refer to."""
        whole = self.base or self
        x, y = whole.keep("tangent", lambda: self.backend.hold(whole._tangent()))
        return self.side() * np.stack([-y, x])

    def curvature(self) -> Array:
        """That of the polygon, as in `Curve.curvature`."""
        whole, backend = self.base or self, self.backend
        return whole.keep("curvature", lambda: backend.extended_to_ends(backend.hold(whole._corners()[1])))

    def speed(self) -> Array:
        return VELOCITY.dot(self.read(VELOCITY), self.normal())

    def gap(self) -> Array:
        whole = self.base or self
        return whole.keep("gap", lambda: self.backend.gaps(whole.read(CURVE)))

    def global_value(self, unknown: Unknown) -> Scalar:
        """Newton's method varies it node by node."""
        return self.read(unknown) if self.base else self.backend.single(self.read(unknown))

    def lookup(self, name: str) -> Any:
        """What a name in a coefficient stands for: nodal values, a number, or a reduction."""
        if name in self.backend.setting.parameters:
            return self.backend.setting.parameters[name]
        if field := self.fields.get(name):
            return self.global_value(field) if field.home is Home.CURVE else self.read(field)
        for vector in self.fields.values():
            if name in vector.labels:
                return self.read(vector)[vector.labels.index(name)]
        if name.removesuffix("()") in REDUCTIONS:
            return partial(self.reduce, name.removesuffix("()"))
        if name in WITHHELD and name not in self.backend.setting.names:
            raise UnknownNameError(f"'{name}' {WITHHELD[name]}.")
        match name:
            case "x" | "y":
                return self.read(CURVE)["xy".index(name)]
            case "normal_x" | "normal_y":
                return self.normal()["xy".index(name[-1])]
            case "curvature":
                return self.curvature()
            case "speed":
                return self.speed()
            case "gap":
                return self.gap()
            case "curve_count":
                return self.backend.sum_over_curves(1.0)
            case "left_region" | "right_region":
                return self.backend.column(name)
            case "region_count":
                return self.backend.largest_over_curves(self.backend.column(name))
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
        called = name.removesuffix("()")
        if callable(self.backend.setting.parameters.get(called)):
            return self.lookup(called)
        if called.endswith(("_x", "_y")) and callable(self.backend.setting.parameters.get(called[:-2])):
            return self.lookup(called[:-2]).derivative(called[-1])
        known = [
            *(label for each in self.fields.values() if each.name.isidentifier() for label in each.labels),
            *self.backend.setting.parameters,
            *self.backend.setting.names,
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

    def turned(self, coefficient: Coefficient, angle: float) -> Array | None:
        """The same, if the normal were turned to the left by this angle. None if it does not read that."""
        read = []

        def lookup(name: str) -> Any:
            if name not in ("normal_x", "normal_y") or name in (
                *self.fields,
                *self.backend.setting.parameters,
            ):
                return self.lookup(name)
            read.append(name)
            (x, y), cos, sin = self.normal(), math.cos(angle), math.sin(angle)
            return cos * x - sin * y if name == "normal_x" else sin * x + cos * y

        value = self.call(coefficient, lookup)
        return self._nodal(value) if read else None

    def _nodal(self, value: Array) -> Array:
        if np.shape(value) not in ((), self.backend.p.shape):
            raise InputError(f"A coefficient must give one value per node, not the shape {np.shape(value)}.")
        return value + 0 * self.backend.p
