"""Puts a point onto the nearest spot of a road that the vehicle can use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from floodcore.arrays import Bools, Floats, Ints, digest
from floodcore.cache import Memo
from floodcore.compiling import compiled, inner
from floodcore.geo import LonLat
from floodcore.network.graph import Arcs, Network, components
from floodcore.network.segments import Segments, between, gap_m, segments_near, share_along
from floodcore.network.ways import Ways, ways_of
from floodcore.settings import Vehicle

Role = Literal["origin", "destination"]

#: A piece is a fragment if it is both this short and this small beside the largest; an island is not.
_FRAGMENT_M = 5000.0
_FRAGMENT_SHARE = 0.2
#: A point this near a road was put there on purpose, and stays even if the road is a one-way dead end.
_ON_THE_ROAD_M = 2.0
#: A point further than this from its street is put before the user.
FAR_M = 100.0
_BY_THE_ROAD_M = 50.0
_AT_THE_JUNCTION_M = 0.05
_CONNECTED, _ALLOWED, _SUITS_ROLE, _ON_THE_GROUND = 1, 2, 4, 8

_NO_SITES = np.empty(0, bool)
_ways: Memo[Ways] = Memo(10)


@dataclass(frozen=True)
class Snap:
    """A spot on a road, and how far the point moved to get there."""

    asked: LonLat
    point: LonLat
    road: int
    along_m: float
    moved_m: float


class Snaps(NamedTuple):
    """Many spots, for the points ``xy`` on the network's plane. ``road`` is -1 where none is within the limit."""

    xy: Floats
    road: Ints
    along_m: Floats
    moved_m: Floats
    spot_xy: Floats

    def one(self, number: int, asked: LonLat, network: Network) -> Snap:
        spot = network.plane.point_to_lonlat(self.spot_xy[number].tolist())
        return Snap(asked, spot, int(self.road[number]), float(self.along_m[number]), float(self.moved_m[number]))


@dataclass(frozen=True, eq=False)
class Access:
    """The roads that a vehicle may use in dry weather, and those worth starting or ending on."""

    network: Network
    allowed: Bools
    connected: Bools
    leads_to_town: Bools
    comes_from_town: Bools
    vehicle: Vehicle
    #: The directions in which each road may be driven; ``allowed`` is either.
    forward: Bools
    backward: Bools

    @cached_property
    def ways(self) -> Ways:
        network, turns_s = self.network, (self.network.pace.left_turn_s, self.network.pace.right_turn_s)
        bans = network.turn_bans if self.vehicle.obeys_turn_restrictions else ()
        key = (network.layout_fingerprint, digest(np.packbits([self.forward, self.backward])), bool(bans), turns_s)
        return _ways.get(key, lambda: ways_of(network, self.forward, self.backward, bans))

    def without_limits(self) -> "Access":
        """With nothing but one-way streets in the way, for finding out what else is."""
        network, vehicle = self.network, self.vehicle.changed(obeys_turn_restrictions=False)
        everything = np.ones(network.road_count, dtype=bool)
        return replace(self, allowed=everything, vehicle=vehicle, forward=network.forward, backward=network.backward)

    def reached_from(self, roads: Sequence[int] | Ints) -> Bools:
        """The roads that can be driven to from any of these."""
        network = self.network
        return _reached_from(
            network.arcs, network.tail, network.head, self.forward, self.backward, np.array(roads, int)
        )

    @cached_property
    def _traits(self) -> dict[Role, NDArray[np.uint8]]:
        both = self.connected * _CONNECTED + self.allowed * _ALLOWED + ~self.network.is_off_ground * _ON_THE_GROUND
        return {
            "origin": (both + self.leads_to_town * _SUITS_ROLE).astype(np.uint8),
            "destination": (both + self.comes_from_town * _SUITS_ROLE).astype(np.uint8),
        }

    def snap_all(
        self,
        points: Sequence[LonLat],
        role: Role,
        limit_m: float,
        served: Bools | None = None,
        is_site: Bools | None = None,
    ) -> Snaps:
        """``served`` is the roads that some station reaches. Where ``is_site``, the spot is on one of those, at street
        level, if there is one."""
        network = self.network
        xy = np.array([network.plane.point_to_xy(points[0])]) if len(points) == 1 else network.plane.to_xy(points)
        if served is None or is_site is None:
            served, is_site = self.allowed, _NO_SITES
        return _snapped(network.geometry.segments, self._traits[role], served, xy, is_site, float(limit_m))

    def snap(self, point: LonLat, role: Role, limit_m: float, served: Bools | None = None) -> Snap | None:
        """The spot for ``point``, or ``None`` if no road at all is within ``limit_m``. ``served`` is for a site."""
        snaps = self.snap_all([point], role, limit_m, served, None if served is None else np.ones(1, bool))
        return snaps.one(0, point, self.network) if snaps.road[0] >= 0 else None


