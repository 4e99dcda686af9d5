"""Symbolic numbers.

An expression is a coefficient times a product of powers of nodes. In that normal form the mesh size cancels,
and equal matrix entries have equal keys, which is how symmetry and shared matrices are found. Sums are never
reordered, so a difference of positions stays exact. Keys depend on structure alone, so that the same model
gives the same code in every process.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from hashlib import blake2b
from numbers import Real
from typing import Any, NoReturn, TypeAlias

import numpy as np
from scipy.special import erf

from ..errors import InputError
from .primitives import entry, scramble

# What an expression depends on, as bits. Without any it is constant during a run.
TIME, PLACE, STATE = 1, 2, 4

_SAME_IN_C = "sin cos tan sinh cosh tanh exp expm1 log log1p floor sqrt fabs"
C_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _SAME_IN_C.split()},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{"atan2": np.arctan2, "pow": np.power, "erf": erf},
}
NUMERIC: dict[str, Callable[..., Any]] = {
    **C_FUNCTIONS,
    "add": np.add,
    "less": lambda a, b: 1.0 * np.less(a, b),
    "less_equal": lambda a, b: 1.0 * np.less_equal(a, b),
    "equal": lambda a, b: 1.0 * np.equal(a, b),
    "where": np.where,
    "entry": entry,
    "scramble": scramble,
}


class UntraceableError(InputError):
    """A form does something that cannot become a loop over elements."""


Place: TypeAlias = tuple[Any, ...]  # names and numbers; whoever makes a leaf decides what they mean


class Node:
    """An operation on expressions, or a leaf whose `place` says where its value is found.

    An operation has a `place` if it takes further arguments that are no expressions.
    """

    __slots__ = ("args", "key", "kind", "op", "place")

    def __init__(self, op: str, args: tuple["Expr", ...], kind: int, place: Place = ()) -> None:
        self.op, self.args, self.kind, self.place = op, args, kind, place
        structure = repr((op, place, [arg.key for arg in args]))
        self.key: str = blake2b(structure.encode(), digest_size=12).hexdigest()


Factors = tuple[tuple[Node, int], ...]


class Expr:
    """One real number that is not known yet. Compare expressions by their `key`."""

    __slots__ = ("coefficient", "factors", "key", "kind", "monomial")

    def __init__(self, coefficient: float, factors: Iterable[tuple[Node, int]] = ()) -> None:
        self.coefficient = float(coefficient) or 0.0  # no negative zero
        kept = [factor for factor in factors if factor[1]] if coefficient else []
        if len(kept) > 1:
            kept.sort(key=lambda factor: (factor[0].kind, factor[0].key))
        self.factors: Factors = tuple(kept)
        self.monomial = tuple([(node.key, power) for node, power in kept])
        self.key = (self.coefficient, self.monomial)
        self.kind = 0
        for node, _ in kept:
            self.kind |= node.kind

    def __add__(self, other: "Operand") -> "Expr":
        return add(self, wrap(other)) if isinstance(other, OPERANDS) else NotImplemented

    def __mul__(self, other: "Operand") -> "Expr":
        return multiply(self, wrap(other)) if isinstance(other, OPERANDS) else NotImplemented

    def __pow__(self, other: "Operand") -> "Expr":
        return power(self, wrap(other)) if isinstance(other, OPERANDS) else NotImplemented

    def __rpow__(self, other: float) -> "Expr":
        return power(wrap(other), self)

    def __neg__(self) -> "Expr":
        return Expr(-self.coefficient, self.factors)

    def __sub__(self, other: "Operand") -> "Expr":
        return self + -other

    def __rsub__(self, other: float) -> "Expr":
        return -self + other

    def __truediv__(self, other: "Operand") -> "Expr":
        return self * wrap(other) ** -1 if isinstance(other, OPERANDS) else NotImplemented

    def __rtruediv__(self, other: float) -> "Expr":
        return self**-1 * other

    def __abs__(self) -> "Expr":
        return apply("fabs", self)

    def _branch(self, *_: object) -> NoReturn:
        raise UntraceableError("it branches on a value that changes, as `if` and max() do; use np.where")

    def __float__(self) -> NoReturn:
        raise UntraceableError("it needs a plain float, as math.sin and np.interp do; use NumPy's ufuncs")

    __radd__, __rmul__ = __add__, __mul__
    __bool__ = __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = _branch


Operand: TypeAlias = Expr | float
OPERANDS = (Expr, float, int, np.floating, np.integer, np.bool_)
ZERO, ONE = Expr(0), Expr(1)


def wrap(value: object) -> Expr:
    if isinstance(value, Expr):
        return value
    if isinstance(value, float | int | Real | np.bool_):
        return Expr(float(value))
    raise UntraceableError(f"it computes with a {type(value).__name__}")


def leaf(kind: int, *place: object) -> Expr:
    return Expr(1, [(Node("leaf", (), kind, place), 1)])


def from_node(node: Node) -> Expr:
    return Expr(1, [(node, 1)])


def apply(op: str, *args: Expr, place: Place = ()) -> Expr:
    if not any(arg.factors for arg in args):
        with np.errstate(all="ignore"):
            return Expr(NUMERIC[op](*(arg.coefficient for arg in args), *place))
    if op == "where" and not args[0].factors:
        return args[1] if args[0].coefficient else args[2]
    if op == "where" and args[1].key == args[2].key:
        return args[1]
    kind = 0
    for arg in args:
        kind |= arg.kind
    return Expr(1, [(Node(op, args, kind, place), 1)])


def multiply(a: Expr, b: Expr) -> Expr:
    if not a.coefficient or not b.coefficient:
        return ZERO
    if not a.factors or not b.factors:
        return Expr(a.coefficient * b.coefficient, a.factors or b.factors)
    merged = {node.key: (node, power) for node, power in a.factors}
    for node, exponent in b.factors:
        merged[node.key] = node, exponent + merged.get(node.key, (node, 0))[1]
    return Expr(a.coefficient * b.coefficient, merged.values())


def add(a: Expr, b: Expr) -> Expr:
    """The sum, with the terms' common factors taken out."""
    if not a.coefficient or not b.coefficient:
        return a if a.coefficient else b
    if a.monomial == b.monomial:
        return Expr(a.coefficient + b.coefficient, a.factors)
    a, b = sorted((a, b), key=lambda term: term.monomial, reverse=True)
    in_b = dict(b.monomial)
    shared = []
    for node, exponent in a.factors:
        if exponent * in_b.get(node.key, 0) > 0:  # both terms multiply by it, or both divide
            shared.append((node, min(exponent, in_b[node.key], key=abs)))
    inverse = Expr(1, [(node, -exponent) for node, exponent in shared])
    if abs(a.coefficient) == abs(b.coefficient):
        scale = a.coefficient
    else:  # a power of two, which changes no digit
        scale = math.copysign(math.ldexp(0.5, math.frexp(a.coefficient)[1]), a.coefficient)
    terms = [multiply(Expr(term.coefficient / scale, term.factors), inverse) for term in (a, b)]
    return multiply(Expr(scale, shared), apply("add", *terms))


