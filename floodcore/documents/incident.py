"""An incident's log as CSV, and its printable order sheets."""

from dataclasses import dataclass
from datetime import datetime

from floodcore.clock import arrival_clock
from floodcore.documents.render import render
from floodcore.errors import bad_input, counted
from floodcore.exports import words
from floodcore.files.tables.table import write_csv
from floodcore.geo import LonLat
from floodcore.incident import entries
from floodcore.incident.ordering import start_of
from floodcore.incident.review import fed_readings
from floodcore.incident.state import State, as_orders
from floodcore.incident.words import entry_words, sender, site_names
from floodcore.places import Place
from floodcore.routing.route import Route
from floodcore.situation import sites_at
from floodcore.travel import arrival_range_min
from floodcore.views import layers, palette
from floodcore.views.scene import Marker, Scene

__all__ = ["entry_words", "log_csv", "order_sheets", "readings_csv", "route_sheet"]


def log_csv(state: State) -> bytes:
    """A row an entry, in words and as the JSON that is stored."""
    in_force, sites = {one.number for one in state.in_force}, site_names(state)
    rows = (
        (
            one.number,
            one.recorded_at,
            one.entry.time,
            one.entry.kind,
            "yes" if one.number not in in_force and one.entry.kind != "undo" else "",
            entry_words(state, one, sites),
            one.entry.model_dump_json(by_alias=True, exclude_none=True),
            one.entry.by,
            "" if state.is_live else "drill",
        )
        for one in state.log
    )
    return write_csv(("entry", "recorded_at", "time", "kind", "undone", "description", "json", "by", "drill"), rows)


def readings_csv(state: State) -> bytes:
    """A row for each reading that a feed has brought, and what became of it."""
    sites = site_names(state)
    rows = (
        (one.feed, one.reading.site, sites[one.reading.site], one.reading.time, one.reading.depth_m, one.came,
         one.reading.doubt or "", "yes" if one.is_used else "no")
        for one in fed_readings(state)
    )  # fmt: skip
    return write_csv(("feed", "site", "name", "time", "depth_m", "received", "held_for", "used"), rows)


@dataclass(frozen=True)
class _Sheet:
    title: str
    time: datetime
    lead: str
    facts: list[str]
    #: Why this replaces an earlier sheet.
    revision: str
    route: Route | None
    scene: Scene


def _facts(state: State, to: Place) -> list[str]:
    facts, call = [], state.books.calls.get(to.id) if to in state.scenario.calls else None
    if call:
        people = f"; people: {call.told.people}" if call.told.people else ""
        facts.append(f"Priority: {call.told.priority}{people}. {call.told.where}".strip())
        depth_m = state.board.reach.depth_at_m(state.scenario.site(to.id))
        is_known = depth_m or to.id in state.books.series
        forecast = " (forecast)" * state.board.reach.is_depth_forecast(state.scenario.site(to.id))
        facts.append(f"Depth at the call: {f'{depth_m:.2f} m{forecast}' if is_known else 'not known'}.")
    elif to in state.scenario.monitored_sites:
        outcome = next(one for one in sites_at(state.scenario, [state.time], ())[0] if one.site == to.id)
        facts.append(f"Depth at the site: {words.depth_words(outcome.target.depth_m, outcome.quality)}.")
    return [*facts, f"Position: latitude {to.lat:.5f}, longitude {to.lon:.5f}."]


def _sheet(
    state: State, who: str, start: LonLat, to: Place, route: Route | None, lead: str, revision: str = ""
) -> _Sheet:
    scenario, scene = state.scenario, layers.base_scene(state.scenario)
    driven = route.geometry.tolist() if route and not route.reason else []
    scene.bounds = layers.bounds_of([start, to.point, *driven])
    layers.add_water(scene, scenario, state.time)
    if route:
        layers.add_route(scene, route, "Route", palette.FASTEST, 5)
        layers.add_notices(scene, route)
    for letter, point, label in (("A", start, who), ("B", to.point, to.name)):
        scene.markers.append(Marker(point, "pin", palette.FASTEST, 24, letter, label))
    return _Sheet(f"{who} → {to.name}", state.time, lead, _facts(state, to), revision, route if driven else None, scene)


