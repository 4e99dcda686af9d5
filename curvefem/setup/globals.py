"""What global unknowns, and the multipliers that keep the length and the area, need before a run."""

from collections.abc import Container, Mapping

import numpy as np

from ..errors import InputError
from ..forms.coefficient import Coefficient
from ..forms.snapshot import Snapshot
from ..forms.terms import blaming
from ..forms.unknown import Home, owners
from ..geometry.curve import Curve
from ..geometry.polygons import is_corner
from ..models.equation import Equation
from ..models.model import Model, curve_equation
from ..stepping.plan import Plan
from ..stepping.schedule import Schedule
from ..symbolic.calculus import Function
from .probe import uses

NOT_SINGLE = "must be one number for the whole curve. Use integral(), mean(), min() or max()."
STRAIGHT, ROUND = 1e-6, 1e-2  # the curvature, and its variation, times the length
EXCESS = 2  # times the tolerance: the least L²/4πA − 1. Straight edges alone take a third of that


@np.errstate(all="ignore")
def check_globals(equation: Equation, start: Snapshot) -> None:
    forms = equation.mass + equation.stiffness + (equation.load if equation.implicit else ())
    for unknown in equation.unknowns:
        if unknown.home is Home.CURVE and not uses(forms, start, unknown, test=True):
            raise InputError(
                f"The global unknown '{unknown.label}' has no equation: no mass or stiffness uses its test "
                "function."
            )
    for term in (each for each in equation.load if each.source):
        for unknown, source in zip(owners(term.unknowns), term.source, strict=True):
            if unknown.home is Home.CURVE and not isinstance(source, Function):
                with blaming(f"The rate of '{unknown.label}'"):
                    if np.ndim(start.call(source, start.lookup)):
                        raise InputError(f"It {NOT_SINGLE}")


def check_initial(plan: Plan, initial: Container[str]) -> None:
    for unknown in plan.dynamic_fields:
        if unknown.home is Home.CURVE and unknown.label not in initial:
            raise InputError(
                f"The global '{unknown.label}' has no initial value (globals.{unknown.label}.initial)."
            )


def check_freedom(model: Model, curve: Curve, schedule: Schedule) -> None:
    """Refuse a curve whose length no tension can change."""
    motion = curve_equation(model)
    if not motion or not motion.keep_length or any(rule.is_free for rule in motion.end_rules.values()):
        return
    bends = curve.curvature * curve.length
    if np.abs(bends).max() < STRAIGHT:
        raise InputError(
            "A straight curve cannot bend unless it stretches, so no tension keeps its length. Start from a "
            "bent curve, free an end, or leave out keep_length."
        )
    gains_nodes = schedule.remesh and is_corner(curve).any()  # a square's corners lie on a circle too
    if motion.keep_area and np.ptp(bends) < ROUND and not gains_nodes:
        raise InputError(
            "No other shape has the length and the area of a circle or an arc, so keep_length and keep_area "
            "leave it no freedom. Start from another shape, or keep only one of them."
        )
    if motion.keep_area and schedule.remesh and schedule.tolerance and curve.closed and curve.area:
        excess = curve.length**2 / (4 * np.pi * curve.area) - 1
        if 0 < excess < EXCESS * schedule.tolerance:
            raise InputError(
                "The curve is so nearly a circle that the polygons of this tolerance cannot have both its "
                f"length and its area. Set time.tolerance below {excess / EXCESS / 2:.1g}."
            )


def with_globals(model: Model, monitors: Mapping[str, Coefficient]) -> dict[str, Coefficient]:
    """Each global unknown is reported as a monitor is."""
    for name in model.globals:
        if name in monitors:
            raise InputError(f"The results have a column '{name}' already. Give the monitor another name.")
    return {**{name: Coefficient(name) for name in model.globals}, **monitors}
