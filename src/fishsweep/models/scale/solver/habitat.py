"""Random coasts, and the manager's map of a coast. Both functions overwrite the `draws` that they are given."""

import math
from typing import Literal

import numpy as np

from fishsweep.numerics.compilation import kernel


def random_quality(draws: np.ndarray, phi: np.ndarray, clipping: Literal["after", "inside"]) -> np.ndarray:
    """Habitat quality by (coast, patch), from standard normal `draws` of that shape and a `phi` for each coast.

    It is max(x_i, 0), where x_i = phi x_(i-1) + draw_i. With clipping "inside", the recursion reads the clipped value.
    """
    _autoregress(draws, np.array(phi, float), 0.0 if clipping == "inside" else -math.inf)
    return np.maximum(draws, 0.0, out=draws)


def surveyed_quality(
    quality: np.ndarray,
    draws: np.ndarray,
    error: float,
    kind: Literal["proportional", "additive"],
    correlation_km: float,
) -> np.ndarray:
    """The manager's map of `quality`, by (coast, patch), from standard normal `draws` of that shape.

    Proportional errors are lognormal factors of mean 1, and additive ones are normal. `error` is their standard
    deviation, relative to the patch's quality or to the coast's mean. Their correlation is 1/e at `correlation_km`.
    """
    correlation = math.exp(-1 / correlation_km) if correlation_km else 0.0
    draws[:, 1:] *= math.sqrt(1 - correlation**2)  # so that the series is stationary, with variance 1
    _autoregress(draws, np.full(len(draws), correlation), -math.inf)
    if kind == "proportional":
        variance = math.log1p(error**2)
        return quality * np.exp(math.sqrt(variance) * draws - variance / 2)
    true_mean = quality.mean(axis=1, keepdims=True)
    surveyed = np.maximum(quality + error * true_mean * draws, 0.0)
    # The cut at 0 alone would add habitat, and a poor map would then be an optimistic one too.
    surveyed_mean = surveyed.mean(axis=1, keepdims=True)
    return surveyed * (true_mean / np.where(surveyed_mean > 0, surveyed_mean, 1.0))


@kernel
def _autoregress(series: np.ndarray, phi: np.ndarray, floor: float) -> None:
    """Turn each row of draws into the AR(1) series that it drives from 0, kept at or above `floor`."""
    for row in range(len(series)):
        x = 0.0
        for i in range(series.shape[1]):
            x = max(phi[row] * x + series[row, i], floor)
            series[row, i] = x
