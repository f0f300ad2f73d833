"""The compiled search with no single goal: from one start to everywhere, or to the best stop at each of many places.

It keeps its waiting states in buckets a few seconds wide, in place of a heap. States of one bucket come out in any
order, so one may be improved and go round again; since leaving later never arrives earlier, the times end up exact.
"""

import math
from typing import NamedTuple

import numpy as np

from floodcore.arrays import Bools, Floats, Ints
from floodcore.compiling import compiled, inner
from floodcore.routing.kernel import LENGTH_M, Links, drive_s
from floodcore.routing.links import Arrivals, leaving_links
from floodcore.water.conditions import Ground, Spots, is_drowned, part_cap_ms

#: A power of two. A state that is due beyond the last bucket waits there, and is put back when its turn comes early.
_BUCKETS = 512
_NOT_WAITING = -1


class Graph(NamedTuple):
    """``Ways``, with the table of roads and their limits."""

    first: Ints
    head: Ints
    road: Ints
    #: For each arc; empty if turning takes no time.
    turn_s: Floats
    roads: Floats
    cap_ms: Floats
    bucket_s: float
    #: Whether each state is reached by one road only, as with turn bans.
    is_by_road: bool


class Goals(NamedTuple):
    """The stops for several places."""

    spots: Spots
    place: Ints
    walk_s: Floats
    arrivals: Arrivals
    places: int


class Found(NamedTuple):
    """A row an origin and a column a place."""

    drive_s: Floats
    stop: Ints
    is_known: Bools


class _Work(NamedTuple):
    """Reused from one origin to the next. Each bucket is a ring of states, closed by an entry after the last state."""

    time_s: Floats
    following: Ints
    preceding: Ints
    touched: Ints
    #: When the road to each reached state was entered, in a graph that is by road.
    entered_s: Floats
    #: The arriving links, each with its place and its walk, in compressed rows by state; empty without goals.
    first_link: Ints
    link: Ints
    link_place: Ints
    link_walk_s: Floats
    #: For each place: the soonest that a crew is there, over which link, and the shortest walk that any has.
    best_s: Floats
    best_link: Ints
    least_walk_s: Floats


@inner(allocates=True)
def _work_for(graph: Graph, goals: Goals) -> _Work:
    states, links = len(graph.first) - 1, goals.arrivals.links
    following, preceding = np.empty(states + _BUCKETS, np.int32), np.empty(states + _BUCKETS, np.int32)
    time_s, entered_s = np.empty(states), np.empty(states if graph.is_by_road else 0)
    best_s, best_link, least_walk_s = np.empty(goals.places), np.empty(goals.places, np.int32), np.empty(goals.places)
    following[:], time_s[:], least_walk_s[:] = _NOT_WAITING, math.inf, math.inf
    count, first_link = len(links.node), np.zeros(states + 1 if goals.places else 0, np.int32)
    link, place, walk_s = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count)
    for state in links.node:
        first_link[state] += 1
    for state in range(1, len(first_link)):
        first_link[state] += first_link[state - 1]
    # Filling each row from its end leaves ``first_link`` at the starts.
    for own in range(count):
        first_link[links.node[own]] -= 1
        k, stop = first_link[links.node[own]], goals.arrivals.spot[own]
        link[k], place[k], walk_s[k] = own, goals.place[stop], goals.walk_s[stop]
        least_walk_s[place[k]] = min(least_walk_s[place[k]], walk_s[k])
    touched = np.empty(states, np.int32)
    return _Work(
        time_s,
        following,
        preceding,
        touched,
        entered_s,
        first_link,
        link,
        place,
        walk_s,
        best_s,
        best_link,
        least_walk_s,
    )


@inner(inline=True)
def _unlink(following: Ints, preceding: Ints, state: int) -> None:
    following[preceding[state]], preceding[following[state]] = following[state], preceding[state]
    following[state] = _NOT_WAITING


