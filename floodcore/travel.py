"""Routes and station-to-site times for a scenario."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from floodcore.arrays import Floats
from floodcore.cache import Memo
from floodcore.clock import to_seconds
from floodcore.dispatch.problem.plan import Order
from floodcore.errors import InputError
from floodcore.geo import LonLat
from floodcore.network.snap import access_for
from floodcore.places import Site, Station
from floodcore.routing.route import Route
from floodcore.routing.router import Matrix, Router
from floodcore.routing.search import Algorithm
from floodcore.routing.stops import WADING_MS
from floodcore.scatter import usual_range_s
from floodcore.scenario import Scenario
from floodcore.water.conditions import Conditions
from floodcore.water.timeline import Timeline

_routers: Memo[Router] = Memo(24)
_matrices: Memo[Matrix] = Memo(512)


def router_for(scenario: Scenario) -> Router:
    def build() -> Router:
        settings = scenario.settings
        access = access_for(scenario.driven_network, settings.vehicle)
        timeline = Timeline(
            access,
            settings.vehicle,
            settings.flood,
            scenario.all_sites,
            scenario.storm,
            scenario.flood_maps,
            settings.events,
            scenario.terrain,
        )
        stations, fit = [station.point for station in scenario.stations], settings.speeds.fit_in_use
        return Router(timeline, settings.roads.snap_limit_m, stations, fit.scatter if fit else None)

    return _routers.get(scenario.roads_fingerprint, build)


def forget_routers(scenario: Scenario) -> None:
    """For a scenario that is planned once. Its routers hold megabytes each, and would push out those in use."""
    for time in scenario.stage_times:
        _routers.discard(known_at(scenario, time).as_known_at(time).roads_fingerprint)


def road_conditions(scenario: Scenario, at: datetime) -> Conditions:
    """The roads at one moment."""
    return router_for(scenario).timeline.between(to_seconds(at), to_seconds(at))


def when_dry(scenario: Scenario) -> Scenario:
    """The same city with no water and no closures, routed as in the published method."""
    return scenario.with_settings(flood={"affects_roads": False}, events=())


def drained(scenario: Scenario) -> Scenario:
    """The same city with no water and no closures, in which the last metres count as they do in the scenario."""
    return replace(scenario, flood_maps=()).with_settings(flood={"site_radius_m": 0}, events=())


def find_route(
    scenario: Scenario,
    origin: LonLat,
    destination: LonLat,
    *,
    algorithm: Algorithm = "landmark",
    at: datetime | None = None,
    extra_min: float = 3.0,
) -> Route:
    """A route between two (longitude, latitude) points, leaving at ``at`` or when the scenario starts.

    ``extra_min`` is how much slower than the fastest a ``bounded`` route may be. No route is a result
    with a reason; a point too far from any road raises ``InputError``.
    """
    at = at or scenario.start
    return router_for(scenario.as_known_at(at)).route(origin, destination, at, algorithm, extra_min * 60)


def known_at(scenario: Scenario, at: datetime) -> Scenario:
    """The scenario without the readings that its dispatch policy may not see at ``at``."""
    return scenario.read_until(at) if scenario.settings.dispatch.policy == "lookahead" else scenario


def order_origin(scenario: Scenario, order: Order) -> Station | Site:
    """Where an order's crew sets out from."""
    return scenario.site(order.from_site) if order.from_site else scenario.station(order.station)


def order_route(scenario: Scenario, order: Order) -> Route | None:
    """The way that an order's engines take; ``None`` where its time is from a table and there is no route."""
    at = scenario.stage_times[order.stage]
    scenario = known_at(scenario, at)
    try:
        route = find_route(scenario, order_origin(scenario, order).point, scenario.site(order.site).point, at=at)
    except InputError:
        return None
    return None if route.reason else route


def arrival_range_min(
    scenario: Scenario, arrival_min: float, remaining_m: float, turnout_min: float
) -> tuple[float, float] | None:
    """What holds 80% of such trips on an ordinary day, from the order until the crew is there.

    ``None`` unless the time is from fitted speeds. The walk is taken as it is, since no record says how it varies.
    """
    fit = scenario.settings.speeds.fit_in_use
    if fit is None or fit.scatter is None or scenario.uses_travel_table or not 0 < arrival_min < np.inf:
        return None
    scatter, steady_s = fit.scatter, remaining_m / WADING_MS
    if turnout_min and fit.scatter_with_turnout:
        scatter = fit.scatter_with_turnout
    else:
        steady_s += turnout_min * 60
    steady_s = min(steady_s, arrival_min * 60)
    low_s, high_s = usual_range_s(scatter, arrival_min * 60 - steady_s)
    return (steady_s + low_s) / 60, (steady_s + high_s) / 60


