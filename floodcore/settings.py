"""Everything that ``scenario.toml`` can say, with its limits and defaults."""

from collections.abc import Mapping
from datetime import datetime
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    NaiveDatetime,
    SerializerFunctionWrapHandler,
    ValidationError,
    model_serializer,
    model_validator,
)

from floodcore.clock import zone_named
from floodcore.errors import InputError, Problem, suggest
from floodcore.geo import LonLat, on_earth

#: Each adds what an earlier release would drop unsaid. Format 2: obstacles, turn rules and the import report.
#: Format 3: terrain, flood models' runs, and areas that are flooded to an unknown depth.
#: Format 4: the choice of speeds, a fit to past trips, and the response standard.
SCENARIO_FORMATS = (1, 2, 3, 4)
SCENARIO_FORMAT = SCENARIO_FORMATS[-1]

Priority = Literal["life", "urgent", "routine"]
DepthUnit = Literal["m", "cm", "mm", "in", "ft"]
RoadClass = Literal["primary", "secondary", "local", "leave out"]
Direction = Literal["both", "forward", "backward", "neither"]
LengthUnit = Literal["m", "ft", "in", "cm", "mm"]
WeightUnit = Literal["t", "short tons", "kg", "lb"]
SpeedUnit = Literal["km/h", "mph", "m/s"]
Policy = Literal["stagewise", "lookahead", "horizon"]
Objective = Literal["total", "arrival"]
Profile = Literal["car", "fire engine", "high-water truck", "boat", "custom"]
SpeedBasis = Literal["paper", "ordinary", "fitted"]

#: Those at which a ``Scatter`` is stored. Part of the format.
PERCENTILES = (1, *range(5, 100, 5), 99)
LONGEST_DELAY_S = 3600.0

#: Wading depth (m), height (m), weight (t), width (m). The depths are from the literature; the sizes are assumed.
VEHICLE_PROFILES: dict[str, tuple[float, float, float, float]] = {
    "car": (0.3, 1.6, 2.0, 1.9),
    "fire engine": (0.6, 3.6, 18.0, 2.55),
    "high-water truck": (0.76, 3.2, 12.0, 2.5),
    # On its trailer, behind a four-wheel drive.
    "boat": (0.45, 2.6, 4.5, 2.3),
}


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("it should be a number")
    return value


def _rising(values: tuple[float, ...]) -> tuple[float, ...]:
    if any(low >= high for low, high in pairwise(values)):
        raise ValueError("each value should be greater than the one before")
    return values


