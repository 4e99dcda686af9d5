"""The one place that gives changed curves back what is conserved, and makes a state of them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .. import limits
from ..errors import warn_once
from ..forms.backend import Scalar
from ..forms.unknown import CURVE, TENSION, Home, Unknown, Values, join, owners, split
from ..geometry.areas import chord_areas, with_areas
from ..geometry.arrays import Array, Indices, sums_by
from ..geometry.carrier import XY, Carrier
from ..geometry.mesh import Mesh
from ..geometry.polygons import Polygons
from ..models.equation import Equation
from ..stepping.endings import Ending, EndingError
from ..stepping.keeping import kept
from ..stepping.problem import Problem
from ..stepping.state import CurveMarks, State
from .rows import Rows

ROUNDING = 1e-13  # of a mass
ITERATIONS = 12
NUDGE = 1e-7  # of a field, to see how a mass depends on it
FARTHEST = 0.1  # of the longest edge: how far restoring both the length and the area may move new nodes
JOINED = -1  # the family of all curves that meet in junctions, or did so before a change


def with_shapes_of(rows: Rows, old: Carrier, new: Carrier) -> Carrier:
    """The same curves on other nodes, each with its old area, and its old length if that is kept."""
    mesh, areas = new.mesh, chord_areas(old.mesh, old.z[:, XY])
    points = with_areas(mesh, new.z[:, XY], areas)
    if TENSION in rows.unknowns:
        for level, sizes in enumerate(zip(mesh.curves.orientation * areas, old.lengths, strict=True)):
            points[level] = _with_lengths(rows.problem, Polygons(mesh, points[level].T), *sizes)
    return new.with_rows(XY, points)


def _with_lengths(problem: Problem, polygons: Polygons, areas: Array, lengths: Array) -> Array:
    """By a dilation and a normal shift. On a circle those do the same, so only the length counts."""
    mesh, u, backend = polygons.mesh, polygons.points.T, problem.backend(polygons.mesh)
    along, is_ring = polygons.by_length().p, mesh.spread(mesh.is_ring)
    first, last = (mesh.spread(u[:, nodes]) for nodes in mesh.end_nodes)
    centres = mesh.spread(np.add.reduceat(u, mesh.starts[:-1], axis=1) / mesh.counts)
    dilation = u - np.where(is_ring, centres, first * (1 - along) + last * along)
    normals = polygons.normals.T * np.where(is_ring, 1.0, np.sin(np.pi * along))
    area, length = backend.of_each_curve(areas), backend.of_each_curve(lengths)

    both = kept(backend, u, 0, [normals, dilation], area, length, partly=True)
    is_near = mesh.largest(np.abs(both - u).max(axis=0)) < FARTHEST * mesh.largest(polygons.edge_lengths)
    if is_near.all():
        return both
    dilated = kept(backend, u, 0, [dilation], None, length, partly=True)
    return np.where(mesh.spread(is_near), both, np.where(np.isfinite(dilated), dilated, u))


def with_integrals_of(rows: Rows, old: Carrier, new: Carrier, nearness: Array | None = None) -> Carrier:
    """With the old ∫ c ds of each field, which gains what it lacks in proportion to |c|.

    Each curve keeps its own. With a `nearness` to where they were cut, all keep the sum, and gain it there.
    """
    fields = rows.of([each for each in _with_a_mass(rows.problem) if each.home is Home.NODES])
    if not fields:
        return new
    was, values = old.z[:, fields], new.z[:, fields]
    if nearness is None:
        shares = np.abs(values)
        missing, room = old.integrals(was) - new.integrals(values), new.integrals(shares)
    else:
        shares = (nearness + 1e-9) * (np.abs(values) + 1e-9 * np.abs(was).max(axis=-1, keepdims=True))
        missing = old.integrals(was).sum(axis=-1) - new.integrals(values).sum(axis=-1)
        missing, room = missing[..., None], new.integrals(shares).sum(axis=-1, keepdims=True)
    gains = np.where(room > 0, missing / room, 0.0) + np.zeros(len(new.mesh))
    return new.with_rows(fields, values + shares * new.mesh.spread(gains))


def _with_a_mass(problem: Problem) -> list[Unknown]:
    """The fields and globals that have a time derivative, and no prescribed end."""
    rules = [rule for equation in problem.plan.equations for rule in equation.end_rules.values()]
    return [each for each in problem.plan.dynamic_fields if all(each not in rule.values for rule in rules)]


def restored(rows: Rows, new: Carrier, kin: Mapping[int, int] = {}, has_lost: bool = False) -> State:
    """The state on these curves. A conserved mass need not be ∫ c ds, and is kept as well.

    Each *family* of curves keeps its own. `kin` gives one id for all curves that have been reconnected with
    each other, old and new. If the joined curves have lost some mass for good, they keep what they have now.
    """
    problem, state, mesh = rows.problem, rows.state, new.mesh
    if mesh.nodes > limits.NODES:
        raise EndingError(Ending.TOO_MANY_NODES)
    if positive := rows.of(problem.plan.positive):  # they may be below 0 by rounding
        new = new.with_rows(positive, np.maximum(0, new.z[:, positive]))
    new = new.tied(rows.of(problem.model.field_unknowns.values()))
    old = [state.values, state.before] if state.before else [state.values]
    levels = rows.snapshots(new)[: len(old)]
    values = [problem.with_masses(problem.backend(mesh), each.values, each.time) for each in levels]
    if conserved := [each for each in problem.plan.equations if each.conserved]:
        families = _Families(problem, state.mesh, mesh, kin)
        for equation in conserved:
            for k, wanted in enumerate(families.wanted(equation, old, values[0], has_lost)):
                values[k] = families.with_totals(equation, values[k], levels[k].time, wanted)

    places = _old_places(state.mesh, mesh)
    is_unchanged = (places >= 0) & (not kin or ~np.isin(mesh.curves.id, [*kin]))
    marks = CurveMarks(
        *np.where(is_unchanged, np.take(state.curve_marks, places, axis=1), CurveMarks.fresh(1))
    )
    return replace(state, mesh=mesh, values=values[0], before=state.before and values[1], curve_marks=marks)


def _old_places(old: Mesh, new: Mesh) -> Indices:
    """Of the new mesh's curves among the old, or −1."""
    places = np.full(max(old.next_id, new.next_id), -1)
    places[old.curves.id] = np.arange(len(old))
    return places[new.curves.id]


