"""Sensitivity indices from one output's whole runs: `y` by run and row, `x` by run, row and parameter.

Each estimator gives its measures by parameter, or None if these runs cannot support them.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from fishsweep.analysis.outputs import why_unvarying
from fishsweep.analysis.sampling import SampleDesign

Measures = dict[str, np.ndarray]
_RESAMPLES = 100
_RESAMPLED_VALUES = 2**22  # at a time
_NORMAL_QUANTILE = 1.959964  # for a 95% interval
_MOST_BINS = 50


@dataclass(frozen=True)
class Estimator:
    """How one method of sampling is analysed."""

    estimate: Callable[[SampleDesign, np.ndarray, np.ndarray], Measures | None]
    ranks_by: str  # the measure that says which parameter matters most
    with_intervals: Mapping[str, str]  # each measure's long name
    plain: Mapping[str, str]  # likewise, for those without an interval

    @property
    def measures(self) -> dict[str, str]:
        """The long name of each measure, and of each end of its interval."""
        ends = {"": "", "_low": ": low end of the 95% interval", "_high": ": high end of the 95% interval"}
        both = {name + end: text + more for name, text in self.with_intervals.items() for end, more in ends.items()}
        return both | dict(self.plain)


def _sobol(design: SampleDesign, x: np.ndarray, y: np.ndarray) -> Measures | None:
    """First-order and total Sobol indices, with bootstrap intervals."""
    from SALib.analyze import sobol  # slow to import

    if why_unvarying(y[:, [0, -1]]):  # these rows give the variance, and without one SALib returns zeros
        return None
    at_once = int(np.clip(_RESAMPLED_VALUES // len(y), 2, _RESAMPLES))
    parts = [
        sobol.analyze(
            _problem(design),
            _scaled(y).ravel(),
            calc_second_order=False,
            num_resamples=at_once,
            keep_resamples=True,
            seed=1 + part,  # SALib takes 0 for no seed, and then draws from NumPy's global state
        )
        for part in range(math.ceil(_RESAMPLES / at_once))
    ]
    measures: Measures = {}
    for name, key in {"first_order": "S1", "total_order": "ST"}.items():
        resamples = np.concatenate([part[f"{key}_conf_all"] for part in parts])
        measures |= _with_interval(name, parts[0][key], _NORMAL_QUANTILE * resamples.std(axis=0, ddof=1))
    return measures


def _morris(design: SampleDesign, x: np.ndarray, y: np.ndarray) -> Measures | None:
    """Statistics of the elementary effects, in the output's units per whole range of the parameter."""
    from SALib.analyze import morris

    size = np.abs(y).max()
    found = morris.analyze(
        _problem(design), x.reshape(y.size, -1), y.ravel() / size, _RESAMPLES, num_levels=design.levels, seed=1
    )
    mu_star, half_width, mu, sigma = (
        size * np.asarray(found[key]) for key in ("mu_star", "mu_star_conf", "mu", "sigma")
    )
    if not mu_star.any():
        return None
    return _with_interval("mu_star", mu_star, half_width) | {"mu": mu, "sigma": sigma}


def _lhs(design: SampleDesign, x: np.ndarray, y: np.ndarray) -> Measures | None:
    """First-order shares from binned means, and partial rank correlations."""
    from scipy.stats import rankdata

    x, y = x[:, 0], _scaled(y[:, 0])
    if len(y) < x.shape[1] + 4:
        return None
    bins = np.array([equal_bins(column, bin_count(len(y))) for column in x.T])
    generator = np.random.default_rng(1)
    chosen = (generator.integers(len(y), size=len(y)) for _ in range(_RESAMPLES))
    resamples = np.array([_binned_shares(bins[:, rows], y[rows]) for rows in chosen])
    shares = _with_interval("first_order", _binned_shares(bins, y), _NORMAL_QUANTILE * resamples.std(axis=0, ddof=1))
    return shares | _partial_correlations(rankdata(x, axis=0), rankdata(y))


def bin_count(rows: int) -> int:
    """How many bins to sort this many rows into."""
    return int(np.clip(np.sqrt(rows), 2, _MOST_BINS))


def equal_bins(values: np.ndarray, count: int) -> np.ndarray:
    """Each value's bin. Bins hold about as many values each, and equal values share one."""
    return np.searchsorted(np.sort(values), values) * count // values.size


def _binned_shares(bins: np.ndarray, y: np.ndarray) -> np.ndarray:
    """1 - variance within bins / variance. Both are unbiased, so a parameter with no effect scatters around 0."""
    y = y - y.mean()
    whole, shares = y @ y, np.zeros(len(bins))
    for parameter, labels in enumerate(bins if np.ptp(y) else ()):
        counts, sums = np.bincount(labels), np.bincount(labels, y)
        within = (whole - (sums**2 / np.maximum(counts, 1)).sum()) / (y.size - np.count_nonzero(counts))
        shares[parameter] = 1 - within / (whole / (y.size - 1))
    return shares


def _partial_correlations(x: np.ndarray, y: np.ndarray) -> Measures:
    """From one regression on all the parameters. The interval is Fisher's, with the variance for ranks."""
    x, y = x - x.mean(axis=0), y - y.mean()
    inverse = np.linalg.pinv(x.T @ x)
    coefficients = inverse @ (x.T @ y)
    # Where one parameter fixes the ranks, the others' correlations would be rounding over rounding.
    unexplained = max(((y - x @ coefficients) ** 2).sum(), 1e-14 * (y @ y))
    z = np.arcsinh(coefficients / np.sqrt(unexplained * np.maximum(np.diag(inverse), np.finfo(float).tiny)))
    half_width = _NORMAL_QUANTILE * np.sqrt(1.06 / (len(y) - x.shape[1] - 2))
    return {name: np.tanh(value) for name, value in _with_interval("prcc", z, half_width).items()}


def _with_interval(name: str, value: np.ndarray, half_width: np.ndarray) -> Measures:
    return {name: value, f"{name}_low": value - half_width, f"{name}_high": value + half_width}


def _scaled(y: np.ndarray) -> np.ndarray:
    """The values over the largest of them, so that squares neither overflow nor vanish."""
    return y / np.abs(y).max()


def _problem(design: SampleDesign) -> dict[str, object]:
    count = len(design.names)
    return {"num_vars": count, "names": list(design.names), "bounds": [[0, 1]] * count}


ESTIMATORS = {
    "sobol": Estimator(
        _sobol, "total_order", {"first_order": "first-order Sobol index", "total_order": "total Sobol index"}, {}
    ),
    "morris": Estimator(
        _morris,
        "mu_star",
        {"mu_star": "mean absolute effect"},
        {"mu": "mean effect", "sigma": "standard deviation of the effects"},
    ),
    "lhs": Estimator(_lhs, "first_order", {"first_order": "first-order share", "prcc": "partial rank correlation"}, {}),
}
