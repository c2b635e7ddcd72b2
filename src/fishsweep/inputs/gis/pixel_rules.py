"""What a raster's values mean: classes, depths, a mask, shares, or plain values."""

import numpy as np

from fishsweep.errors import InputError
from fishsweep.inputs.gis.attributes import listing
from fishsweep.inputs.gis.example import EXAMPLE_PREFIX
from fishsweep.inputs.gis.request import Request

ROUNDING = 1e-6  # by which a share stored in 32 bits may pass 1
_METRES = ("", "m", "meter", "meters", "metre", "metres")
_PICKING = "For a raster of classes give 'classes'; for bathymetry give 'positive' and a depth band."
_NODATA = "If that marks missing data, set it as the raster's nodata value."


def picks_pixels(request: Request) -> bool:
    """Whether pixels are in or out by their class or depth."""
    keys = (request.classes, request.positive, request.min_depth_m, request.max_depth_m)
    return any(key is not None for key in keys) or request.name.startswith(EXAMPLE_PREFIX)


def marked(values: np.ndarray, unit: str, request: Request) -> np.ndarray:
    """The pixels of the classes or the depth band, or else those of a mask that are 1."""
    if picks_pixels(request):
        if request.classes is None:
            _check_depths(values, unit, request)
        return picked(values, request)
    if ((values != 0) & (values != 1) & ~np.isnan(values)).any():
        raise InputError(f"{request.name} is not a mask of 0 and 1: {_range(values)}. {_PICKING}")
    return values == 1


def picked(values: np.ndarray, request: Request) -> np.ndarray:
    if request.classes is not None:
        return np.isin(values, [*request.classes, *np.array(request.classes, np.float32)])
    depth = values if request.positive == "down" else -values
    return (depth > (request.min_depth_m or 0)) & (depth <= (request.max_depth_m or np.inf))


def check_picked(blocks: list[np.ndarray], masks: list[np.ndarray], request: Request) -> list[str]:
    """Refuse a choice that matches no pixel, and note each class that matches none."""
    if not blocks or (request.classes is None and any(mask.any() for mask in masks)):
        return []
    values = np.concatenate([block.ravel() for block in blocks])
    if request.classes is None:
        what = "is in the depth band" if picks_pixels(request) else "is 1"
        raise InputError(f"{request.name}: no pixel in or around the region {what}; {_range(values)}.")
    present = np.unique(values)
    absent = [value for value in request.classes if value not in present and np.float32(value) not in present]
    message = f"{request.name}: no pixel in or around the region has class {listing(absent)}."
    message += f" Values present: {listing(present[:10_000])}."
    if len(absent) == len(request.classes):
        raise InputError(message)
    return [message] if absent else []


def shares(values: np.ndarray, request: Request) -> np.ndarray:
    """Checked, from 0 to 1."""
    whole = 100 if request.unit == "percent" else 1
    if (values < 0).any():
        raise InputError(f"{request.name} has negative habitat, down to {np.nanmin(values):g}. {_NODATA} {_PICKING}")
    if (values > whole * (1 + ROUNDING)).any():
        raise InputError(
            f"{request.name} should hold shares from 0 to {whole}, but {_range(values)}. "
            f"{'' if whole == 100 else 'For percentages give unit: percent. '}{_PICKING}"
        )
    return np.minimum(values / whole, 1)


def non_negative(values: np.ndarray, request: Request) -> np.ndarray:
    if ((values < 0) | np.isinf(values)).any():
        raise InputError(f"{request.name} has a negative or infinite value: {_range(values)}. {_NODATA}")
    return values


def _check_depths(values: np.ndarray, unit: str, request: Request) -> None:
    if unit.lower() not in _METRES:
        raise InputError(f"{request.name} gives its values in {unit!r}, but depths must be in metres.")
    if request.name.startswith(EXAMPLE_PREFIX):
        if request.positive == "down":
            raise InputError(f"{request.name} holds elevations, which are positive up. Remove 'positive'.")
    elif request.positive is None:
        raise InputError(
            f"{request.name}: say which way its values run ({_range(values)}). Write positive: up for elevations, "
            "which are negative at sea, or positive: down for depths."
        )
    depth = values if request.positive == "down" else -values
    if (depth > 11_100).any():
        raise InputError(f"{request.name} has a depth of {np.nanmax(depth):g} m, which no sea has. {_NODATA}")


def _range(values: np.ndarray) -> str:
    if np.isnan(values).all():
        return "it has no data there"
    return f"its values run from {np.nanmin(values):g} to {np.nanmax(values):g}"
