"""A case's formulas, checked before any work, with their key in every message."""

from collections.abc import Iterable

from ..errors import InputError
from ..forms.snapshot import BUILT_IN_NAMES, GEOMETRY_NAMES, MANY_NAMES
from ..formula import REDUCTIONS, Formula


def checked(key: str, value: float | str, names: Iterable[str], calls: Iterable[str] = ()) -> Formula:
    """Among the names, those of measured data end in brackets."""
    names = list(names)
    try:
        formula = Formula(str(value), [name[:-2] for name in names if name.endswith("()")])
        formula.check_names([name for name in names if not name.endswith("()")], calls)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    return formula


def checked_on_the_curve(key: str, value: float | str, names: Iterable[str], *calls: str) -> Formula:
    """A formula that may also read the curve, the time and global terms."""
    return checked(key, value, [*names, *BUILT_IN_NAMES, *GEOMETRY_NAMES, *MANY_NAMES], [*REDUCTIONS, *calls])
