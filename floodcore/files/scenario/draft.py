"""A scenario in the making: new files and choices laid over an existing scenario, which is never touched."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeVar

import geopandas as gpd
from pydantic import AfterValidator, GetPydanticSchema, PlainSerializer

from floodcore.cache import Memo
from floodcore.errors import Findings, InputError, Problem, counted, some
from floodcore.files import layers
from floodcore.files.roads.download import OSM_CREDIT
from floodcore.files.roads.read import network_from_frame, read_road_frame
from floodcore.files.scenario.load import checked
from floodcore.files.tables.places import SITE_COLUMNS, STATION_COLUMNS, known_names, sites_from, stations_from
from floodcore.files.tables.population import with_population
from floodcore.files.tables.table import Table, read_table
from floodcore.files.tables.units import UNIT_COLUMNS, units_from
from floodcore.files.water.depths import READING_COLUMNS, readings_from
from floodcore.files.water.maps import read_flood_map
from floodcore.files.water.terrain import read_terrain
from floodcore.network.graph import Network
from floodcore.network.snap import within_reach
from floodcore.places import Site, Station
from floodcore.scenario import Scenario
from floodcore.settings import FloodMapSettings, RoadSettings, Settings, SpeedSettings, TableSettings, TerrainSettings

Value = TypeVar("Value")
_COLUMNS: dict[str, Mapping[str, tuple[str, ...]]] = {
    "stations": STATION_COLUMNS,
    "units": UNIT_COLUMNS,
    "sites": SITE_COLUMNS,
    "readings": READING_COLUMNS,
}
_STAFFING_CAVEAT = "Staffing is assumed"


#: Stored as its folder's name and its own, and found again under the folder given as the context of validation.
UserFile = Annotated[
    Path,
    AfterValidator(lambda path, reading: reading.context / path),
    PlainSerializer(lambda path: f"{path.parent.name}/{path.name}"),
]
#: Only a file can be stored, not a frame.
_Roads = Annotated[Path | gpd.GeoDataFrame | None, GetPydanticSchema(lambda _, schema_of: schema_of(UserFile | None))]


@dataclass
class TableChoice:
    """A file, or a table edited by hand, and the columns chosen in it. With neither, the base's part stays."""

    source: Table | UserFile | None = None
    columns: dict[str, str | None] = field(default_factory=dict)
    swap_lon_lat: bool = False


@dataclass
class TripsChoice(TableChoice):
    """Past trips. Where no priority or unit type is chosen, the fit chooses."""

    priorities: list[str] = field(default_factory=list)
    unit_types: list[str] = field(default_factory=list)
    crs: str = ""

    def forget_kinds(self) -> None:
        self.priorities, self.unit_types = [], []


@dataclass
class Assembly:
    """As much of the scenario as could be made. It may be used only if there are no problems."""

    scenario: Scenario
    problems: list[Problem]
    #: What was read on the way, for offering choices.
    road_frame: gpd.GeoDataFrame | None = None
    areas: gpd.GeoDataFrame | None = None
    tables: dict[str, Table] = field(default_factory=dict)


