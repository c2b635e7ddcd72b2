"""Real bathymetry that needs no download: the grid of the Salish Sea that matplotlib ships."""

import importlib.util
from pathlib import Path

import numpy as np
import pyproj

from fishsweep.errors import InputError, suggest
from fishsweep.inputs.gis.projection import from_lon_lat

EXAMPLE_PREFIX = "example:"
_SALISH_SEA = "example:salish_sea"


def example_geotiff(name: str) -> bytes:
    """Elevation in metres, positive up. The grid's latitudes are evenly spaced on Mercator's sphere."""
    from fishsweep.inputs.gis.export import geotiff_bytes  # rasterio is slow to import

    if name != _SALISH_SEA:
        raise InputError(f"{name} is not an example. {suggest(name, [_SALISH_SEA])}")
    matplotlib = importlib.util.find_spec("matplotlib")  # found, but not imported
    path = Path(str(matplotlib and matplotlib.origin)).parent / "mpl-data" / "sample_data" / "topobathy.npz"
    if not path.is_file():
        raise InputError(f"{name} needs matplotlib's sample data, but {path} does not exist.")
    with np.load(path) as grid:
        elevation, lon, lat = grid["topo"][::-1], grid["longitude"].astype(float), grid["latitude"].astype(float)
    mercator = pyproj.CRS.from_epsg(3857)
    (west, south), (east, north) = from_lon_lat(lon[[0, -1]] - 360, lat[[0, -1]], mercator)
    x, width = np.linspace(west, east, lon.size, retstep=True)
    y, step = np.linspace(north, south, lat.size, retstep=True)
    return geotiff_bytes({"elevation": elevation}, x, y, (float(width), -float(step)), mercator.to_wkt(), "m")
