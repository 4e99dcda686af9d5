"""The schemes of Barrett, Garcke and Nürnberg, for u and κ together. n is outward, and κ > 0 on a circle.

(q D u·n, χ)ʰ + law(κ, χ) = (q f, χ)ʰ
(q κ n, φ)ʰ − (u_p / q, φ_p) = 0
"""

from typing import Any

from skfem import BilinearForm

from ..forms import d, dot, length_element, lumped, perp


def _outward(v: Any, w: Any) -> Any:
    """q v·n."""
    return -w.orientation * dot(v, perp(d(w.u)))


@lumped
@BilinearForm
def mass(u: Any, kappa: Any, phi: Any, chi: Any, w: Any) -> Any:
    return _outward(u, w) * chi


@lumped
@BilinearForm
def curvature_identity(u: Any, kappa: Any, phi: Any, chi: Any, w: Any) -> Any:
    return kappa * _outward(phi, w) - dot(d(u), d(phi)) / length_element(w.u)


@lumped
@BilinearForm
def curvature_flow(u: Any, kappa: Any, phi: Any, chi: Any, w: Any) -> Any:
    """V = −κ + f."""
    return kappa * chi * length_element(w.u)


@lumped
@BilinearForm
def surface_diffusion(u: Any, kappa: Any, phi: Any, chi: Any, w: Any) -> Any:
    """V = κ_ss + f."""
    return d(kappa) * d(chi) / length_element(w.u)


@lumped
@BilinearForm
def elastic_flow(u: Any, kappa: Any, phi: Any, chi: Any, w: Any) -> Any:
    """V = κ_ss + ½κ³ + f, with κ² lagged."""
    q = length_element(w.u)
    return d(kappa) * d(chi) / q - 0.5 * w.lagged.curvature**2 * kappa * chi * q


def push(phi: Any, chi: Any, w: Any) -> Any:
    """The load of a unit speed along the left normal."""
    return -w.orientation * chi * length_element(w.u)


LAWS = {"curvature": curvature_flow, "surface-diffusion": surface_diffusion, "elastic": elastic_flow}
