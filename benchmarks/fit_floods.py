"""Fits the look-ahead's constants to measured street floods, and prints them as ``flood_curves.MEASURED`` has them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import least_squares

from benchmarks.storms import Flood, measured_floods
from floodcore.arrays import Floats
from floodcore.dispatch.policies.flood_curves import Curves, Lognormal, StreetFloods

_STEP_MIN = 5.0
_MOST_BEND = 6.0
_FEWEST_ONSETS = 4


def fit_curve(flood: Flood) -> tuple[Floats, Floats, Floats]:
    """The four numbers of the nearest curve; and every five minutes, the share of the peak and its misfit."""

    def misfit(logarithms: Floats, minutes: Floats) -> Floats:
        return flood.share_of_peak(minutes) - Curves(*np.exp(logarithms)).share_of_peak(minutes)

    lasts_min = flood.minutes[-1]
    rise_min = np.clip(flood.minutes[flood.depths_m.argmax()], 1.5, lasts_min - 1.5)
    bounds = np.log([[1, 1, 1 / _MOST_BEND, 1 / _MOST_BEND], [lasts_min, 2 * lasts_min, _MOST_BEND, _MOST_BEND]])
    guess = np.log([rise_min, lasts_min - rise_min, 1.5, 1.5])
    best = least_squares(misfit, guess, bounds=bounds, args=(np.linspace(0, lasts_min, 200),)).x
    minutes = np.arange(_STEP_MIN, lasts_min, _STEP_MIN)
    return np.exp(best), flood.share_of_peak(minutes), misfit(best, minutes)


def lognormal(values: Floats) -> Lognormal:
    """By quartiles, so that a sensor which stayed wet for days does not count for more than one flood."""
    return Lognormal(float(f"{np.median(values):.2g}"), round(float(stats.iqr(np.log(values), scale="normal")), 2))


def fit(floods: Sequence[Flood], every_depth: Sequence[Flood]) -> StreetFloods:
    """Shapes are fitted to ``floods``. Onsets are clear in shallow floods too, so those use ``every_depth``."""
    numbers, shares, misfits = zip(*map(fit_curve, floods), strict=True)
    rise_min, fall_min, rise_bend, fall_bend = np.transpose(numbers)
    # Every flood counts alike, however long it lasted.
    size, stray, carried = np.mean(
        [
            [(share**2).mean(), (misfit**2).mean(), (misfit[1:] * misfit[:-1]).mean()]
            for share, misfit in zip(shares, misfits, strict=True)
            if len(share) > 1
        ],
        axis=0,
    )
    onsets = pd.DataFrame(every_depth).groupby("storm").onset_min
    scatter_min = onsets.agg(stats.iqr)[onsets.size() >= _FEWEST_ONSETS] / np.ptp(stats.logistic.ppf([0.25, 0.75]))
    return StreetFloods(
        lognormal(rise_min),
        lognormal(fall_min),
        round(float(stats.spearmanr(rise_min, fall_min).statistic), 2),
        lognormal(rise_bend),
        lognormal(fall_bend),
        round(float(np.sqrt(stray / size)), 2),
        round(float(-_STEP_MIN / np.log(carried / stray))),
        lognormal(scatter_min.to_numpy()),
    )


def fitted() -> StreetFloods:
    return fit(measured_floods(held_out=False), measured_floods(held_out=False, least_peak_m=0))


if __name__ == "__main__":
    print(fitted())