def sqrt(a: Expr) -> Expr:
    """The element size h is positive, so its even powers leave the root."""
    outside = [(node, power // 2) for node, power in a.factors if node.place[:2] == ("mesh", "h")]
    inside = multiply(a, Expr(1, [(node, -2 * power) for node, power in outside]))
    return multiply(Expr(1, outside), apply("sqrt", inside))


def power(a: Expr, b: Expr) -> Expr:
    exponent = b.coefficient
    if a.factors and not b.factors and not exponent:
        return ONE
    if b.factors or not a.factors or not abs(exponent) <= 16 or (2 * exponent) % 1:
        return apply("pow", a, b)
    if exponent % 1:
        return power(sqrt(a), Expr(2 * exponent))
    return Expr(a.coefficient**exponent, [(node, int(exponent) * old) for node, old in a.factors])


def nodes(
    expressions: Iterable[Expr], seen: set[str] | None = None, wanted: Callable[[Node], bool] = bool
) -> Iterator[Node]:
    """Every wanted node once, each after those that it reads. Keys in `seen` are passed over."""
    seen = set() if seen is None else seen
    stack = [(node, False) for expression in expressions for node, _ in expression.factors]
    while stack:
        node, ready = stack.pop()
        if ready:
            yield node
        elif node.key not in seen and wanted(node):
            seen.add(node.key)
            stack += [(node, True), *((child, False) for arg in node.args for child, _ in arg.factors)]


def evaluate(
    expressions: list[Expr],
    value_of: Callable[[Node], Any],
    functions: Mapping[str, Callable[..., Any]] = NUMERIC,
) -> list[Any]:
    """The expressions with `value_of` each leaf put in: numbers, arrays, or other symbols."""
    values: dict[str, Any] = {}

    def product(expression: Expr) -> Any:
        parts = [values[node.key] if n == 1 else values[node.key] ** n for node, n in expression.factors]
        if expression.coefficient != 1 or not parts:
            parts.insert(0, expression.coefficient)
        return math.prod(parts[1:], start=parts[0])

    for node in nodes(expressions):
        values[node.key] = (
            functions[node.op](*map(product, node.args), *node.place) if node.args else value_of(node)
        )
    return [product(expression) for expression in expressions]


OPERATIONS: dict[str, Callable[..., Expr]] = {name: partial(apply, name) for name in NUMERIC}
OPERATIONS |= {"add": add, "sqrt": sqrt, "pow": power}
OPERATIONS["entry"] = lambda index, *place: apply("entry", index, place=place)


def substitute(
    expressions: list[Expr],
    replace: Callable[[Node], Expr],
    kinds: int = -1,
    operations: Mapping[str, Callable[..., Expr]] = OPERATIONS,
) -> list[Expr]:
    """The expressions with their leaves replaced. What depends on none of the `kinds` stays as it is."""
    new: dict[str, Expr] = {}

    def product(expression: Expr) -> Expr:
        result = Expr(
            expression.coefficient, [factor for factor in expression.factors if factor[0].key not in new]
        )
        for node, exponent in expression.factors:
            if node.key in new:
                result = multiply(result, new[node.key] if exponent == 1 else new[node.key] ** exponent)
        return result

    for node in nodes(expressions, wanted=lambda node: kinds == -1 or bool(node.kind & kinds)):
        new[node.key] = (
            operations[node.op](*map(product, node.args), *node.place) if node.args else replace(node)
        )
    return [product(expression) for expression in expressions]
