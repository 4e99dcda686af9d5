"""The `compiled` engine: the memory that generated code works on, and the calls into it."""

from time import perf_counter

import numpy as np

from ..engines.assembled import SkfemEngine
from ..engines.base import Engine, State
from ..engines.sweep import bdf2
from ..errors import warn
from ..geometry.curve import Array
from ..models.problem import Problem
from . import native
from .program import BUFFERS, Program
from .solver import CHUNK, CHUNK_LEVELS, CHUNK_STRIDE
from .trace import Replay


def _zeros(*shape: int) -> Array:
    """Aligned to a cache line, and touched, so that no page fault falls into a step."""
    size = int(np.prod(shape))
    memory = np.full(size + 8, 0.0)
    return memory[-memory.ctypes.data % 64 // 8 :][:size].reshape(shape)


def _stride(count: int) -> int:
    """Room for loops that run over the end; an odd number of cache lines spreads rows over the cache."""
    return 8 * ((count + 16) // 8 | 1)


class CompiledEngine(Engine):
    """A step that the native loop flags, as ending the run or as unstable, is repeated with LAPACK."""

    name = "compiled"

    def __init__(self, problem: Problem, program: Program | None = None) -> None:
        super().__init__(problem)
        program = program or Program(problem)
        self._advance = native.load(program.source)
        self._careful = SkfemEngine(problem, Replay(problem))
        self.repeated_steps = 0

        code, n = program.algebra, problem.curve.nodes
        m, ring = _stride(n), ((n - 1) >> CHUNK_LEVELS) + 1
        ring_stride, rows = _stride(ring), len(problem.layout.names)
        self._sizes = n, m, rows * m, ring, max(1, (ring - 1).bit_length()), ring_stride
        entries = max((len(solver.entries) for solver in program.solvers), default=0)
        factors = max((solver.factors for solver in program.solvers), default=0)
        values = max((solver.rows for solver in program.solvers), default=0)
        self._memory = {
            "inputs": np.array([code.constants.get(name, 0.0) for name in code.inputs]),
            "levels": _zeros(2 * problem.order, rows, m),
            "fixed": _zeros(len(code.tabulated), m),
            "work": _zeros(code.work_rows, m),
            "growth": _zeros(4),
            **{name: _zeros(entries, CHUNK_STRIDE) for name in ("chunk", "chunk_spare")},
            **{name: _zeros(entries, ring_stride) for name in ("ring", "ring_spare")},
            "factors": _zeros(factors, n + CHUNK),
            "ring_factors": _zeros(factors, ring + CHUNK),
            "ends": _zeros(values + 1, 4),
            **{name: _zeros(values, ring_stride) for name in ("ring_values", "ring_values_spare")},
            **{name: _zeros(values, CHUNK_STRIDE) for name in ("change", "change_spare")},
        }
        self._addresses = [self._memory[name].ctypes.data for name in BUFFERS]
        self._measures = [code.slot(f"measure {number}") for number in range(len(problem.measures))]
        for row, table in enumerate(code.evaluate(list(code.tabulated.values()), problem.algebra())):
            self._memory["fixed"][row, :n] = table

    def start(self) -> State:
        return self._careful.start()

    def _native(self, state: State, steps: int, delta: float) -> State:
        levels, inputs, n = self._memory["levels"], self._memory["inputs"], self.problem.curve.nodes
        levels[:, :, :n] = state.now  # every level, since a fixed curve's rows are never written
        if state.before is not None:
            levels[0, :, :n] = state.before
        levels[:, :, n] = levels[:, :, 0]
        inputs[:4] = self.problem.step, delta, *bdf2(delta, self.problem.step)
        inputs[self._measures] = state.measures
        started = perf_counter()
        done = self._advance(*self._sizes, state.step, steps, *self._addresses)
        self.seconds += perf_counter() - started
        before, now = (levels[(done + k) % (self.problem.order + 1), :, :n] for k in (0, 1))
        return State(
            state.step + done,
            now.copy(),
            None if state.before is None else before.copy(),
            inputs[self._measures],
        )

    def advance(self, state: State, steps: int, delta: float) -> tuple[State, str | None]:
        """Returns after a repeated step, so it may take fewer steps than asked."""
        last = state.step + steps
        state = self._native(state, steps, delta)
        if state.step == last:
            return state, None
        self._careful.seconds = 0.0
        state, status = self._careful.advance(state, 1, delta)
        self.seconds += self._careful.seconds
        self.repeated_steps += 1
        if self.repeated_steps == 100:
            warn("This model's systems need row exchanges. Such steps use LAPACK, at the speed of 'skfem'.")
        return state, status
