"""An end on a wall. The contact angle θ adds the load cos θ t·φ beside the term (u_p / q, φ_p).

t is the wall's unit tangent on the side of the normal. Both t and q are lagged, which long steps do not
forgive. So two further pairs of forms take the change of each within a step into account. Each pair is a
stiffness for u less the same for the lagged u, and is 0 in the continuous problem.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from skfem import BilinearForm, LinearForm
from skfem.assembly.form import Form

from ..forms import d, dot, length_element, lumped, normal, perp, tangent
from ..forms.coefficient import Coefficient
from ..forms.context import Context, element_size, is_end, once, only_at
from ..forms.field import Field
from ..forms.helpers import at_end
from ..geometry.arrays import Array
from ..geometry.local import TINY
from ..geometry.mesh import End
from ..symbolic.calculus import Function
from .ends import Wall
from .recipes import Motion


def wall_forms(spec: Motion, end: End, wall: Wall) -> list[Form]:
    """The stiffnesses and the loads. A right angle with a flat wall is the natural condition."""
    contact = [] if spec.angles[end] == 90 else _contact_forms(spec, end, wall)
    return contact if wall.is_flat else contact + _curved_wall_forms(spec, end, wall)


def _contact_forms(spec: Motion, end: End, wall: Wall) -> list[Form]:
    cosine = Coefficient(math.cos(math.radians(spec.angles[end])))

    @once
    def pull(w: Context) -> Array:
        along = perp(_vector(wall.gradient, w))
        t = along * np.sign(dot(along, normal(w))) / np.sqrt(dot(along, along))
        return _factor(spec, w) * w.evaluate(cosine) * t

    def contact(phi: Field, *others: Any) -> Array:
        return dot(pull(others[-1]), phi)

    @once
    def pull_per_stretch(w: Context) -> Array:
        weight = element_size(w) / 2 + TINY  # of the node in the lumped rule. An exact solution has no mesh
        there = only_at(end, -pull(w) / (weight * length_element(w.u) ** 2), w)
        return np.where(is_end(w, end), 1.0, 0.0) * there

    def stretch(u: Field, phi: Field, w: Context) -> Array:
        """The curve pulls harder as its edge stretches, and so must the wall.

        Otherwise an end at an angle near 0° or 180° takes thousands of steps to settle, however long they
        are. A term at an end cannot take d(u), so this one is lumped into the end's node.
        """
        return dot(d(w.u), d(u)) * dot(pull_per_stretch(w), phi)

    return [at_end(LinearForm(contact), end), *map(lumped, _for_the_change(stretch))]


def _curved_wall_forms(spec: Motion, end: End, wall: Wall) -> list[Form]:
    @once
    def spring(w: Context) -> Array:
        """A wall that bulges toward the curve pulls a sliding end back. Lagged, that would overshoot."""
        gradient = _vector(wall.gradient, w)
        square = dot(gradient, gradient)
        t = perp(gradient) / np.sqrt(square)
        bend = dot(t, np.stack([dot(_vector(row, w), t) for row in wall.hessian]))
        inward = tangent(w.u) if end == "first" else -tangent(w.u)
        return np.sqrt(np.maximum(0.0, bend * dot(inward, gradient) / square)) * t

    def wall_curvature(u: Field, phi: Field, w: Context) -> Array:
        return _factor(spec, w) * dot(spring(w), u) * dot(spring(w), phi)

    return [at_end(form, end) for form in _for_the_change(wall_curvature)]


def _for_the_change(form: Callable[[Field, Field, Context], Array]) -> tuple[BilinearForm, LinearForm]:
    """The stiffness and the load that apply a form to u less the lagged u. κ takes no part."""

    def stiffness(*arguments: Any) -> Array:
        return form(arguments[0], arguments[len(arguments) // 2], arguments[-1])

    def load(phi: Field, *others: Any) -> Array:
        return form(others[-1].u, phi, others[-1])

    stiffness.__name__ = load.__name__ = form.__name__
    return BilinearForm(stiffness), LinearForm(load)


def _vector(components: Sequence[Function], w: Context) -> Array:
    return np.stack([w.evaluate(component) + 0 * w.u[0] for component in components])


def _factor(spec: Motion, w: Context) -> Array | float:
    """What the scheme multiplies the term (u_p / q, φ_p) by."""
    if spec.scheme == "bgn":
        return -1.0
    strength = w.lagged.interpolate(spec.strength)
    return strength * length_element(w.u) if spec.scheme == "deturck" else strength
