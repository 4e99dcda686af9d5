"""Plane curves that move by their curvature, coupled to fields that diffuse on them.

The public API is what this package and `curvefem.forms` export. Names load on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .cases.run import run_case
    from .errors import CurvefemWarning, InputError, RunError
    from .frames import Frame
    from .geometry.curve import Curve, circle, ellipse
    from .geometry.network import Network
    from .geometry.voronoi import voronoi
    from .models.equation import Equation
    from .models.fields import field
    from .models.grid import Grid
    from .models.model import Model
    from .models.motion import motion
    from .models.unknowns import Global, Vector, ode
    from .readers import read_curve, read_curves, read_network
    from .results.result import Result, load
    from .simulation.runner import run
    from .studies.comparison import Comparison, compare
    from .studies.convergence import Convergence, converge
    from .studies.sweep import sweep
    from .studies.sweep_table import Sweep

_MODULES = {
    "cases.run": ["run_case"],
    "errors": ["CurvefemWarning", "InputError", "RunError"],
    "frames": ["Frame"],
    "geometry.curve": ["Curve", "circle", "ellipse"],
    "geometry.network": ["Network"],
    "geometry.voronoi": ["voronoi"],
    "models.equation": ["Equation"],
    "models.fields": ["field"],
    "models.grid": ["Grid"],
    "models.model": ["Model"],
    "models.motion": ["motion"],
    "models.unknowns": ["Global", "Vector", "ode"],
    "readers": ["read_curve", "read_curves", "read_network"],
    "results.result": ["Result", "load"],
    "simulation.runner": ["run"],
    "studies.comparison": ["Comparison", "compare"],
    "studies.convergence": ["Convergence", "converge"],
    "studies.sweep": ["sweep"],
    "studies.sweep_table": ["Sweep"],
}
__all__ = [name for names in _MODULES.values() for name in names]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("curvefem")
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module 'curvefem' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
