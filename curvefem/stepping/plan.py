"""How a model is solved: its equations with the terms that follow from them, and the facts about each."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import reduce
from operator import or_

import numpy as np

from ..errors import InputError, choose, warn
from ..forms.coefficient import Coefficient
from ..forms.snapshot import Snapshot, key, label
from ..forms.terms import Term
from ..models.built_in import Diffusion, Motion
from ..models.derived import carrying_form, transport_form, without_lag
from ..models.equation import Equation, solved_together
from ..models.model import Model
from .probe import Reads, depends_on_reference_mesh, reads_of_coefficient, reads_of_term, uses

REACTIONS = ("explicit", "implicit")


@dataclass(frozen=True, eq=False)
class Stage:
    """An equation as a pass solves it."""

    equation: Equation
    reads: Reads
    dynamic: tuple[str, ...]  # the unknowns that have a time derivative
    implicit: frozenset[str]  # the values that `w` holds at the new time, which takes Newton's method
    implicit_speed: bool  # whether `speed` is the new one too, though coefficients are lagged
    jumps: bool  # whether its nodes slide by an amount that does not shrink with the step, as with `bgn`

    @property
    def has_global_feedback(self) -> bool:
        """Whether a term such as mean() reads what Newton's method solves for."""
        return bool(self.implicit & self.reads.reduced)

    @property
    def positive(self) -> list[str]:
        specs = self.equation.built_in
        return [key(spec.name) for spec in specs if isinstance(spec, Diffusion) and spec.positive]


class Plan:
    def __init__(self, model: Model, start: Snapshot, reactions: str) -> None:
        choose("kind of reactions", reactions, REACTIONS)
        equations = _with_implicit_reactions(model) if reactions == "implicit" else model.equations
        self.stages = [_stage(equation, start) for equation in equations]
        self.equations = [stage.equation for stage in self.stages]
        self.reads = reduce(or_, (stage.reads for stage in self.stages), Reads())
        self.moves = any("u" in equation.unknowns for equation in self.equations)
        self.positive = [name for stage in self.stages for name in stage.positive]
        dynamic = [name for stage in self.stages for name in stage.dynamic]
        self.dynamic_fields = [name for name in dynamic if label(name) in model.fields and name != "u"]
        self.corrections = _count_corrections(self.stages)
        self.nonnegative: dict[str, Coefficient] = {
            title: coefficient
            for equation in self.equations
            for spec in equation.built_in
            for title, coefficient in spec.nonnegative.items()
            if coefficient.number is None
        }


def _with_implicit_reactions(model: Model) -> Sequence[Equation]:
    """The built-in fields as one equation, in the place of the last of them."""
    fields = [each for each in model.equations if each.built_in and "u" not in each.unknowns]
    if not any(equation.load or equation.amended for equation in fields):
        warn("time.reactions has no effect, because no built-in field has a reaction.")
        return model.equations
    others = [equation for equation in model.equations if equation not in fields[:-1]]
    return [solved_together(fields) if equation is fields[-1] else equation for equation in others]


def _stage(equation: Equation, start: Snapshot) -> Stage:
    is_curve = "u" in equation.unknowns
    own = frozenset([*equation.unknowns, "velocity"] if is_curve else equation.unknowns)
    reads = _reads(equation.terms, start)
    if equation.conserved and own & _reads(equation.mass, start).lagged:
        equation = copy(equation)
        equation.mass = tuple(map(without_lag, equation.mass))
        reads |= _reads(equation.mass, start)
    dynamic = tuple(name for name in equation.unknowns if uses(equation.mass, start, name))
    nonlinear_mass = equation.conserved and own & _reads(equation.mass, start).newest
    implicit = own if equation.implicit or nonlinear_mass else frozenset()
    _check_terms_at_ends(equation, start)
    _warn_of_cancelled_forcing(equation, start)

    given = equation.terms
    carried = [carrying_form(mass, velocity) for velocity in equation.carriers for mass in equation.mass]
    equation = _with_derived(equation, load=carried)
    if start.backend.setting.slides and set(dynamic) - {"u"}:
        equation = _with_transport(equation, start)
        if is_curve:  # the slip is part of what this equation solves for
            implicit |= {"velocity"}
    reads |= _reads([term for term in equation.terms if term not in given], start)
    for end in start.backend.ends:
        for name, values in equation.end_rules[end].values.items():
            for value in values:
                reads |= reads_of_coefficient(f"The {end} value of {label(name)}", value, start)

    implicit_speed = is_curve and "the speed" in reads.names
    if implicit_speed:
        implicit |= {"velocity"}
    jumps = equation.slides and not uses(equation.mass, start, "u", test=True)
    return Stage(equation, reads, dynamic, implicit, implicit_speed, jumps)


