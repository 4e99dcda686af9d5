"""One pass over a model's equations, each of which is solved once."""

from ..forms.backend import Scalar
from ..forms.snapshot import Snapshot
from ..forms.unknown import Values, join
from ..geometry.arrays import Array
from .backend import StepBackend, times
from .constraints import jump, nonnegative_anchor, projected, solved
from .ends import end_condition
from .newton import solve_implicit
from .noise import white_noise
from .plan import Stage
from .problem import Problem
from .systems import System


def solve_pass(
    problem: Problem, backend: StepBackend, values: Values, anchor: Values, time: Scalar, rate: Scalar
) -> Values:
    """The new values, with `values` as the lagged ones and D z = rate · (z − anchor)."""
    if problem.plan.noises:
        values = {**values, **backend.commit(white_noise(problem, backend, values, time, rate))}
    newest = lagged = Snapshot(backend, values, time)
    for stage in problem.plan.stages:
        equation = stage.equation
        own_anchor = nonnegative_anchor(backend, equation, anchor)
        system = System(backend, equation, newest, lagged, own_anchor, rate)
        z = join(equation.unknowns, values)
        renewed = (solve_implicit if stage.implicit else _solve_linear)(problem, stage, system, z)
        newest = newest.with_values(backend.commit(renewed))
    return newest.values


def _solve_linear(problem: Problem, stage: Stage, system: System, z: Array) -> Values:
    mass, matrix, residual = system.linear(z)
    if stage.jumps and problem.schedule.tolerance:
        residual = residual - jump(system, residual)
    ends = {
        end: end_condition(system, end, z, system.linear(z, end)[1:] if system.has_terms_at(end) else None)
        for end in system.backend.ends
    }
    z = projected(system, solved(problem, stage, system, z, matrix, residual, ends))
    values = system.values(z)
    if stage.equation.conserved:
        values[stage.equation.mass_vector] = times(mass, system.backend.local(z))
    return values
