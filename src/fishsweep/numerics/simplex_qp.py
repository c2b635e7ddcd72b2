"""The maximum of a concave quadratic in shares, each row of which is at least 0 and sums to 1.

With the shares x by (row, cell), the quadratic is

    linear . x  -  x . H x / 2  -  crowding . x^2 / 2.

H is known only by its products, and may be singular or nearly so. The crowding makes the maximum unique.

This is an active-set method that changes many shares at a time. A step frees the shares at 0 that have the best
gradients, solves for all the free ones by conjugate gradients, and solves again without any that turn negative. It is
damped as in Levenberg and Marquardt's method, and kept only if it gains. The damping fades with the error.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import csr_array

from fishsweep.numerics import NotConvergedError

_Linear = Callable[[np.ndarray], np.ndarray]
_MOST_STEPS = 400
_MOST_DIRECTIONS = 500  # that conjugate gradients remember
_ENTERING = 0.3  # of its row's best gradient: what a share at 0 must pass to be freed
_STEP_ACCURACY = 0.03  # of the error before the step
_ROUNDING = 5e-14  # the relative error that sums over many cells may leave in a gradient
_RIDGE = 1e-11  # of its diagonal, added to the preconditioner so that it can be inverted
_DENSE_RIDGE = 1e-4  # likewise for the dense one, which is only roughly right
_DENSE_ENTRIES = 100  # per cell: the most at which a dense preconditioner costs less than the products that it saves
_FIRST_CAUTION, _LEAST_CAUTION, _MOST_CAUTION = 0.3, 1e-6, 1e12
_GOOD_ENOUGH = 1e-7  # an error that stands if no step can lessen it


class Quadratic(NamedTuple):
    """The problem. H x = loadings.T @ couple(loadings @ x), so that rows meet only through a few factors."""

    linear: np.ndarray  # (row, cell)
    allowed: np.ndarray  # (row, cell): where the share may be above 0. Each row has such a cell.
    crowding: np.ndarray  # by row, above 0
    loadings: np.ndarray  # (factor, row)
    couple: _Linear  # on (factor, cell): linear, symmetric and positive semidefinite
    diagonal: np.ndarray  # (factor, cell): roughly that of `couple`
    correlation: Callable[[np.ndarray], np.ndarray]  # roughly that of `couple` among some cells: (factor, cell, cell)
    unit: np.ndarray  # by row: the size of gradient against which errors are measured

    def gradient(self, shares: np.ndarray) -> np.ndarray:
        """By (row, cell), less each row's mean over its `shares`; 0 where no share is allowed."""
        gradient = self.linear - self.loadings.T @ self.couple(self.loadings @ shares) - self.crowding[:, None] * shares
        return (gradient - (gradient * shares).sum(axis=1, keepdims=True)) * self.allowed

    def error(self, gradient: np.ndarray) -> float:
        """The most that any row's best gradient lies above its mean, in its unit. It is 0 at the maximum."""
        return float((gradient.max(axis=1) / self.unit).max())


def best_shares(problem: Quadratic, start: np.ndarray, reduction: float, tolerance: float) -> np.ndarray:
    """Shares by (row, cell) whose error is `reduction` times that of the shares `start`, or within `tolerance`.

    A tolerance of 0 asks for all that rounding allows. Raises NotConvergedError.
    """
    shares, gradient, caution = start, problem.gradient(start), _FIRST_CAUTION
    error = problem.error(gradient)
    tolerance = max(tolerance, _ROUNDING * (1 + ((np.abs(problem.linear) * start).sum(axis=1) / problem.unit).max()))
    goal = max(reduction * error, tolerance)
    for _ in range(_MOST_STEPS):
        if error <= goal:
            return shares
        if not np.isfinite(error):
            break
        # At a caution of 1, and with no curvature, a share would change by about as much as a typical one holds.
        damping = caution * error * problem.unit / (shares**2).sum(axis=1)
        damped = problem._replace(
            linear=problem.linear + damping[:, None] * shares, crowding=problem.crowding + damping
        )
        is_free = (shares > 0) | (problem.allowed & (gradient > _ENTERING * gradient.max(axis=1, keepdims=True)))
        accuracy, solves = max(_STEP_ACCURACY * error, 0.3 * tolerance), 1
        try:
            trial = _solve_for(damped, is_free, shares, accuracy)
            while trial.min() < 0:
                trial, solves = _solve_for(damped, trial > 0, trial, accuracy), solves + 1
        except np.linalg.LinAlgError as singular:
            raise NotConvergedError from singular
        new_gradient = problem.gradient(trial)
        new_error = problem.error(new_gradient)
        if np.vdot(gradient + new_gradient, trial - shares) > 0 or new_error < 0.1 * error:
            shares, gradient, error = trial, new_gradient, new_error
            caution = max(caution * (0.1 if solves <= 2 else 0.5 if solves <= 4 else 1), _LEAST_CAUTION)
        else:
            caution *= 10
            if caution > _MOST_CAUTION:  # no step gains, as when slivers of sea magnify rounding
                break
    if error <= _GOOD_ENOUGH:
        return shares
    raise NotConvergedError


