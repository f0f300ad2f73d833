"""Stations and sites from tables, and which of them lie on the network."""

import re
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import TypeVar

from floodcore.errors import Findings, bad_input, counted, some
from floodcore.files.tables.positions import positions
from floodcore.files.tables.table import CRS_COLUMNS, Table, key_of
from floodcore.files.water.quantities import METRES_PER, NO_DATA_CODES, meaning_of
from floodcore.network.graph import Network
from floodcore.network.snap import within_reach
from floodcore.places import Place, Site, Station

PlaceT = TypeVar("PlaceT", bound=Place)

_GRID_COLUMNS = ("{}", "{}_coord", "{}_coordinate", "coord_{}", "point_{}", "utm_{}", "{}坐标")
#: Names of ten letters are what a shapefile leaves of longer ones.
_PLACE_COLUMNS = {
    "id": ("id", "station_id", "site_id", "sensor_id", "code", "编号"),
    "name": (
        *("name", "station_name", "site_name", "sensor_name", "facility_name", "station", "site", "名称", "nombre"),
        *("station_na", "sensor_nam", "facility_n"),
    ),
    "lon": (
        *("lon", "longitude", "lng", "long", "经度", "longitud", "lon_dms", "longitude_dms"),
        *(name.format("x") for name in _GRID_COLUMNS),
        *("easting", "eastings", "utm_e", "utm_easting", "rechtswert", "este", "东坐标"),
    ),
    "lat": (
        *("lat", "latitude", "纬度", "latitud", "lat_dms", "latitude_dms"),
        *(name.format("y") for name in _GRID_COLUMNS),
        *("northing", "northings", "utm_n", "utm_northing", "hochwert", "norte", "北坐标"),
    ),
    "crs": CRS_COLUMNS,
}
STATION_COLUMNS = _PLACE_COLUMNS | {
    "firefighters": ("firefighters", "staff", "crew", "personnel", "消防员", "人数", "firefighte"),
    "engines": ("engines", "fire_engines", "trucks", "vehicles", "appliances", "消防车", "车辆", "fire_engin"),
    "firefighters_on_duty": ("firefighters_on_duty", "firefigh_1"),
    "engines_on_duty": ("engines_on_duty", "engines_on"),
    "turnout_min": ("turnout_min", "turnout", "turnout_mi"),
}
SITE_COLUMNS = _PLACE_COLUMNS | {
    "population_density": ("population_density", "pop_density", "density", "人口密度"),
    "risk_value": ("risk_value", "risk"),
    "road_level_m": (
        *("road_level_m", "road_level", "street_level_m", "路面高程"),
        *(f"road_level_{unit}" for unit in ("ft", "feet", "cm", "mm", "in", "inches")),
    ),
}
#: What programs write for a missing value. "Nan" is a town.
_NO_NAMES = ("nan", "NaN", "NAN", "None", "null", "NULL", "<NA>", "<Null>", "N/A", "n/a", "#N/A")
Chosen = Mapping[str, str | None]


def known_names(columns: Mapping[str, Sequence[str]]) -> list[str]:
    return [name for names in columns.values() for name in names]


def _places(table: Table, columns: Mapping[str, str], kind: str, findings: Findings) -> list[Place]:
    if not table.rows:
        raise bad_input(table.source, "", f"it lists no {kind}s", "Add a row for each")
    numbered = [str(row + 1) for row in range(len(table.rows))]
    names = table.cells(columns["name"]) if "name" in columns else [""] * len(numbered)
    names = ["" if name in _NO_NAMES else name for name in names]
    names_can_be_ids = all(names) and len(set(names)) == len(names)
    ids = table.cells(columns["id"]) if "id" in columns else names if names_can_be_ids else numbered
    if "id" not in columns:
        findings.warn(
            f"{table.source} has no id column, so each {kind} is known by its "
            f"{'name' if names_can_be_ids else 'number'}."
        )
    points = positions(table, columns, findings)
    first_row: dict[str, int] = {}
    for row, place_id in enumerate(ids):
        if not place_id:
            findings.problem(table.source, table.place(row, columns["id"]), "the id is missing", "Fill it in")
        elif (earlier := first_row.setdefault(place_id, row)) != row:
            cause = f"the id '{place_id}' is a duplicate of {table.place(earlier)}"
            findings.problem(table.source, table.place(row), cause, f"Give each {kind} its own id")
    return [
        Place(place_id, name or f"{kind.title()} {place_id}", *(point or (0.0, 0.0)))
        for place_id, name, point in zip(ids, names, points, strict=True)
    ]


def _optional_amounts(table: Table, column: str | None, findings: Findings) -> list[float | None]:
    if column is None:
        return [None] * len(table.rows)
    amounts = table.numbers(column, findings)
    for row, amount in enumerate(amounts):
        if amount is not None and amount < 0:
            findings.problem(table.source, table.place(row, column), f"{amount:g} is negative", "Correct the value")
    return amounts


