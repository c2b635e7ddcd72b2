"""Reads one band of a raster by window, and turns its pixels into patches: polygons on the map, each with a value.

The request says what the pixels' values mean: classes, depths, a mask of 0 and 1, shares of habitat, or plain values.
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import rasterio
import shapely
from rasterio import features
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.transform import Affine
from rasterio.windows import Window

from fishsweep.errors import InputError
from fishsweep.inputs.gis.layer_files import EXAMPLE_PREFIX, RASTER_DRIVERS, LayerFile
from fishsweep.inputs.gis.polygons import SHARE_ROUNDING, Batch, Patches, SeaPolygons
from fishsweep.inputs.gis.projection import area_km2, check_extent, layer_crs
from fishsweep.inputs.gis.request import POINT_KEYS, TABLE_KEYS, Box, Request
from fishsweep.inputs.gis.selection import list_values

MAX_PIXELS_READ = 50_000_000
MAX_PIXEL_RUNS = 4_000_000
_RUNS_PER_BATCH = 100_000
_MAX_PIXELS_MEASURED = 16_000_000
_METRES = ("", "m", "meter", "meters", "metre", "metres")
_HOW_TO_SELECT = "For a raster of classes give 'classes'; for bathymetry give 'positive' and a depth band."
_SET_NODATA = "If that marks missing data, set it as the raster's nodata value."


@dataclass(frozen=True)
class Pixels:
    """The pixels in one window of a raster."""

    values: np.ndarray  # (rows, columns), scaled and offset; NaN where there is no data
    window: Window
    transform: Affine  # of the whole raster, so that a pixel's corners do not depend on the window

    def outlines(self, mask: np.ndarray) -> np.ndarray:
        """The polygons that the pixels of `mask` make together."""
        corner = Affine.translation(self.window.col_off, self.window.row_off)
        found = features.shapes(mask.view(np.uint8), mask, transform=corner)
        polygons = np.array([shapely.geometry.shape(outline) for outline, _ in found], object)
        # With a vertex at every pixel corner, two masks of one raster keep their common edges when reprojected.
        return self.georeferenced(shapely.segmentize(polygons, 1))

    def runs(self, values: np.ndarray, name: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Batches of polygons with their values: one for each run of equal pixels in a row, but none for NaN."""
        changes = np.ones((values.shape[0], values.shape[1] + 1), bool)
        changes[:, 1:-1] = values[:, 1:] != values[:, :-1]
        starts, ends = changes[:, :-1] & ~np.isnan(values), changes[:, 1:] & ~np.isnan(values)
        if (count := np.count_nonzero(starts)) > MAX_PIXEL_RUNS:
            raise InputError(
                f"{name} has {count:,} differing pixels around the region, and the limit is {MAX_PIXEL_RUNS:,}. "
                "Average it to larger pixels."
            )
        (row, first), (_, last) = np.nonzero(starts), np.nonzero(ends)
        left, top = self.window.col_off, self.window.row_off
        for start in range(0, count, _RUNS_PER_BATCH):
            run = slice(start, start + _RUNS_PER_BATCH)
            boxes = shapely.box(left + first[run], top + row[run], left + last[run] + 1, top + row[run] + 1)
            yield self.georeferenced(boxes), values[row[run], first[run]]

    def squares(self, mask: np.ndarray) -> np.ndarray:
        """A polygon for each pixel of `mask`, row by row."""
        row, column = np.nonzero(mask)
        left, top = self.window.col_off + column, self.window.row_off + row
        return self.georeferenced(shapely.box(left, top, left + 1, top + 1))

    def georeferenced(self, shapes: np.ndarray) -> np.ndarray:
        """`shapes` moved from (column, row) to the raster's coordinates."""
        return shapely.transform(shapes, lambda points: np.column_stack(_apply(self.transform, *points.T)))


