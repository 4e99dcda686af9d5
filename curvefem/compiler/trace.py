"""Forms as expressions: each is called with stand-ins, on scikit-fem's own basis and quadrature."""

from functools import cache
from typing import Any

import numpy as np
from skfem import BilinearForm, LinearForm, MeshLine

from ..engines.assembled import Assembler, integrand
from ..errors import describe
from ..forms.coefficient import Coefficient
from ..forms.context import Algebra, Context, Snapshot
from ..forms.spaces import Rule, make_basis, rule_of
from ..geometry.curve import Array
from ..models.equation import Term
from ..models.problem import Problem
from .expr import PLACE, STATE, TIME, Expr, Node, UntraceableError, evaluate
from .standins import Symbol, Traced, column, expressions, substitute, symbol


class Tracer(Algebra):
    """The algebra of one element. A leaf with nodal values has the place (block, row, 0 or 1)."""

    def __init__(self, problem: Problem) -> None:
        self.layout, numbers = problem.layout, problem.algebra()
        self.constants: dict[str, float] = {}  # inputs of the compiled code, so no value is in the code
        self.sums: list[Expr] = []
        self._numbers: dict[Coefficient, Any] = {}
        super().__init__(
            column(symbol(PLACE, "mesh", "p", 0)),
            column(symbol(PLACE, "mesh", "h", 0)),
            {name: self.constant(f"parameter {name}", value) for name, value in numbers.parameters.items()},
            self.constant("orientation", numbers.orientation),
            numbers.side and self.constant("side", numbers.side),
        )
        self.origin = self.constant("origin", numbers.origin)

    def constant(self, name: str, value: float) -> Any:
        self.constants[name] = float(value)
        return symbol(0, "input", name)

    def level(self, block: str) -> Any:
        return column([symbol(STATE, block, row, 0) for row in range(len(self.layout.names))])

    def number(self, coefficient: Coefficient) -> Any:
        if coefficient not in self._numbers:
            self._numbers[coefficient] = self.constant(
                f"number {len(self._numbers)}", super().number(coefficient)
            )
        return self._numbers[coefficient]

    def ahead(self, values: Any) -> Any:
        return substitute(values, _next_node)

    def total(self, values: Any) -> Any:
        self.sums += expressions(values)
        return symbol(TIME, "sum", len(self.sums) - 1)

    def vanishes(self, values: Any) -> bool:
        return not any(entry.coefficient for entry in expressions(values))

    def field(self, value: Any, grad: Any = None) -> Any:
        return Traced(value, None if grad is None else Traced(np.array(grad)))

    def evaluate(self, values: list[Expr], mesh: Algebra, time: float = 0.0, **levels: Any) -> list[Any]:
        """The numbers that expressions stand for, on a mesh and with the given blocks of rows."""
        blocks = {"mesh": {"p": mesh.p, "h": mesh.h}, "input": self.constants | {"time": time}, **levels}

        def value_of(node: Node) -> Any:
            block, row, *offset = node.place
            if block == "sum":
                return np.sum(evaluate([self.sums[row]], value_of)[0] + 0 * mesh.p)
            return mesh.ahead(blocks[block][row]) if offset == [1] else np.float64(blocks[block][row])

        with np.errstate(all="ignore"):
            return evaluate(values, value_of)


def _next_node(node: Node) -> Any:
    block, row, *offset = node.place
    return symbol(node.kind, block, row, *(shift + 1 for shift in offset))


@cache
def _unit_basis(unknowns: tuple[str, ...], rule: Rule) -> Any:
    return make_basis(MeshLine(np.array([0.0, 1.0])), unknowns, rule).basis


def trace(term: Term, newest: Snapshot, lagged: Snapshot) -> Any:
    """A form's local matrix, vector or integral, as `Assembler.assemble` would give it for one element."""
    rule, h = rule_of(term.form), newest.algebra.h
    basis = [
        tuple(Traced(np.array(part, dtype=object), part.grad / h[0]) for part in function)
        for function in _unit_basis(term.unknowns, rule)
    ]
    w, weights = Context(newest, lagged, rule), np.array([rule.weights])

    def integral(*functions: Any) -> Any:
        values = integrand(term, functions, w, weights.shape) * weights
        return sum(map(Symbol, expressions(values))) * h[0]

    try:
        if isinstance(term.form, BilinearForm):
            return column([[integral(*trial, *test) for trial in basis] for test in basis])
        return column(
            [integral(*test) for test in basis] if isinstance(term.form, LinearForm) else integral()
        )
    except Exception as error:
        raise UntraceableError(f"{term.title} cannot be compiled: {describe(error)}") from error


class Replay(Assembler):
    """Assembles by putting numbers into the traced expressions. It needs no basis on the whole mesh."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.tracer = Tracer(problem)
        self._traced: dict[Term, tuple[Any, list[Snapshot]]] = {}

    def _rows(self, snapshot: Snapshot) -> dict[int, Array]:
        numbers = self.layout.view(np.arange(len(self.layout.names)))
        return {
            row: nodal
            for name, values in snapshot.values.items()
            for row, nodal in zip(np.ravel(numbers[name]), np.atleast_2d(values), strict=True)
        }

    def assemble(self, term: Term, newest: Snapshot, lagged: Snapshot) -> Array:
        if term not in self._traced:
            views = (self.layout.view(self.tracer.level(block)) for block in ("new", "old"))
            symbols = [Snapshot(self.tracer, values, symbol(TIME, "input", "time")) for values in views]
            self._traced[term] = trace(term, *symbols), symbols
        traced, symbols = self._traced[term]
        newest.asked |= symbols[0].asked
        lagged.asked |= symbols[1].asked
        levels = {"new": self._rows(newest), "old": self._rows(lagged)}
        values = self.tracer.evaluate(expressions(traced), self.algebra, newest.time, **levels)
        return np.array(np.broadcast_arrays(*values, self.algebra.p)[:-1]).reshape(*traced.shape[:-1], -1)