def stations_from(
    table: Table, findings: Findings, chosen: Chosen | None = None, staffing: Mapping[str, int] | None = None
) -> tuple[Station, ...]:
    """``staffing`` gives the ``firefighters`` and ``engines`` to assume wherever the table has none."""
    assumed = {"firefighters_on_duty": 0, "engines_on_duty": 0, **(staffing or {})}
    required = ["lon", "lat", *(field for field in ("firefighters", "engines") if field not in assumed)]
    columns = table.resolve(STATION_COLUMNS, required, chosen)
    places, counts = _places(table, columns, "station", findings), {}
    for field in ("firefighters", "engines", "firefighters_on_duty", "engines_on_duty"):
        stated = (
            table.counts(columns[field], findings, required=field in required)
            if field in columns
            else [None] * len(places)
        )
        counts[field] = [assumed.get(field) if count is None else count for count in stated]
        if field in (staffing or {}) and (missing := stated.count(None)):
            findings.warn(
                f"{table.source}: {counted(assumed[field], field[:-1])} assumed at {counted(missing, 'station')}."
            )
    for field in ("firefighters", "engines"):
        for row, (total, on_duty) in enumerate(zip(counts[field], counts[f"{field}_on_duty"], strict=True)):
            if total is not None and (on_duty or 0) > total:
                cause = f"{field}_on_duty is {on_duty}, and the station has only {total}"
                findings.problem(table.source, table.place(row), cause, "Correct one of the two")
    turnout_min = _optional_amounts(table, columns.get("turnout_min"), findings)
    numbers = [[count or 0 for count in row] for row in zip(*counts.values(), strict=True)]
    return tuple(
        Station(place.id, place.name, *place.point, crew, engines, crew_on_duty, engines_on_duty, minutes or 0.0)
        for place, (crew, engines, crew_on_duty, engines_on_duty), minutes in zip(
            places, numbers, turnout_min, strict=True
        )
    )


def _road_levels_m(table: Table, column: str | None, findings: Findings) -> list[float | None]:
    if column is None:
        return [None] * len(table.rows)
    # Only the unit is wanted, and the column's own name would make it a quantity that is not read.
    stated = meaning_of(re.sub(r"(?i)(road|street)[\W_]*level|路面高程", "level", column))
    if stated.odd_unit:
        cause = f"the unit '{stated.odd_unit}' is not understood"
        findings.problem(table.source, f"column '{column}'", cause, "Give it in metres, as road_level_m")
    elif not stated.unit and key_of(column) == "roadlevel":
        # A shapefile cuts road_level_m to this. Elsewhere it may be a class of road, or in feet.
        if table.row_word != "feature":
            findings.warn(f"{table.source}: '{column}' was not used. If it is in metres, call it road_level_m.")
            return [None] * len(table.rows)
        findings.warn(f"{table.source}: '{column}' was taken as road_level_m, in metres.")
    levels = table.numbers(column, findings)
    for row, level in enumerate(levels):
        if level in NO_DATA_CODES:
            cause = f"{level:g} is a code for no value, and not a road level"
            findings.problem(table.source, table.place(row, column), cause, "Leave the cell empty")
    metres_per = METRES_PER[stated.unit or "m"]
    return [None if level is None else level * metres_per for level in levels]


def sites_from(
    table: Table, findings: Findings, chosen: Chosen | None = None, *, need_population: bool = True
) -> tuple[Site, ...]:
    columns = table.resolve(SITE_COLUMNS, ["lon", "lat"], chosen)
    if need_population and not {"population_density", "risk_value"} & set(columns):
        cause = "there is neither a 'population_density' nor a 'risk_value' column"
        # A shapefile cuts population_density to this, but it may as well be a number of people.
        hint = ". If 'population' is people per km², call it 'density'" if table.find(["population"]) else ""
        raise bad_input(table.source, "header", cause, f"Add one of them{hint}")
    places = _places(table, columns, "site", findings)
    densities = _optional_amounts(table, columns.get("population_density"), findings)
    risks = table.counts(columns["risk_value"], findings) if "risk_value" in columns else [None] * len(places)
    for row, (density, risk) in enumerate(zip(densities, risks, strict=True)):
        if risk is not None and not 1 <= risk <= 6:
            findings.problem(
                table.source, table.place(row, columns["risk_value"]), f"{risk} is not a class", "Use 1 to 6"
            )
        if need_population and density is None and risk is None:
            cause = "the site has neither a population_density nor a risk_value"
            findings.problem(table.source, table.place(row), cause, "Fill in one of them")
    road_levels_m = _road_levels_m(table, columns.get("road_level_m"), findings)
    return tuple(
        Site(**vars(place), population_density=density, risk_value=risk, road_level_m=road_level_m)
        for place, density, risk, road_level_m in zip(places, densities, risks, road_levels_m, strict=True)
    )


def on_network(
    places: Sequence[PlaceT], network: Network, limit_m: float, source: str, findings: Findings
) -> tuple[tuple[PlaceT, ...], tuple[PlaceT, ...]]:
    """The places within reach of a road, and the others, which are listed in a warning."""
    near = within_reach(network, [place.point for place in places], limit_m)
    inside, outside = tuple(compress(places, near)), tuple(compress(places, ~near))
    the_other_way = within_reach(network, [(place.lat, place.lon) for place in outside], limit_m)
    swapped = [place.name for place in compress(outside, the_other_way)]
    if swapped:
        cause = "latitude and longitude look swapped: the other way round, the points are on the roads"
        findings.problem(source, some(swapped), cause, "Swap the two values")
    elif places and not inside:
        findings.problem(
            source, "", f"no point is within {limit_m:g} m of a road", "Check that the files cover the same area"
        )
    elif outside:
        listed = some((place.name + f" (id {place.id})" * (place.id not in place.name) for place in outside), 10)
        findings.warn(
            f"{source}: left out for being outside the network, over {limit_m:g} m from any street: {listed}."
        )
    return inside, outside
