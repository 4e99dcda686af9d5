"""Global unknowns border a system: each adds one load to the solve along the curve, and one equation.

A global is stored and assembled like a nodal unknown. The hat functions add up to 1, so the sum of its
rows is its equation, and the sum of its columns is its effect on the others.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ..forms.backend import Scalar
from ..forms.unknown import TENSION, Home, Unknown, places
from ..geometry.arrays import Array
from ..geometry.mesh import End
from .backend import EndCondition, StepBackend
from .plan import Stage

Ends = Mapping[End, EndCondition]


def solve_small(table: Sequence[Sequence[Scalar]]) -> list[Array]:
    """The solutions [unknown][load] of a few equations [matrix | loads], by elimination with pivoting."""
    rows: list[Array] = [np.stack(row) for row in table]
    for k in range(len(rows)):
        for other in range(k + 1, len(rows)):
            swap = np.abs(rows[other][k]) > np.abs(rows[k][k])
            rows[k], rows[other] = np.where(swap, rows[other], rows[k]), np.where(swap, rows[k], rows[other])
        pivot = rows[k] / rows[k][k]
        rows = [pivot if number == k else row - row[k] * pivot for number, row in enumerate(rows)]
    return [row[len(rows) :] for row in rows]


def solve_bordered(backend: StepBackend, stage: Stage, matrix: Array, loads: Array, ends: Ends) -> Array:
    """The solutions [load, component, node] of a system that may have global unknowns."""
    unknowns, size = stage.equation.unknowns, stage.equation.size

    def components(chosen: Sequence[Unknown]) -> list[int]:
        return [place for each in chosen for place in places(unknowns, each)]

    on_nodes = [each for each in unknowns if each.home is Home.NODES]
    if len(on_nodes) == len(unknowns):
        return backend.solve(stage.equation, matrix, loads, ends)
    whole = components([each for each in unknowns if each.home is Home.CURVE and each != TENSION])
    # Only a global may fix the constant in an unknown without a time derivative, as in a Poisson problem.
    pinned = components([each for each in on_nodes if whole and each not in stage.dynamic])
    found = _responses(backend, stage, matrix, loads, ends, components(on_nodes), whole, pinned)
    solutions, responses = found[: len(loads)], found[len(loads) :]

    def left_side(row: int, x: Array) -> Scalar:
        at_ends = [each.matrix[row] * backend.end_node(x, end) for end, each in ends.items()]
        inside = backend.total(np.sum((matrix[row] + matrix[size + row]) * backend.local(x), axis=0))
        return inside + sum(map(sum, at_ends))

    def right_side(row: int, load: int) -> Scalar:
        inside = backend.total(loads[load, row] + loads[load, size + row])
        return inside + sum(each.load[load, row] for each in ends.values())

    table = [
        [left_side(row, x) for x in responses]
        + [right_side(row, load) - left_side(row, x) for load, x in enumerate(solutions)]
        for row in whole
    ]
    for number, row in enumerate(pinned, len(whole)):  # its spring is at rest
        there: list[Scalar] = [backend.end_element(backend.second(x[row]), "first") for x in found]
        table.append([(k == number) - x for k, x in enumerate(there[len(loads) :])] + there[: len(loads)])
    for shares, response in zip(solve_small(table), responses, strict=True):
        solutions = [x + share * response for x, share in zip(solutions, shares, strict=True)]
    return np.stack(solutions)


def _responses(
    backend: StepBackend,
    stage: Stage,
    matrix: Array,
    loads: Array,
    ends: Ends,
    nodal: list[int],
    whole: list[int],
    pinned: list[int],
) -> list[Array]:
    """All components at the nodes: for each load, for a unit change of each global, and of each spring.

    A spring holds a pinned component at node 1, which is no end, so that the system on the nodes is regular.
    """
    size, count = stage.equation.size, len(loads)
    found = [[0 * backend.p] * size for _ in range(count + len(whole) + len(pinned))]
    for number, row in enumerate(whole, count):
        found[number][row] = 1 + 0 * backend.p
    if nodal:
        rows = [*nodal, *(size + row for row in nodal)]
        inner = matrix[rows][:, rows]
        right = [*loads[:, rows], *(-matrix[rows, column] - matrix[rows, size + column] for column in whole)]
        for place in (len(nodal) + nodal.index(row) for row in pinned):
            own, spring = inner[place, place], backend.zeros(len(rows))
            stiffness = np.where(own == 0, sum(np.abs(inner[:, place])), own)
            spring[place] = np.where(backend.first(backend.p) == 0, stiffness, 0.0)
            inner[place, place] = own + spring[place]
            right.append(spring)
        conditions = {end: _on(each, nodal, whole, len(right)) for end, each in ends.items()}
        solved = backend.hold(backend.solve(stage.equation, inner, np.stack(right), conditions))
        for components, solution in zip(found, solved, strict=True):
            for row, values in zip(nodal, solution, strict=True):
                components[row] = values
    return [np.stack(components) for components in found]


def _on(condition: EndCondition, nodal: list[int], whole: list[int], count: int) -> EndCondition:
    """The condition on the nodal components, for that many loads."""
    matrix, load, keep, fix, change = condition

    def padded(given: list[Array]) -> Array:
        return np.stack(given + [0 * given[0]] * (count - len(given)))

    return EndCondition(
        matrix[nodal][:, nodal],
        padded([*load[:, nodal], *(-matrix[nodal, column] for column in whole)]),
        keep[nodal][:, nodal],
        fix[nodal][:, nodal],
        padded([*change[:, nodal]]),
    )
