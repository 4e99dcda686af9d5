"""The measured data of a case, and the copies of it that a result folder keeps."""

import io
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..models.grid import Grid
from .case import Case


class Data(NamedTuple):
    grid: Grid
    file: str  # the name of the copy
    content: bytes


def read_data(case: Case) -> dict[str, Data]:
    found = {}
    for number, (name, table) in enumerate(case.settings.data.items(), 1):
        from ..readers.samples import read_samples  # a case without data does not wait for the readers

        if name in (*case.settings.parameters, *case.settings.fields, *case.settings.globals):
            raise InputError(f"data.{name}: a parameter or an unknown has that name too. Rename one of them.")
        try:
            values = read_samples(case.locate(table.file))
            if values.shape[1:] == (2,) and len(values) > 2 and (table.origin, table.spacing) != (None, None):
                raise InputError("a table has its times in a column, and takes no origin or spacing.")
            grid = Grid(values, origin=table.origin, spacing=table.spacing)
        except InputError as error:
            raise InputError(f"data.{name}: {error}") from None
        np.save(content := io.BytesIO(), values)
        found[name] = Data(grid, f"data_{number}.npy", content.getvalue())
    return found


def data_calls(names: Iterable[str]) -> list[str]:
    """What formulas may call, in the form in which they look it up."""
    return [f"{name}{slope}()" for name in names for slope in ("", "_x", "_y")]
