"""Derivatives of expressions, and expressions as coefficients."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from ..errors import choose
from ..forms.coefficient import Coefficient, Definition, as_coefficient
from ..formula import REDUCTIONS, Lookup
from .expr import ONE, OPERATIONS, STATE, ZERO, Expr, Node, evaluate, from_node, leaf, nodes, substitute
from .standins import StandIn, expressions
from .ufuncs import UFUNCS, where

sin, cos, sinh, cosh, exp, log = (OPERATIONS[name] for name in ("sin", "cos", "sinh", "cosh", "exp", "log"))

# f′(x), from x and f(x)
_SLOPES: dict[str, Callable[[Expr, Expr], Expr]] = {
    "sin": lambda x, f: cos(x),
    "cos": lambda x, f: -sin(x),
    "tan": lambda x, f: 1 + f * f,
    "sinh": lambda x, f: cosh(x),
    "cosh": lambda x, f: sinh(x),
    "tanh": lambda x, f: 1 - f * f,
    "exp": lambda x, f: f,
    "expm1": lambda x, f: f + 1,
    "log": lambda x, f: 1 / x,
    "log1p": lambda x, f: 1 / (1 + x),
    "sqrt": lambda x, f: 0.5 / f,
    "fabs": lambda x, f: UFUNCS["sign"](x),
    "asin": lambda x, f: (1 - x * x) ** -0.5,
    "acos": lambda x, f: -((1 - x * x) ** -0.5),
    "atan": lambda x, f: 1 / (1 + x * x),
    "asinh": lambda x, f: (x * x + 1) ** -0.5,
    "acosh": lambda x, f: (x * x - 1) ** -0.5,
    "atanh": lambda x, f: 1 / (1 - x * x),
    "erf": lambda x, f: 2 / math.sqrt(math.pi) * exp(-x * x),
}


def _chain_rule(node: Node, slopes: list[Expr]) -> Expr:
    """The derivative of an operation, given those of its arguments."""
    value, x = from_node(node), node.args[0]
    match node.op:
        case "add":
            return slopes[0] + slopes[1]
        case "where":
            return where(x, slopes[1], slopes[2])
        case "atan2":
            y, x = node.args
            return (x * slopes[0] - y * slopes[1]) / (x * x + y * y)
        case "pow":
            exponent = node.args[1]
            return exponent * x ** (exponent - 1) * slopes[0] + value * log(x) * slopes[1]
        case "less" | "less_equal" | "equal" | "floor" | "entry":
            return ZERO
    return _SLOPES[node.op](x, value) * slopes[0]


def differentiate(functions: list[Expr], variable: Expr) -> list[Expr]:
    """The partial derivatives with respect to a leaf."""
    ((target, _),) = variable.factors
    found = {target.key: ONE}  # for each node that depends on the variable

    def product_rule(product: Expr) -> Expr:
        total = ZERO
        for node, exponent in product.factors:
            if node.key in found:
                total += exponent * product / from_node(node) * found[node.key]
        return total

    for node in nodes(
        functions, wanted=lambda node: bool(node.args) and node.kind & target.kind == target.kind
    ):
        slopes = [product_rule(argument) for argument in node.args]
        if any(slope.coefficient for slope in slopes):
            found[node.key] = _chain_rule(node, slopes)
    return [product_rule(function) for function in functions]


def derivative(values: StandIn, variable: StandIn) -> StandIn:
    """The same for a stand-in."""
    return values.like(differentiate(expressions(values), *expressions(variable)))


def rounded(values: StandIn, width: StandIn) -> StandIn:
    """The same expression in x and y, but within this distance of a jump it passes over gradually."""
    (half,), axes = expressions(width), [expressions(variable(name))[0] for name in "xy"]

    def less(a: Expr, b: Expr) -> Expr:
        slope_x, slope_y = (differentiate([b - a], axis)[0] for axis in axes)
        if not (slope_x.coefficient or slope_y.coefficient):
            return OPERATIONS["less"](a, b)
        distance = (b - a) / (slope_x * slope_x + slope_y * slope_y + 1e-300) ** 0.5
        return UFUNCS["clip"](0.5 + distance / (2 * half), ZERO, ONE)

    def blend(share: Expr, yes: Expr, no: Expr) -> Expr:
        is_between = OPERATIONS["less"](ZERO, share * (1 - share))
        return where(is_between, no + share * (yes - no), where(share, yes, no))

    operations: dict[str, Callable[..., Expr]] = {
        **OPERATIONS,
        "less": less,
        "less_equal": less,
        "where": blend,
    }
    return values.like(substitute(expressions(values), from_node, operations=operations))


def variable(*name: str) -> StandIn:
    """A name as a symbol. A reduction is named by "mean()", say, and its formula."""
    return StandIn(leaf(STATE, *name), None, -1)


class Function(Coefficient):
    """An expression in variables as a coefficient. It takes numbers, or the compiler's symbols."""

    def __init__(self, value: StandIn | Expr | float) -> None:
        self._expressions = expressions(value)
        self._evaluate = self._substitute

    def _substitute(self, lookup: Lookup) -> Any:
        def value_of(node: Node) -> Any:
            name, *formula = node.place
            value = lookup(name)(*formula) if formula else lookup(name)
            return value if isinstance(value, StandIn) else np.asarray(value, dtype=float)

        return evaluate(self._expressions, value_of)[0]

    @property
    def names(self) -> set[str]:
        """The variables that it reads."""
        return {node.place[0] for node in nodes(self._expressions) if not node.args}


def margins(condition: Coefficient) -> list[Coefficient]:
    """For each comparison, the difference of its two sides. Data, or code that takes no symbols, has none."""

    def lookup(name: str) -> Any:
        return partial(variable, name) if name.endswith("()") and name[:-2] in REDUCTIONS else variable(name)

    try:
        found = nodes(expressions(condition(lookup)))
    except Exception:  # of the user's code
        return []
    return [Function(node.args[0] - node.args[1]) for node in found if node.op in ("less", "less_equal")]


def symbolic(definition: Definition, names: Iterable[str], **others: StandIn) -> StandIn:
    """A coefficient as an expression in variables of these names."""
    known = {name: variable(name) for name in names} | others

    def lookup(name: str) -> StandIn:
        choose("name", name, known)
        return known[name]

    (value,) = expressions(as_coefficient(definition)(lookup))
    return StandIn(value, None, -1)
