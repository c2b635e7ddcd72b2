"""A raster as patches: polygons on the map, each with a value.

The request says what the pixels' values mean: classes, depths, a mask of 0 and 1, shares of habitat, or plain values.
"""

from collections.abc import Iterator

import numpy as np
import shapely

from fishsweep.errors import InputError
from fishsweep.inputs.gis.layer_files import EXAMPLE_PREFIX, LayerFile
from fishsweep.inputs.gis.polygons import SHARE_ROUNDING, Batch, Patches, SeaPolygons
from fishsweep.inputs.gis.projection import area_km2
from fishsweep.inputs.gis.raster_layers import Pixels, Raster, open_raster
from fishsweep.inputs.gis.request import Request
from fishsweep.inputs.gis.vector_layers import list_values

_MAX_PIXELS_MEASURED = 16_000_000
_METRES = ("", "m", "meter", "meters", "metre", "metres")
_HOW_TO_SELECT = "For a raster of classes give 'classes'; for bathymetry give 'positive' and a depth band."
_SET_NODATA = "If that marks missing data, set it as the raster's nodata value."


def habitat_patches(sea: SeaPolygons, layer_file: LayerFile, request: Request) -> Patches:
    """Patches whose values are the share of the sea there that is habitat. Pixels without data have none."""
    if request.unit not in (None, "share", "percent"):
        raise InputError(f"{request.name} is a raster, whose unit may be share or percent, but not {request.unit}.")
    with open_raster(layer_file, request) as raster:
        windows = raster.read_boxes(sea.surroundings(raster.crs))
        if _selects_pixels(request):
            request.refuse("classes or depths", "unit")
            marked = _marked_patches(sea, raster, windows, request)
            batches, notes = marked.batches, marked.notes
        else:
            shares = [_as_shares(window.values, request) for window in windows]
            positive = [np.where(share > 0, share, np.nan) for share in shares]
            batches, notes = _pixel_batches(sea, raster, windows, positive, request), []
        beyond_km2 = _beyond_km2(raster, windows, request, notes)
    known_m2 = 0.0
    for window in windows:
        with_data, _ = sea.project_patches(window.outlines(~np.isnan(window.values)), raster.crs)
        known_m2 += shapely.area(sea.clip(with_data)[0]).sum()
    if (unknown := 1 - known_m2 / sea.area_m2) > 1e-3:
        notes.append(f"{request.name} has no data for {unknown:.1%} of the sea, which counts as having no habitat.")
    return Patches(batches, raster.extent, raster.crs, notes, beyond_km2)


def area_patches(sea: SeaPolygons, layer_file: LayerFile, request: Request) -> Patches:
    """The pixels that mark an area, such as a reserve, as patches of value 1."""
    with open_raster(layer_file, request) as raster:
        return _marked_patches(sea, raster, raster.read_boxes(sea.surroundings(raster.crs)), request)


def value_patches(sea: SeaPolygons, layer_file: LayerFile, request: Request) -> Patches:
    """The pixels that have data, as patches with their own values."""
    with open_raster(layer_file, request) as raster:
        windows = raster.read_boxes(sea.surroundings(raster.crs))
    values = [_not_negative(window.values, request) for window in windows]
    return Patches(_pixel_batches(sea, raster, windows, values, request), raster.extent, raster.crs, [])


def marked_outlines(raster: Raster, windows: list[Pixels], request: Request) -> tuple[list[np.ndarray], list[str]]:
    """For each window, the polygons of its marked pixels in the raster's CRS; and notes for the user."""
    masks = [_is_marked(window.values, raster.unit, request) for window in windows]
    notes = _check_selection([window.values for window in windows], masks, request)
    return [window.outlines(mask) for window, mask in zip(windows, masks, strict=True)], notes


def _marked_patches(sea: SeaPolygons, raster: Raster, windows: list[Pixels], request: Request) -> Patches:
    outlines, notes = marked_outlines(raster, windows, request)
    return Patches([sea.project_patches(each, raster.crs) for each in outlines], raster.extent, raster.crs, notes)


def _pixel_batches(
    sea: SeaPolygons, raster: Raster, windows: list[Pixels], values: list[np.ndarray], request: Request
) -> Iterator[Batch]:
    for window, grid in zip(windows, values, strict=True):
        for polygons, batch in window.runs(grid, request.name):
            yield sea.project_patches(polygons, raster.crs, batch)


