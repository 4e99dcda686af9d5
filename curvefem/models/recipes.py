"""The arguments that built-in equations were made from. The step knows nothing of them."""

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
    tension: Coefficient
    chosen_scheme: str | None  # unless it is the default


@dataclass(frozen=True, eq=False)
class Diffusion:
    diffusivity: Coefficient
