"""What forms and coefficients depend on, found by calling each on the initial values before the run."""

import dis
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial, reduce
from itertools import chain
from operator import or_
from types import CodeType
from typing import Any

import numpy as np
from skfem import BilinearForm, LinearForm

from ..forms.backend import Scalar
from ..forms.coefficient import Coefficient
from ..forms.field import Field
from ..forms.snapshot import Snapshot
from ..forms.terms import Term, blaming, integrate, linear_functions
from ..forms.unknown import CURVE, Home, Unknown, count_components, owners
from ..geometry.arrays import Array
from ..models.grid import watching
from ..stepping.numeric import NumericBackend
from ..stepping.plan import Plan, Reads
from ..symbolic.calculus import Function


def together(parts: Iterable[Reads]) -> Reads:
    return reduce(or_, parts, Reads())


class Spy(Snapshot):
    """A snapshot that notes what is asked of it."""

    def __init__(self, snapshot: Snapshot, reads: Reads, values_read: set[Unknown]) -> None:
        super().__init__(snapshot.backend, snapshot.values, snapshot.time)
        self.reads, self.values_read = reads, values_read

    def read(self, unknown: Unknown) -> Array:
        self.values_read.add(unknown)
        return super().read(unknown)

    def reduce(self, reduction: str, operand: "str | Array") -> Scalar:
        outside, self.values_read = self.values_read, set()
        result = super().reduce(reduction, operand)
        self.reads.reduced |= self.values_read
        outside |= self.values_read
        self.values_read = outside
        return result

    def side(self) -> Any:
        self.reads.side = True
        return super().side()

    def curvature(self) -> Array:
        self.reads.curvature = True
        return super().curvature()

    def speed(self) -> Array:
        self.reads.speed = True
        return super().speed()

    def gap(self) -> Array:
        self.reads.gap = True
        return super().gap()

    def lookup(self, name: str) -> Any:
        self.reads.names.add(name)
        return super().lookup(name)

    def call(self, coefficient: Coefficient, lookup: Callable[[str], Any]) -> Array:
        self.reads.coefficients[coefficient] = None
        return super().call(coefficient, lookup)


def _arguments(term: Term, snapshot: Snapshot) -> list[Field]:
    """Trial and test functions without any symmetry."""
    count = 2 if isinstance(term.form, BilinearForm) else 1 if isinstance(term.form, LinearForm) else 0
    functions = []
    for number in range(count):
        first = 1 + np.sqrt(2 + number + np.arange(count_components(term.unknowns)))
        is_global = [each.home is Home.CURVE for each in owners(term.unknowns)]
        second = np.where(is_global, first, np.log(first))
        functions += linear_functions(snapshot.backend, term, first, second)
    return functions


def _integrals(term: Term, snapshot: Snapshot) -> Array:
    fresh = snapshot.with_values({})  # which has kept no coefficient's values
    return integrate(term, _arguments(term, fresh), fresh, fresh)


def _mentioned(code: CodeType | None) -> set[str]:
    """The attributes and the words in quotes in a function's code, whichever branch they stand in."""
    names = set()
    for instruction in dis.get_instructions(code) if code else ():
        value = instruction.argval
        if isinstance(value, CodeType):
            names |= _mentioned(value)
        elif instruction.opname in ("LOAD_ATTR", "LOAD_CONST") and isinstance(value, str):
            names.add(value)
    return names


@np.errstate(all="ignore")
def reads_of_term(term: Term, snapshot: Snapshot) -> Reads:
    reads = Reads()
    if not str(getattr(term.form.form, "__module__", "")).startswith("curvefem."):
        reads.users_forms[term.form.form] = None
        mentioned = _mentioned(getattr(term.form.form, "__code__", None))
        reads.names |= mentioned & snapshot.backend.setting.parameters.keys()  # it may read them only later
    spies = Spy(snapshot, reads, reads.newest), Spy(snapshot, reads, reads.lagged)
    with watching(warns=False) as grids:
        integrate(term, _arguments(term, snapshot), *spies)
    reads.data = bool(grids)
    return reads


