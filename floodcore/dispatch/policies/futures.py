"""Draws ways in which a storm may go on, from its readings so far.

Many floods of the measured kind are drawn, and a wet site follows those that match its readings. A site that is still
dry may start one at any moment, most likely near the time at which the others did.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from floodcore.arrays import Floats, Ints
from floodcore.clock import to_seconds
from floodcore.dispatch.policies.flood_curves import MEASURED, Curves, Lognormal
from floodcore.readings import Readings

_STEP_MIN, _HISTORY_STEPS = 5.0, 24
#: After this long, a site's last reading is taken to be its depth now, as it is for demand.
_STALE_MIN = 30.0
#: Shallower water is a sensor's noise, and a flood that never passed the second depth was a false start.
_WET_M, _FLOODED_M = 0.02, 0.08
_NOISE_M = 0.015
#: Assumed, after the paper's four peaks. New York's are lower, but a site is on a plan because it floods deeply.
_PEAK_M = Lognormal(0.45, 0.8)
#: That median counts for this many sites, against the peaks that the storm itself is heading for.
_PEAK_SITES = 24
#: Assumed: a beta distribution of the share of the sites that flood in a storm.
_FLOODING_SHARE = (20, 1)
#: Student's t: one odd reading should not rule out a curve.
_DEGREES_OF_FREEDOM = 4
_FLOODS_TRIED, _STORMS_TRIED = 2048, 1024


class _Flooding(NamedTuple):
    """A row for each future."""

    curves: Curves
    #: From now.
    onset_min: Floats
    peak_m: Floats


def draw_futures(readings: Readings, sites: Sequence[str], now: datetime, ahead_s: Floats, count: int) -> Floats:
    """Depths in metres, by future, by each of ``ahead_s`` and by site. Seeded; nothing after ``now`` is read."""
    random, known = np.random.default_rng(0), readings.until(now)
    histories = [_history(known, site, to_seconds(now)) for site in sites]
    tried, luck = MEASURED.draw(_FLOODS_TRIED, random), random.random((_FLOODS_TRIED, 1))
    floods = {
        column: _matching(*history, tried, luck, count, random)
        for column, history in enumerate(histories)
        if history[1][-1] >= _WET_M or history[1].max() >= _FLOODED_M
    }
    onsets_min = np.array([np.median(flood.onset_min) for flood in floods.values()])
    peaks = sum(np.log(flood.peak_m / _PEAK_M.median).mean() for flood in floods.values())
    peak_m = _PEAK_M._replace(median=_PEAK_M.median * np.exp(peaks / (_PEAK_SITES + len(floods))))
    dry = [column for column in range(len(sites)) if column not in floods]
    for column, onset_min in zip(dry, _onsets_to_come(onsets_min, len(dry), count, random), strict=True):
        floods[column] = _Flooding(MEASURED.draw(count, random), onset_min, peak_m.at(random.normal(size=(count, 1))))
    depths_m = np.empty((count, len(ahead_s), len(sites)))
    for column, (minutes, read_m) in enumerate(histories):
        depths_m[..., column] = _going_on(floods[column], minutes[-1], read_m[-1], ahead_s / 60, random)
    return depths_m


def _history(known: Readings, site: str, now_s: float) -> tuple[Floats, Floats]:
    """Minutes from now and depths, at even steps up to the last reading. A site with none is taken to be dry."""
    read_s = known.series[site].times_s[-1:].tolist() if site in known.series else []
    changed_s = [time_s for one in known.surges if one.site == site for time_s in (one.start_s, one.end_s)]
    last_min = (max((time_s for time_s in read_s + changed_s if time_s <= now_s), default=now_s) - now_s) / 60
    minutes = (last_min if last_min >= -_STALE_MIN else 0.0) - _STEP_MIN * np.arange(_HISTORY_STEPS, -1, -1)
    depths_m = known.sample([site], np.round(now_s + 60 * minutes, 6))[0][:, 0]
    is_read = ~np.isnan(depths_m)
    return (minutes[is_read], depths_m[is_read]) if is_read.any() else (np.zeros(1), np.zeros(1))


def _matching(
    minutes: Floats, depths_m: Floats, tried: Curves, luck: Floats, count: int, random: np.random.Generator
) -> _Flooding:
    """Floods drawn from ``tried``, each as often as it explains the site's latest spell of water."""
    is_wet = depths_m >= _WET_M
    first = np.flatnonzero(is_wet & ~np.append(False, is_wet[:-1]))[-1]
    # Where the first reading is already wet, the flood may be of any age, but plans tend to start early in a storm.
    onset_min = minutes[first] - (_STEP_MIN * luck if first else luck**2 * (tried.rise_min + tried.fall_min))
    minutes, depths_m = minutes[first:], depths_m[first:]
    shares = tried.share_of_peak(minutes - onset_min)
    precision = 1 / (_NOISE_M**2 + (MEASURED.stray * np.maximum(depths_m, np.append(0, depths_m[:-1]))) ** 2)
    peak_m = np.maximum(shares @ (precision * depths_m) / np.maximum(shares**2 @ precision, 1e-9), _WET_M)[:, None]
    misfit_m = depths_m - peak_m * shares
    misfit_m[:, 1:] -= np.exp(-_STEP_MIN / MEASURED.stray_min) * misfit_m[:, :-1]
    surprise = (_DEGREES_OF_FREEDOM + 1) * np.log1p(misfit_m**2 * precision / _DEGREES_OF_FREEDOM).sum(axis=1)
    rows = _resampled(-(surprise + (np.log(peak_m[:, 0] / _PEAK_M.median) / _PEAK_M.spread) ** 2) / 2, count, random)
    return _Flooding(Curves(*(part[rows] for part in tried)), onset_min[rows], peak_m[rows])


