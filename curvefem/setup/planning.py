"""Finding a model's plan: what each equation reads, and which terms follow from its own."""

from collections.abc import Sequence

from ..errors import InputError, choose, warn
from ..forms.snapshot import Snapshot
from ..forms.terms import Term
from ..forms.unknown import CURVE, TENSION, VELOCITY, Home, Unknown
from ..models.derived import carrying_form, transport_form, without_lag
from ..models.equation import Equation, solved_together
from ..models.model import Model
from ..stepping.plan import Plan, Reads, Stage
from .globals import check_globals
from .probe import depends_on_reference_mesh, reads_of_coefficient, reads_of_term, together, uses

REACTIONS = ("explicit", "implicit")


def make_plan(model: Model, start: Snapshot, reactions: str) -> Plan:
    choose("kind of reactions", reactions, REACTIONS)
    equations = _with_implicit_reactions(model) if reactions == "implicit" else model.equations
    stages = [_stage(equation, start) for equation in equations]
    return Plan(stages, list(model.named.values()), _count_corrections(stages))


def _with_implicit_reactions(model: Model) -> Sequence[Equation]:
    """The equations that react as one, in the place of the last of them."""
    reacting = [equation for equation in model.equations if equation.reacts]
    if all(equation.recipe and not equation.load for equation in reacting):
        warn("time.reactions has no effect, because no built-in field has a reaction.")
        return model.equations
    others = [equation for equation in model.equations if equation not in reacting[:-1]]
    return [solved_together(reacting) if equation is reacting[-1] else equation for equation in others]


def _stage(equation: Equation, start: Snapshot) -> Stage:
    is_curve = CURVE in equation.unknowns
    own = frozenset([*equation.unknowns, VELOCITY] if is_curve else equation.unknowns)
    reads = _reads(equation.terms, start)
    if equation.conserved and own & _reads(equation.mass, start).lagged:
        equation = equation.changed(mass=tuple(map(without_lag, equation.mass)))
        reads |= _reads(equation.mass, start)
    dynamic = tuple(each for each in equation.unknowns if uses(equation.mass, start, each))
    nonlinear_mass = equation.conserved and own & _reads(equation.mass, start).newest
    implicit = own if equation.implicit or nonlinear_mass else frozenset()
    _check_terms_at_ends(equation, start)
    check_globals(equation, start)

    given = equation.terms
    carried = [carrying_form(mass, velocity) for velocity in equation.carriers for mass in equation.mass]
    equation = equation.plus(load=carried)
    if start.backend.setting.slides and any(each != CURVE and each.home is Home.NODES for each in dynamic):
        equation = _with_transport(equation, start)
        if is_curve:  # the slip is part of what this equation solves for
            implicit |= {VELOCITY}
    reads |= _reads([term for term in equation.terms if term not in given], start)
    for end in start.backend.ends:
        for unknown, values in equation.end_rules[end].values.items():
            for value in values:
                reads |= reads_of_coefficient(f"The {end} value of {unknown.label}", value, start)

    implicit_speed = is_curve and reads.speed
    if implicit_speed:
        implicit |= {VELOCITY}
    jumps = equation.slides and not uses(equation.mass, start, CURVE, test=True)
    if equation.keep_length:  # no form has it as a trial function
        equation = equation.changed(unknowns=(*equation.unknowns, TENSION))
    return Stage(equation, reads, dynamic, implicit, implicit_speed, jumps)


def _reads(terms: Sequence[Term], start: Snapshot) -> Reads:
    return together(reads_of_term(term, start) for term in terms)


def _with_transport(equation: Equation, start: Snapshot) -> Equation:
    """The equation on nodes that slide along the material."""
    is_curve = CURVE in equation.unknowns
    remedy = "Use the scheme 'dziuk', whose nodes move with the material"
    for mass in equation.mass:
        fields = [each for each in mass.unknowns if each != CURVE]
        if any(uses([mass], start, each, test=equation.conserved, slope=True) for each in fields):
            raise InputError(
                f"{mass.title} has a gradient, so the transport past sliding nodes cannot be derived from "
                f"it. {remedy}, or move the gradient into an equation for a further unknown."
            )
        if equation.conserved and not is_curve and depends_on_reference_mesh(mass, start):
            raise InputError(
                f"{mass.title} is conserved, but is no amount per length of the curve, so the transport past "
                f"sliding nodes cannot be derived from it. {remedy}, or multiply it by length_element(w.u)."
            )
    forms = [transport_form(mass, equation.conserved) for mass in equation.mass]
    terms = equation.terms_of("stiffness", forms)
    added = (term._replace(unknowns=mass.unknowns) for term, mass in zip(terms, equation.mass, strict=True))
    return equation.changed(stiffness=(*equation.stiffness, *added))


def _check_terms_at_ends(equation: Equation, start: Snapshot) -> None:
    for term in equation.terms:
        if not term.end:
            continue
        for each in term.unknowns:
            if uses([term], start, each, slope=True) or uses([term], start, each, test=True, slope=True):
                raise InputError(
                    f"{term.title} is a term at an end, and cannot take d() of a trial or test function. "
                    "A flux there is the natural condition, and is given by a term without d()."
                )


def _count_corrections(stages: Sequence[Stage]) -> int:
    """How many passes must follow the first for second order.

    That one gives most unknowns to O(δ²). It gives only to O(δ) the velocity, an unknown without a time
    derivative such as κ, and a field that is solved before the curve. Reading one of those before a pass has
    renewed it takes one more correction, also in the first step, and one can depend on another.
    """
    rough, read_early, renewed = set[Unknown](), set[Unknown](), set[Unknown]()
    for stage in stages:
        unknowns = set(stage.equation.unknowns)
        lagged = stage.reads.lagged - ({VELOCITY} if stage.implicit_speed else set())
        read_early |= lagged | (stage.reads.newest - renewed - stage.implicit)
        rough |= unknowns - set(stage.dynamic) - {CURVE, TENSION}
        if CURVE in unknowns:
            rough |= renewed | {VELOCITY}
            renewed.add(VELOCITY)
        renewed |= unknowns
    return 1 + min(len(rough & read_early), 2)
