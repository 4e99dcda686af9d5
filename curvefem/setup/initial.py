"""The curve and the values that a run starts from."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import count
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, choose, describe, warn
from ..forms.backend import Setting
from ..forms.coefficient import Definition, as_coefficient
from ..forms.snapshot import BUILT_IN_NAMES, Snapshot
from ..forms.terms import blaming
from ..forms.unknown import CURVATURE, CURVE, VELOCITY, Home, Unknown, Values, split
from ..geometry.curve import Curve, at_places
from ..geometry.local import thickness
from ..geometry.mesh import Array, Mesh
from ..geometry.remeshing import without_spikes
from ..models.grid import watching
from ..models.model import Model, walls
from ..stepping.plan import Reads
from ..stepping.schedule import Schedule
from ..stepping.several import numeric_backend
from ..stepping.sizing import Sizing
from .globals import NOT_SINGLE
from .probe import Spy
from .refinement import distinct_places, refined, smoothly_along

Initial: TypeAlias = "Mapping[str, Definition | ArrayLike]"
RESAMPLING_CHANGE = 0.01  # of a mass, that draws a warning
SPIKE = 0.005  # of the length. Less is only the tip of a sharp corner
SPIKE_WIDTH = 0.1  # times the tolerance and the curve's thickness. A thinner spike is cut back


class _Start(Spy):
    """What an initial value may read: also the curve's columns, and random numbers."""

    def __init__(self, data: "InitialData", curve: Curve, values: Values) -> None:
        super().__init__(Snapshot(numeric_backend(curve.mesh, data.setting), values, 0.0), data.reads, set())
        self.data, self.draws = data, count()

    def from_given(self, nodal: Array, curve: Curve) -> Array:
        """Values on the nodes of another curve with the same p, on these nodes."""
        return nodal if curve.p is self.backend.p else curve.mesh.interpolate(nodal, self.backend.p)

    def _random(self) -> Array:
        self.reads.noise = True
        curve = self.data.noisy_curve
        key = [self.data.seed, next(self.draws), int(self.data.setting.traits.get("id", 0))]
        return self.from_given(np.random.default_rng(key).random(curve.nodes), curve)

    def lookup(self, name: str) -> Any:
        given, parameters = self.data.given, self.backend.setting.parameters
        if name in given.columns:
            if name in (*BUILT_IN_NAMES, *parameters):
                raise InputError(f"'{name}' is a column of the curve and has another meaning too. Rename it.")
            self.data.columns_read.add(name)
            return self.from_given(given.columns[name], given)
        if name in ("random", "random()") and name not in (*parameters, *self.fields):
            return self._random
        if name in ("curvature", "normal_x", "normal_y") and name not in (*parameters, *self.fields):
            return self.from_given(self.data.on_given.lookup(name), given)  # halved edges would look straight
        return super().lookup(name)


class InitialData:
    """The fields at t = 0, on the given curve or on one with more nodes along it."""

    model: Model
    given: Curve
    initial: Initial
    setting: Setting
    seed: int
    noisy_curve: Curve  # whose nodes get the random numbers
    reads: Reads
    columns_read: set[str]
    on_given: Snapshot  # the geometry of the given curve

    def __init__(self, model: Model, given: Curve, initial: Initial, setting: Setting, seed: int) -> None:
        if not isinstance(seed, Integral) or seed < 0:
            raise InputError(f"seed must be a whole number from 0, not {seed!r}.")
        for name in initial:
            choose("field", name, model.named)
        for name, field in model.field_unknowns.items():
            if name not in initial and not set(field.labels) <= given.columns.keys():
                raise InputError(f"The field '{name}' has no initial value.")
        self.model, self.given, self.initial, self.setting, self.seed = model, given, initial, setting, seed
        self.noisy_curve = given
        self.reads = Reads()
        self.columns_read = {name for name in model.fields if name not in initial}
        geometry = Snapshot(numeric_backend(given.mesh, setting), {CURVE: given.points.T}, 0.0)
        self.on_given = Spy(geometry, self.reads, set())

    def values(self, curve: Curve) -> dict[Unknown, Array]:
        """Each field may read those that come before it."""
        values = {CURVE: curve.points.T, VELOCITY: np.zeros((2, curve.nodes))}
        start = _Start(self, curve, values)
        for name in self._order(start):
            values[self.model.named[name]] = self._unknown(name, start)
        if CURVATURE in self.model.unknowns:
            values[CURVATURE] = self.setting.orientation * (curve.orientation or 1) * curve.curvature
        for equation in self.model.equations:
            values |= {each: np.zeros(curve.nodes) for each in equation.auxiliaries}
            for end in curve.mesh.ends:
                for unknown, given in equation.end_rules[end].values.items():
                    node, values[unknown] = 0 if end == "first" else -1, values[unknown].copy()
                    with blaming(f"The {end} value of {unknown.label}"), np.errstate(all="ignore"):
                        there = np.array([start.evaluate(component)[node] for component in given])
                    if unknown != CURVE and np.isfinite(there).all():
                        unknown.rows(values[unknown])[:, node] = there
        return values

    def _order(self, start: _Start) -> Iterator[str]:
        """Global unknowns come first, but for those that read a field."""
        later = []
        for name in self.model.globals:
            try:
                self._unknown(name, start)
            except InputError:
                later.append(name)
            else:
                yield name
        yield from (*self.model.fields, *later)

    def _unknown(self, name: str, start: _Start) -> Array:
        unknown = self.model.named[name]
        table = "globals" if unknown.home is Home.CURVE else "fields"
        title = f"The initial value of '{name}' ({table}.{name}.initial)"
        given: Any = self.initial.get(name, 0.0)
        if name not in self.initial and unknown.home is Home.NODES:
            given = np.column_stack([self.given.columns[label] for label in unknown.labels]).squeeze()
        if unknown.components > 1:
            return np.array([self._scalar(title, part, start) for part in _pair(title, given)])
        values = self._scalar(title, given, start)
        if unknown.home is Home.CURVE and np.ptp(values):
            raise InputError(f"{title} {NOT_SINGLE}")
        return values

    def _scalar(self, title: str, given: Any, start: _Start) -> Array:
        try:
            with np.errstate(all="ignore"), watching():
                if np.ndim(given):
                    nodal = np.broadcast_to(np.asarray(given, dtype=float), self.given.nodes)
                    values = start.from_given(nodal, self.given)
                else:
                    values = start.call(as_coefficient(given), start.lookup)
                nodal = np.broadcast_to(np.asarray(values, dtype=float), start.backend.p.shape)
        except Exception as error:
            raise InputError(f"{title}: {describe(error)}") from error
        if not np.isfinite(nodal).all():
            node = int(np.argmin(np.isfinite(nodal)))
            raise InputError(
                f"{title} is not finite: it is {nodal[node]} at node {node}, p = {start.backend.p[node]:.6g}."
            )
        return nodal.copy()


