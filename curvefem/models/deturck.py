"""Curvature flow by the scheme of Elliott and Fritz. Nodes slide to spread evenly over the reference mesh.

(q² [α D u + (1 − α)(D u·n) n], φ)ʰ + (u_p, (a φ)_p) = (q² f n, φ)ʰ,    with the strength a
"""

from collections.abc import Sequence

import numpy as np
from skfem import BilinearForm

from ..forms import d, dot, inner, length_element, lumped, perp
from ..forms.coefficient import Coefficient
from ..forms.context import Context, is_end
from ..forms.field import Field
from ..forms.helpers import d_of_product
from ..geometry.arrays import Array
from ..geometry.mesh import End


def inertia(alpha: Coefficient, oblique: Sequence[End]) -> BilinearForm:
    """α is 0 at the `oblique` ends. They must slide, and resisting that would change their angle by O(h)."""

    @lumped
    @BilinearForm
    def mass(u: Field, phi: Field, w: Context) -> Array:
        share, q, qn = w.evaluate(alpha), length_element(w.u), perp(d(w.u))
        for end in oblique:
            share = np.where(is_end(w, end), 0.0, share)
        return share * q**2 * dot(u, phi) + (1 - share) * dot(u, qn) * dot(phi, qn)

    return mass


def law(strength: Coefficient) -> BilinearForm:
    @lumped
    @BilinearForm(componentwise=True)
    def stiffness(u: Field, phi: Field, w: Context) -> Array:
        return inner(d(u), d_of_product(strength, phi, w))

    return stiffness


def push(phi: Field, w: Context) -> Array:
    """The load of a unit speed along the left normal."""
    return length_element(w.u) * dot(perp(d(w.u)), phi)
