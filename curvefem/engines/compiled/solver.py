"""The code of the linear solver: static condensation of pairs of elements, round after round.

Two neighbouring elements become one by eliminating the node between them. The eliminations of a round do not
depend on each other, so they fill the vector lanes, and none waits for the divisions of another. Each chunk
of elements is halved four times while it is in the cache. The coarse curve that is left is halved down to one
element, whose two nodes are the curve's ends. Substituting back reverses the rounds.

Pivots are whole blocks, so an indefinite system needs no row exchanges as long as no piece of the curve with
fixed ends is singular. That would show as growing multipliers, which `condense` reports.

An element is a table [matrix | loads]. Tables and factors are stored in groups of as many elements as a
vector has lanes, entry by entry.
"""

from functools import cache
from itertools import count, product
from typing import NamedTuple

import numpy as np

from ...symbolic.escape import Objects
from ...symbolic.expr import ONE, STATE, ZERO, Expr, leaf
from .emit import Block, indent

CHUNK, CHUNK_ROUNDS = 256, 4
CHUNK_STRIDE = CHUNK + 24
ENDS_STRIDE = 16
LARGEST_BLOCK = 6

HELPERS = """\
def halved(count: int, rounds: int):
    # how many elements are left after so many rounds
    return ((count - 1) >> rounds) + 1


def padded(count: int):
    # rounded up to whole vectors
    return (count + {lanes} - 1) // {lanes} * {lanes}


def place(element: int, entries: int):
    # where an element's first entry is stored
    return element // {lanes} * {lanes} * entries + element % {lanes}
"""

_CONDENSE = """\
def condense_{name}(count: int, rounds: int, source, spare, target, factors, so_far):
    growth = load(so_far, 0)
    for round in range(rounds):
        out = target if round == rounds - 1 else spare
        pairs = count // 2
        for j in range(0, pairs, {lanes}):
{body}
        if count % 2:  # an element without a partner passes to the next round
            old, new = place(2 * pairs, {entries}), place(pairs, {entries})
            for entry in range(0, {lanes} * {entries}, {lanes}):
                out[new + entry] = source[old + entry]
        factors = at(factors, {factors} * padded(pairs))
        count = count - pairs
        source, spare = spare, source
    store(so_far, 0, growth)
"""

_EXPAND = """\
def expand_{name}(count: int, rounds: int, factors, source, source_stride: int, target, spare, stride: int):
    for round in range(rounds):
        factors = at(factors, {factors} * padded(halved(count, round) // 2))
    for undone in range(rounds):
        round = rounds - 1 - undone
        out = spare if round % 2 else target
        elements = halved(count, round)
        pairs = elements // 2
        factors = at(factors, -{factors} * padded(pairs))
        for j in range(0, pairs, {lanes}):
{body}
        for row in range({rows}):  # the last node, and the one before it if an element had no partner
            out[row * stride + 2 * pairs] = source[row * source_stride + pairs]
            out[row * stride + elements] = source[row * source_stride + elements - pairs]
        source, source_stride = out, stride
"""


def inverse(matrix: Objects) -> Objects:
    """By cofactors: no branches, and no dependence on the units of the components."""

    @cache
    def minor(rows: tuple[int, ...], columns: tuple[int, ...]) -> Expr:
        total = ZERO if rows else ONE
        for place, column in enumerate(columns):
            total += (-1) ** place * matrix[rows[0], column] * minor(rows[1:], without(columns, column))
        return total

    def without(indices: tuple[int, ...], index: int) -> tuple[int, ...]:
        return tuple(each for each in indices if each != index)

    every = tuple(range(len(matrix)))
    result = np.empty(matrix.shape, dtype=object)
    for row, column in product(every, every):
        cofactor = (-1) ** (row + column) * minor(without(every, row), without(every, column))
        result[column, row] = cofactor / minor(every, every)
    return result


def solve_ring(matrix: Objects, loads: Objects) -> tuple[Objects, Objects]:
    """The solution [component, load] at both nodes of the last element, which are one node of a ring."""
    size = len(matrix) // 2
    rows = matrix[:size] + matrix[size:]
    solution = inverse(rows[:, :size] + rows[:, size:]) @ (loads[:size] + loads[size:])
    return solution, solution


def solve_ends(matrix: Objects, loads: Objects) -> tuple[Objects, Objects]:
    """The same where they are the two ends, whose conditions have been imposed."""
    size = len(matrix) // 2
    factors = inverse(matrix[:size, :size]) @ np.hstack([matrix[:size, size:], loads[:size]])
    rest = np.hstack([matrix[size:, size:], loads[size:]]) - matrix[size:, :size] @ factors
    last = inverse(rest[:, :size]) @ rest[:, size:]
    return factors[:, size:] - factors[:, :size] @ last, last


def _code(text: str) -> Expr:
    return leaf(STATE, text)


def _block() -> Block:
    return Block(lambda node: node.place[0], count())


def _computed(block: Block, values: Objects) -> Objects:
    """The values as variables, so that products with them are not multiplied out again."""
    return np.frompyfunc(lambda value: _code(block.value(value)), 1, 1)(values)


