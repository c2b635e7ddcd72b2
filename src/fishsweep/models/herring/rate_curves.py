"""Read peaks, and values between grid points, from curves against the harvest rate; and resample the rings.

Every harvest rate sees the same rings, so errors along a curve are far from independent, and the scatter
at one rate says little about where the peak lies. Resampling whole rings keeps that dependence.
"""

import numpy as np
from scipy.special import ndtr, stdtrit

FEWEST_RINGS = 10
RESAMPLES = 1000
COARSE_STEP = 0.025  # beyond it, a parabola's error can rival the Monte Carlo error of 1,000 rings
_MOST_POOLS = 2000


def peak(rates: np.ndarray, curves: np.ndarray) -> np.ndarray:
    """The vertex of the parabola through the highest point and its neighbours, along the last axis.

    It is -inf or inf if the highest point is the first or the last, since the peak may lie beyond.
    """
    highest = np.nan_to_num(curves, nan=-np.inf).argmax(axis=-1)
    left, middle, _, slope, bend = _parabola(rates, curves, highest)
    vertex = (left + middle) / 2 - slope / np.where(bend < 0, 2 * bend, np.nan)
    vertex = np.select([highest == 0, highest == rates.size - 1], [-np.inf, np.inf], vertex)
    return np.where(np.isnan(curves).any(axis=-1), np.nan, vertex)


def value_at(rates: np.ndarray, curves: np.ndarray, rate: np.ndarray | float) -> np.ndarray:
    """By the parabola around the nearest grid point, and at least 0. NaN beyond the grid."""
    curves, rate = _paired(rates, curves, rate)
    left, middle, height, slope, bend = _parabola(rates, curves, _nearest(rates, rate))
    return np.maximum(height + (rate - middle) * (slope + bend * (rate - left)), 0)


def share_at(rates: np.ndarray, curves: np.ndarray, rate: np.ndarray | float) -> np.ndarray:
    """By a straight line, for the share of sites lost: it rises in steps, which a parabola would overshoot."""
    curves, rate = _paired(rates, curves, rate)
    right = np.asarray(np.searchsorted(rates, rate)).clip(1, rates.size - 1)
    before, after = _picked(curves, right - 1), _picked(curves, right)
    return before + (after - before) * (rate - rates[right - 1]) / (rates[right] - rates[right - 1])


def step_at(rates: np.ndarray, rate: np.ndarray | float) -> np.ndarray:
    """The wider of the two grid steps that `value_at` spans."""
    steps, middle = np.diff(rates), _nearest(rates, rate).clip(1, rates.size - 2)
    return np.where(np.isfinite(rate), np.maximum(steps[middle - 1], steps[middle]), np.nan)


def _paired(rates: np.ndarray, curves: np.ndarray, rate: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """One rate for each curve, which is NaN if it lies beyond the grid."""
    inside = np.where((rates[0] <= rate) & (rate <= rates[-1]), rate, np.nan)
    shape = np.broadcast_shapes(inside.shape, curves.shape[:-1])
    return np.broadcast_to(curves, (*shape, rates.size)), np.broadcast_to(inside, shape)


def _picked(curves: np.ndarray, index: np.ndarray) -> np.ndarray:
    return np.take_along_axis(curves, np.expand_dims(index, -1), -1)[..., 0]


def _nearest(rates: np.ndarray, rate: np.ndarray | float) -> np.ndarray:
    return np.asarray(np.searchsorted((rates[:-1] + rates[1:]) / 2, rate))


def _parabola(rates: np.ndarray, curves: np.ndarray, around: np.ndarray) -> tuple[np.ndarray, ...]:
    """Newton's form: height + (x - middle) (slope + bend (x - left))."""
    centre = np.asarray(around).clip(1, rates.size - 2)
    x0, x1, x2 = (rates[centre + shift] for shift in (-1, 0, 1))
    y0, y1, y2 = (_picked(curves, centre + shift) for shift in (-1, 0, 1))
    slope = (y1 - y0) / (x1 - x0)
    return x0, x1, y1, slope, ((y2 - y1) / (x2 - x1) - slope) / (x2 - x0)


class Bootstrap:
    """Sample 0 is the rings as they are; the others draw from them with replacement.

    Many rings are drawn in pools, which bounds the work and estimates the same variance.
    """

    def __init__(self, rings: int) -> None:
        pools = min(rings, _MOST_POOLS)
        self._starts = np.arange(pools) * rings // pools
        self.samples = 1 + RESAMPLES * (rings >= FEWEST_RINGS)
        draws = np.random.default_rng(0).multinomial(pools, np.full(pools, 1 / pools), self.samples - 1)
        self._weights = np.vstack([np.ones(pools), draws])

    def means(self, values: np.ndarray, kept: np.ndarray) -> np.ndarray:
        """From (..., ring, rate) to (..., sample, rate), over the rings `kept`, which is by (..., ring, 1)."""
        totals, counts = (
            self._weights @ np.add.reduceat(each, self._starts, axis=-2)
            for each in (np.where(kept, values, 0), kept.astype(float))
        )
        return totals / np.where(counts > 0, counts, np.nan)

    @staticmethod
    def estimate(samples: np.ndarray, rings: np.ndarray) -> np.ndarray:
        """The value and the ends of its 95% interval, in place of the last axis. NaN where one is unknown.

        Plain percentiles are too narrow for few rings, so they are moved out to match Student's t.
        A resample with no value counts against both ends.
        """
        value, draws = samples[..., :1], samples[..., 1:]
        result = np.concatenate([value, np.full((*value.shape[:-1], 2), np.nan)], axis=-1)
        if draws.size:
            count = np.maximum(rings, FEWEST_RINGS)
            tail = ndtr(np.sqrt(count / (count - 1)) * stdtrit(count - 1, 0.025))
            rank = np.broadcast_to((tail * (RESAMPLES + 1)).astype(int) - 1, value.shape[:-1])[..., None]
            for end, sign in ((1, 1), (2, -1)):
                ordered = np.sort(np.where(np.isnan(draws), -np.inf, sign * draws))
                bound = sign * np.take_along_axis(ordered, rank, -1)[..., 0]
                result[..., end] = np.where((rings >= FEWEST_RINGS) & np.isfinite(value[..., 0]), bound, np.nan)
        return np.where(np.isfinite(result), result, np.nan)
