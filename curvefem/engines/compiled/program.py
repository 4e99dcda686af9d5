"""The whole time loop of a problem as source code, recorded by taking one ordinary step on symbols."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...geometry.arrays import Array
from ...geometry.mesh import Mesh
from ...stepping.endings import Ending
from ...stepping.problem import Problem
from ...stepping.state import CurveMarks, Goal, State, must_pause
from ...stepping.step import take_step
from ...symbolic.expr import UntraceableError
from ...symbolic.standins import expressions
from .by_curve import CurveLoops, CurveRecorder
from .emit import indent
from .loops import Loops
from .recorder import Recorder
from .solver import HELPERS

LARGEST_GROWTH = 1e8  # of squared multipliers
LONGEST_PROGRAM = 40_000  # lines
CACHED_NODES = 20_000  # a larger mesh leaves the processor's cache, and gains from prefetching
NEEDS_PIVOTING = -1
_SIZES = ("nodes", "elements", "curves", "stride", "curve_stride")
INTEGERS = (*_SIZES, "coarse_count", "coarse_rounds", "coarse_stride")
VALUES = ("before", "now", "new", "predicted", "spare")
_SOLVER = ("factors", "ends", "change", "change_spare", "chunk", "chunk_spare")
_COARSE = ("coarse", "coarse_spare", "coarse_factors", "coarse_values", "coarse_values_spare")
BUFFERS = (*VALUES, "inputs", "tables", "data", "work", "each", "growth", *_SOLVER, *_COARSE)

_ADVANCE = """\
def advance({arguments}):
    # Returns the number of the ending, 0 at a pause, or {needs_pivoting} for a step that needs pivoting.
    for attempt in range(attempts):
        store(growth, 0, splat(0.0))
{step}
        if largest(load(growth, 0)) > {largest_growth}:
            return {needs_pivoting}
{clock}
        if {accepted} > 0:
            {rotation}
        if {pauses} > 0:
            return int({ending})
    return 0
"""


class Program:
    """`source` defines `advance`. Among its inputs are the clock, the marks, the goal and the constants."""

    def __init__(self, problem: Problem, lanes: int, elements: int = 61, mesh: Mesh | None = None) -> None:
        """It runs any mesh of the same shape as this one, which by default is the first."""
        start = problem.start
        mesh = start.mesh if mesh is None else mesh
        arguments = mesh, problem.setting, problem.layout, elements
        if mesh.is_one_line and not mesh.regions and problem.collisions != "reconnect":  # and it stays so
            recorder = Recorder(Loops(mesh.closed, lanes, mesh.nodes > CACHED_NODES), *arguments)
        else:
            recorder = CurveRecorder(CurveLoops(lanes), *arguments)
        code = recorder.code
        names = [f"clock {number}" for number in range(len(start.clock.numbers()))]
        clock = start.clock.with_numbers([*map(recorder.register, names)])
        goal, marks = recorder.inputs(Goal(0, 0)), recorder.inputs(start.marks)
        now, before = recorder.values_in("now"), recorder.values_in("before")
        curve_marks = CurveMarks._make(map(recorder.column, CurveMarks._fields))
        state = State(mesh, now, start.before and before, clock, marks, curve_marks)

        attempt = take_step(problem, recorder, state, goal.time)
        pauses = must_pause(attempt.clock, goal) | (attempt.ending != Ending.NONE)
        self.clock_slots = [*map(code.slot, names)]
        self.other_slots = [*code.slots(start.marks), *code.slots(goal), *code.slots(problem.constants)]
        results = [attempt.accepted, attempt.ending, pauses, *attempt.clock.numbers()]
        accepted, ending, paused, *numbers = (code.uniform(*expressions(each)) for each in results)

        advance = _ADVANCE.format(
            arguments=", ".join([*(f"{name}: int" for name in ("attempts", *INTEGERS)), *BUFFERS, "calls"]),
            step="\n".join(indent(code.outer.lines, 2)),
            clock="\n".join(
                f"        inputs[{slot}] = {number}"
                for slot, number in zip(self.clock_slots, numbers, strict=True)
            ),
            rotation="before, now, new = now, new, before" if start.before else "now, new = new, now",
            accepted=accepted,
            ending=ending,
            pauses=paused,
            largest_growth=LARGEST_GROWTH,
            needs_pivoting=NEEDS_PIVOTING,
        )
        self.code, self.solvers, self.lanes = code, list(recorder.solvers), lanes
        helpers = HELPERS.format(lanes=lanes)
        self.source = "\n\n".join([helpers, *(each.source() for each in self.solvers), advance])
        if self.source.count("\n") > LONGEST_PROGRAM:
            raise UntraceableError(
                f"The model is too large to compile: over {LONGEST_PROGRAM:,} lines of code"
            )

    def inputs(self, parameters: Mapping[str, Any]) -> Array:
        """Those that it starts with, for these values of the parameters."""
        given: dict[object, Any] = {f"parameter {name}": value for name, value in parameters.items()}
        return np.array([given.get(name, value) for name, value in self.code.inputs.items()])
