"""What an incident log can record. These are stored: later releases may add kinds and optional fields only."""

from datetime import datetime, timedelta
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, NaiveDatetime, TypeAdapter

from floodcore.dispatch.problem.plan import Order
from floodcore.places import UnitKind
from floodcore.settings import Count, DispatchSettings, Event, Number, Position, Priority, Section

PRIORITIES: tuple[Priority, ...] = get_args(Priority)
#: ``available`` is at its own station, or at the one that it was moving up to.
ToldStatus = Literal["on scene", "available", "out of service"]
Verdict = Literal["accepted", "rejected"]
Doubt = Literal["clock", "impossible", "rise", "drop", "stuck"]


class Reading(Section):
    time: NaiveDatetime
    site: str
    depth_m: Annotated[Number, Field(ge=0)]


class Trip(Section):
    """A route as it was given to a crew."""

    departure: NaiveDatetime
    #: Until the crew is there, with turnout and the walk.
    arrival_min: float
    #: Longitude, latitude, and seconds after the departure. Empty where the time is from a table and no route is known.
    route: tuple[tuple[float, float, float], ...] = ()
    remaining_m: float = 0.0
    deepest_water_m: float = 0.0
    #: Whether it ends at water that only a boat can cross.
    crosses_water: bool = False

    @property
    def arrival(self) -> datetime:
        return self.departure + timedelta(minutes=self.arrival_min)


class Counted(Section):
    """One engine's crew, from a station that has no named units."""

    station: str
    firefighters: Annotated[Count, Field(ge=1)]


class Crew(Section):
    """Firefighters and engines of one station at one site, with the trip as it was when they were sent."""

    station: str
    site: str
    firefighters: Count
    engines: Count
    travel_time_min: float = 0.0
    remaining_m: float = 0.0
    unavoidable_min: float = 0.0
    #: As in ``Order``.
    units: tuple[str, ...] = ()
    team: str | None = None
    from_site: str | None = None
    trip: Trip | None = None

    @classmethod
    def of(cls, order: Order, trip: Trip | None = None) -> Self:
        return cls(**{name: getattr(order, name) for name in cls.model_fields if name != "trip"}, trip=trip)


class _Entry(Section):
    #: The incident's clock.
    time: NaiveDatetime
    #: The operator's name, as they gave it.
    by: Annotated[str, Field(max_length=80)] = ""


class NewReadings(_Entry):
    kind: Literal["readings"] = "readings"
    readings: Annotated[tuple[Reading, ...], Field(min_length=1)]
    #: The dispatcher was asked about them, and stood by them.
    confirmed: bool = False


class FedReading(Section):
    """As the sensor gave it, however unlikely, and what the checks made of it.

    Their verdict is stored, so that a release with other checks still replays the same night.
    """

    time: NaiveDatetime
    site: str
    depth_m: Number
    #: Why it did not come into use.
    doubt: Doubt | None = None
    #: The dispatcher had rejected its like already, and is not asked again.
    is_rejected: Literal[True] | None = None
    #: A ``late`` one is older than the site's latest. A ``misdated`` one counts from when it came.
    timing: Literal["late", "misdated"] | None = None
    #: It brings the held readings from this time on into use.
    bears_out_from: NaiveDatetime | None = None


class Fed(_Entry):
    """What one poll of a feed brought that was new."""

    kind: Literal["fed"] = "fed"
    feed: str
    readings: Annotated[tuple[FedReading, ...], Field(min_length=1)]
    #: The positions of the readings that begin a hold or bear one out. With none, the entry is routine.
    news: tuple[Count, ...] = ()


class Ruled(_Entry):
    """The dispatcher's word on a site's sensor."""

    kind: Literal["ruled"] = "ruled"
    site: str
    verdict: Verdict
    #: What it was about.
    depth_m: Number
    doubt: Doubt | None = None
    #: The sensor's readings from this time on were in use, and are not any more.
    withdraws_from: NaiveDatetime | None = None


class Forecast(_Entry):
    """A flood model's run takes the place of any before it. The run itself is kept beside the entries."""

    kind: Literal["forecast"] = "forecast"
    name: str
    #: The key under which the log keeps the run.
    run: str
    first: NaiveDatetime
    last: NaiveDatetime
    issued: NaiveDatetime | None = None


class ForecastDropped(_Entry):
    kind: Literal["forecast dropped"] = "forecast dropped"


class Report(_Entry):
    """A closure, a station out of service, or a new site."""

    kind: Literal["report"] = "report"
    event: Event


class Lifted(_Entry):
    """The road reopens, or the station is back."""

    kind: Literal["lifted"] = "lifted"
    event: Event


class Commit(_Entry):
    kind: Literal["commit"] = "commit"
    orders: tuple[Crew, ...]
    #: False where the dispatcher changed the recommendation.
    as_recommended: bool = True
    #: What was recommended, if they did.
    advised: tuple[Crew, ...] | None = None


class Release(_Entry):
    """Crews are back at their station, and free again."""

    kind: Literal["release"] = "release"
    crew: Crew


class Replan(_Entry):
    """Asks for a recommendation at this time with no new facts, perhaps with new settings."""

    kind: Literal["replan"] = "replan"
    dispatch: DispatchSettings | None = None


class Undo(_Entry):
    kind: Literal["undo"] = "undo"
    entry: int


class CallTaken(_Entry):
    kind: Literal["call"] = "call"
    #: The call's id, which orders use as they do a site's.
    site: str
    point: Position
    road_gap_m: float = 0.0
    name: Annotated[str, Field(min_length=1, max_length=300)]
    where: Annotated[str, Field(max_length=300)] = ""
    priority: Priority
    people: Count | None = None
    depth_m: Annotated[Number, Field(ge=0)] | None = None
    crews: Annotated[Count, Field(ge=1, le=50)] | None = None
    needs: UnitKind | None = None
    #: As for readings.
    confirmed: bool = False
    is_update: bool = False


class Finished(_Entry):
    kind: Literal["finished"] = "finished"
    site: str


class Reopened(_Entry):
    kind: Literal["reopened"] = "reopened"
    site: str


class StatusTold(_Entry):
    kind: Literal["status"] = "status"
    team: str
    status: ToldStatus


class Rerouted(_Entry):
    kind: Literal["rerouted"] = "rerouted"
    team: str
    trip: Trip


class Moved(_Entry):
    """A ``team``, or a new ``crew``, sets out for a station: its own, or one to cover."""

    kind: Literal["moved"] = "moved"
    team: str | None = None
    crew: Counted | None = None
    post: str
    trip: Trip


class Ended(_Entry):
    kind: Literal["ended"] = "ended"


Entry = (
    NewReadings | Report | Lifted | Commit | Release | Replan | Undo
    | CallTaken | Finished | Reopened | StatusTold | Rerouted | Moved | Ended
    | Fed | Ruled | Forecast | ForecastDropped
)  # fmt: skip
ENTRY: TypeAdapter[Entry] = TypeAdapter(Annotated[Entry, Field(discriminator="kind")])
