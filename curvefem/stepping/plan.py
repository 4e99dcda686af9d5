"""How a model is solved: its equations with the terms that follow from them, and the facts about each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from ..forms.coefficient import Coefficient
from ..forms.unknown import CURVE, Unknown
from ..models.equation import Equation


@dataclass
class Reads:
    """What forms and coefficients depend on."""

    newest: set[Unknown] = field(default_factory=set)  # the values that are read from `w`
    lagged: set[Unknown] = field(default_factory=set)  # and from `w.lagged`
    reduced: set[Unknown] = field(default_factory=set)  # and inside mean() and the like
    names: set[str] = field(default_factory=set)  # all that formulas and forms look up, such as parameters
    speed: bool = False  # the built-in one, and no field of that name
    curvature: bool = False  # that of the polygon
    gap: bool = False  # the built-in one
    side: bool = False  # the side that the normal points to
    data: bool = False  # measured data
    noise: bool = False  # random(), in an initial value
    coefficients: dict[Coefficient, None] = field(default_factory=dict)  # in the order of their first use
    users_forms: dict[Callable[..., Any], None] = field(default_factory=dict)

    def __or__(self, other: "Reads") -> "Reads":
        return Reads(*(getattr(self, each.name) | getattr(other, each.name) for each in fields(self)))

    @property
    def functions(self) -> list[Callable[..., Any]]:
        """All of the user's own code."""
        return [*self.users_forms, *(each.function for each in self.coefficients if each.function)]


@dataclass(frozen=True, eq=False)
class Stage:
    """An equation as a pass solves it."""

    equation: Equation
    reads: Reads
    dynamic: tuple[Unknown, ...]  # the unknowns that have a time derivative
    implicit: frozenset[Unknown]  # the values that `w` holds at the new time, which takes Newton's method
    implicit_speed: bool  # whether `speed` is the new one too, though coefficients are lagged
    jumps: bool  # whether its nodes slide by an amount that does not shrink with the step, as with `bgn`

    @property
    def has_global_feedback(self) -> bool:
        """Whether a term such as mean() reads what Newton's method solves for."""
        return bool(self.implicit & self.reads.reduced)


class Plan:
    """`corrections` is the number of passes that follow the first in a step of second order."""

    def __init__(self, stages: Sequence[Stage], fields: Sequence[Unknown], corrections: int) -> None:
        self.stages, self.corrections = stages, corrections
        self.equations = [stage.equation for stage in stages]
        self.moves = any(CURVE in equation.unknowns for equation in self.equations)
        self.shares_an_area = any(each.keep_area and each.keeps_area_of == "total" for each in self.equations)
        self.positive = [unknown for equation in self.equations for unknown in equation.positive]
        self.noises = [unknown for equation in self.equations for unknown in equation.noises]
        self.dynamic_fields = [each for stage in stages for each in stage.dynamic if each in fields]
        self.nonnegative = {
            title: coefficient
            for equation in self.equations
            for title, coefficient in equation.nonnegative.items()
            if coefficient.number is None or coefficient.number < 0
        }
