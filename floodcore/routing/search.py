"""Searches between spots in mid-road, under one fixed set of conditions."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, get_args

import numpy as np

from floodcore.arrays import Floats, Ints
from floodcore.network.graph import PRIMARY
from floodcore.network.snap import Snap
from floodcore.routing import kernel
from floodcore.routing.kernel import Estimate, Links
from floodcore.routing.links import Arrivals, arriving_links, leaving_links
from floodcore.routing.spread import Graph, times_from_s
from floodcore.routing.tables import BLIND, NO_GOALS, graph_of, hopeful_decay, road_table, with_landmarks
from floodcore.routing.trip import Course, best_trip
from floodcore.water.conditions import Conditions, Spots

Algorithm = Literal["dijkstra", "classical", "customized", "preference", "landmark", "bounded"]
ALGORITHMS: tuple[Algorithm, ...] = get_args(Algorithm)

_HARSHEST_PENALTY = 64.0
_PENALTY_TRIES = 8


class Legs(NamedTuple):
    """A trip, as the part of each road that is driven, in order."""

    road: Ints
    from_m: Floats
    to_m: Floats

    @property
    def length_m(self) -> Floats:
        return np.abs(self.to_m - self.from_m)

    @property
    def arm(self) -> Ints:
        """``2·road``, plus 1 if it is driven against its drawing."""
        return 2 * self.road + (self.to_m < self.from_m)

    def driven(self) -> "Legs":
        return Legs._make(part[self.length_m > 0] for part in self)


@dataclass(frozen=True, eq=False)
class Path:
    """``legs`` is ``None`` where there is no way through."""

    legs: Legs | None
    drive_s: float
    explored: Ints
    #: Which of the ends that were offered it goes to.
    end: int = 0


def spots_of(*snaps: Snap) -> Spots:
    return Spots(np.array([snap.road for snap in snaps], np.int64), np.array([snap.along_m for snap in snaps], float))


def links_of(conditions: Conditions, spots: Spots, *, leaving: bool) -> Links:
    """Link ``k`` joins spot ``k`` to its road's tail, and link ``count + k`` to its head."""
    network = conditions.network
    road, along_m = np.tile(spots.road, 2).astype(np.int64), np.tile(spots.along_m, 2)
    node_m = np.concatenate([np.zeros(len(spots.road)), network.length_m[spots.road]])
    cap_ms = conditions.part_cap_ms(road, *((along_m, node_m) if leaving else (node_m, along_m)))
    node = np.concatenate([network.tail[spots.road], network.head[spots.road]]).astype(np.int64)
    return Links(node, road, np.abs(node_m - along_m), cap_ms)


def _leaving(conditions: Conditions, spots: Spots) -> Links:
    return leaving_links(conditions.ground, conditions.access.ways.state_after, spots)


def arrivals_at(conditions: Conditions, spots: Spots) -> Arrivals:
    return arriving_links(conditions.ground, conditions.access.ways.junctions, spots)


def leg_exits_s(conditions: Conditions, legs: Legs) -> Floats:
    """When each leg of a whole trip is left."""
    network, turn_s = conditions.network, np.zeros(len(legs.road))
    if network.pace.has_turns:
        turn_s[1:] = network.turn_delays_s(legs.arm[:-1], legs.arm[1:])
    cap_ms, roads = conditions.part_cap_ms(*legs), road_table(network)
    return network.pace.start_s + kernel.chained_exits_s(roads, legs.road, legs.length_m, cap_ms, turn_s)


def direct_times_s(conditions: Conditions, roads: Floats, origin: Spots, ends: Spots) -> Floats:
    """The time to each of ``ends`` without leaving the origin's own road."""
    time_s = np.full(len(ends.road), np.inf)
    same = np.flatnonzero(ends.road == origin.road[0])
    if len(same):
        road, from_m, to_m = ends.road[same].astype(np.int64), np.full(len(same), origin.along_m[0]), ends.along_m[same]
        links = Links(road, road, np.abs(to_m - from_m), conditions.part_cap_ms(road, from_m, to_m))
        time_s[same] = kernel.exits_s(roads, links, np.zeros(len(same)))
    return time_s


def graph_under(conditions: Conditions) -> Graph:
    ways = conditions.access.ways
    return graph_of(conditions.network, ways.arcs, conditions.cap_ms, ways.turn_s)


def _spread_s(conditions: Conditions, graph: Graph, starts: Links, limit_s: float) -> Floats:
    start_s = conditions.network.pace.start_s
    return start_s + times_from_s(graph, starts, NO_GOALS, float(limit_s) - start_s)


def state_times_s(conditions: Conditions, origins: Spots, limit_s: float = np.inf) -> Floats:
    """The time from the nearest of ``origins`` to every state of the vehicle's graph."""
    return _spread_s(conditions, graph_under(conditions), _leaving(conditions, origins), limit_s)


