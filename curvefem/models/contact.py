"""The contact angle θ at an end on a wall: the load cos θ t·φ, which stands beside (u_p / q, φ_p).

t is the wall's unit tangent on the side of the normal.
"""

import math
from typing import Any

import numpy as np
from skfem import BilinearForm, LinearForm

from ..forms import d, dot, length_element, lumped, normal, perp, tangent
from ..forms.coefficient import Coefficient
from ..forms.context import Context, element_size
from ..forms.field import Field
from ..forms.helpers import at_end
from ..geometry.mesh import Array, End
from .built_in import Motion
from .ends import Wall


def is_end(w: Context, end: End) -> Array:
    """Whether a quadrature point of a lumped form is that end's node."""
    from_end = w.x[0] if end == "first" else 1 - w.x[0]
    return np.abs(from_end) < 1e-3 * element_size(w)


def contact_forms(spec: Motion, end: End, wall: Wall) -> tuple[BilinearForm, list[LinearForm]]:
    """The stiffness and the loads.

    With q lagged, the term (u_p / q, φ_p) pulls harder as the edge stretches in a step. The wall must do the
    same, or at an angle near 0° or 180° the end would take thousands of steps to settle, however long they
    are. So the load gains the share (τ·u_p − q) / q, which is 0 in the continuous problem.
    """
    cosine = Coefficient(math.cos(math.radians(spec.angles[end])))

    def pull(phi: Field, w: Context) -> Array:
        along = perp(np.stack([w.evaluate(slope) + 0 * w.u[0] for slope in wall.gradient]))
        t = along * np.sign(dot(along, normal(w))) / np.sqrt(dot(along, along))
        # The factor that the scheme gives the term (u_p / q, φ_p).
        factor = -1 if spec.scheme == "bgn" else w.lagged.interpolate(spec.strength) * length_element(w.u)
        return factor * w.evaluate(cosine) * dot(t, phi)

    def contact(phi: Field, *others: Any) -> Array:
        return pull(phi, others[-1])

    def old_stretch(phi: Field, *others: Any) -> Array:
        w = others[-1]
        return np.where(is_end(w, end), -2 * pull(phi, w) / element_size(w), 0.0)

    def new_stretch(*arguments: Any) -> Array:
        u, phi, w = arguments[0], arguments[len(arguments) // 2], arguments[-1]
        return old_stretch(phi, w) * dot(tangent(w.u), d(u)) / length_element(w.u)

    loads = [at_end(LinearForm(contact), end), lumped(LinearForm(old_stretch))]
    return lumped(BilinearForm(new_stretch)), loads
