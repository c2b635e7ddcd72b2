"""Lays a layer over the sea's cells: as shares of habitat, as cells in or out, or as mean values."""

from functools import partial
from types import ModuleType
from typing import NamedTuple

import numpy as np
import shapely

from fishsweep.errors import InputError
from fishsweep.inputs.files import InputFiles
from fishsweep.inputs.gis import projection, swapped_land, vector_patches
from fishsweep.inputs.gis.layer_files import LayerFile, open_layer
from fishsweep.inputs.gis.polygons import Patches
from fishsweep.inputs.gis.region import DECIMALS
from fishsweep.inputs.gis.request import Request, SeaMap

_NEGLIGIBLE = 1e-3  # a loss or a gap below this share gets no note
_AREA_MISMATCH = 0.1  # between an area and the cells that stand for it, above which there is a note
_TOUCHING = 1e-4  # of a layer or cell: an overlap below this may be no more than a shared edge, reprojected


def habitat_share(cells: SeaMap, request: Request, files: InputFiles) -> tuple[np.ndarray, list[str]]:
    """The share of each cell's sea that is habitat, (ny, nx) from 0 to 1, and notes for the user."""
    layer_file = open_layer(request, files)
    read = partial(patches_module(layer_file).habitat_patches, cells.sea, layer_file, request)
    patches = read()
    habitat, _, ashore_m2, outside_m2 = _sum_by_cell(cells, patches, request)
    kept, notes = habitat.sum(), list(patches.notes)
    if patches.is_clipped:
        notes += swapped_land.check_points(cells.sea, layer_file, request)
    else:
        notes += swapped_land.check_patches(cells.sea, request, kept, ashore_m2, read)
    if patches.is_clipped and (excess := _spread_excess(habitat, cells.exact_m2)) > _NEGLIGIBLE * kept:
        notes.append(
            f"{request.name}: points put more habitat in some cells than these have sea. "
            f"The excess, {_km2(excess)}, goes to the nearest cells with room."
        )
    places = {"on land or outside the region, within the map's frame": ashore_m2, "beyond the map's frame": outside_m2}
    if lost := [f"{_km2(area)} {place}" for place, area in places.items() if area > _NEGLIGIBLE * kept]:
        notes.append(f"{request.name}: {_km2(kept)} of habitat lie in the sea. Left out: {'; '.join(lost)}.")
    return _shares(habitat, cells), notes


def covered_cells(cells: SeaMap, request: Request, files: InputFiles) -> tuple[np.ndarray, list[str]]:
    """Whether at least half of each cell's sea is in the area, (ny, nx), and notes for the user."""
    if request.boxes is not None:
        patches = vector_patches.box_patches(cells.sea, request)
    else:
        layer_file = open_layer(request, files)
        patches = patches_module(layer_file).area_patches(cells.sea, layer_file, request)
    marked = _sum_by_cell(cells, patches, request).weighted_m2
    # Four decimals, so that an edge through the middle of a cell covers it in whichever projection it came.
    covered = np.round(_shares(marked, cells), 4) >= 0.5
    exact, taken, notes = marked.sum(), cells.exact_m2[covered].sum(), list(patches.notes)
    if not covered.any():
        notes.append(
            f"{request.name} marks {_km2(exact)} of sea, but less than half of any cell at cell_km {cells.cell_km:g}. "
            "It covers no cell, and so has no effect. Use smaller cells."
        )
    elif abs(taken - exact) > _AREA_MISMATCH * exact:
        notes.append(
            f"{request.name} marks {_km2(exact)} of sea, but the cells that it covers at cell_km {cells.cell_km:g} "
            f"hold {_km2(taken)} ({taken / exact - 1:+.0%}). Smaller cells follow it better."
        )
    return covered, notes


