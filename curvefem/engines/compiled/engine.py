"""The `compiled` engine: the calls into generated code."""

from dataclasses import replace
from time import perf_counter

from ... import native
from ...errors import warn
from ...geometry.mesh import Mesh
from ...stepping.endings import Ending
from ...stepping.problem import Problem
from ...stepping.state import Goal, State
from ..engine import PythonEngine
from .by_curve import CurveLoops
from .memory import CurveMemory, Memory
from .program import NEEDS_PIVOTING, Program


class CompiledEngine:
    """A step whose systems the native solver cannot be trusted with is repeated with LAPACK."""

    name = "compiled"

    def __init__(self, problem: Problem, program: Program, later: list[Program] | None = None) -> None:
        """`later` gets the program for junctions, if those only form during the run. Twins share it."""
        self.seconds, self.repeated_steps = 0.0, 0
        self._problem, self._program = problem, program
        self._first, self._later = program, [] if later is None else later
        self._advance = native.load(program.source, program.lanes)
        self._careful = PythonEngine(self.name, problem, problem.backend)
        self._memory: Memory | None = None

    def for_twin(self, problem: Problem) -> "CompiledEngine":
        self._memory = None  # so that the two do not add up
        return CompiledEngine(problem, self._first, self._later)

    def _choose_program(self, mesh: Mesh) -> None:
        program = self._first
        if mesh.has_junctions and not self._problem.mesh.has_junctions:
            self._later[:] = self._later or [Program(self._problem, program.lanes, mesh=mesh)]
            program = self._later[0]
        if program is not self._program:
            self._program, self._memory = program, None
            self._advance = native.load(program.source, program.lanes)

    def _memory_for(self, state: State) -> Memory:
        problem = self._problem
        if self._memory is None or not self._memory.fits(state.mesh):
            self._memory = None
            spare = 2 if problem.schedule.remesh or problem.mesh.has_junctions else 1
            kind = CurveMemory if isinstance(self._program.code, CurveLoops) else Memory
            self._memory = kind(self._program, problem, state, spare)
        if self._memory.mesh is not state.mesh:
            self._memory.take_mesh(state)
        self._memory.take_marks(state.curve_marks)
        return self._memory

    def _native(self, state: State, goal: Goal, attempts: int) -> tuple[State, int]:
        self._choose_program(state.mesh)
        memory = self._memory_for(state)
        memory.put("now", state.values)
        if state.before:
            memory.put("before", state.before)
        inputs = memory.buffers["inputs"]
        inputs[self._program.clock_slots] = state.clock.numbers()
        inputs[self._program.other_slots] = [*state.marks, *goal, *self._problem.constants]
        started = perf_counter()
        outcome = self._advance(
            attempts, *memory.integers.values(), *memory.addresses.values(), id(memory.calls)
        )
        self.seconds += perf_counter() - started
        clock = state.clock.with_numbers(inputs[self._program.clock_slots].tolist())
        memory.rotate(int(clock.steps) - state.steps)
        now, before = memory.get("now"), state.before and memory.get("before")
        return replace(state, values=now, before=before, clock=clock), outcome

    def advance(self, state: State, goal: Goal, attempts: int) -> tuple[State, Ending]:
        state, outcome = self._native(state, goal, attempts)
        zero_pivot = outcome == Ending.NOT_FINITE and not self._problem.schedule.tolerance
        if outcome != NEEDS_PIVOTING and not zero_pivot:
            return state, Ending(outcome)
        self._careful.seconds = 0.0
        state, ending = self._careful.advance(state, goal, 1)
        self.seconds += self._careful.seconds
        self.repeated_steps += 1
        if self.repeated_steps == 100:
            warn("This model's systems need row exchanges. Such steps use LAPACK, at the speed of 'skfem'.")
        return state, ending
