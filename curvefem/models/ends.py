"""What an equation prescribes at an end of an open curve: values, or a wall to slide on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from ..errors import InputError, choose, describe
from ..forms.backend import Scalar
from ..forms.coefficient import Coefficient, Definition, as_coefficient
from ..forms.unknown import CURVATURE, CURVE, Home, Unknown
from ..geometry.arrays import Array
from ..geometry.curve import Curve, end_edge
from ..geometry.mesh import End
from ..symbolic.calculus import Function, derivative, rounded, variable
from ..symbolic.standins import stand_in

EndKeys: TypeAlias = "Mapping[str, Definition | Sequence[Definition]]"
CORNER = 1e-4  # of the curve's length: how far from a corner of a wall it is rounded
HOLDS = ("hinged", "clamped", "free")


class Wall:
    """The zero set of a function of x, y and the parameters.

    An end sticks at a corner until the curve has turned. So there the gradient turns gradually.
    """

    def __init__(self, definition: Definition) -> None:
        self.definition = as_coefficient(definition)
        try:
            level = stand_in(self.definition(variable), -1)
        except Exception as error:
            raise InputError(f"The wall must be a smooth formula in x and y: {describe(error)}") from error
        self.level = Function(level)
        slopes = [rounded(derivative(level, variable(name)), CORNER * variable("length")) for name in "xy"]
        self.gradient = [*map(Function, slopes)]
        self.hessian = [[Function(derivative(slope, variable(name))) for name in "xy"] for slope in slopes]
        if not self.level.names & {"x", "y"}:
            raise InputError(
                f'The wall is where its formula is 0, so {self.definition} needs x or y, as in "y - 1".'
            )

    @property
    def is_flat(self) -> bool:
        return not any(component.names & {"x", "y"} for component in self.gradient)

    def at(
        self, x: Scalar, y: Scalar, parameters: Mapping[str, Scalar], length: Scalar = 1e-100
    ) -> tuple[Scalar, Scalar, Scalar]:
        """The function and its gradient, with corners rounded for a curve of this length."""
        lookup = {**parameters, "x": x, "y": y, "length": length}.__getitem__
        return self.level(lookup), self.gradient[0](lookup), self.gradient[1](lookup)

    def distance(self, x: Scalar, y: Scalar, parameters: Mapping[str, Scalar]) -> Array:
        """The signed distance of points that are near the wall."""
        level, slope_x, slope_y = self.at(x, y, parameters)
        return level / np.hypot(slope_x, slope_y)

    def nearest(self, x: Scalar, y: Scalar, parameters: Mapping[str, Scalar]) -> tuple[Scalar, Scalar]:
        """A point near the wall, put on it by Newton's method."""
        for _ in range(3):
            level, slope_x, slope_y = self.at(x, y, parameters)
            distance = level / (slope_x * slope_x + slope_y * slope_y)
            x, y = x - distance * slope_x, y - distance * slope_y
        return x, y


@dataclass(frozen=True)
class EndRule:
    """`values` has a coefficient for each component of an unknown. Without one or a wall, u stays put."""

    values: Mapping[Unknown, tuple[Coefficient, ...]] = field(default_factory=dict)
    wall: Wall | None = None
    angle: float | None = None  # in degrees, that the forms make the curve take to its wall, if it is known
    slides_freely: bool = False  # whether the forms leave out the equation along the curve here
    needs_an_end: bool = False  # whether it is a mistake on a closed curve
    hold: str | None = None  # one of HOLDS, or "natural" if the forms alone move the end

    @classmethod
    def held(cls, hold: object, unknowns: Sequence[Unknown]) -> "EndRule":
        """An end of an elastic curve, for forms like those of the scheme `bgn`."""
        choose("hold", str(hold), HOLDS)
        if CURVATURE not in unknowns:
            raise InputError(
                'hold belongs to an equation for ("u", "curvature"). To leave an end of another to its '
                'forms, write {"u": "free"}.'
            )
        return cls({} if hold == "clamped" else {CURVATURE: (Coefficient(0.0),)}, hold=str(hold))

    @property
    def is_free(self) -> bool:
        return self.hold in ("free", "natural")

    @classmethod
    def read(cls, end: End, keys: "EndKeys | EndRule | None", unknowns: Sequence[Unknown]) -> "EndRule":
        if keys is None or isinstance(keys, EndRule):
            return keys or cls()
        if not isinstance(keys, Mapping):
            raise InputError(
                f'{end} maps unknowns to their values there, as in {end}={{"c": 1}}, not {keys!r}.'
            )
        rule, values, known = cls(), {}, {unknown.name: unknown for unknown in unknowns}
        for name, given in keys.items():
            choose(f"key of {end}", name, [*known, "wall", "hold"] if CURVE in unknowns else known)
            unknown = known.get(name)
            if unknown is None:
                rule = cls.held(given, unknowns) if name == "hold" else cls(wall=Wall(given))  # type: ignore[arg-type]
            elif unknown == CURVE and isinstance(given, str) and given == "free":
                rule = cls(hold="natural")
            elif unknown.home is Home.CURVE:
                raise InputError(f"{name} is one number for the whole curve, and has no {end} value.")
            else:
                values[unknown] = components(given)
                if len(values[unknown]) != unknown.components:
                    raise InputError(f"The {end} value of {name} needs {unknown.components} component(s).")
        if sum(known.get(name, CURVE) == CURVE for name in keys) > 1:
            raise InputError(f"The {end} end takes a wall or a position, not both, or else a hold.")
        if rule.hold in HOLDS and CURVATURE in values:
            raise InputError(f"The hold of the {end} end settles its curvature. Leave out that value.")
        return replace(rule, values={**rule.values, **values}, needs_an_end=True)

    def contact_angle(self, curve: Curve, end: End, side: float, parameters: Mapping[str, Scalar]) -> float:
        """In degrees, the angle that this curve has with the wall. It is NaN without one."""
        if not self.wall:
            return np.nan
        (x, y), inward = end_edge(curve, end)
        _, slope_x, slope_y = self.wall.at(x, y, parameters)
        along = np.array([-slope_y, slope_x]) / np.hypot(slope_x, slope_y)
        normal = (side or 1) * (1 if end == "first" else -1) * np.array([-inward[1], inward[0]])
        return float(np.degrees(np.arccos(np.clip(-np.sign(along @ normal) * (along @ inward), -1, 1))))


def components(given: "Definition | Sequence[Definition]") -> tuple[Coefficient, ...]:
    parts: Any = given if isinstance(given, list | tuple) else [given]
    return tuple(map(as_coefficient, parts))
