"""From what a user gives to a problem."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real

from .. import progress
from ..errors import InputError, warn
from ..events import HANDLERS
from ..forms.coefficient import Coefficient
from ..forms.snapshot import OF_A_CURVE_ALONE, Snapshot
from ..forms.unknown import CURVE
from ..geometry.curve import Curve
from ..models.model import Model, curve_equation, walls
from ..stepping.numeric import one_curve
from ..stepping.plan import Plan, Reads
from ..stepping.problem import MIN_EDGE, Measure, Problem, probed
from ..stepping.schedule import Schedule
from ..stepping.windows import has_breakpoints
from ..symbolic.calculus import margins
from . import advice, checks
from .collisions import check_collisions
from .given import Given, model_and_parts
from .globals import check_initial, with_globals
from .initial import Initial
from .planning import make_plan
from .probe import coefficients_reading, reads_of_coefficient, reads_of_term, together
from .pulses import seeing_pulses
from .start import make_setting, make_start

SEED = "the seed"


def prepare(
    model: Model,
    curve: Given,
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
    """`used` names the parameters that were read to make these arguments, and SEED if that was."""
    progress.begin("setting up")
    model, parts = model_and_parts(model, curve, initial, schedule.remesh)
    if not isinstance(min_edge, Real) or not 0 <= min_edge < 1:
        raise InputError(f"min_edge must be at least 0 and below 1, not {min_edge!r}.")
    checks.check_noise(model, schedule, has_exact_solution=bool(measures))
    setting = make_setting(model, parts[0].curves.mesh, schedule.remesh, seed)
    start = make_start(model, parts, setting, schedule, smooth=False)
    lacking = OF_A_CURVE_ALONE if start.mesh.has_junctions else ()
    names = tuple(each for each in setting.names if each not in lacking)
    in_an_equation = probed(start.mesh, start.values, replace(setting, names=names), schedule)
    plan = make_plan(model, _sample(in_an_equation), reactions)
    in_equations = together(stage.reads for stage in plan.stages)
    if schedule.remesh and plan.moves and in_equations.curvature:  # halved edges would look straight
        start = make_start(model, parts, setting, schedule, smooth=True)
    whole = probed(start.mesh, start.values, setting, schedule)
    later, at_first = _sample(whole), Snapshot(whole.backend, whole.values, 0.0)
    reads = in_equations | together(reads_of_term(measure.term, later) for measure in measures)
    in_the_stop = reads_of_coefficient("The condition time.stop", stop, later) if stop else Reads()
    reads |= in_the_stop

    checks.check_coefficients(plan, at_first)
    if schedule.remesh:
        checks.check_remeshing(model, plan, later, has_exact_solution=bool(measures))
    check_initial(plan, initial)
    monitors = with_globals(model, monitors or {})
    in_the_run = reads | checks.check_monitors(monitors, model, at_first)
    draws = None
    if in_the_run.functions:
        draws = checks.find_chance(plan, stop, monitors, whole, chosen=bool(schedule.tolerance))
    advice.warn_of_unused(model, Curve.among(later.polygons, 0), in_the_run | start.reads, used)
    if seed and not (start.reads.noise or plan.noises or SEED in used):
        warn("seed has no effect, because no initial value calls random(), and there is no noise.")
    advice.warn_of_the_forcing(model, later)
    if min_edge != MIN_EDGE and not plan.moves:
        warn("time.min_edge has no effect, because the curve is fixed.")
    motion = curve_equation(model)
    problem = Problem(
        model,
        start.mesh,
        start.values,
        seeing_pulses(schedule, coefficients_reading({"t"}, in_equations, later), whole),
        setting,
        plan,
        reads,
        landmarks=coefficients_reading({"x", "y"}, in_equations, later),
        bounds_a_region=start.mesh.closed or _is_a_film(model),
        starts_from_noise=start.reads.noise,
        draws=draws,
        min_edge=min_edge,
        foresees_vanishing=bool(schedule.tolerance) and _is_blind_to_small_curves(model, plan, in_the_stop),
        stop=stop,
        margins=margins(stop) if stop and not draws else [],
        windows=[each for each in reads.coefficients if schedule.tolerance and has_breakpoints(each)],
        monitors=monitors,
        measures=measures,
        handlers=HANDLERS,
        collisions=motion.collisions if motion else "ignore",
    )
    check_collisions(problem)
    return problem


def _sample(whole: Snapshot) -> Snapshot:
    """One curve on which to try the forms. It has ends if any has."""
    return one_curve(whole, int(whole.backend.mesh.is_ring.argmin()))


def _is_blind_to_small_curves(model: Model, plan: Plan, in_the_stop: Reads) -> bool:
    """Whether the motion is built in with constant coefficients, and the stop condition only counts."""
    motion = [stage.reads for stage in plan.stages if CURVE in stage.equation.unknowns]
    names = together(motion).names | (in_the_stop.names - {"curve_count", "region_count"})
    return (
        bool(motion) and names <= model.parameters.keys() and not together([*motion, in_the_stop]).functions
    )


def _is_a_film(model: Model) -> bool:
    flat = [wall.definition.text for wall in walls(model).values() if wall.is_flat]
    return len(flat) == 2 and flat[0] == flat[1]