def cell_values(cells: SeaMap, request: Request, files: InputFiles) -> tuple[np.ndarray, list[str]]:
    """The layer's mean by area over each cell's sea, (ny, nx) with 0 on land, and notes for the user."""
    layer_file = open_layer(request, files)
    patches = patches_module(layer_file).value_patches(cells.sea, layer_file, request)
    total, known, *_ = _sum_by_cell(cells, patches, request, by_value=False)
    has_sea, notes = cells.exact_m2 > 0, list(patches.notes)
    if (blank := np.argwhere(has_sea & (known <= _TOUCHING * cells.exact_m2))).size:
        centre = shapely.Point(cells.x[blank[0, 1]], cells.y[blank[0, 0]])
        first = projection.project(centre, cells.sea.crs, projection.LON_LAT)
        raise InputError(
            f"{request.name} has no data for {len(blank)} of the {has_sea.sum()} sea cells, the first at longitude "
            f"{first.x:.3f}, latitude {first.y:.3f}. Extend it over all the sea, up to the shore."
        )
    if (unknown := 1 - known.sum() / cells.exact_m2.sum()) > _NEGLIGIBLE:
        notes.append(
            f"{request.name} has no data for {unknown:.1%} of the sea. Each cell takes the mean of what it has."
        )
    means = np.zeros_like(total)
    # Rounded to significant digits, since values may be of any size.
    means[has_sea] = [float(f"{mean:.{DECIMALS}g}") for mean in total[has_sea] / known[has_sea]]
    return means, notes


def patches_module(layer_file: LayerFile) -> ModuleType:
    """The module that reads this layer. Both have `habitat_patches`, `area_patches` and `value_patches`."""
    if not layer_file.is_raster:
        return vector_patches
    from fishsweep.inputs.gis import rasters  # rasterio is slow to import

    return rasters


class _Sums(NamedTuple):
    weighted_m2: np.ndarray  # (ny, nx): the patches' value times their area of sea
    area_m2: np.ndarray  # (ny, nx): that area alone
    ashore_m2: float  # value times area that is not in the sea, within the sea's bounding box
    outside_m2: float  # likewise, beyond that box


def _sum_by_cell(cells: SeaMap, patches: Patches, request: Request, by_value: bool = True) -> _Sums:
    """Raises if the patches miss the sea. Patches of value 0 count as overlap only without `by_value`."""
    sums = np.zeros((2, *cells.area.shape))
    frame = shapely.box(*cells.sea.extent)
    shapely.prepare(frame)
    nearby = framed = nearby_area = 0.0
    for polygons, values in patches.batches:
        parts, owner = (polygons, np.arange(len(polygons))) if patches.is_clipped else cells.sea.clip(polygons)
        sums += cells.grid.share_out(parts, np.array([values[owner], np.ones(len(owner))]))
        areas = shapely.area(polygons)
        nearby, nearby_area = nearby + areas @ values, nearby_area + areas.sum()
        crossing = ~shapely.contains_properly(frame, polygons)
        areas[crossing] = shapely.area(shapely.intersection(polygons[crossing], frame))
        framed += areas @ values
    sums[:, cells.exact_m2 == 0] = 0
    at_sea, offered = (sums[0].sum(), nearby) if by_value else (sums[1].sum(), nearby_area)
    if at_sea <= _TOUCHING * min(offered, cells.exact_m2.max()):
        raise cells.sea.no_overlap(request.name, patches.extent, patches.crs)
    return _Sums(sums[0], sums[1], framed - sums[0].sum(), nearby - framed + 1e6 * patches.beyond_km2)


def _spread_excess(habitat: np.ndarray, sea_m2: np.ndarray) -> float:
    """Move habitat that does not fit in a cell to the smallest block around it that can hold it. Returns m2 moved."""
    moved = 0.0
    for row, column in np.argwhere(habitat > sea_m2 * (1 + 1e-9)):
        excess = habitat[row, column] - sea_m2[row, column]
        habitat[row, column] -= excess
        for reach in range(1, max(habitat.shape) + 1):
            block = np.s_[max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1]
            spare = np.maximum(sea_m2[block] - habitat[block], 0)
            if spare.sum() >= excess:
                break
        habitat[block] += spare * excess / max(spare.sum(), excess)
        moved += excess
    return moved


def _shares(part_m2: np.ndarray, cells: SeaMap) -> np.ndarray:
    shares = np.divide(part_m2, cells.exact_m2, out=np.zeros_like(part_m2), where=cells.exact_m2 > 0)
    return np.round(shares.clip(0, 1), DECIMALS)


def _km2(area_m2: float) -> str:
    return f"{area_m2 / 1e6:,.0f} km2" if area_m2 >= 1e8 else f"{area_m2 / 1e6:.3g} km2"
