"""A vesicle of fixed length under pressure: an elastic ring that cannot stretch, in a viscous medium.

    u_t = −b_ss + (T u_s)_s − pressure · n,    b = u_ss,    |u_s| = 1,    s = perimeter · p

The curve, the two components of b and the tension T are solved together. The unit ring buckles at the pressure
3, and its opposite sides touch at 5.247 (Flaherty, Keller and Rubinow, SIAM J. Appl. Math. 23, 1972;
quoted second-hand).
    curvefem run examples/vesicle.toml --model examples/vesicle.py
"""

from skfem import BilinearForm, LinearForm

from curvefem import Equation
from curvefem.forms import d, dot, length_element, lumped, normal, tangent

COMPLIANCE = 1e-8  # the strain of a unit tension. Without it, T could alternate from node to node


@BilinearForm
def drag(u, bx, by, tension, phi, chi_x, chi_y, psi, w):
    return dot(u, phi) * w.perimeter


@BilinearForm
def bending(u, bx, by, tension, phi, chi_x, chi_y, psi, w):
    force = -(d(bx) * d(phi)[0] + d(by) * d(phi)[1]) / w.perimeter
    second_derivative = (d(u)[0] * d(chi_x) + d(u)[1] * d(chi_y)) / w.perimeter
    return force + second_derivative + (bx * chi_x + by * chi_y) * w.perimeter


@BilinearForm
def stretching(u, bx, by, tension, phi, chi_x, chi_y, psi, w):
    tau = tangent(w.u)
    return tension * dot(tau, d(phi)) + (dot(tau, d(u)) - COMPLIANCE * w.perimeter * tension) * psi


@LinearForm
def load(phi, chi_x, chi_y, psi, w):
    return w.perimeter * psi - w.pressure * dot(normal(w), phi) * length_element(w.u)


def model(built_in):
    forms = {"mass": lumped(drag), "stiffness": [lumped(bending), lumped(stretching)], "load": lumped(load)}
    return built_in.replace(Equation(("u", "bx", "by", "tension"), **forms))
