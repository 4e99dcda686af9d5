"""Derivatives of traced expressions, by SymPy. No text is parsed on the way there or back."""

import math
from functools import cache
from typing import Any

import numpy as np
import sympy

from ..compiler.expr import C_FUNCTIONS, Node, evaluate
from ..compiler.standins import OPERATIONS, Symbol, expressions, like, symbol
from ..errors import InputError


class where(sympy.Function):  # named like the operation that it stands for
    def _eval_derivative(self, variable: Any) -> Any:
        condition, yes, no = self.args
        return where(condition, yes.diff(variable), no.diff(variable))


def _stepwise(name: str) -> Any:
    return type(name, (sympy.Function,), {"_eval_derivative": lambda self, variable: sympy.S.Zero})


_TO_SYMPY = {name: getattr(sympy, name, None) for name in C_FUNCTIONS}
_TO_SYMPY |= {name: _stepwise(name) for name in ("less", "less_equal", "equal", "floor")}
_TO_SYMPY |= {"add": sympy.Add, "pow": sympy.Pow, "where": where}
_TO_SYMPY |= {"expm1": lambda x: sympy.exp(x) - 1, "log1p": lambda x: sympy.log(1 + x)}


def derivative(values: Any, variable: Symbol) -> Any:
    """The partial derivative of each symbol with respect to a leaf."""
    leaves: dict[Any, Any] = {}

    def name(node: Node) -> Any:
        dummy = sympy.Symbol(f"s{node.key}")
        leaves[dummy] = symbol(node.kind, *node.place)
        return dummy

    @cache
    def back(term: Any) -> Any:
        if term.is_Symbol:
            return leaves[term]
        if term.is_Atom:
            return float(term) if term.is_real else np.nan
        parts = [back(argument) for argument in term.args]
        if term.is_Add or term.is_Mul:
            return sum(parts) if term.is_Add else math.prod(parts)
        return OPERATIONS["pow" if term.is_Pow else type(term).__name__](*parts)

    try:
        *terms, by = evaluate([*expressions(values), variable.expr], name, _TO_SYMPY)
        return like(values, [back(sympy.diff(term, by)) for term in terms])
    except RecursionError:
        raise InputError("The exact solution or a formula is nested too deeply to differentiate.") from None
