"""Which districts the orders leave uncovered, and the few moves to empty stations that restore the most."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from floodcore.arrays import Bools, Ints
from floodcore.cache import Memo
from floodcore.demand import SMALLEST_CREW
from floodcore.dispatch.problem.plan import Order
from floodcore.dispatch.solvers.covering import best_moves
from floodcore.incident.board import Board
from floodcore.incident.reach import Start
from floodcore.places import Site, Station
from floodcore.situation import road_times_from_s
from floodcore.travel import road_conditions, router_for

#: A road is covered if a free engine can be on it within this time of a call.
COVER_MIN = 10
MOST_MOVES = 3
#: A move has to restore this share of all that the stations could cover.
_LEAST_SHARE = 0.01

_within: Memo[Bools] = Memo(8)
_districts: Memo[Ints] = Memo(4)


class District(NamedTuple):
    """The roads to which a station is the nearest when dry."""

    station: str
    uncovered_m: float
    #: Of its roads that would be covered now if every station had a free engine.
    uncovered_share: float


class Move(NamedTuple):
    """A spare engine from one station to another; ``team`` is ``None`` if it comes from the station's counts."""

    station: str
    to: str
    team: str | None
    firefighters: int
    travel_min: float
    restores_m: float


@dataclass(frozen=True, eq=False)
class Cover:
    #: For each road.
    is_uncovered: Bools
    #: Those with something uncovered, the worst first.
    districts: tuple[District, ...] = ()
    moves: tuple[Move, ...] = ()


class _Crew(NamedTuple):
    station: Station
    team: str | None
    firefighters: int
    can_move: bool


def _free_crews(board: Board, orders: Sequence[Order]) -> list[_Crew]:
    """An engine's crew for each that stays at a station, or is on its way to one, once the orders have gone."""
    scenario, capacity, crews = board.reach.scenario, board.books.dispatch.engine_capacity, []
    for station_id, (firefighters, engines) in board.books.counts.items():
        own = [order for order in orders if order.station == station_id and order.team is None]
        firefighters -= sum(order.firefighters for order in own)
        count = min(engines - sum(order.engines for order in own), firefighters // SMALLEST_CREW)
        if count > 0 and scenario.in_service(station := scenario.station(station_id), board.time):
            crews += [_Crew(station, None, min(firefighters // count, capacity), True)] * count
    ordered = {order.team for order in orders}
    for team in (one.team for one in board.standings.values() if one.is_free and not one.is_stuck):
        if team.post and team.id not in ordered and team.kind != "boat" and team.engines:
            crews.append(_Crew(scenario.station(team.post), team.id, team.firefighters, team.is_at_post))
    return crews


def _spare(crews: Sequence[_Crew]) -> list[_Crew]:
    """All but one at each station, so that no move uncovers anything."""
    left, spare = Counter(crew.station for crew in crews), []
    for crew in crews:
        if crew.can_move and left[crew.station] > 1:
            left[crew.station] -= 1
            spare.append(crew)
    return spare


def cover_after(board: Board, orders: Sequence[Order]) -> Cover:
    scenario, stations = board.reach.scenario, board.reach.scenario.stations
    if scenario.network is None:
        return Cover(np.zeros(0, dtype=bool))
    length_m, now = scenario.network.length_m, road_conditions(scenario, board.time)
    key = (scenario.driven_network.fingerprint, scenario.settings.vehicle, stations)
    within = _within.get(
        (key, now.key),
        lambda: np.array([road_times_from_s(scenario, now, one, COVER_MIN * 60) <= COVER_MIN * 60 for one in stations]),
    )
    dry = router_for(scenario).timeline.dry
    district = _districts.get(
        key, lambda: np.argmin([road_times_from_s(scenario, dry, one) for one in stations], axis=0)
    )

    crews = _free_crews(board, orders)
    is_manned = np.array([station in {crew.station for crew in crews} for station in stations])
    could_be = within.any(axis=0)
    is_uncovered = could_be & ~within[is_manned].any(axis=0)
    uncovered_m, whole_m = (
        np.bincount(district, length_m * roads, len(stations)) for roads in (is_uncovered, could_be)
    )
    districts = tuple(
        District(stations[k].id, float(uncovered_m[k]), float(uncovered_m[k] / whole_m[k]))
        for k in np.argsort(-uncovered_m, kind="stable")
        if uncovered_m[k]
    )
    empty = [k for k, one in enumerate(stations) if not is_manned[k] and scenario.in_service(one, board.time)]
    if not (districts and empty and (spare := _spare(crews))):
        return Cover(is_uncovered, districts)

    kinds = [board.books.teams[crew.team].kind if crew.team else "engine" for crew in spare]
    starts = [Start(kind, crew.station) for kind, crew in zip(kinds, spare, strict=True)]
    times = board.reach.times(starts, [Site("", "", *stations[k].point) for k in empty])
    # An engine cannot be carried the last part of the way.
    gaps_m = [router_for(scenario).snap(stations[k].point, "destination").moved_m for k in empty]
    travel_s = np.where(times.remaining_m <= np.add(gaps_m, 50), times.arrival_s, np.inf)
    covers, weights = within[empty][:, is_uncovered], length_m[is_uncovered]
    moves = []
    for column, row in best_moves(covers, weights, travel_s, MOST_MOVES, _LEAST_SHARE * whole_m.sum()).items():
        crew, restores_m = spare[row], float(covers[column] @ weights)
        weights = weights * ~covers[column]
        minutes = float(travel_s[row, column]) / 60
        moves.append(
            Move(crew.station.id, stations[empty[column]].id, crew.team, crew.firefighters, minutes, restores_m)
        )
    return Cover(is_uncovered, districts, tuple(moves))
