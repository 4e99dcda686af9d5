"""One semi-discrete equation."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, Literal, TypeAlias

from skfem import BilinearForm, LinearForm
from skfem.assembly.form import Form

from ..errors import InputError, choose
from ..forms.coefficient import Coefficient, Definition, as_coefficient
from ..forms.quadrature import GAUSS, Rule
from ..forms.terms import Term
from ..forms.unknown import CURVE, TENSION, Home, Unknown, count_components, named, noise_of
from ..geometry.mesh import ENDS, End
from .derived import noise_form, source_form
from .ends import EndKeys, EndRule, components
from .recipes import Diffusion, Motion

Forms: TypeAlias = Form | Sequence[Form]
Source: TypeAlias = "Definition | Sequence[Definition] | None"
Parts: TypeAlias = tuple[Coefficient, ...]  # one for each component
COLLISIONS = ("ignore", "stop", "reconnect")


class Equation:
    """M D z + A z = F for the unknown z, or D(M z) + A z = F if it is `conserved`.

    `unknowns` is a name, or several that are solved together; "u" is the curve. M, A and F are the sums
    of the forms in `mass`, `stiffness` and `load`. `source` adds (q I_h s, v) to F, with one number,
    formula or callable s per scalar component; for the curve, a pair is a velocity that carries it.
    `noise` is a source that is multiplied by white noise in time and arc length, another for each component.
    If the equation is `implicit`, `w` holds the new values of its own unknowns, and Newton's method solves
    for them. `first` and `last` give unknowns their values at the ends of an open curve.

    Some options belong to the curve's equation. `slides` says that its nodes slide along the material,
    which gives every field the transport term. `keep_area` is the load of the forcing f = 1, of which just
    enough is added to keep the area, and `keep_length` is that of f = −κ. In `first` or `last`, the key
    "wall" lets that end slide, and {"u": "free"} leaves it to the forms. `collisions` says
    what happens when curves touch.

    The unknowns of a `positive` equation must not go below 0, nor must the coefficients in `nonnegative`,
    which maps a description to each. Implicit reactions solve each equation that `reacts` with the others.
    """

    settings: Mapping[str, object] = {}  # what it was made with, which a resumed run must share
    recipe: Motion | Diffusion | None = None  # the same, as long as that says all that it is
    keeps_area_of: Literal["curves", "total", "regions"] = "curves"  # what `keep_area` is about

    def __init__(
        self,
        unknowns: str | Unknown | Sequence[str | Unknown],
        *,
        mass: Forms = (),
        stiffness: Forms = (),
        load: Forms = (),
        source: Source = None,
        noise: Source = None,
        conserved: bool = False,
        slides: bool = False,
        keep_area: Form | None = None,
        keep_length: Form | None = None,
        implicit: bool = False,
        positive: bool = False,
        nonnegative: "Mapping[str, Definition] | None" = None,
        reacts: bool = False,
        collisions: str = "ignore",
        first: "EndKeys | EndRule | None" = None,
        last: "EndKeys | EndRule | None" = None,
    ) -> None:
        choose("kind of collisions", collisions, COLLISIONS)
        self.unknowns, self.collisions = _read_unknowns(unknowns), collisions
        self.conserved, self.slides, self.implicit, self.reacts = conserved, slides, implicit, reacts
        self.positive = self.unknowns if positive else ()
        self.nonnegative = {title: as_coefficient(each) for title, each in (nonnegative or {}).items()}
        self.end_rules: dict[End, EndRule] = {
            "first": EndRule.read("first", first, self.unknowns),
            "last": EndRule.read("last", last, self.unknowns),
        }
        self.mass = self.terms_of("mass", mass)
        self.stiffness = self.terms_of("stiffness", stiffness)
        self.load = self.terms_of("load", load)
        self.keep_area = self.terms_of("keep_area", () if keep_area is None else keep_area)
        self.keep_length = self.terms_of("keep_length", () if keep_length is None else keep_length)
        sources, self.carriers = self._read_source(source)
        self.noises: dict[Unknown, Coefficient] = {}  # the strength of each white noise that the forms read
        self.load += sources + self._read_noise(noise)
        self._check()

    def _check(self) -> None:
        moves, conserved = CURVE in self.unknowns, self.conserved
        if not self.mass and not self.stiffness:
            raise InputError(f"{self.title.capitalize()} needs a mass or a stiffness.")
        if (self.slides or self.unit_loads) and (not moves or conserved):
            raise InputError(
                "keep_length, slides and keep_area belong to an equation for 'u' that is not conserved."
            )
        if self.collisions != "ignore" and not moves:
            raise InputError("collisions belongs to the equation for 'u'.")
        if (self.positive or self.reacts) and (moves or not conserved):
            raise InputError("positive and reacts belong to a conserved equation for fields.")
        if any(each.components > 1 for each in self.positive):
            raise InputError("A vector has no sign, so its equation cannot be positive.")

    def __repr__(self) -> str:
        return f"Equation({', '.join(unknown.name for unknown in self.unknowns)})"

    @property
    def title(self) -> str:
        return f"the equation for {', '.join(each.label for each in self.unknowns if each != TENSION)}"

    @property
    def size(self) -> int:
        """The number of scalar components at a node."""
        return count_components(self.unknowns)

    @property
    def mass_vector(self) -> Unknown:
        """Among the values, a conserved equation's local vectors M z."""
        return Unknown(f"the mass of {self.unknowns[0].name}", 2 * self.size, Home.ELEMENTS)

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.mass + self.stiffness + self.load + self.keep_area + self.keep_length

    @property
    def tension(self) -> Coefficient:
        """That of a built-in motion, and otherwise 1."""
        return self.recipe.tension if isinstance(self.recipe, Motion) else Coefficient(1.0)

    @property
    def needs_an_end(self) -> bool:
        """Whether it has a condition or a term there."""
        return any(rule.needs_an_end for rule in self.end_rules.values()) or any(t.end for t in self.terms)

    @property
    def unit_loads(self) -> list[tuple[Term, ...]]:
        """For the area and then the length, if it is kept, the load that its multiplier scales."""
        return [terms for terms in (self.keep_area, self.keep_length) if terms]

    @property
    def auxiliaries(self) -> list[Unknown]:
        """The values that a pass provides for its forms. They start at 0."""
        return [*self.noises] + [TENSION] * bool(self.keep_length)

    @property
    def sources(self) -> list[Parts]:
        return [term.source for term in self.load if term.source]

    def changed(self, **attributes: Any) -> "Equation":
        """A copy with other attributes, which passes the same checks. An equation itself never changes."""
        equation = copy(self)
        for name, value in attributes.items():
            choose("attribute of an equation", name, [*vars(self), *Equation.__annotations__])
            setattr(equation, name, value)
        equation._check()
        return equation

    def plus(
        self, *, mass: Forms = (), stiffness: Forms = (), load: Forms = (), source: Source = None
    ) -> "Equation":
        """A copy with further terms."""
        equation = self.changed(mass=self.mass + self.terms_of("mass", mass))
        sources, carriers = equation._read_source(source)
        return equation.changed(
            stiffness=self.stiffness + self.terms_of("stiffness", stiffness),
            load=self.load + self.terms_of("load", load) + sources,
            carriers=self.carriers + carriers,
            recipe=None if mass or stiffness or load else self.recipe,
        )

    @property
    def _rule(self) -> Rule:
        return self.mass[0].rule if self.mass else GAUSS

    def source_term(self, parts: Parts, new: bool = False) -> Term:
        """(q I_h s, v) with the quadrature of the mass, so lumped for the curve and not for a field."""
        (term,) = self.terms_of("load", source_form(self.unknowns, parts, self._rule, new or self.implicit))
        return term._replace(source=parts)

    def _read_source(self, source: Source) -> tuple[tuple[Term, ...], tuple[Parts, ...]]:
        """As a load, or as a velocity that carries the curve."""
        if source is None:
            return (), ()
        parts = components(source)
        if (
            CURVE in self.unknowns
            and len(parts) == CURVE.components
            and (self.slides or self.size > CURVE.components)
        ):
            return (), (parts,)
        if len(parts) != self.size:
            raise InputError(f"The source of {self.title} needs {self.size} component(s).")
        return (self.source_term(parts),), ()

    def _read_noise(self, noise: Source) -> tuple[Term, ...]:
        if noise is None:
            return ()
        parts, forms = components(noise), []
        labels = [label for each in self.unknowns for label in each.labels]
        if len(parts) != self.size:
            raise InputError(f"The noise of {self.title} needs {self.size} component(s).")
        for place, (strength, label) in enumerate(zip(parts, labels, strict=True)):
            if strength.number != 0:
                self.noises[noise_of(label)] = strength
                forms.append(noise_form(self.unknowns, place, strength, noise_of(label), self._rule))
        return self.terms_of("load", forms)

    def terms_of(self, role: str, forms: Forms) -> tuple[Term, ...]:
        terms, kind = [], BilinearForm if role in ("mass", "stiffness") else LinearForm
        for form in forms if isinstance(forms, list | tuple) else [forms]:
            function = getattr(form, "form", form)
            name = str(getattr(function, "__name__", function))
            term = Term(form, self.unknowns, name, f"The form '{name}' ({role} of {self.title})")
            if not isinstance(form, kind):
                raise InputError(f"{term.title} must be a scikit-fem {kind.__name__}.")
            if term.end and role not in ("stiffness", "load"):
                raise InputError(
                    f"{term.title} is a term at an end, which only a stiffness or a load can be."
                )
            terms.append(term)
        return tuple(terms)