@dataclass
class Draft:
    """Files must not change once named here: what was read from them is remembered by path."""

    base: Scenario
    name: str | None = None
    roads: _Roads = None
    road_settings: RoadSettings = field(default_factory=RoadSettings)
    table_settings: TableSettings = field(default_factory=TableSettings)
    stations: TableChoice = field(default_factory=TableChoice)
    sites: TableChoice = field(default_factory=TableChoice)
    readings: TableChoice = field(default_factory=TableChoice)
    #: Assumed wherever the tables are silent.
    firefighters: int = 12
    engines: int = 2
    risk_value: int = 3
    only_sites_with_readings: bool = False
    population: UserFile | None = None
    population_column: str | None = None
    population_is_density: bool | None = None
    #: ``None`` keeps the base's.
    flood_maps: dict[UserFile, FloodMapSettings] | None = None
    units: TableChoice = field(default_factory=TableChoice)
    #: By site id, given on the Readings step; they replace those of the sites.
    road_levels_m: dict[str, float | None] = field(default_factory=dict)
    #: At most one; ``None`` keeps the base's.
    terrain: dict[UserFile, TerrainSettings] | None = None
    #: A fit takes seconds, so the page makes it once, and leaves what it found in the two fields below.
    trips: TripsChoice = field(default_factory=TripsChoice)
    #: ``None`` keeps the base's.
    speeds: SpeedSettings | None = None
    #: By station id. They go with the fitted speeds, and replace those of the stations.
    turnouts_min: dict[str, float] = field(default_factory=dict)
    _steps: dict[str, Memo[Any]] = field(default_factory=dict)

    def _step(self, name: str, key: Hashable, findings: Findings, work: Callable[[Findings], Value]) -> Value | None:
        """Do a piece of reading once for each ``key``, and replay what it found; ``None`` if it failed."""

        def attempt() -> tuple[Value | None, Findings]:
            result, found = None, Findings()
            with found.collecting():
                result = work(found)
            return None if found.problems else result, found

        result, found = self._steps.setdefault(name, Memo(1)).get(key, attempt)
        findings.problems += found.problems
        findings.warnings += found.warnings
        return result

    def use_roads(self, roads: Path | gpd.GeoDataFrame | None) -> None:
        self.roads, self.road_settings = roads, RoadSettings()
        if self.speeds and self.speeds.fit:
            # These may be another city's roads. On the same city's, the trips are fitted again.
            self.speeds, self.turnouts_min = None, {}
        self._steps.pop("network", None)

    def assemble(self) -> Assembly:
        findings = Findings()
        assembly = Assembly(self.base, findings.problems)
        self._add_roads(assembly, findings)
        self._add_places(assembly, findings)
        self._add_units(assembly, findings)
        self._add_readings(assembly, findings)
        self._add_flood_maps(assembly, findings)
        self._add_terrain(assembly, findings)
        scenario = assembly.scenario
        if self.speeds:
            turnouts_min = self.turnouts_min if self.speeds.fit_in_use else {}
            scenario = scenario.with_turnouts(turnouts_min).with_settings(speeds=self.speeds)
        if self.name:
            scenario = scenario.with_settings(name=self.name)
        if scenario.travel_table_min is not None and self._places_changed(scenario):
            findings.warn("The table of travel times no longer fits the roads and places, so times are computed.")
            scenario = replace(scenario, travel_table_min=None)
        if self._places_changed(scenario):
            scenario = scenario.with_settings(lesson=None)
        if scenario.network is None and scenario.travel_table_min is None and not findings.problems:
            findings.problem("Roads", "", "there are none yet", "Load a road file")
        assembly.scenario = scenario = replace(scenario, warnings=(*scenario.warnings, *findings.warnings))
        # Without the new roads, every point would seem to be off the network.
        if self.roads is None or scenario.network is not self.base.network:
            try:
                assembly.scenario = checked(scenario)
            except InputError as error:
                findings.problems += error.problems
        return assembly

    def _places_changed(self, scenario: Scenario) -> bool:
        before, now = ([(one.id, one.point) for one in (*both.stations, *both.sites)] for both in (self.base, scenario))
        return before != now or scenario.network is not self.base.network

    def _add_roads(self, assembly: Assembly, findings: Findings) -> None:
        roads, settings = self.roads, self.road_settings
        if roads is None:
            return
        source = "OpenStreetMap"
        frame: gpd.GeoDataFrame | None = roads
        if isinstance(roads, Path):
            source, key = roads.name, (roads, settings.layer, settings.crs, settings.encoding)
            frame = self._step("frame", key, findings, lambda found: read_road_frame(roads, settings, found))
        if frame is None:
            return
        assembly.road_frame = frame
        # The roads are read first, so these are their file's own, and belong in the report that is saved.
        build = partial(network_from_frame, frame, settings, source, tuple(findings.warnings))
        network = self._step("network", repr(settings), findings, lambda _: build())
        if network:
            start = self.base if self._is_same_city(network) else Scenario(Settings(name=source.split(".")[0]))
            credit = OSM_CREDIT if {"highway", "fclass", "connectors"} & set(frame.columns) else ""
            assembly.scenario = replace(start, network=network, warnings=()).with_settings(
                roads=settings, attribution=credit, caveat=""
            )

    def _is_same_city(self, network: Network) -> bool:
        places = (*self.base.stations, *self.base.sites)
        return bool(within_reach(network, [place.point for place in places], self.road_settings.snap_limit_m).any())

    def _table(self, part: str, assembly: Assembly, findings: Findings) -> Table | None:
        source = getattr(self, part).source
        if isinstance(source, Path):
            path, settings = source, self.table_settings
            key, known = (path, settings.encoding, settings.decimal, settings.crs), known_names(_COLUMNS[part])
            source = self._step(part, key, findings, lambda found: read_table(path, known, found, settings, part))
        if source:
            assembly.tables[part] = source
        return source

    def _chosen(self, part: str, table: Table) -> dict[str, str | None]:
        choice: TableChoice = getattr(self, part)
        columns = {name: table.find(known) for name, known in _COLUMNS[part].items()} | choice.columns
        return columns | {"lon": columns["lat"], "lat": columns["lon"]} if choice.swap_lon_lat else columns

    def _add_places(self, assembly: Assembly, findings: Findings) -> None:
        scenario = assembly.scenario
        stations = (*scenario.stations, *(one for one in scenario.left_out if isinstance(one, Station)))
        sites = (*scenario.sites, *(one for one in scenario.left_out if isinstance(one, Site)))
        with findings.collecting():
            if table := self._table("stations", assembly, findings):
                staffing, chosen = (
                    {"firefighters": self.firefighters, "engines": self.engines},
                    self._chosen("stations", table),
                )
                stations = stations_from(table, findings, chosen, staffing)
                stated = all(column and all(table.cells(column)) for column in map(chosen.get, staffing))
                if not stated and _STAFFING_CAVEAT not in (caveat := scenario.settings.caveat):
                    scenario = scenario.with_settings(caveat="; ".join(filter(None, [caveat, _STAFFING_CAVEAT])))
        with findings.collecting():
            if table := self._table("sites", assembly, findings):
                sites = sites_from(table, findings, self._chosen("sites", table), need_population=False)
        with findings.collecting():
            if path := self.population:
                assembly.areas = self._step(
                    "areas", path, findings, lambda found: layers.read_layer(path, "Polygon", found)
                )
            if path and assembly.areas is not None:
                sites, breaks = with_population(
                    sites,
                    assembly.areas,
                    path.name,
                    findings,
                    self.population_column,
                    per_km2=self.population_is_density,
                )
                scenario = scenario.with_settings(demand={"density_breaks": breaks})
        if unclassed := [site for site in sites if site.population_density is None and site.risk_value is None]:
            findings.warn(f"Population class {self.risk_value} is assumed at {counted(len(unclassed), 'site')}.")
            sites = tuple(replace(site, risk_value=self.risk_value) if site in unclassed else site for site in sites)
        sites = tuple(replace(site, road_level_m=self.road_levels_m.get(site.id, site.road_level_m)) for site in sites)
        assembly.scenario = replace(scenario, stations=stations, sites=sites, left_out=())

    def _add_units(self, assembly: Assembly, findings: Findings) -> None:
        scenario = assembly.scenario
        units = tuple(unit for unit in scenario.units if unit.station in scenario.names[0])
        with findings.collecting():
            if table := self._table("units", assembly, findings):
                units = (
                    units_from(table, scenario.stations, findings, self._chosen("units", table)) if table.rows else ()
                )
            elif gone := [unit.id for unit in scenario.units if unit not in units]:
                findings.warn(f"These units are removed, because their station is no longer listed: {some(gone)}.")
        assembly.scenario = scenario.with_units(units)
        if self.stations.source is None:
            return
        pairs = zip(scenario.stations, assembly.scenario.stations, strict=True)
        if overruled := [listed.name for listed, by_units in pairs if listed != by_units]:
            findings.warn(
                f"The firefighters and engines of {some(overruled)} are counted from their units, and not from the "
                "table of stations. To change them, edit the units."
            )

    def _add_readings(self, assembly: Assembly, findings: Findings) -> None:
        scenario, settings = assembly.scenario, self.table_settings
        if table := self._table("readings", assembly, findings):
            if not scenario.all_sites:
                findings.problem(table.source, "", "there are no sites for these readings", "Add the sites")
                return
            sites, chosen = scenario.all_sites, self.readings.columns
            key = (
                table,
                tuple((site.id, site.name, site.road_level_m) for site in sites),
                settings,
                tuple(chosen.items()),
            )
            read = self._step(
                "depths", key, findings, lambda found: readings_from(table, sites, found, settings, chosen)
            )
            if read:
                readings, settings = read
                scenario = replace(scenario, readings=readings).with_settings(
                    tables=settings, dispatch={"stages": None, "start": None}
                )
        if self.only_sites_with_readings and scenario.readings.series:
            scenario = replace(
                scenario, sites=tuple(site for site in scenario.sites if site.id in scenario.readings.series)
            )
        assembly.scenario = scenario

    def map_tables(self, scenario: Scenario) -> TableSettings:
        """What flood maps are read with. Their times have to end up on the clock that the readings are on."""
        tables = scenario.settings.tables if self.readings.source else self.table_settings
        return tables.changed(timezone=tables.timezone or scenario.settings.tables.timezone)

    def _add_flood_maps(self, assembly: Assembly, findings: Findings) -> None:
        if self.flood_maps is None:
            return
        maps, tables = [], self.map_tables(assembly.scenario)
        for path, listing in self.flood_maps.items():
            read = partial(read_flood_map, path, listing, tables)
            maps += self._step(str(path), (listing, tables), findings, read) or []
        scenario = replace(assembly.scenario, flood_maps=tuple(maps))
        assembly.scenario = scenario.with_settings(flood={"affects_roads": True}) if maps else scenario

    def _add_terrain(self, assembly: Assembly, findings: Findings) -> None:
        if self.terrain is None:
            return
        scenario, terrain, network = assembly.scenario, None, assembly.scenario.network
        for path, listing in self.terrain.items():
            key = (path, listing, network and network.bounds)
            terrain = self._step("terrain", key, findings, partial(read_terrain, path, listing, network))
        scenario = replace(scenario, terrain=terrain)
        assembly.scenario = scenario.with_settings(flood={"affects_roads": True}) if terrain else scenario
