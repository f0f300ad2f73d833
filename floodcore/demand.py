"""How many firefighters each site calls for (equations 13 and 19), in exact arithmetic."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from floodcore.places import Site
from floodcore.readings import DEPTH_DECIMALS
from floodcore.settings import DemandSettings

RISK_NAMES = ("no risk", "low", "medium", "high", "very high")
POPULATION_CLASSES = 6
#: Nobody is sent alone (21).
SMALLEST_CREW = 2


@lru_cache(maxsize=4096)
def exact(value: float) -> Fraction:
    """The decimal that was meant: in floats 0.56 * 25 exceeds 14, and its ceiling is 15."""
    return Fraction(f"{value:.9f}")


def risk_level(depth_m: float, settings: DemandSettings) -> int:
    """0 to 4; no reading (NaN) is level 0."""
    return 0 if math.isnan(depth_m) else bisect_right(settings.risk_thresholds_m, depth_m)


def natural_breaks(densities: Sequence[float]) -> tuple[float, ...]:
    """Upper bounds of up to six classes of density, by Jenks' method."""
    # Imported here because it is only needed when classes are fitted.
    from jenkspy import jenks_breaks

    distinct = sorted(set(map(float, densities)))
    if len(distinct) <= POPULATION_CLASSES:
        return tuple(distinct)
    return tuple(sorted({float(bound) for bound in jenks_breaks(list(densities), POPULATION_CLASSES)[1:]}))


def population_class(site: Site, settings: DemandSettings) -> int:
    """The paper's ``y``. A site's own risk value wins over its density."""
    if site.risk_value is not None:
        return site.risk_value
    breaks = settings.density_breaks
    return min(bisect_left(breaks, site.population_density or 0.0) + 1, len(breaks))


@dataclass(frozen=True)
class Target:
    """The firefighters that a site should have in all, and the arithmetic behind that."""

    depth_m: float
    risk: int
    #: ``μ`` at this risk level.
    called_for: int
    population_class: int
    #: What the population class and the depth are divided by.
    population_scale: int
    depth_scale_m: float
    urgency: Fraction
    firefighters: int

    def demand(self, already_sent: int) -> int:
        missing = self.firefighters - already_sent
        return missing if missing >= SMALLEST_CREW else 0


def targets(
    depths_m: Sequence[float], classes: Sequence[int], lambda_: float, settings: DemandSettings, everyone: int
) -> list[Target]:
    """Each site's target at one time. ``everyone`` is all the firefighters not on duty at the start.

    The published rule shares the weights among all sites. The independent rule measures each site
    against the top population class and the top risk threshold, so other sites do not matter.
    """
    unit = 10**DEPTH_DECIMALS
    depths = [0 if math.isnan(depth_m) else round(depth_m * unit) for depth_m in depths_m]
    if settings.rule == "shared":
        population_scale, depth_scale = sum(classes), sum(depths)
    else:
        population_scale, depth_scale = POPULATION_CLASSES, round(settings.risk_thresholds_m[-1] * unit)
    weight, whole = exact(lambda_).as_integer_ratio()
    result = []
    for depth_m, depth, y in zip(depths_m, depths, classes, strict=True):
        risk = risk_level(depth_m, settings)
        mu = settings.mu[risk]
        called_for = everyone if mu == "all" else mu
        parts = weight * min(y, population_scale) * depth_scale + (whole - weight) * min(depth, depth_scale) * (
            population_scale
        )
        urgency = Fraction(parts, whole * population_scale * depth_scale) if parts else Fraction(0)
        firefighters = -(-urgency.numerator * called_for // urgency.denominator)
        result.append(Target(depth_m, risk, called_for, y, population_scale, depth_scale / unit, urgency, firefighters))
    return result


def least_to_send(demand: int, eta: float) -> int:
    """``ceil(η·d)``, the lower side of (18)."""
    numerator, denominator = exact(eta).as_integer_ratio()
    return -(-numerator * demand // denominator)
