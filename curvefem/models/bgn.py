"""The schemes of Barrett, Garcke and Nürnberg, for u and κ together. n is outward, and κ > 0 on a circle.

(q D u·n, χ)ʰ + law(κ, χ) = (q f, χ)ʰ
(q κ n, φ)ʰ − (u_p / q, φ_p) = 0
"""

import numpy as np
from skfem import BilinearForm

from ..forms import d, dot, length_element, lumped, perp
from ..forms.coefficient import Coefficient
from ..forms.context import Context, element_size, remeshes
from ..forms.field import Field
from ..forms.helpers import d_of_product
from ..geometry.arrays import Array

SHARPEST_TURN = 0.7  # at a node, in radians


def _outward(v: Field, w: Context) -> Array:
    """q v·n."""
    return -w.orientation * dot(v, perp(d(w.u)))


@lumped
@BilinearForm
def mass(u: Field, kappa: Field, phi: Field, chi: Field, w: Context) -> Array:
    return _outward(u, w) * chi


@lumped
@BilinearForm
def curvature_identity(u: Field, kappa: Field, phi: Field, chi: Field, w: Context) -> Array:
    return kappa * _outward(phi, w) - dot(d(u), d(phi)) / length_element(w.u)


def law(name: str, strength: Coefficient) -> BilinearForm:
    """The term of a law with the strength a."""

    def curvature_flow(u: Field, kappa: Field, phi: Field, chi: Field, w: Context) -> Array:
        """V = −aκ + f."""
        return w.lagged.interpolate(strength) * kappa * chi * length_element(w.u)

    def surface_diffusion(u: Field, kappa: Field, phi: Field, chi: Field, w: Context) -> Array:
        """V = (aκ_s)_s + f."""
        return w.lagged.interpolate(strength) * d(kappa) * d(chi) / length_element(w.u)

    def elastic_flow(u: Field, kappa: Field, phi: Field, chi: Field, w: Context) -> Array:
        """V = a(κ_ss + ½κ³) + f, with κ² lagged."""
        a, q = w.lagged.interpolate(strength), length_element(w.u)
        square = w.lagged.curvature**2
        if remeshes(w):  # at a corner that no mesh resolves, the full term would tie a loop
            square = np.minimum(square, (SHARPEST_TURN / (q * element_size(w))) ** 2)
        return d(kappa) * d_of_product(strength, chi, w) / q - 0.5 * a * square * kappa * chi * q

    laws = {"curvature": curvature_flow, "surface-diffusion": surface_diffusion, "elastic": elastic_flow}
    return lumped(BilinearForm(laws[name]))


def push(phi: Field, chi: Field, w: Context) -> Array:
    """The load of a unit speed along the left normal."""
    return -w.orientation * chi * length_element(w.u)
