"""One semi-discrete equation."""

from collections.abc import Sequence
from copy import copy
from typing import TypeAlias

from skfem import BilinearForm, LinearForm
from skfem.assembly.form import Form

from ..errors import InputError
from ..forms.coefficient import Coefficient, Definition
from ..forms.quadrature import GAUSS
from ..forms.snapshot import label
from ..forms.terms import Term, count_components
from ..geometry.mesh import End
from .built_in import Diffusion, Motion
from .derived import source_form
from .ends import EndKeys, EndRule, components

Forms: TypeAlias = Form | Sequence[Form]
Source: TypeAlias = "Definition | Sequence[Definition] | None"


class Equation:
    """M D z + A z = F for the unknown z, or D(M z) + A z = F if it is `conserved`.

    `unknowns` is a name, or several that are solved together; "u" is the curve. M, A and F are the sums
    of the forms in `mass`, `stiffness` and `load`. `source` adds (q I_h s, v) to F, with one number,
    formula or callable s per scalar component; for the curve, a pair is a velocity that carries it.
    If the equation is `implicit`, `w` holds the new values of its own unknowns, and Newton's method solves
    for them. `first` and `last` give unknowns their values at the ends of an open curve.

    Three options belong to the curve's equation. `slides` says that its nodes slide along the material,
    which gives every field the transport term. `keep_area` is the load of the forcing f = 1, of which just
    enough is added to keep the area. The key "wall" in `first` or `last` lets that end slide.
    """

    def __init__(
        self,
        unknowns: str | Sequence[str],
        *,
        mass: Forms = (),
        stiffness: Forms = (),
        load: Forms = (),
        source: Source = None,
        conserved: bool = False,
        slides: bool = False,
        keep_area: Form | None = None,
        implicit: bool = False,
        first: "EndKeys | None" = None,
        last: "EndKeys | None" = None,
    ) -> None:
        self.unknowns = (unknowns,) if isinstance(unknowns, str) else tuple(unknowns)
        if not self.unknowns or not all(isinstance(n, str) and n.isidentifier() for n in self.unknowns):
            raise InputError(f"An equation's unknowns must be names such as 'u' or 'c', not {unknowns!r}.")
        self.conserved, self.slides, self.implicit = conserved, slides, implicit
        self.end_rules: dict[End, EndRule] = {
            "first": EndRule.read("first", first, self.unknowns),
            "last": EndRule.read("last", last, self.unknowns),
        }
        self.has_end_keys = first is not None or last is not None
        self.mass: tuple[Term, ...] = ()
        self.stiffness: tuple[Term, ...] = ()
        self.load: tuple[Term, ...] = ()
        self.keep_area = self._terms("keep_area", () if keep_area is None else keep_area, LinearForm)
        self.carriers: tuple[tuple[Coefficient, ...], ...] = ()  # the sources that are velocities
        self.built_in: tuple[Motion | Diffusion, ...] = ()  # what it was made from
        self.amended = False  # whether forms were added to those that it began with
        self._extend(mass, stiffness, load, source)
        if not self.mass and not self.stiffness:
            raise InputError(f"{self.title.capitalize()} needs a mass or a stiffness.")
        if (slides or self.keep_area) and ("u" not in self.unknowns or conserved):
            raise InputError("slides and keep_area belong to an equation for 'u' that is not conserved.")

    def __repr__(self) -> str:
        return f"Equation({', '.join(self.unknowns)})"

    @property
    def title(self) -> str:
        return f"the equation for {', '.join(map(label, self.unknowns))}"

    @property
    def size(self) -> int:
        """The number of scalar components at a node."""
        return count_components(self.unknowns)

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.mass + self.stiffness + self.load + self.keep_area

    @property
    def sources(self) -> list[tuple[Coefficient, ...]]:
        return [term.source for term in self.load if term.source]

    def plus(
        self, *, mass: Forms = (), stiffness: Forms = (), load: Forms = (), source: Source = None
    ) -> "Equation":
        """A copy with further terms."""
        equation = copy(self)
        equation._extend(mass, stiffness, load, source)
        equation.amended = self.amended or bool(mass or stiffness or load)
        return equation

    def source_term(self, parts: tuple[Coefficient, ...]) -> Term:
        """(q I_h s, v) with the quadrature of the mass, so lumped for the curve and not for a field."""
        form = source_form(self.unknowns, parts, self.mass[0].rule if self.mass else GAUSS, self.implicit)
        (term,) = self._terms("load", form, LinearForm)
        return term._replace(source=parts)

    def _extend(self, mass: Forms, stiffness: Forms, load: Forms, source: Source) -> None:
        self.mass += self._terms("mass", mass, BilinearForm)
        self.stiffness += self._terms("stiffness", stiffness, BilinearForm)
        self.load += self._terms("load", load, LinearForm)
        if source is None:
            return
        parts = components(source)
        if "u" in self.unknowns and len(parts) == 2 and (self.slides or self.size > 2):
            self.carriers += (parts,)
        elif len(parts) == self.size:
            self.load += (self.source_term(parts),)
        else:
            raise InputError(f"The source of {self.title} needs {self.size} component(s).")

    def _terms(self, role: str, forms: Forms, kind: type[Form]) -> tuple[Term, ...]:
        terms = []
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


def solved_together(equations: Sequence[Equation]) -> Equation:
    """One implicit equation in the place of those of several fields. Each term stays on its own space."""
    parts = []
    for equation in equations:
        part = copy(equation)
        part.implicit = True
        part.load = tuple(part.source_term(term.source) if term.source else term for term in part.load)
        parts.append(part)
    whole = copy(parts[0])
    for part in parts[1:]:
        whole.unknowns += part.unknowns
        whole.mass += part.mass
        whole.stiffness += part.stiffness
        whole.load += part.load
        whole.built_in += part.built_in
        whole.amended |= part.amended
        whole.has_end_keys |= part.has_end_keys
        whole.end_rules = {
            end: EndRule({**rule.values, **part.end_rules[end].values})
            for end, rule in whole.end_rules.items()
        }
    return whole
