"""The `skfem` engine: scikit-fem assembles every form on every step."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np
from skfem import BilinearForm, Functional

from ..errors import InputError, describe
from ..forms.context import Context, Snapshot
from ..forms.spaces import Spaces, rule_of
from ..geometry.curve import Array
from ..models.equation import Equation, Term
from ..models.problem import Problem
from . import cyclic
from .base import Engine, State, verdict
from .sweep import Sweeper, bdf2


def integrand(term: Term, functions: tuple[Any, ...], w: Context, shape: tuple[int, int]) -> Any:
    """Call a form's function, and refuse what is not one real number per quadrature point."""
    value = term.form.form(*functions, w)
    found = getattr(value, "shape", ())
    if value is None or isinstance(value, tuple | list) or np.iscomplexobj(value):
        raise InputError(f"It must return an array of real numbers, not {type(value).__name__}.")
    if found not in (shape, (), (shape[0], 1)):
        raise InputError(
            f"It returns the shape {found} instead of {shape}, one number per element and quadrature point. "
            "Vectors are multiplied with dot()."
        )
    return value


def _for_both_components(scalar: Array) -> Array:
    matrix = np.zeros((4, 4, scalar.shape[-1]))
    matrix[::2, ::2] = matrix[1::2, 1::2] = scalar
    return matrix


class Assembler(Sweeper):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, problem.algebra(), problem.curve.area)
        self.spaces = Spaces(problem.curve.p)
        self.check_systems = False
        self._bound: dict[Term, Any] = {}

    def _bind(self, term: Term) -> Callable[[Context], Array]:
        """The form on its basis, with our w in the place of scikit-fem's."""
        if (
            isinstance(term.form, BilinearForm)
            and term.form.params.get("componentwise")
            and term.unknowns == ("u",)
        ):
            scalar = self._bind(term._replace(unknowns=("c",)))
            return lambda w: _for_both_components(scalar(w))
        basis = self.spaces.basis(term.unknowns, rule_of(term.form))
        shape, size = basis.dx.shape, basis.Nbfun
        form = type(term.form)(lambda *args: integrand(term, args[:-1], args[-1]["context"][0], shape))
        if isinstance(form, Functional):
            return lambda w: form.elemental(basis, context=(w,))
        if isinstance(form, BilinearForm):  # scikit-fem's order is [trial, test, element]
            return lambda w: form.elemental(basis, context=(w,)).data.reshape(size, size, -1).swapaxes(0, 1)
        return lambda w: form.elemental(basis, context=(w,)).data.reshape(size, -1)

    def assemble(self, term: Term, newest: Snapshot, lagged: Snapshot) -> Array:
        try:
            if term not in self._bound:
                self._bound[term] = self._bind(term)
            return self._bound[term](Context(newest, lagged, rule_of(term.form)))
        except MemoryError:
            raise
        except Exception as error:
            raise InputError(f"{term.title} failed. {describe(error)}") from error

    def solve(self, equation: Equation, matrix: Array, loads: Array) -> Array:
        if self.check_systems and np.isfinite(matrix).all() and cyclic.is_singular(matrix):
            names = ", ".join(term.name for term in equation.mass + equation.stiffness)
            raise InputError(
                f"The system of {equation.title} is singular (forms: {names}). Does each test function and "
                "each unknown appear in a form, and does a mass or another term fix the constants?"
            )
        return cyclic.solve(matrix, cyclic.gather(loads))


class SkfemEngine(Engine):
    name = "skfem"

    def __init__(self, problem: Problem, sweeper: Assembler | None = None) -> None:
        super().__init__(problem)
        self.sweeper = sweeper or Assembler(problem)

    @np.errstate(all="ignore")
    def start(self) -> State:
        problem, level = self.problem, self.sweeper.mass_vectors(self.problem.start)
        measures = self.sweeper.measure(np.zeros(len(problem.measures)), level, level, 0.0, 0.0)
        return State(0, level, level if problem.order == 2 else None, np.array(measures))

    @np.errstate(all="ignore")
    def check(self) -> None:
        """Try one step, so that a faulty form is reported before anything is written."""
        state = self.start()
        self.sweeper.check_systems = verdict(self.problem, state.now, state.now) is None
        self.step(state, self.problem.delta(0))
        self.sweeper.check_systems = False

    def step(self, state: State, delta: float) -> Array:
        """One sweep. For second order it is repeated, with its result as the lagged level."""
        time = state.step * self.problem.step + delta
        new = self.sweeper.sweep(state.now, state.now, time, 1 / delta)
        if state.before is None:
            return new
        rate, lean = bdf2(delta, self.problem.step) if state.step else (1 / delta, 0.0)
        for _ in range(self.sweeper.corrections - (state.step == 0)):
            new = self.sweeper.sweep(new, state.now + lean * (state.now - state.before), time, rate)
        return new

    @np.errstate(all="ignore")
    def advance(self, state: State, steps: int, delta: float) -> tuple[State, str | None]:
        started, status = perf_counter(), None
        for _ in range(steps):
            new, measures = self.step(state, delta), state.measures
            if status := verdict(self.problem, state.now, new):
                break
            if len(measures):
                time = state.step * self.problem.step + delta
                measures = np.array(self.sweeper.measure(measures, new, state.now, time, delta))
            state = State(state.step + 1, new, None if state.before is None else state.now, measures)
        self.seconds += perf_counter() - started
        return state, status
