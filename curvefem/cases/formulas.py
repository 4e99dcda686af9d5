"""A case's formulas, checked before any work, with their key in every message."""

from collections.abc import Iterable

from ..errors import InputError
from ..forms.snapshot import NAMES, OF_A_CURVE_ALONE, REGION_NAMES
from ..formula import REDUCTIONS, Formula
from .schema import Settings


def checked(key: str, value: float | str, names: Iterable[str], calls: Iterable[str] = ()) -> Formula:
    """Among the names, those of measured data end in brackets."""
    names = list(names)
    try:
        formula = Formula(str(value), [name[:-2] for name in names if name.endswith("()")])
        hidden = NAMES + REGION_NAMES if calls else ()  # the run says why it lacks one of these
        formula.check_names([name for name in names if not name.endswith("()")], calls, hidden)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    return formula


def checked_on_the_curve(key: str, value: float | str, names: Iterable[str], *calls: str) -> Formula:
    """A formula that may also read global terms."""
    return checked(key, value, names, [*REDUCTIONS, *calls])


def names_on_the_curve(settings: Settings) -> list[str]:
    """The built-in names that hints offer."""
    if settings.curve.network or settings.curve.voronoi:
        return [name for name in NAMES + REGION_NAMES if name not in OF_A_CURVE_ALONE]
    return [*NAMES]
