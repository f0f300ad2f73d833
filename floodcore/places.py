"""Fire stations, their units, and flooded sites."""

from dataclasses import dataclass, replace
from typing import Literal

from floodcore.geo import LonLat

UnitKind = Literal["engine", "high-water truck", "boat"]


@dataclass(frozen=True)
class Place:
    id: str
    name: str
    lon: float
    lat: float

    @property
    def point(self) -> LonLat:
        return self.lon, self.lat


@dataclass(frozen=True)
class Station(Place):
    firefighters: int
    engines: int
    firefighters_on_duty: int = 0
    engines_on_duty: int = 0
    #: From the order to the engine rolling; added to every travel time.
    turnout_min: float = 0.0

    def scaled(self, factor: float) -> "Station":
        """With its free firefighters and engines multiplied, to the nearest whole one."""
        firefighters, engines = (int(free * factor + 0.5) for free in (self.free_firefighters, self.free_engines))
        return replace(
            self, firefighters=firefighters + self.firefighters_on_duty, engines=engines + self.engines_on_duty
        )

    @property
    def free_firefighters(self) -> int:
        """Equation (12)."""
        return self.firefighters - self.firefighters_on_duty

    @property
    def free_engines(self) -> int:
        """Equation (11)."""
        return self.engines - self.engines_on_duty


@dataclass(frozen=True)
class Site(Place):
    #: People per km²; classed into a risk value unless ``risk_value`` is given.
    population_density: float | None = None
    risk_value: int | None = None
    #: For a gauge that reports a level above a datum: the level at which the street starts to flood.
    road_level_m: float | None = None


@dataclass(frozen=True)
class Unit:
    """A vehicle and the crew that always goes with it. ``id`` is its call sign, and ``station`` its station's id."""

    id: str
    station: str
    kind: UnitKind
    firefighters: int
