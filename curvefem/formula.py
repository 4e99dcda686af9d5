"""Formulas as text. They are checked against a list of allowed syntax and interpreted, never executed."""

import ast
import re
import warnings
from collections.abc import Callable, Collection, Container, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NoReturn

import numpy as np
from scipy.special import erf

from . import limits
from .errors import InputError, suggest

# A name stands for a number, an array, a stand-in for either, or one of the functions below.
Lookup = Callable[[str], Any]
Evaluator = Callable[[Lookup], Any]


def _indicator(comparison: np.ufunc) -> Callable[[Any, Any], Any]:
    return lambda a, b: np.where(comparison(a, b), 1.0, 0.0)


_SAME_IN_NUMPY = "sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh exp log log10 log2"
_UNARY = {name: getattr(np, name) for name in f"{_SAME_IN_NUMPY} sqrt abs sign floor ceil".split()}
_UNARY |= {f"a{name[3:]}": function for name, function in _UNARY.items() if name.startswith("arc")}
_UNARY |= {"ln": np.log, "erf": erf}
_BINARY: dict[str, Any] = {"min": np.minimum, "max": np.maximum, "atan2": np.arctan2, "arctan2": np.arctan2}
_BINARY |= {"hypot": np.hypot, "pow": np.power, "mod": np.mod}
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (function, 1) for name, function in _UNARY.items()},
    **{name: (function, 2) for name, function in _BINARY.items()},
    "where": (np.where, 3),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: _indicator(np.less),
    ast.LtE: _indicator(np.less_equal),
    ast.Gt: _indicator(np.greater),
    ast.GtE: _indicator(np.greater_equal),
}
COMPARISONS = tuple(_OPERATORS[each] for each in (ast.Lt, ast.LtE, ast.Gt, ast.GtE))
# These take a formula over the whole curve. They are looked up as "mean()", which no user's name can hide.
REDUCTIONS = ("mean", "integral", "min", "max", "total")
CALLS = (*_FUNCTIONS, *REDUCTIONS, "random")
NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME.pattern})"
    r"|(?P<sign>\*\*|[<>]=?|[-+*/%^(),−])|(?P<other>\S)"
)


@dataclass(frozen=True)
class Name:
    name: str

    def __call__(self, lookup: Lookup) -> Any:
        return lookup(self.name)


@dataclass(frozen=True)
class Operation:
    function: Callable[..., Any]
    operands: tuple[float | Evaluator, ...]

    def __call__(self, lookup: Lookup) -> Any:
        return self.function(*[each(lookup) if callable(each) else each for each in self.operands])


def call_data(data: Callable[..., Any], *places: Any) -> Any:
    return data(*places)


