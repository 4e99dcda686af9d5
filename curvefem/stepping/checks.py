"""What a problem is refused for, or warned of, before it runs."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from ..errors import InputError, choose, warn
from ..forms.backend import Scalar
from ..forms.coefficient import Coefficient, arguments
from ..forms.snapshot import BUILT_IN_NAMES, GEOMETRY_NAMES, Snapshot, label
from ..forms.terms import blaming
from ..formula import NAME
from ..frames import Frame
from ..geometry.curve import Curve, turning_number
from ..geometry.mesh import Array, End
from ..models.built_in import Motion
from ..models.ends import Wall
from ..models.model import Model, curve_equation
from .plan import Plan
from .probe import Reads, Spy, depends_on_reference_mesh

OFF_THE_WALL = 1e-4  # of the length. An end that is nearer is put on its wall
ALONG_THE_WALL = 1e-9  # the sine of an angle that counts as none
SUDDEN_TURN = 61  # degrees


def walls(model: Model) -> dict[End, Wall]:
    equation = curve_equation(model)
    return {end: rule.wall for end, rule in equation.end_rules.items() if rule.wall} if equation else {}


@np.errstate(all="ignore")
def check_ends(model: Model, curve: Curve) -> None:
    for equation in model.equations:
        if curve.closed and (equation.has_end_keys or any(term.end for term in equation.terms)):
            raise InputError(
                f"{equation.title.capitalize()} has a condition at an end (first or last), but the curve is "
                "closed. For an open curve, set closed = false under [curve]."
            )
    motion = curve_equation(model)
    for end, wall in walls(model).items():
        for name in wall.level.names:
            choose(f"name in the wall of the {end} end", name, ["x", "y", *model.parameters])
        _check_wall(model, curve, end, wall)
    if motion and motion.keep_area and not walls_hold_the_chord(model, curve):
        raise InputError(
            "keep_area keeps the area between the curve and its chord. So it needs fixed ends, or one flat "
            "wall through both ends."
        )


def _end_edge(curve: Curve, end: End) -> tuple[Array, Array]:
    """The end's point, and the unit vector from there into the curve."""
    points = curve.points if end == "first" else curve.points[::-1]
    edge = points[(points != points[0]).any(axis=1).argmax()] - points[0]
    return points[0], edge / np.hypot(*edge)


def _check_wall(model: Model, curve: Curve, end: End, wall: Wall) -> None:
    (x, y), inward = _end_edge(curve, end)
    level, slope_x, slope_y = wall.at(x, y, model.parameters)
    steepness, place = np.hypot(slope_x, slope_y), f"The {end} end, at ({x:.6g}, {y:.6g}),"
    if not (np.isfinite(level) and 1e-150 < steepness < 1e150):
        raise InputError(
            f"{place} cannot slide on the wall {wall.definition} = 0. That formula must pass through 0 "
            'there with a finite slope, as "y" does and "y^2" does not.'
        )
    if (distance := abs(level) / steepness) > OFF_THE_WALL * curve.length:
        raise InputError(
            f"{place} is not on its wall {wall.definition} = 0, but about {distance:.3g} from it."
        )
    if abs(inward @ np.array([slope_x, slope_y])) <= ALONG_THE_WALL * steepness:
        raise InputError(
            f"{place} has an edge that lies along its wall {wall.definition} = 0. Let the curve end where "
            "it leaves the wall."
        )


def warn_of_sudden_turns(model: Model, curve: Curve, side: Scalar | None) -> None:
    """An end takes its contact angle at once. Fixed nodes cannot resolve a large turn, whatever the step."""
    equation = curve_equation(model)
    if not equation or not equation.built_in or equation.amended:
        return
    (spec,) = equation.built_in
    for end, wall in walls(model).items():
        (x, y), inward = _end_edge(curve, end)
        _, slope_x, slope_y = wall.at(x, y, model.parameters)
        along = np.array([-slope_y, slope_x]) / np.hypot(slope_x, slope_y)
        normal = (side or 1) * (1 if end == "first" else -1) * np.array([-inward[1], inward[0]])
        angle = np.degrees(np.arccos(np.clip(-np.sign(along @ normal) * (along @ inward), -1, 1)))
        if isinstance(spec, Motion) and abs(angle - spec.angles.get(end, angle)) > SUDDEN_TURN:
            warn(
                f"The {end} end starts at {angle:.3g}° to its wall, and must turn to {spec.angles[end]:g}° "
                "at once. With fixed nodes, that can put the curve off by several percent. Set "
                "curve.remesh = true."
            )


