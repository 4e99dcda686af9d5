"""One pass over a model's equations, each of which is solved once."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..forms.backend import Scalar
from ..forms.snapshot import TINY, Snapshot, Values
from ..forms.terms import count_components, join, split
from ..geometry.mesh import Array, End
from .backend import EndCondition, StepBackend, times
from .plan import Stage
from .problem import Problem
from .state import mass_name
from .systems import System

NEWTON_TOLERANCE = 1e-10  # of a change, relative to the unknown. What is left after it is its square
NEWTON_NOISE = 1e-7  # changes that are this small, and no longer fall, are rounding


def solve_pass(
    problem: Problem, backend: StepBackend, values: Values, anchor: Values, time: Scalar, rate: Scalar
) -> Values:
    """The new values, with `values` as the lagged ones and D z = rate · (z − anchor)."""
    newest = lagged = Snapshot(backend, values, time)
    for stage in problem.plan.stages:
        system = System(backend, stage.equation, newest, lagged, _nonnegative(backend, stage, anchor), rate)
        z = join(stage.equation.unknowns, values)
        renewed = (_solve_implicit if stage.implicit else _solve_linear)(problem, stage, system, z)
        newest = newest.with_values(backend.commit(renewed))
    return newest.values


def _solve_linear(problem: Problem, stage: Stage, system: System, z: Array) -> Values:
    mass, matrix, residual = system.linear(z)
    if stage.jumps and problem.schedule.tolerance:
        residual = residual - _jump(system, residual)
    ends = {
        end: system.end_condition(end, z, system.linear(z, end)[1:] if system.has_terms_at(end) else None)
        for end in system.backend.ends
    }
    z = _settled(stage, system, _updated(problem, system, z, matrix, residual, ends))
    values = _values(system, z)
    if stage.equation.conserved:
        values[mass_name(stage.equation)] = times(mass, system.backend.local(z))
    return values


def _solve_implicit(problem: Problem, stage: Stage, system: System, z: Array) -> Values:
    """Newton's method. If it fails, the values are not finite."""
    backend, unknowns = system.backend, stage.equation.unknowns

    def with_new(system: System, z: Array, varied: bool = False) -> System:
        """The system whose `w` holds z."""
        change = Snapshot.varied if varied else Snapshot.with_values
        new = {name: value for name, value in _values(system, z).items() if name in stage.implicit}
        lagged = (
            change(system.lagged, {"velocity": new["velocity"]}) if stage.implicit_speed else system.lagged
        )
        return replace(system, newest=change(system.newest, new), lagged=lagged)

    jump: Scalar = 0.0
    if stage.jumps and problem.schedule.tolerance:
        jump = backend.hold(_jump(system, with_new(system, z).residual(split(unknowns, z))))

    def newton_step(z: Array, sizes: dict[str, Scalar]) -> Array:
        here = with_new(system, z)
        scales = [sizes[name] for name in unknowns for _ in range(count_components([name]))]

        def residual(end: End | None, z: Array) -> Array:
            return with_new(here, z, varied=True).residual(split(unknowns, z), end)

        def linearised(end: End | None) -> tuple[Array, Array]:
            value, derivative = backend.linearise(partial(residual, end), z, scales)
            return -derivative, value

        matrix, load = linearised(None)
        ends = {
            end: here.end_condition(end, z, linearised(end) if here.has_terms_at(end) else None)
            for end in backend.ends
        }
        return _updated(problem, here, z, matrix, load - jump, ends)

    def improve(z: Array, last_change: Scalar) -> tuple[Array, Scalar, Scalar]:
        sizes = {name: _size(system, name, value) for name, value in split(unknowns, z).items()}
        new = newton_step(z, sizes)
        if stage.has_global_feedback:
            once = backend.hold(new)
            new = _extrapolated(stage, backend, sizes, z, once, backend.hold(newton_step(once, sizes)))
        return (new, *_progress(stage, system, sizes, split(unknowns, new - z), last_change))

    z, converged = backend.iterate(z, improve)
    z = _settled(stage, system, np.where(converged, z, np.nan))
    values = _values(system, z)
    if stage.equation.conserved:
        values[mass_name(stage.equation)] = with_new(system, z).action(
            stage.equation.mass, split(unknowns, z)
        )
    return values


def _extrapolated(
    stage: Stage, backend: StepBackend, sizes: dict[str, Scalar], z: Array, once: Array, twice: Array
) -> Array:
    """Aitken's limit of three iterates.

    The Jacobian leaves global terms out. So each change is some multiple of the last, which can exceed 1.
    """
    first, second = (split(stage.equation.unknowns, change) for change in (once - z, twice - once))

    def product(a: Values, b: Values) -> Array:
        parts = []
        for name in stage.dynamic or a:
            nodal = a[name] * b[name] if name != "u" else a[name][0] * b[name][0] + a[name][1] * b[name][1]
            parts.append(backend.total(backend.first(backend.hold(nodal))) / (sizes[name] ** 2 + 1e-100))
        return np.positive(sum(parts))

    ratio = product(first, second) / (product(first, first) + TINY)
    return twice + np.where(np.abs(1 - ratio) > 1e-3, ratio / (1 - ratio), 0.0) * (twice - once)


