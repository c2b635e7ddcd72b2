"""Compute some points of a sweep, with a model or a user's function, and catch those that raise."""

import traceback
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from fishsweep.errors import RunError
from fishsweep.models.contract import Model
from fishsweep.models.function.model import HAS_NAN, FunctionModel
from fishsweep.models.function.returns import Dimension, Group, Output
from fishsweep.models.points import OK, Points
from fishsweep.study.sweep import Sweep
from fishsweep.sweep.store.archives import STATUS, Form, PointResults
from fishsweep.sweep.store.keys import PointKeys

Raised = tuple[list[int], str]  # a point's key, and the reason


class ContractError(TypeError):
    """A model's `compute` returned what its definition does not declare."""


@dataclass
class ComputedPoints:
    count: int
    seconds: float = 0.0  # as estimated beforehand
    results: list[tuple[np.ndarray, PointResults]] = field(default_factory=list)  # with their keys
    raised: list[Raised] = field(default_factory=list)


class SweepComputer:
    """Computes any points of one sweep. Threads may share it."""

    def __init__(self, sweep: Sweep) -> None:
        sweep.model.load("model")
        if sweep.model.digest("model") != sweep.code.digest:
            raise RunError(
                f"The code of {sweep.model.name} here is not that with which the run was planned. "
                "It has been edited since, or this host has another version of fishsweep or Python."
            )
        self.sweep, self._keys = sweep, PointKeys(sweep)
        self._first_form: list[Form] = []

    def compute(self, numbers: np.ndarray) -> ComputedPoints:
        """The results of the points with these ascending numbers, or the reason why each raised."""
        computed = ComputedPoints(numbers.size)
        for part in self._by_block(numbers):
            computed.seconds += part.size * self.sweep.block_of(part[0]).cost.seconds
            if isinstance(model := self.sweep.model, FunctionModel):
                self._add_from_function(model, part, computed)
            else:
                self._add_from_model(part, computed)
        return computed

    def keys_of(self, numbers: np.ndarray) -> np.ndarray:
        """The keys of the points with these ascending numbers, by (point, 2)."""
        return np.concatenate([self._keys.of(part) for part in self._by_block(numbers)])

    def _by_block(self, numbers: np.ndarray) -> list[np.ndarray]:
        return np.split(numbers, np.flatnonzero(np.diff(numbers // self.sweep.block_size)) + 1)

    def _add_from_function(self, model: FunctionModel, numbers: np.ndarray, computed: ComputedPoints) -> None:
        """A function takes one point at a time, so those that raise are known at once."""
        keys = self._keys.of(numbers)
        parts, reasons, error = call_function(model, self.sweep.points(numbers))
        forms = [*self._first_form, *(results.form for _, results in parts)]
        check_forms(self.sweep, forms)  # the cube would, but only after every point
        self._first_form = forms[:1]
        computed.results += [(keys[rows], results) for rows, results in parts]
        if error and not computed.raised:
            traceback.print_exception(error)
        computed.raised += zip(keys[list(reasons)].tolist(), reasons.values(), strict=True)

    def _add_from_model(self, numbers: np.ndarray, computed: ComputedPoints) -> None:
        """If the call raises, halve it until the points that raise stand alone."""
        try:
            computed.results.append((self._keys.of(numbers), call_model(self.sweep.model, self.sweep.points(numbers))))
            return
        except Exception as error:
            lacks_memory = (
                isinstance(error, MemoryError) and not self.sweep.is_check
            )  # a sweep can do without its check
            if lacks_memory or isinstance(error, ContractError) or type(error).__module__.startswith("numba"):
                raise  # the code or the machine is at fault, not a point
            if numbers.size == 1:
                if not computed.raised:
                    traceback.print_exc()
                computed.raised.append((self._keys.of(numbers)[0].tolist(), f"{type(error).__name__}: {error}"))
                return
        for half in np.array_split(numbers, 2):
            self._add_from_model(half, computed)


def call_model(model: Model, points: Points) -> PointResults:
    """What the model's `compute` gives for these points. Raises ContractError unless its definition declares that."""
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
    return PointResults(Form(shapes, coords), arrays | {STATUS: results.status.astype(np.int8)})


def call_function(
    model: FunctionModel, points: Points
) -> tuple[list[tuple[np.ndarray, PointResults]], dict[int, str], BaseException | None]:
    """The results of each form, with their rows among `points`; the reason for each other row; and the first error."""
    groups, reasons, error = model.function.call(points)
    return [(np.array(group.rows), _results_of(model, group)) for group in groups], reasons, error


def check_forms(sweep: Sweep, forms: Sequence[Form]) -> None:
    """Raise RunError unless all that a function returned fits into one cube."""
    if not forms or not isinstance(sweep.model, FunctionModel):
        return
    blame = f"{sweep.model.function.where}: {sweep.model.function.name} returns"
    first = forms[0]
    axes = {each.name.casefold(): each.name for axis in sweep.axes for each in axis.parameters}
    for name in first.quantities:
        if axis := axes.get(name.casefold()):
            raise RunError(f"{blame} {name!r}, but the sweep {sweep.name!r} has the axis {axis!r}. Rename one.")
    for form in forms:
        if odd := sorted(form.shapes.keys() ^ first.shapes.keys()):
            raise RunError(f"{blame} {odd[0]!r} at some points only. Return it at all, as NaN where it has no value.")
        for name in first.shapes:
            if form.quantities[name] != first.quantities[name]:
                raise RunError(f"{blame} {name!r} as {_kind(first, name)} at some points, and as {_kind(form, name)}.")
    for dim in first.coords:
        if len({isinstance(form.coords[dim][0], str) for form in forms if form.coords[dim]}) > 1:
            raise RunError(f"{blame} text labels along {dim!r} at some points only.")


def _results_of(model: FunctionModel, group: Group) -> PointResults:
    """A function declares no outputs, so its results describe their own."""
    arrays = group.arrays()
    dims = {dim.name: dim for output in reversed(group.outputs) for dim in output.dims}
    parts: list[Output | Dimension] = [*group.outputs, *dims.values()]
    quantities = {part.name: model.function.quantity(part) for part in parts}
    form = Form(
        {name: list(array.shape[1:]) for name, array in arrays.items()},
        {name: list(dim.labels or range(dim.size)) for name, dim in dims.items()},
        {name: asdict(quantity) | {"dims": list(quantity.dims)} for name, quantity in quantities.items()},
    )
    has_nan = np.any([np.isnan(array).any(axis=tuple(range(1, array.ndim))) for array in arrays.values()], axis=0)
    return PointResults(form, arrays | {STATUS: np.where(has_nan, HAS_NAN, OK).astype(np.int8)})


def _kind(form: Form, name: str) -> str:
    quantity = form.quantity(name)
    shape = f"an array over ({', '.join(quantity.dims)})" if quantity.dims else "a number"
    return (
        shape
        if (quantity.units, quantity.long_name) == ("1", name)
        else f"{shape} ({quantity.long_name}, {quantity.units})"
    )