def _solve_for(problem: Quadratic, is_free: np.ndarray, start: np.ndarray, accuracy: float) -> np.ndarray:
    """The best shares by (row, cell) if those that are free may have either sign, and the others are 0."""
    (rows, cells), factors = is_free.shape, len(problem.loadings)
    cell, row = np.nonzero(is_free.T)
    size, crowding, unit, loadings = cell.size, problem.crowding[row], problem.unit[row], problem.loadings[:, row].T
    places = (cell[:, None] + cells * np.arange(factors)).ravel()
    gather = csr_array((loadings.ravel(), places, factors * np.arange(size + 1)), (size, factors * cells))
    scatter = gather.T

    def times(vector: np.ndarray) -> np.ndarray:
        return gather @ problem.couple((scatter @ vector).reshape(factors, cells)).ravel() + crowding * vector

    scaled = loadings * np.sqrt(problem.diagonal[:, cell].T)
    ridged = crowding + _RIDGE * (scaled**2).sum(axis=1)
    if size**2 < _DENSE_ENTRIES * cells:
        inverse = _dense_inverse(cell, scaled, ridged, problem.correlation(cell))
    else:
        inverse = _inverse_by_cell(cell, scaled, ridged)
    members = (row == np.arange(rows)[:, None]).astype(float)
    spread = inverse(members.T)
    levels = np.linalg.solve(members @ spread, spread.T)
    weights = 1 / members.sum(axis=1)[row]

    def precondition(residual: np.ndarray) -> np.ndarray:
        """A direction that keeps each row's sum. Each row's common level is taken out of `residual`, in place."""
        residual -= weights * (members @ residual)[row]
        residual -= (levels @ residual)[row]
        step = inverse(residual)
        return step - weights * (members @ step)[row]

    shares = start[row, cell]
    shares += weights * (1 - members @ shares)[row]
    residual = problem.linear[row, cell] - times(shares)
    most = min(size - rows, _MOST_DIRECTIONS)
    directions, products = np.empty((2, most, size))
    # Each direction is made conjugate to all the earlier ones, since rounding would otherwise undo that.
    for count in range(3 * most):
        direction, used = precondition(residual), count % most
        if np.abs(residual / unit).max() <= accuracy:
            break
        direction -= (products[:used] @ direction) @ directions[:used]
        product = times(direction)
        length = direction @ product
        if not length > 0:
            break
        directions[used], products[used] = direction, product / length
        step = direction @ residual / length
        shares += step * direction
        residual -= step * product
    solution = np.zeros(is_free.shape)
    solution[row, cell] = shares + weights * (1 - members @ shares)[row]
    return solution


def _dense_inverse(cell: np.ndarray, loadings: np.ndarray, crowding: np.ndarray, correlation: np.ndarray) -> _Linear:
    """The inverse of diag(crowding) plus each factor's `correlation`, scaled on both sides by its `loadings`."""
    matrix = np.einsum("fjk,jf,kf->jk", correlation, loadings, loadings)
    matrix[cell == cell[:, None]] *= 1 + _DENSE_RIDGE
    matrix[np.diag_indices_from(matrix)] += crowding
    factor = cho_factor(matrix.T, overwrite_a=True, check_finite=False)
    return lambda values: cho_solve(factor, values, check_finite=False)


def _inverse_by_cell(cell: np.ndarray, loadings: np.ndarray, crowding: np.ndarray) -> _Linear:
    """The inverse of diag(crowding) + loadings @ loadings.T, without the entries between different cells."""
    _, first, block, count = np.unique(cell, return_index=True, return_inverse=True, return_counts=True)
    place, widest, root = (
        np.arange(cell.size) - first[block],
        count.max(),
        np.sqrt(crowding),
    )
    padded = np.zeros((first.size, widest, loadings.shape[1]))
    padded[block, place] = loadings / root[:, None]
    inverses = np.linalg.inv(padded @ padded.transpose(0, 2, 1) + np.eye(widest))
    is_entry = np.arange(widest) < count[block, None]
    columns = (first[block, None] + np.arange(widest))[is_entry]
    values = (inverses[block, place] / root[:, None])[is_entry] / root[columns]
    return csr_array((values, columns, np.append(0, count[block].cumsum())), (cell.size, cell.size)).dot
