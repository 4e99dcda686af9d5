"""Stand-ins on which unchanged NumPy code runs and records what it computes."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

import numpy as np
from skfem import DiscreteField

from . import expr
from .expr import C_FUNCTIONS, NUMERIC, Expr, UntraceableError, apply


def _operation(function: Callable[..., Expr]) -> Callable[..., Any]:
    def on_symbols(*operands: Any) -> "Symbol":
        return Symbol(function(*(x.expr if isinstance(x, Symbol) else expr.wrap(x) for x in operands)))

    return on_symbols


def _negative(a: Expr) -> Expr:
    return Expr(-a.coefficient, a.factors)


add, multiply, power = map(_operation, (expr.add, expr.multiply, expr.power))
sqrt = _operation(expr.sqrt)
OPERATIONS = {name: _operation(partial(apply, name)) for name in NUMERIC} | {
    "add": add,
    "sqrt": sqrt,
    "pow": power,
}
less, less_equal, equal, where = (OPERATIONS[name] for name in ("less", "less_equal", "equal", "where"))

# NumPy's ufuncs by name, reduced to the few operations that the emitter knows.
UFUNCS: dict[str, Callable[..., Any]] = {
    **{function.__name__: OPERATIONS[name] for name, function in C_FUNCTIONS.items()},
    **{"add": add, "multiply": multiply, "float_power": power},
    **{"less": less, "less_equal": less_equal, "equal": equal},
    **dict.fromkeys(("positive", "conjugate"), _operation(lambda a: a)),
    **dict.fromkeys(("absolute", "fabs"), lambda a: where(less(a, 0), -a, a)),
    **dict.fromkeys(("logical_and", "bitwise_and"), lambda a, b: where(a, where(b, 1, 0), 0)),
    **dict.fromkeys(("logical_or", "bitwise_or"), lambda a, b: where(a, 1, where(b, 1, 0))),
    **dict.fromkeys(("logical_not", "invert"), lambda a: equal(a, 0)),
    "negative": _operation(_negative),
    "subtract": _operation(lambda a, b: expr.add(a, _negative(b))),
    "divide": lambda a, b: multiply(a, power(b, -1)),
    "reciprocal": lambda a: power(a, -1),
    "square": lambda a: a * a,
    "hypot": lambda a, b: sqrt(a * a + b * b),
    "greater": lambda a, b: less(b, a),
    "greater_equal": lambda a, b: less_equal(b, a),
    "not_equal": lambda a, b: 1 - equal(a, b),
    "maximum": lambda a, b: where(less(a, b), b, a),
    "minimum": lambda a, b: where(less(b, a), b, a),
    "clip": lambda a, low, high: where(less(a, low), low, where(less(high, a), high, a)),
    "sign": lambda a: less(0, a) - less(a, 0),
    "heaviside": lambda a, middle: where(equal(a, 0), middle, less(0, a)),
    "ceil": lambda a: -OPERATIONS["floor"](-a),
    "remainder": lambda a, b: a - b * OPERATIONS["floor"](a / b),
    "log2": lambda a: OPERATIONS["log"](a) / math.log(2),
    "log10": lambda a: OPERATIONS["log"](a) / math.log(10),
}


def _plain(value: Any) -> np.ndarray:
    return np.asarray(value, dtype=object)


def _traced(value: Any) -> Any:
    return Traced(value) if type(value) is np.ndarray and value.dtype == object else value


def _array_ufunc(self: Any, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    if ufunc.__name__ not in UFUNCS or method not in ("__call__", "reduce"):
        raise UntraceableError(f"it calls {ufunc.__name__}, which the compiler does not know")
    elementwise = np.frompyfunc(UFUNCS[ufunc.__name__], ufunc.nin, 1)
    arrays = [_plain(value) for value in inputs]
    if method == "reduce":
        shape, axis = arrays[0].shape, options.get("axis", 0)
        if axis is None or any(shape[a] == 1 and a % len(shape) >= len(shape) - 2 for a in np.ravel(axis)):
            raise UntraceableError(
                "it reduces over all elements, as .mean() does; use w.mean('c') or w.length"
            )
        return _traced(elementwise.reduce(arrays[0], axis=axis, keepdims=options.get("keepdims", False)))
    if options.get("where", True) is not True:
        raise UntraceableError(f"it calls {ufunc.__name__} with where=; use np.where")
    result = elementwise(*arrays)
    for target in options.get("out", ()):
        if target.dtype == object:  # an array of floats cannot hold symbols, and `+=` takes the result
            target[...] = result
            return target
    return _traced(result)


def _array_function(self: Any, function: Any, types: Any, args: Any, options: Any) -> Any:
    if function is np.where and len(args) == 3:
        return _traced(np.frompyfunc(where, 3, 1)(*map(_plain, args)))
    return _traced(np.ndarray.__array_function__(np.empty(0), function, (np.ndarray,), args, options))


class Symbol:
    """One real number that is not known yet."""

    __slots__ = ("expr",)
    __array_ufunc__ = _array_ufunc
    __array_function__ = _array_function

    def __init__(self, expression: Expr) -> None:
        self.expr = expression

    @property
    def real(self) -> "Symbol":
        return self

    def __bool__(self) -> NoReturn:
        raise UntraceableError("it branches on a value that changes, as `if` and max() do; use np.where")

    def __float__(self) -> NoReturn:
        raise UntraceableError("it needs a plain float, as math.sin and np.interp do; use NumPy's ufuncs")

    def __getattr__(self, name: str) -> Any:
        """On a plain array of objects, such as np.array([a, b]), np.sqrt calls each element's sqrt()."""
        if name not in UFUNCS:
            raise AttributeError(name)
        return partial(UFUNCS[name], self)


