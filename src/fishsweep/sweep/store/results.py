"""A piece: the results of some points that share their outputs' shapes and labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fishsweep.models.contract import Model, Quantity
from fishsweep.models.points import FIRST_FAILURE, NOT_FINITE, Points

STATUS = "status"


@dataclass(frozen=True)
class Form:
    """All about a piece but its numbers."""

    shapes: Mapping[str, list[int]]  # by output, for one point
    coords: Mapping[str, list[Any]]  # by the outputs' own dimension
    # By output and dimension, the fields of a Quantity, if the model declares none.
    quantities: Mapping[str, dict[str, Any]] = field(default_factory=dict)

    def quantity(self, name: str) -> Quantity:
        return replace(stored := Quantity(**self.quantities[name]), dims=tuple(stored.dims))


@dataclass(frozen=True)
class Piece:
    form: Form
    arrays: Mapping[str, np.ndarray]  # the outputs and STATUS, with the point as first dimension

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.arrays.values())

    def take(self, rows: np.ndarray) -> "Piece":
        return Piece(self.form, {name: array[rows] for name, array in self.arrays.items()})


class ContractError(TypeError):
    """A model's `compute` returned what its definition does not declare."""


def compute_piece(model: Model, points: Points) -> Piece:
    results = model.load("model").compute(points)
    arrays = {name: np.ascontiguousarray(array, np.float64) for name, array in results.values.items()}
    coords: dict[str, list[Any]] = {}
    for name, array in arrays.items():
        if name not in model.outputs or array.ndim != 1 + len(model.outputs[name].dims):
            raise ContractError(f"{model.name} does not declare an output {name!r} of shape {array.shape}.")
        for dim, size in zip(model.outputs[name].dims, array.shape[1:], strict=True):
            coords.setdefault(dim, np.asarray(results.coords.get(dim, range(size))).tolist())
        if array.shape != (points.count, *(len(coords[dim]) for dim in model.outputs[name].dims)):
            raise ContractError(f"{model.name}: the shape of {name!r} does not match its points and labels.")
    if results.status.shape != (points.count,) or not np.isin(results.status, list(model.statuses)).all():
        raise ContractError(f"{model.name} must give each point one of the statuses {model.statuses}.")
    shapes = {name: list(array.shape[1:]) for name, array in arrays.items()}
    return Piece(Form(shapes, coords), arrays | {STATUS: results.status.astype(np.int8)})


def join(pieces: Sequence[Piece]) -> Piece:
    """Pieces of one form, end to end."""
    arrays = {name: np.concatenate([piece.arrays[name] for piece in pieces]) for name in pieces[0].arrays}
    return Piece(pieces[0].form, arrays)


def screened(model: Model, piece: Piece) -> Piece:
    """Fail the points with a NaN or infinity that the model does not explain, and blank all that failed."""
    status = piece.arrays[STATUS].copy()
    outputs = {name: piece.arrays[name] for name in piece.form.shapes}
    for name, array in outputs.items():
        quantity = model.outputs.get(name) or piece.form.quantity(name)
        bad = np.isinf(array) if quantity.missing else ~np.isfinite(array)
        status[bad.any(axis=tuple(range(1, array.ndim))) & (status < FIRST_FAILURE)] = NOT_FINITE
    if (failed := status >= FIRST_FAILURE).any():
        outputs = {name: np.where(failed, np.nan, array.T).T for name, array in outputs.items()}
    return Piece(piece.form, outputs | {STATUS: status})
