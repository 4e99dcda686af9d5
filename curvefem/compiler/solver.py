"""The code of the cyclic solver: static condensation of pairs of elements, level by level.

Two neighbouring elements become one by eliminating the node between them. The eliminations of a level do not
depend on each other, so they fill the vector lanes and never wait for a chain of divisions. Each chunk of
elements is halved four times while it is in the cache; the ring that is left is halved down to one element,
whose two ends are the same node. Substituting back reverses the levels.

Pivots are whole blocks, so an indefinite system needs no row exchanges as long as no piece of the curve with
fixed ends is singular. That would show as growing multipliers, which `condense` reports.

Elements and factors are stored four at a time, entry by entry.
"""

from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .emit import LANES, Block, indent
from .expr import STATE
from .standins import expressions, symbol

CHUNK, CHUNK_LEVELS = 256, 4
CHUNK_STRIDE = CHUNK + 4 * LANES
LARGEST_BLOCK = 6

_CONDENSE = """\
def condense_{name}(count: int, levels: int, source, spare, target, factors, so_far):
    growth = load(so_far, 0)
    for level in range(levels):
        out = target if level == levels - 1 else spare
        pairs = count >> 1
        for j in range(0, pairs, 4):
{body}
        if count & 1:  # an element without a partner passes to the next level
            old = {entries} * (2 * pairs & -4) + (2 * pairs & 3)
            new = {entries} * (pairs & -4) + (pairs & 3)
            for entry in range(0, 4 * {entries}, 4):
                out[new + entry] = source[old + entry]
        factors = at(factors, {factors} * (pairs + 3 & -4))
        count -= pairs
        source, spare = spare, source
    store(so_far, 0, growth)
"""

_EXPAND = """\
def expand_{name}(count: int, levels: int, factors, source, source_stride: int, target, spare, stride: int):
    for level in range(levels):
        factors = at(factors, {factors} * ((((count - 1 >> level) + 1) >> 1) + 3 & -4))
    for level in range(levels - 1, -1, -1):
        out = spare if level & 1 else target
        elements = (count - 1 >> level) + 1
        pairs = elements >> 1
        factors = at(factors, -{factors} * (pairs + 3 & -4))
        for j in range(0, pairs, 4):
{body}
        for row in range({rows}):
            out[row * stride + 2 * pairs] = source[row * source_stride + pairs]
            out[row * stride + elements] = source[row * source_stride + elements - pairs]
        source, source_stride = out, stride
"""


def _inverse(matrix: Any) -> Any:
    """By cofactors: no branches, and no dependence on the units of the components."""

    @cache
    def minor(rows: tuple[int, ...], columns: tuple[int, ...]) -> Any:
        terms = (matrix[rows[0], c] * minor(rows[1:], without(columns, c)) for c in columns)
        return sum((-1) ** i * term for i, term in enumerate(terms)) if rows else 1

    def without(indices: tuple[int, ...], index: int) -> tuple[int, ...]:
        return tuple(i for i in indices if i != index)

    every = tuple(range(len(matrix)))
    cofactors = [
        [(-1) ** (r + c) * minor(without(every, r), without(every, c)) for r in every] for c in every
    ]
    return np.array(cofactors, dtype=object) * np.array(1 / minor(every, every))


def _read(code: str) -> Any:
    return symbol(STATE, code)


def _block() -> Block:
    return Block(lambda node: node.place[0])