def order_range_min(scenario: Scenario, order: Order) -> tuple[float, float] | None:
    """The usual range of the order's ``arrival_min``; ``None`` unless that is from fitted speeds."""
    turnout_min = 0.0 if order.from_site else scenario.station(order.station).turnout_min
    return arrival_range_min(scenario, order.arrival_min, order.remaining_m, turnout_min)


@dataclass(frozen=True, eq=False)
class TravelTimes:
    """A row a station and a column a site; inf is unreachable, or beyond the limit asked for."""

    station_ids: tuple[str, ...]
    site_ids: tuple[str, ...]
    #: What dispatch minimises and holds to its time limit: turnout, the drive and the walk. It leaves out the walk
    #: that every station has before the site's own street, or the deepest site would be out of time for that.
    seconds: Floats
    #: Left on foot or by boat.
    remaining_m: Floats
    #: Until the crew is at the site, with the whole walk.
    arrival_s: Floats


def travel_times(
    scenario: Scenario,
    *,
    at: datetime | None = None,
    limit_min: float = np.inf,
    origins: Sequence[Station] | None = None,
    sites: Sequence[Site] | None = None,
) -> TravelTimes:
    """The times that dispatch uses: the scenario's own table where it has one, else the fastest routes.

    They are from the scenario's stations to its sites, unless other ``origins`` or ``sites`` are given.
    """
    at, stations = at or scenario.start, scenario.stations if origins is None else origins
    sites = scenario.all_sites if sites is None else sites
    seconds, remaining_m = np.full((len(stations), len(sites)), np.inf), np.zeros((len(stations), len(sites)))
    # A table knows nothing of other places, such as sites that events bring, so those are routed if there are roads.
    is_tabled, unavoidable_m = np.zeros(seconds.shape, dtype=bool), np.zeros(len(sites))
    if scenario.uses_travel_table:
        is_tabled[:] = np.outer(
            [one in scenario.stations for one in stations], [one in scenario.sites for one in sites]
        )
    routed = np.flatnonzero(~is_tabled.all(axis=0))
    if len(routed) and (scenario.network or not scenario.uses_travel_table):
        known, destinations = scenario.as_known_at(at), [sites[column].point for column in routed.tolist()]
        starts = [station.point for station in stations]
        seconds[:, routed], remaining_m[:, routed] = _routed(known, starts, destinations, at, limit_min * 60)
        gap_m = router_for(known).gaps_m(destinations)
        shortest_m = np.where(np.isfinite(seconds), remaining_m, np.inf).min(axis=0, initial=np.inf)[routed]
        unavoidable_m[routed] = np.where(np.isfinite(shortest_m), np.maximum(shortest_m - gap_m, 0), 0)
    for i, j in np.argwhere(is_tabled).tolist():
        minutes = (scenario.travel_table_min or {}).get((stations[i].id, sites[j].id), np.inf)
        seconds[i, j], remaining_m[i, j], unavoidable_m[j] = minutes * 60, 0.0, 0.0
    turnout_s = np.array([station.turnout_min * 60 for station in stations]).reshape(-1, 1)
    return TravelTimes(
        tuple(one.id for one in stations),
        tuple(one.id for one in sites),
        seconds + turnout_s + (remaining_m - unavoidable_m) / WADING_MS,
        remaining_m,
        seconds + turnout_s + remaining_m / WADING_MS,
    )


def _routed(
    scenario: Scenario, origins: list[LonLat], destinations: list[LonLat], at: datetime, limit_s: float
) -> Matrix:
    router = router_for(scenario)
    changes_s = router.timeline.changes_s
    # Once nothing more is expected to change, the times are the same whenever one leaves.
    when = at if len(changes_s) and to_seconds(at) < changes_s[-1] else None
    key = (scenario.roads_fingerprint, tuple(origins), tuple(destinations), when, limit_s)
    return _matrices.get(key, lambda: router.matrix(origins, destinations, at, limit_s))
