"""An exact solution, as symbolic functions of p and t."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..errors import InputError, choose, describe
from ..forms.coefficient import Definition
from ..forms.unknown import CURVATURE
from ..geometry.arrays import Array
from ..geometry.curve import Curve
from ..geometry.mesh import Mesh
from ..models.ends import components
from ..models.model import Model, curve_equation, walls
from ..symbolic.calculus import Function, derivative, symbolic, variable
from ..symbolic.standins import StandIn

P, T = variable("p"), variable("t")


class Exact:
    """An exact solution of a model: x, y and each other unknown as formulas or callables of p and t.

    A vector takes a pair. `values` has each component by its label.
    """

    def __init__(
        self, model: Model, solution: "Mapping[str, Definition | Sequence[Definition]]", closed: bool = True
    ) -> None:
        self.model, self.closed = model, closed
        names = {"x": ["x"], "y": ["y"]} | {name: each.labels for name, each in model.named.items()}
        for name in solution:
            choose("key of the exact solution", name, names)
        if missing := [name for name in names if name not in solution]:
            raise InputError(f"The exact solution lacks {', '.join(f'exact.{name}' for name in missing)}.")
        self.values: dict[str, StandIn] = {}
        for name, labels in names.items():
            try:
                if len(parts := components(solution[name])) != len(labels):
                    raise InputError(f"It needs {len(labels)} component(s).")
                for label, part in zip(labels, parts, strict=True):
                    self.values[label] = symbolic(part, ["p", "t", *model.parameters], theta=P * (2 * np.pi))
            except Exception as error:
                raise InputError(f"exact.{name}: {describe(error)}") from error

    def at(self, value: StandIn, p: Array, time: float) -> Array:
        """The numbers of a symbolic function of p and t."""
        with np.errstate(all="ignore"):
            return Function(value)({"p": p, "t": time, **self.model.parameters}.__getitem__) + 0 * p

    def curve(self, p: Array, time: float = 0.0) -> Curve:
        points = np.column_stack([self.at(self.values[name], p, time) for name in "xy"])
        return Curve(points, p=p, closed=self.closed)

    def initial(self, p: Array) -> dict[str, Array]:
        return {
            name: np.column_stack([self.at(self.values[label], p, 0.0) for label in each.labels]).squeeze()
            for name, each in self.model.named.items()
        }

    def check(self, end: float) -> None:
        """Refuse a solution that no source can make the scheme converge to."""
        p, motion = np.linspace(0, 1, 65), curve_equation(self.model)
        times = end * np.array([0.0, 0.377, 1.0])

        def table(value: StandIn) -> Array:
            return np.array([self.at(value, p, time) for time in times])

        for name, value in self.values.items():
            found = table(value)
            jumps = np.abs(found[:, 0] - found[:, -1]).max() > 1e-8 * np.abs(found).max()
            if not np.isfinite(found).all() or (self.closed and jumps):
                periodic = ", and periodic in p with the period 1" if self.closed else ""
                raise InputError(f"exact.{name} must be finite{periodic}.")
            if name in self.model.globals and np.ptp(found, axis=1).any():
                raise InputError(f"exact.{name} is one number for the whole curve, and must not depend on p.")
        x, y = (table(self.values[name]) for name in "xy")
        q = np.hypot(*(table(derivative(self.values[name], P)) for name in "xy"))
        if motion is None and max(np.ptp(x, axis=0).max(), np.ptp(y, axis=0).max()) > 1e-9 * q.max():
            raise InputError("The curve is fixed, so exact.x and exact.y must not depend on t.")
        if motion and motion.unit_loads:
            curves = [self.curve(Mesh.even(2**14, self.closed).p, time) for time in times]
            if motion.keep_area and np.ptp([each.signed_area for each in curves]) > 1e-6 * q.max() ** 2:
                raise InputError("With keep_area, the exact curve must keep its area.")
            if motion.keep_length and np.ptp([each.length for each in curves]) > 1e-6 * q.max():
                raise InputError("With keep_length, the exact curve must keep its length.")
        if motion and any(rule.hold == "free" for rule in motion.end_rules.values()):
            raise InputError(
                "No source moves a free end of an elastic curve along that curve. Leave out the exact "
                "solution to compare each level with the next finer one."
            )
        if motion and CURVATURE in motion.unknowns and np.ptp(q, axis=1).max() > 1e-6 * q.max():
            raise InputError(
                "The scheme 'bgn' chooses its own parametrisation, so the exact one needs a constant "
                "|u_p|. Leave out the exact solution to compare each level with the next finer one."
            )
        for side, wall in walls(self.model).items():
            node = 0 if side == "first" else -1
            if np.abs(wall.distance(x[:, node], y[:, node], self.model.parameters)).max() > 1e-8 * q.max():
                raise InputError(f"The exact curve's {side} end must stay on its wall.")