class _Families:
    """The groups of curves that keep their mass through a change: one, its kin, or all joined ones."""

    def __init__(self, problem: Problem, old: Mesh, new: Mesh, kin: Mapping[int, int]) -> None:
        self._problem, self._old, self._new = problem, old, new
        places = _old_places(old, new)
        stays_alone = (places >= 0) & ~new.is_joined & ~old.is_joined[places]
        is_alone = np.append(~old.is_joined, stays_alone)
        names = np.where(is_alone, np.append(old.curves.id, new.curves.id), JOINED)
        if kin:
            ids = [*old.curves.id.tolist(), *new.curves.id.tolist()]
            names = np.array([kin.get(each, name) for each, name in zip(ids, names, strict=True)])
        self._names, numbers = np.unique(names, return_inverse=True)
        self._before, self._now = np.split(numbers, [len(old)])
        self._is_kin = np.isin(self._names, [*kin.values()])

    def totals(self, masses: Array, before: bool = False) -> Array:
        """From a mass vector to [component, family]."""
        mesh, numbers = (self._old, self._before) if before else (self._new, self._now)
        half = len(masses) // 2
        return sums_by(numbers, mesh.sums(masses[:half] + masses[half:]), len(self._names))

    def wanted(self, equation: Equation, old: list[Values], new: Values, has_lost: bool) -> Array:
        """[level, component, family]. It is NaN for a global unknown of kin, which is their mean instead."""
        wanted = np.array([self.totals(each[equation.mass_vector], before=True) for each in old])
        if has_lost:
            wanted += (self.totals(new[equation.mass_vector]) - wanted[0]) * (self._names == JOINED)
        is_global = np.array([each.home is Home.CURVE for each in owners(equation.unknowns)])
        has_no_heir = np.bincount(self._now, minlength=len(self._names)) == 0
        return np.where(is_global[:, None] & self._is_kin | has_no_heir, np.nan, wanted)

    def with_totals(self, equation: Equation, values: Values, t: Scalar, wanted: Array) -> Values:
        """Newton's method for how much of |c| each field gains in each family."""
        problem = self._problem
        fields = [each for each in equation.unknowns if each in _with_a_mass(problem)]
        if not fields or CURVE in equation.unknowns:
            return values
        vector, backend = equation.mass_vector, problem.backend(self._new)
        is_kept = np.array([[each in fields] for each in owners(equation.unknowns)])
        size = self.totals(np.abs(values[vector]))

        def with_gains(gains: Array) -> Values:
            z = join(fields, values)
            return problem.with_masses(backend, {**values, **split(fields, z + gains * np.abs(z))}, t)

        for _ in range(ITERATIONS):
            found = self.totals(values[vector])
            missing = np.nan_to_num(wanted - found) * is_kept
            if (np.abs(missing) <= ROUNDING * size).all():
                return values
            nudges = NUDGE * np.eye(is_kept.sum())[..., None]
            slopes = np.array([self.totals(with_gains(each)[vector]) - found for each in nudges]) * is_kept
            gains = np.linalg.pinv(np.nan_to_num(slopes.T / NUDGE)) @ missing.T[..., None]  # [family, field]
            values = with_gains(self._new.spread(gains[self._now, :, 0].T))
        if (np.abs(missing) > NUDGE * size).any():
            warn_once(f"The mass of {equation.title} could not be kept when the curves got new nodes.")
        return values
