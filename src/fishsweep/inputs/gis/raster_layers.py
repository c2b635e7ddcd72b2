"""Reads one band of a raster by window, and outlines its pixels as polygons in its own CRS."""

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
from fishsweep.inputs.gis.layer_files import RASTER_DRIVERS, LayerFile
from fishsweep.inputs.gis.projection import check_extent, layer_crs
from fishsweep.inputs.gis.request import POINT_KEYS, TABLE_KEYS, Box, Request

MAX_PIXELS_READ = 50_000_000
MAX_PIXEL_RUNS = 4_000_000
_RUNS_PER_BATCH = 100_000


@dataclass(frozen=True)
class Pixels:
    """The pixels in one window of a raster."""

    values: np.ndarray  # (rows, columns), scaled and offset; NaN where there is no data
    window: Window
    transform: Affine  # of the whole raster, so that a pixel's corners do not depend on the window

    def outlines(self, mask: np.ndarray) -> np.ndarray:
        """The polygons that the pixels of `mask` make together."""
        found = features.shapes(mask.view(np.uint8), mask, transform=Affine.translation(*self._corner))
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
        left, top = self._corner
        for start in range(0, count, _RUNS_PER_BATCH):
            run = slice(start, start + _RUNS_PER_BATCH)
            boxes = shapely.box(left + first[run], top + row[run], left + last[run] + 1, top + row[run] + 1)
            yield self.georeferenced(boxes), values[row[run], first[run]]

    def georeferenced(self, shapes: np.ndarray) -> np.ndarray:
        """`shapes` moved from (column, row) to the raster's coordinates."""
        return shapely.transform(shapes, lambda points: np.column_stack(_apply(self.transform, *points.T)))

    @property
    def _corner(self) -> tuple[int, int]:
        return self.window.col_off, self.window.row_off


class Raster:
    """The band that a request chooses. It can be read only within `open_raster`."""

    def __init__(self, dataset: rasterio.DatasetReader, request: Request) -> None:
        self._dataset, self._name, self._band = dataset, request.name, _choose_band(dataset, request)
        if dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise InputError(f"{self._name} is not georeferenced: it does not say where its pixels lie.")
        self.crs = layer_crs(dataset.crs and dataset.crs.to_wkt(version="WKT2_2019"), request)
        self.unit: str = dataset.units[self._band - 1] or ""
        self.pixel_count: int = dataset.width * dataset.height
        x, y = _apply(dataset.transform, *_corners((0, 0, dataset.width, dataset.height)))
        self.extent: Box = (x.min(), y.min(), x.max(), y.max())
        check_extent(self.extent, self.crs, self._name)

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
                f"{self._name} has {count:,} pixels in and around the region, and the limit is {MAX_PIXELS_READ:,}. "
                "Resample it, or narrow the region's 'bounds'."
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
        bands = ", ".join(
            f"{band} ({name})" if name else str(band) for band, name in enumerate(dataset.descriptions, 1)
        )
        raise InputError(f"{request.name}: choose one of its bands with 'band': {bands}.")
    return request.band or 1


def _corners(box: Box) -> tuple[np.ndarray, np.ndarray]:
    west, south, east, north = box
    return np.array([west, west, east, east]), np.array([south, north, south, north])


def _apply(to: Affine, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return to.a * x + to.b * y + to.c, to.d * x + to.e * y + to.f
