"""A vesicle of fixed length under pressure: an elastic ring that cannot stretch, in a viscous medium.

    u_t = −b_ss + (T u_s)_s − pressure · n,    b = u_ss,    |u_s| = 1,    s = perimeter · p

The curve, the vector b and the tension T are solved together. The unit ring buckles at the
pressure 3, and its opposite sides touch at 5.247 (Flaherty, Keller and Rubinow, SIAM J. Appl. Math. 23, 1972;
quoted second-hand).
    curvefem run examples/vesicle.toml --model examples/vesicle.py
"""

from skfem import BilinearForm, LinearForm

from curvefem import Equation, Vector
from curvefem.forms import d, dot, length_element, lumped, normal, tangent

COMPLIANCE = 1e-8  # the strain of a unit tension. Without it, T could alternate from node to node


@BilinearForm
def drag(u, b, tension, phi, chi, psi, w):
    return dot(u, phi) * w.perimeter


@BilinearForm
def bending(u, b, tension, phi, chi, psi, w):
    return (dot(d(u), d(chi)) - dot(d(b), d(phi))) / w.perimeter + dot(b, chi) * w.perimeter


@BilinearForm
def stretching(u, b, tension, phi, chi, psi, w):
    tau = tangent(w.u)
    return tension * dot(tau, d(phi)) + (dot(tau, d(u)) - COMPLIANCE * w.perimeter * tension) * psi


@LinearForm
def load(phi, chi, psi, w):
    return w.perimeter * psi - w.pressure * dot(normal(w), phi) * length_element(w.u)


def model(built_in):
    forms = {"mass": lumped(drag), "stiffness": [lumped(bending), lumped(stretching)], "load": lumped(load)}
    return built_in.replace(Equation(("u", Vector("b"), "tension"), **forms))
