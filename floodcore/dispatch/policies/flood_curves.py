"""The shape of a street flood, and how much floods differ from one another."""

from typing import NamedTuple

import numpy as np

from floodcore.arrays import Floats


class Lognormal(NamedTuple):
    median: float
    #: The standard deviation of the logarithm.
    spread: float

    def at(self, deviations: Floats) -> Floats:
        return np.asarray(self.median * np.exp(self.spread * deviations))


class Curves(NamedTuple):
    """Floods that start from nothing, rise to one peak and drain. Each field has a row for each flood."""

    rise_min: Floats
    fall_min: Floats
    #: At 1 the limb is straight. Above that it is steep when the water is shallow, and flat near the peak.
    rise_bend: Floats
    fall_bend: Floats

    def share_of_peak(self, age_min: Floats) -> Floats:
        to_rise = np.clip(1 - age_min / self.rise_min, 0, 1)
        fallen = np.clip((age_min - self.rise_min) / self.fall_min, 0, 1)
        return np.asarray(1 - np.maximum(to_rise, fallen) ** np.where(to_rise > 0, self.rise_bend, self.fall_bend))


class StreetFloods(NamedTuple):
    rise_min: Lognormal
    fall_min: Lognormal
    #: The correlation of the logarithms of those two.
    rise_with_fall: float
    rise_bend: Lognormal
    fall_bend: Lognormal
    #: How far readings stray from their curve, as a share of the depth, and how long a departure lasts.
    stray: float
    stray_min: float
    #: The scale of the logistic distribution of onsets in one storm.
    onset_scatter_min: Lognormal

    def draw(self, count: int, random: np.random.Generator) -> Curves:
        rise, own, rise_bend, fall_bend = random.standard_normal((4, count, 1))
        fall = self.rise_with_fall * rise + np.sqrt(1 - self.rise_with_fall**2) * own
        return Curves(
            self.rise_min.at(rise), self.fall_min.at(fall), self.rise_bend.at(rise_bend), self.fall_bend.at(fall_bend)
        )


#: Fitted by ``python -m benchmarks.fit_floods`` to the floods that FloodNet NYC measured at rain-driven sensors from
#: 30 October 2025 to May 2026 (NYC Open Data).
MEASURED = StreetFloods(
    rise_min=Lognormal(median=17.0, spread=0.89),
    fall_min=Lognormal(median=42.0, spread=0.8),
    rise_with_fall=0.51,
    rise_bend=Lognormal(median=1.5, spread=0.65),
    fall_bend=Lognormal(median=1.6, spread=0.64),
    stray=0.12,
    stray_min=5,
    onset_scatter_min=Lognormal(median=14.0, spread=1.48),
)
