"""The values that a run starts from."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, choose, describe
from ..forms.backend import Setting
from ..forms.coefficient import Definition, as_coefficient
from ..forms.snapshot import BUILT_IN_NAMES, Snapshot
from ..forms.terms import blaming
from ..forms.unknown import CURVATURE, CURVE, VELOCITY, Home, Unknown, Values
from ..geometry.arrays import Array
from ..geometry.mesh import ENDS
from ..geometry.polygons import Polygons
from ..models.grid import watching
from ..models.model import Model
from ..stepping.numeric import NumericBackend
from ..stepping.plan import Reads
from .globals import NOT_SINGLE
from .probe import Spy

Initial: TypeAlias = "Mapping[str, Definition | ArrayLike]"


class _Start(Spy):
    """What an initial value may read: also the curve's columns, and random numbers."""

    def __init__(self, data: "InitialData", curves: Polygons, values: Values) -> None:
        super().__init__(Snapshot(NumericBackend(curves.mesh, data.setting), values, 0.0), data.reads, set())
        self.data, self.draws = data, count()

    def from_given(self, nodal: Array, curves: Polygons) -> Array:
        """Values on other nodes of the same curves, on these nodes."""
        return curves.mesh.interpolate(nodal, self.backend.mesh)

    def _random(self) -> Array:
        self.reads.noise, data = True, self.data
        generator = np.random.default_rng([data.setting.seed, next(self.draws), data.number])
        return self.from_given(generator.random(data.noisy.nodes), data.noisy)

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


@dataclass
class InitialData:
    """The fields at t = 0, on the `given` curves or on more nodes along them."""

    model: Model
    given: Polygons
    initial: Initial
    setting: Setting
    number: int  # of their part

    def __post_init__(self) -> None:
        model, given, initial = self.model, self.given, self.initial
        for name in initial:
            choose("field", name, model.named)
        for name, field in model.field_unknowns.items():
            if name not in initial and not set(field.labels) <= given.columns.keys():
                raise InputError(f"The field '{name}' has no initial value.")
        self.noisy = given  # the curves whose nodes get the random numbers
        self.reads, self.columns_read = Reads(), {name for name in model.fields if name not in initial}

    @cached_property
    def on_given(self) -> Snapshot:
        """The geometry of the given curves."""
        backend = NumericBackend(self.given.mesh, self.setting)
        return Spy(Snapshot(backend, {CURVE: self.given.points.T}, 0.0), self.reads, set())

    def values(self, curves: Polygons) -> dict[Unknown, Array]:
        """Each field may read those that come before it."""
        mesh, values = curves.mesh, {CURVE: curves.points.T, VELOCITY: np.zeros((2, curves.nodes))}
        start = _Start(self, curves, values)
        for name in self._order(start):
            values[self.model.named[name]] = self._unknown(name, start)
        if CURVATURE in self.model.unknowns:
            values[CURVATURE] = curves.curvature
        for equation in self.model.equations:
            values |= {each: np.zeros(curves.nodes) for each in equation.auxiliaries}
            for end in mesh.ends:
                nodes = mesh.end_nodes[ENDS.index(end), ~mesh.is_ring]
                for unknown, given in equation.end_rules[end].values.items():
                    with blaming(f"The {end} value of {unknown.label}"), np.errstate(all="ignore"):
                        there = np.array([start.evaluate(component)[nodes] for component in given])
                    if unknown != CURVE and np.isfinite(there).all():
                        values[unknown] = values[unknown].copy()
                        unknown.rows(values[unknown])[:, nodes] = there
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
        if unknown.home is Home.CURVE and start.backend.across(values).any():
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
