"""A form in an equation, and its integrals over each element."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from skfem import BilinearForm, LinearForm
from skfem.assembly.form import Form

from ..errors import InputError, describe
from ..geometry.arrays import Array
from ..geometry.mesh import End
from .backend import Backend
from .coefficient import Coefficient
from .context import Context
from .field import Field
from .quadrature import AT_END, Rule, rule_of
from .snapshot import Snapshot
from .unknown import Unknown, count_components, split

SCALAR = Unknown("scalar")  # for a form on the space of any one component


class Term(NamedTuple):
    """A form, the unknowns whose space it lives on, and how messages name it."""

    form: Form
    unknowns: tuple[Unknown, ...]
    name: str
    title: str
    source: tuple[Coefficient, ...] = ()  # what it was made from, if it is a source

    @property
    def end(self) -> End | None:
        return self.form.params.get("end")

    @property
    def rule(self) -> Rule:
        return AT_END[self.end] if self.end else rule_of(self.form)


class FormError(InputError):
    """A form raised the error that is this one's cause."""

    def __init__(self, title: str, cause: str) -> None:
        super().__init__(title, cause)
        self.title, self.cause = title, cause

    def __str__(self) -> str:
        return f"{self.title} failed. {self.cause}"


@contextmanager
def blaming(title: str) -> Iterator[None]:
    """Turn what a user's code raises into an error that names the form."""
    try:
        yield
    except (MemoryError, FormError):
        raise
    except Exception as error:
        raise FormError(title, describe(error)) from error


def linear_functions(backend: Backend, term: Term, first: Array, second: Array) -> list[Field]:
    """A function for each unknown, given its components at every element's first and second node."""
    ones = 1 + 0 * backend.h
    starts, ends = (split(term.unknowns, components[:, None] * ones) for components in (first, second))
    return [backend.linear(starts[each], ends[each], term.rule) for each in term.unknowns]


def _basis(backend: Backend, term: Term) -> list[list[Field]]:
    shapes, size = tuple(each.components for each in term.unknowns), count_components(term.unknowns)
    if (shapes, term.rule) not in backend.bases:
        functions = [linear_functions(backend, term, unit[:size], unit[size:]) for unit in np.eye(2 * size)]
        backend.bases[shapes, term.rule] = functions
    return backend.bases[shapes, term.rule]


def integrand(term: Term, functions: Sequence[Field], w: Context, shape: tuple[int, ...]) -> Array:
    """Call a form's function, and refuse what is not one real number per quadrature point."""
    value = term.form.form(*functions, w)
    found = getattr(value, "shape", ())
    if found == shape and value.dtype.kind == "f":
        return value
    if value is None or isinstance(value, tuple | list) or np.iscomplexobj(value):
        raise InputError(f"It must return an array of real numbers, not {type(value).__name__}.")
    if found not in (shape, (), (shape[0], 1)):
        raise InputError(
            f"It returns the shape {found} instead of {shape}, one number per element and quadrature point. "
            "Vectors are multiplied with dot()."
        )
    return value


def integrate(term: Term, functions: Sequence[Field], newest: Snapshot, lagged: Snapshot) -> Array:
    """A form's integral over each element. For a term at an end, its value at that end of each element."""
    h, weights = newest.backend.h, term.rule.weights
    with blaming(term.title):
        value = integrand(term, functions, Context(newest, lagged, term.rule), (len(h), len(weights)))
        value = value + 0 * h[:, None]
        points = [value[:, min(point, value.shape[1] - 1)] for point in range(len(weights))]
        mean = sum(weight * point for weight, point in zip(weights, points, strict=True))
    return np.positive(mean) if term.end else mean * h


def local_integrals(term: Term, newest: Snapshot, lagged: Snapshot) -> Array:
    """A form's local matrices [test, trial, element], vectors [test, element] or integrals [element].

    The components at an element's first node come before those at its second, as in scikit-fem.
    """
    if not isinstance(term.form, BilinearForm | LinearForm):
        return integrate(term, [], newest, lagged)
    basis = _basis(newest.backend, term)
    if isinstance(term.form, LinearForm):
        return np.stack([integrate(term, test, newest, lagged) for test in basis])
    rows = [[integrate(term, trial + test, newest, lagged) for trial in basis] for test in basis]
    return np.stack([np.stack(row) for row in rows])
