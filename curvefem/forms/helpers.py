"""Geometry inside forms. Scalars have the shape (elements, points), vectors (2, elements, points)."""

from typing import Any

import numpy as np
from skfem.assembly.form import Form

from ..errors import InputError
from .spaces import LUMPED


def d(z: Any) -> Any:
    """The derivative with respect to p, in the shape of z."""
    if getattr(z, "grad", None) is None:
        raise InputError("d() takes a trial function, a test function or a field of w, not a computed value.")
    return z.grad[..., 0, :, :]


def perp(v: Any) -> Any:
    """(a, b)^⊥ = (−b, a)."""
    turned = np.empty_like(v[:])
    turned[0], turned[1] = -v[1], v[0]
    return turned


def length_element(u: Any) -> Any:
    """q = |u_p|. The assembler calls a form once per pair of basis functions, so this is kept on u."""
    if not hasattr(u, "_length_element"):
        x, y = d(u)
        u._length_element = np.sqrt(x * x + y * y)
        u._length_element.flags.writeable = False
    return u._length_element


def tangent(u: Any) -> Any:
    """τ = u_p / |u_p|."""
    return d(u) / length_element(u)


def normal(w: Any) -> Any:
    """The unit normal that forcings refer to: outward, unless the model asks for the left one."""
    return w.side * perp(tangent(w.u))


def lumped(form: Form) -> Form:
    """The same form with the quadrature points 0 and 1 and the weights ½."""
    if not isinstance(form, Form):
        raise InputError(f"lumped() takes a BilinearForm or a LinearForm, not {form!r}.")
    return type(form)(form.form, **form.params | {"quadrature": LUMPED})
