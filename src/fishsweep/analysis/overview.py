"""The summary that every cube gets, whatever its model. It reads one output at a time, and each only once."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fishsweep.analysis.best import best_summary
from fishsweep.analysis.intervals import mean_estimate, standard_deviation
from fishsweep.analysis.outputs import scalar_outputs
from fishsweep.analysis.requests import Requests
from fishsweep.analysis.sampling import REPLICATE, SAMPLE, SampleDesign
from fishsweep.analysis.sensitivity import analyse_sample, sample_summary
from fishsweep.analysis.settings import status_meanings, swept_axes
from fishsweep.analysis.summary import MAX_ROWS, Summary, SummaryNames, as_table, described, file_stem
from fishsweep.analysis.variance import variance_shares, variance_summary
from fishsweep.errors import show, suggest

_CHUNK = 2**20  # points, whose means are worked out at a time


def overview(
    cube: xr.Dataset, design: SampleDesign | None = None, requests: Requests | None = None, own: Summary | None = None
) -> Summary:
    """A sweep's whole summary: the model's `own`, which keeps its names and comes first, and then the generic parts.

    Those are the `best` requests, a grid's variance shares or a sample's indices, the points, and their means.
    """
    requests, own, outputs = requests or Requests(), own or Summary(), scalar_outputs(cube)
    # Sampled values stay in the cube, so a parameter may have the name of a measure, as herring's sigma does.
    sampled = {"mu", "sigma"}.intersection(design.names if design else ())
    names = SummaryNames([*(set(cube.coords) - sampled), *cube.dims, *own.data.variables, *own.data.dims])
    cube = cube[[*outputs, "status"]]
    if cube.status.size <= MAX_ROWS:
        cube = cube.compute()
    means: dict[str, dict[str, xr.DataArray]] = {}
    results: dict[str, Any] = {}
    parts = []
    for name in outputs:
        output = cube[name].compute()
        if REPLICATE in cube.dims:
            means[name] = _over_replicates(output)
        if design or swept_axes(cube):
            results[name] = analyse_sample(output, design) if design else variance_shares(output)
        parts += [best_summary(output, design, each, names) for each in requests.best or () if each.output == name]
    if results:
        parts.append(sample_summary(cube, design, results, names) if design else variance_summary(cube, results, names))
    parts += [_points(cube, design, names), _means(cube, design, means, names)]
    wanted = dict(own.tables)
    for name, table in (item for part in parts for item in part.tables.items()):
        wanted[file_stem(name, wanted)] = table
    tables = {name: table for name, table in wanted.items() if table is not None}
    notes = [*_unknown_outputs(cube, requests), *names.notes()]
    if too_long := [f"{name}.csv" for name in wanted if name not in tables]:
        notes.append(f"left out {', '.join(too_long)}: over {MAX_ROWS:,} rows. Query the cube or summary.zarr instead.")
    merged = Summary.merged([own, *parts, Summary(notes=notes)])
    return replace(merged, data=merged.data.assign_attrs(names.attributes()), tables=tables)


def _points(cube: xr.Dataset, design: SampleDesign | None, names: SummaryNames) -> Summary:
    """The count of each status, and points.csv."""
    meanings, status, dim = status_meanings(cube), cube.status.values, names.take("status_meaning")
    counts = xr.DataArray([np.count_nonzero(status == code) for code in meanings], dims=dim)
    labels = xr.Variable(dim, list(meanings.values()), {"units": "1", "long_name": "status"})
    data = xr.Dataset({names.take("status_count"): described(counts, "1", "points")}, {dim: labels})
    if (points := _table(cube, cube, design)) is not None:
        points["status"] = points["status"].map(meanings)
    return Summary(data, {"points": points})


def _means(
    cube: xr.Dataset, design: SampleDesign | None, means: Mapping[str, dict[str, xr.DataArray]], names: SummaryNames
) -> Summary:
    """The statistics over replicates, as variables and as means.csv."""
    if not means:
        return Summary()
    data = xr.Dataset({names.take(key): value for each in means.values() for key, value in each.items()})
    counts, notes = {name: each[f"{name}_count"].values for name, each in means.items()}, []
    if partial := [name for name, n in counts.items() if ((n > 0) & (n < cube.sizes[REPLICATE])).any()]:
        which = "every output" if partial == list(means) else ", ".join(partial)
        notes.append(f"means of {which} leave out replicates that failed or have no value; X_count has the rest.")
    return Summary(data, {"means": _table(data, cube, design)}, notes)


def _table(data: xr.Dataset, cube: xr.Dataset, design: SampleDesign | None) -> pd.DataFrame | None:
    """The data as a table, in which the number of a sample's row is followed by its parameters' values."""
    table = as_table(data)
    if table is None or design is None:
        return table
    values = pd.DataFrame({name: cube[name].values[table[SAMPLE]] for name in design.names})
    after = table.columns.get_loc(SAMPLE) + 1
    return pd.concat([table.iloc[:, :after], values, table.iloc[:, after:]], axis=1)


def _over_replicates(output: xr.DataArray) -> dict[str, xr.DataArray]:
    """The output's mean, interval, standard deviation and count, worked out in chunks to bound the memory."""
    name, units, meaning = str(output.name), output.attrs["units"], output.attrs["long_name"]

    def statistics(values: np.ndarray) -> dict[str, xr.DataArray]:
        chunk = xr.DataArray(values, dims=("cell", REPLICATE))
        spread = f"{meaning}, standard deviation", "fewer than two replicates count"
        return mean_estimate(chunk).named(name, units, f"{meaning}, mean", "no replicate has a value") | {
            f"{name}_sd": described(standard_deviation(chunk), units, *spread),
            f"{name}_count": described(chunk.count(REPLICATE), "1", f"replicates that have a value of {name}"),
        }

    rows, cells = output.values.reshape(-1, output.sizes[REPLICATE]), output.isel({REPLICATE: 0}, drop=True)
    chunks = [statistics(chunk) for chunk in np.array_split(rows, min(len(rows), math.ceil(rows.size / _CHUNK)))]
    whole = {key: np.concatenate([chunk[key].values for chunk in chunks]).reshape(cells.shape) for key in chunks[0]}
    coords = cells.reset_coords(drop=True).coords
    return {key: xr.DataArray(values, coords, cells.dims, attrs=chunks[0][key].attrs) for key, values in whole.items()}


def _unknown_outputs(cube: xr.Dataset, requests: Requests) -> Iterator[str]:
    """A note for each request that names no scalar output.

    Checking the study cannot tell: only the cube knows a function's outputs, and those that a model gives on request.
    """
    outputs = scalar_outputs(cube)
    wanted = [("best", each.output) for each in requests.best or ()]
    wanted += [("plots", str(each.hue) if each.y in cube.dims else each.y) for each in requests.plots or ()]
    for key, name in dict.fromkeys(wanted):
        if name not in outputs:
            problem = "which is not an output with one number for each point"
            yield f"'{key}' asks for {show(name)}, {problem}. {suggest(name, outputs)}"
