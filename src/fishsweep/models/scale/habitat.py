"""The true habitat of each group of points, and the manager's map of it."""

import math
from collections.abc import Callable

import numpy as np

from fishsweep.models.points import Points
from fishsweep.numerics.compilation import kernel


def true_quality(points: Points) -> np.ndarray:
    """By (group, patch)."""
    settings, starts = points.settings, points.group_starts
    if "habitat" in settings:
        return np.tile(np.abs(settings["habitat"], dtype=float), (starts.size, 1))
    series, floor = _shocks(points, points.generator), 0.0 if settings["clipping"] == "inside" else -math.inf
    _autoregress(series, np.array(points.columns["phi"][starts], float), floor)
    return np.maximum(series, 0.0, out=series)


def surveyed_quality(points: Points, quality: np.ndarray) -> np.ndarray:
    """`quality` times lognormal errors of mean 1, or plus normal errors in proportion to the coast's mean."""
    size, errors = points.settings["survey_error"], _standard_errors(points)
    if points.settings["survey_error_kind"] == "proportional":
        variance = math.log1p(size**2)
        return quality * np.exp(math.sqrt(variance) * errors - variance / 2)
    true_mean = quality.mean(axis=1, keepdims=True)
    surveyed = np.maximum(quality + size * true_mean * errors, 0.0)
    # The cut at 0 alone would add habitat, and a poor map would then be a hopeful one too.
    surveyed_mean = surveyed.mean(axis=1, keepdims=True)
    return surveyed * (true_mean / np.where(surveyed_mean > 0, surveyed_mean, 1.0))


def _standard_errors(points: Points) -> np.ndarray:
    """A stationary AR(1) series of variance 1 for each group."""
    reach = points.settings["survey_error_km"]
    correlation = math.exp(-1 / reach) if reach else 0.0
    # A stream of its own leaves the true coast's draws as they are, whatever its length.
    series = _shocks(points, lambda point: points.generator(point).spawn(1)[0])
    series[:, 1:] *= math.sqrt(1 - correlation**2)
    _autoregress(series, np.full(len(series), correlation), -math.inf)
    return series


def _shocks(points: Points, generator: Callable[[int], np.random.Generator]) -> np.ndarray:
    """Standard normal draws by (group, patch). The groups of one replicate share theirs."""
    starts = points.group_starts
    assert points.replicate is not None
    _, firsts, row = np.unique(points.replicate[starts], return_index=True, return_inverse=True)
    return np.array([generator(point).standard_normal(points.settings["patches"]) for point in starts[firsts]])[row]


@kernel
def _autoregress(series: np.ndarray, phi: np.ndarray, floor: float) -> None:
    """Turn each row of shocks into the AR(1) series that it drives from 0, kept at or above `floor`."""
    for row in range(len(series)):
        x = 0.0
        for i in range(series.shape[1]):
            x = max(phi[row] * x + series[row, i], floor)
            series[row, i] = x
