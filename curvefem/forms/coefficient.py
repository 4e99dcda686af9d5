"""Forcings, reactions, diffusivities and initial values: numbers, formulas or plain callables."""

import inspect
from collections.abc import Callable
from functools import lru_cache
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from ..errors import InputError
from ..formula import Formula, Lookup
from ..geometry.arrays import Array

Definition: TypeAlias = "float | str | Callable[..., Any] | Coefficient"


class Coefficient:
    """A function of named quantities. A callable names them by its arguments, as in `lambda c, t: ...`."""

    number: float | None = None  # its value, if it reads nothing
    text: str | None = None  # how it was written, unless it is a callable
    function: Callable[..., Any] | None = None  # the user's callable
    source: Any = None  # the formula or the measured data, whose `term` has its operations

    def __init__(self, definition: Definition) -> None:
        self._evaluate: Callable[[Lookup], Array]
        if isinstance(definition, str):
            formula = Formula(definition, data=None)
            self._evaluate = self.source = formula
            self.text = "".join(definition.split())
            if not (formula.names or formula.calls or formula.reads_data):
                self.number = formula(str)
        elif isinstance(definition, Real) and np.isfinite(float(definition)):
            self.number = float(definition)
        elif hasattr(definition, "as_function"):  # measured data, at the place and the time of each node
            self._evaluate, self.source = definition.as_function, definition
            self.text = repr(definition)
        elif callable(definition):
            named = arguments(definition)
            names = [argument.name for argument in named if argument.default is argument.empty]
            self._evaluate = lambda lookup: definition(**{name: lookup(name) for name in names})
            self.function = definition
        else:
            raise InputError(f"Expected a finite number, a formula or a function, not {definition!r}.")
        if self.number is not None:
            self.text = repr(self.number)

    def __call__(self, lookup: Lookup) -> Array:
        return self._evaluate(lookup) if self.number is None else np.array(self.number)[()]

    def __str__(self) -> str:
        return self.text or "a function"


def arguments(function: Callable[..., Any]) -> list[inspect.Parameter]:
    """The arguments that can be filled in by name. Those with a default keep it."""
    try:
        found = inspect.signature(function).parameters.values()
        if all(argument.kind is not argument.POSITIONAL_ONLY for argument in found):
            return [a for a in found if a.kind in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY)]
    except ValueError:
        pass
    raise InputError(f"{function!r} does not name its arguments. Wrap it, as in lambda c: np.tanh(c).")


_from_text = lru_cache(maxsize=256)(Coefficient)


def as_coefficient(definition: Definition) -> Coefficient:
    if isinstance(definition, Coefficient):
        return definition
    return _from_text(definition) if isinstance(definition, str) else Coefficient(definition)
