"""Opens a scenario: a folder, a zip of one, a bundled example, or a road file alone."""

import tomllib
import zipfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import compress
from pathlib import Path

from floodcore.errors import Findings, bad_input, some, suggest
from floodcore.estimates import water_warnings
from floodcore.files import limits
from floodcore.files.archive import file_within, unpacked
from floodcore.files.layers import is_geodatabase
from floodcore.files.roads.read import read_roads
from floodcore.files.scenario.folder import Folder
from floodcore.files.scenario.report import read_saved_roads
from floodcore.files.tables.places import (
    SITE_COLUMNS,
    STATION_COLUMNS,
    known_names,
    on_network,
    sites_from,
    stations_from,
)
from floodcore.files.tables.table import Table, read_table
from floodcore.files.tables.trips import travel_table_from
from floodcore.files.tables.units import UNIT_COLUMNS, units_from
from floodcore.files.text import decode
from floodcore.files.water.depths import READING_COLUMNS, readings_from
from floodcore.files.water.maps import read_flood_map
from floodcore.files.water.terrain import read_terrain
from floodcore.ids import Ids
from floodcore.network.graph import Network
from floodcore.network.snap import nearest_road, within_reach
from floodcore.placing import doubtful_ties, stranded_sites, tie_warnings
from floodcore.scenario import Scenario
from floodcore.settings import SCENARIO_FORMAT, SCENARIO_FORMATS, Event, RoadSettings, Settings, parse_section
from floodcore.water.mapped import MapOrRun

SETTINGS_FILE = "scenario.toml"
_PACKAGE = Path(__file__).parents[2]
#: A wheel carries the checkout's ``data`` folder inside the package.
_EXAMPLES = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "data"
EXAMPLE_NAMES = ("futian", "coquimbo", "coquimbo-night", "millbrook")
#: Examples that run on another's streets. No scenario's own files can ask for that.
_STREETS_FROM = {"coquimbo-night": "coquimbo"}


def load_example(name: str, loaded: Callable[[str], Scenario] | None = None) -> Scenario:
    """``loaded`` gives another example that may be open already, so that its streets are not read again."""
    lender = _STREETS_FROM.get(name)
    return _load_folder(_EXAMPLES / name, (loaded or load_example)(lender).network if lender else None)


def load_scenario(source: str | Path, *, roads: RoadSettings | None = None) -> Scenario:
    """Open a scenario folder or zip, a bundled example by name, or a road file by itself.

    ``roads`` says how to read a road file given alone. Raises ``InputError`` with every problem found.
    """
    path = Path(source)
    if str(source) in EXAMPLE_NAMES and not (path / SETTINGS_FILE).exists():
        return load_example(str(source))
    if not path.exists():
        remedy = f"Give the path of a scenario or a road file, or an example's name ({some(EXAMPLE_NAMES)})"
        raise bad_input(str(source), "", "there is no such file or folder", remedy)
    is_road_folder = is_geodatabase(path) and not (path / SETTINGS_FILE).exists()
    if (path.is_dir() and not is_road_folder) or path.name == SETTINGS_FILE:
        return _load_folder(path if path.is_dir() else path.parent)
    if _is_scenario_zip(path):
        with unpacked(path) as folder:
            found = sorted(folder.rglob(SETTINGS_FILE))
            if len(found) != 1:
                raise bad_input(path.name, "", f"it holds {len(found)} scenarios", "Zip one scenario folder alone")
            return _load_folder(found[0].parent)
    roads = roads or RoadSettings()
    network = read_roads(path, roads)
    return Scenario(Settings(name=path.name, roads=roads), network, warnings=network.report.warnings)


def _is_scenario_zip(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.replace("\\", "/").split("/")[-1] == SETTINGS_FILE for name in archive.namelist())
    except (zipfile.BadZipFile, OSError, UnicodeError, NotImplementedError):
        return False


