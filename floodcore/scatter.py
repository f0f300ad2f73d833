"""How real trips fall about their expected times: the usual range, and the chance of being in time."""

import numpy as np

from floodcore.arrays import Floats
from floodcore.settings import PERCENTILES, Scatter

#: The usual range holds 80% of trips.
_LOW, _HIGH = PERCENTILES.index(10), PERCENTILES.index(90)
#: From scatter in proportion to the time, to nearly the same for any trip in a town. None is wholly so, or a trip
#: longer than those on record would be given the narrow range of a short one.
_OFFSETS_S = (1.0, 30.0, 60.0, 120.0, 240.0)


def usual_range_s(scatter: Scatter, expected_s: float) -> tuple[float, float]:
    scale_s = expected_s + scatter.offset_s
    low_s, high_s = (expected_s + scatter.deviations[rank] * scale_s for rank in (_LOW, _HIGH))
    return min(max(low_s, 0.0), expected_s), max(high_s, expected_s)


def chance_within(scatter: Scatter, expected_s: Floats, limit_s: float) -> Floats:
    """Of trips with these expected times, the share that take no longer than the limit; 0 where there is no way."""
    chance, is_reached = np.zeros(len(expected_s)), np.isfinite(expected_s)
    deviation = (limit_s - expected_s[is_reached]) / (expected_s[is_reached] + scatter.offset_s)
    chance[is_reached] = np.interp(deviation, scatter.deviations, np.divide(PERCENTILES, 100), left=0.0)
    return chance


def scatter_of(expected_s: Floats, observed_s: Floats) -> Scatter:
    """Give times that were expected without sight of these trips, or the range will be too narrow."""

    def with_offset(offset_s: float) -> Scatter:
        deviations = np.percentile((observed_s - expected_s) / (expected_s + offset_s), PERCENTILES)
        return Scatter(offset_s=offset_s, deviations=tuple(deviations.round(4).tolist()))

    def pinball_loss_s(scatter: Scatter) -> float:
        ends = np.array([scatter.deviations[_LOW], scatter.deviations[_HIGH]])
        beyond_s = (observed_s - expected_s)[:, None] - ends * (expected_s + scatter.offset_s)[:, None]
        shares = np.array([PERCENTILES[_LOW], PERCENTILES[_HIGH]]) / 100
        return float(np.maximum(shares * beyond_s, (shares - 1) * beyond_s).sum())

    return min(map(with_offset, _OFFSETS_S), key=pinball_loss_s)