def _beyond_km2(raster: Raster, windows: list[Pixels], request: Request, notes: list[str]) -> float:
    """Roughly how much habitat lies outside the windows. Values there are not checked, since they are not used."""
    if sum(window.values.size for window in windows) >= raster.pixel_count:
        return 0
    if raster.pixel_count > _MAX_PIXELS_MEASURED:
        notes.append(f"{request.name} reaches beyond the region. Its habitat there is left out, and was not measured.")
        return 0
    whole = raster.read_all()
    for pixels in windows:
        whole.values[pixels.window.toslices()] = np.nan
    if _selects_pixels(request):
        shares = _is_selected(whole.values, request)
    else:
        shares = (whole.values / (100 if request.unit == "percent" else 1)).clip(0, 1)
    rows, middle = np.arange(shares.shape[0]), shares.shape[1] // 2
    pixel_km2 = area_km2(whole.georeferenced(shapely.box(middle, rows, middle + 1, rows + 1)), raster.crs)
    return float(np.nansum(shares, axis=1) @ pixel_km2)


def _selects_pixels(request: Request) -> bool:
    """Whether pixels are in or out by their class or depth."""
    keys = (request.classes, request.positive, request.min_depth_m, request.max_depth_m)
    return any(key is not None for key in keys) or request.name.startswith(EXAMPLE_PREFIX)


def _is_marked(values: np.ndarray, unit: str, request: Request) -> np.ndarray:
    """The pixels of the classes or the depth band, or else those of a mask that are 1."""
    if _selects_pixels(request):
        if request.classes is None:
            _check_depths(values, unit, request)
        return _is_selected(values, request)
    if ((values != 0) & (values != 1) & ~np.isnan(values)).any():
        raise InputError(f"{request.name} is not a mask of 0 and 1: {_describe_range(values)}. {_HOW_TO_SELECT}")
    return values == 1


def _is_selected(values: np.ndarray, request: Request) -> np.ndarray:
    if request.classes is not None:
        return np.isin(values, [*request.classes, *np.array(request.classes, np.float32)])
    depth = _depth(values, request)
    return (depth > (request.min_depth_m or 0)) & (depth <= (request.max_depth_m or np.inf))


def _check_selection(windows: list[np.ndarray], masks: list[np.ndarray], request: Request) -> list[str]:
    """Refuse a choice that matches no pixel, and note each class that matches none."""
    if not windows or (request.classes is None and any(mask.any() for mask in masks)):
        return []
    values = np.concatenate([window.ravel() for window in windows])
    if request.classes is None:
        what = "is in the depth band" if _selects_pixels(request) else "is 1"
        raise InputError(f"{request.name}: no pixel in or around the region {what}; {_describe_range(values)}.")
    present = np.unique(values)
    absent = [value for value in request.classes if value not in present and np.float32(value) not in present]
    message = f"{request.name}: no pixel in or around the region has class {list_values(absent)}."
    message += f" Values present: {list_values(present[:10_000])}."
    if len(absent) == len(request.classes):
        raise InputError(message)
    return [message] if absent else []


def _check_depths(values: np.ndarray, unit: str, request: Request) -> None:
    if unit.lower() not in _METRES:
        raise InputError(f"{request.name} gives its values in {unit!r}, but depths must be in metres.")
    if request.name.startswith(EXAMPLE_PREFIX):
        if request.positive == "down":
            raise InputError(f"{request.name} holds elevations, which are positive up. Remove 'positive'.")
    elif request.positive is None:
        raise InputError(
            f"{request.name}: say which way its values run ({_describe_range(values)}). "
            "Write positive: up for elevations, which are negative at sea, or positive: down for depths."
        )
    depth = _depth(values, request)
    if (depth > 11_100).any():
        raise InputError(f"{request.name} has a depth of {np.nanmax(depth):g} m, which no sea has. {_SET_NODATA}")


def _depth(values: np.ndarray, request: Request) -> np.ndarray:
    return values if request.positive == "down" else -values


def _as_shares(values: np.ndarray, request: Request) -> np.ndarray:
    """From 0 to 1."""
    whole = 100 if request.unit == "percent" else 1
    if (values < 0).any():
        raise InputError(
            f"{request.name} has negative habitat, down to {np.nanmin(values):g}. {_SET_NODATA} {_HOW_TO_SELECT}"
        )
    if (values > whole * (1 + SHARE_ROUNDING)).any():
        raise InputError(
            f"{request.name} should hold shares from 0 to {whole}, but {_describe_range(values)}. "
            f"{'' if whole == 100 else 'For percentages give unit: percent. '}{_HOW_TO_SELECT}"
        )
    return np.minimum(values / whole, 1)


def _not_negative(values: np.ndarray, request: Request) -> np.ndarray:
    if ((values < 0) | np.isinf(values)).any():
        raise InputError(f"{request.name} has a negative or infinite value: {_describe_range(values)}. {_SET_NODATA}")
    return values


def _describe_range(values: np.ndarray) -> str:
    if np.isnan(values).all():
        return "it has no data there"
    return f"its values run from {np.nanmin(values):g} to {np.nanmax(values):g}"