def _read_settings(folder: Path, findings: Findings) -> Settings:
    if not (folder / SETTINGS_FILE).exists():
        raise bad_input(
            folder.name, "", f"this folder has no {SETTINGS_FILE}", "Add one that holds format = 1 and a name"
        )
    path = file_within(folder, SETTINGS_FILE, SETTINGS_FILE, "")
    limits.check_file(path, limits.TABLE_MB)
    try:
        table = tomllib.loads(
            decode(path.read_bytes(), SETTINGS_FILE, findings).replace("\r\n", "\n").replace("\r", "\n")
        )
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise bad_input(SETTINGS_FILE, "", f"it is not valid TOML: {error}", "Correct that line") from None
    version = table.get("format")
    if version not in SCENARIO_FORMATS or isinstance(version, bool):
        newer = isinstance(version, int) and version > SCENARIO_FORMAT
        cause = (
            f"format {version!r} is not one that this release reads" if "format" in table else "the format is missing"
        )
        raise bad_input(
            SETTINGS_FILE, "format", cause, "Upgrade Floodcore" if newer else "Start the file with format = 1"
        )
    # With wrong settings the tables are still read, so that the user sees all their problems at once.
    with findings.collecting():
        return parse_section(Settings, {"name": folder.resolve().name, **table}, SETTINGS_FILE)
    return Settings()


def _load_folder(folder: Path, streets: Network | None = None) -> Scenario:
    findings = Findings()
    settings = _read_settings(folder, findings)
    scenario, settings_are_good = Scenario(settings, streets), not findings.problems

    listings = (*settings.flood.extent, *settings.flood.grid, settings.flood.terrain)
    named = [settings.roads.file or "", *(listing.file for listing in listings if listing)]
    contents, sources = Folder(folder, named, findings), dict[str, str]()

    def table(part: str, known: Iterable[str]) -> Table | None:
        if not (name := contents.file_of(part)):
            return None
        sources[part] = name
        return read_table(file_within(folder, name, name, ""), known, findings, settings.tables, part)

    with findings.collecting():
        if settings_are_good and (road_file := settings.roads.file or contents.file_of("roads")):
            network = read_saved_roads(file_within(folder, road_file, SETTINGS_FILE, "roads.file"), settings.roads)
            scenario = replace(scenario, network=network)
    with findings.collecting():
        if listed := table("stations", known_names(STATION_COLUMNS)):
            scenario = replace(scenario, stations=stations_from(listed, findings))
    with findings.collecting():
        if listed := table("sites", known_names(SITE_COLUMNS)):
            scenario = replace(scenario, sites=sites_from(listed, findings))
    with findings.collecting():
        if scenario.stations and (listed := table("units", known_names(UNIT_COLUMNS))):
            scenario = scenario.with_units(units_from(listed, scenario.stations, findings))
    site_ids = [site.id for site in scenario.all_sites]
    with findings.collecting():
        if site_ids and (listed := table("depths", [*known_names(READING_COLUMNS), *site_ids])):
            readings, tables = readings_from(listed, scenario.all_sites, findings, settings.tables)
            scenario = replace(scenario, readings=readings).with_settings(tables=tables)
    with findings.collecting():
        if scenario.stations and scenario.sites and (listed := table("travel_times", ["station", *site_ids])):
            scenario = replace(
                scenario, travel_table_min=travel_table_from(listed, scenario.stations, scenario.sites, findings)
            )
    flood_maps: list[MapOrRun] = []
    for kind in ("extent", "grid"):
        for listing in getattr(settings.flood, kind):
            with findings.collecting():
                path = file_within(folder, listing.file, SETTINGS_FILE, f"flood.{kind}")
                flood_maps += read_flood_map(path, listing, scenario.settings.tables, findings)
    with findings.collecting():
        if ground := settings.flood.terrain:
            path = file_within(folder, ground.file, SETTINGS_FILE, "flood.terrain")
            scenario = replace(scenario, terrain=read_terrain(path, ground, scenario.network, findings))
    has_roads = streets or settings.roads.file or contents.candidates("roads")
    if settings_are_good and not has_roads and not any(folder.glob("travel_times.*")) and "travel_times" not in sources:
        cause = "there are neither roads nor a travel_times.csv"
        findings.problem(SETTINGS_FILE, "roads.file", cause, "Name a road file, or add the table")
    findings.raise_problems()
    contents.warn_of_unread()
    for part in ("stations", "sites", "depths"):
        if not contents.candidates(part):
            findings.warn(f"There is no {part}.csv, which a dispatch plan needs.")
    return checked(replace(scenario, flood_maps=tuple(flood_maps)), findings, sources)


