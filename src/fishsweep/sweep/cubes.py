"""Write a Dataset to Zarr so that plain `xarray.open_zarr` reads it back whole, and without a warning."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from zarr.storage import LocalStore


def write_zarr(dataset: xr.Dataset, path: Path, compute: bool = True) -> None:
    """With `compute=False`, dask-backed variables get their metadata only."""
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
    return xr.open_zarr(LocalStore(path, read_only=True), decode_timedelta=False)
