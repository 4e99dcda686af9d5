"""Unknowns other than a number at each node, and the equation of a global one with a given rate."""

from skfem import BilinearForm

from ..forms.coefficient import Coefficient, Definition
from ..forms.context import Context
from ..forms.field import Field
from ..forms.unknown import Home, Unknown, field_named
from ..geometry.arrays import Array
from .equation import Equation


def Global(name: str) -> Unknown:
    """An unknown that is one number for the whole curve. Its trial and test functions are constant."""
    return field_named(name)._replace(home=Home.CURVE)


def Vector(name: str) -> Unknown:
    """An unknown with two components at each node, like the curve, which is `Vector("u")`."""
    return Unknown(name, components=2)


@BilinearForm
def mass(m: Field, eta: Field, w: Context) -> Array:
    return m * eta


def ode(name: str, *, rate: Definition = 0.0) -> Equation:
    """m′ = rate, for one number m. The rate is a reaction: it reads the same state as those of the fields."""
    r = Coefficient(rate)
    source = None if r.number == 0 else r
    equation = Equation(Global(name), mass=mass, source=source, conserved=True, reacts=True)
    return equation.changed(settings={f"rate of {name}": r})