def _reads(terms: Sequence[Term], start: Snapshot) -> Reads:
    return reduce(or_, (reads_of_term(term, start) for term in terms), Reads())


def _with_derived(equation: Equation, **forms: Sequence[object]) -> Equation:
    derived = equation.plus(**forms)  # type: ignore[arg-type]
    derived.amended = equation.amended
    return derived


def _with_transport(equation: Equation, start: Snapshot) -> Equation:
    """The equation on nodes that slide along the material."""
    is_curve = "u" in equation.unknowns
    remedy = "Use the scheme 'dziuk', whose nodes move with the material"
    for mass in () if equation.built_in and not equation.amended else equation.mass:
        scalars = [name for name in mass.unknowns if name != "u"]
        if any(uses([mass], start, name, test=equation.conserved, slope=True) for name in scalars):
            raise InputError(
                f"{mass.title} has a gradient, so the transport past sliding nodes cannot be derived from "
                f"it. {remedy}, or move the gradient into an equation for a further unknown."
            )
        if equation.conserved and not is_curve and depends_on_reference_mesh(mass, start):
            raise InputError(
                f"{mass.title} is conserved, but is no amount per length of the curve, so the transport past "
                f"sliding nodes cannot be derived from it. {remedy}, or multiply it by length_element(w.u)."
            )
    derived = _with_derived(
        equation, stiffness=[transport_form(m, equation.conserved) for m in equation.mass]
    )
    added = zip(derived.stiffness[len(equation.stiffness) :], equation.mass, strict=True)
    derived.stiffness = equation.stiffness + tuple(
        term._replace(unknowns=mass.unknowns) for term, mass in added
    )
    return derived


def _check_terms_at_ends(equation: Equation, start: Snapshot) -> None:
    for term in equation.terms:
        if not term.end:
            continue
        for name in term.unknowns:
            if uses([term], start, name, slope=True) or uses([term], start, name, test=True, slope=True):
                raise InputError(
                    f"{term.title} is a term at an end, and cannot take d() of a trial or test function. "
                    "A flux there is the natural condition, and is given by a term without d()."
                )


@np.errstate(all="ignore")
def _warn_of_cancelled_forcing(equation: Equation, start: Snapshot) -> None:
    """keep_area adds a forcing that is the same all along the curve, and so takes any such forcing away."""
    for spec in equation.built_in if equation.keep_area else ():
        if not isinstance(spec, Motion) or spec.forcing.function or spec.forcing.number == 0:
            continue
        if np.ndim(start.call(spec.forcing, start.lookup)) == 0:
            warn("motion.forcing has no effect: it is the same all along the curve, so keep_area cancels it.")


def _count_corrections(stages: Sequence[Stage]) -> int:
    """How many passes must follow the first for second order.

    That one gives most unknowns to O(δ²). It gives only to O(δ) the velocity, an unknown without a time
    derivative such as κ, and a field that is solved before the curve. Reading one of those before a pass has
    renewed it takes one more correction, also in the first step, and one can depend on another.
    """
    rough, read_early, renewed = set[str](), set[str](), set[str]()
    for stage in stages:
        unknowns = set(stage.equation.unknowns)
        lagged = stage.reads.lagged - ({"velocity"} if stage.implicit_speed else set())
        read_early |= lagged | (stage.reads.newest - renewed - stage.implicit)
        rough |= unknowns - set(stage.dynamic) - {"u"}
        if "u" in unknowns:
            rough |= renewed | {"velocity"}
            renewed.add("velocity")
        renewed |= unknowns
    return 1 + min(len(rough & read_early), 2)
