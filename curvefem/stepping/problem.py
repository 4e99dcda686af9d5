"""Everything that decides a run's numbers. `setup.prepare` checks a user's input, and makes one."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from skfem import Functional

from ..forms.backend import Scalar, Setting
from ..forms.coefficient import Coefficient
from ..forms.snapshot import Snapshot
from ..forms.terms import SCALAR, Term
from ..forms.unknown import Values
from ..geometry.curve import Curve
from ..geometry.curves import Curves
from ..geometry.mesh import Mesh
from ..geometry.meshes import Meshes
from ..models.model import Model
from .backend import StepBackend
from .numeric import NumericBackend
from .plan import Plan, Reads
from .schedule import Schedule
from .several import numeric_backend
from .state import Clock, Layout, Marks, State
from .systems import System

MIN_EDGE = 1e-9  # of the mean edge
FIRST_STEP = 1e-6  # of the longest


class Measure(NamedTuple):
    """A functional over p that is followed through the run: its maximum, or else its integral over time."""

    name: str
    form: Functional
    maximum: bool

    @property
    def term(self) -> Term:
        return Term(self.form, (SCALAR,), self.name, f"The error {self.name}")


class Constants(NamedTuple):
    """The numbers that a step reads from its problem. Compiled code takes them as inputs."""

    end: Scalar
    step: Scalar
    steps: Scalar
    full_steps: Scalar
    tolerance: Scalar
    min_edge: Scalar
    stops: Scalar  # whether the stop condition counts
    length: Scalar  # at the start
    area: Scalar  # at the start, as `Backend.enclosed` gives it, and of all curves


def probed(curve: Curve | Curves, values: Values, setting: Setting, schedule: Schedule) -> Snapshot:
    """The start as coefficients are tried on it: a step later, since steps never evaluate one at t = 0."""
    return Snapshot(numeric_backend(curve.mesh, setting), values, min(schedule.step, schedule.end))


@dataclass(frozen=True, eq=False)
class Problem:
    model: Model
    curve: Any  # the Curve or the Curves that the run starts from
    values: Values  # on it
    schedule: Schedule
    setting: Setting
    plan: Plan
    reads: Reads  # of all that a step evaluates
    landmarks: list[Coefficient]  # the coefficients that read x or y
    bounds_a_region: bool  # as a closed curve does, or a film on a flat wall
    began_simple: bool  # closed, with an area, and without crossings
    starts_from_noise: bool
    draws: str | None  # the title of a form or a coefficient that draws random numbers
    min_edge: float
    stop: Coefficient | None
    margins: list[Coefficient]  # for each comparison in it, the difference of the two sides
    monitors: Mapping[str, Coefficient]
    measures: tuple[Measure, ...]
    collisions: str = "ignore"

    @property
    def is_several(self) -> bool:
        return isinstance(self.curve, Curves)

    @property
    def minds_contacts(self) -> bool:
        """Chosen steps must not jump the short range in which curves push each other."""
        pushes = self.reads.gap and bool(self.schedule.tolerance) and not self.setting.is_network
        return self.is_several and self.plan.moves and (self.collisions != "ignore" or pushes)

    @property
    def follows_its_way(self) -> bool:
        return bool(self.sweeps_over) or self.minds_contacts

    @property
    def sweeps_over(self) -> list[Coefficient]:
        """The landmarks that the curve may pass within a step. With fixed steps, only formulas count."""
        chosen = bool(self.schedule.tolerance)
        sweeps = self.plan.moves and not self.setting.is_network
        return [each for each in self.landmarks if sweeps and (chosen or not each.function)]

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.plan.equations)

    @cached_property
    def constants(self) -> Constants:
        schedule, curve = self.schedule, self.curve
        area = (
            curve.mesh.traits["area"].sum()
            if self.is_several
            else self.setting.orientation * curve.signed_area
        )
        times = schedule.end, schedule.step, schedule.steps, schedule.full_steps, schedule.tolerance or 0
        return Constants(
            *np.array([*times, self.min_edge, bool(self.stop), self.curve.length, area], dtype=float)
        )

    def given(self, backend: Any) -> Constants:
        """The constants as a step on this backend reads them, with the length and the area of each curve."""
        given = backend.inputs(self.constants)
        return given._replace(
            length=backend.trait("length", given.length), area=backend.trait("area", given.area)
        )

    @cached_property
    @np.errstate(all="ignore")
    def start(self) -> State:
        mesh, schedule = self.curve.mesh, self.schedule
        backend = self.backend(mesh)
        values = self.with_masses(backend, self.values, 0.0)
        start = Snapshot(backend, values, 0.0)
        measures = self.measure(backend, (0.0,) * len(self.measures), start, start, 0.0)
        sizes = tuple(np.abs(values[field]).max() for field in self.plan.dynamic_fields if schedule.tolerance)
        first_step = FIRST_STEP * min(schedule.step, schedule.end)
        clock = Clock(0.0, 0.0, schedule.step, first_step, sizes, measures)
        return State(mesh, values, values if schedule.order == 2 else None, clock, Marks())

    @property
    def probed(self) -> Snapshot:
        return probed(self.curve, self.values, self.setting, self.schedule)

    def backend(self, mesh: Mesh | Meshes) -> NumericBackend:
        return numeric_backend(mesh, self.setting)

    def snapshot(self, state: State) -> Snapshot:
        return Snapshot(self.backend(state.mesh), state.values, np.float64(state.time))

    @np.errstate(all="ignore")
    def with_masses(self, backend: StepBackend, values: Values, time: float) -> Values:
        """The values with the mass vectors M z of the conserved equations."""
        snapshot, masses = Snapshot(backend, values, time), {}
        for equation in self.plan.equations:
            if equation.conserved:
                system = System(backend, equation, snapshot, snapshot, values, 0.0)
                masses[equation.mass_vector] = system.action(equation.mass, values)
        return {**values, **masses}

    def measure(
        self, backend: StepBackend, so_far: tuple[Scalar, ...], new: Snapshot, old: Snapshot, delta: Scalar
    ) -> tuple[Scalar, ...]:
        """The measures after a step of the size delta, which is 0 at the start."""
        updated = []
        for measure, before in zip(self.measures, so_far, strict=True):
            value = backend.total(backend.assemble(measure.term, new, old))
            updated.append(np.maximum(value, before) if measure.maximum else before + delta * value)
        return tuple(updated)
