"""What a problem is warned of before it runs."""

from collections.abc import Container, Mapping
from contextlib import suppress

import numpy as np

from ..errors import InputError, warn
from ..forms.coefficient import arguments
from ..forms.snapshot import BUILT_IN_NAMES, GEOMETRY_NAMES, Snapshot
from ..geometry.curve import Curve, apart, turning_number
from ..geometry.polygons import Polygons, turning_angles
from ..models.model import Model, curve_equation, walls
from ..models.recipes import Motion
from ..stepping.plan import Reads
from ..stepping.schedule import Schedule

RESAMPLING_CHANGE = 0.01  # of a mass
SUDDEN_TURN, CUSP = 61, 175  # degrees
ELASTIC_LIMIT = 16  # of δκ⁴. The law lags κ², and above this its system can become singular


def warn_of_resampling(mass_changes: Mapping[str, float], columns_read: Container[str]) -> None:
    for name, change in mass_changes.items():
        if name in columns_read and abs(change) > RESAMPLING_CHANGE:
            warn(
                f"Resampling has changed the mass of the column '{name}' by {change:+.1%}. Raise "
                "curve.nodes, or set curve.remesh = true, which keeps every point of the curve."
            )


@np.errstate(all="ignore")
def warn_of_the_start(model: Model, curves: Polygons, schedule: Schedule, start: Snapshot) -> None:
    equation, sides = curve_equation(model), start.backend.mesh.curves.side
    if not equation:
        return
    for k, curve in apart(curves):
        for end in curve.mesh.ends:
            rule = equation.end_rules[end]
            angle = rule.contact_angle(curve, end, sides[k], start.backend.setting.parameters)
            if rule.angle and abs(angle - rule.angle) > SUDDEN_TURN and not schedule.remesh:
                warn(
                    f"The {end} end starts at {angle:.3g}° to its wall, and must turn to {rule.angle:g}° at "
                    "once. With fixed nodes, that can put the curve off by several percent. Set "
                    "curve.remesh = true."
                )
        if isinstance(motion := equation.recipe, Motion) and motion.law == "elastic":
            _warn_of_corners(curve, schedule, start.evaluate(motion.strength).max())


@np.errstate(all="ignore")
def warn_of_the_forcing(model: Model, start: Snapshot) -> None:
    equation = curve_equation(model)
    if not equation or not equation.keep_area or not isinstance(equation.recipe, Motion):
        return
    forcing = equation.recipe.forcing
    area = equation.keeps_area_of
    if area == "regions" or (area == "total" and forcing.number is None):
        return  # it may differ from curve to curve
    is_formula = not forcing.function and forcing.number != 0
    if is_formula and np.ndim(start.call(forcing, start.lookup)) == 0:
        warn("motion.forcing has no effect: it is the same all along the curve, so keep_area cancels it.")


def _warn_of_corners(curve: Curve, schedule: Schedule, strength: float) -> None:
    turns, curvature = np.degrees(np.abs(turning_angles(curve))), np.abs(curve.curvature).max()
    if schedule.tolerance and turns.max() > CUSP:
        x, y = curve.points[turns.argmax()]
        warn(
            f"The curve has a cusp near ({x:.6g}, {y:.6g}). Under elastic flow, the error that it causes is "
            "far above the tolerance. Round it off with curve.smooth."
        )
    if not schedule.tolerance and schedule.step > (longest := ELASTIC_LIMIT / strength / curvature**4):
        warn(
            f"The step is too long for elastic flow at the curvature {curvature:.3g}, so the result may "
            f"be wrong. Keep time.step below {longest:.1g}, or set curve.remesh."
        )


def warn_of_unused(model: Model, curve: Curve, reads: Reads, used: frozenset[str]) -> None:
    """A value that changes nothing is a mistake, which the results would not show."""
    names = reads.names | used | {name for wall in walls(model).values() for name in wall.level.names}
    shadowed = _warn_of_defaults(model, reads)
    for name in model.parameters:
        if name not in names | shadowed:
            warn(f"The parameter '{name}' has no effect: nothing reads it.")
    if model.normal == "left" and not reads.side and curve.closed and turning_number(curve):
        warn("motion.normal has no effect, because no forcing or formula refers to the normal.")


def _warn_of_defaults(model: Model, reads: Reads) -> set[str]:
    """An argument with a default keeps it, whatever else has its name. Returns those names."""
    changing = (*model.named, *BUILT_IN_NAMES, *GEOMETRY_NAMES)
    found = set()
    for function in reads.functions:
        with suppress(InputError, TypeError):
            for argument in arguments(function):
                name, default = argument.name, argument.default
                if default is argument.empty:
                    continue
                if name in model.parameters:
                    is_ignored = not np.array_equal(default, model.parameters[name])
                else:
                    is_ignored = name in changing
                if is_ignored:
                    found.add(name)
                    what = "the parameter" if name in model.parameters else "the value of"
                    warn(
                        f"A function has the argument {argument}, which keeps that default, and so ignores "
                        f"{what} '{name}'. Remove the default, or rename the argument."
                    )
    return found
