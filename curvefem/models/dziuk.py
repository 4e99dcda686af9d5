"""Curvature flow by the paper's scheme (Pozzi and Stinner, arXiv:1510.06173). Nodes move with the material.

(q D u, φ)ʰ + (u_p / q, (a φ)_p) = (q f n, φ)ʰ,    with the strength a
"""

from skfem import BilinearForm

from ..forms import d, dot, inner, length_element, lumped, perp
from ..forms.coefficient import Coefficient
from ..forms.context import Context
from ..forms.field import Field
from ..forms.helpers import d_of_product
from ..geometry.arrays import Array


@lumped
@BilinearForm(componentwise=True)
def mass(u: Field, phi: Field, w: Context) -> Array:
    return inner(u, phi) * length_element(w.u)


def law(strength: Coefficient) -> BilinearForm:
    @lumped
    @BilinearForm(componentwise=True)
    def stiffness(u: Field, phi: Field, w: Context) -> Array:
        return inner(d(u), d_of_product(strength, phi, w)) / length_element(w.u)

    return stiffness


def push(phi: Field, w: Context) -> Array:
    """The load of a unit speed along the left normal."""
    return dot(perp(d(w.u)), phi)
