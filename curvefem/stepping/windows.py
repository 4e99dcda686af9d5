"""Windows: where a formula strays and returns within one step, which leaves no trace in the step's error.

A formula names its own *breakpoints*, such as where a comparison switches or a square passes through 0. Each
node goes straight from its old values to its new ones, and the formula is evaluated where it meets those.
"""

from collections.abc import Callable, Iterator
from functools import cache, lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from ..forms.backend import Scalar
from ..forms.coefficient import Coefficient
from ..forms.snapshot import GEOMETRY_NAMES, Snapshot
from ..formula import COMPARISONS, REDUCTIONS, Evaluator, Lookup, Name, Operation, call_data
from ..geometry.arrays import Array
from ..models.grid import Grid
from .backend import StepBackend

NEVER = 2.0  # the share of a step at which a breakpoint lies that the step does not meet
APART = 1e-6  # of a step. Breakpoints that are nearer to each other are one
SECANTS = 3  # that locate a breakpoint

_POLYNOMIAL = (np.add, np.subtract, np.multiply, np.negative, np.positive)
_SWITCHES = (*COMPARISONS, np.minimum, np.maximum)
_WRAPS = (np.mod, np.floor, np.ceil)
_WAVES = (np.sin, np.cos, np.tan)

# From the values of an argument before and after a step, and the names' values, to the levels between them.
Levels = Callable[[Array, Array, Lookup], list[Array]]


class Breakpoint(NamedTuple):
    """Where an argument passes through one of its levels."""

    argument: Evaluator
    levels: Levels
    wraps: bool = False  # whether the formula jumps there, again and again


def _zero(before: Array, after: Array, lookup: Lookup) -> list[Array]:
    return [0 * before]


def _multiples(spacing: float, count: int) -> Levels:
    def levels(before: Array, after: Array, lookup: Lookup) -> list[Array]:
        way = np.where(after < before, -spacing, spacing)
        return [way * (np.floor(before / way) + k) for k in range(1, count + 1)]

    return levels


def _of_a_table(data: Evaluator) -> Levels:
    def levels(before: Array, after: Array, lookup: Lookup) -> list[Array]:
        table = data(lookup)
        return table.busiest_between(before, after) if isinstance(table, Grid) else []

    return levels


def _breakpoints(term: float | Evaluator, is_magnified: bool) -> Iterator[Breakpoint]:
    """A polynomial has no narrow feature. But within any other function, each zero may be one."""
    if isinstance(term, Name) and is_magnified:
        yield Breakpoint(term, _zero)
    if not isinstance(term, Operation):
        return
    function, operands = term.function, term.operands
    first, last = operands[0], operands[-1]
    if function in (np.add, np.subtract, np.log) and is_magnified:
        yield Breakpoint(term, _zero)
    elif function in _SWITCHES:
        yield Breakpoint(Operation(np.subtract, operands), _zero)
    elif function in _WAVES and callable(first):
        yield Breakpoint(first, _multiples(np.pi / 2, 3))
    elif function in _WRAPS:
        periods = Operation(np.divide, (first, last if function is np.mod else 1.0))
        yield Breakpoint(periods, _multiples(1.0, 1), wraps=True)
        yield Breakpoint(periods, _multiples(0.5, 3))
    elif function is call_data and len(operands) == 2 and callable(first) and callable(last):
        yield Breakpoint(last, _of_a_table(first))
    is_a_whole_power = function is np.power and last in range(9)
    for number, operand in enumerate(operands):
        is_plain = function in _POLYNOMIAL or is_a_whole_power or (function is np.divide and number == 0)
        yield from _breakpoints(operand, is_magnified or not is_plain)


@lru_cache(maxsize=256)
def _distinct(term: Evaluator) -> list[Breakpoint]:
    found = {(each.argument, each.levels is _zero, each.wraps): each for each in _breakpoints(term, False)}
    return [*found.values()]


def has_breakpoints(coefficient: Coefficient) -> bool:
    return bool(coefficient.source and _distinct(coefficient.source.term))