def _pair(title: str, given: Any) -> list[Any]:
    """The components of a vector, from a pair or from nodal values (N, 2)."""
    with suppress(TypeError, ValueError):
        if not isinstance(given, str):
            x, y = given if len(given) == 2 else np.transpose(given)
            return [x, y]
    raise InputError(f'{title} needs two components, as in ["-y", "x"], or an array of the shape (N, 2).')


def initial_values(
    model: Model,
    curve: Curve,
    initial: Initial,
    setting: Setting,
    schedule: Schedule,
    seed: int,
    smooth: bool = False,
) -> tuple[Curve, Values, Reads]:
    """The curve to start from, the values on it, and what those have read.

    Remeshing adds nodes on the given polygon, or else on the `smooth` curve through its points.
    """
    data = InitialData(model, _on_its_walls(model, curve), initial, setting, seed)
    if schedule.remesh and schedule.tolerance:
        start, values = _refined(data, schedule.tolerance, smooth)
    else:
        start, values = data.given, data.values(data.given)
    if seed and not data.reads.noise and not any(equation.noises for equation in model.equations):
        warn("seed has no effect, because no initial value calls random(), and there is no noise.")
    for name, change in curve.mass_changes.items():
        if name in data.columns_read and abs(change) > RESAMPLING_CHANGE:
            warn(
                f"Resampling has changed the mass of the column '{name}' by {change:+.1%}. Raise "
                "curve.nodes, or set curve.remesh = true, which keeps every point of the curve."
            )
    return start, values, data.reads


def _refined(data: InitialData, tolerance: float, smooth: bool) -> tuple[Curve, Values]:
    """The given polygon with as many further nodes as the tolerance asks for, and the values on it."""
    model, curve = data.model, data.given
    sizing, fields = Sizing(tolerance, bends=CURVE in model.unknowns), model.field_unknowns.values()

    def fields_on(finer: Curve) -> list[Array]:
        values = data.values(finer)
        return [row for field in fields for row in field.rows(values[field])]

    places = distinct_places(curve)
    along = smoothly_along(at_places(curve, places)) if smooth else partial(at_places, curve)
    data.noisy_curve = start = refined(along, places, sizing)
    if fields:
        start = refined(along, start.p, sizing, fields_on)
    values = data.values(start)
    if sizing.bends:
        others = [each for each in values if each not in (CURVE, VELOCITY)]
        width = SPIKE_WIDTH * tolerance * thickness(start.area, start.length)
        rows = [row for each in others for row in each.rows(values[each])]
        blunt, kept = without_spikes(start, rows, float(width))
        if blunt.length < (1 - SPIKE) * start.length:
            warn("The curve has a spike of next to no width. It would retract in no time, and is left out.")
        uniform = {each: values[each][: blunt.nodes] for each in others if each.home is Home.CURVE}
        start, values = blunt, split(others, np.array(kept)) | uniform
        values = {CURVE: start.points.T, VELOCITY: 0 * start.points.T, **values}
    mesh = Mesh.proportional(start.edge_lengths, curve.closed)
    return Curve(start.points, p=mesh.p, closed=curve.closed, hole=curve.hole), values


def _on_its_walls(model: Model, curve: Curve) -> Curve:
    if not walls(model) or curve.closed:
        return curve
    points = curve.points.copy()
    for end, wall in walls(model).items():
        node = 0 if end == "first" else -1
        points[node] = wall.nearest(points[node, 0], points[node, 1], model.parameters)
    return Curve(points, p=curve.p, columns=curve.columns, closed=False, hole=curve.hole)
