"""A field that diffuses and reacts on the moving curve (Pozzi and Stinner, arXiv:1510.06173).

(c q)_t = (D c_p / q)_p + r q,    q = |u_p|
"""

import numpy as np
from skfem import BilinearForm

from ..errors import InputError
from ..forms import d, length_element, lumped, slip
from ..forms.coefficient import Coefficient, Definition
from ..forms.context import Context, element_size
from ..forms.field import Field
from ..forms.unknown import field_named
from ..geometry.arrays import Array
from .equation import Equation
from .recipes import Diffusion


@BilinearForm
def mass(c: Field, zeta: Field, w: Context) -> Array:
    return c * zeta * length_element(w.u)


def field(
    name: str,
    *,
    diffusivity: Definition = 1.0,
    reaction: Definition = 0.0,
    noise: Definition = 0.0,
    positive: bool = False,
    first: "Definition | None" = None,
    last: "Definition | None" = None,
) -> Equation:
    """The equation of one field. The diffusivity D and the reaction (or source) r read the lagged state.

    `noise` multiplies white noise in time and arc length. A `positive` field has no undershoot, at some cost
    in accuracy. `first` and `last` are its values at the ends of an open curve, where by default nothing
    flows in or out.
    """
    D = Coefficient(diffusivity)
    r = Coefficient(reaction)
    if D.number is not None and D.number < 0:
        raise InputError(f"The diffusivity of '{name}' must not be negative, but is {D.number:g}.")

    @BilinearForm
    def diffusion(c: Field, zeta: Field, w: Context) -> Array:
        return w.lagged.evaluate(D) * d(c) * d(zeta) / length_element(w.u)

    @lumped
    @BilinearForm
    def upwind_diffusion(c: Field, zeta: Field, w: Context) -> Array:
        """With at least this diffusivity, transport past sliding nodes makes no value negative."""
        q, speed = length_element(w.u), np.abs(slip(w))
        least = np.maximum(speed[:, :1], speed[:, -1:]) * q * element_size(w) / 2
        return np.maximum(w.lagged.evaluate(D), least) * d(c) * d(zeta) / q

    unknown = field_named(name)
    equation = Equation(
        unknown,
        mass=lumped(mass) if positive else mass,
        stiffness=upwind_diffusion if positive else diffusion,
        source=None if r.number == 0 else r,
        noise=noise,
        conserved=True,
        positive=positive,
        nonnegative={f"the diffusivity of '{name}'": D},
        reacts=True,
        first=None if first is None else {unknown.name: first},
        last=None if last is None else {unknown.name: last},
    )
    settings = {f"diffusivity of {name}": D, f"positive of {name}": bool(positive)}
    return equation.changed(recipe=Diffusion(D), settings=settings)
