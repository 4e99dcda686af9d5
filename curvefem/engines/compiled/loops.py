"""Stores and sums, gathered into as few loops over the elements as their order allows.

Each joins the loop that is open, unless it needs what that loop has yet to finish. So the update, the mass
vectors and the checks all happen while a chunk of the solution is still in the cache.

Values lie in the rows of named buffers. A row has a ghost entry before its first node and after its last,
which repeats the neighbour there, so that no loop needs to know whether the curve is closed.
"""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from ...symbolic.expr import STATE, TIME, Expr, Node, Place, leaf, nodes
from ...symbolic.primitives import Samples
from .emit import Block, LoopBody, indent
from .solver import CHUNK, CHUNK_STRIDE

_GHOSTS = {  # whether the curve is closed: the places of the ghosts, and of the nodes that they repeat
    True: {"- 1": "+ elements - 1", "+ elements": "+ 0", "+ elements + 1": "+ 1"},
    False: {"- 1": "+ 0", "+ elements + 1": "+ elements"},
}


def entry(buffer: str, row: int, offset: int = 0) -> Expr:
    """A row's value at the node of the loop, or `offset` nodes further."""
    return leaf(STATE, buffer, row, offset)


def variable(name: str) -> Expr:
    return leaf(TIME, "variable", name)


def in_chunk(expression: Expr) -> bool:
    """Whether it reads the solution of the last solve, which exists only a chunk at a time."""
    return any(node.place[:1] == ("change",) for node in nodes([expression]))


@dataclass
class Loop:
    body: LoopBody
    head: list[str]
    produces: set[Place] = field(default_factory=set)
    streams: dict[str, None] = field(default_factory=dict)  # the rows that it goes through
    before: list[str] = field(default_factory=list)
    after: list[str] = field(default_factory=list)


