"""Puts a point onto the nearest spot of a road that the vehicle can use."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from floodcore.arrays import Bools, Ints
from floodcore.cache import Memo
from floodcore.geo import LonLat
from floodcore.network.graph import Network, components
from floodcore.settings import Vehicle

Role = Literal["origin", "destination"]

#: A piece is a fragment if it is both this short and this small beside the largest; an island is not.
_FRAGMENT_M = 5000.0
_FRAGMENT_SHARE = 0.2
#: A point this near a road was put there on purpose, and stays even if the road is a one-way dead end.
_ON_THE_ROAD_M = 2.0
_BY_THE_ROAD_M = 50.0
_AT_THE_JUNCTION_M = 0.05


@dataclass(frozen=True)
class Snap:
    """A spot on a road, and how far the point moved to get there."""

    asked: LonLat
    point: LonLat
    road: int
    along_m: float
    moved_m: float


@dataclass(frozen=True, eq=False)
class Access:
    """The roads that a vehicle may use in dry weather, and those worth starting or ending on."""

    network: Network
    allowed: Bools
    connected: Bools
    leads_to_town: Bools
    comes_from_town: Bools

    def snap(self, point: LonLat, role: Role, limit_m: float) -> Snap | None:
        """The spot for ``point``, or ``None`` if no road at all is within ``limit_m``."""
        geometry = self.network.geometry
        xy = self.network.plane.to_xy(point)
        if not np.isfinite(xy).all():
            return None
        place = shapely.Point(xy)
        near = np.sort(geometry.index.query(shapely.box(*(xy - limit_m), *(xy + limit_m))))
        distance_m = shapely.distance(geometry.shapes[near], place)
        suits_role = (self.leads_to_town if role == "origin" else self.comes_from_town)[near]
        good = self.connected[near] & (suits_role | (distance_m <= _ON_THE_ROAD_M))
        # The later choices give "unreachable, and why" where the first would give a bare refusal.
        for choice in (good, self.connected[near], self.allowed[near], np.ones(len(near), dtype=bool)):
            candidates = np.flatnonzero(choice & (distance_m <= limit_m))
            if len(candidates):
                best = candidates[distance_m[candidates].argmin()]
                return self._spot(point, place, int(near[best]), float(distance_m[best]))
        return None

    def _spot(self, asked: LonLat, place: shapely.Point, road: int, moved_m: float) -> Snap:
        geometry = self.network.geometry
        along_m = float(shapely.line_locate_point(geometry.shapes[road], place))
        for end_m in (0.0, float(geometry.length_m[road])):
            if abs(along_m - end_m) <= _AT_THE_JUNCTION_M:
                along_m = end_m
        lon, lat = self.network.plane.to_lonlat(geometry.points_at(np.array([road]), np.array([along_m]))[0])
        return Snap(asked, (float(lon), float(lat)), road, along_m, moved_m)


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
    on_the_ground = place[~(network.is_bridge | network.is_sunken)[road]]
    right_by = index.query(places, predicate="dwithin", distance=min(limit_m, _BY_THE_ROAD_M))[0]
    return np.isin(np.arange(len(xy)), np.concatenate([on_the_ground, right_by]))


def restriction(network: Network, road: int, vehicle: Vehicle) -> str | None:
    """Why the road is closed to the vehicle in any weather, in words (equation 9)."""
    row = network.roads.iloc[road]
    if row["ponding"]:
        return "prone to ponding"
    if row["maxheight"] < vehicle.height_m:
        return f"height limit {row['maxheight']:.3g} m"
    return f"weight limit {row['maxweight']:.3g} t" if row["maxweight"] < vehicle.weight_t else None


_accesses: Memo[Access] = Memo(6)


def access_for(network: Network, vehicle: Vehicle) -> Access:
    key = (network.fingerprint, vehicle.height_m, vehicle.weight_t)
    return _accesses.get(key, lambda: _access(network, vehicle))


def _access(network: Network, vehicle: Vehicle) -> Access:
    roads = network.roads
    barred = roads["ponding"] | (roads["maxheight"] < vehicle.height_m) | (roads["maxweight"] < vehicle.weight_t)
    allowed = ~barred.to_numpy()
    tails, heads, _ = network.directed(allowed)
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
        leads_to_town=(network.forward & leaves[network.head]) | (network.backward & leaves[network.tail]),
        comes_from_town=(network.forward & arrives[network.tail]) | (network.backward & arrives[network.head]),
    )


def _reachable(tails: Ints, heads: Ints, starts: Bools) -> Bools:
    root, seeds = len(starts), np.flatnonzero(starts)
    rows, columns = np.concatenate([tails, np.full(len(seeds), root)]), np.concatenate([heads, seeds])
    links = coo_array((np.ones(len(rows), dtype=bool), (rows, columns)), shape=(root + 1, root + 1))
    reached = np.zeros(root + 1, dtype=bool)
    reached[breadth_first_order(links.tocsr(), root, return_predecessors=False)] = True
    return reached[:root]