@np.errstate(all="ignore")
def reads_of_coefficient(title: str, coefficient: Coefficient, snapshot: Snapshot) -> Reads:
    reads = Reads()
    with blaming(title), watching(warns=False) as grids:
        Spy(snapshot, reads, reads.lagged).evaluate(coefficient)
    reads.data = bool(grids)
    return reads


def evaluations(
    plan: Plan, stop: Coefficient | None, snapshot: Snapshot
) -> Iterator[tuple[str, Callable[[], Array]]]:
    """All that a step evaluates, each with its title."""
    for equation in plan.equations:
        for term in equation.terms:
            yield term.title, partial(_integrals, term, snapshot)
        for end in snapshot.backend.ends:
            for value in chain(*equation.end_rules[end].values.values()):
                yield f"A value at an end in {equation.title}", partial(snapshot.evaluate, value)
    if stop:
        yield "The condition time.stop", partial(snapshot.evaluate, stop)


def coefficients_reading(names: set[str], reads: Reads, snapshot: Snapshot) -> list[Coefficient]:
    """Those of the user that read one of these names. Walls and manufactured sources are not among them."""
    own = [each for each in reads.coefficients if each.number is None and not isinstance(each, Function)]
    return [each for each in own if names & reads_of_coefficient(str(each), each, snapshot).names]


@np.errstate(all="ignore")
def uses(
    terms: Sequence[Term], snapshot: Snapshot, unknown: Unknown, *, test: bool = False, slope: bool = False
) -> bool:
    """Whether the forms use an unknown's trial or test function, or its slope: then a NaN in it shows."""
    for term in terms:
        if unknown not in term.unknowns:
            continue
        functions = _arguments(term, snapshot)
        invalid = np.isnan(integrate(term, functions, snapshot, snapshot)).sum()
        place = term.unknowns.index(unknown) - (len(term.unknowns) if test else 0)
        value, grad = functions[place][:], functions[place].grad
        functions[place] = Field(value if slope else np.nan * value, np.nan * grad)
        if np.isnan(integrate(term, functions, snapshot, snapshot)).sum() > invalid:
            return True
    return False


@np.errstate(all="ignore")
def depends_on_reference_mesh(term: Term, snapshot: Snapshot) -> bool:
    """Whether the form's integrals change if the same nodes get other places p."""
    backend = snapshot.backend
    sizes = backend.h * (1.5 + np.sin(np.arange(len(backend.h)) ** 2.0))
    other = NumericBackend(backend.mesh.with_sizes(sizes), backend.setting)
    ripple = 1e-3 * (1 + np.sin(np.arange(len(backend.p))))  # so that no term vanishes with a field
    values = dict(snapshot.values)
    for unknown in values.keys() - {CURVE}:
        size = np.abs(values[unknown]).max() or 1
        values[unknown] = values[unknown] + (1e-3 if unknown.home is Home.CURVE else ripple) * size
    snapshots = [Snapshot(each, values, snapshot.time) for each in (backend, other)]
    for home in {each.home for each in term.unknowns}:
        here, there = (np.nan_to_num(_tested_by(home, term, each)) for each in snapshots)
        gap = np.sum(here - there) if home is Home.CURVE else here - there  # a global sees only the sum
        if np.abs(gap).max() > 1e-6 * np.abs(here).max():
            return True
    return False


def _tested_by(home: Home, term: Term, snapshot: Snapshot) -> Array:
    """The form's integrals with the test functions of those unknowns only."""
    functions = _arguments(term, snapshot)
    for place, unknown in enumerate(term.unknowns, -len(term.unknowns)):
        if unknown.home is not home:
            functions[place] = Field(0 * functions[place][:], 0 * functions[place].grad)
    return integrate(term, functions, snapshot, snapshot)