def _onsets_to_come(seen_min: Floats, dry: int, count: int, random: np.random.Generator) -> Floats:
    """For each dry site, a column of minutes until it floods; infinite in a future that spares it.

    A storm has a middle, a scatter of onsets round that, and a share of the sites that it floods. The longer that
    sites stay dry after the others began, the likelier it is that the share is small.
    """
    scatter_min = MEASURED.onset_scatter_min.at(random.standard_normal((_STORMS_TRIED, 1)))
    share = random.beta(*_FLOODING_SHARE, (_STORMS_TRIED, 1))
    # The middle is drawn as one onset would place it, so that onset is not counted again.
    seen_min = np.sort(seen_min) if len(seen_min) else np.zeros(1)
    middle_min = seen_min[len(seen_min) // 2] + scatter_min * random.logistic(size=(_STORMS_TRIED, 1))
    others = np.abs(np.delete(seen_min, len(seen_min) // 2) - middle_min) / scatter_min
    begun = expit(-middle_min / scatter_min)
    fits = (np.log(share / scatter_min) - others - 2 * np.log1p(np.exp(-others))).sum(axis=1)
    rows = _resampled(fits + dry * np.log1p(-share * begun)[:, 0], count, random)
    share, begun, middle_min, scatter_min = share[rows], begun[rows], middle_min[rows], scatter_min[rows]
    # Each site's place in the order of flooding, among those not yet reached. Places past the share never are.
    place = begun + random.random((dry, count, 1)) * (1 / share - begun)
    odds = np.divide(place, 1 - place, out=np.full(place.shape, np.inf), where=place < 1)
    return np.asarray(middle_min + scatter_min * np.log(odds))


def _resampled(log_weights: Floats, count: int, random: np.random.Generator) -> Ints:
    """Rows in proportion to their weights, at even steps through them so that little is left to luck."""
    total = np.cumsum(np.exp(log_weights - log_weights.max()))
    return random.permutation(np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1]))


def _going_on(
    flood: _Flooding, read_min: float, read_m: float, ahead_min: Floats, random: np.random.Generator
) -> Floats:
    """Starts from the last reading, and strays from the curve as measured floods do."""
    curve_m = flood.peak_m * flood.curves.share_of_peak(np.append(read_min, ahead_min) - flood.onset_min)
    carried = np.exp((read_min - ahead_min) / MEASURED.stray_min)
    stray = MEASURED.stray * np.sqrt(1 - carried**2) * random.standard_normal(curve_m[:, 1:].shape)
    return np.asarray(np.maximum(curve_m[:, 1:] * (1 + stray) + carried * (read_m - curve_m[:, :1]), 0))
