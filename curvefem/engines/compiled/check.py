"""Never silently different: what must hold before a compiled model runs.

Stand-ins make sure that traced code acts within elements. What they cannot see is checked here.
"""

import numpy as np

from ... import native
from ...forms.terms import FormError
from ...forms.unknown import CURVE
from ...setup.probe import evaluations
from ...stepping.problem import Problem
from ...stepping.state import State
from ...symbolic.chance import reads_a_clock
from ...symbolic.expr import UntraceableError
from ..engine import Engine
from .engine import CompiledEngine
from .program import Program
from .remembered import remembered

_DRAWS = (
    "it draws random numbers or reads a clock. A trace would keep one value for the whole run, and so "
    "disagrees with scikit-fem's assembly"
)


def traced(problem: Problem) -> Program:
    """The problem's program, or an UntraceableError that names the form and the reason."""
    lanes = native.vector_lanes()
    try:
        if not problem.reads.functions:
            return remembered(problem, lanes)
        _refuse_chance(problem)
        program, again = (Program(problem, lanes, elements) for elements in (61, 67))
    except FormError as error:
        raise UntraceableError(f"{error.title} cannot be compiled: {error.cause}") from error
    if program.source != again.source:
        raise UntraceableError(
            "The model cannot be compiled: two traces of it differ. Does a form or a function use the number "
            "of elements, or keep a state of its own?"
        )
    return program


@np.errstate(all="ignore")
def _refuse_chance(problem: Problem) -> None:
    for title, evaluate in evaluations(problem.plan, problem.stop, problem.probed):
        if title == problem.draws or reads_a_clock(evaluate):
            raise FormError(title, _DRAWS)


@np.errstate(all="ignore")
def compiled_engine(problem: Problem, expected: State | None) -> Engine:
    """The engine, once its first attempt at a step has given the `expected` state, if there is one."""
    engine = CompiledEngine(problem, traced(problem))
    if expected is None:
        return engine
    found, _ = engine.advance(problem.start, problem.schedule.next_frame(problem.start), 1)
    for unknown in [CURVE, *problem.plan.dynamic_fields] if found.steps == expected.steps else []:
        start, end = problem.start.values[unknown], expected.values[unknown]
        allowed = 1e-4 * np.abs(end - start).max() + 1e-9 * (np.abs(end).max() or 1)
        if not np.abs(found.values[unknown] - end).max() <= allowed:
            raise UntraceableError(
                "The model cannot be compiled: its first step disagrees with scikit-fem's."
            )
    engine.seconds, engine.repeated_steps = 0.0, 0
    return engine
