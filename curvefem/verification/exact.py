"""An exact solution, as symbolic functions of p and t."""

from collections.abc import Mapping

import numpy as np

from ..errors import InputError, choose, describe
from ..forms.coefficient import Definition
from ..forms.unknown import CURVATURE
from ..geometry.curve import Curve
from ..geometry.mesh import Array, Mesh
from ..models.model import Model, curve_equation, walls
from ..symbolic.calculus import Function, derivative, symbolic, variable
from ..symbolic.standins import StandIn

P, T = variable("p"), variable("t")


class Exact:
    """An exact solution of a model: x, y and each field as a formula or callable of p and t."""

    def __init__(self, model: Model, solution: "Mapping[str, Definition]", closed: bool = True) -> None:
        self.model, self.closed = model, closed
        names = ["x", "y", *model.fields]
        for name in solution:
            choose("key of the exact solution", name, names)
        if missing := [name for name in names if name not in solution]:
            raise InputError(f"The exact solution lacks {', '.join(f'exact.{name}' for name in missing)}.")
        self.values: dict[str, StandIn] = {}
        for name in names:
            try:
                self.values[name] = symbolic(
                    solution[name], ["p", "t", *model.parameters], theta=P * (2 * np.pi)
                )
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
        return {name: self.at(self.values[name], p, 0.0) for name in self.model.fields}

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
        x, y = (table(self.values[name]) for name in "xy")
        q = np.hypot(*(table(derivative(self.values[name], P)) for name in "xy"))
        if motion is None and max(np.ptp(x, axis=0).max(), np.ptp(y, axis=0).max()) > 1e-9 * q.max():
            raise InputError("The curve is fixed, so exact.x and exact.y must not depend on t.")
        if motion and motion.keep_area:
            areas = [self.curve(Mesh.even(2**14, self.closed).p, time).signed_area for time in times]
            if np.ptp(areas) > 1e-6 * q.max() ** 2:
                raise InputError("With keep_area, the exact curve must keep its area.")
        if motion and CURVATURE in motion.unknowns and np.ptp(q, axis=1).max() > 1e-6 * q.max():
            raise InputError(
                "The scheme 'bgn' chooses its own parametrisation, so the exact one needs a constant "
                "|u_p|. Leave out the exact solution to compare each level with the next finer one."
            )
        for side, wall in walls(self.model).items():
            node = 0 if side == "first" else -1
            if np.abs(wall.distance(x[:, node], y[:, node], self.model.parameters)).max() > 1e-8 * q.max():
                raise InputError(f"The exact curve's {side} end must stay on its wall.")
