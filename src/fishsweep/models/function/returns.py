"""Checks what a function returns, and gathers the points whose outputs have the same names, shapes and labels."""

import numbers
from array import array
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from fishsweep.errors import show

# The names that cubes and summaries use for themselves.
RESERVED = frozenset({"sample", "replicate", "status", "status_meaning", "output", "parameter"})
_MAX_NAME_BYTES = 200
_MASKED = ("MaskedArray", "MaskedConstant")  # by name, since numpy.ma is slow to import


class WrongReturn(Exception):
    """Its message completes "The function returned ..."."""


@dataclass(frozen=True)
class Dimension:
    """One axis of an array that the function returned."""

    name: str
    size: int
    labels: tuple[Any, ...] | None = None
    attributes: tuple[str, str] = ("", "")  # units and long name


@dataclass(frozen=True)
class Output:
    """One entry of the dict that the function returned, without its values."""

    name: str
    dims: tuple[Dimension, ...] = ()
    attributes: tuple[str, str] = ("", "")


@dataclass
class Group:
    """The points of one call whose outputs have the same form. `rows` are their positions in the call."""

    outputs: tuple[Output, ...]
    rows: list[int] = field(default_factory=list)
    numbers: "array[float]" = field(default_factory=lambda: array("d"))  # point by point, and output by output

    def arrays(self) -> dict[str, np.ndarray]:
        """Each output as an array of shape (len(rows), *its own shape)."""
        table, arrays, start = np.frombuffer(self.numbers).reshape(len(self.rows), -1), {}, 0
        for output in self.outputs:
            shape = [dim.size for dim in output.dims]
            stop = start + int(np.prod(shape))
            arrays[output.name], start = table[:, start:stop].reshape(len(self.rows), *shape).copy(), stop
        return arrays


def add_to_group(groups: dict[Any, Group], row: int, returned: Any) -> Group:
    """Add one point's result to the group of its form, and return that group. Raises WrongReturn.

    The numbers are copied at once, since a function may fill the same array for every point.
    """
    if not isinstance(returned, Mapping) or not returned:
        given = "None" if returned is None else show(returned)
        raise WrongReturn(f"{given}, not a dict of numbers or arrays such as {{'catch': 1.5}}.")
    form, content = [], []
    for name, value in returned.items():
        plain = value if type(value) is np.ndarray and value.dtype == float else _numbers(name, value)
        form.append((name, plain.shape, _labelled(name, value) if hasattr(value, "attrs") else None))
        content.append(plain.tobytes())
    if (group := groups.get(key := tuple(form))) is None:
        outputs = tuple(labelled or _unlabelled(name, shape) for name, shape, labelled in form)
        _check_names(outputs)
        group = groups[key] = Group(outputs)
    group.rows.append(row)
    group.numbers.frombytes(b"".join(content))
    return group


def _numbers(name: Any, value: Any) -> np.ndarray:
    try:
        plain = np.asarray(value)
        if plain.dtype.kind in "biuf" or all(isinstance(each, numbers.Real | Decimal) for each in plain.flat):
            return np.ma.filled(value.astype(float), np.nan) if type(value).__name__ in _MASKED else plain.astype(float)
    except OverflowError:
        raise WrongReturn(f"a number too large for a float as {name!r}.") from None
    except (ValueError, TypeError):
        raise WrongReturn(f"rows of unequal length as {name!r}.") from None
    what = {"c": "a complex number", "U": f"the text {show(value)}"}.get(plain.dtype.kind, show(value))
    what = "None" if value is None else what
    raise WrongReturn(f"{what} as {name!r}. Outputs are real numbers or arrays of them, with NaN for no value.")


def _unlabelled(name: str, shape: tuple[int, ...]) -> Output:
    return Output(name, tuple(Dimension(f"{name}_dim_{axis}", size) for axis, size in enumerate(shape)))


def _labelled(name: str, value: Any) -> Output | None:
    """From an xarray DataArray, or a pandas Series or DataFrame."""
    if hasattr(value, "dims"):
        coords = getattr(value, "coords", {})
        axes = [(dim, coords[dim] if dim in coords else None) for dim in value.dims]  # noqa: SIM401, `get` invents one
    elif hasattr(value, "axes"):
        axes = [(index.name or f"{name}_dim_{axis}", index) for axis, index in enumerate(value.axes)]
    else:
        return None
    dims = (
        Dimension(dim, size, None if labels is None else _labels(dim, labels), _attributes(labels))
        for (dim, labels), size in zip(axes, value.shape, strict=True)
    )
    return Output(name, tuple(dims), _attributes(value))


def _labels(dim: str, given: Any) -> tuple[Any, ...]:
    labels = tuple((plain := np.asarray(given)).tolist())
    is_text = all(isinstance(label, str) for label in labels)
    if len(set(labels)) == len(labels) if is_text else plain.dtype.kind in "biuf" and np.isfinite(plain).all():
        return labels
    raise WrongReturn(f"labels along {dim!r} that are neither all finite numbers nor all distinct texts.")


def _attributes(value: Any) -> tuple[str, str]:
    attributes = getattr(value, "attrs", {})
    return str(attributes.get("units", "")), str(attributes.get("long_name", ""))


def _check_names(outputs: tuple[Output, ...]) -> None:
    """Each becomes a folder, perhaps on a disk that ignores letter case."""
    dims: dict[str, Dimension] = {}
    for output in outputs:
        for dim in output.dims:
            if (dims.setdefault(dim.name, dim).size, dims[dim.name].labels) != (dim.size, dim.labels):
                raise WrongReturn(f"outputs that differ in their labels or length along {dim.name!r}.")
        if len({dim.name for dim in output.dims}) < len(output.dims):
            raise WrongReturn(f"{output.name!r} with two dimensions of one name.")
    seen: dict[str, str] = {}
    for name in [*(output.name for output in outputs), *dims]:
        if not isinstance(name, str) or not name.isprintable() or not 0 < len(name.encode()) <= _MAX_NAME_BYTES:
            problem = f"a name is text of 1 to {_MAX_NAME_BYTES} bytes, on one line"
        elif name.startswith((".", "__")) or "/" in name or "\\" in name:
            problem = "it names a folder, so it cannot hold a slash, or start with a dot or two underscores"
        elif name in RESERVED or name == "zarr.json":
            problem = "fishsweep reserves it"
        elif name.casefold() in seen:
            problem = f"a cube cannot tell it from {seen[name.casefold()]!r} on every disk"
        else:
            seen[name.casefold()] = name
            continue
        raise WrongReturn(f"the name {show(name)}. Choose another: {problem}.")
