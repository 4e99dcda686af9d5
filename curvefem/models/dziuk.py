"""Curvature flow by the paper's scheme (Pozzi and Stinner, arXiv:1510.06173). Nodes move with the material.

(q D u, φ)ʰ + (u_p / q, φ_p) = (q f n, φ)ʰ
"""

from typing import Any

from skfem import BilinearForm

from ..forms import d, dot, inner, length_element, lumped, perp


@lumped
@BilinearForm(componentwise=True)
def mass(u: Any, phi: Any, w: Any) -> Any:
    return inner(u, phi) * length_element(w.u)


@lumped
@BilinearForm(componentwise=True)
def stiffness(u: Any, phi: Any, w: Any) -> Any:
    return inner(d(u), d(phi)) / length_element(w.u)


def push(phi: Any, w: Any) -> Any:
    """The load of a unit speed along the left normal."""
    return dot(perp(d(w.u)), phi)
