"""A cube: how results of different forms fit into one, its labels and attributes, and its Zarr store."""

import json
import warnings
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from zarr.storage import LocalStore

from fishsweep.models.contract import Quantity
from fishsweep.study.sweep import Sweep
from fishsweep.sweep.output import FORMAT_VERSION
from fishsweep.sweep.steps.compute import check_forms
from fishsweep.sweep.store.archives import STATUS, Form, PointResults

_LIBRARIES = ("fishsweep", "numba", "numpy", "scipy", "xarray", "zarr")


class Layout:
    """Text labels are matched by name. Along any other dimension results start at 0, and NaN pads their end."""

    def __init__(self, sweep: Sweep, forms: Sequence[Form]) -> None:
        self._sweep, self._forms = sweep, forms
        self.outputs = {
            name: quantity
            for name, quantity in sweep.model.outputs.items()
            if any(name in form.shapes for form in forms) or not (forms or quantity.dims)
        }
        self._dimensions = dict(sweep.model.dimensions)
        if forms and forms[0].quantities:
            check_forms(sweep, forms)
            self.outputs = {name: forms[0].quantity(name) for name in forms[0].shapes}
            self._dimensions = {dim: forms[0].quantity(dim) for dim in forms[0].coords}
        dims = dict.fromkeys(dim for quantity in self.outputs.values() for dim in quantity.dims)
        self._labels = {dim: self._merge_labels(dim) for dim in dims}

    def point_shape(self, name: str) -> tuple[int, ...]:
        """The shape of one point's output in the cube."""
        return () if name == STATUS else tuple(len(self._labels[dim]) for dim in self.outputs[name].dims)

    def blank(self, count: int, status: int) -> dict[str, np.ndarray]:
        """Arrays for `count` points: NaN for each output, and this `status`."""
        outputs = {name: np.full((count, *self.point_shape(name)), np.nan) for name in self.outputs}
        return outputs | {STATUS: np.full(count, status, np.int8)}

    def place(self, arrays: Mapping[str, np.ndarray], at: np.ndarray, results: PointResults, rows: np.ndarray) -> None:
        """Copy `rows` of the results to the points `at`."""
        for name, array in results.arrays.items():
            dims = () if name == STATUS else self.outputs[name].dims
            if all(results.form.coords[dim] == self._labels[dim] for dim in dims):
                arrays[name][at] = array[rows]
            else:
                positions = [self._positions(dim, results.form.coords[dim]) for dim in dims]
                arrays[name][np.ix_(at, *positions)] = array[rows]

    def reorder(self, arrays: dict[str, np.ndarray], form: Form) -> None:
        """Put the labels of `arrays`, which have the only form, in the cube's order: one at a time, to spare memory."""
        for name, quantity in self.outputs.items():
            for axis, dim in enumerate(quantity.dims, start=1):
                if form.coords[dim] != self._labels[dim]:
                    order = self._positions(dim, form.coords[dim]).argsort()
                    arrays[name] = arrays[name].take(order, axis)

    def dataset(self, arrays: Mapping[str, Any], form_of_point: np.ndarray) -> xr.Dataset:
        """Label `arrays`, which have the cube's shape. `form_of_point` has it too, and -1 for no form."""
        sweep, statuses = self._sweep, self._sweep.model.statuses
        axes = [axis.name for axis in sweep.axes]
        variables = {
            name: ([*axes, *quantity.dims], arrays[name], self._output_attributes(name))
            for name, quantity in self.outputs.items()
        }
        flags = {"flag_values": list(statuses), "flag_meanings": " ".join(statuses.values())}
        meaning = "status: 0 good, 1 to 99 a warning, 100 and above failed"
        variables[STATUS] = (axes, arrays[STATUS], _attributes(Quantity("1", meaning)) | flags)
        own = {dim: self._coordinate(dim, form_of_point) for dim in self._labels}
        attributes = {
            "model": sweep.model.name,
            "reference": sweep.model.citation,
            "sweep": json.dumps(sweep.description, ensure_ascii=False),
            "outputs": json.dumps(list(self.outputs), ensure_ascii=False),
            "input_digests": json.dumps(sweep.input_digests, ensure_ascii=False),
            "model_digest": sweep.code.digest,
            **({"results_version": sweep.code.results_version} if sweep.code.results_version else {}),
            "versions": json.dumps({library: version(library) for library in _LIBRARIES}),
            "format_version": FORMAT_VERSION,
            **sweep.attributes,
        }
        return xr.Dataset(variables, sweep.coordinates() | own, attributes)

    def _merge_labels(self, dim: str) -> list[Any]:
        lists = [form.coords[dim] for form in self._forms if dim in form.coords]
        if not any(map(_is_text, lists)):
            return max(lists, key=len)
        present = {label for labels in lists for label in labels}
        preferred = self._sweep.label_order.get(dim, min(lists))
        return [label for label in dict.fromkeys([*preferred, *sorted(present)]) if label in present]

    def _positions(self, dim: str, labels: list[Any]) -> np.ndarray:
        return np.array(
            [self._labels[dim].index(label) for label in labels] if _is_text(labels) else range(len(labels)),
            int,
        )

    def _coordinate(self, dim: str, form_of_point: np.ndarray) -> xr.Variable:
        labels, attributes = self._labels[dim], _attributes(self._dimensions[dim])
        lists = [form.coords.get(dim, []) for form in self._forms]
        if _is_text(labels):
            return xr.Variable(dim, np.array(labels, object), attributes)
        if all(own == labels[: len(own)] for own in lists):
            return xr.Variable(dim, np.array(labels), attributes)
        # The map itself varies, so its coordinate gains the axes along which it does.
        distinct = sorted({tuple(own) for own in lists if own})
        variant = np.array([distinct.index(tuple(own)) if own else -1 for own in [*lists, []]])[form_of_point]
        dims: list[str] = []
        for axis in self._sweep.axes:
            shared = variant.max(axis=len(dims), keepdims=True)
            if np.all((variant == shared) | (variant < 0)):
                variant = shared.squeeze(len(dims))
            else:
                dims.append(axis.name)
        table = np.array([[*own, *[np.nan] * (len(labels) - len(own))] for own in [*distinct, ()]])
        return xr.Variable([*dims, dim], table[variant], attributes)

    def _output_attributes(self, name: str) -> dict[str, Any]:
        quantity = self.outputs[name]
        causes = ["the point failed (see status)", quantity.missing]
        if any(name not in form.shapes for form in self._forms):
            causes.append("the point's parameters do not ask for this output")
        for dim in quantity.dims:
            if any(len(form.coords[dim]) < len(self._labels[dim]) for form in self._forms if dim in form.coords):
                causes.append(f"the point has no such {dim}")
        return _attributes(quantity) | {"comment": f"NaN where {', or '.join(filter(None, causes))}."}


