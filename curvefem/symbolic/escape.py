"""Stand-ins as plain arrays of objects, for `np.array([a, b])` and the functions that stand-ins do not know.

There, nothing can watch what is done. So one element holds the symbols, and all others hold ELSEWHERE, which
swallows whatever it meets. An operation has acted within elements if its result still has that pattern.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .expr import Expr, UntraceableError, wrap
from .ufuncs import UFUNCS

Objects = NDArray[np.object_]

COMBINES_ELEMENTS = (
    "it moves data along the curve or reduces over all elements, as np.roll, c[0] and c.mean() do, so a "
    "trace of one element disagrees with scikit-fem's assembly; use w.mean('c'), w.integral('c') or w.length"
)
OWN_ARRAY = "it uses an array of its own with a value per element; use a field, or a function of w.p"


class Entry:
    """An entry of such an array. On objects, NumPy calls operators, and methods named like its ufuncs."""

    __slots__ = ("expr",)

    def __init__(self, expression: Expr | None) -> None:
        self.expr = expression

    def __getattr__(self, name: str) -> Callable[..., "Entry"]:
        if name not in UFUNCS:
            raise AttributeError(name)
        return lambda *others: _combine(name, self, *others)

    def __bool__(self) -> bool:
        return bool(Expr(0))  # refused, with the reason

    def __float__(self) -> float:
        return float(Expr(0))


ELSEWHERE = Entry(None)


def _expression(entry: object) -> Expr | None:
    if isinstance(entry, Entry):
        return entry.expr
    if hasattr(entry, "entries"):  # a stand-in for a single number, which NumPy has put in as it is
        return entry.entries.item()
    return wrap(entry)


def _combine(ufunc: str, *entries: object) -> Entry:
    if any(entry is ELSEWHERE for entry in entries):
        return ELSEWHERE
    return Entry(UFUNCS[ufunc](*map(_expression, entries)))


def _operate(ufunc: str, *operands: object) -> Entry:
    is_array = any(getattr(operand, "ndim", 0) for operand in operands)
    return NotImplemented if is_array else _combine(ufunc, *operands)


_ARITHMETIC = {"add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide", "pow": "power"}
_ARITHMETIC |= {"mod": "remainder", "and": "logical_and", "or": "logical_or"}
_OTHERS = {"neg": "negative", "pos": "positive", "abs": "absolute", "invert": "invert", "lt": "less"}
_OTHERS |= {"le": "less_equal", "gt": "greater", "ge": "greater_equal", "eq": "equal", "ne": "not_equal"}
for _name, _ufunc in (_ARITHMETIC | _OTHERS).items():
    setattr(Entry, f"__{_name}__", lambda *operands, ufunc=_ufunc: _operate(ufunc, *operands))
for _name, _ufunc in _ARITHMETIC.items():
    setattr(Entry, f"__r{_name}__", lambda right, left, ufunc=_ufunc: _operate(ufunc, left, right))


def spread(entries: Objects, axis: int | None, elements: int) -> Objects:
    """The plain array for the expressions of one element."""
    own = np.asarray(np.frompyfunc(Entry, 1, 1)(entries), dtype=object)
    if axis is None:
        return own
    shape = list(entries.shape)
    shape[axis] = elements
    array = np.full(shape, ELSEWHERE, dtype=object)
    np.moveaxis(array, axis, 0)[elements // 3] = np.moveaxis(own, axis, 0)[0, ...][()]
    return array


def collect(array: NDArray[Any], elements: int) -> tuple[Objects, int | None]:
    """The expressions of one element, and the axis of the elements, if the array has the pattern."""
    axes = [axis - array.ndim for axis, size in enumerate(array.shape) if size == elements]
    if len(axes) > 1:
        raise UntraceableError(COMBINES_ELEMENTS)
    axis = axes[0] if axes else None
    own = array if axis is None else array.take([elements // 3], axis)
    if any(entry is ELSEWHERE for entry in own.flat):
        raise UntraceableError(COMBINES_ELEMENTS)
    if axis is not None and array.dtype != object:
        if not (array == own).all():
            raise UntraceableError(OWN_ARRAY)
    elif axis is not None:
        for row in np.moveaxis(array, axis, -1).reshape(-1, elements):
            found = [wrap(_expression(entry)).key for entry in row if entry is not ELSEWHERE]
            if len(found) not in (1, elements) or len(set(found)) > 1:
                raise UntraceableError(COMBINES_ELEMENTS)
    return np.asarray(np.frompyfunc(_expression, 1, 1)(own), dtype=object), axis