def _operator(ufunc: str, reflected: bool = False) -> Callable[..., Any]:
    def operator(*operands: Any) -> Any:
        if isinstance(operands[-1], np.ndarray):
            return NotImplemented
        return UFUNCS[ufunc](*(operands[::-1] if reflected else operands))

    return operator


_ARITHMETIC = {"add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide", "pow": "power"}
_ARITHMETIC |= {"mod": "remainder", "and": "logical_and", "or": "logical_or"}
_OTHERS = {"neg": "negative", "pos": "positive", "abs": "absolute", "invert": "invert", "lt": "less"}
_OTHERS |= {"le": "less_equal", "gt": "greater", "ge": "greater_equal", "eq": "equal", "ne": "not_equal"}
for _name, _ufunc in (_ARITHMETIC | _OTHERS).items():
    setattr(Symbol, f"__{_name}__", _operator(_ufunc))
for _name, _ufunc in _ARITHMETIC.items():
    setattr(Symbol, f"__r{_name}__", _operator(_ufunc, reflected=True))


class Traced(DiscreteField):
    """A scikit-fem field of symbols, with a single element that stands for all."""

    __array_ufunc__ = _array_ufunc
    __array_function__ = _array_function

    def __getitem__(self, index: Any) -> Any:
        return _traced(np.asarray(self)[index])


def symbol(kind: int, *place: Any) -> Any:
    return Symbol(expr.leaf(kind, *place))


def column(values: Any) -> Any:
    """Nodal values [..., node] of the single node that stands for all."""
    return Traced(_plain(values)[..., None])


def expressions(values: Any) -> list[Expr]:
    """The entries of an array, or a single symbol or number, as a flat list."""
    return [x.expr if isinstance(x, Symbol) else expr.wrap(x) for x in _plain(values).flat]


def like(template: Any, values: list[Any]) -> Any:
    """The flat list in the shape of the template."""
    return _traced(_plain(values).reshape(np.shape(template))[()])


def substitute(values: Any, value_of: Callable[[expr.Node], Any]) -> Any:
    """The symbols with each leaf replaced."""
    return like(values, expr.evaluate(expressions(values), value_of, OPERATIONS))
