"""Says why there is no route, and finds the closed roads that cut a place off."""

import numpy as np

from floodcore.errors import some
from floodcore.network.snap import restriction
from floodcore.routing.route import Blocker
from floodcore.routing.search import connected, find_path, node_times_s
from floodcore.settings import Event
from floodcore.water.conditions import Conditions, Spots
from floodcore.water.timeline import Timeline


def explain(timeline: Timeline, conditions: Conditions, origin: Spots, end: Spots) -> tuple[str, tuple[Blocker, ...]]:
    network = conditions.network
    all_open = Conditions(conditions.access.without_limits())
    if depth_m := conditions.drowning_depth_m(int(origin.road[0]), float(origin.along_m[0])):
        blocker = _blocker(timeline, conditions, int(origin.road[0]))
        return f"The start, on {blocker.street}, is under {depth_m:.2f} m of water: too deep to drive out of", (
            blocker,
        )
    usual = find_path(timeline.dry, origin, end, "dijkstra").legs or find_path(all_open, origin, end, "dijkstra").legs
    in_the_way = [] if usual is None else usual.road[conditions.part_cap_ms(*usual) == 0].tolist()
    if not in_the_way:
        if network.piece[origin.road[0]] != network.piece[end.road[0]]:
            return "No road connects these two places: they are on separate pieces of the network", ()
        if usual is None and not connected(all_open, origin, end):
            return "One-way streets allow no route in this direction", ()
        if usual is not None and network.turn_bans and not connected(timeline.dry, origin, end):
            return "Turn restrictions allow no route without a U-turn; they can be switched off for the vehicle", ()
        return "Speeds fall away (β) before the vehicle can get there", ()

    # Of the two sides of the cut, the smaller is the one that people would call cut off.
    sides = [np.isfinite(node_times_s(conditions, origin)), np.isfinite(node_times_s(conditions, end, towards=True))]
    start_is_smaller = sides[0].sum() < sides[1].sum()
    inside = sides[0] if start_is_smaller else sides[1]
    rim = np.flatnonzero((conditions.cap_ms == 0) & (inside[network.tail] != inside[network.head])).tolist()
    nearest_first = in_the_way if start_is_smaller else in_the_way[::-1]
    blockers = tuple(_blocker(timeline, conditions, road) for road in dict.fromkeys([nearest_first[0], *rim]))
    named: dict[str, str] = {}
    for blocker in blockers:
        named.setdefault(blocker.street, f"{blocker.street} ({blocker.cause})")
    side = "start" if start_is_smaller else "destination"
    return f"The {side} is cut off by closed roads: {some(named.values(), 3)}", blockers


def _closure_words(closure: Event, street: str) -> str:
    # A closure is named after its street unless someone says more, and the street is always given beside its cause.
    return (
        "closed"
        + (f": {closure.name}" if closure.name not in ("", street) else "")
        + (f", until {closure.end:%H:%M}" if closure.end else "")
    )


def cause_of_closing(timeline: Timeline, conditions: Conditions, road: int) -> str:
    network = conditions.network
    if len(closures := conditions.closures_on(road)):
        return _closure_words(timeline.events[closures[0]], network.name(road))
    if limit := restriction(network, road, timeline.vehicle):
        return limit
    hazards = conditions.hazards
    depths_m = hazards.depth_m[(hazards.road == road) & (hazards.cap_ms == 0)]
    if len(depths_m) and np.isnan(depths_m).all():
        return "no depth data" if timeline.flood.no_data == "closed" else "flooded, depth unknown"
    depth_m = conditions.part_depth_m(np.array([road]), np.zeros(1), network.length_m[[road]])[0][0]
    if not depth_m:
        return "no depth data"
    return f"{'tunnel under ' if network.is_sunken[road] else ''}{depth_m:.2f} m of water"


def _blocker(timeline: Timeline, conditions: Conditions, road: int) -> Blocker:
    network = conditions.network
    lonlat = network.lonlat_of(road)
    cause = cause_of_closing(timeline, conditions, road)
    return Blocker(network.name(road), cause, tuple((lon, lat) for lon, lat in lonlat.tolist()))
