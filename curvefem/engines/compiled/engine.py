"""The `compiled` engine: the memory that generated code works on, and the calls into it."""

from time import perf_counter

import numpy as np

from ...errors import warn
from ...forms.unknown import Values
from ...geometry.mesh import Array
from ...stepping.endings import Ending
from ...stepping.problem import Problem
from ...stepping.state import Goal, Layout, State
from ...symbolic.expr import Node, evaluate
from ..engine import PythonEngine
from . import native
from .program import BUFFERS, NEEDS_PIVOTING, VALUES, Program
from .solver import CHUNK, CHUNK_ROUNDS, CHUNK_STRIDE, ENDS_STRIDE

_LINE = 8  # numbers in a cache line


def _zeros(rows: int, stride: int) -> Array:
    """Rows that start on a cache line, with room for a ghost before the first.

    They are written once here, so that no page fault falls into a step.
    """
    memory = np.full(rows * stride + 2 * _LINE, 0.0)
    start = _LINE + -memory.ctypes.data // 8 % _LINE
    return memory[start : start + rows * stride].reshape(rows, stride)


def _entry_before(rows: Array) -> Array:
    """That room, as an array."""
    memory = np.asarray(rows.base)
    return memory[(rows.ctypes.data - memory.ctypes.data) // 8 - 1 :]


def _stride(count: int) -> int:
    """Room for loops that run over the end. An odd number of cache lines spreads the rows over the cache."""
    lines = count // _LINE + 3
    return _LINE * (lines if lines % 2 else lines + 1)


class Memory:
    """The buffers of a program, for meshes of up to `capacity` nodes."""

    def __init__(self, program: Program, layout: Layout, state: State, capacity: int) -> None:
        self._program, self._layout, self.capacity, solvers = program, layout, capacity, program.solvers
        coarse = (capacity >> CHUNK_ROUNDS) + 1
        stride, coarse_stride = self._strides = _stride(capacity), _stride(coarse)
        entries = max((len(solver.entries) for solver in solvers), default=0)
        factors = max((solver.factors for solver in solvers), default=0)
        rows = max((solver.rows for solver in solvers), default=0)
        self.rotating = VALUES[:3] if state.before else VALUES[1:3]
        used = VALUES if state.before else self.rotating
        self.buffers = {
            **{name: _zeros(len(layout.names) if name in used else 0, stride) for name in VALUES},
            "inputs": np.array(list(program.code.inputs.values())),
            "tables": _zeros(len(program.code.tables), stride),
            "data": np.concatenate([np.zeros(0), *(each.values for each in program.code.data)]),
            "work": _zeros(program.code.work_rows, stride),
            "growth": _zeros(1, _LINE),
            "factors": _zeros(factors, capacity + CHUNK),
            "coarse_factors": _zeros(factors, coarse + CHUNK),
            "ends": _zeros(rows, ENDS_STRIDE),
            **{name: _zeros(entries, CHUNK_STRIDE) for name in ("chunk", "chunk_spare")},
            **{name: _zeros(rows, CHUNK_STRIDE) for name in ("change", "change_spare")},
            **{name: _zeros(entries, coarse_stride) for name in ("coarse", "coarse_spare")},
            **{name: _zeros(rows, coarse_stride) for name in ("coarse_values", "coarse_values_spare")},
        }
        self._before_first = {name: _entry_before(self.buffers[name]) for name in used}
        self.addresses = [self.buffers[name].ctypes.data for name in BUFFERS]
        self.take_mesh(state)

    def take_mesh(self, state: State) -> None:
        self.mesh = mesh = state.mesh
        coarse, (stride, coarse_stride) = ((mesh.elements - 1) >> CHUNK_ROUNDS) + 1, self._strides
        self.sizes = (
            mesh.nodes,
            mesh.elements,
            stride,
            coarse,
            max(1, (coarse - 1).bit_length()),
            coarse_stride,
        )
        for name in self._before_first:  # a fixed curve's rows are never written again
            self.put(name, state.values)
        with np.errstate(all="ignore"):
            for row, table in enumerate(evaluate(list(self._program.code.tables.values()), self._value_of)):
                self.buffers["tables"][row, : mesh.nodes] = table

    def _value_of(self, node: Node) -> Array:
        """A leaf of a table: an input, or p or h at each node."""
        if node.place[0] == "input":
            return self.buffers["inputs"][node.place[1]]
        _, name, offset = node.place
        values = self.mesh.p if name == "p" else np.append(self.mesh.h, self.mesh.h[0])[: self.mesh.nodes]
        return self.mesh.neighbours(values)[1] if offset else values

    def put(self, name: str, values: Values) -> None:
        rows, nodes = self.buffers[name], self.mesh.nodes
        self._layout.write(values, rows)
        before, after = (nodes - 1, [0, 1]) if self.mesh.closed else (0, [nodes - 1] * 2)
        rows[:, nodes : nodes + 2] = rows[:, after]
        rows[:-1, -1] = rows[1:, before]  # the entry before a row's first is the last of the row above
        self._before_first[name][0] = rows[0, before]

    def get(self, name: str, turns: int) -> Values:
        """The values that the code knows by this name, after it has rotated its buffers so often."""
        place = (self.rotating.index(name) + turns) % len(self.rotating)
        return self._layout.unpack(self.buffers[self.rotating[place]], self.mesh)


class CompiledEngine:
    """A step whose systems the native solver cannot be trusted with is repeated with LAPACK."""

    name = "compiled"

    def __init__(self, problem: Problem, program: Program) -> None:
        self.seconds, self.repeated_steps = 0.0, 0
        self._problem, self._program = problem, program
        self._advance = native.load(program.source, program.lanes)
        self._careful = PythonEngine(self.name, problem, problem.backend)
        self._memory: Memory | None = None

    def for_twin(self, problem: Problem) -> "CompiledEngine":
        self._memory = None  # so that the two do not add up
        return CompiledEngine(problem, self._program)

    def _memory_for(self, state: State) -> Memory:
        if self._memory is None or self._memory.capacity < state.mesh.nodes:
            capacity = state.mesh.nodes * (2 if self._problem.schedule.remesh else 1)
            self._memory = Memory(self._program, self._problem.layout, state, capacity)
        if self._memory.mesh is not state.mesh:
            self._memory.take_mesh(state)
        return self._memory

    def _native(self, state: State, goal: Goal, attempts: int) -> tuple[State, int]:
        memory = self._memory_for(state)
        memory.put("now", state.values)
        if state.before:
            memory.put("before", state.before)
        inputs = memory.buffers["inputs"]
        inputs[self._program.clock_slots] = state.clock.numbers()
        inputs[self._program.other_slots] = [*state.marks, *goal, *self._problem.constants]
        started = perf_counter()
        outcome = self._advance(attempts, *memory.sizes, *memory.addresses)
        self.seconds += perf_counter() - started
        clock = state.clock.with_numbers(inputs[self._program.clock_slots].tolist())
        turns = int(clock.steps) - state.steps
        now, before = memory.get("now", turns), state.before and memory.get("before", turns)
        return State(state.mesh, now, before, clock, state.marks), outcome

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
