"""Stand-ins for arrays, on which unchanged NumPy code runs and records what it computes.

A stand-in holds the expressions of a single element, which stands for all. That is right only for code that
acts within an element, so whatever touches the axis of the elements is refused. What is not implemented here
goes through `escape`, which verifies the same thing.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.lib.mixins import NDArrayOperatorsMixin

from . import escape
from .escape import COMBINES_ELEMENTS, OWN_ARRAY, Objects
from .expr import ZERO, Expr, UntraceableError, apply, wrap
from .ufuncs import UFUNCS

_OPERANDS = {"where": 3, "clip": 3, "erf": 1}  # of the functions that are not among NumPy's public ufuncs
_ELEMENTWISE = {
    name: np.frompyfunc(function, _OPERANDS.get(name) or getattr(np, name).nin, 1)
    for name, function in UFUNCS.items()
}
_BOOLEAN = {name for name in UFUNCS if name.startswith(("less", "greater", "logical", "bitwise"))}
_BOOLEAN |= {"equal", "not_equal", "invert", "isfinite"}
_REDUCTIONS = {"sum": "add", "prod": "multiply", "max": "maximum", "min": "minimum"}
_REDUCTIONS |= {"amax": "maximum", "amin": "minimum", "all": "logical_and", "any": "logical_or"}


class StandIn(NDArrayOperatorsMixin):
    """`entries` has the length 1 on the `axis` of the elements, which counts from the end.

    It claims to have `elements` of them. Where `axis` is None, it is the same for all.
    """

    div = curl = hess = None
    dtype: np.dtype[Any] = np.dtype(float)

    def __init__(self, entries: "Objects | Expr", axis: int | None, elements: int) -> None:
        self.entries: Objects = np.asarray(entries, dtype=object)
        self.axis, self.elements = axis, elements
        self.grad: StandIn | None = None

    def like(self, expressions: Sequence[Expr]) -> "StandIn":
        """The flat list in this shape."""
        return StandIn(
            np.array(expressions, dtype=object).reshape(self.entries.shape), self.axis, self.elements
        )

    def applied(self, op: str, *place: object) -> "StandIn":
        """One of the primitives, on each entry."""
        return self.like([apply(op, each, place=place) for each in expressions(self)])

    @property
    def shape(self) -> tuple[int, ...]:
        shape = list(self.entries.shape)
        if self.axis is not None:
            shape[self.axis] = self.elements
        return tuple(shape)

    @property
    def ndim(self) -> int:
        return self.entries.ndim

    @property
    def value(self) -> "StandIn":
        return self[...]

    real = value

    def __len__(self) -> int:
        return len(np.empty(self.shape))

    def __iter__(self) -> Iterator["StandIn"]:
        return (self[index] for index in range(len(self)))

    def __bool__(self) -> bool:
        return bool(ZERO)  # refused, with the reason

    def __float__(self) -> float:
        return float(ZERO)

    def _axis_after(self, index: object) -> int | None:
        """Where an index leaves the axis of the elements, which it must take whole."""
        parts: list[Any] = list(index) if isinstance(index, tuple) else [index]
        if any(isinstance(part, StandIn) for part in parts):
            raise UntraceableError("it selects by a value that changes; use np.where")
        if self.axis is None:
            return None
        used = sum(part is not None and part is not Ellipsis for part in parts)
        gap = next((place for place, part in enumerate(parts) if part is Ellipsis), len(parts))
        parts[gap : gap + 1] = [slice(None)] * (self.ndim - used)
        place = [place for place, part in enumerate(parts) if part is not None][self.axis]
        own, later = parts[place], parts[place + 1 :]
        if not isinstance(own, slice) or own != slice(None) or any(np.ndim(part) for part in later):
            raise UntraceableError(COMBINES_ELEMENTS)
        return -1 - sum(part is None or isinstance(part, slice) for part in later)

    def __getitem__(self, index: Any) -> "StandIn":
        axis = self._axis_after(index)
        part = StandIn(self.entries[index], axis, self.elements)
        part.dtype = self.dtype
        return part

    def __setitem__(self, index: Any, value: object) -> None:
        target = self[index]
        (_, entries), axis = _aligned([target, value], self.elements)
        if axis != target.axis:
            raise UntraceableError(COMBINES_ELEMENTS)
        self.entries[index] = entries[()]

    def swapaxes(self, first: int, second: int) -> "StandIn":
        first, second = (normalize_axis_index(axis, self.ndim) - self.ndim for axis in (first, second))
        axis = second if self.axis == first else first if self.axis == second else self.axis
        return StandIn(self.entries.swapaxes(first, second), axis, self.elements)

    def copy(self) -> "StandIn":
        return StandIn(self.entries.copy(), self.axis, self.elements)

    def astype(self, dtype: object) -> "StandIn":
        if np.dtype(dtype) != float:  # type: ignore[call-overload]
            raise UntraceableError(f"it converts to {dtype}")
        return self.copy()

    def setflags(self, write: bool) -> None:
        self.entries.setflags(write=write)

    def __array__(self, dtype: object = None, copy: bool | None = None) -> Objects:
        return escape.spread(self.entries, self.axis, self.elements)

    def __getattr__(self, name: str) -> Any:
        """The other attributes and methods of arrays."""
        if name in UFUNCS and not self.ndim:  # as an entry of a plain array of objects
            return lambda *others: _elementwise(name, self, *others)
        if name in _REDUCTIONS or name == "clip":
            return lambda *args, **options: getattr(np, name)(self, *args, **options)
        if name.startswith("_") or name in ("fill", "put", "sort", "flat") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        if callable(getattr(np.ndarray, name)):
            return lambda *args, **options: _outside(self, getattr(np.ndarray, name), self, *args, **options)
        return _outside(self, lambda array: getattr(array, name), self)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> "StandIn":
        if ufunc is np.matmul:
            return _outside(self, ufunc, *inputs)
        if ufunc.__name__ not in UFUNCS or method not in ("__call__", "reduce"):
            raise UntraceableError(f"it calls {ufunc.__name__}, which the compiler does not know")
        if method == "reduce":
            return _reduce(ufunc.__name__, self, options.pop("axis", 0), **options)
        if options.get("where", True) is not True:
            raise UntraceableError(f"it calls {ufunc.__name__} with where=; use np.where")
        result = _elementwise(ufunc.__name__, *inputs)
        for target in options.get("out", ()):
            if not isinstance(target, StandIn):
                target[...] = np.nan  # it cannot hold symbols: `+=` takes the result, and any other use shows
            elif target.ndim:  # every view of an array sees the change, whereas a number is replaced
                target[...] = result
                return target
        return result

    def __array_function__(self, function: Callable[..., Any], _: object, args: Any, options: Any) -> Any:
        name = function.__name__
        if name in ("shape", "ndim", "size", "iscomplexobj"):
            return function(np.empty(self.shape))
        if name in ("empty_like", "zeros_like", "ones_like") and len(args) == 1 and not options:
            return self.like([Expr(name == "ones_like")] * self.entries.size)
        if name == "where" and len(args) == 3:
            return _elementwise("where", *args)
        if name == "sinc":
            angle = np.pi * args[0]
            return np.where(angle == 0, 1.0, np.sin(angle) / angle)
        if name == "clip":
            return _clip(*args, **options)
        if name in ("stack", "concatenate") and len(args) == 1 and not options:
            return _join(function, args[0], self.elements)
        if name == "einsum" and not options:
            return _einsum(self, *args)
        if name in _REDUCTIONS:
            return _reduce(_REDUCTIONS[name], *args, **options)
        return _outside(self, function, *args, **options)


def stand_in(value: object, elements: int) -> StandIn:
    """A stand-in for a number, an expression or a plain array."""
    if isinstance(value, StandIn):
        return value
    if isinstance(value, Expr | float | int):
        return StandIn(wrap(value), None, elements)
    return StandIn(*escape.collect(np.asarray(value), elements), elements)


def expressions(values: object, elements: int = -1) -> list[Expr]:
    """The entries of a stand-in, or a number, as a flat list."""
    return stand_in(values, elements).entries.ravel().tolist()


def _aligned(operands: Sequence[object], elements: int) -> tuple[list[Objects], int | None]:
    """The operands' entries, which broadcast element by element, and the axis of the elements."""
    parts = [stand_in(operand, elements) for operand in operands]
    axes = {part.axis for part in parts} - {None}
    if len(axes) > 1:
        raise UntraceableError(COMBINES_ELEMENTS)
    axis = axes.pop() if axes else None
    if axis and any(part.ndim >= -axis and part.entries.shape[axis] != 1 for part in parts):
        raise UntraceableError(OWN_ARRAY)
    return [part.entries for part in parts], axis


