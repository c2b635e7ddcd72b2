"""Compute some points of a sweep, and catch those that raise."""

import traceback
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field

import numpy as np

from fishsweep.errors import RunError
from fishsweep.models.function.model import HAS_NAN, FunctionModel
from fishsweep.models.function.returns import Dimension, Group, Output
from fishsweep.models.points import OK, Points
from fishsweep.study.sweep import Sweep
from fishsweep.sweep.store.keys import PointKeys
from fishsweep.sweep.store.results import STATUS, ContractError, Form, Piece, compute_piece

Raised = tuple[list[int], str]  # a point's key, and the reason


@dataclass
class Harvest:
    points: int
    seconds: float  # estimated
    pieces: list[tuple[np.ndarray, Piece]] = field(default_factory=list)  # with their keys
    raised: list[Raised] = field(default_factory=list)


class Harvester:
    def __init__(self, sweep: Sweep) -> None:
        sweep.model.load("model")
        if sweep.model.digest("model") != sweep.code:
            raise RunError(
                f"The code of {sweep.model.name} here is not that with which the run was planned. "
                "It has been edited since, or this host has another version of fishsweep or Python."
            )
        self.sweep, self.keys = sweep, PointKeys(sweep)
        self._first_form: list[Form] = []

    def by_block(self, numbers: np.ndarray) -> list[np.ndarray]:
        return np.split(numbers, np.flatnonzero(np.diff(numbers // self.sweep.block_size)) + 1)

    def gather(self, numbers: np.ndarray) -> Harvest:
        harvest = Harvest(numbers.size, 0.0)
        for part in self.by_block(numbers):
            harvest.seconds += part.size * self.sweep.block_of(part[0]).cost.seconds
            if isinstance(model := self.sweep.model, FunctionModel):
                self._call(model, part, harvest)
            else:
                self._compute(part, harvest)
        return harvest

    def _call(self, model: FunctionModel, numbers: np.ndarray, harvest: Harvest) -> None:
        """A function takes one point at a time, so those to blame are known at once."""
        keys = self.keys.of(numbers)
        pieces, reasons, error = call_function(model, self.sweep.points(numbers))
        forms = [*self._first_form, *(piece.form for _, piece in pieces)]
        check_forms(self.sweep, forms)  # the cube would, but only after every point
        self._first_form = forms[:1]
        harvest.pieces += [(keys[rows], piece) for rows, piece in pieces]
        if error and not harvest.raised:
            traceback.print_exception(error)
        harvest.raised += zip(keys[list(reasons)].tolist(), reasons.values(), strict=True)

    def _compute(self, numbers: np.ndarray, harvest: Harvest) -> None:
        """If the call raises, halve it until the points to blame stand alone."""
        try:
            harvest.pieces.append((self.keys.of(numbers), compute_piece(self.sweep.model, self.sweep.points(numbers))))
            return
        except Exception as error:
            if isinstance(error, ContractError | MemoryError) or type(error).__module__.startswith("numba"):
                raise  # the code or the machine is at fault, not a point
            if numbers.size == 1:
                if not harvest.raised:
                    traceback.print_exc()
                harvest.raised.append((self.keys.of(numbers)[0].tolist(), f"{type(error).__name__}: {error}"))
                return
        for half in np.array_split(numbers, 2):
            self._compute(half, harvest)


def call_function(
    model: FunctionModel, points: Points
) -> tuple[list[tuple[np.ndarray, Piece]], dict[int, str], BaseException | None]:
    """The pieces, each with its rows among `points`; the reason for each other row; and the first error."""
    groups, reasons, error = model.function.call(points)
    return [(np.array(group.rows), _piece(model, group)) for group in groups], reasons, error


def check_forms(sweep: Sweep, forms: Sequence[Form]) -> None:
    """Raise unless these fit into one cube."""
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


def _piece(model: FunctionModel, group: Group) -> Piece:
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
    return Piece(form, arrays | {STATUS: np.where(has_nan, HAS_NAN, OK).astype(np.int8)})


def _kind(form: Form, name: str) -> str:
    quantity = form.quantity(name)
    shape = f"an array over ({', '.join(quantity.dims)})" if quantity.dims else "a number"
    return (
        shape
        if (quantity.units, quantity.long_name) == ("1", name)
        else f"{shape} ({quantity.long_name}, {quantity.units})"
    )
