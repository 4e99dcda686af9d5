"""Closed plane curves that move by their curvature, coupled to fields that diffuse on them.

The public API is what this package and `curvefem.forms` export. Names load on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .errors import CurvefemWarning, InputError, RunError
    from .frames import Frame
    from .geometry.curve import Curve, circle, ellipse
    from .models.equation import Equation
    from .models.fields import field
    from .models.model import Model
    from .models.motion import motion
    from .readers import read_curve
    from .results.result import Result, load
    from .simulation.runner import run
    from .studies.comparison import Comparison, compare
    from .studies.convergence import Convergence, converge

_MODULES = {
    "geometry.curve": ["Curve", "circle", "ellipse"],
    "errors": ["CurvefemWarning", "InputError", "RunError"],
    "frames": ["Frame"],
    "models.equation": ["Equation"],
    "models.fields": ["field"],
    "models.model": ["Model"],
    "models.motion": ["motion"],
    "readers": ["read_curve"],
    "results.result": ["Result", "load"],
    "simulation.runner": ["run"],
    "studies.comparison": ["Comparison", "compare"],
    "studies.convergence": ["Convergence", "converge"],
}
__all__ = [name for names in _MODULES.values() for name in names]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module 'curvefem' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
