"""Curvature flow by the scheme of Elliott and Fritz. Nodes slide to spread evenly over the reference mesh.

(q² [α D u + (1 − α)(D u·n) n], φ)ʰ + (u_p, φ_p) = (q² f n, φ)ʰ
"""

from typing import Any

from skfem import BilinearForm

from ..forms import d, dot, inner, length_element, lumped, perp
from ..forms.coefficient import Coefficient


def mass(alpha: Coefficient) -> BilinearForm:
    def mass(u: Any, phi: Any, w: Any) -> Any:
        a, q, qn = w.evaluate(alpha), length_element(w.u), perp(d(w.u))
        return a * q**2 * dot(u, phi) + (1 - a) * dot(u, qn) * dot(phi, qn)

    return lumped(BilinearForm(mass))


@BilinearForm(componentwise=True)
def stiffness(u: Any, phi: Any, w: Any) -> Any:
    return inner(d(u), d(phi))


def push(phi: Any, w: Any) -> Any:
    """The load of a unit speed along the left normal."""
    return length_element(w.u) * dot(perp(d(w.u)), phi)
