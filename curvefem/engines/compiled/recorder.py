"""The backend that computes nothing, and writes down what it is asked to do.

Its arrays are stand-ins. The interface calls them arrays of numbers, which is what they must pass for.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ...forms.backend import FAR, Plain, Setting
from ...forms.snapshot import Snapshot
from ...forms.terms import Term, local_integrals
from ...forms.unknown import Values
from ...geometry.mesh import End, Mesh
from ...models.equation import Equation
from ...stepping.backend import NEWTON_ITERATIONS, EndCondition, Numbers, StepBackend
from ...stepping.banded import share_matrix
from ...stepping.state import Layout
from ...symbolic.calculus import differentiate
from ...symbolic.escape import Objects
from ...symbolic.expr import (
    C_FUNCTIONS,
    PLACE,
    STATE,
    TIME,
    ZERO,
    Expr,
    Node,
    UntraceableError,
    from_node,
    leaf,
    nodes,
    substitute,
)
from ...symbolic.standins import StandIn, expressions
from .emit import indent
from .loops import Loops, entry, in_chunk, variable
from .solver import CHUNK, ENDS_STRIDE, LARGEST_BLOCK, Solver, solve_ends, solve_ring

Traced: TypeAlias = Any  # a StandIn, where the interface has an array or a number

_CHUNKS = [f"for start in range(0, elements, {CHUNK}):", f"    count = min({CHUNK}, elements - start)"]


class Recorder(StepBackend):
    """For one curve. Its stand-ins claim to have `elements` elements, which the code must not depend on."""

    _AT_AN_END = TIME  # the kind of a value there

    def __init__(self, code: Loops, mesh: Mesh, setting: Setting, layout: Layout, elements: int) -> None:
        self.code, self.mesh = code, mesh
        self.solvers: dict[Solver, None] = {}
        self._layout, self._elements, self._target = layout, elements, "new"
        self.p, self.h = (self._along([leaf(PLACE, "mesh", name, 0)])[0] for name in ("p", "h"))
        parameters = {
            name: value if callable(value) else self.constant(f"parameter {name}", value)
            for name, value in setting.parameters.items()
        }
        self.setting = replace(setting, parameters=parameters)

    def _along(self, rows: list[Expr]) -> Traced:
        return StandIn(np.array(rows, dtype=object)[:, None], -1, self._elements)

    def _single(self, expression: Expr) -> Traced:
        return StandIn(expression, None, self._elements)

    def values_in(self, buffer: str) -> Values:
        rows = self._along([entry(buffer, row) for row in range(len(self._layout.names))])
        return {unknown: rows[place] for unknown, place in self._layout.rows.items()}

    def register(self, name: object) -> Traced:
        """An input that changes while the code runs."""
        return self._single(self.code.input(name, 0.0, TIME))

    def constant(self, name: object, value: Traced) -> Traced:
        return self._single(self.code.input(name, value, 0))

    def inputs(self, numbers: Numbers) -> Numbers:
        return numbers._make(self.constant((type(numbers), name), 0.0) for name in numbers._fields)

    def column(self, name: str) -> Traced:
        """Also one of the `CurveMarks`. What the shape of the mesh settles needs no code."""
        if name in ("is_ring", "is_joined"):
            return self._single(Expr(float(self.mesh.column(name)[0])))
        return self._single(self.code.column(name))

    def scalar(self, each: Traced) -> Traced:
        return each

    of_each_curve = sum_over_curves = largest_over_curves = scalar

    def among_curves(self, function: Plain, *each: Traced, rows: int = 1) -> Traced:
        raise UntraceableError("The loops for one curve cannot call back into Python")

    def gaps(self, u: Traced) -> Traced:
        return FAR + 0 * self.p

    def when(self, condition: Traced, compute: Callable[[], Traced]) -> Traced:
        code = self.code
        result, holds = code.name("result"), code.uniform(*expressions(condition))
        code.write(f"{result} = splat(0.0)")
        with code.nested(f"if {holds} > 0:"):
            code.write(f"{result} = splat({code.uniform(*expressions(compute()))})")
        return self._single(variable(result))

    def field(self, value: Traced, grad: Traced = None) -> Traced:
        field = value[...]
        field.grad = grad
        field.setflags(write=False)
        return field

    def first(self, nodal: Traced) -> Traced:
        return nodal

    def second(self, nodal: Traced) -> Traced:
        return _shifted(nodal, 1)

    def neighbours(self, nodal: Traced) -> tuple[Traced, Traced]:
        rows = nodal.like([each if _is_row(each) else self.code.stored(each) for each in expressions(nodal)])
        return _shifted(rows, -1), _shifted(rows, 1)

    def total(self, elemental: Traced) -> Traced:
        (expression,) = expressions(elemental)
        return self._single(self.code.reduced(expression, "total", "elements"))

    def _largest(self, values: Traced, limit: str) -> Traced:
        (expression,) = expressions(values)
        varies = expression.kind & (STATE | PLACE)
        return self._single(self.code.reduced(expression, "largest", limit) if varies else expression)

    def largest(self, values: Traced) -> Traced:
        return self._largest(values, "nodes")

    def smallest_on_elements(self, elemental: Traced) -> Traced:
        return -self._largest(-elemental, "elements")

    def end_element(self, elemental: Traced, end: End) -> Traced:
        def there(node: Node) -> Expr:
            if len(node.place) != 3:  # a number of each curve
                return from_node(node)
            place = ("tables", self.code.table_row(from_node(node)), 0) if node.kind == PLACE else node.place
            return leaf(self._AT_AN_END, *place, end)

        return self._of_each_curve(elemental.like(substitute(expressions(elemental), there, STATE | PLACE)))

    def _of_each_curve(self, uniform: Traced) -> Traced:
        """From stand-ins that are the same for all elements of a curve."""
        return without_the_elements(uniform, self._elements)

    def hold(self, values: Traced) -> Traced:
        """What is costly, or lives only in a chunk, gets a row of its own. The rest is computed again."""

        def held(expression: Expr) -> Expr:
            steps = list(nodes([expression], wanted=lambda node: node.kind > PLACE))
            costly = len(steps) > 6 or any(step.op in C_FUNCTIONS for step in steps)
            return self.code.stored(expression) if costly or in_chunk(expression) else expression

        return values.like([*map(held, expressions(values))])

    def freeze(self, values: Traced) -> Traced:
        return values.like([*map(self.code.stored, expressions(values))])

    def assemble(self, term: Term, newest: Snapshot, lagged: Snapshot) -> Traced:
        return local_integrals(term, newest, lagged)

    def solve(
        self,
        equation: Equation,
        matrix: Traced,
        loads: Traced,
        ends: Mapping[End, EndCondition],
        apart: bool = False,
    ) -> Traced:
        """The result lives in a chunk, so it must be used by the stores that come next."""
        count, size, lanes = len(loads), len(matrix) // 2, self.code.lanes
        table, right = matrix.entries[..., 0], loads.entries[..., 0].T
        numbers = {ZERO.key: 0}  # equal expressions get equal numbers
        keys = np.reshape([numbers.setdefault(each.key, len(numbers)) for each in table.flat], table.shape)
        if share_matrix(keys):  # then the components are further loads of one scalar system
            table, keys = table[::size, ::size], keys[::size, ::size]
            right = right.reshape(2, size, count).swapaxes(1, 2).reshape(2, -1)
        is_symmetric = bool((keys == keys.T).all())
        solver = Solver(len(table) // 2, right.shape[1], is_symmetric, lanes, self.code.prefetches)
        if solver.size > LARGEST_BLOCK:
            raise UntraceableError(
                f"It compiles up to {LARGEST_BLOCK} coupled components; {equation.title} has {size}"
            )
        self.solvers[solver] = None

        self._write_solve(equation, solver, np.hstack([table, right]), ends, apart)
        change = np.array([entry("change", row) for row in range(solver.rows)], dtype=object)
        return StandIn(change.reshape(count, size, 1), -1, self._elements)

    def _write_solve(
        self,
        equation: Equation,
        solver: Solver,
        table: Objects,
        ends: Mapping[End, EndCondition],
        apart: bool,
    ) -> None:
        """It leaves a loop open, in which the solution is in `change`."""
        code, lanes = self.code, solver.lanes
        head = [*_CHUNKS, f"    for j in range(0, count, {lanes}):", "        i = start + j"]
        body = code.open(head, after=[*indent([solver.condense_chunk()]), solver.condense_coarse()])
        solver.store_table(body, "chunk", table)
        names = [code.name("entry") for _ in solver.entries]
        code.write(*(f"{name} = splat(chunk[{lanes * number}])" for number, name in enumerate(names)))
        for node, solution in enumerate(self._at_both_ends(solver.table([*map(variable, names)]), ends)):
            for row, value in enumerate(solution):
                code.write(f"ends[{row * ENDS_STRIDE + node}] = {code.uniform(value)}")
        code.write(solver.expand_coarse())
        code.open(
            [
                *_CHUNKS,
                f"    {solver.expand_chunk()}",
                "    reach = count if start + count < elements else nodes - start",
                f"    for j in range(0, reach, {lanes}):",
                "        i = start + j",
            ]
        )

    def _at_both_ends(self, table: Objects, ends: Mapping[End, EndCondition]) -> list[list[Expr]]:
        """The rows of the solution at the two nodes of the one element that is left of a curve."""
        matrix, loads = table[:, : len(table)].copy(), table[:, len(table) :].copy()
        if ends:
            if len(table) < 2 * (size := len(ends["first"].keep)):  # a wall couples what shares its matrix
                matrix, loads = _unshared(matrix, loads, size)
            views: list[Traced] = [StandIn(each, None, self._elements) for each in (matrix, loads)]
            for end, condition in ends.items():
                condition.impose(views[0], views[1], end)
        return [each.T.ravel().tolist() for each in (solve_ends if ends else solve_ring)(matrix, loads)]

    def linearise(
        self, function: Callable[[Traced], Traced], z: Traced, scales: list[Traced]
    ) -> tuple[Traced, Traced]:
        value = function(z)
        columns = [value.like(differentiate(expressions(value), each)) for each in expressions(self.local(z))]
        return value, np.stack(columns).swapaxes(0, 1)

    def iterate(
        self, z: Traced, improve: Callable[[Traced, Traced], tuple[Traced, Traced, Traced]]
    ) -> tuple[Traced, Traced]:
        code = self.code
        rows = [code.new_row() for _ in expressions(z)]
        change, done = code.name("change"), code.name("done")

        def put(values: Traced) -> Traced:
            pairs = zip(rows, expressions(values), strict=True)
            return self._along([code.store("work", row, each) for row, each in pairs])

        z = put(z)
        code.write(f"{change} = splat(math.inf)")
        with code.nested(f"for {code.name('iteration')} in range({NEWTON_ITERATIONS}):"):
            better, size, finished = improve(z, self._single(variable(change)))
            better = better.like([*map(code.stored, expressions(better))])
            results = [code.uniform(*expressions(each)) for each in (size, finished)]
            put(better)
            code.write(
                f"{change}, {done} = splat({results[0]}), splat({results[1]})",
                f"if lane({done}) > 0:",
                "    break",
            )
        return z, self._single(variable(done))

    def commit(self, values: Values) -> Values:
        rows = np.arange(len(self._layout.names))
        for unknown, each in values.items():
            own = np.ravel(rows[self._layout.rows[unknown]]).tolist()
            for row, expression in zip(own, expressions(each), strict=True):
                self.code.store(self._target, row, expression)
        stored = self.values_in(self._target)
        return {unknown: stored[unknown] for unknown in values}

    def repeat(
        self, count: Traced, start: Values, one_pass: Callable[[Values, Traced], Values]
    ) -> tuple[Values, Values]:
        """`start` is in the buffer `now`. The first result goes into `predicted`, and the last into `new`."""
        if isinstance(count, int) and count == 1:
            values = one_pass(start, 0)
            return values, values
        code, self._target = self.code, "out"
        code.write(f"passes = int({code.uniform(*expressions(count))})", "lagged = now")
        with code.nested("for number in range(passes):"):
            code.write("out = new if (passes - number) % 2 else spare")
            code.write(
                "out = predicted if number == 0 and passes > 1 else out", "pass_number = splat(number)"
            )
            one_pass(self.values_in("lagged"), self._single(variable("pass_number")))
            code.write("lagged = out")
        return self.values_in("predicted"), self.values_in("new")


def without_the_elements(uniform: Traced, elements: int) -> Traced:
    return StandIn(uniform.entries[..., 0], None, elements)


def _is_row(expression: Expr) -> bool:
    """Whether it is just a row's value at the loop's own node."""
    leaves = [node for node in nodes([expression]) if node.kind == STATE and not node.args]
    return len(leaves) == 1 and expression.key == entry(*leaves[0].place[:2]).key


def _shifted(nodal: StandIn, distance: int) -> StandIn:
    def further(node: Node) -> Expr:
        if len(node.place) != 3:  # a number of each curve
            return from_node(node)
        buffer, row, offset = node.place
        return leaf(node.kind, buffer, row, offset + distance)

    return nodal.like(substitute(expressions(nodal), further, STATE | PLACE))


def _unshared(matrix: Objects, loads: Objects, size: int) -> tuple[Objects, Objects]:
    """The element of `size` components, from that of the scalar system which they share."""
    whole = np.full((2 * size, 2 * size), ZERO, dtype=object)
    for component in range(size):
        whole[component::size, component::size] = matrix
    return whole, loads.reshape(2, -1, size).swapaxes(1, 2).reshape(2 * size, -1)
