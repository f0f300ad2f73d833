"""Depth and demand at any moment, and what the stations can reach."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import pandas as pd

from floodcore.arrays import Bools, Floats, Ints
from floodcore.clock import to_seconds
from floodcore.demand import targets
from floodcore.dispatch.problem.plan import Order, SiteOutcome
from floodcore.geo import LonLat
from floodcore.network.graph import Network
from floodcore.network.snap import Snap, nearest_road
from floodcore.places import Station
from floodcore.readings import Quality
from floodcore.routing.kernel import Links, exits_s
from floodcore.routing.search import node_times_s, spots_of, state_times_s
from floodcore.routing.tables import road_table
from floodcore.scatter import chance_within
from floodcore.scenario import Scenario
from floodcore.settings import Driving
from floodcore.speeds import district_of_roads
from floodcore.travel import find_route, road_conditions, router_for
from floodcore.water.conditions import Conditions

COVERAGE_MIN = (5, 10, 22)
#: A station is flooded in if it can drive about among no more junctions than this, or this share of them.
_LARGEST_POCKET, _POCKET_SHARE = 200, 0.02
_STATIONS_TRIED = 8


def sites_at(scenario: Scenario, times: Sequence[datetime], orders: Sequence[Order]) -> list[list[SiteOutcome]]:
    """Each existing site's demand at each time, after the orders of the stages before that time."""
    sites, settings = scenario.monitored_sites, scenario.settings
    depths_m, quality = scenario.storm.sample(
        [site.id for site in sites], np.array([to_seconds(time) for time in times])
    )
    everyone = sum(station.free_firefighters for station in scenario.stations)
    result = []
    for row, time in enumerate(times):
        sent = dict.fromkeys((site.id for site in sites), 0)
        for order in orders:
            if scenario.stage_times[order.stage] < time:
                sent[order.site] += order.firefighters
                if order.from_site:
                    sent[order.from_site] -= order.firefighters
        now = targets(
            depths_m[row].tolist(), scenario.classes_at(time), settings.dispatch.lambda_, settings.demand, everyone
        )
        result.append(
            [
                SiteOutcome(site.id, target, Quality(grade), sent[site.id], target.demand(sent[site.id]), 0, 0, None)
                for site, target, grade in zip(sites, now, quality[row], strict=True)
                if target.population_class
            ]
        )
    return result


def first_demand(scenario: Scenario) -> datetime:
    """The first stage at which anyone is needed; a sensor export often starts hours before."""
    stages = zip(scenario.stage_times, sites_at(scenario, scenario.stage_times, ()), strict=True)
    return next((time for time, sites in stages if any(site.demand for site in sites)), scenario.start)


@dataclass(frozen=True, eq=False)
class Coverage:
    #: For each road: the first of ``COVERAGE_MIN`` within which an engine reaches its middle, else 3.
    band: Ints
    #: Open roads that no engine can get to, although one could when dry.
    cut_off: Bools
    #: The share of road length reached within each of ``COVERAGE_MIN``.
    shares: tuple[float, ...]
    dry_shares: tuple[float, ...]


def _starts(scenario: Scenario, stations: Sequence[Station]) -> dict[Station, Snap]:
    router, network = router_for(scenario), scenario.require_network()
    near = (one for one in stations if nearest_road(network, one.point)[1] <= router.snap_limit_m)
    return {station: router.snap(station.point, "origin") for station in near}


def _road_times_s(conditions: Conditions, starts: dict[Station, Snap], limit_s: float = np.inf) -> Floats:
    """From the call until the first engine is at the middle of each road."""
    network = conditions.network
    ways = conditions.access.ways
    state_s = np.full(len(ways.node), np.inf)
    for turnout_min in {station.turnout_min for station in starts}:
        spots = spots_of(*(snap for station, snap in starts.items() if station.turnout_min == turnout_min))
        state_s = np.minimum(state_s, state_times_s(conditions, spots, limit_s) + turnout_min * 60)
    entry_s = np.full(network.road_count, np.inf)
    # Speeds decay from when the engine is under way.
    start_s, turn_s = network.pace.start_s, ways.turn_s if len(ways.turn_s) else 0.0
    np.minimum.at(entry_s, ways.arcs.road, state_s[ways.tail] + turn_s - start_s)
    entry_s[[snap.road for snap in starts.values()]] = [station.turnout_min * 60 for station in starts]
    every = np.arange(network.road_count)
    halves = Links(every, every, network.length_m / 2, conditions.cap_ms)
    return start_s + exits_s(road_table(network), halves, entry_s)


def road_times_from_s(scenario: Scenario, conditions: Conditions, station: Station, limit_s: float = np.inf) -> Floats:
    """From a call until one station's engine is at the middle of each road."""
    return _road_times_s(conditions, _starts(scenario, [station]), limit_s)


def coverage(scenario: Scenario, at: datetime) -> Coverage:
    """What the stations in service reach if called at ``at``, each band under the worst water while it lasts."""
    timeline = router_for(scenario.as_known_at(at)).timeline
    length_m, at_s = timeline.access.network.length_m, to_seconds(at)
    starts = _starts(scenario, [station for station in scenario.stations if scenario.in_service(station, at)])
    dry_s = _road_times_s(timeline.dry, _starts(scenario, scenario.stations))
    band = np.full(len(length_m), len(COVERAGE_MIN), dtype=np.uint8)
    for rank, minutes in reversed(list(enumerate(COVERAGE_MIN))):
        band[_road_times_s(timeline.between(at_s, at_s + minutes * 60), starts, minutes * 60) <= minutes * 60] = rank
    now = timeline.between(at_s, at_s)
    return Coverage(
        band,
        np.isinf(_road_times_s(now, starts)) & np.isfinite(dry_s) & (now.cap_ms > 0),
        tuple(float(length_m[band <= rank].sum() / length_m.sum()) for rank in range(len(COVERAGE_MIN))),
        tuple(float(length_m[dry_s <= minutes * 60].sum() / length_m.sum()) for minutes in COVERAGE_MIN),
    )


