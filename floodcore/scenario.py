"""A scenario: a city, its stations and sites, a storm, and the settings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import NoReturn

import numpy as np

from floodcore.arrays import digest
from floodcore.clock import to_seconds
from floodcore.demand import population_class
from floodcore.errors import bad_input, suggest
from floodcore.network.graph import Network
from floodcore.places import Place, Site, Station, Unit
from floodcore.readings import Readings, Surge
from floodcore.settings import Section, Settings
from floodcore.speeds import at_speeds
from floodcore.water.mapped import MapOrRun, times_of
from floodcore.water.terrain import Terrain

#: The clock of a scenario in which nothing has a time.
TIMELESS = datetime(2000, 1, 1)
MOST_STAGES = 2000


def _label(place: Place, among: Sequence[Place]) -> str:
    """The name, with the id where two places share it."""
    return place.name if sum(other.name == place.name for other in among) == 1 else f"{place.name} ({place.id})"


@dataclass(frozen=True, eq=False)
class Scenario:
    """Frozen: a changed scenario is a new one, made with ``with_settings`` or ``dataclasses.replace``."""

    settings: Settings = field(default_factory=Settings)
    network: Network | None = None
    stations: tuple[Station, ...] = ()
    sites: tuple[Site, ...] = ()
    readings: Readings = field(default_factory=Readings)
    #: Minutes, by station id and site id; a missing pair is unreachable.
    travel_table_min: Mapping[tuple[str, str], float] | None = None
    flood_maps: tuple[MapOrRun, ...] = ()
    #: Too far from any road to take part. Kept, so that saving loses nothing.
    left_out: tuple[Station | Site, ...] = ()
    warnings: tuple[str, ...] = ()
    #: Give these through ``with_units``, which also sets their stations' counts.
    units: tuple[Unit, ...] = ()
    #: An incident's calls: places to route to, whose water lies on the roads, but which have no share in the demand.
    calls: tuple[Site, ...] = ()
    #: With it, readings fill the ground below their level, and flooded areas that state no depth get one.
    terrain: Terrain | None = None

    @property
    def name(self) -> str:
        return self.settings.name

    def with_settings(self, **changes: object) -> "Scenario":
        """A copy with settings changed. A mapping changes keys of a table: ``dispatch={"eta": 0.8}``."""
        merged = dict(changes)
        for table, keys in changes.items():
            if isinstance(keys, Mapping) and isinstance(current := getattr(self.settings, table, None), Section):
                renamed = {"lambda_" if key == "lambda" else key: value for key, value in keys.items()}
                # A new profile brings its own sizes.
                kept = (
                    current.model_dump(include={"obeys_turn_restrictions"}) if "profile" in renamed else dict(current)
                )
                merged[table] = {**kept, **renamed}
        return replace(self, settings=self.settings.changed(**merged))

    def with_units(self, units: Iterable[Unit]) -> "Scenario":
        """A copy with these units, which replace the counts of the stations that they name.

        Boats are kept for calls, so neither they nor their crews are in the counts that plans draw on.
        """
        units = tuple(units)

        def counted(station: Station) -> Station:
            if not any(unit.station == station.id for unit in units):
                return station
            own = [unit.firefighters for unit in units if unit.station == station.id and unit.kind != "boat"]
            return replace(station, firefighters=sum(own), engines=len(own), firefighters_on_duty=0, engines_on_duty=0)

        return replace(self, units=units, stations=tuple(map(counted, self.stations)))

    def with_turnouts(self, turnouts_min: Mapping[str, float]) -> "Scenario":
        """A copy in which the stations with these ids have these turnouts."""
        stations = (replace(one, turnout_min=turnouts_min.get(one.id, one.turnout_min)) for one in self.stations)
        return replace(self, stations=tuple(stations))

    def require_network(self) -> Network:
        if self.network is None:
            raise bad_input(
                self.name, "", "this scenario has no roads", "Name a road file under [roads] in scenario.toml"
            )
        return self.network

    @property
    def driven_network(self) -> Network:
        """The roads at the speeds that the settings choose. ``network`` stays as it was read."""
        return at_speeds(self.require_network(), self.settings.speeds)

    @property
    def uses_travel_table(self) -> bool:
        return self.travel_table_min is not None and (self.settings.dispatch.use_travel_table or self.network is None)

    @cached_property
    def all_sites(self) -> tuple[Site, ...]:
        return self.monitored_sites + self.calls

    @cached_property
    def monitored_sites(self) -> tuple[Site, ...]:
        """The sites, and then those that events bring."""
        return self.sites + tuple(
            Site(str(event.site), event.name or str(event.site), *event.points[0], risk_value=event.risk_value)
            for event in self.settings.events
            if event.kind == "new_site"
        )

    def station(self, station_id: str) -> Station:
        return self._stations_by_id.get(station_id) or self._unknown("station", station_id, self._stations_by_id)

    def site(self, site_id: str) -> Site:
        return self._sites_by_id.get(site_id) or self._unknown("site", site_id, self._sites_by_id)

    @property
    def names(self) -> tuple[dict[str, str], dict[str, str]]:
        """The stations' names and the sites' names, by id."""
        return {one.id: one.name for one in self.stations}, {one.id: one.name for one in self.all_sites}

    def station_label(self, station_id: str) -> str:
        return _label(self.station(station_id), self.stations)

    def site_label(self, site_id: str) -> str:
        return _label(self.site(site_id), self.all_sites)

    def _unknown(self, kind: str, wanted: str, known: Mapping[str, object]) -> NoReturn:
        raise bad_input(self.name, "", f"there is no {kind} '{wanted}'", suggest(wanted, known))

    @cached_property
    def _stations_by_id(self) -> dict[str, Station]:
        return {station.id: station for station in self.stations}

    @cached_property
    def _sites_by_id(self) -> dict[str, Site]:
        return {site.id: site for site in self.all_sites}

    def in_service(self, station: Station, time: datetime) -> bool:
        events = self.settings.events
        return not any(
            one.kind == "station_out" and one.station == station.id and one.during(time, time) for one in events
        )

    def classes_at(self, time: datetime) -> list[int]:
        """The population class of each of ``monitored_sites``; 0 for one that has not appeared yet."""
        unborn = {one.site for one in self.settings.events if one.kind == "new_site" and one.start and one.start > time}
        return [
            0 if site.id in unborn else population_class(site, self.settings.demand) for site in self.monitored_sites
        ]

    @cached_property
    def storm(self) -> Readings:
        """The readings at the sites that take part, with the surges that events bring."""
        surges = tuple(
            Surge(
                str(event.site),
                to_seconds(event.start) if event.start else -np.inf,
                to_seconds(event.end) if event.end else np.inf,
                event.depth_m or 0.0,
            )
            for event in self.settings.events
            if event.kind in ("surge", "new_site")
        )
        return replace(
            self.readings.only(self._sites_by_id), max_gap_min=self.settings.tables.max_gap_min, surges=surges
        )

    @cached_property
    def start(self) -> datetime:
        known = self.storm.times or times_of(self.flood_maps)
        return self.settings.dispatch.start or (known[0] if known else TIMELESS)

    @cached_property
    def stage_times(self) -> tuple[datetime, ...]:
        settings = self.settings.dispatch
        step = timedelta(minutes=settings.stage_min)
        count = settings.stages or max((max(self.storm.times, default=self.start) - self.start) // step + 1, 1)
        if count > MOST_STAGES:
            cause = f"the readings, from {self.start} to {self.storm.times[-1]}, make {count:,} stages"
            raise bad_input(self.name, "dispatch.stages", cause, "Check the dates, or set stages or a longer stage_min")
        return tuple(self.start + step * stage for stage in range(count))

    @cached_property
    def moments(self) -> tuple[datetime, ...]:
        """Every time at which there is something to show, in order."""
        changes = [time for event in self.settings.events for time in (event.start, event.end) if time]
        return tuple(sorted({*self.storm.times, *self.stage_times, *times_of(self.flood_maps), *changes}))

    def as_known_at(self, time: datetime) -> "Scenario":
        """Without the surprises still to come."""
        events = tuple(one for one in self.settings.events if not (one.surprise and one.start and one.start > time))
        return self if events == self.settings.events else self.with_settings(events=events)

    def read_until(self, time: datetime) -> "Scenario":
        """Without the readings after ``time``."""
        return replace(self, readings=self.readings.until(time))

    @property
    def _map_fingerprints(self) -> list[str]:
        return [one.fingerprint for one in (*self.flood_maps, self.terrain) if one]

    @cached_property
    def roads_fingerprint(self) -> str:
        """Covers all that a route depends on."""
        settings = self.settings
        wet = settings.flood.affects_roads
        places = (self.all_sites, [station.point for station in self.stations])
        water = (places, self.storm.fingerprint, self._map_fingerprints) if wet else ()
        network = self.network and self.network.fingerprint
        flood = settings.flood.model_dump(exclude={"extent", "grid", "terrain"})
        driving = (settings.vehicle, settings.speeds)
        return digest(network, settings.roads.snap_limit_m, flood, driving, settings.events, water)

    @cached_property
    def fingerprint(self) -> str:
        """Covers all that any result depends on."""
        tables = (self.stations, self.sites, self.readings.fingerprint, self.travel_table_min, self.units, self.calls)
        return digest(self.network and self.network.fingerprint, self.settings, self._map_fingerprints, *tables)
