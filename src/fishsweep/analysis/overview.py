"""The summary that every cube gets, whatever its model."""

import xarray as xr

from fishsweep.analysis.intervals import mean_estimate, standard_deviation
from fishsweep.analysis.settings import REPLICATE, status_meanings
from fishsweep.analysis.summary import Summary, described
from fishsweep.analysis.tables import MAX_ROWS, as_table


def scalar_outputs(cube: xr.Dataset) -> list[str]:
    return [
        str(name) for name, output in cube.data_vars.items() if name != "status" and output.dims == cube.status.dims
    ]


def overview(cube: xr.Dataset) -> Summary:
    outputs = scalar_outputs(cube)
    meanings = status_meanings(cube)
    counts = xr.concat([(cube.status == code).sum() for code in meanings], "status_meaning")
    labels = xr.Variable("status_meaning", list(meanings.values()), {"units": "1", "long_name": "status"})
    data = xr.Dataset({"status_count": described(counts, "1", "points")}, {"status_meaning": labels})
    tables, notes = {"points": as_table(cube[[*outputs, "status"]])}, []
    if (points := tables["points"]) is not None:
        points["status"] = points["status"].map(meanings)
    if REPLICATE in cube.dims:
        means = xr.Dataset({key: value for name in outputs for key, value in _over_replicates(cube[name]).items()})
        means = means.compute()
        data, tables["means"] = data.merge(means), as_table(means)
        counts_by_output = {name: means[f"{name}_count"] for name in outputs}
        if partial := [name for name, n in counts_by_output.items() if ((n > 0) & (n < cube.sizes[REPLICATE])).any()]:
            which = "every output" if partial == outputs else ", ".join(partial)
            notes.append(f"means of {which} leave out replicates that failed or have no value; X_count has the rest.")
    if too_long := [f"{name}.csv" for name, table in tables.items() if table is None]:
        notes.append(f"left out {', '.join(too_long)}: over {MAX_ROWS:,} rows. Query the cube instead.")
    return Summary(data, {name: table for name, table in tables.items() if table is not None}, notes)


def _over_replicates(output: xr.DataArray) -> dict[str, xr.DataArray]:
    name, units, meaning = str(output.name), output.units, output.long_name
    return mean_estimate(output).named(name, units, f"{meaning}, mean", "no replicate has a value") | {
        f"{name}_sd": described(
            standard_deviation(output),
            units,
            f"{meaning}, standard deviation",
            "fewer than two replicates count",
        ),
        f"{name}_count": described(output.count(REPLICATE), "1", f"replicates that have a value of {name}"),
    }
