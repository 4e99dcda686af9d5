"""Geometry inside forms. Scalars have the shape (elements, points), vectors (2, elements, points)."""

import numpy as np
from skfem.assembly.form import Form
from skfem.helpers import dot

from ..errors import InputError
from ..geometry.arrays import Array
from ..geometry.local import magnitude
from ..geometry.mesh import End
from .coefficient import Coefficient
from .context import Context, drift
from .field import Field
from .quadrature import AT_END, LUMPED


def d(z: Field) -> Array:
    """The derivative with respect to p, in the shape of z."""
    grad = getattr(z, "grad", None)
    if grad is None:
        raise InputError("d() takes a trial function, a test function or a field of w, not a computed value.")
    return grad[..., 0, :, :]


def perp(v: Array) -> Array:
    """(a, b)^⊥ = (−b, a)."""
    turned = np.empty_like(v[:])
    turned[0], turned[1] = -v[1], v[0]
    return turned


def length_element(u: Field) -> Array:
    """q = |u_p|. The assembler calls a form once per pair of basis functions, so this is kept on u."""
    if not hasattr(u, "_length_element"):
        q = magnitude(d(u))
        q.setflags(write=False)
        u._length_element = q
    return u._length_element


def tangent(u: Field) -> Array:
    """τ = u_p / |u_p|."""
    return d(u) / length_element(u)


def normal(w: Context) -> Array:
    """The unit normal that forcings refer to: outward, unless the model asks for the left one."""
    return w.side * perp(tangent(w.u))


def slip(w: Context) -> Array:
    """How fast the nodes slide along the material, in the direction τ."""
    velocity = drift(w)
    return 0 * length_element(w.u) if velocity is None else dot(velocity, tangent(w.u))


def d_of_product(a: Coefficient, v: Field, w: Context) -> Array:
    """(a v)_p, with the lagged nodal values of a. In a lumped form, it scales each node's equation by a."""
    if a.number == 1:
        return d(v)
    factor = w.lagged.interpolate(a)
    return factor * d(v) + d(factor) * v


def _with_options(helper: str, form: Form, **options: object) -> Form:
    if not isinstance(form, Form):
        raise InputError(f"{helper}() takes a BilinearForm or a LinearForm, not {form!r}.")
    return type(form)(form.form, **form.params | options)


def lumped(form: Form) -> Form:
    """The same form with the quadrature points 0 and 1 and the weights ½."""
    return _with_options("lumped", form, quadrature=LUMPED)


def at_end(form: Form, end: End) -> Form:
    return _with_options(f"at_{end}", form, end=end, quadrature=AT_END[end])


def at_first(form: Form) -> Form:
    """The form's value at the first end of an open curve, in the place of its integral."""
    return at_end(form, "first")


def at_last(form: Form) -> Form:
    """The form's value at the last end of an open curve, in the place of its integral."""
    return at_end(form, "last")