def node_times_s(conditions: Conditions, origins: Spots, limit_s: float = np.inf, *, towards: bool = False) -> Floats:
    """The time from the nearest of ``origins`` to every node. ``towards`` follows the roads backwards, turns aside."""
    network = conditions.network
    if towards:
        graph = graph_of(network, network.reversed_arcs, conditions.cap_ms)
        return _spread_s(conditions, graph, links_of(conditions, origins, leaving=False), limit_s)
    state_s = state_times_s(conditions, origins, limit_s)
    time_s = state_s[: network.node_count]
    np.minimum.at(time_s, conditions.access.ways.node[network.node_count :], state_s[network.node_count :].copy())
    return time_s


def spot_times_s(conditions: Conditions, origin: Spots, at_nodes_s: Floats, spots: Spots, links: Links) -> Floats:
    """Carries one origin's ``node_times_s`` on to spots in mid-road, over their arriving ``links``."""
    roads, start_s = road_table(conditions.network), conditions.network.pace.start_s
    over_links_s = kernel.exits_s(roads, links, at_nodes_s[links.node] - start_s).reshape(2, -1).min(axis=0)
    return start_s + np.minimum(over_links_s, direct_times_s(conditions, roads, origin, spots))


def _estimate(conditions: Conditions, algorithm: Algorithm, end: Spots) -> Estimate:
    network = conditions.network
    if algorithm == "dijkstra":
        return BLIND
    if algorithm == "landmark":
        return with_landmarks(network)
    goal_xy = network.geometry.points_at(*end)[0]
    straight = {"kind": kernel.STRAIGHT_LINE, "node_xy": network.node_xy, "goal_xy": goal_xy}
    if algorithm == "classical":
        return BLIND._replace(speed_ms=network.top_speed_ms, **straight)
    return hopeful_decay(network)._replace(speed_ms=network.damped_top_speed_ms, **straight)


def find_path(conditions: Conditions, origin: Spots, end: Spots, algorithm: Algorithm, extra_s: float = 0.0) -> Path:
    """One trip. ``extra_s`` is how much longer than the fastest a ``bounded`` trip may take."""
    if algorithm == "bounded":
        return _most_primary(conditions, origin, end, extra_s)
    return _search(conditions, road_table(conditions.network), origin, end, algorithm)


def find_best_end(conditions: Conditions, origin: Spots, ends: Spots, after_s: Floats) -> Path:
    """The trip to whichever of ``ends`` is soonest, with its ``after_s`` added."""
    return _search(conditions, road_table(conditions.network), origin, ends, "landmark", after_s)


def connected(conditions: Conditions, origin: Spots, end: Spots) -> bool:
    """Whether there is a way through, however long it takes."""
    return _search(conditions, road_table(conditions.network, decay=False), origin, end, "dijkstra").legs is not None


def _search(
    conditions: Conditions,
    roads: Floats,
    origin: Spots,
    ends: Spots,
    algorithm: Algorithm,
    after_s: Floats | None = None,
) -> Path:
    network, ways = conditions.network, conditions.access.ways
    graph = (ways.arcs, ways.junctions, ways.state_after, ways.node, ways.tail, network.node_count)
    drive_s, end, road, from_m, to_m, explored = best_trip(
        Course(conditions.ground, conditions.cap_ms, *graph),
        roads,
        origin,
        ends,
        np.zeros(len(ends.road)) if after_s is None else after_s,
        _estimate(conditions, algorithm, ends),
        algorithm == "preference",
    )
    legs = Legs(road, from_m, to_m) if drive_s < np.inf else None
    return Path(legs, network.pace.start_s + drive_s, explored, end)


def _most_primary(conditions: Conditions, origin: Spots, end: Spots, extra_s: float) -> Path:
    """Makes other roads look slower, by as much as still gives a trip within the extra time.

    The time bound is exact. The primary share is the best among the trips tried, not a proven maximum.
    """
    network, roads = conditions.network, road_table(conditions.network)
    best = _search(conditions, roads, origin, end, "landmark")
    if best.legs is None or not best.legs.length_m.any():
        return best

    def primary_share(legs: Legs) -> float:
        return float(legs.length_m[network.grade[legs.road] == PRIMARY].sum() / legs.length_m.sum())

    latest_s, best_share = best.drive_s + extra_s, primary_share(best.legs)
    mild, harsh, penalty = 1.0, _HARSHEST_PENALTY, _HARSHEST_PENALTY
    for _ in range(_PENALTY_TRIES):
        # With decay, a heavily penalised road could never be finished.
        biased = road_table(network, decay=False).copy()
        biased[network.grade != PRIMARY, kernel.SPEED_MS] /= penalty
        tried = _search(conditions, biased, origin, end, "classical")
        drive_s = float(leg_exits_s(conditions, tried.legs)[-1]) if tried.legs else np.inf
        if tried.legs and drive_s <= latest_s:
            if (share := primary_share(tried.legs)) > best_share:
                best, best_share = replace(tried, drive_s=drive_s), share
            if penalty == _HARSHEST_PENALTY:
                break
            mild = penalty
        else:
            harsh = penalty
        penalty = (mild * harsh) ** 0.5
    return best
