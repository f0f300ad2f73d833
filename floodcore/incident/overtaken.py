"""Whether readings that came by themselves, after a dispatcher looked, change what the dispatcher's order means."""

from collections.abc import Iterator

from floodcore.demand import risk_level
from floodcore.incident import entries
from floodcore.incident.sensors import ASK_AGAIN_M
from floodcore.incident.state import State
from floodcore.incident.watch import DEEPER_M, Watch
from floodcore.incident.words import sender
from floodcore.places import UnitKind

#: A trip that is longer by both of these, or whose walk is, is another order.
_LATER_MIN, _LATER_SHARE, _FURTHER_M = 1.0, 0.2, 50.0


def _of_trip(
    then: State, now: State, who: str, kind: UnitKind, shown: entries.Trip, given: entries.Trip
) -> Iterator[str]:
    def met(state: State, *, held: bool = False) -> str | None:
        return Watch(state.board.if_held_are_right if held else state.board.reach.observed).closed_on(kind, shown)

    if (street := met(now)) and not met(then):
        yield f"the route of {who} is now cut at {street}"
    elif given.arrival_min - shown.arrival_min > max(_LATER_MIN, _LATER_SHARE * shown.arrival_min):
        yield f"{who} would now take {given.arrival_min:.0f} min, not {shown.arrival_min:.0f}"
    elif given.remaining_m - shown.remaining_m > _FURTHER_M:
        yield f"{who} would now have to stop {given.remaining_m:.0f} m short"
    elif given.deepest_water_m - shown.deepest_water_m >= DEEPER_M:
        yield f"{who} would now drive through {given.deepest_water_m:.2f} m of water"
    elif (street := met(now, held=True)) and not met(then, held=True):
        yield f"a held reading would cut the route of {who} at {street}"


def _of_order(then: State, now: State, shown: entries.Crew, given: entries.Crew) -> Iterator[str]:
    def is_at_risk(state: State) -> bool:
        return risk_level(state.board.reach.read_depth_m(shown.site), state.scenario.settings.demand) > 0

    who = sender(now, shown)
    if shown.trip and given.trip:
        kind = now.books.teams[shown.team].kind if shown.team else "engine"
        yield from _of_trip(then, now, who, kind, shown.trip, given.trip)
    if shown.site not in now.books.calls and is_at_risk(then) and not is_at_risk(now):
        yield f"{now.books.site_name(shown.site)} has drained, and calls for nobody"
    if shown.team and then.board.standings[shown.team].is_free and not now.board.standings[shown.team].is_free:
        yield f"{who} is needed again at {now.books.site_name(str(shown.from_site))}"


def changes(then: State, now: State, shown: entries.Entry, given: entries.Entry) -> list[str]:
    """``shown`` and ``given`` are what the same action makes of the two states, which differ by readings alone."""
    found: list[str] = []
    if isinstance(shown, entries.Commit) and isinstance(given, entries.Commit):
        for one, other in zip(shown.orders, given.orders, strict=True):
            found += _of_order(then, now, one, other)
    elif isinstance(shown, entries.Rerouted | entries.Moved) and isinstance(given, entries.Rerouted | entries.Moved):
        team = now.books.teams.get(shown.team or "")
        who, kind = (now.books.team_name(team), team.kind) if team else ("the engine", "engine")
        found += _of_trip(then, now, who, kind, shown.trip, given.trip)
    return list(dict.fromkeys(found))


def is_same_case(seen: State, state: State, shown: entries.Ruled | None, entry: entries.Ruled | None) -> bool:
    """Whether a word on a sensor is still about what the dispatcher saw."""
    if shown is None or entry is None or shown.doubt != entry.doubt:
        return False
    if any(isinstance(one.entry, entries.Ruled) and one.entry.site == entry.site for one in state.log[seen.version :]):
        return False
    before, after = ([hold.status for hold in one.holds if hold.site == entry.site] for one in (seen, state))
    # Whoever believes a flood will not mind that it has risen further, or has been borne out.
    if (entry.verdict, entry.doubt) == ("accepted", "rise") and "passed" not in (*before, *after):
        return True
    return before == after and abs(shown.depth_m - entry.depth_m) <= ASK_AGAIN_M
