"""Lays a layer over the sea's cells: as shares of habitat, as cells in or out, or as mean values."""

import numpy as np
import shapely

from fishsweep.errors import InputError
from fishsweep.inputs.files import InputFiles
from fishsweep.inputs.gis import projection
from fishsweep.inputs.gis.cells import DECIMALS
from fishsweep.inputs.gis.features import read_features
from fishsweep.inputs.gis.habitat import read_habitat
from fishsweep.inputs.gis.patches import Patches, box_patches, check_polygons, polygon_patches
from fishsweep.inputs.gis.request import Request, SeaMap
from fishsweep.inputs.gis.sources import Source, open_source

_WORTH_A_NOTE = 1e-3
_AREA_MISMATCH = 0.1
_TOUCHING = 1e-4  # of a layer or cell: an overlap below this may be no more than a shared edge, reprojected


def habitat_share(cells: SeaMap, request: Request, files: InputFiles) -> tuple[np.ndarray, list[str]]:
    patches = read_habitat(cells.sea, open_source(request, files), request)
    habitat, _, ashore_m2, outside_m2 = _tally(cells, patches, request)
    kept, notes = habitat.sum(), list(patches.notes)
    if patches.in_the_sea and (spilt := _spill(habitat, cells.exact_m2)) > _WORTH_A_NOTE * kept:
        notes.append(
            f"{request.name}: points put more habitat in some cells than these have sea. "
            f"The excess, {_km2(spilt)}, goes to the nearest cells with room."
        )
    places = {"on land or outside the region, within the map's frame": ashore_m2, "beyond the map's frame": outside_m2}
    if lost := [f"{_km2(area)} {place}" for place, area in places.items() if area > _WORTH_A_NOTE * kept]:
        notes.append(f"{request.name}: {_km2(kept)} of habitat lie in the sea. Left out: {'; '.join(lost)}.")
    return _shares(habitat, cells), notes


def covered_cells(cells: SeaMap, request: Request, files: InputFiles) -> tuple[np.ndarray, list[str]]:
    if request.boxes is not None:
        patches = box_patches(cells.sea, request)
    elif (source := open_source(request, files)).format == ".tif":
        from fishsweep.inputs.gis.raster_patches import area_patches  # rasterio is slow to import

        patches = area_patches(cells.sea, source, request)
    else:
        patches = _polygons(cells, source, request)
    marked, *_ = _tally(cells, patches, request)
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
    if (source := open_source(request, files)).format == ".tif":
        from fishsweep.inputs.gis.raster_patches import value_patches  # rasterio is slow to import

        patches = value_patches(cells.sea, source, request)
    else:
        patches = _polygons(cells, source, request, valued=True)
    total, known, *_ = _tally(cells, patches, request, by_value=False)
    wet, notes = cells.exact_m2 > 0, list(patches.notes)
    if (blank := np.argwhere(wet & (known <= _TOUCHING * cells.exact_m2))).size:
        centre = shapely.Point(cells.x[blank[0, 1]], cells.y[blank[0, 0]])
        first = projection.project(centre, cells.sea.crs, projection.LON_LAT)
        raise InputError(
            f"{request.name} has no data for {len(blank)} of the {wet.sum()} sea cells, the first at longitude "
            f"{first.x:.3f}, latitude {first.y:.3f}. Extend it over all the sea, up to the shore."
        )
    if (unknown := 1 - known.sum() / cells.exact_m2.sum()) > _WORTH_A_NOTE:
        notes.append(
            f"{request.name} has no data for {unknown:.1%} of the sea. Each cell takes the mean of what it has."
        )
    means = np.zeros_like(total)
    means[wet] = [float(f"{mean:.{DECIMALS}g}") for mean in total[wet] / known[wet]]  # values may be of any size
    return means, notes


def _polygons(cells: SeaMap, source: Source, request: Request, valued: bool = False) -> Patches:
    features = read_features(source, request)
    check_polygons(features, request)
    if valued and request.column is None:
        raise InputError(f"{request.name}: name its values with 'column'. It has: {', '.join(features.columns)}.")
    return polygon_patches(cells.sea, features, features.values[features.owner], request)


def _tally(
    cells: SeaMap, patches: Patches, request: Request, by_value: bool = True
) -> tuple[np.ndarray, np.ndarray, float, float]:
    """By cell, value times area of sea, and that area; then the former off the sea, in the frame and beyond it."""
    sums = np.zeros((2, *cells.area.shape))
    frame = shapely.box(*cells.sea.extent)
    shapely.prepare(frame)
    nearby = framed = nearby_area = 0.0
    for polygons, values in patches.batches:
        pieces, owner = (polygons, np.arange(len(polygons))) if patches.in_the_sea else cells.sea.clip(polygons)
        sums += cells.grid.share_out(pieces, np.array([values[owner], np.ones(len(owner))]))
        areas = shapely.area(polygons)
        nearby, nearby_area = nearby + areas @ values, nearby_area + areas.sum()
        crossing = ~shapely.contains_properly(frame, polygons)
        areas[crossing] = shapely.area(shapely.intersection(polygons[crossing], frame))
        framed += areas @ values
    sums[:, cells.exact_m2 == 0] = 0
    in_the_sea, offered = (sums[0].sum(), nearby) if by_value else (sums[1].sum(), nearby_area)
    if in_the_sea <= _TOUCHING * min(offered, cells.exact_m2.max()):
        raise cells.sea.no_overlap(request.name, patches.extent, patches.crs)
    return sums[0], sums[1], framed - sums[0].sum(), nearby - framed + 1e6 * patches.beyond_km2


def _spill(habitat: np.ndarray, sea_m2: np.ndarray) -> float:
    """Move what does not fit in a cell to the smallest block around it that has room. Returns the amount moved."""
    moved = 0.0
    for row, column in np.argwhere(habitat > sea_m2 * (1 + 1e-9)):
        excess = habitat[row, column] - sea_m2[row, column]
        habitat[row, column] -= excess
        for reach in range(1, max(habitat.shape) + 1):
            block = np.s_[max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1]
            room = np.maximum(sea_m2[block] - habitat[block], 0)
            if room.sum() >= excess:
                break
        habitat[block] += room * excess / max(room.sum(), excess)
        moved += excess
    return moved


def _shares(part_m2: np.ndarray, cells: SeaMap) -> np.ndarray:
    shares = np.divide(part_m2, cells.exact_m2, out=np.zeros_like(part_m2), where=cells.exact_m2 > 0)
    return np.round(shares.clip(0, 1), DECIMALS)


def _km2(area_m2: float) -> str:
    return f"{area_m2 / 1e6:,.0f} km2" if area_m2 >= 1e8 else f"{area_m2 / 1e6:.3g} km2"
