"""What weak forms are written with: geometry helpers, the lumped quadrature rule, and terms at the ends."""

from skfem.helpers import dot, inner

from .helpers import at_first, at_last, d, length_element, lumped, normal, perp, slip, tangent

__all__ = [
    "at_first",
    "at_last",
    "d",
    "dot",
    "inner",
    "length_element",
    "lumped",
    "normal",
    "perp",
    "slip",
    "tangent",
]
