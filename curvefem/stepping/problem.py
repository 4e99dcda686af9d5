"""Everything that decides a run's numbers. `setup.prepare` checks a user's input, and makes one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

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
from ..geometry.polygons import turning_angles
from ..geometry.tables import PointRule
from ..models.junctions import is_undriven
from ..models.model import Model
from .backend import StepBackend
from .numeric import NumericBackend
from .plan import Plan, Reads
from .schedule import Schedule
from .state import Clock, CurveMarks, Layout, Marks, State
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
    area: Scalar  # of all curves at the start, as `Backend.enclosed` gives it


def probed(mesh: Mesh, values: Values, setting: Setting, schedule: Schedule) -> Snapshot:
    """The start as coefficients are tried on it: a step later, since steps never evaluate one at t = 0."""
    return Snapshot(NumericBackend(mesh, setting), values, min(schedule.step, schedule.end))


class Arrival(NamedTuple):
    """Where a step has led, on numbers or on symbols."""

    backend: StepBackend
    values: Values
    clock: Clock
    marks: Marks
    curve_marks: CurveMarks
    has_lost_a_curve: Scalar


class Handler(NamedTuple):
    """One kind of event: whether a problem has it at all, when it is due, and what it does.

    `is_due` is part of the step, so that an engine runs on until there is something to do.
    """

    applies: Callable[["Problem"], bool]
    is_due: Callable[["Problem", Arrival], Scalar]
    act: Callable[["Problem", State], State]
    before_frames: Callable[["Problem"], bool] = lambda problem: False  # whether it acts then in any case


@dataclass(frozen=True, eq=False)
class Problem:
    model: Model
    mesh: Mesh  # that the run starts from
    values: Values  # on it
    schedule: Schedule
    setting: Setting
    plan: Plan
    reads: Reads  # of all that a step evaluates
    landmarks: list[Coefficient]  # the coefficients that read x or y
    bounds_a_region: bool  # as a closed curve does, or a film on a flat wall
    starts_from_noise: bool
    draws: str | None  # the title of a form or a coefficient that draws random numbers
    min_edge: float
    foresees_vanishing: bool  # nothing can save a curve that has become tiny, and nothing looks at it
    stop: Coefficient | None
    margins: list[Coefficient]  # for each comparison in it, the difference of the two sides
    windows: list[Coefficient]  # the formulas that chosen steps follow from breakpoint to breakpoint
    monitors: Mapping[str, Coefficient]
    measures: tuple[Measure, ...]
    handlers: tuple[Handler, ...]  # in the order in which they act
    collisions: str = "ignore"

    @property
    def curves(self) -> Curves:
        """At the start."""
        return self.start.curves

    @property
    def handles_contacts(self) -> bool:
        """Separate curves that ignore each other are still watched."""
        is_watched = len(self.mesh) > 1 and not self.handles_collisions
        return self.plan.moves and (self.touches != "ignore" or self.feels_gaps or is_watched)

    @property
    def feels_gaps(self) -> bool:
        """Chosen steps must not jump the short range in which curves push each other."""
        return self.reads.gap and bool(self.schedule.tolerance)

    @property
    def handles_collisions(self) -> bool:
        """Whether the run itself sees to it that no curve passes through another."""
        return self.collisions != "ignore" or self.mesh.regions is not None

    @property
    def touches(self) -> str:
        """What `collisions` asks of separate curves. Those between regions have a rule of their own."""
        return "ignore" if self.mesh.regions else self.collisions

    @cached_property
    def may_collide(self) -> bool:
        """Of a network. Curves that move alike, by their curvature alone, meet only fixed ends and walls."""
        mesh = self.mesh
        juts_in = mesh.border is not None and turning_angles(Curve(mesh.border)).min() < 0
        return bool(not is_undriven(self.model) or juts_in or (mesh.points.rule <= PointRule.PINNED).any())

    @property
    def may_lose_a_curve(self) -> bool:
        """While others go on. A curve that meets others in junctions does not count."""
        may_be_several = not self.mesh.is_single or self.handles_collisions
        return self.plan.moves and may_be_several

    @property
    def follows_its_way(self) -> bool:
        return bool(self.sweeps_over) or self.handles_contacts

    @property
    def sweeps_over(self) -> list[Coefficient]:
        """The landmarks that a curve may pass within a step. With fixed steps, only formulas count."""
        chosen = bool(self.schedule.tolerance)
        return [each for each in self.landmarks if self.plan.moves and (chosen or not each.function)]

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.plan.equations)

    @cached_property
    def constants(self) -> Constants:
        schedule, area = self.schedule, self.mesh.curves.initial_area.sum()
        times = schedule.end, schedule.step, schedule.steps, schedule.full_steps, schedule.tolerance or 0
        return Constants(*np.array([*times, self.min_edge, bool(self.stop), area], dtype=float))

    @cached_property
    @np.errstate(all="ignore")
    def start(self) -> State:
        mesh, schedule = self.mesh, self.schedule
        backend = self.backend(mesh)
        values = self.with_masses(backend, self.values, 0.0)
        start = Snapshot(backend, values, 0.0)
        measures = self.measure(backend, (0.0,) * len(self.measures), start, start, 0.0)
        sizes = tuple(np.abs(values[field]).max() for field in self.plan.dynamic_fields if schedule.tolerance)
        first_step = FIRST_STEP * min(schedule.step, schedule.end)
        clock = Clock(0.0, 0.0, schedule.step, first_step, sizes, measures)
        before = values if schedule.order == 2 else None
        return State(mesh, values, before, clock, Marks(), CurveMarks.fresh(len(mesh)))

    @property
    def probed(self) -> Snapshot:
        return probed(self.mesh, self.values, self.setting, self.schedule)

    @cached_property
    def backend(self) -> Callable[[Mesh], NumericBackend]:
        """For a mesh. The last one is kept, with all that it has computed."""
        return lru_cache(maxsize=1)(partial(NumericBackend, setting=self.setting))

    def snapshot(self, state: State) -> Snapshot:
        return Snapshot(self.backend(state.mesh), state.values, np.float64(state.time))

    @np.errstate(all="ignore")
    def with_masses(self, backend: StepBackend, values: Values, time: Scalar) -> Values:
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