def walls_hold_the_chord(model: Model, curve: Curve) -> bool:
    """Whether the area under the chord is what the curve encloses, however its ends slide."""
    x, y = curve.points[[0, -1]].T
    return all(
        wall.is_flat and np.abs(wall.distance(x, y, model.parameters)).max() <= OFF_THE_WALL * curve.length
        for wall in walls(model).values()
    )


@np.errstate(all="ignore")
def check_coefficients(plan: Plan, start: Snapshot) -> None:
    for title, coefficient in plan.nonnegative.items():
        with suppress(ArithmeticError):  # steps never evaluate it at t = 0, so it need not be defined there
            values = start.evaluate(coefficient)
            if values.min() < -1e-12 * np.abs(values).max():
                raise InputError(
                    f"{title[0].upper()}{title[1:]} must not be negative, but {coefficient} is "
                    f"{values.min():.6g} at the start."
                )
    for name in plan.positive:
        if (lowest := start.read(name).min()) < 0:
            raise InputError(f"The field '{label(name)}' is declared positive, but starts at {lowest:.6g}.")


def check_remeshing(model: Model, plan: Plan, start: Snapshot, has_exact_solution: bool) -> None:
    """Remeshing gives the nodes new places p, so nothing may depend on those."""
    if has_exact_solution:
        raise InputError("curve.remesh does not go with [exact], whose formulas in p remeshing would move.")
    for stage in plan.stages:
        if names := stage.reads.names & {"p", "theta"}:
            raise InputError(
                f"curve.remesh gives the nodes new values of p, but {stage.equation.title} reads "
                f"'{min(names)}'. Use x and y instead, or leave out remesh."
            )
    for equation in model.equations:
        if equation.slides or (equation.built_in and not equation.amended):
            continue
        for term in equation.terms:
            if depends_on_reference_mesh(term, start):
                raise InputError(
                    f"curve.remesh gives the nodes new values of p, but a form depends on them. "
                    f"{term.title} must be written per arc length: multiply it by length_element(w.u), and "
                    "divide each d() by that."
                )


@np.errstate(all="ignore")
def monitor_value(name: str, monitor: Coefficient, snapshot: Snapshot) -> float:
    with blaming(f"The monitor '{name}'"):
        value = snapshot.call(monitor, snapshot.lookup)
        if np.ndim(value):
            raise InputError(
                "It must be one number for the whole curve. Use integral(), mean(), min() or max()."
            )
        return float(value)


def check_monitors(monitors: Mapping[str, Coefficient], model: Model, start: Snapshot) -> Reads:
    reads = Reads()
    if not monitors:
        return reads
    ones = np.ones(3)
    frame = Frame(0.0, Curve(np.eye(3, 2)), dict.fromkeys(model.fields, ones), ones)
    taken = {"step", "folder", "status", "message", "warnings", "steps", "engine", *frame.diagnostics()}
    for name, monitor in monitors.items():
        if not isinstance(name, str) or not NAME.fullmatch(name):
            raise InputError(f"A monitor's name has letters, digits and underscores, unlike {name!r}.")
        if name in taken:
            raise InputError(f"The results have a column '{name}' already. Give the monitor another name.")
        monitor_value(name, monitor, Spy(start, reads, reads.lagged))
    return reads


def warn_of_unused(model: Model, curve: Curve, reads: Reads, used: frozenset[str], seed: int) -> None:
    """A value that changes nothing is a mistake, which the results would not show."""
    names = reads.names | used | {name for wall in walls(model).values() for name in wall.level.names}
    shadowed = _warn_of_defaults(model, reads)
    for name in model.parameters:
        if name not in names | shadowed:
            warn(f"The parameter '{name}' has no effect: nothing reads it.")
    if seed and "random" not in names:
        warn("seed has no effect, because no initial value calls random().")
    if model.normal == "left" and "side" not in names and curve.closed and turning_number(curve):
        warn("motion.normal has no effect, because no forcing or formula refers to the normal.")


def _warn_of_defaults(model: Model, reads: Reads) -> set[str]:
    """An argument with a default keeps it, whatever else has its name. Returns those names."""
    changing = (*model.fields, *BUILT_IN_NAMES, *GEOMETRY_NAMES)
    found = set()
    for function in dict.fromkeys(reads.functions):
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
