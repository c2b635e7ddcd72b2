"""What a sweep with designs adds to its summary: the frontier, and each network as a file."""

import json
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from fishsweep.analysis.sampling import SAMPLE
from fishsweep.analysis.settings import first_replicate, grid_axes, setting
from fishsweep.analysis.summary import MAX_ROWS, Summary, file_stem
from fishsweep.models.edom.analysis.comparison import (
    NO_MAPS,
    PROPOSAL,
    design_axes,
    designs,
    partly_loaded,
    with_proposals,
)
from fishsweep.models.edom.analysis.design_findings import findings
from fishsweep.models.edom.analysis.frontier import HABITAT, VALUE, design_settings, frontier, network_name

_MOST_EXPORTED = 300  # points


def summarise_designs(cube: xr.Dataset) -> Summary:
    if not designs(cube):
        return Summary()
    if (table := frontier(cube)) is None:
        return Summary(notes=[f"left out frontier.csv and the networks' files: there are over {MAX_ROWS:,} points."])
    if SAMPLE in cube.dims:
        return Summary(tables={"frontier": table}, notes=["left out the networks' files: a sample has too many."])
    found = list(findings(cube))
    if "closed_map" not in cube:
        return Summary(tables={"frontier": table}, notes=[f"left out the networks' files: {NO_MAPS}."], findings=found)
    files: dict[str, bytes] = {}
    stems: set[str] = set()
    table, wanted = table.assign(file=None), table[table.designed & (table[HABITAT] > 0)]
    for name, rows, point in _networks(with_proposals(first_replicate(cube)), wanted.head(_MOST_EXPORTED)):
        stems.add(stem := file_stem(f"network-{name}", taken=stems))
        suffix, content = _as_file(point, network_name(table.loc[rows[0]], design_axes(cube)))
        files[stem + suffix], table.loc[rows, "file"] = content, stem + suffix
    notes = list(_notes(files, len(wanted) - _MOST_EXPORTED))
    return Summary(tables={"frontier": table}, notes=notes, findings=found, files=files)


def _notes(files: dict[str, bytes], left_out: int) -> Iterator[str]:
    forms = {
        ".geojson": "as GeoJSON. To use one as a proposal, copy it beside the study and give it as {file: NAME}",
        ".yaml": "as rows to paste into 'proposals', since a typed map or one of strips has no squares on the globe",
    }
    for suffix, form in forms.items():
        if any(name.endswith(suffix) for name in files):
            yield f"maps/network-*{suffix} has the designed networks (tables/frontier.csv lists them), {form}."
    if left_out > 0:
        yield f"left out the networks of {left_out:,} more points: give those a sweep of their own."


def _networks(cube: xr.Dataset, rows: pd.DataFrame) -> Iterator[tuple[str, list[int], xr.Dataset]]:
    """Each distinct network of each design: a name, the rows that have it, and the first of those points."""
    axes, sizes = design_axes(cube), cube[VALUE].sizes
    maps = partly_loaded(cube[["closed_map"]])
    scenario = [name for name in grid_axes(cube) if name not in (PROPOSAL, *axes) and sizes[name] > 1]
    for _, group in rows.groupby([PROPOSAL, *axes], dropna=False, sort=False):
        distinct: dict[bytes, tuple[list[int], xr.Dataset]] = {}
        for index in group.index:
            point = maps.isel(dict(zip(sizes, np.unravel_index(index, tuple(sizes.values())), strict=True))).compute()
            if point.closed_map.notnull().any():  # 'maps' may be an axis
                shape = json.dumps([setting(point, "cell_km"), setting(point, "cell_shape")]).encode()
                distinct.setdefault(shape + point.closed_map.values.tobytes(), ([], point))[0].append(index)
        for indices, point in distinct.values():
            row = group.loc[indices[0]]
            words = [row[PROPOSAL], *design_settings(row, axes).values(), *row[scenario * (len(distinct) > 1)].dropna()]
            yield "-".join(f"{word:g}" if isinstance(word, float) else str(word) for word in words), indices, point


def _as_file(point: xr.Dataset, name: str) -> tuple[str, bytes]:
    """The suffix and the content, for the cells that are closed to every fleet."""
    closed = point.closed_map.isel(x=np.isfinite(point.x.values), y=np.isfinite(point.y.values))  # less any padding
    reserve = (closed == 1).all("fleet").values
    if "crs_wkt" not in point.attrs or setting(point, "cell_shape") != "square":
        return ".yaml", ("closed:\n" + "".join(f"  - {row}\n" for row in reserve.astype(int).tolist())).encode()
    from fishsweep.inputs.gis.export import geojson_bytes  # slow to import, and typed maps do not need it

    cell_m = 1000 * setting(point, "cell_km")
    return ".geojson", geojson_bytes(reserve, closed.x.values, closed.y.values, cell_m, point.crs_wkt, name)
