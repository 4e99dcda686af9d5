"""What a solution must meet beside its equation: the area, curved walls, a field's sign, and no jump."""

import numpy as np

from ..forms.unknown import CURVE, Values, join, places, split
from ..geometry.local import TINY, share_for_area
from ..geometry.mesh import Array, End
from ..models.equation import Equation
from .backend import EndCondition, StepBackend
from .problem import Problem
from .systems import System

ROUNDING = 1e-12  # of a positive field's largest value. What is less far below 0 is set to 0


def solved(
    problem: Problem, system: System, z: Array, matrix: Array, residual: Array, ends: dict[End, EndCondition]
) -> Array:
    """z after the change that solves the system, and with as much of the unit forcing as keeps the area."""
    backend, equation = system.backend, system.equation
    if not equation.keep_area:
        return z + backend.solve(equation, matrix, residual[None], ends)[0]
    loads = np.stack([residual, system.vector(equation.keep_area)])
    change, response = backend.solve(equation, matrix, loads, ends)
    z, response = backend.hold(z + change), backend.hold(response)
    (x, y), shift = (split(equation.unknowns, each)[CURVE] for each in (z, response))
    points, area = np.stack([x - backend.setting.origin, y]), backend.inputs(problem.constants).area
    return z + share_for_area(points, shift, area, backend.enclosed) * response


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
        values[field] = np.where(c > -ROUNDING * backend.largest(c), np.maximum(0.0, c), c)
    return join(equation.unknowns, values)


def nonnegative_anchor(backend: StepBackend, equation: Equation, anchor: Values) -> Values:
    """The anchor extrapolates, and can undershoot. For a positive field, cut that off and keep the mass."""
    if not equation.positive:
        return anchor
    masses = anchor[equation.mass_vector].copy()
    for field in equation.positive:
        rows = slice(places(equation.unknowns, field).start, None, equation.size)
        kept = np.maximum(0.0, masses[rows])
        total, more = (backend.total(each[0] + each[1]) for each in (masses[rows], kept))
        masses[rows] = np.where(total > 0, kept * (total / more), masses[rows])
    return {**anchor, equation.mass_vector: masses}
