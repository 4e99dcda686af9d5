"""A field that diffuses and reacts on the moving curve (Pozzi and Stinner, arXiv:1510.06173).

(c q)_t = (D c_p / q)_p + r q,    q = |u_p|
"""

from typing import Any

from skfem import BilinearForm

from ..errors import InputError
from ..forms import d, length_element
from ..forms.coefficient import Coefficient, Definition
from ..forms.context import key
from .equation import Equation


@BilinearForm
def mass(c: Any, zeta: Any, w: Any) -> Any:
    return c * zeta * length_element(w.u)


def field(name: str, *, diffusivity: Definition = 1.0, reaction: Definition = 0.0) -> Equation:
    """The equation of one field. The diffusivity D and the reaction (or source) r read the lagged state."""
    D, r = Coefficient(diffusivity), Coefficient(reaction)
    if D.number is not None and D.number < 0:
        raise InputError(f"The diffusivity of '{name}' must not be negative, but is {D.number:g}.")

    @BilinearForm
    def diffusion(c: Any, zeta: Any, w: Any) -> Any:
        return w.lagged.evaluate(D) * d(c) * d(zeta) / length_element(w.u)

    source = None if r.number == 0 else r
    equation = Equation(key(name), mass=mass, stiffness=diffusion, source=source, conserved=True)
    equation.recipe = {"diffusivity": D}
    return equation
