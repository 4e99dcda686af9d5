"""What a solution must meet beside its equation: area, length, curved walls, a sign, and no jump."""

import numpy as np

from ..forms.unknown import CURVE, Values, join, places, split
from ..geometry.arrays import Array
from ..geometry.local import TINY
from ..models.equation import Equation
from .backend import StepBackend
from .bordered import Ends, solve_bordered
from .foam import with_kept_areas
from .keeping import kept, with_total_area
from .plan import Stage
from .problem import Problem
from .systems import System

ROUNDING = 1e-12  # of a positive field's largest value. What is less far below 0 is set to 0


def solved(
    problem: Problem, stage: Stage, system: System, z: Array, matrix: Array, residual: Array, ends: Ends
) -> Array:
    """z after the change that solves the system, with as much of each unit load as keeps its quantity."""
    backend, equation = system.backend, system.equation
    loads = np.stack([residual, *map(system.vector, equation.unit_loads)])
    if equation.keep_area and equation.keeps_area_of == "regions":
        return with_kept_areas(system, z, matrix, *loads)
    change, *responses = solve_bordered(backend, stage, matrix, loads, ends)
    if not responses:
        return z + change
    z, responses = backend.hold(z + change), [backend.hold(each) for each in responses]
    if equation.keep_length:  # the share of its response is the tension, which is the last component
        z[-1], responses[-1][-1] = 0.0, 1.0
    row = places(equation.unknowns, CURVE).start
    if equation.keeps_area_of == "total":
        return with_total_area(backend, z, row, responses[0], backend.inputs(problem.constants).area)
    area = backend.column("initial_area") if equation.keep_area else None
    length = backend.column("initial_length") if equation.keep_length else None
    return kept(backend, z, row, responses, area, length)


def jump(system: System, residual: Array) -> Array:
    """The part of the residual that makes nodes jump along the curve, however short the step.

    No choice of steps could control its error. Without it, they slide as little as the motion allows.
    """
    backend, size = system.backend, system.equation.size
    before, after = backend.neighbours(system.lagged.read(CURVE))
    chord = after - before
    if backend.ends:  # an end's equation holds its contact angle
        chord = backend.with_ends(chord, 0.0, 0.0)
    part, start = backend.zeros(2 * size), places(system.equation.unknowns, CURVE).start
    for row, (x, y) in ((start, backend.first(chord)), (start + size, backend.second(chord))):
        along = (residual[row] * x + residual[row + 1] * y) / (x * x + y * y + TINY)
        part[row], part[row + 1] = along * x, along * y
    return part


def projected(system: System, z: Array) -> Array:
    """z with its ends back on curved walls, and positive fields clear of rounding below 0."""
    backend, equation = system.backend, system.equation
    walls = {end: equation.end_rules[end].wall for end in backend.ends}
    curved = any(wall and not wall.is_flat for wall in walls.values())
    if not curved and not equation.positive:
        return z
    values = split(equation.unknowns, backend.hold(z))
    if curved:
        points = []
        for end, wall in walls.items():
            x, y = backend.end_node(values[CURVE], end)
            points.append(wall.nearest(x, y, backend.setting.parameters) if wall else (x, y))
        values[CURVE] = np.stack([*map(backend.with_ends, values[CURVE], *points)])
    for field in equation.positive:
        c = values[field]
        size = backend.largest_over_cluster(backend.largest(c))
        values[field] = np.where(c > -ROUNDING * size, np.maximum(0.0, c), c)
    return join(equation.unknowns, values)


def nonnegative_anchor(backend: StepBackend, equation: Equation, anchor: Values) -> Values:
    """The anchor extrapolates, and can undershoot. For a positive field, cut that off and keep the mass."""
    if not equation.positive:
        return anchor
    masses = anchor[equation.mass_vector].copy()
    for field in equation.positive:
        rows = slice(places(equation.unknowns, field).start, None, equation.size)
        kept = np.maximum(0.0, masses[rows])
        sums = (backend.sum_over_cluster(backend.total(each[0] + each[1])) for each in (masses[rows], kept))
        total, more = map(backend.on_elements, sums)
        masses[rows] = np.where(total > 0, kept * (total / more), masses[rows])
    return {**anchor, equation.mass_vector: masses}