class _Path:
    """The values of all names at a share of a step. The polygon's local geometry is too rough to follow."""

    def __init__(self, old: Snapshot, new: Snapshot) -> None:
        self.end: Lookup = cache(new.lookup)
        stays = {*GEOMETRY_NAMES} - new.fields.keys() | new.backend.setting.parameters.keys()
        self.start: Lookup = cache(lambda name: (self.end if name in stays else old.lookup)(name))

    def at(self, share: Scalar) -> Lookup:
        def lookup(name: str) -> Any:
            before, after = self.start(name), self.end(name)
            if name.endswith("()") and name[:-2] in REDUCTIONS:
                return lambda text: before(text) + share * (after(text) - before(text))
            return after if before is after or callable(after) else before + share * (after - before)

        return lookup

    def meets(self, point: Breakpoint) -> Any:
        before, after = point.argument(self.start), point.argument(self.end)
        passed = [(before < level) != (after < level) for level in point.levels(before, after, self.end)]
        return reduce(np.logical_or, passed) if passed else False

    def shares(self, point: Breakpoint, low: Scalar = 0.0, high: Scalar = 1.0) -> Iterator[Array]:
        """Where it meets each level between these shares, or NEVER."""
        before, after = point.argument(self.at(low)), point.argument(self.at(high))
        for level in point.levels(before, after, self.end):
            (a, at_a), (b, at_b) = (low, before - level), (high, after - level)
            share = a + (b - a) * at_a / (at_a - at_b)
            for _ in range(SECANTS - 1):
                there = point.argument(self.at(share)) - level
                is_short = (there < 0) == (at_a < 0)
                a, at_a = np.where(is_short, share, a), np.where(is_short, there, at_a)
                b, at_b = np.where(is_short, b, share), np.where(is_short, at_b, there)
                share = a + (b - a) * at_a / (at_a - at_b)
            yield np.where(((before < level) != (after < level)) & (share <= 1), share, NEVER)


def jumps_a_window(
    backend: StepBackend, coefficients: list[Coefficient], old: Snapshot, new: Snapshot, tolerance: Scalar
) -> Scalar:
    path = _Path(old, new)
    found: Scalar = 0.0
    for coefficient in coefficients:
        found = np.maximum(found, _jumps(backend, coefficient.source.term, path, tolerance))
    return found


def _jumps(backend: StepBackend, formula: Evaluator, path: _Path, tolerance: Scalar) -> Scalar:
    points = _distinct(formula)

    def anywhere(holds: Any) -> Scalar:
        return backend.largest_over_curves(backend.largest(1.0 * holds + 0 * backend.p))

    def strays() -> Scalar:
        """At the first breakpoint, the last, and between them. With a third, the step is too long to tell."""
        shares = _all_shares(points, path)
        first = reduce(np.minimum, shares)
        last = reduce(np.maximum, [np.where(each < NEVER, each, first) for each in shares])
        found = [(each > first + APART) & (each < last - APART) for each in shares]
        before, after = formula(path.start), formula(path.end)
        size = backend.largest(np.maximum(np.abs(before), np.abs(after)) + 0 * backend.p)
        allowed = 1.5 * np.abs(after - before) + np.sqrt(tolerance) * size
        for share in (first, (first + last) / 2, last):
            found.append(np.abs(formula(path.at(share)) - (before + after) / 2) > allowed)
        return anywhere(reduce(np.logical_or, found) & (first < NEVER))

    for lookup in (path.start, path.end):  # what the snapshots keep must not be computed in a branch
        formula(lookup)
    return backend.when(anywhere(reduce(np.logical_or, map(path.meets, points))), strays)


def _all_shares(points: list[Breakpoint], path: _Path) -> list[Array]:
    """An argument that wraps may end on the side where it began. So each side of a wrap is searched alone."""
    wraps = [share for each in points if each.wraps for share in path.shares(each)]
    if not wraps:
        return [share for each in points for share in path.shares(each)]
    wrap = np.minimum(1.0, reduce(np.minimum, wraps))
    parts = (0.0, np.maximum(0.0, wrap - APART / 4)), (np.minimum(1.0, wrap + APART / 4), 1.0)
    return wraps + [share for each in points for part in parts for share in path.shares(each, *part)]
