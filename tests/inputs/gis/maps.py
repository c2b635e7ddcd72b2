"""Small layers for tests to write. Shapes are drawn in kilometres on an equal-area map, so their areas are known."""

import zipfile

import geopandas
import numpy as np
import rasterio
import shapely
from pyproj import Transformer
from rasterio.transform import Affine

from fishsweep.inputs.files import InputFiles
from fishsweep.spatial.study import study_map

ALBERS = "EPSG:3310"
ORIGIN = np.array([-200_000.0, -200_000.0])
# 10 by 6 km, less a right triangle of land with legs of 4 km in the north-east: 52 km2.
SEA = shapely.Polygon([(0, 0), (10, 0), (10, 2), (6, 6), (0, 6)])


def metres(shape):
    return shapely.transform(shape, lambda km: ORIGIN + 1000 * km)


def lon_lat(x_km, y_km):
    return Transformer.from_crs(ALBERS, 4326, always_xy=True).transform(*(ORIGIN + 1000 * np.array([x_km, y_km])))


class Maps:
    """A folder of layers, with SEA as sea.gpkg."""

    def __init__(self, folder):
        self.folder = folder
        self.files = InputFiles(folder)
        self.vector("sea.gpkg", [SEA])

    def vector(self, name, shapes, crs=ALBERS, layer=None, drawn_in=None, **columns):
        """`drawn_in` names the system of shapes that are not in the tests' kilometres."""
        frame = geopandas.GeoDataFrame(columns, geometry=shapes if drawn_in else metres(shapes), crs=drawn_in or ALBERS)
        if not drawn_in and crs != ALBERS:
            frame = frame.set_geometry(frame.segmentize(100)).to_crs(crs)
        path = self.folder / name
        if path.suffix != ".zip":
            frame.to_file(path, layer=layer)
            return name
        frame.to_file(self.folder / f"{layer or 'inner'}.shp")
        with zipfile.ZipFile(path, "a") as archive:
            for part in list(self.folder.glob(f"{layer or 'inner'}.*")):
                archive.write(part, f"download/{part.name}")
                archive.writestr(f"__MACOSX/download/._{part.name}", "")
                part.unlink()
        return name

    def raster(self, name, values, pixel_km=1.0, corner=(0, 6), transform=None, crs=ALBERS, dtype="float64", **more):
        values = np.array(values, dtype, ndmin=3)
        west, north = ORIGIN + 1000 * np.array(corner)
        transform = transform or Affine(1000 * pixel_km, 0, west, 0, -1000 * pixel_km, north)
        shape = dict(zip(("count", "height", "width"), values.shape, strict=True))
        with rasterio.open(self.folder / name, "w", "GTiff", crs=crs, transform=transform, dtype=dtype, **shape) as out:
            out.write(values)
            for key, value in more.items():
                setattr(out, key, value)
        return name

    def points(self, name, rows, header="lon,lat,reef_km2"):
        """Each row is x and y in kilometres, then the other columns."""
        lines = [",".join(map(str, [*lon_lat(x, y), *rest])) for x, y, *rest in rows]
        return self.text(name, "\n".join([header, *lines]))

    def text(self, name, content):
        (self.folder / name).write_text(content, encoding="utf-8")
        return name

    def sea(self, file="sea.gpkg", cell_km=1, strips=False, **keys):
        return study_map.read_sea(study_map.Region(file=file, **keys), cell_km, strips, self.files)

    def study_map(self, cell_km=1, shape="square", **region):
        return study_map.StudyMap(study_map.Region(**region or {"file": "sea.gpkg"}), None, cell_km, shape, self.files)

    def habitat(self, file, sea=None, **keys):
        return study_map.layer_on_cells(sea or self.sea(), study_map.HabitatLayer(file=file, **keys), self.files)

    def habitat_km2(self, file, sea=None, **keys):
        sea = sea or self.sea()
        return (self.habitat(file, sea, **keys)[0] * sea.area).sum()

    def covered(self, file=None, sea=None, **keys):
        return study_map.layer_on_cells(sea or self.sea(), study_map.AreaLayer(file=file, **keys), self.files)

    def values(self, file, sea=None, **keys):
        return study_map.layer_on_cells(sea or self.sea(), study_map.ValueLayer(file=file, **keys), self.files)