@inner(inline=True)
def _queue(following: Ints, preceding: Ints, state: int, due: float, bucket: int) -> None:
    """``due`` is the state's time in buckets, and ``bucket`` the one being emptied."""
    ring = len(following) - _BUCKETS + (int(min(max(due, bucket), bucket + _BUCKETS - 1)) & (_BUCKETS - 1))
    following[state], preceding[state] = ring, preceding[ring]
    following[preceding[ring]] = preceding[ring] = state


@inner()
def _spread(
    graph: Graph, starts: Links, goals: Goals, is_due: Bools, work: _Work, found_s: Floats, stop: Ints, limit_s: float
) -> tuple[float, int]:
    """Gives the time up to which all is final, and how many states are listed as touched.

    With goals, it ends once no due place can be reached any sooner, and writes each place's drive and stop.
    """
    first, heads, arc_roads, turn_s, roads, cap_ms, bucket_s, is_by_road = graph
    time_s, following, preceding, touched, entered_s, first_link, links, place_of, walk_s = work[:9]
    best_s, best_link, least_walk_s = work[9:]
    (_, end_road, end_length_m, end_cap_ms), end_stop = goals.arrivals.links, goals.arrivals.spot
    end_turn_s = goals.arrivals.turn_s
    states, per_s, has_turns, has_goals = len(time_s), 1 / bucket_s, len(turn_s) > 0, goals.places > 0
    for ring in range(states, states + _BUCKETS):
        following[ring] = preceding[ring] = ring
    count = waiting = bucket = 0
    for k in range(len(starts.node)):
        state = starts.node[k]
        reached_s = drive_s(roads, starts.road[k], 0.0, starts.length_m[k], starts.cap_ms[k])
        if reached_s < time_s[state] and reached_s <= limit_s:
            if time_s[state] == math.inf:
                touched[count], count, waiting = state, count + 1, waiting + 1
            else:
                _unlink(following, preceding, state)
            time_s[state] = reached_s
            if is_by_road:
                entered_s[state] = math.inf
            _queue(following, preceding, state, reached_s * per_s, bucket)

    unsettled = 0
    while waiting:
        # Places settle for good, so the check carries on from the first that had not.
        while unsettled < goals.places and not (
            is_due[unsettled] and bucket * bucket_s + least_walk_s[unsettled] < best_s[unsettled]
        ):
            unsettled += 1
        if has_goals and unsettled == goals.places:
            for k in range(count):
                following[touched[k]] = _NOT_WAITING
            return bucket * bucket_s, count
        ring = states + (bucket & (_BUCKETS - 1))
        while following[ring] != ring:
            state = following[ring]
            _unlink(following, preceding, state)
            now_s = time_s[state]
            if now_s * per_s >= bucket + 1:
                _queue(following, preceding, state, now_s * per_s, bucket)
                continue
            waiting -= 1
            for k in range(first_link[state] if has_goals else 0, first_link[state + 1] if has_goals else 0):
                link, place, after_s = links[k], place_of[k], walk_s[k]
                if now_s + after_s <= best_s[place]:
                    entry_s = now_s + end_turn_s[link]
                    left_s = drive_s(roads, end_road[link], entry_s, end_length_m[link], end_cap_ms[link])
                    is_tied = left_s + after_s == best_s[place] and link < best_link[place]
                    if left_s <= limit_s and (left_s + after_s < best_s[place] or is_tied):
                        best_s[place], best_link[place] = left_s + after_s, link
                        found_s[place], stop[place] = left_s, end_stop[link]
            for arc in range(first[state], first[state + 1]):
                head = heads[arc]
                before_s = time_s[head]
                if before_s <= now_s:
                    continue
                road, entry_s = arc_roads[arc], now_s + turn_s[arc] if has_turns else now_s
                if is_by_road and before_s < math.inf and entered_s[head] <= entry_s:
                    continue
                reached_s = drive_s(roads, road, entry_s, roads[road, LENGTH_M], cap_ms[road])
                if reached_s >= before_s or reached_s > limit_s:
                    continue
                if before_s == math.inf:
                    touched[count], count = head, count + 1
                if following[head] == _NOT_WAITING:
                    waiting += 1
                else:
                    _unlink(following, preceding, head)
                time_s[head] = reached_s
                if is_by_road:
                    entered_s[head] = entry_s
                _queue(following, preceding, head, reached_s * per_s, bucket)
        bucket += 1
    return math.inf, count