class Raster:
    """The band that a request chooses. It can be read only within `open_raster`."""

    def __init__(self, dataset: rasterio.DatasetReader, request: Request) -> None:
        self._dataset, self.request, self._band = dataset, request, _choose_band(dataset, request)
        if dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise InputError(f"{request.name} is not georeferenced: it does not say where its pixels lie.")
        self.crs = layer_crs(dataset.crs and dataset.crs.to_wkt(version="WKT2_2019"), request)
        self.unit: str = dataset.units[self._band - 1] or ""
        self.pixel_count: int = dataset.width * dataset.height
        x, y = _apply(dataset.transform, *_corners((0, 0, dataset.width, dataset.height)))
        self.extent: Box = (x.min(), y.min(), x.max(), y.max())
        check_extent(self.extent, self.crs, request.name)

    def read_boxes(self, boxes: list[Box]) -> list[Pixels]:
        """The pixels that touch each box, for the boxes that touch any."""
        found = []
        for box in boxes:
            column, row = _apply(~self._dataset.transform, *_corners(box))
            left, right = max(math.floor(column.min()), 0), min(math.ceil(column.max()), self._dataset.width)
            top, bottom = max(math.floor(row.min()), 0), min(math.ceil(row.max()), self._dataset.height)
            if left < right and top < bottom:
                found.append(self._read(Window(left, top, right - left, bottom - top)))
        return found

    def read_all(self) -> Pixels:
        return self._read(Window(0, 0, self._dataset.width, self._dataset.height))

    def _read(self, window: Window) -> Pixels:
        if (count := window.width * window.height) > MAX_PIXELS_READ:
            raise InputError(
                f"{self.request.name} has {count:,} pixels in and around the region, and the limit is "
                f"{MAX_PIXELS_READ:,}. Resample it, or narrow the region's 'bounds'."
            )
        values = self._dataset.read(self._band, window=window, out_dtype="float64")
        missing = self._dataset.read_masks(self._band, window=window) == 0
        if (nodata := self._dataset.nodatavals[self._band - 1]) is not None:
            missing |= values == nodata  # a mask of the file's own hides its nodata value from GDAL
        values[missing] = np.nan
        values *= self._dataset.scales[self._band - 1]
        values += self._dataset.offsets[self._band - 1]
        return Pixels(values, window, self._dataset.transform)


@contextmanager
def open_raster(layer_file: LayerFile, request: Request) -> Iterator[Raster]:
    """The open raster. GDAL's errors while it is read become InputError."""
    request.refuse("a raster", "layer", "where", "column", *POINT_KEYS, *TABLE_KEYS)
    with layer_file.on_disk() as path, warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
        try:
            with rasterio.open(path, driver=RASTER_DRIVERS[layer_file.format]) as dataset:
                yield Raster(dataset, request)
        except RasterioError as error:
            cause = str(error.__cause__ or error).replace(str(path), "it").replace(path.name, "it")
            raise InputError(f"{request.name} cannot be read as a GeoTIFF: {cause}") from None


def _choose_band(dataset: rasterio.DatasetReader, request: Request) -> int:
    if (request.band is None and dataset.count > 1) or (request.band or 1) > dataset.count:
        bands = [f"{band} ({name})" if name else str(band) for band, name in enumerate(dataset.descriptions, 1)]
        raise InputError(f"{request.name}: choose one of its bands with 'band': {', '.join(bands)}.")
    return request.band or 1


def _corners(box: Box) -> tuple[np.ndarray, np.ndarray]:
    west, south, east, north = box
    return np.array([west, west, east, east]), np.array([south, north, south, north])


