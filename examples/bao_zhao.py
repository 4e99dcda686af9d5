"""Surface diffusion, V = κ_ss, with the area kept to rounding and a length that falls at any step size.

    (D u·ν, χ)ʰ + (κ_p / q, χ_p) = 0,    (κ ν, φ)ʰ − (u_p / q, φ_p) = 0

q = |u_p| is that of the previous step, and ν is the mean of the old and the new q n. So the equation is
implicit: `w.u` is the new curve, and at order 1 `w.lagged.u` is the old one. The scheme is from Bao and Zhao,
A structure-preserving parametric finite element method for surface diffusion. The area is kept only with
fixed steps of first order, as in the case: not with a tolerance, remeshing or order = 2.
    curvefem run examples/bao_zhao.toml --model examples/bao_zhao.py
"""

from skfem import BilinearForm

from curvefem import Equation
from curvefem.forms import d, dot, length_element, lumped, perp


def mean_normal(w):
    return w.side * perp(d(w.u) + d(w.lagged.u)) / 2


@BilinearForm
def velocity(u, kappa, phi, chi, w):
    return dot(u, mean_normal(w)) * chi


@BilinearForm
def diffusion(u, kappa, phi, chi, w):
    return d(kappa) * d(chi) / length_element(w.lagged.u)


@BilinearForm
def curvature(u, kappa, phi, chi, w):
    return kappa * dot(mean_normal(w), phi) - dot(d(u), d(phi)) / length_element(w.lagged.u)


def model(built_in):
    forms = {"mass": lumped(velocity), "stiffness": [lumped(diffusion), lumped(curvature)]}
    return built_in.replace(Equation(("u", "curvature"), slides=True, implicit=True, **forms))