class Solver(NamedTuple):
    """For blocks of `size` components and a number of `loads`."""

    size: int
    loads: int
    symmetric: bool
    lanes: int
    prefetches: bool = False

    @property
    def name(self) -> str:
        return f"{'symmetric' if self.symmetric else 'general'}_{self.size}x{self.loads}"

    @property
    def entries(self) -> list[tuple[int, int]]:
        """The entries of an element's table that are stored."""
        table = product(range(2 * self.size), range(2 * self.size + self.loads))
        return [(row, column) for row, column in table if column >= row or not self.symmetric]

    @property
    def factors(self) -> int:
        """How many numbers give an eliminated node from its two neighbours."""
        return self.size * (2 * self.size + self.loads)

    @property
    def rows(self) -> int:
        """The rows of the solution, in the order [load, component]."""
        return self.size * self.loads

    def table(self, stored: list[Expr]) -> Objects:
        """An element's whole table, from the entries that are stored."""
        table = np.empty((2 * self.size, 2 * self.size + self.loads), dtype=object)
        for (row, column), value in zip(self.entries, stored, strict=True):
            table[row, column] = value
            if self.symmetric and column < 2 * self.size:
                table[column, row] = value
        return table

    def _store(self, block: Block, target: str, values: list[Expr]) -> None:
        for number, value in enumerate(values):
            name = block.value(value)
            block.lines.append(f"store({target}, {len(values)} * j + {self.lanes * number}, {name})")

    def store_table(self, block: Block, target: str, table: Objects) -> None:
        self._store(block, target, [table[entry] for entry in self.entries])

    def _condense(self) -> list[str]:
        k, width, block = self.size, len(self.entries), _block()
        lefts, rights = [], []
        for number in range(width):  # two groups of elements, dealt into the left and right ones of pairs
            places = [self.lanes * number, self.lanes * (width + number)]
            groups = ", ".join(f"load(source, {2 * width} * j + {place})" for place in places)
            lefts.append(_code(f"evens({groups})"))  # loaded at its first use, which spares registers
            rights.append(_code(f"odds({groups})"))
        left, right = self.table(lefts), self.table(rights)
        first, second, loads = slice(0, k), slice(k, 2 * k), slice(2 * k, None)

        middle_loads = left[second, loads] + right[first, loads]
        middle = np.hstack([left[second, first], right[first, second], middle_loads])
        pivot = _computed(block, inverse(left[second, second] + right[first, first]))
        factors = _computed(block, pivot @ middle)
        self._store(block, "factors", factors.ravel().tolist())
        outer = np.vstack([left[first], right[second]])
        outer[first, second] = outer[second, first] = ZERO
        coupling = np.vstack([left[first, second], right[second, first]])
        for component in range(k):  # one product at a time, each of which fuses with its subtraction
            outer -= np.outer(coupling[:, component], factors[component])
        self.store_table(block, "out", outer)

        # Products of mirrored multipliers do not depend on the units of the components.
        to_left, to_right = factors[:, first], factors[:, second]
        squares = abs(to_left * to_left.T).sum() + abs(to_right * to_right.T).sum()
        block.lines.append(f"growth = larger(growth, inside(j, pairs, {block.value(squares)}, growth))")
        return block.lines + self._prefetch()

    def _expand(self) -> list[str]:
        k, block = self.size, _block()
        loads = [
            f"load(factors, {self.factors} * j + {self.lanes * number})" for number in range(self.factors)
        ]
        factors = np.array([*map(_code, loads)]).reshape(k, -1)
        for load in range(self.loads):
            rows = range(load * k, load * k + k)
            lefts, rights = (
                [_code(f"load(source, {row} * source_stride + j + {side})") for row in rows]
                for side in (0, 1)
            )
            middles = factors[:, 2 * k + load] - factors[:, : 2 * k] @ np.array(lefts + rights)
            for row, left, middle in zip(rows, lefts, middles, strict=True):
                values = f"{block.value(left)}, {block.value(middle)}"
                block.lines.append(f"store(out, {row} * stride + 2 * j, zip_low({values}))")
                block.lines.append(f"store(out, {row} * stride + 2 * j + {self.lanes}, zip_high({values}))")
        return block.lines + self._prefetch()

    def _prefetch(self) -> list[str]:
        """Ask for the next chunk's factors, so that a mesh beyond the cache does not wait for memory."""
        lines = range(0, self.lanes * self.factors, 8) if self.prefetches else ()
        return [f"prefetch(factors, {self.factors} * (j + {CHUNK}) + {line})" for line in lines]

    def condense_chunk(self) -> str:
        target = f"at(coarse, {len(self.entries)} * (start >> {CHUNK_ROUNDS}))"
        factors = f"at(factors, {self.factors} * start)"
        return f"condense_{self.name}(count, {CHUNK_ROUNDS}, chunk, chunk_spare, {target}, {factors}, growth)"

    def condense_coarse(self) -> str:
        """It leaves the last element in `chunk`."""
        buffers = "coarse, coarse_spare, chunk, coarse_factors, growth"
        return f"condense_{self.name}(coarse_count, coarse_rounds, {buffers})"

    def expand_coarse(self) -> str:
        """It starts from the solution in `ends`."""
        targets = "coarse_values, coarse_values_spare, coarse_stride"
        return (
            f"expand_{self.name}(coarse_count, coarse_rounds, coarse_factors, ends, {ENDS_STRIDE}, {targets})"
        )

    def expand_chunk(self) -> str:
        """It puts a chunk of the solution into `change`."""
        factors = f"at(factors, {self.factors} * start)"
        source = f"at(coarse_values, start >> {CHUNK_ROUNDS}), coarse_stride"
        targets = f"change, change_spare, {CHUNK_STRIDE}"
        return f"expand_{self.name}(count, {CHUNK_ROUNDS}, {factors}, {source}, {targets})"

    def source(self) -> str:
        sizes = {
            "entries": len(self.entries),
            "factors": self.factors,
            "rows": self.rows,
            "lanes": self.lanes,
        }
        condense = _CONDENSE.format(name=self.name, body="\n".join(indent(self._condense(), 3)), **sizes)
        expand = _EXPAND.format(name=self.name, body="\n".join(indent(self._expand(), 3)), **sizes)
        return f"{condense}\n\n{expand}"