def _attributes(described: Quantity) -> dict[str, Any]:
    return {"units": described.units or "1", "long_name": described.long_name}


def _is_text(labels: list[Any]) -> bool:
    return bool(labels) and isinstance(labels[0], str)


def write_zarr(dataset: xr.Dataset, path: Path, compute: bool = True) -> None:
    """Write so that plain `xarray.open_zarr` reads it back whole, and without a warning.

    With `compute=False`, dask-backed variables get their metadata only.
    """
    # Encoding left from another store can cut labels short, and fixed-width text has no Zarr 3 type.
    dataset = dataset.drop_encoding()
    for name, variable in list(dataset.variables.items()):
        if variable.dtype.kind in "UT":
            dataset[name] = variable.copy(data=np.asarray(variable.values, object))
    # A lost chunk reads as the fill value, which for `status` must not be 0.
    encoding: dict[Any, Any] = {"status": {"fill_value": -1}} if "status" in dataset else {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Consolidated metadata is currently not part")
        dataset.to_zarr(  # type: ignore[call-overload]
            LocalStore(path),
            mode="w-",
            zarr_format=3,
            consolidated=True,
            encoding=encoding,
            compute=compute,
            write_empty_chunks=True,
        )


def open_zarr(path: Path) -> xr.Dataset:
    """A cube or a summary, read on demand."""
    return xr.open_zarr(LocalStore(path, read_only=True), decode_timedelta=False)
