"""What weak forms are written with: geometry helpers and the lumped quadrature rule."""

from skfem.helpers import dot, inner

from .helpers import d, length_element, lumped, normal, perp, tangent

__all__ = ["d", "dot", "inner", "length_element", "lumped", "normal", "perp", "tangent"]
