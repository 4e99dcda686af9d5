"""The whole time loop of a problem as source code, recorded by running the ordinary sweep on symbols.

Stores and sums join the loop that is open, unless they read what that loop produces. So the update, the
mass vectors and the checks all happen while a chunk of the solution is still in the cache.
"""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..engines.base import EXTINCT_LENGTH
from ..engines.cyclic import share_matrix
from ..engines.sweep import Sweeper
from ..forms.context import Snapshot
from ..models.equation import Equation, Term
from ..models.problem import Problem
from .emit import Block, LoopBody, indent
from .expr import C_FUNCTIONS, PLACE, STATE, TIME, Expr, Node, UntraceableError, nodes
from .solver import CHUNK, CHUNK_STRIDE, LARGEST_BLOCK, Solver
from .standins import Symbol, column, expressions, like, symbol
from .trace import Tracer, trace

LARGEST_GROWTH = 1e8  # of squared multipliers
LONGEST_PROGRAM = 12_000  # lines; Numba needs minutes for as many
INTEGERS = ["n", "m", "size", "ring_count", "ring_levels", "ring_stride", "first_step", "steps"]
BUFFERS = [
    "inputs",
    "levels",
    "fixed",
    "work",
    "growth",
    "chunk",
    "chunk_spare",
    "ring",
    "ring_spare",
    "factors",
]
BUFFERS += ["ring_factors", "ends", "ring_values", "ring_values_spare", "change", "change_spare"]
INPUTS = ("step", "delta", "bdf2 rate", "bdf2 lean")

_ADVANCE = """\
def advance({arguments}):
    # n nodes; rows are m apart and repeat their first value at the end; a level has `size` numbers
    for done in range(steps):
        before = at(levels, size * (done % {levels}))
        now = at(levels, size * ((done + 1) % {levels}))
        time = splat((first_step + done) * inputs[0] + inputs[1])
        started = first_step + done > 0
        sweeps = {sweeps} if started else {first_sweeps}
        store(growth, 0, splat(0.0))
        valid, new = 0.0, now
        for sweep in range(sweeps):
            lagged = new
            new = at(levels, size * ((done + 2) % {levels} if (sweeps - sweep) % 2 else {levels}))
            rate = splat(inputs[2] if sweep and started else 1 / inputs[1])
            lean = splat(inputs[3] if sweep and started else 0.0)
{sweep}
        if not (valid > 0 and largest(load(growth, 0)) < {largest_growth}):
            return done
{measures}
    return steps
"""
_CHUNKS = [f"for start in range(0, n, {CHUNK}):", f"    count = at_most({CHUNK}, n - start)"]
_CHUNK_LOOP = ["for j in range(0, count, 4):", "    i = start + j"]


@dataclass
class Loop:
    """A loop over the elements that is still being filled."""

    body: LoopBody
    head: list[str]
    produces: set[tuple[Any, ...]] = field(default_factory=set)
    after: list[str] = field(default_factory=list)


