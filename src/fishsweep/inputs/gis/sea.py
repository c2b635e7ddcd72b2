"""The region's water as exact geometry, whatever the size of the cells."""

import numpy as np
import shapely
from pyproj import CRS

from fishsweep.errors import InputError
from fishsweep.inputs.gis.polygons import polygon_parts, tile
from fishsweep.inputs.gis.projection import describe, windows
from fishsweep.inputs.gis.request import Box, Request


class Sea:
    def __init__(self, polygons: np.ndarray, crs: CRS, request: Request, notes: list[str]) -> None:
        """`polygons` are valid, in `crs`, and meet at points at most."""
        self.name, self.bounds, self.crs, self.notes = request.name, request.bounds, crs, notes
        self._outline = shapely.multipolygons(polygons)
        shapely.prepare(self._outline)
        self.extent: Box = self._outline.bounds
        self.area_m2: float = self._outline.area
        self.tiles, _ = tile(polygons)
        self._tree = shapely.STRtree(self.tiles)

    def clip(self, polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The parts of `polygons` that are in the sea, and the index of the polygon that each came from."""
        polygons, owner = tile(polygons)
        inside = shapely.contains_properly(self._outline, polygons)
        coastal = np.flatnonzero(~inside & shapely.intersects(self._outline, polygons))
        which, tiles = self._tree.query(polygons[coastal], predicate="intersects")
        parts, index = polygon_parts(shapely.intersection(polygons[coastal[which]], self.tiles[tiles]))
        return np.concatenate([polygons[inside], parts]), np.concatenate([owner[inside], owner[coastal[which[index]]]])

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """The closest point of the sea to each, as (n, 2) coordinates."""
        tiles = self.tiles[self._tree.nearest(points)]
        return shapely.get_coordinates(shapely.shortest_line(points, tiles))[1::2]

    def surroundings(self, crs: CRS, margin_m: float = 0) -> list[Box]:
        """Boxes in `crs` that hold the sea with room to spare. What lies beyond need not be reprojected."""
        west, south, east, north = self.extent
        margin = margin_m + 100 + 0.001 * max(east - west, north - south)
        return windows((west - margin, south - margin, east + margin, north + margin), self.crs, crs)

    def no_overlap(self, name: str, extent: Box, crs: CRS) -> InputError:
        return InputError(
            f"{name} does not overlap the sea of {self.name}: all that it marks is on land or outside the region. "
            f"It spans {describe(extent, crs)}; the sea spans {describe(self.extent, self.crs)}."
        )
