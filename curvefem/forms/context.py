"""`w`, the last argument of every form, and the nodal snapshots that it interpolates."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..errors import InputError, suggest
from .coefficient import Coefficient, Definition, as_coefficient
from .spaces import Field, Rule

BUILT_IN_NAMES = ("x", "y", "p", "theta", "t", "length", "area")
RESERVED_NAMES = (*BUILT_IN_NAMES, "pi", "mean", "curvature", "normal", "velocity", "u_")


def key(name: str) -> str:
    """In forms `u` is the curve, so a field that is called u goes by `u_` there."""
    return "u_" if name == "u" else name


def label(unknown: str) -> str:
    """The inverse of `key`."""
    return "u" if unknown == "u_" else unknown


class Algebra:
    """The operations on nodal values that a time step needs, here on NumPy arrays with the nodes last.

    The compiler overrides them to record the same step as code.
    """

    def __init__(self, p: Any, h: Any, parameters: Mapping[str, Any], orientation: Any, side: Any) -> None:
        self.p, self.h, self.parameters = p, h, parameters
        self.orientation, self.side = orientation, side
        self.origin: Any = 0.0  # an x near the curve, which keeps areas exact far from x = 0

    def ahead(self, values: Any) -> Any:
        """The values at each element's second node."""
        return np.concatenate([values[..., 1:], values[..., :1]], axis=-1)

    def total(self, values: Any) -> Any:
        """The sum over the elements."""
        return values.sum()

    def number(self, coefficient: Coefficient) -> Any:
        """The value of a constant coefficient."""
        return coefficient.number

    def vanishes(self, values: Any) -> bool:
        return not values.any()

    def hold(self, values: Any) -> Any:
        """Marks nodal values that are read more than once."""
        return values

    def field(self, value: Any, grad: Any = None) -> Any:
        return Field(value, grad)

    def interpolate(self, values: Any, rule: Rule) -> Any:
        """The P1 function with these nodal values at the quadrature points, elements adjacent in memory."""
        first, second, xi = (
            values[..., None, :],
            self.ahead(values)[..., None, :],
            np.array(rule.points)[:, None],
        )
        value, slope = (1 - xi) * first + xi * second, ((second - first) / self.h).repeat(len(xi), axis=-2)
        return self.field(value.swapaxes(-1, -2), slope.swapaxes(-1, -2)[..., None, :, :])

    def coordinates(self, rule: Rule) -> Any:
        """p at the quadrature points."""
        return np.stack([self.p + xi * self.h for xi in rule.points]).T

    def enclosed(self, x: Any, y: Any) -> Any:
        """∮ x dy, signed so that it is the area inside (x, y)."""
        return self.orientation * self.total((x + self.ahead(x)) * (self.ahead(y) - y)) / 2


class Snapshot:
    """The nodal values of every unknown at one level of time. What is derived from them is kept."""

    def __init__(self, algebra: Algebra, values: Mapping[str, Any], time: Any) -> None:
        self.algebra, self.values, self.time = algebra, values, time
        self.asked: set[str] = set()
        self._kept: dict[Any, Any] = {}

    def read(self, name: str) -> Any:
        self.asked.add(name)
        return self.values[name]

    def keep(self, name: Any, compute: Callable[[], Any]) -> Any:
        if name not in self._kept:
            self._kept[name] = compute()
        return self._kept[name]

    def _edge_lengths(self) -> Any:
        x, y = self.algebra.ahead(self.values["u"]) - self.values["u"]
        return np.sqrt(x * x + y * y)

    def length(self) -> Any:
        return self.keep("length", lambda: self.algebra.total(self._edge_lengths()))

    def area(self) -> Any:
        x, y = self.values["u"]
        return self.keep("area", lambda: self.algebra.enclosed(x - self.algebra.origin, y))

    def mean(self, name: str) -> Any:
        """∫ c ds / length."""
        if not isinstance(name, str) or key(name) not in self.values:
            raise InputError(f"mean takes a field's name, as in mean('c'). {suggest(str(name), self.fields)}")
        c, algebra = self.read(key(name)), self.algebra
        mass = self.keep(("mass", name), lambda: algebra.total(self._edge_lengths() * (c + algebra.ahead(c))))
        return mass / (2 * self.length())

    @property
    def fields(self) -> list[str]:
        return [label(name) for name in self.values if name not in ("u", "velocity")]

    def lookup(self, name: str, nodal: Callable[[str], Any] | None = None, p: Any = None) -> Any:
        """What a name in a coefficient stands for: at the nodes, or where `nodal` and `p` say."""
        nodal = nodal or self.read
        if name in self.algebra.parameters:
            return self.algebra.parameters[name]
        if name in self.fields:
            return nodal(key(name))
        match name:
            case "x" | "y":
                return nodal("u")["xy".index(name)]
            case "p" | "theta":
                return (self.algebra.p if p is None else p) * (2 * np.pi if name == "theta" else 1)
            case "t":
                return self.time
            case "length" | "area":
                return getattr(self, name)()
            case "mean":
                return self.mean
        known = [*self.fields, *self.algebra.parameters, *BUILT_IN_NAMES, "mean"]
        raise InputError(f"Unknown name '{name}'. {suggest(name, known)}")

    def evaluate(self, coefficient: Coefficient) -> Any:
        """A coefficient at the nodes."""
        value = coefficient(self.lookup) if coefficient.number is None else self.algebra.number(coefficient)
        if np.shape(value) not in ((), self.algebra.p.shape):
            raise InputError(f"A coefficient must give one value per node, not the shape {np.shape(value)}.")
        return value + 0 * self.algebra.p