def _read_unknowns(given: str | Unknown | Sequence[str | Unknown]) -> tuple[Unknown, ...]:
    listed = [given] if isinstance(given, str | Unknown) else given
    unknowns = tuple(each if isinstance(each, Unknown) else named(each) for each in listed)
    if not unknowns or not all(isinstance(each.name, str) and each.name.isidentifier() for each in unknowns):
        raise InputError(f"An equation's unknowns must be names such as 'u' or 'c', not {given!r}.")
    return unknowns


def solved_together(equations: Sequence[Equation]) -> Equation:
    """One implicit equation in the place of those of several fields. Each term stays on its own space."""

    def joined(attribute: str) -> tuple[Any, ...]:
        return tuple(each for equation in equations for each in getattr(equation, attribute))

    def values_at(end: End) -> dict[Unknown, Parts]:
        return dict(pair for equation in equations for pair in equation.end_rules[end].values.items())

    return equations[0].changed(
        **{attribute: joined(attribute) for attribute in ("unknowns", "mass", "stiffness", "positive")},
        load=tuple(
            equation.source_term(term.source, new=True) if term.source else term
            for equation in equations
            for term in equation.load
        ),
        nonnegative=dict(pair for equation in equations for pair in equation.nonnegative.items()),
        noises=dict(pair for equation in equations for pair in equation.noises.items()),
        end_rules={end: EndRule(values_at(end)) for end in ENDS},
        implicit=True,
    )
