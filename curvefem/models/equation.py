"""One semi-discrete equation, and the forms that follow from it."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, NamedTuple, TypeAlias

from skfem import BilinearForm, LinearForm
from skfem.assembly.form import Form

from ..errors import InputError
from ..forms import d, dot, length_element, lumped, tangent
from ..forms.coefficient import Coefficient, Definition, as_coefficient
from ..forms.context import label
from ..forms.spaces import GAUSS, rule_of

Forms: TypeAlias = Form | Sequence[Form]
Source = Definition | Coefficient | Sequence[Definition | Coefficient] | None


class Term(NamedTuple):
    """A form, the unknowns whose space it lives on, and how messages name it."""

    form: Form
    unknowns: tuple[str, ...]
    name: str
    title: str


class Equation:
    """M D z + A z = F for the unknown z, or D(M z) + A z = F if it is `conserved`.

    `unknowns` is a name, or several that are solved together; "u" is the curve. M, A and F are the sums
    of the forms in `mass`, `stiffness` and `load`. `source` adds (q I_h s, v) to F, with one number,
    formula or callable s per scalar component. Two options belong to the curve's equation: `slides` says
    that its nodes slide along the material, which gives every field the transport term; `keep_area` is the
    load of the forcing f = 1, of which just enough is added to keep the area.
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
    ) -> None:
        self.unknowns = (unknowns,) if isinstance(unknowns, str) else tuple(unknowns)
        if not self.unknowns or not all(isinstance(n, str) and n.isidentifier() for n in self.unknowns):
            raise InputError(f"An equation's unknowns must be names such as 'u' or 'c', not {unknowns!r}.")
        self.conserved, self.slides = conserved, slides
        self.mass: tuple[Term, ...] = ()
        self.stiffness: tuple[Term, ...] = ()
        self.load: tuple[Term, ...] = ()
        self.sources: tuple[tuple[Coefficient, ...], ...] = ()
        self.keep_area = self._terms("keep_area", () if keep_area is None else keep_area, LinearForm)
        # The arguments of a built-in equation, for the hand-assembled scheme. None once forms are added.
        self.recipe: Mapping[str, Any] | None = None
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
        return len(self.unknowns) + ("u" in self.unknowns)

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.mass + self.stiffness + self.load + self.keep_area

    def plus(
        self, *, mass: Forms = (), stiffness: Forms = (), load: Forms = (), source: Source = None
    ) -> "Equation":
        """A copy with further terms."""
        equation = copy(self)
        equation._extend(mass, stiffness, load, source)
        return equation

    def _extend(self, mass: Forms, stiffness: Forms, load: Forms, source: Source) -> None:
        self.mass += self._terms("mass", mass, BilinearForm)
        self.stiffness += self._terms("stiffness", stiffness, BilinearForm)
        self.load += self._terms("load", load, LinearForm)
        if mass or stiffness or load:
            self.recipe = None
        if source is not None:
            parts: Any = source if isinstance(source, list | tuple) else [source]
            if len(parts) != self.size:
                raise InputError(f"The source of {self.title} needs {self.size} component(s).")
            self.sources += (tuple(map(as_coefficient, parts)),)
            self.load += self._terms("load", self._source_form(self.sources[-1]), LinearForm)

    def _terms(self, role: str, forms: Forms, kind: type) -> tuple[Term, ...]:
        terms = []
        for form in forms if isinstance(forms, list | tuple) else [forms]:
            function: Any = getattr(form, "form", form)
            name = str(getattr(function, "__name__", function))
            title = f"The form '{name}' ({role} of {self.title})"
            if not isinstance(form, kind):
                raise InputError(f"{title} must be a scikit-fem {kind.__name__}.")
            terms.append(Term(form, self.unknowns, name, title))
        return tuple(terms)

    def _source_form(self, components: Sequence[Coefficient]) -> Form:
        """(qᵐ I_h sᵐ⁺¹, v) with the quadrature of the mass, so lumped for the curve and not for a field."""

        def source(*arguments: Any) -> Any:
            *tests, w = arguments
            scalars = [s for name, v in zip(self.unknowns, tests, strict=True) for s in _scalars(name, v)]
            products = (w.lagged.interpolate(s) * v for s, v in zip(components, scalars, strict=True))
            return sum(products) * length_element(w.lagged.u)

        return LinearForm(source, quadrature=rule_of(self.mass[0].form) if self.mass else GAUSS)

    def with_transport(self) -> "Equation":
        """The equation on nodes that slide along the material with the speed D u·τ."""
        return self.plus(stiffness=[_transport_form(term.form, self.conserved) for term in self.mass])


def _scalars(unknown: str, function: Any) -> list[Any]:
    return [function[0], function[1]] if unknown == "u" else [function]


def _transport_form(mass: Form, conserved: bool) -> Form:
    """For the mass (q c, ζ) this is ((D u·τ) c, ζ_p)ʰ if it is conserved, else −((D u·τ) c_p, ζ)ʰ."""

    def transport(*arguments: Any) -> Any:
        *functions, w = arguments
        trials, tests = functions[: len(functions) // 2], functions[len(functions) // 2 :]
        slip = dot(w.velocity, tangent(w.u)) / length_element(w.u)
        if conserved:
            return slip * mass.form(*trials, *map(d, tests), w)
        return -slip * mass.form(*map(d, trials), *tests, w)

    return lumped(BilinearForm(transport))
