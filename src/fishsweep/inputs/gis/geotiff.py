"""Result maps as GeoTIFF."""

from collections.abc import Mapping

import numpy as np
from rasterio.crs import CRS
from rasterio.io import MemoryFile
from rasterio.transform import Affine


def geotiff_bytes(
    bands: Mapping[str, np.ndarray],
    x: np.ndarray,
    y: np.ndarray,
    cell_m: tuple[float, float],
    crs_wkt: str,
    units: str,
) -> bytes:
    """A compressed file with one named band for each (ny, nx) map, and NaN as nodata.

    `x` and `y` are cell centres, `y` descending. `cell_m` is a cell's width and height.
    """
    x, y = np.asarray(x, float), np.asarray(y, float)
    width, height = cell_m
    if not bands or any(np.shape(values) != (y.size, x.size) for values in bands.values()):
        raise ValueError(f"A GeoTIFF needs one or more bands, each of shape {(y.size, x.size)}.")
    if not (np.isfinite([*x, *y]).all() and np.allclose(np.diff(x), width) and np.allclose(np.diff(y), -height)):
        raise ValueError(f"The cell centres must step {width:g} m east and {height:g} m south.")
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            width=x.size,
            height=y.size,
            count=len(bands),
            dtype="float64",
            nodata=np.nan,
            crs=CRS.from_wkt(crs_wkt),
            transform=Affine(width, 0, x[0] - width / 2, 0, -height, y[0] + height / 2),
            compress="deflate",
            interleave="band",
        ) as raster:
            for band, (name, values) in enumerate(bands.items(), start=1):
                raster.set_band_description(band, name)
                raster.set_band_unit(band, units)
                raster.write(np.asarray(values, float), band)
        return memory.read()
