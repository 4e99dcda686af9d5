"""Cahn–Hilliard phase separation on a moving curve: the phase c and its potential μ are solved together.

    (c q)_t = (μ_p / q)_p,    μ = −ε² c_ss + c³ − c

c³ is linearised about the lagged c, and −c is explicit. The case moves the curve with a forcing from c; its
nodes slide, and the transport term follows from the mass form. It takes seconds:
    curvefem run examples/cahn_hilliard.toml --model examples/cahn_hilliard.py
"""

from skfem import BilinearForm, LinearForm

from curvefem import Equation
from curvefem.forms import d, length_element


@BilinearForm
def mass(c, mu, zeta, eta, w):
    return c * zeta * length_element(w.u)


@BilinearForm
def diffusion(c, mu, zeta, eta, w):
    return d(mu) * d(zeta) / length_element(w.u)


@BilinearForm
def potential(c, mu, zeta, eta, w):
    q = length_element(w.u)
    return (mu - 3 * w.lagged.c**2 * c) * eta * q - w.epsilon**2 * d(c) * d(eta) / q


@LinearForm
def explicit_part(zeta, eta, w):
    return -(2 * w.lagged.c**3 + w.lagged.c) * eta * length_element(w.u)


def model(built_in):
    phases = Equation(
        ("c", "mu"), mass=mass, stiffness=[diffusion, potential], load=explicit_part, conserved=True
    )
    return built_in.replace(phases)