def _destination(state: State, site: str | None, post: str | None) -> Place:
    return state.scenario.site(site) if site else state.scenario.station(str(post))


def _sheet_from_here(state: State, team_id: str) -> _Sheet:
    standing = state.board.standings[state.books.team(team_id).id]
    team, cut = standing.team, standing.cut
    to = _destination(state, team.site, team.post)
    route = standing.new_route or state.board.reach.route(
        standing.start, to.point, may_cross=to in state.scenario.calls
    )
    revision = "New route, from the crew's estimated position (A). It replaces any earlier sheet."
    if cut:
        revision = f"{cut.street}: {cut.cause}. {revision}"
    elif state.outlook and (ahead := state.outlook.ahead_of(standing)):
        revision = f"Forecast: {ahead[0].street} is cut {ahead[0].span.words(state.time)}. {revision}"
    if route is None or route.reason:
        lead = f"Stop: there is no route. {route.reason if route else 'The scenario has no roads'}."
    else:
        turnout_min = standing.start.place.turnout_min
        minutes = route.arrival_min + turnout_min
        range_min = route.range_min and arrival_range_min(state.scenario, minutes, route.remaining_m, turnout_min)
        clock = arrival_clock(state.time, minutes * 60)
        lead = (
            f"{counted(team.firefighters, 'firefighter')}; {words.minutes_words(minutes, range_min)}, there at {clock}."
        )
    return _sheet(state, standing.name, standing.point, to, route, lead, revision)


def _render(state: State, name: str, number: int, sheets: list[_Sheet]) -> str:
    source = words.times_source(state.scenario)
    return render(
        "order_sheets.html", title=name, number=number, sheets=sheets, source=source, is_drill=not state.is_live
    )


def route_sheet(state: State, team: str, name: str) -> str:
    """One crew's route from where it is now."""
    return _render(state, name, state.books.team(team).entry, [_sheet_from_here(state, team)])


def order_sheets(state: State, number: int, name: str, station: str | None = None) -> str:
    """A page for each crew that an entry sent somewhere, by station, with the route as it was given.

    A crew whose route has been cut or changed since gets its new one instead, so that no outdated sheet is printed.
    """
    entry = next((one.entry for one in state.in_force if one.number == number), None)
    if isinstance(entry, entries.Rerouted | entries.Moved):
        team_id = entry.team or f"#{number}.1"
        then = state.before(number + 1, at=entry.time)
        is_under_way = team_id in state.books.teams and state.books.teams[team_id].trip is not None
        return route_sheet(state if is_under_way else then, team_id, name)
    if not isinstance(entry, entries.Commit):
        raise bad_input(name, f"entry {number}", "it is not a commit in force", "Choose another")
    then, sheets = state.before(number), []
    stations = [one.id for one in state.opening.stations]
    numbered = sorted(enumerate(as_orders(entry.orders), 1), key=lambda pair: stations.index(pair[1].station))
    for position, order in numbered:
        if station not in (None, order.station):
            continue
        now = state.board.standings.get(order.units[0] if order.units else f"#{number}.{position}")
        if (
            now
            and now.team.site == order.site
            and now.team.since == entry.time
            and (now.cut or now.team.entry != number or (state.outlook and state.outlook.ahead_of(now)))
        ):
            sheets.append(_sheet_from_here(state, now.team.id))
            continue
        start, to = start_of(then.board, order), then.scenario.site(order.site)
        route = then.board.reach.route(start, to.point, may_cross=to in then.scenario.calls)
        crew = counted(order.firefighters, "firefighter") if order.units else words.crew_words(order)
        lead = f"{crew}; {words.trip_words(order, entry.time, then.scenario)}."
        revision = f"Leaves {then.books.site_name(order.from_site)} for this." if order.from_site else ""
        sheets.append(_sheet(then, sender(state, order), start.place.point, to, route, lead, revision))
    return _render(state, name, number, sheets)
