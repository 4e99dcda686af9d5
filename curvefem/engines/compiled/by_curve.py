"""Loops and the recorder for any mesh. Each loop over the nodes lies in one over the curves.

A curve's nodes begin at its slot `first` of a row, between ghosts of their own. The numbers of each curve lie
in the rows of the buffer `each`. What ties curves together is left to Python, which the code calls back.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...forms.backend import Plain
from ...forms.unknown import CURVE
from ...geometry.mesh import End
from ...models.equation import Equation
from ...stepping.backend import EndCondition
from ...symbolic.escape import Objects
from ...symbolic.expr import PLACE, STATE, Expr, Node, leaf
from ...symbolic.standins import expressions
from ...symbolic.ufuncs import where
from .emit import LoopBody, indent
from .loops import Loop, Loops, entry, in_chunk, variable
from .recorder import Recorder, Traced, without_the_elements
from .solver import Solver

SPANS = ("first", "nodes", "elements", "behind", "ahead", "beyond", "rounds", "factored")  # of each curve
FAILED = -2  # what the code returns if a call back has raised an error


class Gaps(NamedTuple):
    """A call back from the rows of x and y in `work` to another."""

    reads: list[int]
    writes: int


class Among(NamedTuple):
    """A call back from arrays of rows of `each` to further rows."""

    function: Plain
    reads: list[np.ndarray]
    writes: slice


class Junctions(NamedTuple):
    """A call back from the table [row of `each`] of every condensed curve to the solution in `ends`."""

    table: np.ndarray
    holds: bool


Call = Gaps | Among | Junctions


class CurveLoops(Loops):
    def __init__(self, lanes: int) -> None:
        super().__init__(True, lanes, prefetches=False)
        self._ghosts = {
            "+ first - 1": "+ behind",
            "+ first + nodes": "+ ahead",
            "+ first + nodes + 1": "+ beyond",
        }
        self._over_nodes = [f"for i in range(first, first + nodes, {lanes}):"]
        self.each_rows = 0
        self.calls: list[Call] = []

    def new_each(self) -> int:
        self.each_rows += 1
        return self.each_rows - 1

    def column(self, name: str) -> Expr:
        """Those of several curves are rows of `each`."""
        return leaf(STATE, "each", self._column_row(name))

    def _column_row(self, name: str) -> int:
        if name not in self.columns:
            self.columns[name] = self.new_each()
        return self.columns[name]

    def _read(self, node: Node) -> str:
        match node.place:
            case ("each", row):
                return f"splat({of_the_curve(row)})"
            case ("change", row, offset):
                return f"load(change, {row} * stride + {offset} + j)"
            case (buffer, row, offset, end):
                node_there = "first" if end == "first" else "first + elements - 1"
                return f"splat({buffer}[{row} * stride + {node_there} + {offset}])"
        return super()._read(node)

    def _for_each_curve(self, lines: list[str]) -> list[str]:
        spans = [f"{name} = int({of_the_curve(self._column_row(name))})" for name in SPANS]
        return ["for curve in range(curves):", *indent([*spans, "i = first", *lines])]

    def _reduce(self, loop: Loop, expression: Expr, kind: str, limit: str) -> Expr:
        name = self._accumulate(loop, loop.body.value(expression), kind, f"first + {limit}", loop.before)
        row = self.new_each()
        loop.after.append(f"{of_the_curve(row)} = {kind}({name})")
        loop.produces.add(("each", row))
        return leaf(STATE, "each", row)

    def over_curves(self, expression: Expr, kind: str) -> Expr:
        """The "total" or the "largest" of a number of each curve."""
        if (key := (expression.key, kind)) not in self._known:
            loop = self._loop_over_curves(expression)
            name = self._accumulate(loop, loop.body.value(expression), kind, None, self.outer.lines)
            loop.produces.add(("variable", name))
            self._known[key] = variable(name)
        return self._known[key]

    def _loop_over_curves(self, expression: Expr) -> Loop:
        """It has no head of its own."""
        if self._loop is None or self._loop.head or self._waits(expression):
            assert not in_chunk(expression), "it was not held"
            self.open([])
        assert self._loop
        return self._loop

    def stored_for_each(self, expression: Expr) -> int:
        """The row of `each` that has this number of each curve."""
        body, row = self._loop_over_curves(expression).body, self.new_each()
        value = body.value(expression)
        body.lines.append(f"{of_the_curve(row)} = lane({value})")
        return row

    def after_the_nodes(self) -> LoopBody:
        """Code for each curve, once the loop that is open has been through its nodes."""
        assert self._loop
        block = LoopBody(self.outer, self._loop.body.tabulate)
        block.lines = self._loop.after
        block.lines.append("i = first")
        return block

    def call_back(self, call: Call) -> None:
        self.write(f"if call_back(calls, {len(self.calls)}):", f"    return {FAILED}")
        self.calls.append(call)


def of_the_curve(row: int) -> str:
    return f"each[{row} * curve_stride + curve]"


class CurveRecorder(Recorder):
    """A number of each curve claims to be nodal."""

    _AT_AN_END = STATE
    code: CurveLoops

    def column(self, name: str) -> Traced:
        return self._along([self.code.column(name)])[0]

    @cached_property
    def _zero(self) -> Traced:
        return 0 * self.count()

    def _of_each_curve(self, uniform: Traced) -> Traced:
        return uniform

    def gaps(self, u: Traced) -> Traced:
        call = Gaps(
            [self.code.stored(each).factors[0][0].place[1] for each in expressions(u)], self.code.new_row()
        )
        self.code.call_back(call)
        return self._along([entry("work", call.writes)])[0]

    def total(self, elemental: Traced) -> Traced:
        return super().total(elemental) + self._zero

    def _largest(self, values: Traced, limit: str) -> Traced:
        return super()._largest(values, limit) + self._zero

    def sum_over_curves(self, each: Traced) -> Traced:
        return self._single(self.code.over_curves(expressions(each)[0], "total"))

    def largest_over_curves(self, each: Traced) -> Traced:
        (expression,) = expressions(each)
        varies = expression.kind & (STATE | PLACE)
        return self._single(self.code.over_curves(expression, "largest") if varies else expression)

    def among_curves(self, function: Plain, *each: Traced, rows: int = 1) -> Traced:
        code = self.code
        reads = [np.reshape([*map(code.stored_for_each, expressions(own))], own.shape[:-1]) for own in each]
        writes = [code.new_each() for _ in range(rows)]
        code.call_back(Among(function, reads, slice(writes[0], writes[-1] + 1)))
        return self._along([leaf(STATE, "each", row) for row in writes])

    def _write_solve(
        self,
        equation: Equation,
        solver: Solver,
        table: Objects,
        ends: Mapping[End, EndCondition],
        apart: bool,
    ) -> None:
        code, lanes, factors = self.code, solver.lanes, f"at(factors, {solver.factors} * factored)"
        condense = f"condense_{solver.name}(elements, rounds, chunk, chunk_spare, coarse, {factors}, growth)"
        body = code.open([f"for j in range(0, elements, {lanes}):", "    i = first + j"], after=[condense])
        solver.store_table(body, "chunk", table)
        block, entries = code.after_the_nodes(), [f"coarse[{lanes * k}]" for k in range(len(solver.entries))]
        if self.mesh.has_junctions and not apart:
            rows = [code.new_each() for _ in entries]
            block.lines += [f"{of_the_curve(row)} = {each}" for row, each in zip(rows, entries, strict=True)]
            code.call_back(Junctions(solver.table(rows).astype(int), holds=CURVE in equation.unknowns))  # type: ignore[arg-type]
        else:
            element = solver.table([leaf(STATE, "variable", f"splat({each})") for each in entries])
            for node, solution in enumerate(self._on_rings_and_lines(element, ends)):
                for row, value in enumerate(map(block.value, solution)):
                    block.lines.append(f"ends[2 * ({row} * curve_stride + curve) + {node}] = lane({value})")
        targets = "at(ends, 2 * curve), 2 * curve_stride, change, change_spare, stride"
        expand = f"expand_{solver.name}(elements, rounds, {factors}, {targets})"
        code.open([expand, f"for j in range(0, nodes, {lanes}):", "    i = first + j"])

    def _on_rings_and_lines(self, element: Objects, ends: Mapping[End, EndCondition]) -> list[list[Expr]]:
        on_rings = self._at_both_ends(element, {})
        if not ends:
            return on_rings
        conditions = {
            end: EndCondition._make(without_the_elements(each, self._elements) for each in condition)
            for end, condition in ends.items()
        }
        is_ring = self.code.column("is_ring")
        pairs = zip(on_rings, self._at_both_ends(element, conditions), strict=True)
        return [[where(is_ring, *both) for both in zip(*pair, strict=True)] for pair in pairs]
