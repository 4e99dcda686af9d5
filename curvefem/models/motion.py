"""The curve's equation for a built-in law and scheme."""

from collections.abc import Callable, Sequence
from typing import Any

from skfem import LinearForm

from ..errors import InputError, choose
from ..forms import lumped
from ..forms.coefficient import Coefficient, Definition
from . import bgn, deturck, dziuk
from .equation import Equation

SCHEMES = ("dziuk", "deturck", "bgn")


def motion(
    law: str = "curvature",
    *,
    forcing: Definition = 0.0,
    scheme: str | None = None,
    alpha: float = 0.1,
    keep_area: bool = False,
    source: Sequence[Definition] | None = None,
) -> Equation:
    """The curve moves by `law` plus the normal speed `forcing`.

    The scheme is "dziuk" by default; "surface-diffusion" and "elastic" use "bgn". `alpha` belongs to
    "deturck". `source` is the paper's s_u, a pair of coefficients, and belongs to "dziuk".
    """
    choose("law", law, bgn.LAWS)
    scheme = scheme or ("dziuk" if law == "curvature" else "bgn")
    choose("scheme", scheme, SCHEMES)
    if law != "curvature" and scheme != "bgn":
        raise InputError(f"The law '{law}' uses the scheme 'bgn', not '{scheme}'. Set scheme to 'bgn'.")
    if not 0 < alpha <= 1:
        raise InputError(f"alpha must be above 0 and at most 1, not {alpha}.")
    if source is not None and scheme != "dziuk":
        raise InputError(f"A source for the curve needs the scheme 'dziuk'. With '{scheme}', use a forcing.")

    pushes: dict[str, Callable[..., Any]] = {"dziuk": dziuk.push, "deturck": deturck.push, "bgn": bgn.push}
    f, push = Coefficient(forcing), pushes[scheme]
    options: dict[str, Any] = {
        "load": () if f.number == 0 else _forcing_form(f, push),
        "keep_area": lumped(LinearForm(push)) if keep_area else None,
    }
    if scheme == "dziuk":
        equation = Equation("u", mass=dziuk.mass, stiffness=dziuk.stiffness, source=source, **options)
    elif scheme == "deturck":
        mass = deturck.mass(Coefficient(alpha))
        equation = Equation("u", mass=mass, stiffness=deturck.stiffness, slides=True, **options)
    else:
        stiffness = [bgn.curvature_identity, bgn.LAWS[law]]
        equation = Equation(("u", "curvature"), mass=bgn.mass, stiffness=stiffness, slides=True, **options)
    equation.recipe = {"law": law, "scheme": scheme, "forcing": f}
    return equation


def _forcing_form(f: Coefficient, push: Callable[..., Any]) -> LinearForm:
    def forcing(*arguments: Any) -> Any:
        w = arguments[-1]
        return w.side * w.lagged.interpolate(f) * push(*arguments)

    return lumped(LinearForm(forcing))
