"""A state carried over to other nodes, with its area and its masses."""

from dataclasses import replace

import numpy as np

from ..forms.unknown import CURVE, TENSION, Home, Unknown, Values, join, owners, split
from ..geometry import remeshing
from ..geometry.curve import Curve
from ..geometry.mesh import Array, Mesh
from ..stepping.keeping import with_length
from ..stepping.numeric import NumericBackend
from ..stepping.problem import Problem
from ..stepping.state import State

ROUNDING = 1e-13  # of a mass
NUDGE = 1e-7  # of a field, to see how a mass depends on it


def on_new_nodes(problem: Problem, state: State, old: Mesh, places: Array) -> State:
    """`places` are on the mesh `old`. The values of one step ago come along, to keep the second order."""
    assert state.before
    levels, mesh = (state.values, state.before), Mesh(places, old.closed)
    nodal = [each for each in state.values if each.home is not Home.ELEMENTS]
    both = {each: np.stack([values[each] for values in levels], axis=-2) for each in nodal}
    found = _interpolated(problem, old, both, places)
    now, before = (
        _with_integrals_of(problem, mesh, {each: found[each][..., level, :] for each in found}, old, values)
        for level, values in enumerate(levels)
    )
    if problem.plan.moves:
        mesh = Mesh.proportional(Curve.on(mesh, now[CURVE]).edge_lengths, old.closed)
    backend, earlier = problem.backend(mesh), state.time - float(state.clock.last_step)
    wanted = [totals(problem, problem.backend(state.mesh), values) for values in levels]
    return replace(
        state,
        mesh=mesh,
        values=with_totals(problem, backend, now, wanted[0], state.time),
        before=with_totals(problem, backend, before, wanted[1], earlier),
    )


def _interpolated(problem: Problem, old: Mesh, values: Values, places: Array) -> Values:
    positive = problem.plan.positive
    smooth = [each for each in values if each not in positive]
    found = split(smooth, remeshing.cubic(old, join(smooth, values), places))
    if positive:
        found |= split(
            positive, np.maximum(0, remeshing.cubic(old, join(positive, values), places, monotone=True))
        )
    return found


def _with_integrals_of(
    problem: Problem, mesh: Mesh, values: dict[Unknown, Array], old_mesh: Mesh, old: Values
) -> dict[Unknown, Array]:
    """The values with the old area, or on the fixed curve, and with the old ∫ c ds of each field."""
    old_curve, fixed = Curve.on(old_mesh, old[CURVE]), problem.curve
    if problem.plan.moves:
        values[CURVE] = remeshing.with_area(mesh, values[CURVE], old_curve.signed_area)
        if TENSION in values:
            values[CURVE] = with_length(problem.backend(mesh), values[CURVE], old_curve)
    else:
        values[CURVE] = np.array([fixed.mesh.interpolate(each, mesh.p) for each in fixed.points.T])
    curve = Curve.on(mesh, values[CURVE])
    for field in problem.plan.dynamic_fields:
        for new, was in zip(field.rows(values[field]), field.rows(old[field]), strict=True):
            if field.home is Home.NODES and (shares := _shares(problem, field, new)).any():
                new += shares * ((old_curve.integrate(was) - curve.integrate(new)) / curve.integrate(shares))
    return values


def _shares(problem: Problem, field: Unknown, values: Array) -> Array:
    """A field gains what remeshing has lost in proportion to |c|. One with a prescribed end keeps no mass."""
    rules = [rule for equation in problem.plan.equations for rule in equation.end_rules.values()]
    return np.abs(values) * all(field not in rule.values for rule in rules)


def totals(problem: Problem, backend: NumericBackend, values: Values, of_globals: bool = True) -> Values:
    """By mass vector, the conserved amount of each component. That of a global unknown may be left open."""
    found = {}
    for equation in problem.plan.equations:
        if equation.conserved:
            is_open = [each.home is Home.CURVE and not of_globals for each in owners(equation.unknowns)]
            found[equation.mass_vector] = np.where(
                is_open, np.nan, _totals(backend, values[equation.mass_vector])
            )
    return found


def with_totals(
    problem: Problem, backend: NumericBackend, values: dict[Unknown, Array], wanted: Values, time: float
) -> Values:
    """The values with their mass vectors. A conserved mass need not be ∫ c ds, and is kept as well."""
    complete = problem.with_masses(backend, values, time)
    for equation in problem.plan.equations:
        if not equation.conserved or CURVE in equation.unknowns:
            continue
        fields, vector = (
            [each for each in equation.unknowns if each in problem.plan.dynamic_fields],
            equation.mass_vector,
        )
        rounding = ROUNDING * _totals(backend, np.abs(complete[vector]))
        for _ in range(5):  # Newton's method for how much of its shares each field gains
            found = _totals(backend, complete[vector])
            missing = np.nan_to_num(wanted[vector] - found)
            if (np.abs(missing) <= rounding).all():
                break
            z = join(fields, values)
            shares = join(fields, {each: _shares(problem, each, values[each]) for each in fields})
            if not shares.any():
                break
            nudged = [
                problem.with_masses(backend, values | split(fields, z + nudge[:, None] * shares), time)
                for nudge in NUDGE * np.eye(len(z))
            ]
            slopes = [(_totals(backend, each[vector]) - found) / NUDGE for each in nudged]
            gains = np.linalg.lstsq(np.transpose(slopes), missing)[0]
            values = values | split(fields, z + gains[:, None] * shares)
            complete = problem.with_masses(backend, values, time)
    return complete


def _totals(backend: NumericBackend, masses: Array) -> Array:
    first, second = np.split(masses, 2)
    return np.array([backend.sum_over_curves(backend.total(row)) for row in first + second])
