"""The type of a form's trial functions, test functions and fields of `w`."""

from typing import Any

import numpy as np
from skfem import DiscreteField

from ..geometry.arrays import Array


class Field(DiscreteField):
    """Values at the quadrature points, with their derivative in `grad`.

    It is read-only, and so can skip the copies that scikit-fem's class makes on every operation.
    """

    grad: Array
    div = curl = hess = grad3 = grad4 = grad5 = grad6 = None

    def __new__(cls, value: Array, grad: Array | None = None) -> "Field":
        field: Any = value.view(cls)
        field.grad = grad
        field.flags.writeable = False
        return field

    def __array_finalize__(self, parent: object) -> None:
        self.grad = getattr(parent, "grad", None)  # type: ignore[assignment]

    def __array_wrap__(self, result: Array, context: object = None, return_scalar: bool = False) -> Array:
        return result[()] if return_scalar else result.view(np.ndarray)

    def __getitem__(self, index: object) -> Array:
        return self.view(np.ndarray)[index]