def _size(system: System, name: str, values: Array) -> Scalar:
    """What a change of an unknown is compared with."""
    backend = system.backend
    if name == "u":
        return backend.smallest_on_elements(system.lagged.edge_lengths())
    return backend.largest(np.abs(values))


def _progress(
    stage: Stage, system: System, sizes: dict[str, Scalar], changes: Values, last_change: Scalar
) -> tuple[Scalar, Scalar]:
    """The largest relative change of an iteration, and whether it was the last.

    An unknown without a time derivative may be 0 but for rounding, as κ is on a straight curve. Its relative
    changes then never become small, so it only has to stop improving.
    """
    largest: Scalar = 0.0
    dynamic: Scalar = 0.0
    for name, change in changes.items():
        distance = np.abs(change[0]) + np.abs(change[1]) if name == "u" else np.abs(change)
        relative = system.backend.largest(distance) / (sizes[name] + TINY)
        largest = np.maximum(largest, relative)
        if name in (stage.dynamic or changes):
            dynamic = np.maximum(dynamic, relative)
    at_rounding = (dynamic < NEWTON_NOISE) & (largest > last_change / 2)
    return largest, np.logical_not(largest > NEWTON_TOLERANCE) | at_rounding  # NaN ends it too


def _values(system: System, z: Array) -> dict[str, Array]:
    values = split(system.equation.unknowns, z)
    if "u" in values:
        values["velocity"] = system.rate * (values["u"] - system.anchor["u"])
    return values


def _updated(
    problem: Problem, system: System, z: Array, matrix: Array, residual: Array, ends: dict[End, EndCondition]
) -> Array:
    """z after the change that solves the system, and with as much of the unit forcing as keeps the area."""
    backend, equation = system.backend, system.equation
    if not equation.keep_area:
        return z + backend.solve(equation, matrix, residual[None], ends)[0]
    change, response = backend.solve(
        equation, matrix, np.stack([residual, system.vector(equation.keep_area)]), ends
    )
    z, response = backend.hold(z + change), backend.hold(response)
    (x, y), (dx, dy) = (split(equation.unknowns, each)["u"] for each in (z, response))
    x = x - backend.setting.origin
    # The area of z + λ response, less the wanted one, is aλ² + bλ + c. This is its root nearest 0.
    a = backend.enclosed(dx, dy)
    b = backend.enclosed(x, dy) + backend.enclosed(dx, y)
    c = backend.enclosed(x, y) - backend.constant("area", problem.signed_area)
    return z - 2 * c / (b * (1 + np.sqrt(1 - 4 * (a / b) * (c / b)))) * response


def _jump(system: System, residual: Array) -> Array:
    """The part of the residual that makes nodes jump along the curve, however short the step.

    No choice of steps could control its error. Without it, they slide as little as the motion allows.
    """
    backend, unknowns, size = system.backend, system.equation.unknowns, system.equation.size
    before, after = backend.neighbours(system.lagged.read("u"))
    chord = after - before
    if backend.ends:  # an end's equation holds its contact angle
        chord = backend.with_ends(chord, 0.0, 0.0)
    jump, start = backend.zeros(2 * size), count_components(unknowns[: unknowns.index("u")])
    for row, (x, y) in ((start, backend.first(chord)), (start + size, backend.second(chord))):
        along = (residual[row] * x + residual[row + 1] * y) / (x * x + y * y + TINY)
        jump[row], jump[row + 1] = along * x, along * y
    return jump


def _settled(stage: Stage, system: System, z: Array) -> Array:
    """z with its ends back on curved walls, and positive fields clear of rounding below 0."""
    backend, equation = system.backend, stage.equation
    walls = {end: equation.end_rules[end].wall for end in backend.ends}
    curved = any(wall and not wall.is_flat for wall in walls.values())
    if not curved and not stage.positive:
        return z
    values = split(equation.unknowns, backend.hold(z))
    if curved:
        places = []
        for end, wall in walls.items():
            x, y = backend.end_node(values["u"], end)
            places.append(wall.nearest(x, y, backend.setting.parameters) if wall else (x, y))
        values["u"] = np.stack([*map(backend.with_ends, values["u"], *places)])
    for name in stage.positive:
        c = values[name]
        values[name] = np.where(c > -1e-12 * backend.largest(c), np.maximum(0.0, c), c)
    return join(equation.unknowns, values)


def _nonnegative(backend: StepBackend, stage: Stage, anchor: Values) -> Values:
    """The anchor extrapolates, and can undershoot. For a positive field, cut that off and keep the mass."""
    if not stage.positive:
        return anchor
    equation = stage.equation
    masses = anchor[mass_name(equation)].copy()
    for name in stage.positive:
        rows = slice(equation.unknowns.index(name), None, equation.size)
        kept = np.maximum(0.0, masses[rows])
        total, more = (backend.total(each[0] + each[1]) for each in (masses[rows], kept))
        masses[rows] = np.where(total > 0, kept * (total / more), masses[rows])
    return {**anchor, mass_name(equation): masses}
