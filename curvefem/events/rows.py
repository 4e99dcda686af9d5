"""A state's values as the rows of a carrier."""

from collections.abc import Container

import numpy as np

from ..forms.snapshot import Snapshot
from ..forms.unknown import CURVE, VELOCITY, Home, Unknown, join, owners, split
from ..geometry.carrier import XY, Carrier
from ..stepping.problem import Problem
from ..stepping.state import State


class Rows:
    """All unknowns that are stored at the nodes, with the curve first. Mass vectors follow from those."""

    def __init__(self, problem: Problem, state: State) -> None:
        self.problem, self.state = problem, state
        others = [each for each in state.values if each.home is not Home.ELEMENTS and each != CURVE]
        self.unknowns = [CURVE, *others]

    def of(self, unknowns: Container[Unknown]) -> list[int]:
        return [row for row, each in enumerate(owners(self.unknowns)) if each in unknowns]

    def carrier(self) -> Carrier:
        """A state of first order has no values of one step ago, but for the curve, by its velocity."""
        state = self.state
        z = np.array([join(self.unknowns, values) for values in (state.values, state.before or state.values)])
        if not state.before:
            z[1, XY] -= state.clock.last_step * state.values[VELOCITY]
        return Carrier(state.mesh, z)

    def snapshots(self, carrier: Carrier) -> list[Snapshot]:
        """One for each level."""
        backend, clock = self.problem.backend(carrier.mesh), self.state.clock
        times = np.float64(clock.time), np.float64(clock.time - clock.last_step)
        return [Snapshot(backend, split(self.unknowns, z), t) for z, t in zip(carrier.z, times, strict=False)]
