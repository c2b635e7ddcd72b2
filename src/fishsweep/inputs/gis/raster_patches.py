"""A raster as patches: polygons on the map that do not overlap, each with a value."""

from collections.abc import Iterator

import numpy as np
import shapely

from fishsweep.errors import InputError
from fishsweep.inputs.gis import pixel_rules
from fishsweep.inputs.gis.patches import Patches, on_the_map
from fishsweep.inputs.gis.projection import area_km2
from fishsweep.inputs.gis.rasters import Block, Raster, open_raster
from fishsweep.inputs.gis.request import Request
from fishsweep.inputs.gis.sea import Sea
from fishsweep.inputs.gis.sources import Source

_MAX_PIXELS_TALLIED = 16_000_000


def area_patches(sea: Sea, source: Source, request: Request) -> Patches:
    with open_raster(source, request) as raster:
        return _marked(sea, raster, raster.blocks(sea.surroundings(raster.crs)), request)


def value_patches(sea: Sea, source: Source, request: Request) -> Patches:
    with open_raster(source, request) as raster:
        blocks = raster.blocks(sea.surroundings(raster.crs))
    values = [pixel_rules.non_negative(block.values, request) for block in blocks]
    return Patches(_pixels(sea, raster, blocks, values, request), raster.extent, raster.crs, [])


def habitat_patches(sea: Sea, source: Source, request: Request) -> Patches:
    if request.unit not in (None, "share", "percent"):
        raise InputError(f"{request.name} is a raster, whose unit may be share or percent, but not {request.unit}.")
    with open_raster(source, request) as raster:
        blocks = raster.blocks(sea.surroundings(raster.crs))
        if pixel_rules.picks_pixels(request):
            request.refuse("classes or depths", "unit")
            marked = _marked(sea, raster, blocks, request)
            batches, notes = marked.batches, marked.notes
        else:
            shares = [pixel_rules.shares(block.values, request) for block in blocks]
            batches, notes = _pixels(sea, raster, blocks, [np.where(s > 0, s, np.nan) for s in shares], request), []
        beyond_km2 = _beyond_km2(raster, blocks, request, notes)
    outlines = (block.outlines(~np.isnan(block.values)) for block in blocks)
    known = sum(shapely.area(sea.clip(_ones(sea, raster, polygons)[0])[0]).sum() for polygons in outlines)
    if (unknown := 1 - known / sea.area_m2) > 1e-3:
        notes.append(f"{request.name} has no data for {unknown:.1%} of the sea, which counts as having no habitat.")
    return Patches(batches, raster.extent, raster.crs, notes, beyond_km2)


def _marked(sea: Sea, raster: Raster, blocks: list[Block], request: Request) -> Patches:
    masks = [pixel_rules.marked(block.values, raster.unit, request) for block in blocks]
    notes = pixel_rules.check_picked([block.values for block in blocks], masks, request)
    batches = [_ones(sea, raster, block.outlines(mask)) for block, mask in zip(blocks, masks, strict=True)]
    return Patches(batches, raster.extent, raster.crs, notes)


def _ones(sea: Sea, raster: Raster, polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return on_the_map(sea, polygons, np.ones(len(polygons)), raster.crs)


def _pixels(
    sea: Sea, raster: Raster, blocks: list[Block], values: list[np.ndarray], request: Request
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for block, grid in zip(blocks, values, strict=True):
        for polygons, batch in block.pixels(grid, request.name):
            yield on_the_map(sea, polygons, batch, raster.crs)


def _beyond_km2(raster: Raster, blocks: list[Block], request: Request, notes: list[str]) -> float:
    """Roughly how much habitat lies outside the blocks. Values there are not checked, since they are not used."""
    if sum(block.values.size for block in blocks) >= raster.pixel_count:
        return 0
    if raster.pixel_count > _MAX_PIXELS_TALLIED:
        notes.append(f"{request.name} reaches beyond the region. Its habitat there is left out, and was not measured.")
        return 0
    whole = raster.whole()
    for block in blocks:
        whole.values[block.window.toslices()] = np.nan
    if pixel_rules.picks_pixels(request):
        shares = pixel_rules.picked(whole.values, request)
    else:
        shares = (whole.values / (100 if request.unit == "percent" else 1)).clip(0, 1)
    rows, middle = np.arange(shares.shape[0]), shares.shape[1] // 2
    pixel_km2 = area_km2(whole.placed(shapely.box(middle, rows, middle + 1, rows + 1)), raster.crs)
    return float(np.nansum(shares, axis=1) @ pixel_km2)
