"""Everything that decides a run's numbers: a model, its initial data, and when to step and to stop."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from numbers import Real
from typing import NamedTuple

import numpy as np
from skfem import Functional

from ..errors import InputError, warn
from ..forms.backend import Scalar, Setting
from ..forms.coefficient import Coefficient
from ..forms.snapshot import Snapshot, Values
from ..forms.terms import Term, blaming
from ..geometry.crossings import find_crossing
from ..geometry.curve import Curve, turning_number
from ..geometry.mesh import Mesh
from ..models.model import Model, curve_equation
from . import checks, survey
from .backend import StepBackend
from .initial import Initial, initial_values
from .numeric import NumericBackend
from .plan import Plan
from .probe import Reads, reads_of_coefficient, reads_of_term
from .schedule import Schedule
from .state import Clock, Layout, State, mass_name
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
        return Term(self.form, ("c",), self.name, f"The error {self.name}")


@dataclass(eq=False)
class Problem:
    """Making one checks it. `curve` then is the one that the run starts from, as refined for remeshing."""

    model: Model
    curve: Curve
    initial: Initial
    schedule: Schedule
    _: KW_ONLY
    min_edge: float = MIN_EDGE
    reactions: str = "explicit"
    stop: Coefficient | None = None
    monitors: Mapping[str, Coefficient] = field(default_factory=dict)
    seed: int = 0
    measures: tuple[Measure, ...] = ()
    used: frozenset[str] = frozenset()  # the parameters that were read to make this problem

    setting: Setting = field(init=False)
    plan: Plan = field(init=False)
    layout: Layout = field(init=False)
    start: State = field(init=False)
    signed_area: float = field(init=False)  # at the start, as `Backend.enclosed` gives it
    began_simple: bool = field(init=False)  # closed, with an area, and without crossings
    landmarks: list[Coefficient] = field(init=False)  # the coefficients that read x or y
    stepping_reads: Reads = field(init=False)  # of all that a step evaluates

    def __post_init__(self) -> None:
        if not isinstance(self.model, Model) or not isinstance(self.curve, Curve):
            raise InputError(
                "A run takes a Model and then a Curve, as in run(Model(motion()), circle(), ...)."
            )
        if not isinstance(self.min_edge, Real) or not 0 <= self.min_edge < 1:
            raise InputError(f"min_edge must be at least 0 and below 1, not {self.min_edge!r}.")
        checks.check_ends(self.model, self.curve)
        self.setting = replace(make_setting(self.model, self.curve), remeshes=self.schedule.remesh)
        self.curve, values, initial_reads = initial_values(
            self.model, self.curve, self.initial, self.setting, self.schedule, self.seed
        )
        self.signed_area = float(self.setting.orientation) * self.curve.signed_area
        self.began_simple = (
            self.curve.closed and bool(self.curve.orientation) and not find_crossing(self.curve)
        )

        start = self.snapshot(self.curve.mesh, values, 0.0)
        probed = self.snapshot(self.curve.mesh, values, min(self.schedule.step, self.schedule.end))
        self.plan = Plan(self.model, probed, self.reactions)
        self.layout = Layout(self.plan.equations)
        self.stepping_reads = self.plan.reads
        for measure in self.measures:
            self.stepping_reads |= reads_of_term(measure.term, probed)
        if self.stop:
            self.stepping_reads |= reads_of_coefficient("The condition time.stop", self.stop, probed)
        checks.check_coefficients(self.plan, start)
        if self.schedule.remesh:
            checks.check_remeshing(self.model, self.plan, probed, has_exact_solution=bool(self.measures))
        reads = self.stepping_reads | initial_reads | checks.check_monitors(self.monitors, self.model, start)
        checks.warn_of_unused(self.model, self.curve, reads, self.used, self.seed)
        if self.min_edge != MIN_EDGE and not self.plan.moves:
            warn("time.min_edge has no effect, because the curve is fixed.")
        self.landmarks = survey.reading({"x", "y"}, self.model, probed)
        self._look_for_pulses(probed)
        self.start = self._first_state(values)

    def _look_for_pulses(self, start: Snapshot) -> None:
        """Keep chosen steps short enough to see each pulse in a coefficient. Fixed ones draw a warning."""
        schedule = self.schedule
        for coefficient in survey.reading({"t"}, self.model, start):
            if schedule.tolerance:
                with blaming(f"The coefficient {coefficient}"):
                    schedule.step = survey.longest_step(start, coefficient, schedule.end, schedule.step, 0.1)
            elif (
                coefficient.text
                and survey.longest_step(start, coefficient, schedule.end, schedule.step, 0.5) < schedule.step
            ):
                warn(f"{coefficient} has a pulse that is shorter than time.step. Set time.tolerance.")

    def backend(self, mesh: Mesh) -> NumericBackend:
        return NumericBackend(mesh, self.setting)

    def snapshot(self, mesh: Mesh, values: Values, time: float) -> Snapshot:
        return Snapshot(self.backend(mesh), values, time)

    @np.errstate(all="ignore")
    def with_masses(self, mesh: Mesh, values: Values, time: float) -> Values:
        """The values with the mass vectors M z of the conserved equations."""
        backend = self.backend(mesh)
        snapshot, masses = Snapshot(backend, values, time), {}
        for equation in self.plan.equations:
            if equation.conserved:
                system = System(backend, equation, snapshot, snapshot, values, 0.0)
                masses[mass_name(equation)] = system.action(equation.mass, values)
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

    @np.errstate(all="ignore")
    def _first_state(self, values: Values) -> State:
        mesh, schedule = self.curve.mesh, self.schedule
        values = self.with_masses(mesh, values, 0.0)
        backend = self.backend(mesh)
        start = Snapshot(backend, values, 0.0)
        measures = self.measure(backend, (0.0,) * len(self.measures), start, start, 0.0)
        sizes = tuple(np.abs(values[name]).max() for name in self.plan.dynamic_fields if schedule.tolerance)
        first_step = FIRST_STEP * min(schedule.step, schedule.end)
        clock = Clock(0.0, 0.0, schedule.step, first_step, sizes, measures)
        return State(mesh, values, values if schedule.order == 2 else None, clock)


def make_setting(model: Model, curve: Curve) -> Setting:
    """The signs are fixed at the start, so that they do not hang on an area that passes through 0."""
    orientation = curve.orientation or 1
    side = -float(curve.orientation) or None
    if model.normal == "left":
        side = 1.0
        if not curve.closed:
            orientation = -1  # as if the left side were the outside
        elif not turning_number(curve):
            orientation = 1  # a figure of eight, whose lobes have areas of both signs
    equation = curve_equation(model)
    return Setting(
        {name: np.float64(value) for name, value in model.parameters.items()},
        orientation,
        side,
        origin=curve.points[0, 0],
        slides=bool(equation and equation.slides),
        carriers=equation.carriers if equation else (),
    )
