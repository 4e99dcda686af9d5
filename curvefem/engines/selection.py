"""Which engine runs a problem."""

from functools import partial

from .. import progress
from ..errors import choose, warn
from ..stepping.numeric import NumericBackend
from ..stepping.problem import Problem
from ..stepping.state import State
from ..symbolic.expr import UntraceableError
from .engine import Engine, PythonEngine
from .hand import hand_engine
from .skfem import skfem_engine

ENGINES = ("auto", "skfem", "compiled", "hand")
CHECKED_NODES = 200_000  # on more, a step in NumPy can need more memory than the whole compiled run
CHECKED_IF_BUILT_IN = 20_000  # such equations are never singular, so the step is not worth a second


def repays_compiling(problem: Problem) -> bool:
    """Whether `skfem` would step for longer than compiling takes, estimated from the calls to forms.

    It is not measured, so that a case always gets the same engine.
    """
    schedule, calls = problem.schedule, 5 * len(problem.measures)
    for stage in problem.plan.stages:
        equation, functions = stage.equation, 2 * stage.equation.size
        once = functions**2 * len(equation.mass + equation.stiffness) + functions * len(equation.load) + 10
        calls += 10 * once if stage.implicit else once
    # How many steps will be chosen is not known. Guessing too few would cost far more than too many.
    steps = max(schedule.steps, 30 * schedule.tolerance**-0.5) if schedule.tolerance else schedule.steps
    return steps * schedule.order * calls * (15e-6 + 10e-9 * problem.mesh.nodes) > 1


def _first_attempt(problem: Problem) -> State:
    """Try one step, so that a faulty form or a singular system is reported before anything is written."""
    start = problem.start
    has_edges = bool(start.curves.edge_lengths.min() > problem.min_edge * start.curves.edge_lengths.mean())
    backend = partial(NumericBackend, setting=problem.setting, refuse_singular=has_edges)
    engine = PythonEngine("check", problem, backend)
    return engine.advance(start, problem.schedule.next_frame(start), 1)[0]


def make_engine(problem: Problem, name: str) -> Engine:
    """An engine that is ready to run."""
    choose("engine", name, ENGINES)
    progress.begin("preparing the engine")
    if name == "hand":
        return hand_engine(problem)
    compiles = name == "compiled" or (name == "auto" and repays_compiling(problem))
    is_built_in = all(each.recipe for each in problem.model.equations)
    most_nodes = CHECKED_IF_BUILT_IN if is_built_in else CHECKED_NODES
    is_checked = problem.reads.users_forms or problem.mesh.nodes <= most_nodes
    expected = _first_attempt(problem) if is_checked else None
    if compiles:
        from .compiled.check import compiled_engine

        try:
            return compiled_engine(problem, expected)
        except UntraceableError as error:
            objection = str(error).rstrip(".?")
            if name == "compiled":
                raise UntraceableError(f"{objection}. The engine 'skfem' takes any form.") from error
            warn(f"{objection}. The slower engine 'skfem' runs instead.")
    return skfem_engine(problem)
