"""The arguments of the built-in equations, for those who need more than their forms."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..forms.coefficient import Coefficient
from ..geometry.mesh import End


@dataclass(frozen=True, eq=False)
class Motion:
    law: str
    scheme: str
    forcing: Coefficient
    strength: Coefficient
    alpha: Coefficient
    angles: Mapping[End, float]

    @property
    def coefficients(self) -> dict[str, object]:
        angles = {f"{end} angle": angle for end, angle in self.angles.items()}
        numbers = {"forcing": self.forcing, "strength": self.strength, "alpha": self.alpha}
        return {"scheme": self.scheme, **numbers, **angles}

    @property
    def nonnegative(self) -> dict[str, Coefficient]:
        return {"the strength of the motion": self.strength}


@dataclass(frozen=True, eq=False)
class Diffusion:
    name: str
    diffusivity: Coefficient
    positive: bool

    @property
    def coefficients(self) -> dict[str, object]:
        return {f"diffusivity of {self.name}": self.diffusivity, f"positive of {self.name}": self.positive}

    @property
    def nonnegative(self) -> dict[str, Coefficient]:
        return {f"the diffusivity of '{self.name}'": self.diffusivity}