def _elementwise(ufunc: str, *operands: object) -> StandIn:
    elements = max(operand.elements for operand in operands if isinstance(operand, StandIn))
    entries, axis = _aligned(operands, elements)
    all_boolean = all(getattr(operand, "dtype", None) == np.dtype(bool) for operand in operands)
    if ufunc == "add" and all_boolean and axis:  # in an array, True + True is True
        ufunc = "logical_or"
    result = StandIn(_ELEMENTWISE[ufunc](*entries), axis, elements)
    if ufunc in _BOOLEAN or (ufunc == "multiply" and all_boolean):
        result.dtype = np.dtype(bool)
    return result


def _clip(values: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> StandIn:
    for ufunc, limit in ((np.maximum, a_min), (np.maximum, min), (np.minimum, a_max), (np.minimum, max)):
        if limit is not None:
            values = ufunc(limit, values)
    return values


def _join(function: Callable[..., Any], parts: Sequence[object], elements: int) -> StandIn:
    entries, axis = _aligned(parts, elements)
    if function is np.concatenate and axis == -entries[0].ndim:
        raise UntraceableError(COMBINES_ELEMENTS)
    return StandIn(function(entries), axis, elements)


def _einsum(like: StandIn, subscripts: str, *operands: object) -> StandIn:
    """Sums over leading axes, as in scikit-fem's helpers, are done here."""
    inputs, _, output = subscripts.partition("->")
    labels = inputs.split(",")
    if not all(label.endswith("...") for label in [*labels, output or "..."]):
        return _outside(like, np.einsum, subscripts, *operands)
    entries, axis = _aligned(operands, like.elements)
    if axis and any(
        part.ndim - len(label) + len("...") < -axis <= part.ndim
        for part, label in zip(entries, labels, strict=True)
    ):
        raise UntraceableError(COMBINES_ELEMENTS)
    return StandIn(np.einsum(subscripts, *entries), axis, like.elements)


def _reduce(
    ufunc: str, values: StandIn, axis: Any = None, keepdims: bool = False, dtype: None = None
) -> StandIn:
    values = values.copy()  # as numbers, which add up, if they were truth values
    axes = range(values.ndim) if axis is None else np.ravel(axis)
    for number in sorted((normalize_axis_index(each, values.ndim) for each in axes), reverse=True):
        before = (slice(None),) * number
        parts = [values[(*before, index)] for index in range(values.shape[number])]
        values = reduce(lambda a, b: _elementwise(ufunc, a, b), parts)
        values = values[(*before, None)] if keepdims else values
    return values


def _outside(like: StandIn, function: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """Call a function on plain arrays, and verify that it has acted within the elements."""

    def plain(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return type(value)(map(plain, value))
        return np.asarray(value) if isinstance(value, StandIn) else value

    def verified(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return type(value)(map(verified, value))
        is_symbolic = isinstance(value, escape.Entry) or getattr(value, "dtype", None) == np.dtype(object)
        return stand_in(value, like.elements) if is_symbolic else value

    return verified(function(*plain(args), **{name: plain(value) for name, value in options.items()}))
