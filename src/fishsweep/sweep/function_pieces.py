"""The pieces of a user's function. It declares no outputs, so each piece describes its own."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from fishsweep.errors import RunError
from fishsweep.models.function.model import HAS_NAN, FunctionModel
from fishsweep.models.function.returns import Dimension, Group, Output
from fishsweep.models.points import OK, Points
from fishsweep.study.sweep import Sweep
from fishsweep.sweep.pieces import STATUS, Form, Piece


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