@compiled()
def _reached_from(arcs: Arcs, tail: Ints, head: Ints, forward: Bools, backward: Bools, starts: Ints) -> Bools:
    is_reached, is_seen = np.zeros(len(tail), np.bool_), np.zeros(len(arcs.first), np.bool_)
    waiting = [head[road] for road in starts if forward[road]] + [tail[road] for road in starts if backward[road]]
    for road in starts:
        is_reached[road] = True
    while waiting:
        node = waiting.pop()
        for arc in range(arcs.first[node], 0 if is_seen[node] else arcs.first[node + 1]):
            road = arcs.road[arc]
            if (forward[road] and tail[road] == node) or (backward[road] and head[road] == node):
                is_reached[road] = True
                waiting.append(arcs.head[arc])
        is_seen[node] = True
    return is_reached


@inner()
def _choice(traits: int, is_served: bool, distance_m: float) -> int:
    """The lower the better. The last three give "unreachable, and why" where the others would give a bare refusal."""
    is_on_it = distance_m <= _ON_THE_ROAD_M
    if is_served:
        return 0 if traits & _ON_THE_GROUND or is_on_it else 1
    if traits & _CONNECTED:
        return 2 if traits & _SUITS_ROLE or is_on_it else 3
    return 4 if traits & _ALLOWED else 5


@compiled()
def _snapped(
    segments: Segments, traits: NDArray[np.uint8], served: Bools, xy: Floats, is_site: Bools, limit_m: float
) -> Snaps:
    count, vertices, along_m = len(xy), segments.xy, segments.along_m
    snaps = Snaps(xy, np.empty(count, np.int64), np.zeros(count), np.zeros(count), np.empty((count, 2)))
    for k in range(count):
        x, y = xy[k, 0], xy[k, 1]
        is_own_site = len(is_site) > 0 and is_site[k]
        best, best_share = (6, math.inf, -1), 0.0
        # Most points are by a road of the first choice, and then the rest need not be looked at.
        for within_m in (min(limit_m, _BY_THE_ROAD_M), limit_m):
            for vertex in segments_near(segments, x, y, within_m):
                road, share = segments.line[vertex], share_along(vertices, vertex, x, y)
                distance_m = gap_m(vertices, vertex, share, x, y)
                own = (_choice(traits[road], is_own_site and served[road], distance_m), distance_m, vertex)
                if distance_m <= within_m and own < best:
                    best, best_share = own, share
            if best[0] == (0 if is_own_site else 2):
                break
        _, snaps.moved_m[k], vertex = best
        snaps.road[k] = road = segments.line[vertex] if vertex >= 0 else -1
        if vertex < 0:
            continue
        first, last = segments.first[road], segments.last[road]
        at_m = between(along_m[vertex], along_m[vertex + 1], best_share)
        if at_m <= _AT_THE_JUNCTION_M:
            at_m, vertex, best_share = 0.0, first, 0.0
        if along_m[last] - at_m <= _AT_THE_JUNCTION_M:
            at_m, vertex, best_share = along_m[last], last - 1, 1.0
        snaps.along_m[k] = at_m
        for axis in range(2):
            snaps.spot_xy[k, axis] = between(vertices[vertex, axis], vertices[vertex + 1, axis], best_share)
    return snaps


def nearest_road(network: Network, point: LonLat) -> tuple[int, float]:
    """The road nearest to ``point``, usable or not, and its distance in metres."""
    xy = network.plane.to_xy(point)
    if not np.isfinite(xy).all():
        return 0, float("inf")
    roads, distances_m = network.geometry.index.query_nearest(shapely.Point(xy), return_distance=True)
    return int(roads.min()), float(distances_m[0])


