"""What an end of an open curve makes of its node's equations."""

import numpy as np

from ..forms.backend import Scalar
from ..forms.terms import blaming
from ..forms.unknown import CURVATURE, CURVE, Unknown, places
from ..geometry.arrays import Array
from ..geometry.local import magnitude
from ..geometry.mesh import End
from ..models.ends import Wall
from .backend import EndCondition
from .systems import System


def end_condition(system: System, end: End, z: Array, terms: tuple[Array, Array] | None) -> EndCondition:
    """The condition on the change of z. `terms` are the matrices and residuals of the terms there."""
    backend, equation, size = system.backend, system.equation, system.equation.size
    rule, rows = equation.end_rules[end], _Rows(system, end, z)
    for unknown, values in rule.values.items():
        rows.prescribe(unknown)
        for row, value in zip(places(equation.unknowns, unknown), values, strict=True):
            with blaming(f"The {end} value of {unknown.label}"):
                rows.change[0][row] = backend.end_node(system.lagged.evaluate(value), end) - rows.now[row]
    if rule.wall:
        rows.slide(rule.wall)
    elif CURVE in equation.unknowns and rule.hold != "natural":
        rows.prescribe(CURVE)
    if rule.hold == "clamped":
        rows.clamp()
    if rule.hold == "free":
        rows.free()
    matrix, load = backend.table([[0.0] * size] * size), backend.table([0.0] * size)
    loads = [load] * len(rows.change)
    if terms:
        node = slice(0, size) if end == "first" else slice(size, None)
        matrix = backend.where_open(backend.end_element(terms[0][node, node], end), 0.0)
        loads[0] = backend.where_open(backend.end_element(terms[1][node], end), 0.0)
    return EndCondition(matrix, np.stack(loads), *map(backend.table, (rows.keep, rows.fix, rows.change)))


class _Rows:
    """The parts of an `EndCondition`, which begin as the natural condition."""

    def __init__(self, system: System, end: End, z: Array) -> None:
        equation, size = system.equation, system.equation.size
        self.system, self.end, self.now = system, end, system.backend.end_node(z, end)
        self.keep: list[list[Scalar]] = [list(row) for row in np.eye(size)]
        self.fix: list[list[Scalar]] = [[0.0] * size for _ in range(size)]
        self.change: list[list[Scalar]] = [[0.0] * size for _ in range(1 + len(equation.unit_loads))]

    def _start(self, unknown: Unknown) -> int:
        return places(self.system.equation.unknowns, unknown).start

    def prescribe(self, unknown: Unknown) -> None:
        for row in places(self.system.equation.unknowns, unknown):
            self.keep[row][row], self.fix[row][row] = 0.0, 1.0

    def slide(self, wall: Wall) -> None:
        """The first equation is tested along the wall. The second keeps the end on it."""
        u, parameters = self._start(CURVE), self.system.backend.setting.parameters
        level, *gradient = wall.at(self.now[u], self.now[u + 1], parameters, self.system.lagged.length())
        steepness = magnitude(self.system.backend.table(gradient))
        x, y = (slope / steepness for slope in gradient)
        self.keep[u][u : u + 2] = -y, x
        self.keep[u + 1][u + 1] = 0.0
        self.fix[u + 1][u : u + 2] = x, y
        self.change[0][u + 1] = -level / steepness

    def clamp(self) -> None:
        """The law gives way to the identity for κ, tested across the direction, where it has no end term."""
        backend, u, kappa = self.system.backend, self._start(CURVE), self._start(CURVATURE)
        x, y = (backend.column(f"clamp {self.end} {axis}") for axis in "xy")
        self.keep[kappa][kappa] = 0.0
        self.keep[kappa][u : u + 2] = -y, x

    def free(self) -> None:
        """The law moves the end across the curve, and only the material carries it along.

        A free end bears no tension. If the length is kept, its multiplier draws the end in instead.
        """
        system, backend, u = self.system, self.system.backend, self._start(CURVE)
        edge = backend.end_element(system.lagged.edges(), self.end)
        tangent = edge / magnitude(edge)
        target = backend.end_node(system.anchor[CURVE], self.end) - self.now[u : u + 2]
        for carrier in backend.setting.carriers:
            velocity = np.stack([system.lagged.evaluate(part) for part in carrier])
            target = target + backend.end_node(velocity, self.end) / system.rate
        self.fix[u][u : u + 2] = tangent
        self.change[0][u] = sum(tangent * target)
        if system.equation.keep_length:
            self.change[-1][u] = 1.0 if self.end == "first" else -1.0
        self.fix[u + 1][u + 1] = 0.0
        self.keep[u + 1][self._start(CURVATURE)] = 1.0
