"""The results of some points whose outputs have the same shapes and labels, as the store holds them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fishsweep.models.contract import Model, Quantity
from fishsweep.models.points import FIRST_FAILURE, NOT_FINITE

STATUS = "status"


@dataclass(frozen=True)
class Form:
    """The shapes and labels that some points' outputs share."""

    shapes: Mapping[str, list[int]]  # by output, for one point
    coords: Mapping[str, list[Any]]  # by the outputs' own dimension
    # By output and dimension, the fields of a Quantity, if the model declares none.
    quantities: Mapping[str, dict[str, Any]] = field(default_factory=dict)

    def quantity(self, name: str) -> Quantity:
        """The units, long name and dimensions of one of a function's outputs or dimensions."""
        return replace(stored := Quantity(**self.quantities[name]), dims=tuple(stored.dims))


@dataclass(frozen=True)
class PointResults:
    form: Form
    arrays: Mapping[str, np.ndarray]  # the outputs and STATUS, with the point as first dimension

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.arrays.values())

    def take(self, rows: np.ndarray) -> "PointResults":
        """The results of these points alone."""
        return PointResults(self.form, {name: array[rows] for name, array in self.arrays.items()})


def join(parts: Sequence[PointResults]) -> PointResults:
    """Results of one form, end to end."""
    arrays = {name: np.concatenate([part.arrays[name] for part in parts]) for name in parts[0].arrays}
    return PointResults(parts[0].form, arrays)


def screened(model: Model, results: PointResults) -> PointResults:
    """A copy in which a NaN or infinity that the model does not explain fails its point, and failed points are NaN."""
    status = results.arrays[STATUS].copy()
    outputs = {name: results.arrays[name] for name in results.form.shapes}
    for name, array in outputs.items():
        quantity = model.outputs.get(name) or results.form.quantity(name)
        bad = np.isinf(array) if quantity.missing else ~np.isfinite(array)
        status[bad.any(axis=tuple(range(1, array.ndim))) & (status < FIRST_FAILURE)] = NOT_FINITE
    if (failed := status >= FIRST_FAILURE).any():
        outputs = {name: np.where(failed, np.nan, array.T).T for name, array in outputs.items()}
    return PointResults(results.form, outputs | {STATUS: status})
