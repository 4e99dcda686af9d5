"""The `hand` engine: the algorithm of Pozzi and Stinner in NumPy. It shares no assembly with the forms.

As in the paper, q[i] = |u[i] − u[i − 1]|. Both systems are symmetric and cyclic tridiagonal.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dptsv

from ..errors import InputError
from ..forms.backend import Scalar
from ..forms.snapshot import Snapshot
from ..forms.terms import blaming
from ..forms.unknown import CURVE, VELOCITY, Home, Values
from ..geometry.arrays import Array
from ..models.equation import Equation
from ..models.recipes import Diffusion, Motion
from ..stepping.backend import StepBackend
from ..stepping.problem import Problem
from .engine import Engine, PythonEngine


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


def curve_system(u: Array, f: Scalar, s_u: Scalar, delta: Scalar) -> System:
    """Step 2, for the positions. f refers to the left normal."""
    q, chord = segments(u), plus(u) - minus(u)
    return System(
        diagonal=(plus(q) + q) / (2 * delta) + 1 / plus(q) + 1 / q,
        upper=-1 / plus(q),
        right=(plus(q) + q) / 2 * (u / delta + s_u) + f / 2 * np.array([-chord[1], chord[0]]),
    )


def field_system(q_old: Array, q: Array, c: Array, s_c: Scalar, diffusivity: float, delta: Scalar) -> System:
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


def _lacks_of(equation: Equation) -> list[str]:
    if any(each.home is Home.CURVE for each in equation.unknowns):
        return ["global unknowns"]
    if not (spec := equation.recipe):
        return [f"the forms that you wrote for {equation.title}"]
    if isinstance(spec, Diffusion):
        features = {
            "a diffusivity that is not a constant": spec.diffusivity.number is None,
            "positive": bool(equation.positive),
        }
    else:
        features = {
            f"the law '{spec.law}'": spec.law != "curvature",
            f"the scheme '{spec.scheme}'": spec.law == "curvature" and spec.scheme != "dziuk",
            "a strength": spec.strength.number != 1,
            "keep_area": bool(equation.keep_area),
            "keep_length": bool(equation.keep_length),
        }
    return [feature for feature, present in features.items() if present]


def lacks(problem: Problem) -> list[str]:
    """What the problem has and the paper's algorithm does not."""
    model, schedule = problem.model, problem.schedule
    features = {
        "a fixed curve, or one that moves after its fields": model.unknowns[:1] != [CURVE],
        **{feature: True for equation in model.equations for feature in _lacks_of(equation)},
        "more than one field": len(model.fields) > 1,
        "chosen steps (set time.step, and no tolerance or remesh)": schedule.tolerance is not None,
        "order = 2": schedule.order == 2 and not schedule.tolerance,
        "noise": bool(problem.plan.noises),
        "an open curve": not problem.mesh.closed,
        "more than one curve": len(problem.mesh) > 1,
        "collisions": problem.collisions != "ignore",
        "implicit equations": any(stage.implicit for stage in problem.plan.stages),
    }
    return [feature for feature, present in features.items() if present]


def systems(problem: Problem, old: Snapshot, delta: Scalar) -> tuple[Values, list[System]]:
    """The new values, and the systems that gave them."""
    motion, *fields = problem.model.equations

    def source(equation: Equation) -> Scalar:
        return sum(np.array([old.evaluate(part) for part in parts]) for parts in equation.sources)

    spec = motion.recipe
    assert isinstance(spec, Motion)
    with blaming("The forcing or a source"):
        f = 0.0 if spec.forcing.number == 0 else old.side() * old.evaluate(spec.forcing)
        s_u, *s_c = map(source, problem.model.equations)
    centre = old.values[CURVE][:, :1]
    u = old.values[CURVE] - centre
    found = [curve_system(u, f, s_u, delta)]
    u_new = solve(found[0], u)
    new = {**old.values, CURVE: centre + u_new, VELOCITY: (u_new - u) / delta}
    for field, s in zip(fields, s_c, strict=True):
        (unknown,), diffusion = field.unknowns, field.recipe
        assert isinstance(diffusion, Diffusion)
        c, diffusivity = old.values[unknown], diffusion.diffusivity.number or 0.0
        old_lengths = segments(old.values[CURVE])
        found.append(field_system(old_lengths, segments(new[CURVE]), c, s, diffusivity, delta))
        new[unknown] = solve(found[1], c)
    return new, found


def _step(
    problem: Problem, backend: StepBackend, values: Values, _: Values, time: Scalar, rate: Scalar
) -> Values:
    return systems(problem, Snapshot(backend, values, time), 1 / rate)[0]


def hand_engine(problem: Problem) -> Engine:
    if missing := lacks(problem):
        raise InputError(f"The hand engine runs only the paper's model. It lacks: {'; '.join(missing)}.")
    return PythonEngine("hand", problem, problem.backend, _step)
