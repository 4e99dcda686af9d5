"""Which engine runs a problem."""

from ..engines.assembled import SkfemEngine
from ..engines.base import Engine
from ..engines.hand import HandEngine
from ..errors import InputError, choose, warn
from ..models.problem import Problem

ENGINES = ("auto", "skfem", "compiled", "hand")


def repays_compiling(problem: Problem) -> bool:
    """Whether `skfem` would step for over three seconds, estimated from the number of calls to forms.

    It is not measured, and does not ask the cache, so that a case always gets the same engine.
    """
    calls = sum(
        4 * e.size**2 * len(e.mass + e.stiffness) + 2 * e.size * len(e.load) + 10 for e in problem.equations
    )
    calls += 5 * len(problem.measures)
    return problem.steps * problem.order * calls * (25e-6 + 15e-9 * problem.curve.nodes) > 3


def make_engine(problem: Problem, name: str) -> Engine:
    """An engine that is ready to run: faulty forms and singular systems have been refused."""
    choose("engine", name, ENGINES)
    objection = None
    if name == "compiled" or (name == "auto" and repays_compiling(problem)):
        from ..compiler.check import check
        from ..compiler.engine import CompiledEngine

        try:
            return CompiledEngine(problem, check(problem))
        except InputError as error:
            objection = str(error).rstrip(".")
    engine = HandEngine(problem) if name == "hand" else SkfemEngine(problem)
    engine.check()  # a form that is faulty in any engine is reported as that
    if objection and name == "compiled":
        raise InputError(f"{objection}. The engine 'skfem' takes any form.")
    if objection:
        warn(f"{objection}. The slower engine 'skfem' runs instead.")
    return engine