@compiled()
def needless_states(ground: Ground, way_out: Ints, node_of: Ints, roads: Ints) -> Bools:
    """The states up dead ends that none of these roads is in, and so that no trip between those enters."""
    is_needed, is_needless = np.zeros(len(way_out), np.bool_), np.empty(len(node_of), np.bool_)
    for road in roads:
        for end in (ground.tail[road], ground.head[road]):
            node = np.int64(end)
            while node >= 0 and not is_needed[node]:
                is_needed[node], node = True, way_out[node]
    for state in range(len(node_of)):
        is_needless[state] = way_out[node_of[state]] >= 0 and not is_needed[node_of[state]]
    return is_needless


@compiled()
def times_from_s(graph: Graph, starts: Links, no_goals: Goals, limit_s: float) -> Floats:
    """The time to every state within the limit."""
    work = _work_for(graph, no_goals)
    _spread(graph, starts, no_goals, np.empty(0, np.bool_), work, work.best_s, work.best_link, limit_s)
    return work.time_s


@compiled(error_model="numpy")
def best_stops(
    graph: Graph,
    ground: Ground,
    state_after: Ints,
    is_needless: Bools,
    origins: Spots,
    rows: Ints,
    goals: Goals,
    is_due: Bools,
    found: Found,
    limit_s: float,
) -> None:
    """Fills in these rows of ``found``: for the due places, and for any others that are settled on the way."""
    work = _work_for(graph, goals)
    # A state that seems to have been reached already is never entered.
    for state in range(len(is_needless)):
        if is_needless[state]:
            work.time_s[state] = -math.inf
    first_stop, next_stop = np.empty(len(graph.cap_ms), np.int32), np.empty(len(goals.place), np.int32)
    first_stop[:] = -1
    for stop in range(len(goals.place) - 1, -1, -1):
        next_stop[stop], first_stop[goals.spots.road[stop]] = first_stop[goals.spots.road[stop]], stop
    found_s, stops = np.empty(goals.places), np.empty(goals.places, np.int32)
    for row in rows:
        road, along_m, final_s = origins.road[row], origins.along_m[row], math.inf
        work.best_s[:], work.best_link[:], found_s[:], stops[:] = math.inf, -1, math.inf, 0
        if not is_drowned(ground, road, along_m):
            stop = first_stop[road]
            while stop >= 0:
                to_m, place = goals.spots.along_m[stop], goals.place[stop]
                cap_ms = part_cap_ms(ground, road, along_m, to_m, True)
                direct_s = drive_s(graph.roads, road, 0.0, abs(to_m - along_m), cap_ms)
                if direct_s <= limit_s and direct_s + goals.walk_s[stop] < work.best_s[place]:
                    work.best_s[place], found_s[place], stops[place] = direct_s + goals.walk_s[stop], direct_s, stop
                stop = next_stop[stop]
            origin = Spots(origins.road[row : row + 1], origins.along_m[row : row + 1])
            starts = leaving_links(ground, state_after, origin)
            final_s, count = _spread(graph, starts, goals, is_due[row], work, found_s, stops, limit_s)
            for k in range(count):
                work.time_s[work.touched[k]] = math.inf
        for place in range(goals.places):
            if work.best_s[place] <= final_s + work.least_walk_s[place]:
                found.drive_s[row, place], found.stop[row, place] = found_s[place], stops[place]
                found.is_known[row, place] = True