def within_reach(network: Network, points: Sequence[LonLat], limit_m: float) -> Bools:
    """Which points have a road within the limit. A bridge or a tunnel counts only for a point right by it,
    or places across the river would be taken in for the bridge that passes overhead."""
    xy = np.nan_to_num(network.plane.to_xy(np.reshape(points, (-1, 2))), posinf=1e9, neginf=-1e9)
    places, index = shapely.points(xy), network.geometry.index
    place, road = index.query(places, predicate="dwithin", distance=limit_m)
    on_the_ground = place[~network.is_off_ground[road]]
    right_by = index.query(places, predicate="dwithin", distance=min(limit_m, _BY_THE_ROAD_M))[0]
    return np.isin(np.arange(len(xy)), np.concatenate([on_the_ground, right_by]))


#: Each limit's column, the vehicle's size that it bounds, and its words.
_LIMITS = (
    ("maxheight", "height_m", "height limit {:.3g} m"),
    ("maxweight", "weight_t", "weight limit {:.3g} t"),
    ("maxwidth", "width_m", "width limit {:.3g} m"),
)


def restriction(network: Network, road: int, vehicle: Vehicle) -> str | None:
    """Why the road is closed to the vehicle in any weather, in one direction or both, in words (equation 9)."""
    row = network.roads.iloc[road]
    if row["ponding"]:
        return "prone to ponding"
    if row["blocked"]:
        return str(row["caution"]) or "blocked"
    if row["ford_depth_m"] >= vehicle.wading_depth_m:
        return f"a ford {row['ford_depth_m']:.2f} m deep"
    sides = [
        side for side, is_driven in (("", network.forward[road]), ("_backward", network.backward[road])) if is_driven
    ]
    for column, size, words in _LIMITS:
        if (limit := min(row[column + side] for side in sides)) < getattr(vehicle, size):
            return words.format(limit)
    return None


_accesses: Memo[Access] = Memo(10)
_by_layout: Memo[Access] = Memo(10)


def access_for(network: Network, vehicle: Vehicle) -> Access:
    def with_its_speeds() -> Access:
        shared = _by_layout.get((network.layout_fingerprint, vehicle), lambda: _access(network, vehicle))
        return shared if shared.network is network else replace(shared, network=network)

    return _accesses.get((network.fingerprint, vehicle), with_its_speeds)


def directed_ends(network: Network, forward: Bools, backward: Bools) -> tuple[Ints, Ints]:
    return (
        np.concatenate([network.tail[forward], network.head[backward]]),
        np.concatenate([network.head[forward], network.tail[backward]]),
    )


def _access(network: Network, vehicle: Vehicle) -> Access:
    roads = network.roads

    def fits(side: str) -> Bools:
        return np.all([roads[column + side] >= getattr(vehicle, size) for column, size, _ in _LIMITS], axis=0)

    is_open = ~(roads["ponding"] | roads["blocked"] | (roads["ford_depth_m"] >= vehicle.wading_depth_m)).to_numpy()
    forward, backward = network.forward & is_open & fits(""), network.backward & is_open & fits("_backward")
    allowed = forward | backward
    tails, heads = directed_ends(network, forward, backward)
    count, usable_m = network.node_count, network.length_m * allowed

    piece = components(tails, heads, count)
    piece_m = np.bincount(piece[network.tail], usable_m, minlength=count)
    connected = allowed & (piece_m >= min(_FRAGMENT_M, _FRAGMENT_SHARE * piece_m.max()))[piece[network.tail]]

    # A piece's "town" is the part within which one can drive anywhere and back, if that is most of it.
    loop = components(tails, heads, count, strong=True)
    loop_m = np.bincount(loop[network.tail], usable_m * (loop[network.tail] == loop[network.head]), minlength=count)
    in_town = loop_m[loop] > piece_m[piece] / 2
    in_town |= (np.bincount(piece, in_town) == 0)[piece]
    leaves, arrives = _reachable(heads, tails, in_town), _reachable(tails, heads, in_town)
    return Access(
        network,
        allowed,
        connected,
        leads_to_town=(forward & leaves[network.head]) | (backward & leaves[network.tail]),
        comes_from_town=(forward & arrives[network.tail]) | (backward & arrives[network.head]),
        vehicle=vehicle,
        forward=forward,
        backward=backward,
    )


def _reachable(tails: Ints, heads: Ints, starts: Bools) -> Bools:
    root, seeds = len(starts), np.flatnonzero(starts)
    rows, columns = np.concatenate([tails, np.full(len(seeds), root)]), np.concatenate([heads, seeds])
    links = coo_array((np.ones(len(rows), dtype=bool), (rows, columns)), shape=(root + 1, root + 1))
    reached = np.zeros(root + 1, dtype=bool)
    reached[breadth_first_order(links.tocsr(), root, return_predecessors=False)] = True
    return reached[:root]
