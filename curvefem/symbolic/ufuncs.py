"""NumPy's ufuncs by name, reduced to the few operations that expressions have."""

import math
import operator
from collections.abc import Callable

from .expr import C_FUNCTIONS, ONE, OPERATIONS, ZERO, Expr

less, less_equal, equal, where, floor, log = (
    OPERATIONS[name] for name in ("less", "less_equal", "equal", "where", "floor", "log")
)


def maximum(a: Expr, b: Expr) -> Expr:
    """NaN if b is. Written as np.maximum(limit, value), no invalid value is lost."""
    return where(less(b, a), a, b)


def minimum(a: Expr, b: Expr) -> Expr:
    return where(less(a, b), a, b)


def _keeping_nan(choose: Callable[[Expr, Expr], Expr]) -> Callable[[Expr, Expr], Expr]:
    """As in NumPy, the result is NaN if either operand is."""

    def function(a: Expr, b: Expr) -> Expr:
        if not a.factors:
            return choose(a, b)
        return choose(b, a) if not b.factors else where(equal(a, a), choose(a, b), a)

    return function


UFUNCS: dict[str, Callable[..., Expr]] = {
    **{function.__name__: OPERATIONS[name] for name, function in C_FUNCTIONS.items()},
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "float_power": operator.pow,
    "negative": operator.neg,
    "positive": lambda a: a,
    "conjugate": lambda a: a,
    "absolute": abs,
    "reciprocal": lambda a: 1 / a,
    "square": lambda a: a * a,
    "hypot": lambda a, b: (a * a + b * b) ** 0.5,
    "less": less,
    "less_equal": less_equal,
    "equal": equal,
    "greater": lambda a, b: less(b, a),
    "greater_equal": lambda a, b: less_equal(b, a),
    "not_equal": lambda a, b: 1 - equal(a, b),
    "isfinite": lambda a: less(abs(a), Expr(math.inf)),
    **dict.fromkeys(("logical_and", "bitwise_and"), lambda a, b: where(a, where(b, ONE, ZERO), ZERO)),
    **dict.fromkeys(("logical_or", "bitwise_or"), lambda a, b: where(a, ONE, where(b, ONE, ZERO))),
    **dict.fromkeys(("logical_not", "invert"), lambda a: equal(a, ZERO)),
    "maximum": _keeping_nan(maximum),
    "minimum": _keeping_nan(minimum),
    "clip": lambda a, low, high: minimum(high, maximum(low, a)),
    "sign": lambda a: less(ZERO, a) - less(a, ZERO),
    "heaviside": lambda a, middle: where(equal(a, ZERO), middle, less(ZERO, a)),
    "ceil": lambda a: -floor(-a),
    "remainder": lambda a, b: a - b * floor(a / b),
    "log2": lambda a: log(a) / math.log(2),
    "log10": lambda a: log(a) / math.log(10),
    "where": where,
}
