"""Forcings, reactions, diffusivities and initial values: numbers, formulas or plain callables."""

import inspect
from collections.abc import Callable
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from ..errors import InputError
from ..formula import Formula, Lookup

Definition = float | str | Callable[..., Any]


class Coefficient:
    """A function of named quantities. A callable names them by its arguments, as in `lambda c, t: ...`."""

    def __init__(self, definition: Definition) -> None:
        self.number: float | None = None
        self._evaluate: Callable[[Lookup], Any]
        if isinstance(definition, str):
            self._evaluate = Formula(definition)
            if not self._evaluate.names and not self._evaluate.means:
                self.number = self._evaluate(str)
        elif isinstance(definition, Real) and np.isfinite(float(definition)):
            self.number = float(definition)
        elif callable(definition):
            names = _argument_names(definition)
            self._evaluate = lambda lookup: definition(**{name: lookup(name) for name in names})
        else:
            raise InputError(f"Expected a finite number, a formula or a function, not {definition!r}.")

    def __call__(self, lookup: Lookup) -> Any:
        return self._evaluate(lookup) if self.number is None else self.number


def _argument_names(function: Callable[..., Any]) -> list[str]:
    """The arguments that are filled in by name. Those with a default keep it."""
    try:
        arguments = inspect.signature(function).parameters.values()
        if all(argument.kind is not argument.POSITIONAL_ONLY for argument in arguments):
            named = [a for a in arguments if a.kind in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY)]
            return [argument.name for argument in named if argument.default is argument.empty]
    except ValueError:
        pass
    raise InputError(f"{function!r} does not name its arguments. Wrap it, as in lambda c: np.tanh(c).")


_from_text = lru_cache(maxsize=256)(Coefficient)


def as_coefficient(definition: Definition | Coefficient) -> Coefficient:
    if isinstance(definition, Coefficient):
        return definition
    return _from_text(definition) if isinstance(definition, str) else Coefficient(definition)