def _known_zone(name: str) -> str:
    try:
        zone_named(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("it should be a time zone such as America/New_York or UTC+08:00") from None
    return name


def _migrated(version: int) -> int:
    """The settings of every earlier format are valid as they stand."""
    return SCENARIO_FORMAT if version in SCENARIO_FORMATS else version


def _position(point: LonLat) -> LonLat:
    if not on_earth(*point):
        raise ValueError("it should be a longitude and then a latitude, in degrees")
    return point


Number = Annotated[float, BeforeValidator(_not_a_flag)]
Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[int, BeforeValidator(_not_a_flag), Field(ge=0, le=100_000)]
Position = Annotated[LonLat, AfterValidator(_position)]
Seconds = Annotated[Number, Field(ge=0)]
Delay = Annotated[Seconds, Field(le=LONGEST_DELAY_S)]
Kmh = Annotated[Number, Field(ge=1, le=200)]


class Section(BaseModel):
    """A frozen table of settings."""

    # Defaults are validated so that 17300 becomes 17300.0 at once, and not only on reopening, as another fingerprint.
    model_config = ConfigDict(
        frozen=True, extra="forbid", populate_by_name=True, allow_inf_nan=False, validate_default=True
    )

    def changed(self, **changes: object) -> Self:
        """A copy with some values replaced, checked like those in a file."""
        return parse_section(type(self), {**dict(self), **changes}, "settings")


class RoadSettings(Section):
    file: str | None = None
    layer: str | None = None
    crs: str | None = None
    encoding: str | None = None
    class_column: str | None = None
    name_column: str | None = None
    direction_column: str | None = None
    #: As for the columns above, ``None`` leaves the choice to the reader, and an empty name is "none".
    height_column: str | None = None
    weight_column: str | None = None
    width_column: str | None = None
    speed_limit_column: str | None = None
    #: For numbers that state no unit.
    height_unit: LengthUnit | None = None
    weight_unit: WeightUnit | None = None
    width_unit: LengthUnit | None = None
    speed_limit_unit: SpeedUnit | None = None
    classes: dict[str, RoadClass] = {}
    directions: dict[str, Direction] = {}
    join_within_m: Annotated[Number, Field(ge=0, le=25)] = 2.0
    #: ``None`` joins crossings only in files that fall apart without it.
    join_crossings: bool | None = None
    snap_limit_m: Annotated[Positive, Field(le=10_000)] = 500.0
    #: An engine cannot walk to its street. This follows ``snap_limit_m`` where only that is given.
    station_limit_m: Annotated[Positive, Field(le=10_000)] = 200.0

    @model_validator(mode="before")
    @classmethod
    def _one_limit_for_all(cls, table: Any) -> Any:
        if (
            isinstance(table, Mapping)
            and isinstance(limit_m := table.get("snap_limit_m"), int | float)
            and 0 < limit_m <= 10_000
        ):
            return {"station_limit_m": limit_m, **table}
        return table


class TableSettings(Section):
    """What a table cannot always say about itself."""

    encoding: str | None = None
    #: Of stations and sites that are not in degrees, and whose file does not state it.
    crs: str | None = None
    decimal: Literal[".", ","] | None = None
    day_first: bool | None = None
    depth_unit: DepthUnit | None = None
    #: The city's zone, and the zone of times that do not state one if that is another (often UTC).
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    file_timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    max_gap_min: Positive | None = None


class FloodMapSettings(Section):
    """A file of flood polygons, a depth raster or a flood model's run, and what it may not say about itself."""

    file: str
    #: From when it holds. For a run whose times have no date, the time that they count from.
    time: NaiveDatetime | None = None
    #: Where the file states a unit, that one counts.
    unit: DepthUnit = "m"
    crs: str | None = None
    #: Of a run: the depth, or the water level and the bed under it; and the zone of its times.
    variable: str | None = None
    bed_variable: str | None = None
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None

    @property
    def given_unit(self) -> DepthUnit | None:
        """``None`` where metres are only the default."""
        return self.unit if "unit" in self.model_fields_set else None

    def changed(self, **changes: object) -> Self:
        values = {**dict(self), "unit": self.given_unit, **changes}
        return parse_section(type(self), {key: one for key, one in values.items() if one is not None}, "settings")

    @model_serializer(mode="wrap")
    def _without_a_default_unit(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if key != "unit" or self.given_unit}


class TerrainSettings(Section):
    """A raster of ground heights, and what it may not say about itself."""

    file: str
    unit: LengthUnit | None = None
    crs: str | None = None


class FloodSettings(Section):
    affects_roads: bool = True
    site_radius_m: Annotated[Number, Field(ge=0, le=5000)] = 150.0
    #: How far short of a place a crew may stop and walk, beyond the place's own distance from a street.
    walk_reach_m: Annotated[Number, Field(ge=0, le=1000)] = 150.0
    tunnel_closes_m: Positive = 0.15
    no_data: Literal["open", "closed"] = "open"
    extent: tuple[FloodMapSettings, ...] = ()
    grid: tuple[FloodMapSettings, ...] = ()
    terrain: TerrainSettings | None = None
    #: How far from its site a reading fills the terrain; ``None`` is twice ``site_radius_m``.
    terrain_reach_m: Annotated[Number, Field(ge=10, le=10_000)] | None = None
    #: Of polygons that state none. ``None`` takes it from the terrain, and without that closes their roads.
    extent_depth_m: Annotated[Positive, Field(le=100)] | None = None

    @property
    def reach_on_terrain_m(self) -> float:
        return self.terrain_reach_m or 2 * self.site_radius_m

    @model_validator(mode="before")
    @classmethod
    def _one_file_or_many(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        alone = {key: [{"file": table[key]}] for key in ("extent", "grid") if isinstance(table.get(key), str)}
        terrain = {"terrain": {"file": table["terrain"]}} if isinstance(table.get("terrain"), str) else {}
        return {**table, **alone, **terrain}


class Vehicle(Section):
    """A profile's values, except where given."""

    profile: Profile = "fire engine"
    wading_depth_m: Positive = VEHICLE_PROFILES["fire engine"][0]
    height_m: Positive = VEHICLE_PROFILES["fire engine"][1]
    weight_t: Positive = VEHICLE_PROFILES["fire engine"][2]
    width_m: Positive = VEHICLE_PROFILES["fire engine"][3]
    obeys_turn_restrictions: bool = True
    #: Whether its crew goes on over any water in the way, and not only over the destination's own flood.
    crosses_water: bool = False

    @model_validator(mode="before")
    @classmethod
    def _fill_from_profile(cls, table: Any) -> Any:
        if not isinstance(table, Mapping) or str(table.get("profile")) not in VEHICLE_PROFILES:
            return table
        sizes = ("wading_depth_m", "height_m", "weight_t", "width_m")
        usual = zip(sizes, VEHICLE_PROFILES[table["profile"]], strict=True)
        return {**dict(usual), "crosses_water": table["profile"] == "boat", **table}


class District(Section):
    """The roads that are nearer to ``centre`` than to any other district's."""

    centre: Position
    extra_s_per_km: Number = 0.0
    #: How many of the past trips ended in it.
    calls: Count = 0


class Driving(Section):
    """How an engine drives on an ordinary day, with lights and siren."""

    #: Once a trip: pulling out, gathering speed, finding the address and stopping.
    start_s: Delay
    primary_kmh: Kmh
    secondary_kmh: Kmh
    local_kmh: Kmh
    #: Whether a road with a speed limit, or a speed of its own, is faster or slower than its class in proportion.
    follows_limits: bool = False
    junction_s: Delay = 0.0
    left_turn_s: Delay = 0.0
    right_turn_s: Delay = 0.0
    districts: tuple[District, ...] = ()


class Scatter(Section):
    """At each of ``PERCENTILES``, a trip takes ``expected + deviation · (expected + offset_s)``."""

    offset_s: Positive
    deviations: Annotated[tuple[Number, ...], Field(min_length=len(PERCENTILES), max_length=len(PERCENTILES))]

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if list(self.deviations) != sorted(self.deviations):
            raise ValueError("no deviation should be less than the one before")
        return self


class Evidence(Section):
    """How a fit did on trips that were held out of it. Errors are mean absolute errors."""

    source: str
    trips: Count
    error_s: Seconds
    constant_error_s: Seconds
    distance_error_s: Seconds
    share_in_range: Share
    #: Hardly any of the trips was expected to take longer.
    longest_s: Seconds


class Fit(Section):
    """What ``calibrate`` found. The turnout is with the stations."""

    driving: Driving
    #: Of the drive alone, and of the turnout and the drive together.
    scatter: Scatter | None = None
    scatter_with_turnout: Scatter | None = None
    evidence: Evidence | None = None


class SpeedSettings(Section):
    basis: SpeedBasis = "paper"
    #: The share of the paper's α, β and γ that is laid on ordinary or fitted speeds. The paper's own have all of it.
    flood_damping: Share = 0.0
    #: On every road's speed, for what-if runs.
    factor: Positive = 1.0
    #: Kept while other speeds are chosen.
    fit: Fit | None = None

    @model_validator(mode="after")
    def _has_its_fit(self) -> Self:
        if self.basis == "fitted" and self.fit is None:
            raise ValueError("fitted speeds need a fit to past trips, which floodcore calibrate makes")
        return self

    @property
    def fit_in_use(self) -> Fit | None:
        return self.fit if self.basis == "fitted" else None


class Standard(Section):
    """A response standard: this share of calls within so many minutes."""

    minutes: Annotated[Positive, Field(le=120)] = 4.0
    share: Annotated[Number, Field(gt=0, le=1)] = 0.9
    counts_turnout: bool = False


class DemandSettings(Section):
    rule: Literal["shared", "independent"] = "shared"
    risk_thresholds_m: Annotated[tuple[Positive, ...], Field(min_length=4, max_length=4), AfterValidator(_rising)] = (
        0.15,
        0.3,
        0.5,
        1.2,
    )
    #: Firefighters called for at risk levels 0 to 4; "all" is everyone not on duty at the start.
    mu: tuple[Count, Count, Count, Count, Count | Literal["all"]] = (0, 12, 60, 150, "all")
    #: Upper bounds of the population classes, in people/km² (the paper's Table 3).
    density_breaks: Annotated[
        tuple[Annotated[Number, Field(ge=0)], ...], Field(min_length=1, max_length=6), AfterValidator(_rising)
    ] = (17_300, 36_000, 60_000, 89_200, 133_700, 248_500)


class DispatchSettings(Section):
    eta: Share = 0.9
    lambda_: Share = Field(default=0.5, alias="lambda")
    time_limit_min: Annotated[Positive, Field(le=10_000)] = 22.0
    engine_capacity: Annotated[Count, Field(ge=1, le=1000)] = 6
    stage_min: Annotated[Number, Field(ge=0.1, le=10_000)] = 10.0
    stages: Annotated[Count, Field(ge=1, le=2000)] | None = None
    start: NaiveDatetime | None = None
    use_travel_table: bool = True
    policy: Policy = "stagewise"
    objective: Objective = "total"
    keep_at_station: Count = 0
    #: Whether crews at a site that has drained go on to another from there.
    reuse_crews: bool = False
    solve_limit_s: Positive = 10.0
    #: The solver may stop once it is this close to its bound.
    allowed_gap: Annotated[Number, Field(ge=0, le=0.5)] = 0.0


class Event(Section):
    """Something that happens at a set time: a closure, a trainer's inject or a live report."""

    kind: Literal["closure", "station_out", "surge", "new_site", "call"]
    start: NaiveDatetime | None = None
    end: NaiveDatetime | None = None
    name: str = ""
    #: One point (the road nearest to it, or the place of a new site or a call) or the corners of an area.
    points: tuple[Position, ...] = ()
    station: str | None = None
    site: str | None = None
    depth_m: Annotated[Number, Field(ge=0)] | None = None
    risk_value: Annotated[Count, Field(ge=1, le=6)] | None = None
    #: Nobody plans for a surprise before it starts, so the past stays as it was.
    surprise: bool = False
    #: Of a call.
    priority: Priority | None = None
    people: Count | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        needed = {
            "closure": ("points",),
            "station_out": ("station",),
            "surge": ("site", "depth_m"),
            "new_site": ("site", "points", "depth_m", "risk_value"),
            "call": ("points", "priority", "start"),
        }[self.kind]
        if missing := [key for key in needed if getattr(self, key) in (None, (), "")]:
            raise ValueError(f"a {self.kind} needs {' and '.join(missing)}")
        if self.kind == "call" and (len(self.points) > 1 or self.end or len(self.name) > 300):
            raise ValueError("a call has one point, a name of up to 300 characters, and no end")
        if len(self.points) == 2:
            raise ValueError("it needs one point, or at least three corners")
        if self.start and self.end and self.end <= self.start:
            raise ValueError("it should end after it starts")
        return self

    def during(self, first: datetime, last: datetime) -> bool:
        """Whether the event holds at any moment from ``first`` to ``last``."""
        return (self.start is None or self.start <= last) and (self.end is None or first < self.end)


class Note(Section):
    """What a trainer wants said at a stage."""

    stage: Count
    text: str = ""
    your_call: bool = False


class Lesson(Section):
    """Injects and notes that wait until a trainer loads them, so that the scenario itself stays as it is."""

    title: str
    injects: tuple[Event, ...] = ()
    notes: tuple[Note, ...] = ()


class Settings(Section):
    format: Annotated[int, AfterValidator(_migrated)] = SCENARIO_FORMAT
    name: str = "Untitled scenario"
    attribution: str = ""
    #: What is invented or schematic in this scenario; shown on every map.
    caveat: str = ""
    #: What to call ``travel_times.csv`` when saying where times come from.
    travel_table_name: str = "the scenario's table"
    roads: RoadSettings = RoadSettings()
    tables: TableSettings = TableSettings()
    flood: FloodSettings = FloodSettings()
    vehicle: Vehicle = Vehicle()
    speeds: SpeedSettings = SpeedSettings()
    standard: Standard = Standard()
    demand: DemandSettings = DemandSettings()
    dispatch: DispatchSettings = DispatchSettings()
    events: tuple[Event, ...] = ()
    notes: tuple[Note, ...] = ()
    lesson: Lesson | None = None


SectionT = TypeVar("SectionT", bound=Section)


def parse_section(section: type[SectionT], table: Mapping[str, object], source: str) -> SectionT:
    """Check a table of settings, reporting every wrong key and value at once."""
    try:
        return section.model_validate(table)
    except ValidationError as error:
        raise InputError(*(_problem(section, source, detail) for detail in error.errors())) from None


def _problem(section: type[Section], source: str, detail: Mapping[str, Any]) -> Problem:
    path = detail["loc"]
    place = ".".join(str(step + 1 if isinstance(step, int) else step).rstrip("_") for step in path)
    if detail["type"] == "extra_forbidden":
        return Problem(source, place, "this key is unknown", suggest(str(path[-1]), _keys(section, path[:-1])))
    if detail["type"] == "missing":
        return Problem(source, place, "this value is missing", "Add it")
    rule = detail["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    value = "this" if isinstance(detail["input"], Mapping) else repr(detail["input"])
    return Problem(source, place, f"{value} is not allowed: {rule}", "Correct the value")


def _keys(section: type[BaseModel], path: tuple[str | int, ...]) -> list[str]:
    for step in path:
        if isinstance(step, str):
            annotation: Any = section.model_fields[step].annotation
            section = (get_args(annotation) or (annotation,))[0]
    return [field.alias or name for name, field in section.model_fields.items()]