class Formula:
    """A parsed formula. Call it with a function that gives the value of each name.

    It may also call the measured `data` of these names. With None, they are not known until it is called.
    """

    def __init__(self, text: str, data: Collection[str] | None = ()) -> None:
        if len(text) > limits.FORMULA_LENGTH:
            raise InputError(f"The formula is longer than the limit of {limits.FORMULA_LENGTH:,} characters.")
        self.text, self._data = text, data
        self.reads_data = False
        self.names: dict[str, re.Match[str]] = {}
        self.calls: dict[str, re.Match[str]] = {}  # of the reductions and of random
        self._tokens = list(_TOKEN.finditer(text))
        term = self._translate(self._parse(), depth=0)
        self.term: Evaluator = term if callable(term) else lambda lookup: term

    def __call__(self, lookup: Lookup) -> Any:
        return self.term(lookup)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Formula, (self.text, self._data)

    def check_names(self, names: Iterable[str], calls: Iterable[str] = (), hidden: Container = ()) -> None:
        """Refuse names that mean nothing here, and reductions or random() other than those in `calls`.

        Names that are `hidden` pass too, but no hint offers them.
        """
        known = [*names, "pi"]
        for name, token in self.names.items():
            if name in (self._data or ()) and name not in known:
                self._refuse(token, f"{name} is data, and must be called, as in {name}(x, y) or {name}(t).")
            if name not in known and name not in hidden:
                self._refuse(token, f"Unknown name '{name}'. {suggest(name, known)}")
        for name, token in self.calls.items():
            if name not in calls:
                place = "in initial values" if name == "random" else "where there is a curve already"
                self._refuse(token, f"{name}() can only be used {place}.")

    def _parse(self) -> ast.expr:
        """Python's parser sees only our tokens, one to a line, with a placeholder for each word."""
        if not self._tokens:
            raise InputError("The formula is empty.")
        lines, depth = [], 0
        for token in self._tokens:
            depth += {"(": 1, ")": -1}.get(token[0], 0)
            if token["other"] or depth < 0:
                self._refuse(token, f"The character {token[0]!r} is not allowed here.")
            lines.append({"^": "**", "−": "-"}.get(token[0], token["sign"] or "_"))
        if depth:
            self._refuse(self._tokens[-1], "A closing bracket is missing.")
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse("(" + "\n".join(lines) + ")", mode="eval").body
        except (RecursionError, MemoryError):
            self._too_deep()
        except SyntaxError as error:
            if "too many" in error.msg:
                self._too_deep()
            token = self._tokens[min(error.lineno or 1, len(lines)) - 1]
            self._refuse(token, "This is not valid arithmetic. Is an operator such as * or a value missing?")

    def _translate(self, node: ast.expr, depth: int) -> float | Evaluator:
        """A number for a constant part of the formula, else a function that evaluates the part."""
        if depth > limits.FORMULA_DEPTH:
            self._too_deep()
        token = self._tokens[node.lineno - 1]
        match node:
            case ast.Name() if token["number"]:
                return self._constant(token, float(token[0]))
            case ast.Name() if token[0] == "pi":
                return np.pi
            case ast.Name():
                self.names.setdefault(token[0], token)
                return Name(token[0])
            case ast.Call(func=ast.Name(), args=[], keywords=[]) if token[0] == "random":
                self.calls.setdefault("random", token)
                return lambda lookup: lookup("random()")()
            case ast.Call(func=ast.Name(), args=[operand], keywords=[]) if token[0] in REDUCTIONS:
                self.calls.setdefault(token[0], token)
                self._translate(operand, depth + 1)  # for its errors and its names
                first, last = self._tokens[operand.lineno - 1], self._tokens[(operand.end_lineno or 0) - 1]
                return lambda lookup: lookup(f"{token[0]}()")(self.text[first.start() : last.end()])
            case ast.Call(func=ast.Name(), args=operands, keywords=[]) if self._is_data(token):
                self.reads_data, places = True, [self._translate(each, depth + 1) for each in operands]
                return Operation(call_data, (partial(self._look_up_data, token), *places))
            case ast.Call(func=ast.Name(), args=operands, keywords=[]):
                function = self._function(token, len(operands))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                function, operands = _OPERATORS[type(op)], [left, right]
            case ast.UnaryOp(op=sign, operand=operand):
                function, operands = _OPERATORS[type(sign)], [operand]
            case ast.Compare(left=left, ops=[comparison], comparators=[right]):
                function, operands = _OPERATORS[type(comparison)], [left, right]
            case ast.Compare():
                self._refuse(token, "Write a < b < c as (a < b)*(b < c).")
            case _:
                self._refuse(token, "Only arithmetic, comparisons and function calls are allowed.")
        terms = [self._translate(operand, depth + 1) for operand in operands]
        if not any(callable(term) for term in terms):
            with np.errstate(all="ignore"):
                return self._constant(token, float(function(*terms)))
        return Operation(function, tuple(terms))

    def _is_data(self, token: re.Match[str]) -> bool:
        return (
            bool(token["name"]) and token[0] not in CALLS and (self._data is None or token[0] in self._data)
        )

    def _look_up_data(self, token: re.Match[str], lookup: Lookup) -> Callable[..., Any]:
        with suppress(KeyError):
            if callable(data := lookup(f"{token[0]}()")):
                return data
        self._unknown_function(token)

    def _unknown_function(self, token: re.Match[str]) -> NoReturn:
        hint = suggest(token[0], [*(self._data or ()), *CALLS])
        self._refuse(token, f"Unknown function '{token[0]}'. {hint}")

    def _function(self, token: re.Match[str], arguments: int) -> Callable[..., Any]:
        name = token[0]
        if name in ("mean", "integral", "total"):
            self._refuse(token, f"{name} takes one formula, as in {name}(c^2).")
        if name == "random":
            self._refuse(token, "random takes no arguments. Write a + (b - a)*random() for another range.")
        if token["number"]:
            self._refuse(token, "A * is missing between this number and the bracket.")
        if name not in _FUNCTIONS:
            self._unknown_function(token)
        function, expected = _FUNCTIONS[name]
        if arguments != expected:
            self._refuse(token, f"{name} takes {expected} argument(s), not {arguments}.")
        return function

    def _constant(self, token: re.Match[str], value: float) -> float:
        if not np.isfinite(value):
            self._refuse(token, "This constant is not a finite number (the limit is about 1.8e308).")
        return value

    def _too_deep(self) -> NoReturn:
        raise InputError(
            f"The formula is nested more deeply than the limit of {limits.FORMULA_DEPTH} levels. "
            "Each term of a sum counts as a level: group long sums in brackets."
        ) from None

    def _refuse(self, token: re.Match[str], reason: str) -> NoReturn:
        start = max(0, token.start() - 40)
        excerpt = "".join(c if c.isprintable() else " " for c in self.text[start : token.start() + 60])
        underline = " " * (token.start() - start) + "^" * min(len(token[0]), 60)
        raise InputError(f"{reason}\n    {excerpt}\n    {underline}") from None
