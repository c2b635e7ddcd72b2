"""A habitat layer of any kind as patches, whose values are the share of the sea there that is habitat."""

import numpy as np

from fishsweep.errors import InputError, show
from fishsweep.inputs.gis import points
from fishsweep.inputs.gis.features import Features, read_features
from fishsweep.inputs.gis.patches import Patches, check_polygons, polygon_patches
from fishsweep.inputs.gis.pixel_rules import ROUNDING
from fishsweep.inputs.gis.request import Request
from fishsweep.inputs.gis.sea import Sea
from fishsweep.inputs.gis.sources import Source


def read_habitat(sea: Sea, source: Source, request: Request) -> Patches:
    if source.format == ".tif":
        from fishsweep.inputs.gis.raster_patches import habitat_patches  # rasterio is slow to import

        return habitat_patches(sea, source, request)
    features = read_features(source, request)
    if not features.values[features.owner].any():
        raise InputError(f"{request.name} has no habitat: column {show(request.column)} is 0 throughout.")
    if features.are_points:
        unit = points.unit_of(features, request)
        if unit in points.SQUARE_METRES:
            return points.amount_patches(sea, features, unit, request)
        return points.square_patches(sea, features, _shares(features, request), request)
    check_polygons(features, request)
    if request.column is None:
        request.refuse("polygons, and no 'column' is named", "unit")
    if request.unit in points.SQUARE_METRES:
        raise InputError(f"{request.name} holds polygons, whose column may be a share or percent, not {request.unit}.")
    return polygon_patches(sea, features, _shares(features, request), request)


def _shares(features: Features, request: Request) -> np.ndarray:
    whole = 100 if request.unit == "percent" else 1
    values = features.values[features.owner]
    for index in features.owner[values > whole * (1 + ROUNDING)][:1]:
        advice = "" if whole == 100 else " For percentages give unit: percent."
        raise InputError(
            f"{features.places[index]}, column {show(request.column)}: "
            f"{features.values[index]:g} is not a share from 0 to {whole}.{advice}"
        )
    return np.minimum(values / whole, 1)
