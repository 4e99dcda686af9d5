"""What a problem is refused for before it runs."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial

import numpy as np

from ..errors import InputError, choose
from ..forms.coefficient import Coefficient
from ..forms.overall import overall
from ..forms.snapshot import Snapshot
from ..forms.terms import blaming
from ..formula import NAME
from ..frames import Frame, as_reported
from ..geometry.curve import Curve, end_edge
from ..geometry.curves import Curves
from ..geometry.mesh import End
from ..models.ends import Wall
from ..models.grid import watching
from ..models.junctions import unbalanced
from ..models.model import Model, curve_equation, walls
from ..stepping.numeric import one_curve
from ..stepping.plan import Plan, Reads
from ..stepping.schedule import Schedule
from ..symbolic.chance import Generators
from .probe import depends_on_reference_mesh, evaluations, reads_of_coefficient

OFF_THE_WALL = 1e-4  # of the length. An end that is nearer is put on its wall
ALONG_THE_WALL = 1e-9  # the sine of an angle that counts as none


def check_without_ends(model: Model) -> None:
    for equation in model.equations:
        if equation.needs_an_end:
            raise InputError(
                f"{equation.title.capitalize()} has a condition at an end (first or last), but the curve is "
                "closed. For an open curve, set closed = false under [curve]."
            )


@np.errstate(all="ignore")
def check_ends(model: Model, curve: Curve) -> None:
    if curve.closed:  # the conditions at the ends may be for other curves
        return
    motion = curve_equation(model)
    for end, wall in walls(model).items():
        for name in wall.level.names:
            choose(f"name in the wall of the {end} end", name, ["x", "y", *model.parameters])
        _check_wall(model, curve, end, wall)
    is_free = motion and any(rule.is_free for rule in motion.end_rules.values())
    if motion and motion.keep_area and (is_free or not walls_hold_the_chord(model, curve)):
        raise InputError(
            "keep_area keeps the area between the curve and its chord. So it needs fixed ends, or one flat "
            "wall through both ends."
        )


def _check_wall(model: Model, curve: Curve, end: End, wall: Wall) -> None:
    (x, y), inward = end_edge(curve, end)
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


def walls_hold_the_chord(model: Model, curve: Curve) -> bool:
    """Whether the area under the chord is what the curve encloses, however its ends slide."""
    x, y = curve.points[[0, -1]].T
    return all(
        wall.is_flat and np.abs(wall.distance(x, y, model.parameters)).max() <= OFF_THE_WALL * curve.length
        for wall in walls(model).values()
    )


@np.errstate(all="ignore")
def check_balance(model: Model, start: Snapshot) -> None:
    if facts := unbalanced(model, Snapshot(start.backend, start.values, 0.0)):
        raise InputError(f"At the start, {facts}")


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
    for field in plan.positive:
        if (lowest := start.read(field).min()) < 0:
            raise InputError(f"The field '{field.label}' is declared positive, but starts at {lowest:.6g}.")


def check_noise(model: Model, schedule: Schedule, has_exact_solution: bool) -> None:
    if not any(equation.noises for equation in model.equations):
        return
    if has_exact_solution:
        raise InputError("A model with noise has no exact solution to compare with. Leave out one of them.")
    if schedule.order == 2:
        raise InputError(
            "Noise takes fixed steps of first order: it is not smooth enough for an estimate of the error, "
            "or for a higher order. Set time.step, and neither a tolerance, remesh nor order = 2."
        )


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
        if equation.slides:
            continue
        for term in equation.terms:
            if depends_on_reference_mesh(term, start):
                raise InputError(
                    f"curve.remesh gives the nodes new values of p, but a form depends on them. "
                    f"{term.title} must be written per arc length: multiply it by length_element(w.u), and "
                    "divide each d() by that."
                )


@np.errstate(all="ignore")
def find_chance(
    plan: Plan, stop: Coefficient | None, monitors: Mapping[str, Coefficient], start: Snapshot, chosen: bool
) -> str | None:
    """The title of the first thing that draws random numbers. Chosen steps refuse that."""
    generators = Generators()
    for title, evaluate in evaluations(plan, stop, start):
        if generators.are_used_by(evaluate):
            if chosen:
                raise InputError(
                    f"{title} draws random numbers, or gives another value each time. Chosen steps would "
                    "shrink until they average that away. Take fixed steps: set time.step, and neither a "
                    "tolerance nor remesh."
                )
            return title
    for name, monitor in monitors.items():
        if generators.are_used_by(partial(monitor_value, name, monitor, start)):
            return f"The monitor '{name}'"
    return None


@np.errstate(all="ignore")
def monitor_value(name: str, monitor: Coefficient, snapshot: Snapshot) -> float:
    with blaming(f"The monitor '{name}'"), watching():
        value = snapshot.call(monitor, overall(snapshot).lookup)
        if np.ndim(value):
            raise InputError(
                "It must be one number for the whole curve. Use integral(), mean(), min() or max()."
            )
        return float(value)


def check_monitors(monitors: Mapping[str, Coefficient], model: Model, start: Snapshot) -> Reads:
    reads = Reads()
    if not monitors:
        return reads
    fields = {name: start.values[each].T for name, each in model.field_unknowns.items()}
    curves = Curves(start.backend.mesh, start.polygons.points)
    frame = Frame(0.0, as_reported(curves), fields, curves.points)
    taken = {"step", "folder", "status", "message", "warnings", "steps", "engine", *frame.diagnostics()}
    taken = taken - {"curve_count", "region_count"} | frame.tables().get("curves", {}).keys()
    for name, monitor in monitors.items():
        if not isinstance(name, str) or not NAME.fullmatch(name):
            raise InputError(f"A monitor's name has letters, digits and underscores, unlike {name!r}.")
        if name in taken:
            kind = "global unknown" if name in model.globals else "monitor"
            raise InputError(f"The results have a column '{name}' already. Give the {kind} another name.")
        monitor_value(name, monitor, start)
        reads |= reads_of_coefficient(f"The monitor '{name}'", monitor, one_curve(start, 0))
    return reads
