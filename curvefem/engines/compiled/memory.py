"""The buffers that generated code works on."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...forms.unknown import Values
from ...geometry.arrays import Array, runs, starts_of
from ...geometry.mesh import Mesh
from ...stepping.nearest import gaps
from ...stepping.problem import Problem
from ...stepping.state import CurveMarks, State
from ...symbolic.expr import Node, evaluate
from .by_curve import SPANS, Among, Call, CurveLoops, Gaps, Junctions
from .junctions import JunctionSolver
from .program import BUFFERS, INTEGERS, VALUES, Program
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
    """The buffers of a program, for meshes of up to `spare` times the size of the first."""

    calls: tuple[Callable[[], None], ...] = ()  # what the code calls back, by number
    _slots: slice | np.ndarray  # where in a row the nodes lie

    def __init__(self, program: Program, problem: Problem, state: State, spare: int) -> None:
        self._program, self._layout, solvers = program, problem.layout, program.solvers
        self._moves = problem.plan.moves
        self._capacity = spare * self._sizes_of(state.mesh)
        self.integers = dict.fromkeys(INTEGERS, 0) | {"stride": _stride(int(self._capacity[0]))}
        self._rotating = VALUES[:3] if state.before else VALUES[1:3]
        self._used, stride = VALUES if state.before else self._rotating, self.integers["stride"]
        self.buffers = {
            **{name: _zeros(0, _LINE) for name in BUFFERS},
            **{name: _zeros(len(self._layout.names), stride) for name in self._used},
            "inputs": program.inputs(problem.setting.parameters),
            "tables": _zeros(len(program.code.tables), stride),
            "data": np.concatenate([np.zeros(0), *(each.values for each in program.code.data)]),
            "work": _zeros(program.code.work_rows, stride),
            "growth": _zeros(1, _LINE),
        }
        self.buffers |= self._for_the_solver(
            max((len(solver.entries) for solver in solvers), default=0),
            max((solver.factors for solver in solvers), default=0),
            max((solver.rows for solver in solvers), default=0),
        )
        self.addresses = {name: self.buffers[name].ctypes.data for name in BUFFERS}
        self.take_mesh(state)

    def _sizes_of(self, mesh: Mesh) -> np.ndarray:
        """What a mesh needs of each capacity. The first is the length of a row."""
        return np.array([mesh.nodes])

    def fits(self, mesh: Mesh) -> bool:
        return mesh is self.mesh or bool((self._sizes_of(mesh) <= self._capacity).all())

    def _for_the_solver(self, entries: int, factors: int, rows: int) -> dict[str, Array]:
        capacity = int(self._capacity[0])
        coarse = (capacity >> CHUNK_ROUNDS) + 1
        coarse_stride = self.integers["coarse_stride"] = _stride(coarse)
        return {
            "factors": _zeros(factors, capacity + CHUNK),
            "coarse_factors": _zeros(factors, coarse + CHUNK),
            "ends": _zeros(rows, ENDS_STRIDE),
            **{name: _zeros(entries, CHUNK_STRIDE) for name in ("chunk", "chunk_spare")},
            **{name: _zeros(rows, CHUNK_STRIDE) for name in ("change", "change_spare")},
            **{name: _zeros(entries, coarse_stride) for name in ("coarse", "coarse_spare")},
            **{name: _zeros(rows, coarse_stride) for name in ("coarse_values", "coarse_values_spare")},
        }

    def take_mesh(self, state: State) -> None:
        self.mesh = state.mesh
        self._lay_out()
        for name in self._program.code.columns.keys() - {*CurveMarks._fields, *SPANS}:
            self._put_column(name, self.mesh.column(name))
        self._held: dict[str, Values] = {}  # what buffers are known to hold
        if not self._moves:  # a fixed curve's rows are never written again
            rows = self._layout.pack(state.values, self.mesh)
            for name in self._used:
                self._write(self.buffers[name], rows)
        with np.errstate(all="ignore"):
            for row, table in enumerate(evaluate(list(self._program.code.tables.values()), self._value_of)):
                self.buffers["tables"][row][self._slots] = table

    def take_marks(self, marks: CurveMarks) -> None:
        for name, values in zip(marks._fields, marks, strict=True):
            self._put_column(name, values)

    def _put_column(self, name: str, values: np.ndarray) -> None:
        self.buffers["inputs"][self._program.code.columns[name]] = values[0]

    def _lay_out(self) -> None:
        mesh, coarse = self.mesh, ((self.mesh.elements - 1) >> CHUNK_ROUNDS) + 1
        self._slots = slice(mesh.nodes)
        self.integers |= {"nodes": mesh.nodes, "elements": mesh.elements, "coarse_count": coarse}
        self.integers["coarse_rounds"] = max(1, (coarse - 1).bit_length())

    def _value_of(self, node: Node) -> Array:
        """A leaf of a table: an input, or p or h at each node."""
        if node.place[0] == "input":
            return self.buffers["inputs"][node.place[1]]
        _, name, offset = node.place
        values = self.mesh.p if name == "p" else self.mesh.ahead(self.mesh.h) + (self.mesh.p == 1)
        return self.mesh.neighbours(values)[1] if offset else values

    def _write(self, rows: Array, values: Array) -> None:
        """With the ghosts."""
        nodes = self.mesh.nodes
        rows[:, :nodes] = values
        before, after = (nodes - 1, [0, 1]) if self.mesh.closed else (0, [nodes - 1] * 2)
        rows[:, nodes : nodes + 2] = rows[:, after]
        rows[:-1, -1] = rows[1:, before]  # the entry before a row's first is the last of the row above
        _entry_before(rows)[0] = rows[0, before]

    def put(self, name: str, values: Values) -> None:
        if self._held.get(name) is not values:
            self._write(self.buffers[name], self._layout.pack(values, self.mesh))
            self._held[name] = values

    def rotate(self, turns: int) -> None:
        """Name the buffers as the code does after so many steps."""
        names = self._rotating
        self.buffers |= {name: self.buffers[names[(k + turns) % len(names)]] for k, name in enumerate(names)}
        self.addresses |= {name: self.buffers[name].ctypes.data for name in names}
        if turns:
            self._held = {"before": self._held["now"]} if turns == 1 else {}

    def get(self, name: str) -> Values:
        if name not in self._held:
            self._held[name] = self._layout.unpack(self._read(self.buffers[name]), self.mesh)
        return self._held[name]

    def _read(self, rows: Array) -> Array:
        return rows[:, self._slots].copy()


class CurveMemory(Memory):
    _slots: np.ndarray

    def __init__(self, program: Program, problem: Problem, state: State, spare: int) -> None:
        assert isinstance(program.code, CurveLoops)
        self._code = program.code
        self._has_junctions = any(isinstance(call, Junctions) for call in program.code.calls)
        super().__init__(program, problem, state, spare)
        self.calls = tuple(partial(self._called_back, call) for call in program.code.calls)

    def _spans(self, mesh: Mesh) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each curve's first slot, its rounds in the solver, and where its factors begin."""
        lanes, elements = self._program.lanes, mesh.element_counts
        rounds = np.frexp(elements - 1)[1].clip(min=1)
        slots = _LINE + starts_of((mesh.counts + 2 + lanes) // lanes * lanes)  # with three ghosts
        return slots, rounds, starts_of((elements // lanes + rounds + 1) * lanes)

    def _sizes_of(self, mesh: Mesh) -> np.ndarray:
        slots, _, factored = self._spans(mesh)
        return np.array([slots[-1], len(mesh), factored[-1], mesh.counts.max()])

    def _for_the_solver(self, entries: int, factors: int, rows: int) -> dict[str, Array]:
        _, curves, factored, longest = self._capacity.tolist()
        curve_stride = self.integers["curve_stride"] = _stride(curves)
        return {
            "each": _zeros(self._code.each_rows, curve_stride),
            "factors": _zeros(factors, factored + _LINE),
            "ends": _zeros(rows, 2 * curve_stride),
            "coarse": _zeros(entries, _LINE),
            **{name: _zeros(entries, _stride(longest)) for name in ("chunk", "chunk_spare")},
            **{name: _zeros(rows, self.integers["stride"]) for name in ("change", "change_spare")},
        }

    def _lay_out(self) -> None:
        mesh, closed = self.mesh, self.mesh.is_ring
        slots, rounds, factored = self._spans(mesh)
        first, last = slots[:-1], slots[:-1] + mesh.counts - 1
        behind, ahead, beyond = np.where(closed, [last, first, first + 1], [first, last, last])
        spans = {"first": first, "nodes": mesh.counts, "rounds": rounds, "factored": factored[:-1]}
        spans |= {"elements": mesh.element_counts, "behind": behind, "ahead": ahead, "beyond": beyond}
        for name, values in spans.items():
            self._put_column(name, values)
        self._slots, self.integers["curves"] = runs(first, mesh.counts), len(mesh)
        self._junctions = JunctionSolver(mesh) if self._has_junctions else None
        self._sources = np.zeros(slots[-1], np.intp)  # the node that each slot shows
        self._sources[self._slots] = np.arange(mesh.nodes)
        self._sources[[first - 1, last + 1, last + 2]] = self._sources[[behind, ahead, beyond]]

    def _put_column(self, name: str, values: np.ndarray) -> None:
        self.buffers["each"][self._code.columns[name], : len(values)] = values

    def _write(self, rows: Array, values: Array) -> None:
        for row, own in zip(rows, values, strict=True):
            own.take(self._sources, out=row[: len(self._sources)], mode="clip")

    def _read(self, rows: Array) -> Array:
        return rows.take(self._slots, axis=-1)

    @np.errstate(all="ignore")
    def _called_back(self, call: Call) -> None:
        work, each = self.buffers["work"], self.buffers["each"][:, : len(self.mesh)]
        match call:
            case Gaps(reads, writes):
                u = np.array([self._read(work[row]) for row in reads])
                self._write(work[writes, None], gaps(self.mesh, u)[None])
            case Among(function, reads, writes):
                each[writes] = function(self.mesh, *(each[rows] for rows in reads))
            case Junctions(table, holds) if self._junctions:
                ends = self._junctions.solve(each[table], holds)
                self.buffers["ends"][: len(ends), : ends.shape[1]] = ends
