"""From what a user gives to a problem."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import TypeAlias

from ..errors import InputError, warn
from ..forms.coefficient import Coefficient
from ..forms.snapshot import Snapshot
from ..geometry.curve import Curve
from ..geometry.curves import Curves
from ..geometry.network import Network
from ..models.model import Model, curve_equation, walls
from ..stepping.parts import setting_of, values_of
from ..stepping.problem import MIN_EDGE, Measure, Problem, probed
from ..stepping.schedule import Schedule
from ..symbolic.calculus import margins
from . import advice, checks, several
from .globals import check_initial, with_globals
from .initial import Initial
from .planning import make_plan
from .probe import coefficients_reading, reads_of_coefficient, reads_of_term, together
from .pulses import seeing_pulses
from .start import Start, is_simple, start_one, start_several

Given: TypeAlias = Curve | Sequence[Curve] | Network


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
    """`used` names the parameters that were read to make these arguments."""
    model, starter = _model_and_starter(model, curve)
    if not isinstance(min_edge, Real) or not 0 <= min_edge < 1:
        raise InputError(f"min_edge must be at least 0 and below 1, not {min_edge!r}.")
    checks.check_noise(model, schedule, has_exact_solution=bool(measures))
    start = starter(initial, schedule, seed, False)
    plan = make_plan(model, probed(*_sample(start)[:3], schedule), reactions)
    in_equations = together(stage.reads for stage in plan.stages)
    if schedule.remesh and plan.moves and in_equations.curvature:
        start = starter(initial, schedule, seed, True)  # on halved edges, it would alternate with 0
    sample = _sample(start)
    later, whole = probed(*sample[:3], schedule), probed(*start[:3], schedule)
    reads = in_equations | together(reads_of_term(measure.term, later) for measure in measures)
    if stop:
        reads |= reads_of_coefficient("The condition time.stop", stop, later)

    checks.check_coefficients(plan, Snapshot(whole.backend, whole.values, 0.0))
    if schedule.remesh:
        checks.check_remeshing(model, plan, later, has_exact_solution=bool(measures))
    check_initial(plan, initial)
    monitors = with_globals(model, monitors or {})
    in_the_run = reads | checks.check_monitors(monitors, model, Snapshot(later.backend, later.values, 0.0))
    draws = None
    if in_the_run.functions:
        draws = checks.find_chance(plan, stop, monitors, later, chosen=bool(schedule.tolerance))
    advice.warn_of_unused(model, sample.curve, in_the_run | start.reads, used)
    advice.warn_of_the_forcing(model, later)
    if sample is start:
        advice.warn_of_the_start(model, start.curve, schedule, later)
    if min_edge != MIN_EDGE and not plan.moves:
        warn("time.min_edge has no effect, because the curve is fixed.")
    motion = curve_equation(model)
    problem = Problem(
        model,
        start.curve,
        start.values,
        seeing_pulses(schedule, coefficients_reading({"t"}, in_equations, later), whole),
        start.setting,
        plan,
        reads,
        landmarks=coefficients_reading({"x", "y"}, in_equations, later),
        bounds_a_region=start.curve.closed or _is_a_film(model),
        began_simple=sample is start and is_simple(start.curve),
        starts_from_noise=start.reads.noise,
        draws=draws,
        min_edge=min_edge,
        stop=stop,
        margins=margins(stop) if stop and not draws else [],
        monitors=monitors,
        measures=measures,
        collisions=motion.collisions if motion else "ignore",
    )
    several.check(problem, later)
    return problem


def _model_and_starter(
    model: Model, given: Given
) -> tuple[Model, Callable[[Initial, Schedule, int, bool], Start]]:
    """A curve that may become several, or is a hole, runs as several do."""
    curves = [given] if isinstance(given, Curve) else given
    are_curves = isinstance(curves, list | tuple) and all(isinstance(each, Curve) for each in curves)
    if not isinstance(model, Model) or not (are_curves or isinstance(given, Network)):
        raise InputError(
            "A run takes a Model and then a Curve, a list of them or a Network, as in "
            "run(Model(motion()), circle(), ...)."
        )
    if isinstance(curves, Network):
        from ..models.junctions import on_a_network
        from .network import start_network

        model = on_a_network(model)
        return model, partial(start_network, model, curves)
    motion = curve_equation(model)
    if isinstance(given, Curve) and not given.hole and (not motion or motion.collisions == "ignore"):
        return model, partial(start_one, model, given)
    return model, partial(start_several, model, curves)


def _sample(start: Start) -> Start:
    """One curve on which to try the forms. It has ends if any has."""
    if not isinstance(curves := start.curve, Curves):
        return start
    mesh, k = curves.mesh, int(curves.mesh.traits["closed"].argmin())
    return Start(
        curves[k], values_of(start.values, mesh, k), setting_of(start.setting, mesh.traits[k]), start.reads
    )


def _is_a_film(model: Model) -> bool:
    flat = [wall.definition.text for wall in walls(model).values() if wall.is_flat]
    return len(flat) == 2 and flat[0] == flat[1]
