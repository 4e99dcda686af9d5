"""The `hand` engine: the algorithm of Pozzi and Stinner in NumPy. It shares no assembly with the forms.

As in the paper, q[i] = |u[i] − u[i − 1]|. Both systems are symmetric and cyclic tridiagonal.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dptsv

from ..errors import InputError, describe
from ..forms.context import Context
from ..forms.spaces import LUMPED
from ..geometry.curve import Array
from ..models.problem import Problem
from .assembled import SkfemEngine
from .base import State


class System(NamedTuple):
    """`upper[i]` couples the nodes i and i + 1."""

    diagonal: Array
    upper: Array
    right: Array


def plus(z: Array) -> Array:
    """z[i + 1]."""
    return np.roll(z, -1, axis=-1)


def minus(z: Array) -> Array:
    """z[i − 1]."""
    return np.roll(z, 1, axis=-1)


def segments(u: Array) -> Array:
    return np.hypot(*(u - minus(u)))


def curve_system(u: Array, f: Array, s_u: Array, delta: float) -> System:
    """Step 2, for the positions. f refers to the left normal."""
    q, chord = segments(u), plus(u) - minus(u)
    return System(
        diagonal=(plus(q) + q) / (2 * delta) + 1 / plus(q) + 1 / q,
        upper=-1 / plus(q),
        right=(plus(q) + q) / 2 * (u / delta + s_u) + f / 2 * np.array([-chord[1], chord[0]]),
    )


def field_system(q_old: Array, q: Array, c: Array, s_c: Array, diffusivity: float, delta: float) -> System:
    """Step 3, for the field."""
    g = c + delta * s_c
    return System(
        diagonal=(plus(q) + q) / (3 * delta) + diffusivity * (1 / plus(q) + 1 / q),
        upper=plus(q) / (6 * delta) - diffusivity / plus(q),
        right=(plus(q_old) + q_old) / (3 * delta) * g
        + (plus(q_old) * plus(g) + q_old * minus(g)) / (6 * delta),
    )


def solve(system: System, guess: Array) -> Array:
    """Solve for the change from `guess`, by the Sherman–Morrison formula for the two corners."""
    diagonal, upper, right = system
    residual = right - diagonal * guess - upper * plus(guess) - minus(upper * guess)
    border = np.zeros(len(diagonal))
    border[0], border[-1] = np.sqrt(diagonal[0]), -upper[-1] / np.sqrt(diagonal[0])
    *_, columns, failed = dptsv(diagonal + border**2, upper[:-1], np.vstack([residual, border]).T)
    y, z = columns.T[:-1], columns.T[-1]
    change = y + np.outer(y @ border, z) / (1 - z @ border)
    return guess + (np.nan if failed else change.reshape(guess.shape))


def lacks(problem: Problem) -> list[str]:
    """What the problem has and the paper's algorithm does not."""
    model, found = problem.model, []
    if model.unknowns[:1] != ["u"]:
        found.append("a fixed curve, or one that moves after its fields")
    for equation in model.equations:
        recipe = equation.recipe
        if recipe is None:
            found.append(f"the forms that you wrote for {equation.title}")
        elif "diffusivity" in recipe:
            found += ["a diffusivity that is not a constant"] * (recipe["diffusivity"].number is None)
        elif recipe["law"] != "curvature":
            found.append(f"the law '{recipe['law']}'")
        elif recipe["scheme"] != "dziuk":
            found.append(f"the scheme '{recipe['scheme']}'")
        found += ["keep_area"] * len(equation.keep_area)
    return found + ["more than one field"] * (len(model.fields) > 1) + ["order = 2"] * (problem.order == 2)


class HandEngine(SkfemEngine):
    """Takes the loop over steps and the error measures from its parent, and nothing of the step itself."""

    name = "hand"

    def __init__(self, problem: Problem) -> None:
        if missing := lacks(problem):
            raise InputError(f"The hand engine runs only the paper's model. It lacks: {'; '.join(missing)}.")
        super().__init__(problem)

    def _coefficients(self, level: Array, time: float) -> tuple[Any, list[Any]]:
        """f towards the left, and each equation's source, at the nodes."""
        snapshot, equations = self.sweeper.snapshot(level, time), self.problem.equations
        forcing = (equations[0].recipe or {})["forcing"]
        try:
            f = forcing.number != 0 and Context(snapshot, snapshot, LUMPED).side * snapshot.evaluate(forcing)
            return f, [sum(np.array([*map(snapshot.evaluate, s)]) for s in e.sources) for e in equations]
        except Exception as error:
            raise InputError(f"The forcing or a source failed. {describe(error)}") from error

    def systems(self, level: Array, time: float, delta: float) -> tuple[Array, list[System]]:
        """The new level, and the systems that gave it."""
        f, sources = self._coefficients(level, time)
        new, centre = level.copy(), level[:2, :1]
        u = level[:2] - centre
        systems = [curve_system(u, f, sources[0], delta)]
        u_new = solve(systems[0], u)
        new[:2], new[2:4] = centre + u_new, (u_new - u) / delta
        for equation, s_c in zip(self.problem.equations[1:], sources[1:], strict=True):
            c, diffusivity = level[4:5], (equation.recipe or {})["diffusivity"].number
            systems.append(field_system(segments(level[:2]), segments(new[:2]), c, s_c, diffusivity, delta))
            new[4:5] = solve(systems[1], c)
        return new, systems

    def step(self, state: State, delta: float) -> Array:
        return self.systems(state.now, state.step * self.problem.step + delta, delta)[0]