class Loops:
    """The code so far is in `outer`, but for the loop that is open."""

    def __init__(self, closed: bool, lanes: int, prefetches: bool) -> None:
        self.lanes, self.prefetches = lanes, prefetches
        self._ghosts, self._over_nodes = _GHOSTS[closed], [f"for i in range(0, nodes, {lanes}):"]
        self.inputs: dict[Hashable, float] = {}  # in the order of their places in the buffer `inputs`
        self.tables: dict[Hashable, Expr] = {}  # and of their rows in `tables`
        self.data: dict[Samples, int] = {}  # and where each begins in `data`
        self.columns: dict[str, int] = {}  # and where each number of the curves lies
        self.work_rows = 0
        self.outer = Block(self._read, count())
        self._loop: Loop | None = None
        self._known: dict[Hashable, Expr] = {}  # what has been stored or summed, in this scope

    def name(self, stem: str) -> str:
        return f"{stem}{next(self.outer.numbers)}"

    def input(self, name: Hashable, value: float, kind: int) -> Expr:
        self.inputs[name] = float(value)
        return leaf(kind, "input", self.slot(name))

    def column(self, name: str) -> Expr:
        """That of the one curve is an input."""
        found = self.input(("column", name), 0.0, 0)
        self.columns[name] = self.slot(("column", name))
        return found

    def slot(self, name: Hashable) -> int:
        return list(self.inputs).index(name)

    def slots(self, numbers: NamedTuple) -> list[int]:
        """Those of the inputs that `Recorder.inputs` has made of such numbers."""
        return [self.slot((type(numbers), name)) for name in numbers._fields]

    def table_row(self, expression: Expr) -> int:
        self.tables.setdefault(expression.key, expression)
        return list(self.tables).index(expression.key)

    def _read(self, node: Node) -> str:
        match node.place:
            case (Samples() as samples, offset):
                start = self.data.setdefault(samples, sum(each.values.size for each in self.data))
                return f"at(data, {start + offset})"
            case ("variable", name):
                return name
            case ("input", slot):
                return f"splat(inputs[{slot}])"
            case ("change", row, offset):
                return f"load(change, {row * CHUNK_STRIDE + offset} + j)"
            case (buffer, row, offset, "first"):
                return f"splat({buffer}[{row} * stride + {offset}])"
            case (buffer, row, offset, "last"):
                return f"splat({buffer}[{row} * stride + elements - 1 + {offset}])"
        buffer, row, offset = node.place
        return f"load({self._stream(buffer, row)}{f' + {offset}' if offset else ''})"

    def _stream(self, buffer: str, row: int) -> str:
        assert self._loop
        place = f"{buffer}, {row} * stride + i"
        self._loop.streams[place] = None
        return place

    def open(self, head: list[str], after: list[str] | None = None) -> LoopBody:
        self.close()
        body = LoopBody(self.outer, lambda table: f"load(tables, {self.table_row(table)} * stride + i)")
        self._loop = Loop(body, head, after=after or [])
        return body

    def close(self) -> None:
        if loop := self._loop:
            depth = sum(line.endswith(":") for line in loop.head)
            prefetches = [f"prefetch({place} + {CHUNK})" for place in loop.streams if self.prefetches]
            lines = [*loop.before, *loop.head, *indent(loop.body.lines + prefetches, depth), *loop.after]
            self.outer.lines += self._for_each_curve(lines)
        self._loop = None

    def _for_each_curve(self, lines: list[str]) -> list[str]:
        return lines

    def _waits(self, expression: Expr) -> bool:
        """Whether it reads what the open loop produces, other than at the loop's own node."""
        produced = self._loop.produces if self._loop else set()
        return any(node.place[:2] in produced and node.place[2:] != (0,) for node in nodes([expression]))

    def _loop_for(self, expression: Expr) -> Loop:
        if self._loop is None or not self._loop.head or self._waits(expression):
            assert not in_chunk(expression), "it was not held"
            self.open(self._over_nodes)
        assert self._loop
        return self._loop

    def uniform(self, expression: Expr) -> str:
        """After all loops so far, the code of a value that is the same for all elements, as one number."""
        self.close()
        return f"lane({self.outer.value(expression)})"

    def write(self, *lines: str) -> None:
        self.close()
        self.outer.lines += lines

    @contextmanager
    def nested(self, head: str) -> Iterator[None]:
        """The body of a branch or of a loop. What it stores is known only inside it."""
        self.write(head)
        outer, known = self.outer, self._known
        self.outer, self._known = Block(self._read, outer.numbers), dict(known)
        yield
        self.close()
        outer.lines += indent(self.outer.lines)
        self.outer, self._known = outer, known

    def store(self, buffer: str, row: int, expression: Expr) -> Expr:
        loop = self._loop_for(expression)
        value = loop.body.value(expression)
        loop.body.lines.append(f"store({self._stream(buffer, row)}, {value})")
        for ghost, node in self._ghosts.items():
            loop.after.append(f"{buffer}[{row} * stride {ghost}] = {buffer}[{row} * stride {node}]")
        loop.produces.add((buffer, row))
        return entry(buffer, row)

    def new_row(self) -> int:
        self.work_rows += 1
        return self.work_rows - 1

    def stored(self, expression: Expr) -> Expr:
        """The expression in a row of its own."""
        if in_chunk(expression):  # the next solve gives the same expression other values
            return self.store("work", self.new_row(), expression)
        if expression.key not in self._known:
            self._known[expression.key] = self.store("work", self.new_row(), expression)
        return self._known[expression.key]

    def reduced(self, expression: Expr, kind: str, limit: str) -> Expr:
        """Its "total" or its "largest" value, over the first `limit` entries."""
        if (key := (expression.key, kind, limit)) not in self._known:
            self._known[key] = self._reduce(self._loop_for(expression), expression, kind, limit)
        return self._known[key]

    def _accumulate(self, loop: Loop, value: str, kind: str, limit: str | None, first: list[str]) -> str:
        """The name of a vector that takes in the value on each turn. The lines `first` set it up."""
        name, neutral = self.name(kind), "splat(0.0)" if kind == "total" else "splat(-math.inf)"
        value = f"inside(i, {limit}, {value}, {neutral})" if limit else value
        first.append(f"{name} = {neutral}")
        update = f"{name} = {name} + {value}" if kind == "total" else f"{name} = larger({name}, {value})"
        loop.body.lines.append(update)
        return name

    def _reduce(self, loop: Loop, expression: Expr, kind: str, limit: str) -> Expr:
        name = self._accumulate(loop, loop.body.value(expression), kind, limit, loop.before)
        loop.after.append(f"{name} = splat({kind}({name}))")
        loop.produces.add(("variable", name))
        return variable(name)
