"""Storms for Futian's four sites, built in several ways from street floods that FloodNet measured in New York.

The measurements are NYC Open Data's, and are read in place. Floods from ``FITTED_FROM`` on fit and tune the
look-ahead; those before are only reported on.
"""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.common import SHARED
from floodcore import Scenario
from floodcore.arrays import Floats
from floodcore.readings import Readings

FOLDER = SHARED / "data" / "new-york"
FITTED_FROM = pd.Timestamp("2025-10-30")
#: The deepest water at each site in the paper's storm.
PAPER_PEAKS_M = np.array([0.19, 1.37, 0.70, 0.25])
#: A shallower flood is a few steps of the sensor, which scaling would make into cliffs.
_LEAST_PEAK_M = 0.05
_BETWEEN_STORMS = pd.Timedelta(hours=3)
_INCH_M = 0.0254


class Flood(NamedTuple):
    storm: int
    #: After the first flood of its storm began.
    onset_min: float
    minutes: Floats
    depths_m: Floats

    def share_of_peak(self, age_min: Floats) -> Floats:
        return np.asarray(np.interp(age_min, self.minutes, self.depths_m, left=0, right=0) / self.depths_m.max())


@cache
def measured_floods(*, held_out: bool, least_peak_m: float = _LEAST_PEAK_M) -> tuple[Flood, ...]:
    """Those at sensors that the tide does not reach, in order of time."""
    sensors = pd.read_csv(FOLDER / "sensor-metadata.csv").query("tidally_influenced == 'No'")
    events = pd.read_csv(FOLDER / "flood_events_since_2025.csv", parse_dates=["flood_start_time"])
    events = events[events.sensor_id.isin(sensors.sensor_id)].sort_values(["flood_start_time", "sensor_id"])
    events["storm"] = (events.flood_start_time.diff() > _BETWEEN_STORMS).cumsum()
    events["began"] = events.groupby("storm").flood_start_time.transform("min")
    events = events[((events.began < FITTED_FROM) == held_out) & (events.max_depth_inches * _INCH_M >= least_peak_m)]
    return tuple(
        Flood(
            event.storm,
            (event.flood_start_time - event.began).total_seconds() / 60,
            np.array(json.loads(event.flood_profile_time_secs)) / 60,
            np.array(json.loads(event.flood_profile_depth_inches)) * _INCH_M,
        )
        for event in events.itertuples()
    )


#: Gives the depths at these minutes, a row a site.
Construction = Callable[[Sequence[Flood], Floats, np.random.Generator], Floats]


def _drawn_peaks_m(random: np.random.Generator) -> Floats:
    """One or two sites flood deeply, as in the paper."""
    return random.permutation([random.uniform(0.6, 1.5), random.uniform(0.3, 0.9), *random.uniform(0.1, 0.4, 2)])


def _any_four(floods: Sequence[Flood], random: np.random.Generator) -> list[Flood]:
    return [floods[k] for k in random.choice(len(floods), 4, replace=False)]


def _of_one_storm(floods: Sequence[Flood], minutes: Floats, random: np.random.Generator) -> tuple[list[Flood], Floats]:
    """Four floods that began within 40 minutes of each other, and each one's share of its peak."""
    groups = [
        [one for one in floods if one.storm == first.storm and 0 <= one.onset_min - first.onset_min <= 40]
        for first in floods
    ]
    groups = [group for group in groups if len(group) >= 4]
    four = _any_four(groups[random.integers(len(groups))], random)
    start_min = min(one.onset_min for one in four) + random.uniform(0, 5)
    return four, np.array([one.share_of_peak(minutes + start_min - one.onset_min) for one in four])


def one_storm(floods: Sequence[Flood], minutes: Floats, random: np.random.Generator) -> Floats:
    """Floods of one storm at their real offsets, with the paper's four peaks in any order."""
    return _of_one_storm(floods, minutes, random)[1] * random.permutation(PAPER_PEAKS_M)[:, None]


def one_factor(floods: Sequence[Flood], minutes: Floats, random: np.random.Generator) -> Floats:
    """Floods of one storm at their real offsets and in their real proportions, the deepest 0.6 to 1.5 m."""
    four, shares = _of_one_storm(floods, minutes, random)
    peaks_m = np.array([[one.depths_m.max()] for one in four])
    return np.asarray(shares * peaks_m * random.uniform(0.6, 1.5) / peaks_m.max())


def independent(floods: Sequence[Flood], minutes: Floats, random: np.random.Generator) -> Floats:
    """Any four floods, each beginning in the first half hour, with peaks drawn round the paper's."""
    shares = np.array([one.share_of_peak(minutes - random.uniform(-5, 30)) for one in _any_four(floods, random)])
    return shares * _drawn_peaks_m(random)[:, None]


def paper_sites(floods: Sequence[Flood], minutes: Floats, random: np.random.Generator) -> Floats:
    """Any four floods, each beginning in the first quarter hour, with each site's own peak in the paper."""
    shares = np.array([one.share_of_peak(minutes - random.uniform(-5, 15)) for one in _any_four(floods, random)])
    return shares * PAPER_PEAKS_M[:, None]


def stretched(floods: Sequence[Flood], minutes: Floats, random: np.random.Generator) -> Floats:
    """Any four floods, each stretched or squeezed to last one to two hours, with peaks drawn round the paper's."""
    shares = [
        one.share_of_peak((minutes - random.uniform(-10, 20)) * one.minutes[-1] / random.uniform(60, 120))
        for one in _any_four(floods, random)
    ]
    return np.array(shares) * _drawn_peaks_m(random)[:, None]


def half_spared(floods: Sequence[Flood], minutes: Floats, random: np.random.Generator) -> Floats:
    """As ``one_storm``, but two of the four sites never flood."""
    return one_storm(floods, minutes, random) * random.permutation([1, 1, 0, 0])[:, None]


def pulses(_: Sequence[Flood], minutes: Floats, random: np.random.Generator) -> Floats:
    """Simulated: each site has one smooth, noisy pulse, rising faster than it falls."""
    rows = []
    for peak_m in _drawn_peaks_m(random):
        phase, sharpness = (minutes + random.uniform(3, 12)) / random.uniform(25, 55), random.uniform(1.5, 3.5)
        rows.append(peak_m * (phase * np.exp(1 - phase)) ** sharpness + random.normal(0, 0.02, len(minutes)))
    return np.maximum(rows, 0)


MEASURED: tuple[Construction, ...] = (one_storm, one_factor, independent, paper_sites, stretched, half_spared)


def storm(futian: Scenario, seed: int, build: Construction = pulses, floods: Sequence[Flood] = ()) -> Scenario:
    """Futian with other readings, at the times of its own and to the centimetre."""
    times = futian.readings.times
    minutes = np.array([(time - times[0]).total_seconds() / 60 for time in times])
    rows = [
        (time, site.id, round(depth_m, 2))
        for site, depths_m in zip(futian.sites, build(floods, minutes, np.random.default_rng(seed)), strict=True)
        for time, depth_m in zip(times, depths_m.tolist(), strict=True)
    ]
    return replace(futian, readings=Readings.from_rows(rows))