def checked(scenario: Scenario, findings: Findings | None = None, sources: Mapping[str, str] | None = None) -> Scenario:
    """Hold the parts against one another: points off the network are left out, and events must fit.

    ``sources`` are the names of the files that the stations and the sites came from.
    """
    findings, sources = findings or Findings(), sources or {}
    scenario = _with_matched_events(scenario)
    network, limit_m = scenario.network, scenario.settings.roads.snap_limit_m
    if network and not scenario.uses_travel_table:
        stations, far_stations = on_network(
            scenario.stations, network, _station_limit_m(scenario), sources.get("stations", "stations"), findings
        )
        sites, far_sites = on_network(scenario.sites, network, limit_m, sources.get("sites", "sites"), findings)
        scenario = replace(
            scenario, stations=stations, sites=sites, left_out=(*scenario.left_out, *far_stations, *far_sites)
        )
    if homeless := [unit.id for unit in scenario.units if unit.station not in scenario.names[0]]:
        findings.warn(f"These units take no part, because their station is left out: {some(homeless)}.")
    _check_events(scenario, findings)
    with findings.collecting():
        scenario.stage_times  # noqa: B018 (raises if the readings' dates make far too many)
    findings.raise_problems()
    if stranded := stranded_sites(scenario):
        names = some(site.name for site in stranded)
        findings.warn(f"Left out, for being far from a street and near only to roads that no station reaches: {names}.")
        sites = tuple(site for site in scenario.sites if site not in stranded)
        scenario = replace(scenario, sites=sites, left_out=(*scenario.left_out, *stranded))
    for warning in (*water_warnings(scenario), *tie_warnings(doubtful_ties(scenario))):
        findings.warn(warning)
    if silent := [site.name for site in scenario.sites if site.id not in scenario.readings.series]:
        findings.warn(f"No readings at {some(silent)}: shown as 'no reading', not as dry, and calling for nobody.")
    warnings = (*(network.report.warnings if network else ()), *scenario.warnings, *findings.warnings)
    return replace(scenario, warnings=tuple(dict.fromkeys(warnings)))


def _with_matched_events(scenario: Scenario) -> Scenario:
    """Events name stations and sites by the ids that their tables have, ``1`` or ``1.0``."""
    settings = scenario.settings
    injects = settings.lesson.injects if settings.lesson else ()
    new_sites = [str(event.site) for event in (*settings.events, *injects) if event.kind == "new_site"]
    stations, sites = Ids(one.id for one in scenario.stations), Ids([*(one.id for one in scenario.sites), *new_sites])

    def matched(events: tuple[Event, ...]) -> tuple[Event, ...]:
        return tuple(
            one.changed(station=one.station and stations.match(one.station), site=one.site and sites.match(one.site))
            for one in events
        )

    lesson = settings.lesson and settings.lesson.changed(injects=matched(injects))
    return scenario.with_settings(events=matched(settings.events), lesson=lesson)


def _station_limit_m(scenario: Scenario) -> float:
    """The wider limit holds in the published method, and where the narrower one would leave nothing to plan with."""
    settings, network = scenario.settings, scenario.require_network()
    limit_m = min(settings.roads.station_limit_m, settings.roads.snap_limit_m)
    is_near = within_reach(network, [station.point for station in scenario.stations], limit_m)
    named = {event.station for event in (*settings.events, *(settings.lesson.injects if settings.lesson else ()))}
    loses_a_named_one = any(station.id in named for station in compress(scenario.stations, ~is_near))
    if settings.flood.affects_roads and is_near.any() and not loses_a_named_one:
        return limit_m
    return settings.roads.snap_limit_m


def _check_events(scenario: Scenario, findings: Findings) -> None:
    stations, sites = [one.id for one in scenario.stations], [one.id for one in scenario.all_sites]
    for number, event in enumerate(scenario.settings.events, 1):
        place = f"events.{number}"
        for kind, named, known in (("station", event.station, stations), ("site", event.site, sites)):
            if named is not None and named not in known:
                findings.problem(SETTINGS_FILE, place, f"there is no {kind} '{named}'", suggest(named, known))
        if event.kind == "new_site" and sites.count(str(event.site)) > 1:
            findings.problem(SETTINGS_FILE, place, f"the site id '{event.site}' is taken", "Choose another")
        if len(event.points) == 1 and scenario.network:
            if nearest_road(scenario.network, event.points[0])[1] > scenario.settings.roads.snap_limit_m:
                findings.problem(SETTINGS_FILE, place, "the point is far from any road", "Move it onto a road")
        elif event.points and not scenario.network:
            findings.problem(SETTINGS_FILE, place, "this needs roads, and the scenario has none", "Add a road file")
