"""A run's twin: its problem with steps and edges that are longer, or shorter, by one factor."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...forms.unknown import CURVE, Values
from ...geometry.arrays import Array
from ...geometry.interpolation import Resampling
from ...geometry.mesh import Mesh
from ...geometry.polygons import Polygons, is_corner
from ...geometry.remeshing import respaced
from ...results.result import Result
from ...setup.probe import coefficients_reading
from ...setup.pulses import seeing_pulses
from ...stepping.problem import Problem
from ...stepping.schedule import TOLERANCES, Schedule

COARSER, LESS_COARSE, FINER = 3.0, 2.0, 0.5  # fixed steps are often coarse already, if they are cheap
FINEST = 1 / 3  # of a twin that is to decide a close call
FEWEST_NODES, FEWEST_STEPS = 8, 2  # of a coarser twin
FEWEST_IF_JOINED = 2  # nodes of a curve between junctions
MOST_FRAMES = 100  # that are compared
FEWEST_IN_DETAIL, STEPS_PER_DETAIL = 12, 4000  # comparing a frame node by node costs up to 400 steps
OWN_STEPS = 4  # of a twin between two frames. With fewer, the frames would set its steps
OVERTIME = 2  # times the time of a run's ending, by when its twin must have come to the same
CHEAP = 5e6  # nodes times steps of a run that takes a fraction of a second, and can afford costlier twins
STEP_COST = {"compiled": 20, "hand": 3e4, "skfem": 1e5}  # what a step costs beside its nodes, in nodes
NUDGE = 1e-8  # about the least error that a tolerance can ask for


class Twin(NamedTuple):
    """Its errors are `factor`² times those of the run. `frames` numbers the frames that it is compared in."""

    problem: Problem
    factor: float
    frames: list[int]
    in_detail: set[int]  # in the others, only the monitors and the fields' extremes are compared


def is_cheap(result: Result) -> bool:
    """It is counted and not timed, so that a case always gets the same answer."""
    nodes, steps = result.diagnostics["nodes"], np.diff(result.diagnostics["step"])
    return bool((nodes[1:] + STEP_COST[result.engine]) @ steps <= CHEAP)


def mean_nodes(problem: Problem) -> float:
    return problem.mesh.nodes / len(problem.mesh)


def coarsening(problem: Problem, result: Result) -> float | None:
    """The factor of a coarser twin, unless the run itself is as coarse as a run can be."""
    schedule = problem.schedule
    takes_less = not schedule.tolerance and (schedule.order == 1 or is_cheap(result))
    factor = LESS_COARSE if takes_less else COARSER
    if schedule.tolerance:
        has_steps = schedule.tolerance * factor**2 <= TOLERANCES[1]
    else:
        has_steps = result.steps >= FEWEST_STEPS * factor ** (2 / schedule.order)
    fewest = np.where(problem.mesh.is_joined, FEWEST_IF_JOINED, FEWEST_NODES).mean()
    has_nodes = mean_nodes(problem) >= fewest * factor or not _needs_other_nodes(problem, result)
    return factor if has_steps and has_nodes else None


def _needs_other_nodes(problem: Problem, result: Result) -> bool:
    """Remeshing finds them itself. Fields that stay uniform on a fixed curve are the same on any nodes."""
    if problem.schedule.remesh or problem.plan.moves:
        return not problem.schedule.remesh
    ranges = [np.ptp(each, axis=0) / np.abs(each).max() for each in result.frames[-1].values.values()]
    starts = [np.ptp(each, axis=-1) for name, each in problem.values.items() if name != CURVE]
    varies = any(np.any(each > 1e-9) for each in ranges + starts)
    return problem.mesh.nodes >= FEWEST_NODES * COARSER or varies


def make_twin(problem: Problem, result: Result, factor: float, same_nodes: bool = False) -> Twin:
    frames = _frames_to_compare(problem, result, factor)
    twin = replace(problem, schedule=_schedule(problem, result, factor, frames))
    if _needs_other_nodes(problem, result) and not same_nodes:
        twin = _on_other_nodes(twin, factor)
    count = len(frames) if is_cheap(result) else max(FEWEST_IN_DETAIL, result.steps // STEPS_PER_DETAIL)
    return Twin(twin, factor, frames, {*frames[:2], *frames[:: -math.ceil(len(frames) / count)]})


def _frames_to_compare(problem: Problem, result: Result, factor: float) -> list[int]:
    steps, frames = result.diagnostics["step"], [0]
    stride, last = max(1, len(steps) // MOST_FRAMES), len(steps) - 1
    for number in range(stride, last, stride):
        leaves_room = steps[number] - steps[frames[-1]] >= OWN_STEPS * factor or number - frames[-1] >= factor
        if leaves_room or not problem.schedule.tolerance:
            frames.append(number)
    return [*frames, last]


def _schedule(problem: Problem, result: Result, factor: float, frames: list[int]) -> Schedule:
    own, times = problem.schedule, result.diagnostics["time"]
    end = result.time * (1 if result.status == "finished" else OVERTIME)
    if not own.tolerance:
        return Schedule(end, own.step * factor ** (2 / own.order), order=own.order, frames=1)
    longest = factor * min(own.step, np.diff(times).max())
    tolerance = max(own.tolerance * factor**2, TOLERANCES[0])
    schedule = Schedule(end, longest, tolerance=tolerance, times=times[frames], remesh=own.remesh)
    start = problem.probed
    return seeing_pulses(schedule, coefficients_reading({"t"}, problem.reads, start), start)


def _on_other_nodes(problem: Problem, factor: float) -> Problem:
    """The same curves and the same data, also where those are rough. Corners stay nodes."""
    curves, old = problem.curves, problem.mesh
    shares = np.maximum(1 / factor, np.where(old.is_ring, 3, 2) / old.element_counts)
    ratios, corners = shares.repeat(old.element_counts), is_corner(curves)
    mesh = respaced(old, ratios, corners)[0]
    if factor > 1:  # but not if they are as many as the steps of pixels
        mesh = respaced(old, ratios, corners & old.spread(mesh.counts <= 1.5 * old.counts / factor))[0]
    resample = Resampling(curves, mesh)
    values = {unknown: resample(each) for unknown, each in problem.values.items()}
    for unknown in problem.model.field_unknowns.values():
        low, high = old.smallest(problem.values[unknown]), old.largest(problem.values[unknown])
        values[unknown] = np.clip(values[unknown], mesh.spread(low), mesh.spread(high))
    return replace(problem, mesh=Polygons(mesh, values[CURVE].T).as_initial(), values=values)


def nudged(problem: Problem) -> Problem:
    return replace(problem, values=with_ripple(problem, problem.mesh, problem.values))


def with_ripple(problem: Problem, mesh: Mesh, values: Values) -> Values:
    """The values, changed by a tiny share of their size and without any symmetry. Ends stay."""
    ripple: Array = NUDGE * np.sin(np.pi * mesh.p) ** 2 * (1.5 + np.sin(7 * mesh.p))
    changed = {each: values[each] * (1 + ripple) for each in problem.model.field_unknowns.values()}
    if problem.plan.moves:
        changed[CURVE] = values[CURVE] + ripple * np.ptp(values[CURVE], axis=1).max()
    return {**values, **changed}