@dataclass(frozen=True, eq=False)
class Compliance:
    """Coverage against the scenario's response standard, with an engine ready at every station in service."""

    #: For each road: whether calls there are reached in time as often as the standard asks. Without a fit to past
    #: trips nothing is known of how often, and this is whether the expected time is within it.
    meets: Bools
    #: Of the length of the roads that an engine can use.
    road_share: float
    #: The share of calls expected in time, if they fall among the districts as past ones did; ``None`` without a fit.
    call_share: float | None


def against_standard(scenario: Scenario, at: datetime) -> Compliance:
    standard, fit = scenario.settings.standard, scenario.settings.speeds.fit_in_use
    stations = [station for station in scenario.stations if scenario.in_service(station, at)]
    if not standard.counts_turnout:
        stations = [replace(station, turnout_min=0.0) for station in stations]
    timeline, limit_s = router_for(scenario.as_known_at(at)).timeline, standard.minutes * 60
    time_s = _road_times_s(timeline.between(to_seconds(at), to_seconds(at) + limit_s), _starts(scenario, stations))
    network = timeline.access.network
    length_m = network.length_m * timeline.access.connected
    meets, call_share = time_s <= limit_s, None
    if fit and fit.scatter:
        has_turnout = any(station.turnout_min for station in stations)
        chance = chance_within((has_turnout and fit.scatter_with_turnout) or fit.scatter, time_s, limit_s)
        meets, call_share = chance >= standard.share, _share(chance, _calls_on_roads(network, fit.driving, length_m))
    return Compliance(meets, _share(meets, length_m), call_share)


def _share(values: Floats | Bools, weights: Floats) -> float:
    return float((values * weights).sum() / weights.sum()) if weights.any() else 0.0


def _calls_on_roads(network: Network, driving: Driving, length_m: Floats) -> Floats:
    """Each district's past calls, spread evenly along its roads."""
    calls = np.array([district.calls for district in driving.districts])
    if not calls.any():
        return length_m
    district = district_of_roads(network, [district.centre for district in driving.districts])
    return np.asarray(length_m * (calls / np.maximum(np.bincount(district, length_m, len(calls)), 1.0))[district])


def flooded_in(scenario: Scenario, at: datetime) -> tuple[Station, ...]:
    """The stations whose engines cannot get out for water or closures."""
    if scenario.network is None:
        return ()
    timeline = router_for(scenario).timeline
    now = timeline.between(to_seconds(at), to_seconds(at))
    if now.key == timeline.dry.key:
        return ()

    pocket = max(1, min(_LARGEST_POCKET, _POCKET_SHARE * scenario.network.node_count))

    def is_stuck(snap: Snap) -> bool:
        # Ten minutes tell a pocket from a town, without searching the whole town for every station.
        room, usual = (
            conditions.loop_sizes[np.isfinite(node_times_s(conditions, spots_of(snap), 600.0))].max(initial=0)
            for conditions in (now, timeline.dry)
        )
        return bool(room <= pocket and room < usual)

    return tuple(station for station, snap in _starts(scenario, scenario.stations).items() if is_stuck(snap))


def street_lengths_m(network: Network, roads: Ints) -> dict[str, float]:
    """The length of these roads by street name, longest first."""
    names = network.roads["name"].iloc[roads].replace("", "Unnamed roads")
    return pd.Series(network.length_m[roads]).groupby(names.to_numpy()).sum().sort_values(ascending=False).to_dict()


def typical_trip(scenario: Scenario) -> tuple[LonLat, LonLat]:
    """A trip to open on: from a large station to the site that gets deepest, or else across town."""
    network = scenario.require_network()
    stations, sites = (
        [place for place in places if nearest_road(network, place.point)[1] <= scenario.settings.roads.snap_limit_m]
        for places in (scenario.stations, scenario.sites)
    )
    if stations and sites:
        deepest = scenario.storm.worst_m(
            [site.id for site in sites], *map(to_seconds, (scenario.moments[0], scenario.moments[-1]))
        )
        site = sites[int(deepest.argmax())].point
        largest = sorted(stations, key=lambda station: -scenario.station(station.id).free_firefighters)[
            :_STATIONS_TRIED
        ]

        def offers_a_choice(point: LonLat) -> bool:
            fastest, primary = (
                find_route(scenario, point, site, algorithm=name) for name in ("landmark", "preference")
            )
            return fastest.travel_time_s + 1 < primary.travel_time_s < 1.6 * fastest.travel_time_s

        return next((station for station in largest if offers_a_choice(station.point)), largest[0]).point, site
    loop_sizes = road_conditions(scenario, scenario.start).loop_sizes
    nodes = np.flatnonzero(loop_sizes == loop_sizes.max())
    near_middle = nodes[np.argsort(np.hypot(*(network.node_xy[nodes] - np.median(network.node_xy[nodes], axis=0)).T))]
    across = near_middle[: max(len(nodes) // 3, 20)]
    ends = across[np.argsort(network.node_xy[across].sum(axis=1))[[0, -1]]]
    (lon, lat), (end_lon, end_lat) = network.plane.to_lonlat(network.node_xy[ends]).tolist()
    return (lon, lat), (end_lon, end_lat)
