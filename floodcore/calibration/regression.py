"""Fits the median, which a late button does not drag, and judges a fit by trips that it has not seen."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls
from scipy.sparse import csr_array

from floodcore.arrays import Bools, Floats, Ints, ranges
from floodcore.files.tables.past_trips import PastTrip

FOLDS = 5
_MOST_ROUNDS, _SETTLED = 40, 0.002
#: Residuals below this share of the mean are weighted alike, which keeps the weights finite.
_SMOOTHING = 0.05
#: A term has to take this share off the held-out error, as well as more than chance would.
_LEAST_GAIN = 0.001


class Design(NamedTuple):
    """A row a trip, and a column a coefficient."""

    matrix: csr_array
    lowest: Floats
    #: How far from 0 each coefficient is likely to be; inf leaves it to the trips alone.
    prior_sd: Floats

    @classmethod
    def plain(cls, *columns: Floats) -> "Design":
        return cls(csr_array(np.column_stack(columns)), np.zeros(len(columns)), np.full(len(columns), np.inf))


def _products(matrix: csr_array) -> csr_array:
    """For each row, every entry times every other, so that a weighted sum of the rows is the normal equations."""
    counts, width = np.diff(matrix.indptr), matrix.shape[1]
    row = np.repeat(np.arange(len(counts)), counts)
    one, other = np.repeat(np.arange(len(row)), counts[row]), ranges(matrix.indptr[row], counts[row])
    cells = matrix.indices[one].astype(np.int64) * width + matrix.indices[other]
    starts = np.append(0, np.cumsum(counts**2))
    return csr_array((matrix.data[one] * matrix.data[other], cells, starts), shape=(len(counts), width**2))


def median_fit(design: Design, observed_s: Floats, among: Bools) -> Floats:
    """The coefficients with the least absolute error, by reweighted least squares within their bounds."""
    matrix, observed_s = design.matrix[np.flatnonzero(among)], observed_s[among]
    # Metres and counts differ by orders of magnitude.
    size = np.sqrt(matrix.multiply(matrix).sum(axis=0)) + 1.0
    matrix, lowest, prior_sd = csr_array(matrix.multiply(1 / size)), design.lowest * size, design.prior_sd * size
    # Sparse throughout: a dense product this small spends its time waking threads, and minutes on a busy machine.
    products, transposed, coefficients = _products(matrix).T, matrix.T, lowest
    misses_s = np.abs(observed_s - np.median(observed_s))
    for _ in range(_MOST_ROUNDS):
        mean_s = max(float(misses_s.mean()), 1e-3)
        weights = mean_s / np.maximum(misses_s, _SMOOTHING * mean_s)
        normal = (products @ weights).reshape(len(size), -1) + np.diag((mean_s / prior_sd) ** 2 + 1e-9)
        root = np.linalg.cholesky(normal)
        target = solve_triangular(
            root, np.atleast_1d(transposed @ (weights * observed_s)) - normal @ lowest, lower=True
        )
        coefficients = lowest + nnls(root.T, target, maxiter=100 * len(size))[0]
        before_s, misses_s = misses_s, np.abs(observed_s - matrix @ coefficients)
        if np.abs(misses_s - before_s).mean() < _SETTLED * mean_s:
            break
    return np.asarray(coefficients / size)


def folds_of(trips: Sequence[PastTrip]) -> Ints:
    """Trips of one day share its weather, and those to one place its quirks, so they are held out together."""
    days = [trip.dispatched and trip.dispatched.date() for trip in trips]
    for labels in (days, [trip.point for trip in trips]):
        _, group, sizes = np.unique(list(map(str, labels)), return_inverse=True, return_counts=True)
        if sizes.max() <= len(trips) / FOLDS:
            fold, filled = np.empty(len(sizes), int), np.zeros(FOLDS)
            for one in np.argsort(-sizes, kind="stable"):
                fold[one] = filled.argmin()
                filled[fold[one]] += sizes[one]
            return fold[group]
    return np.random.default_rng(0).permutation(len(trips)) % FOLDS


def held_out(folds: Ints, predict: Callable[[Bools], Floats]) -> Floats:
    """``predict`` is told which trips it may learn from, and answers for the others."""
    expected_s = np.empty(len(folds))
    for fold in np.unique(folds):
        expected_s[folds == fold] = predict(folds != fold)
    return expected_s


def held_out_misses_s(design: Design, observed_s: Floats, folds: Ints) -> Floats:
    expected_s = held_out(folds, lambda known: (design.matrix @ median_fit(design, observed_s, known))[~known])
    return np.abs(expected_s - observed_s)


def earns_its_place(without_s: Floats, with_s: Floats) -> bool:
    """Takes each trip's held-out miss, without a term and with it."""
    gains_s = without_s - with_s
    return bool(gains_s.mean() > max(gains_s.std() / np.sqrt(len(gains_s)), _LEAST_GAIN * without_s.mean(), 0.01))
