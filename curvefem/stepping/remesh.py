"""A state on new nodes, which follow the curvature and the fields."""

import numpy as np

from .. import limits
from ..forms.snapshot import Values
from ..geometry import remeshing, sizing
from ..geometry.curve import Curve, at_places
from ..geometry.mesh import Array, Mesh
from ..models.equation import Equation
from . import survey
from .problem import Problem
from .state import State, mass_name


class TooManyNodesError(Exception):
    """The tolerance asks for more nodes than the limit."""


def steps_between_checks(tolerance: float) -> int:
    """A step changes the solution by about √tolerance, and a mesh lasts for a change of several percent."""
    return max(4, round(0.04 / np.sqrt(tolerance)))


@np.errstate(all="ignore")
def remeshed(problem: Problem, state: State) -> State:
    """The state itself while its edges are near their wanted lengths."""
    plan, curve, tolerance = problem.plan, state.curve, problem.schedule.tolerance
    assert tolerance and state.before
    fields = [state.values[name] for name in plan.dynamic_fields]
    wanted = sizing.wanted_lengths(curve, fields, [*map(float, state.clock.sizes)], tolerance, plan.moves)
    if problem.landmarks:
        wanted = np.minimum(wanted, _wanted_by_landmarks(problem, state, tolerance))
    ratios = remeshing.misfit(curve, wanted)
    if not remeshing.needs_remeshing(ratios):
        return state
    if 2 * remeshing.count_edges(ratios) >= limits.NODES:  # halving may give up to twice as many
        raise TooManyNodesError
    if plan.moves:
        old = Mesh.proportional(curve.edge_lengths, curve.closed)
        places = remeshing.spread(old, ratios)
    else:
        old, places = state.mesh, remeshing.between_corners(problem.curve, state.mesh, wanted, ratios)
        if places is old.p:
            return state

    # The values of one step ago come along, so that the run stays of second order.
    now, before = (_carried(problem, old, values, places) for values in (state.values, state.before))
    edges = Curve(now["u"].T, closed=curve.closed).edge_lengths
    mesh = Mesh.proportional(edges, curve.closed) if plan.moves else Mesh(places, curve.closed)
    return State(
        mesh,
        _with_masses_of(problem, mesh, now, state.values, state.time),
        _with_masses_of(problem, mesh, before, state.before, state.time - float(state.clock.last_step)),
        state.clock,
    )


def _wanted_by_landmarks(problem: Problem, state: State, tolerance: float) -> Array:
    """The edge lengths for the coefficients in x and y. Their errors mostly cancel, and count less."""
    curve, snapshot = state.curve, problem.snapshot(state.mesh, state.values, state.time)
    fine, values = survey.along(curve, snapshot, problem.landmarks)
    sizes = [10 * np.abs(each).max() for each in values]
    wanted = sizing.wanted_lengths(fine, values, sizes, tolerance, bends=False)
    return fine.mesh.interpolate(wanted, Mesh.proportional(curve.edge_lengths, curve.closed).p)


def _carried(problem: Problem, old: Mesh, values: Values, places: Array) -> dict[str, Array]:
    """The nodal values at new places, with the old area and the old ∫ c ds of each field."""
    plan = problem.plan
    carried = {
        name: remeshing.cubic(old, nodal, places, monotone=name in plan.positive)
        for name, nodal in values.items()
        if name.isidentifier()
    }
    old_curve = Curve(values["u"].T, closed=old.closed)
    if plan.moves:
        curve = remeshing.with_area(Curve(carried["u"].T, closed=old.closed), old_curve.signed_area)
    else:
        curve = at_places(problem.curve, places)
    carried["u"] = curve.points.T
    for name in plan.dynamic_fields:
        c = np.maximum(carried[name], 0) if name in plan.positive else carried[name]
        room = _room(problem, name, c)
        lost = old_curve.integrate(values[name]) - curve.integrate(c)
        carried[name] = c + room * (lost / curve.integrate(room)) if room.any() else c
    return carried


def _room(problem: Problem, name: str, values: Array) -> Array:
    """Where a field takes up what remeshing has lost: in proportion to |c|, but not at a prescribed end."""
    room = np.abs(values)
    for equation in problem.plan.equations:
        for node, rule in zip((0, -1), equation.end_rules.values(), strict=True):
            if name in rule.values:
                room[node] = 0
    return room


def _with_masses_of(
    problem: Problem, mesh: Mesh, values: dict[str, Array], old: Values, time: float
) -> Values:
    """The values with their mass vectors. A user's conserved mass need not be ∫ c ds, and is kept as well."""
    complete = problem.with_masses(mesh, values, time)
    for equation in problem.plan.equations:
        if not equation.conserved or "u" in equation.unknowns or (equation.built_in and not equation.amended):
            continue
        names = [name for name in equation.unknowns if name in problem.plan.dynamic_fields]
        rooms = {name: _room(problem, name, values[name]) for name in names}
        wanted = _totals(equation, old)
        rounding = 1e-15 * _totals(equation, {mass_name(equation): np.abs(old[mass_name(equation)])})
        for _ in range(5):  # Newton's method for the share of its room that each field gains
            found = _totals(equation, complete)
            if (np.abs(wanted - found) <= rounding).all():
                break
            nudged = [
                problem.with_masses(mesh, values | {n: values[n] + 1e-7 * rooms[n]}, time) for n in names
            ]
            slopes = np.column_stack([(_totals(equation, each) - found) / 1e-7 for each in nudged])
            shares = np.linalg.lstsq(slopes, wanted - found)[0]
            values = values | {
                n: values[n] + share * rooms[n] for n, share in zip(names, shares, strict=True)
            }
            complete = problem.with_masses(mesh, values, time)
    return complete


def _totals(equation: Equation, values: Values) -> Array:
    """The conserved amount for each of the equation's components."""
    return values[mass_name(equation)].reshape(2, equation.size, -1).sum(axis=(0, 2))