class Context:
    """What a form can read from `w`; docs/api.md lists it. Values are interpolated on first use."""

    def __init__(self, newest: Snapshot, lagged: Snapshot, rule: Rule) -> None:
        self._snapshot, self._lagged, self._rule, self._algebra = newest, lagged, rule, newest.algebra

    def _keep(self, name: Any, compute: Callable[[], Any]) -> Any:
        return self._snapshot.keep((name, self._rule), compute)

    def _unknown(self, name: str) -> Any:
        return self._keep(name, lambda: self._algebra.interpolate(self._snapshot.read(name), self._rule))

    def _lookup(self, name: str) -> Any:
        return self._snapshot.lookup(name, self._unknown, self.p)

    def __getitem__(self, name: str) -> Any:
        if name in self._snapshot.values:
            return self._unknown(name)
        if name == "x":  # x and h keep the meaning that scikit-fem gives them
            return self._algebra.field(self.p[None])
        if name == "h" and name not in self._algebra.parameters:
            return self._algebra.field(self._algebra.h[:, None] + 0 * self.p)
        if name == "y":
            raise InputError("In a form the position is w.u[0], w.u[1].")
        return self._lookup(name)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return self[name]

    @property
    def p(self) -> Any:
        return self._keep("p", lambda: self._algebra.field(self._algebra.coordinates(self._rule)))

    @property
    def lagged(self) -> "Context":
        """The values that the sweep began with."""
        return Context(self._lagged, self._lagged, self._rule)

    @property
    def orientation(self) -> Any:
        """1 if the nodes run counter-clockwise or enclose no area, else −1."""
        return self._algebra.orientation

    @property
    def side(self) -> Any:
        """±1, such that side · τ^⊥ is the normal that forcings refer to."""
        if self._algebra.side is None:
            raise InputError(
                "The curve has no signed area, so it has no outward side for a forcing to push to. "
                'Choose one with normal = "left": the forcing then pushes to the left of the node order.'
            )
        return self._algebra.side

    def evaluate(self, definition: Definition | Coefficient) -> Any:
        """A number, formula or callable at the quadrature points."""
        coefficient = as_coefficient(definition)
        if coefficient.number is not None:
            return self._algebra.number(coefficient)
        return self._keep(coefficient, lambda: coefficient(self._lookup))

    def interpolate(self, definition: Definition | Coefficient) -> Any:
        """I_h of a number, formula or callable: evaluated at the nodes, linear in between."""
        coefficient, snapshot, algebra = as_coefficient(definition), self._snapshot, self._algebra

        def interpolant() -> Any:
            nodal = snapshot.keep(coefficient, lambda: algebra.hold(snapshot.evaluate(coefficient)))
            return algebra.interpolate(nodal, self._rule)

        return self._keep(("interpolant", coefficient), interpolant)