class Recorder(Tracer):
    """The algebra whose sums and stores become code."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.inputs = list(INPUTS)
        self.tabulated: dict[Any, Expr] = {}
        self.work_rows = 0
        self.outer = Block(self._read)
        self._loop: Loop | None = None

    def slot(self, name: str) -> int:
        if name not in self.inputs:
            self.inputs.append(name)
        return self.inputs.index(name)

    def _read(self, node: Node) -> str:
        block, row, *offset = node.place
        if block == "variable":
            return row
        if block == "input":
            return f"splat(inputs[{self.slot(row)}])"
        index = f"{row * CHUNK_STRIDE} + j" if block == "change" else f"{row} * m + i"
        return f"load({block}, {index}{' + 1' * offset[0]})"

    def _tabulate(self, expression: Expr) -> str:
        self.tabulated.setdefault(expression.key, expression)
        return f"load(fixed, {list(self.tabulated).index(expression.key)} * m + i)"

    def open(self, head: list[str]) -> Loop:
        self.close()
        self._loop = Loop(LoopBody(self.outer, self._tabulate), head)
        return self._loop

    def close(self) -> None:
        if loop := self._loop:
            depth = sum(line.endswith(":") for line in loop.head)
            rows = dict.fromkeys(re.findall(r"\((\w+, \d+ \* m \+ i)\b", "".join(loop.body.lines)))
            body = loop.body.lines + [f"prefetch({row} + {CHUNK})" for row in rows if "fixed" not in row]
            self.outer.lines += [*loop.head, *indent(body, depth), *loop.after]
        self._loop = None

    def finish(self) -> list[str]:
        """The lines so far. Later ones share no values with them."""
        self.close()
        lines, self.outer = self.outer.lines, Block(self._read, self.outer.numbers)
        return lines

    def _loop_for(self, expression: Expr) -> Loop:
        reads = {node.place[:2] for node in nodes([expression])}
        if self._loop is None or reads & self._loop.produces:
            return self.open(["for i in range(0, n, 4):"])
        return self._loop

    def store(self, block: str, row: int, expression: Expr) -> Any:
        loop = self._loop_for(expression)
        loop.body.lines.append(f"store({block}, {row} * m + i, {loop.body.value(expression)})")
        loop.after.append(f"{block}[{row} * m + n] = {block}[{row} * m]")
        loop.produces.add((block, row))
        return symbol(STATE, block, row, 0)

    def total(self, values: Any, combine: str = "{} + {}", lanes: str = "total") -> Any:
        (expression,) = expressions(values)
        loop, name = self._loop_for(expression), f"sum{next(self.outer.numbers)}"
        value = f"inside(i, n, {loop.body.value(expression)})"
        self.outer.lines.append(f"{name} = splat(0.0)")
        loop.body.lines.append(f"{name} = {combine.format(name, value)}")
        loop.after.append(f"{name} = splat({lanes}({name}))")
        loop.produces.add(("variable", name))
        return symbol(TIME, "variable", name)

    def largest(self, values: Any) -> Any:
        return self.total(values, "larger({}, {})", "largest")

    def hold(self, values: Any) -> Any:
        """What is costly, or lives only in a chunk, gets a row of its own. The rest is computed again."""
        held = []
        for expression in expressions(values):
            steps = list(nodes([expression], wanted=lambda node: node.kind > PLACE))
            if len(steps) > 6 or any(s.op in C_FUNCTIONS or s.place[:1] == ("change",) for s in steps):
                held.append(self.store("work", self.work_rows, expression))
                self.work_rows += 1
            else:
                held.append(Symbol(expression))
        return like(values, held)


class Program(Sweeper):
    """`source` defines `advance`, which returns how many steps it took before one needed a closer look."""

    algebra: Recorder

    def __init__(self, problem: Problem) -> None:
        code = Recorder(problem)
        super().__init__(problem, code, code.constant("area", problem.curve.area))
        self.solvers: dict[Solver, None] = {}
        self._valid: Any = 1
        time, rate, lean = (symbol(TIME, "variable", name) for name in ("time", "rate", "lean"))
        now = code.level("now")
        if problem.order == 1:
            self.sweep(now, now, time, rate)
        else:
            self.sweep(code.level("lagged"), now + lean * (now - code.level("before")), time, rate)
        code.close()
        code.outer.lines.append(f"valid = total({code.outer.value(*expressions(self._valid))})")
        sweep = code.finish()

        names = [f"measure {number}" for number in range(len(problem.measures))]
        so_far = [symbol(TIME, "input", name) for name in names]
        measures = self.measure(so_far, code.level("new"), now, time, symbol(TIME, "input", "delta"))
        code.close()
        for name, value in zip(names, expressions(measures), strict=True):
            code.outer.lines.append(f"inputs[{code.slot(name)}] = largest({code.outer.value(value)})")

        advance = _ADVANCE.format(
            arguments=", ".join([*(f"{name}: int" for name in INTEGERS), *BUFFERS]),
            levels=problem.order + 1,
            sweeps=1 + self.corrections * (problem.order - 1),
            first_sweeps=self.corrections,
            largest_growth=LARGEST_GROWTH,
            sweep="\n".join(indent(sweep, 3)),
            measures="\n".join(indent(code.finish(), 2)),
        )
        self.source = "\n\n".join([*(solver.source() for solver in self.solvers), advance])
        if self.source.count("\n") > LONGEST_PROGRAM:
            raise UntraceableError(
                f"The model is too large to compile: over {LONGEST_PROGRAM:,} lines of code"
            )

    def assemble(self, term: Term, newest: Snapshot, lagged: Snapshot) -> Any:
        return trace(term, newest, lagged)

    def solve(self, equation: Equation, matrix: Any, loads: Any) -> Any:
        count, size = len(loads), equation.size
        matrix, table = np.asarray(matrix)[..., 0], np.asarray(loads)[..., 0].T
        numbers = {Expr(0).key: 0}  # equal expressions get equal numbers
        keys = np.reshape(
            [numbers.setdefault(e.key, len(numbers)) for e in expressions(matrix)], matrix.shape
        )
        if share_matrix(keys):
            matrix, keys = matrix[::size, ::size], keys[::size, ::size]
            table = table.reshape(2, size, count).swapaxes(1, 2).reshape(2, -1)
        solver = Solver(len(matrix) // 2, table.shape[1], symmetric=bool((keys == keys.T).all()))
        if solver.size > LARGEST_BLOCK:
            raise UntraceableError(
                f"It compiles up to {LARGEST_BLOCK} coupled components; {equation.title} has {size}"
            )
        self.solvers[solver] = None

        number = self.problem.equations.index(equation) + 1
        forward = self.algebra.open([f"# equation {number}", *_CHUNKS, *indent(_CHUNK_LOOP)])
        solver.store(forward.body, "chunk", np.hstack([matrix, table]))
        forward.after += solver.eliminate()
        self.algebra.open([*_CHUNKS, *indent([solver.substitute(), *_CHUNK_LOOP])])
        return column([symbol(STATE, "change", row, 0) for row in range(solver.rows)]).reshape(count, size, 1)

    def commit(self, rows: list[int], values: Any) -> Any:
        """Store the values, and flag every step that `verdict` could object to."""
        code, problem = self.algebra, self.problem
        stored = [code.store("new", row, value) for row, value in zip(rows, expressions(values), strict=True)]
        if rows in self.layout.unknowns.values():
            self._valid *= abs(code.total(sum(values))) < 1e290
        if 0 in rows:
            u, old = values[rows.index(0) :][:2], code.level("now")[:2]
            edge = code.ahead(u) - u
            lengths = np.sqrt(sum(edge * edge))
            length, turn = code.total(lengths), code.total(sum(edge * (code.ahead(old) - old)))
            shortest, margin = 1 / code.largest(1 / lengths), 1 + 1e-9
            extinct = code.constant("extinct", margin * EXTINCT_LENGTH * problem.curve.length)
            collapsed = code.constant("collapsed", margin * problem.min_edge / problem.curve.nodes)
            self._valid *= (length > extinct) * (shortest > collapsed * length) * (turn > 0)
        return column(stored)