def _apply(to: Affine, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return to.a * x + to.b * y + to.c, to.d * x + to.e * y + to.f


def habitat_patches(sea: SeaPolygons, layer_file: LayerFile, request: Request) -> Patches:
    """Patches whose values are the share of the sea there that is habitat. Pixels without data have none."""
    if request.unit not in (None, "share", "percent"):
        raise InputError(f"{request.name} is a raster, whose unit may be share or percent, but not {request.unit}.")
    with open_raster(layer_file, request) as raster:
        windows = raster.read_boxes(sea.surroundings(raster.crs))
        if _selects_pixels(request):
            request.refuse("classes or depths", "unit")
            marked = _marked_patches(sea, raster, windows)
            batches, notes = marked.batches, marked.notes
        else:
            shares = [_as_shares(window.values, request) for window in windows]
            positive = [np.where(share > 0, share, np.nan) for share in shares]
            batches, notes = _pixel_batches(sea, raster, windows, positive), []
        beyond_km2 = _beyond_km2(raster, windows, notes)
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
        return _marked_patches(sea, raster, raster.read_boxes(sea.surroundings(raster.crs)))


def value_patches(sea: SeaPolygons, layer_file: LayerFile, request: Request) -> Patches:
    """The pixels that have data, as patches with their own values."""
    with open_raster(layer_file, request) as raster:
        windows = raster.read_boxes(sea.surroundings(raster.crs))
    values = [window.values for window in windows]
    _refuse_negative_values(values, request)
    return Patches(_pixel_batches(sea, raster, windows, values), raster.extent, raster.crs, [])


def pixel_amounts(sea: SeaPolygons, layer_file: LayerFile, request: Request) -> tuple[Patches, float]:
    """The pixels near the sea that hold an amount, as one batch in the raster's CRS; and the raster's total.

    Of a raster too large to read whole, the total is that of the pixels near the sea.
    """
    with open_raster(layer_file, request) as raster:
        windows = raster.read_boxes(sea.surroundings(raster.crs))
        measured = [raster.read_all()] if raster.pixel_count <= _MAX_PIXELS_MEASURED else windows
    _refuse_negative_values([window.values for window in windows], request)
    if (count := sum(np.count_nonzero(window.values > 0) for window in windows)) > MAX_PIXEL_RUNS:
        raise InputError(
            f"{request.name} has {count:,} pixels above 0 around the region, and the limit is {MAX_PIXEL_RUNS:,}. "
            "Add them up into larger pixels."
        )
    squares = np.concatenate([np.empty(0, object), *(window.squares(window.values > 0) for window in windows)])
    amounts = np.concatenate([np.empty(0), *(window.values[window.values > 0] for window in windows)])
    total = sum(each.values[np.isfinite(each.values) & (each.values > 0)].sum() for each in measured)
    return Patches([(squares, amounts)], raster.extent, raster.crs, []), float(total)


def _refuse_negative_values(grids: list[np.ndarray], request: Request) -> None:
    for grid in grids:
        if ((grid < 0) | np.isinf(grid)).any():
            raise InputError(f"{request.name} has a negative or infinite value: {_describe_range(grid)}. {_SET_NODATA}")


def marked_outlines(raster: Raster, windows: list[Pixels]) -> tuple[list[np.ndarray], list[str]]:
    """For each window, the polygons of its marked pixels in the raster's CRS; and notes for the user."""
    masks = [_is_marked(window.values, raster.unit, raster.request) for window in windows]
    notes = _check_selection([window.values for window in windows], masks, raster.request)
    return [window.outlines(mask) for window, mask in zip(windows, masks, strict=True)], notes


def _marked_patches(sea: SeaPolygons, raster: Raster, windows: list[Pixels]) -> Patches:
    outlines, notes = marked_outlines(raster, windows)
    return Patches([sea.project_patches(each, raster.crs) for each in outlines], raster.extent, raster.crs, notes)


def _pixel_batches(sea: SeaPolygons, raster: Raster, windows: list[Pixels], grids: list[np.ndarray]) -> Iterator[Batch]:
    for window, grid in zip(windows, grids, strict=True):
        for polygons, batch in window.runs(grid, raster.request.name):
            yield sea.project_patches(polygons, raster.crs, batch)


def _beyond_km2(raster: Raster, windows: list[Pixels], notes: list[str]) -> float:
    """Roughly how much habitat lies outside the windows. Values there are not checked, since they are not used."""
    request = raster.request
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


def _describe_range(values: np.ndarray) -> str:
    if np.isnan(values).all():
        return "it has no data there"
    return f"its values run from {np.nanmin(values):g} to {np.nanmax(values):g}"
