"""Anisotropic curvature flow with the area kept. The curve tends to the Wulff shape γn + γ′τ.

    V = −κ_γ + λ(t),    κ_γ n = −(γ τ − γ′ n)_s,    γ(θ) = 1 + β cos kθ,    θ the angle of the outward n

The scheme is that of Barrett, Garcke and Nürnberg, with the weighted curvature as its second unknown. Since
u_s = τ, the flux γτ − γ′n is a rotation of u_s, and so is linear in the new curve. It takes seconds:
    curvefem run examples/anisotropic.toml --model examples/anisotropic.py
"""

import numpy as np
from skfem import BilinearForm, LinearForm

from curvefem import Equation
from curvefem.forms import d, dot, length_element, lumped, normal, perp


@BilinearForm
def velocity(u, kappa, phi, chi, w):
    return dot(u, normal(w)) * chi * length_element(w.u)


@BilinearForm
def weighted_curvature(u, kappa, phi, chi, w):
    n, q = normal(w), length_element(w.u)
    angle = w.k * np.arctan2(n[1], n[0])
    gamma, slope = 1 + w.beta * np.cos(angle), -w.beta * w.k * np.sin(angle)
    flux = (gamma * d(u) + slope * perp(d(u))) / q
    return q * kappa * (chi + dot(n, phi)) - dot(flux, d(phi))


@LinearForm
def unit_speed(phi, chi, w):
    return chi * length_element(w.u)


def model(built_in):
    forms = {
        "mass": lumped(velocity),
        "stiffness": lumped(weighted_curvature),
        "keep_area": lumped(unit_speed),
    }
    return built_in.replace(Equation(("u", "curvature"), slides=True, **forms))
