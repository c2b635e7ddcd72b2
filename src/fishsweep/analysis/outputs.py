"""Which of a cube's outputs can be analysed, why the others cannot, and which of their values are independent."""

import json
from collections.abc import Mapping

import numpy as np
import xarray as xr

from fishsweep.analysis.sampling import REPLICATE, SAMPLE, SampleDesign

ROUNDING = 1e-12  # values that differ by less than this share of their size are equal
MOST_LOST = 0.05  # of the points or runs; docs/guides/sensitivity.md has the evidence

NO_VALUES, CONSTANT = "it has no values", "it is constant"
TOO_MANY_LOST = f"over {MOST_LOST:.0%} of the runs have no value"
TOO_FEW = "there are too few runs that differ"


def scalar_outputs(cube: xr.Dataset) -> list[str]:
    """The names of the outputs that have one number for each point."""
    return [
        str(name) for name, output in cube.data_vars.items() if name != "status" and output.dims == cube.status.dims
    ]


def in_order(cube: xr.Dataset) -> xr.Dataset:
    """The cube with its outputs in the model's order, which has the main one first. Zarr lists them by name."""
    names = dict.fromkeys([*json.loads(cube.attrs["outputs"]), *cube.data_vars])
    return xr.Dataset({name: cube[name].variable for name in names}, cube.coords, cube.attrs)


def extremes(values: np.ndarray) -> tuple[float, float]:
    """The lowest and highest of the values that are not NaN, found with no copy and no warning."""
    return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))


def why_unvarying(values: np.ndarray) -> str:
    """NO_VALUES or CONSTANT; or empty if the values vary."""
    low, high = extremes(values)
    if np.isnan(low):
        return NO_VALUES
    return CONSTANT if high - low <= ROUNDING * max(abs(low), abs(high)) else ""


def varying_outputs(reasons: Mapping[str, str]) -> list[str]:
    """The outputs that vary, given each one's reason for having no shares or indices."""
    return [name for name, reason in reasons.items() if reason not in (NO_VALUES, CONSTANT)]


def row_means(output: xr.DataArray) -> xr.DataArray:
    """A sample's means over replicates. Rows share their random numbers, so one that lacks any has no mean."""
    return output.mean(REPLICATE, skipna=False, keep_attrs=True) if REPLICATE in output.dims else output


def independent_rows(design: SampleDesign) -> np.ndarray:
    """The numbers of a sample's rows that are independent draws. The others repeat most of the values of these."""
    within = [0, design.run_length - 1] if design.method == "sobol" else [0]
    return (np.arange(design.n)[:, None] * design.run_length + within).ravel()


def draws(output: xr.DataArray, design: SampleDesign | None) -> xr.DataArray:
    """The output by grid axis, with all that is averaged over as `replicate`: a sample's rows, if there is one."""
    if design:
        rows = row_means(output).isel({SAMPLE: independent_rows(design)})
        return rows.reset_coords(drop=True).drop_vars(SAMPLE).rename({SAMPLE: REPLICATE})
    return output if REPLICATE in output.dims else output.expand_dims(REPLICATE, axis=-1)
