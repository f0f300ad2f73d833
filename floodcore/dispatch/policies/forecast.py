"""A damped trend of each site's depth, for programs that call it. ``lookahead`` draws on ``futures`` instead."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from floodcore.arrays import Floats
from floodcore.clock import to_seconds
from floodcore.readings import Readings

_STEP_S = 300.0
_HISTORY_STEPS = 24
#: How much of one step's rise carries into the next, and how much a step surprises. A storm's first few
#: readings cannot estimate either, so these stand in, counting for this many readings.
_USUAL_DAMPING, _USUAL_SURPRISE_M, _PRIOR_READINGS = 0.55, 0.03, 6


def forecast_depths(readings: Readings, sites: Sequence[str], now: datetime, ahead_s: Floats) -> tuple[Floats, Floats]:
    """Expected depth and its standard error, a row for each of ``ahead_s`` and a column a site.

    The model is a damped trend, ARIMA(1, 1, 0). Nothing after ``now`` is read.
    """
    history_m, _ = readings.until(now).sample(sites, to_seconds(now) - _STEP_S * np.arange(_HISTORY_STEPS, -1, -1))
    steps = int(np.ceil(ahead_s.max() / _STEP_S))
    step_s, carried = _STEP_S * np.arange(steps + 1), np.cumsum(_USUAL_DAMPING ** np.arange(steps + 1))
    mean_m, error_m = np.zeros((2, len(ahead_s), len(sites)))
    for column, series in enumerate(history_m.T):
        known_m = series[~np.isnan(series)]
        if not known_m.any():
            continue
        rises_m = np.diff(known_m)
        surprises_m = rises_m[1:] - _USUAL_DAMPING * rises_m[:-1]
        variance = (_PRIOR_READINGS * _USUAL_SURPRISE_M**2 + (surprises_m**2).sum()) / (
            _PRIOR_READINGS + len(surprises_m)
        )
        mean_m[:, column] = np.interp(ahead_s, step_s, known_m[-1] + rises_m[-1:].sum() * (carried - 1))
        error_m[:, column] = np.interp(ahead_s, step_s, np.sqrt(variance * np.append(0, np.cumsum(carried[:-1] ** 2))))
    return mean_m, error_m
