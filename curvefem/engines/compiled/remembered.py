"""Programs of built-in models are traced once. Users' code may read anything, and is traced for each run."""

from hashlib import sha256

import cloudpickle

from ...stepping.problem import Problem
from .program import CACHED_NODES, Program

MOST = 32
_programs: dict[bytes, Program] = {}


def remembered(problem: Problem, lanes: int) -> Program:
    if problem.reads.data or problem.measures:  # they are large
        return Program(problem, lanes)
    try:
        key = sha256(cloudpickle.dumps((lanes, _what_a_trace_reads(problem)))).digest()
    except Exception:  # the function that a wall was made from may enclose anything
        return Program(problem, lanes)
    program = _programs.get(key) or Program(problem, lanes)
    if len(_programs) >= MOST:
        _programs.clear()
    _programs[key] = program
    return program


def _what_a_trace_reads(problem: Problem) -> list[object]:
    """Forms are pickled with all that they enclose. A test checks that nothing else is read of the rest."""
    mesh, schedule, setting = problem.mesh, problem.schedule, problem.setting
    return [
        [problem.plan, problem.stop, problem.margins, problem.windows, problem.collisions],
        [problem.bounds_a_region, problem.foresees_vanishing, problem.follows_its_way, problem.may_collide],
        [handler.applies(problem) for handler in problem.handlers],
        [mesh.closed, mesh.is_single, mesh.has_junctions, bool(mesh.regions), mesh.curves.side.all()],
        [mesh.nodes > CACHED_NODES, bool(schedule.tolerance), schedule.order],
        [vars(setting) | {"parameters": [*setting.parameters]}],
    ]
