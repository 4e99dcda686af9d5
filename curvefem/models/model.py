"""A model: equations in the order in which a pass solves them."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, choose, warn
from ..forms.snapshot import RESERVED_NAMES
from ..forms.unknown import CURVATURE, CURVE, Home, field_named
from ..formula import CALLS
from ..geometry.mesh import End
from .ends import Wall
from .equation import Equation, Forms, Source
from .grid import Grid


class Model:
    """Equations, and the `parameters` that their forms and formulas read by name.

    Without an equation for "u" the curve stays fixed. `normal` says where a positive forcing pushes:
    "outward", or "left" of the node order like the paper's ν.
    """

    def __init__(
        self,
        *equations: Equation,
        parameters: Mapping[str, float | Grid] | None = None,
        normal: str = "outward",
    ) -> None:
        if not all(isinstance(equation, Equation) for equation in equations):
            raise InputError("A model is made of equations, as in Model(motion(), field('c')).")
        choose("normal", normal, ("outward", "left"))
        self.equations, self.normal = equations, normal
        self.parameters: dict[str, Any] = dict(parameters or {})
        self.unknowns = [unknown for equation in equations for unknown in equation.unknowns]
        self.named = {each.label: each for each in self.unknowns if each not in (CURVE, CURVATURE)}
        self.field_unknowns = {name: each for name, each in self.named.items() if each.home is Home.NODES}
        if len(self.named) > limits.FIELDS:
            raise InputError(
                f"A model has at most {limits.FIELDS} fields and globals, not {len(self.named)}."
            )
        names = [unknown.name for unknown in self.unknowns]
        for unknown in self.unknowns:
            if names.count(unknown.name) > 1:
                raise InputError(f"'{unknown.label}' has two equations. Use Model.replace to exchange one.")
            if unknown.components > 1 and unknown != CURVE and (taken := set(unknown.labels) & set(names)):
                raise InputError(f"'{min(taken)}' is a component of the vector '{unknown.label}'. Rename it.")
        for name in [*self.named, *self.parameters]:
            if name in RESERVED_NAMES:
                raise InputError(f"The name '{name}' has a built-in meaning. Choose another one.")
        for name, value in self.parameters.items():
            if name in self.named:
                raise InputError(f"'{name}' is both a parameter and a field. Rename one of them.")
            if isinstance(value, Grid):
                if name in CALLS:
                    raise InputError(f"'{name}' is a built-in function. Give the data another name.")
            elif not isinstance(value, Real) or not np.isfinite(float(value)):
                raise InputError(f"The parameter '{name}' must be a finite number or a Grid, not {value!r}.")

    def __repr__(self) -> str:
        return f"Model({', '.join(map(repr, self.equations))})"

    @property
    def fields(self) -> list[str]:
        """The names of the unknowns at the nodes, but the curve and its curvature."""
        return list(self.field_unknowns)

    @property
    def globals(self) -> list[str]:
        """The names of the unknowns that are one number for the whole curve."""
        return [name for name in self.named if name not in self.field_unknowns]

    def add(
        self,
        unknown: str,
        *,
        mass: Forms = (),
        stiffness: Forms = (),
        load: Forms = (),
        source: Source = None,
    ) -> "Model":
        """A copy in which the equation for `unknown` has further terms."""
        if unknown == CURVE.name and field_named(unknown) in self.unknowns:
            if CURVE not in self.unknowns:
                raise InputError('"u" is the curve, which is fixed here. The field named u goes by "u_".')
            warn('add("u", ...) changes the equation of the curve. The field named u goes by "u_".')
        equations = {each.name: equation for equation in self.equations for each in equation.unknowns}
        choose("unknown", unknown, equations)
        return self.replace(equations[unknown].plus(mass=mass, stiffness=stiffness, load=load, source=source))

    def replace(self, equation: Equation) -> "Model":
        """A copy in which `equation` takes the place of those for its unknowns.

        If there are none, the curve's equation goes first and any other last.
        """
        if not isinstance(equation, Equation):
            raise InputError(f"Model.replace takes an Equation, not {equation!r}.")
        names = {each.name for each in equation.unknowns}
        gone = [i for i, old in enumerate(self.equations) if names & {each.name for each in old.unknowns}]
        kept = [old for i, old in enumerate(self.equations) if i not in gone]
        kept.insert(min(gone, default=0 if CURVE in equation.unknowns else len(kept)), equation)
        return Model(*kept, parameters=self.parameters, normal=self.normal)

    def with_parameters(self, **values: float | Grid) -> "Model":
        """A copy with these parameters set."""
        return Model(*self.equations, parameters=self.parameters | values, normal=self.normal)


def curve_equation(model: Model) -> Equation | None:
    return next((equation for equation in model.equations if CURVE in equation.unknowns), None)


def walls(model: Model) -> dict[End, Wall]:
    equation = curve_equation(model)
    return {end: rule.wall for end, rule in equation.end_rules.items() if rule.wall} if equation else {}