class Solver(NamedTuple):
    """For blocks of `size` components and a number of `loads`. An element is the table [matrix | loads]."""

    size: int
    loads: int
    symmetric: bool

    @property
    def name(self) -> str:
        return f"{'symmetric' if self.symmetric else 'general'}_{self.size}x{self.loads}"

    @property
    def entries(self) -> list[tuple[int, int]]:
        """The entries of an element that are stored."""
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

    def _element(self, code: str) -> Any:
        table = np.empty((2 * self.size, 2 * self.size + self.loads), dtype=object)
        for number, (row, column) in enumerate(self.entries):
            table[row, column] = _read(code.format(LANES * number))
            if self.symmetric and column < 2 * self.size:
                table[column, row] = table[row, column]
        return table

    def store(self, block: Block, target: str, element: Any) -> None:
        for number, entry in enumerate(expressions([element[entry] for entry in self.entries])):
            block.lines.append(
                f"store({target}, {len(self.entries)} * j + {LANES * number}, {block.value(entry)})"
            )

    def _condense(self) -> list[str]:
        k, width, block = self.size, len(self.entries), _block()
        pair = (
            f"load(source, {2 * width} * j + {{0}}), load(source, {2 * width} * j + {LANES * width} + {{0}})"
        )
        left, right = self._element(f"evens({pair})"), self._element(f"odds({pair})")
        for entry in expressions(
            np.stack([left, right], axis=-1)
        ):  # before any store, so that pairs share loads
            block.value(entry)
        middle = np.hstack([left[k:, :k], right[:k, k : 2 * k], left[k:, 2 * k :] + right[:k, 2 * k :]])
        factors = _inverse(left[k:, k : 2 * k] + right[:k, :k]) @ middle
        for number, entry in enumerate(expressions(factors)):
            block.lines.append(f"store(factors, {self.factors} * j + {LANES * number}, {block.value(entry)})")
        ends = np.vstack([left[:k], right[k:]])
        ends[:k, k : 2 * k] = ends[k:, :k] = 0
        self.store(block, "out", ends - np.vstack([left[:k, k : 2 * k], right[k:, :k]]) @ factors)
        squares = sum(abs(g * g.T).sum() for g in (factors[:, :k], factors[:, k : 2 * k]))  # free of units
        block.lines.append(f"growth = larger(growth, inside(j, pairs, {block.value(*expressions(squares))}))")
        return block.lines + self._prefetch()

    def _expand(self) -> list[str]:
        k, block = self.size, _block()
        codes = [f"load(factors, {self.factors} * j + {LANES * number})" for number in range(self.factors)]
        factors = np.array([*map(_read, codes)]).reshape(k, -1)
        for load in range(self.loads):
            rows = range(load * k, load * k + k)
            ends = [
                _read(f"load(source, {row} * source_stride + j + {end})") for end in (0, 1) for row in rows
            ]
            middle = factors[:, 2 * k + load] - factors[:, : 2 * k] @ np.array(ends)
            for row, left, between in zip(rows, expressions(ends), expressions(middle), strict=False):
                values = f"{block.value(left)}, {block.value(between)}"
                block.lines.append(f"store(out, {row} * stride + 2 * j, zip_low({values}))")
                block.lines.append(f"store(out, {row} * stride + 2 * j + 4, zip_high({values}))")
        return block.lines + self._prefetch()

    def _prefetch(self) -> list[str]:
        """Ask for the next chunk's factors, so that a mesh beyond the cache does not wait for memory."""
        lines = range(0, LANES * self.factors, 8)
        return [f"prefetch(factors, {self.factors} * (j + {CHUNK}) + {line})" for line in lines]

    def _close(self) -> list[str]:
        k, block, last = self.size, _block(), self._element("load(element, {0})")
        rows = last[:k] + last[k:]
        solution = _inverse(rows[:, :k] + rows[:, k : 2 * k]) @ rows[:, 2 * k :]
        for row, entry in enumerate(expressions(solution.T)):
            block.lines.append(f"store(ends, {LANES * row}, first({block.value(entry)}))")
        return block.lines

    def eliminate(self) -> list[str]:
        """The calls that end a loop which has stored a chunk of elements, and then solve on the ring."""
        name, ring = self.name, "ring_count, ring_levels"
        targets = (
            f"at(ring, {len(self.entries)} * (start >> {CHUNK_LEVELS})), at(factors, {self.factors} * start)"
        )
        return [
            f"    condense_{name}(count, {CHUNK_LEVELS}, chunk, chunk_spare, {targets}, growth)",
            f"condense_{name}({ring}, ring, ring_spare, chunk, ring_factors, growth)",
            f"close_{name}(chunk, ends)",
            f"expand_{name}({ring}, ring_factors, ends, 4, ring_values, ring_values_spare, ring_stride)",
        ]

    def substitute(self) -> str:
        """The call that puts a chunk of the solution into `change`."""
        sources = (
            f"at(factors, {self.factors} * start), at(ring_values, start >> {CHUNK_LEVELS}), ring_stride"
        )
        return f"expand_{self.name}(count, {CHUNK_LEVELS}, {sources}, change, change_spare, {CHUNK_STRIDE})"

    def source(self) -> str:
        sizes = {"name": self.name, "entries": len(self.entries), "factors": self.factors, "rows": self.rows}
        functions = [
            _CONDENSE.format(body="\n".join(indent(self._condense(), 3)), **sizes),
            "\n".join([f"def close_{self.name}(element, ends):", *indent(self._close()), ""]),
            _EXPAND.format(body="\n".join(indent(self._expand(), 3)), **sizes),
        ]
        return "\n\n".join(functions)
