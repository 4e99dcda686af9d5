"""From what a user gives to a problem."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from numbers import Real

import numpy as np

from ..errors import InputError, warn
from ..forms.backend import Setting
from ..forms.coefficient import Coefficient
from ..forms.snapshot import Snapshot
from ..geometry.crossings import find_crossing
from ..geometry.curve import Curve, turning_number
from ..geometry.remeshing import end_tangents
from ..models.model import Model, curve_equation, walls
from ..stepping.problem import MIN_EDGE, Measure, Problem, probed
from ..stepping.schedule import Schedule
from ..symbolic.calculus import margins
from . import advice, checks
from .globals import check_freedom, check_initial, with_globals
from .initial import Initial, initial_values
from .planning import make_plan
from .probe import coefficients_reading, reads_of_coefficient, reads_of_term, together
from .pulses import seeing_pulses


def prepare(
    model: Model,
    curve: Curve,
    initial: Initial,
    schedule: Schedule,
    *,
    min_edge: float = MIN_EDGE,
    reactions: str = "explicit",
    stop: Coefficient | None = None,
    monitors: Mapping[str, Coefficient] | None = None,
    seed: int = 0,
    measures: tuple[Measure, ...] = (),
    used: frozenset[str] = frozenset(),
) -> Problem:
    """`used` names the parameters that were read to make these arguments."""
    if not isinstance(model, Model) or not isinstance(curve, Curve):
        raise InputError("A run takes a Model and then a Curve, as in run(Model(motion()), circle(), ...).")
    if not isinstance(min_edge, Real) or not 0 <= min_edge < 1:
        raise InputError(f"min_edge must be at least 0 and below 1, not {min_edge!r}.")
    checks.check_ends(model, curve)
    checks.check_noise(model, schedule, has_exact_solution=bool(measures))
    check_freedom(model, curve, schedule)
    setting = replace(make_setting(model, curve), remeshes=schedule.remesh, seed=seed)
    begin = partial(initial_values, model, curve, initial, setting, schedule, seed)
    curve, values, initial_reads = begin()
    plan = make_plan(model, probed(curve, values, setting, schedule), reactions)
    in_equations = together(stage.reads for stage in plan.stages)
    if (
        schedule.remesh and plan.moves and in_equations.curvature
    ):  # on halved edges, it would alternate with 0
        curve, values, _ = begin(smooth=True)
    later = probed(curve, values, setting, schedule)
    start = Snapshot(later.backend, values, 0.0)
    reads = in_equations | together(reads_of_term(measure.term, later) for measure in measures)
    if stop:
        reads |= reads_of_coefficient("The condition time.stop", stop, later)

    checks.check_coefficients(plan, start)
    if schedule.remesh:
        checks.check_remeshing(model, plan, later, has_exact_solution=bool(measures))
    check_initial(plan, initial)
    monitors = with_globals(model, monitors or {})
    in_the_run = reads | checks.check_monitors(monitors, model, start)
    draws = None
    if in_the_run.functions:
        draws = checks.find_chance(plan, stop, monitors, later, chosen=bool(schedule.tolerance))
    advice.warn_of_unused(model, curve, in_the_run | initial_reads, used)
    advice.warn_of_the_motion(model, curve, schedule, later)
    if min_edge != MIN_EDGE and not plan.moves:
        warn("time.min_edge has no effect, because the curve is fixed.")
    return Problem(
        model,
        curve,
        values,
        seeing_pulses(schedule, coefficients_reading({"t"}, in_equations, later), later),
        setting,
        plan,
        reads,
        landmarks=coefficients_reading({"x", "y"}, in_equations, later),
        bounds_a_region=curve.closed or _is_a_film(model),
        began_simple=curve.closed and bool(curve.orientation) and not find_crossing(curve),
        starts_from_noise=initial_reads.noise,
        draws=draws,
        min_edge=min_edge,
        stop=stop,
        margins=margins(stop) if stop and not draws else [],
        monitors=monitors,
        measures=measures,
    )


def _is_a_film(model: Model) -> bool:
    flat = [wall.definition.text for wall in walls(model).values() if wall.is_flat]
    return len(flat) == 2 and flat[0] == flat[1]


def make_setting(model: Model, curve: Curve) -> Setting:
    """The signs are fixed at the start, so that they do not hang on an area that passes through 0."""
    orientation = curve.orientation or 1
    side = -float(curve.orientation) or None
    if model.normal == "left":
        side = 1.0
        if not curve.closed:
            orientation = -1  # as if the left side were the outside
        elif not turning_number(curve):
            orientation = 1  # a figure of eight, whose lobes have areas of both signs
    equation = curve_equation(model)
    return Setting(
        {
            name: value.named(name) if callable(value) else np.float64(value)
            for name, value in model.parameters.items()
        },
        orientation,
        side,
        origin=curve.points[0, 0],
        slides=bool(equation and equation.slides),
        carriers=equation.carriers if equation else (),
        directions={} if curve.closed else end_tangents(curve),
    )
