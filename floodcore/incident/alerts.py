"""What a dispatcher must not miss, the gravest first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from floodcore.clock import to_seconds, to_time
from floodcore.demand import risk_level
from floodcore.dispatch.problem.plan import Stage
from floodcore.errors import counted, some
from floodcore.estimates import slope_warning, weak_sites
from floodcore.geo import LonLat
from floodcore.incident import doubts
from floodcore.incident.board import Board, Standing
from floodcore.incident.calls import Answers, CallStatus
from floodcore.incident.holds import Hold
from floodcore.incident.outlook import AHEAD, Outlook, Span
from floodcore.incident.reach import Start
from floodcore.incident.teams import point_after
from floodcore.incident.watch import WAY_BACK_MIN, Watch
from floodcore.places import Site, Station
from floodcore.routing.route import Route

Kind = Literal[
    "route_cut",
    "no_crew",
    "no_boat",
    "held_rise",
    "way_back",
    "forecast_route",
    "forecast_way_back",
    "forecast_station",
    "route_water",
    "crew_taken",
    "few_crews",
    "released_reading",
    "held_reading",
    "implausible_reading",
    "forecast_streets",
    "forecast_gap",
    "finished_site_rising",
    "duplicate_call",
    "stale_reading",
    "weak_estimate",
    "large_order",
]
STALE_MIN = 30
_BY_FORECAST = " That is by the forecast: by what is known, there is a way."


@dataclass(frozen=True, eq=False)
class Alert:
    kind: Kind
    #: Plain text.
    text: str
    #: The site or call, and the crew, that it is about.
    site: str | None = None
    team: str | None = None
    point: LonLat | None = None
    #: A new route from where the crew is, which ``Incident.reroute`` gives it.
    route: Route | None = None


def _destination(board: Board, standing: Standing) -> str:
    team = standing.team
    return board.books.site_name(team.site) if team.site else board.reach.scenario.station(str(team.post)).name


def _is_open_but_for_forecast(board: Board, starts: Sequence[Start], site: Site) -> bool:
    if board.reach.observed is board.reach:
        return False
    known, forecast = (reach.times(starts, [site]) for reach in (board.reach.observed, board.reach))
    # A crew that can only get to the edge of the forecast's water has no way there either.
    is_worse = np.isinf(forecast.arrival_s) | (forecast.remaining_m > known.remaining_m + 1)
    return bool((np.isfinite(known.arrival_s) & is_worse).any())


def _route_advice(board: Board, standing: Standing, route: Route) -> str:
    if route.reason:
        end = Site("", "", *board.destination_of(standing.team))
        by_forecast = _BY_FORECAST * _is_open_but_for_forecast(board, [standing.start], end)
        return f"There is no other route. {route.reason}.{by_forecast}"
    minutes = standing.start.place.turnout_min + route.arrival_min
    short = ", and ends at the water's edge" * route.stops_at_edge
    return f"From its estimated position the best route now takes {minutes:.0f} min{short}."


def _of_route(board: Board, standing: Standing) -> Iterator[Alert]:
    cut, route, team = standing.cut, standing.new_route, standing.team
    if cut is None or route is None:
        return
    news = f"{standing.name}, on the way to {_destination(board, standing)}: {cut.street} ahead " + (
        f"is cut ({cut.cause})." if cut.is_closed else f"now has {cut.cause}."
    )
    kind: Kind = "route_cut" if cut.is_closed else "route_water"
    text = f"{news} {_route_advice(board, standing, route)}"
    yield Alert(kind, text, team.site, team.id, cut.point, None if route.reason else route)


def _out_on_jobs(board: Board) -> list[tuple[Standing, LonLat]]:
    """Each with where its engine stands, or will."""
    return [
        (one, point_after(one.team.trip, np.inf))
        for one in board.standings.values()
        if one.team.site and one.team.trip and one.team.trip.route and not (one.cut and one.cut.is_closed)
    ]


def _way_back_words(board: Board, standing: Standing) -> str:
    home = board.reach.scenario.station(standing.team.station).name
    return f"{standing.name}, for {_destination(board, standing)}: its way back to {home}"


def _of_ways_back(board: Board) -> Iterator[Alert]:
    out = [(one.team, point) for one, point in _out_on_jobs(board)]
    points = {team.id: point for team, point in out}
    for team_id, is_cut in Watch(board.reach.observed).trapped(out).items():
        standing = board.standings[team_id]
        when = "is cut" if is_cut else f"may be cut within {WAY_BACK_MIN} min, as the water and closures are going"
        text = f"{_way_back_words(board, standing)} {when}."
        yield Alert("way_back", text, standing.team.site, team_id, points[team_id])


def _of_forecast_for_crews(board: Board, outlook: Outlook) -> Iterator[Alert]:
    for standing in board.standings.values():
        if (ahead := outlook.ahead_of(standing)) is None:
            continue
        (street, span, depth_m), team = ahead[0], standing.team
        route = board.reach.route(standing.start, board.destination_of(team), may_cross=team.site in board.books.calls)
        assert route is not None
        text = (
            f"Forecast: {standing.name}, on the way to {_destination(board, standing)}: {street} ahead is cut "
            f"{span.words(board.time)} ({depth_m:.2f} m). {_route_advice(board, standing, route)}"
        )
        yield Alert("forecast_route", text, team.site, team.id, ahead[1], None if route.reason else route)
    points = dict(_out_on_jobs(board))
    for standing, span in outlook.ways_back(list(points.items())):
        text = f"Forecast: {_way_back_words(board, standing)} is cut {span.words(board.time)}."
        yield Alert("forecast_way_back", text, standing.team.site, standing.team.id, points[standing])


def _of_forecast(board: Board, outlook: Outlook) -> Iterator[Alert]:
    now, first, last = board.time, outlook.run.times[0], outlook.run.times[-1]
    yield from _of_forecast_for_crews(board, outlook)
    by_span: dict[Span, list[Station]] = {}
    for station, span in outlook.stations:
        by_span.setdefault(span, []).append(station)
    for span, stations in by_span.items():
        names = some((one.name for one in stations), 4)
        text = f"Forecast: {names} {'is' if len(stations) == 1 else 'are'} cut off by water {span.words(now)}."
        yield Alert("forecast_station", text, point=stations[0].point)
    if streets := outlook.streets:
        soonest = some((one.street for one in streets if one.span == streets[0].span), 3)
        text = f"Forecast: {counted(len(streets), 'street')} too deep for an engine within the hour. First {soonest}"
        yield Alert("forecast_streets", f"{text}, {streets[0].span.words(now)}.")
    if now > last:
        text = f"The forecast ran out at {last:%d %b %H:%M}, and its last water is still on the roads."
        yield Alert("forecast_gap", f"{text} Load a newer run, or stop using it.")
    elif now < first:
        yield Alert("forecast_gap", f"The forecast says nothing of the time before {first:%d %b %H:%M}.")
    elif last < now + AHEAD:
        yield Alert("forecast_gap", f"The forecast runs out at {last:%H:%M}, and says nothing of what comes after.")


def _of_call(board: Board, status: CallStatus, answers: Answers) -> Iterator[Alert]:
    call, told = status.call, status.call.told
    label, ordered = f"{told.name} ({told.priority})", sum(order.site == call.id for order in answers.orders)
    has_nobody_able = not status.crews_able and call.id not in answers.met
    site, by_forecast = board.reach.scenario.site(call.id), ""
    if call.id in answers.unanswered or (has_nobody_able and status.needs_boat):
        homes = [Start("engine", station) for station in board.reach.scenario.stations]
        by_forecast = _BY_FORECAST * _is_open_but_for_forecast(board, homes, site)
    if call.id in answers.unanswered:
        if board.reach.scenario.network is None:
            why = "this scenario has no roads to route on, so send a crew by other means"
        elif answers.unanswered[call.id]:
            why = "no free crew has an open route to it"
        else:
            why = "every crew is on a job that comes first, or is out of service"
        yield Alert(
            "no_crew",
            f"Nobody can be sent to {label}: {why}." + by_forecast * answers.unanswered[call.id],
            call.id,
            point=told.point,
        )
    if has_nobody_able and (status.needs_boat or told.needs):
        forecast = " (forecast)" * board.reach.is_depth_forecast(site)
        water = f"is in {status.depth_m:.2f} m of water{forecast}" if status.depth_m >= 0.15 else "is cut off by water"
        lack = (
            f"asks for a {told.needs}, and none" if told.needs else f"{water}, and no boat or truck that can get there"
        )
        instead = "" if call.id in answers.unanswered else " The crew sent can only go to the water's edge."
        text = f"{label} {lack} is free.{instead} Ask for outside help.{by_forecast}"
        yield Alert("no_boat", text, call.id, point=told.point)
    elif 0 < (have := status.crews_able + ordered) < status.crews_wanted:
        text = f"{label} should have {status.crews_wanted} crews, and only {have} can go."
        yield Alert("few_crews", text, call.id, point=told.point)
    if not status.teams:
        earlier = (other for other in board.books.calls.values() if other.number < call.number)
        for other in doubts.likely_duplicates(board.books, board.time, told.point, told.name, earlier)[:1]:
            text = f"{label} may be the same call as {other.told.name}, taken at {other.taken:%H:%M}."
            yield Alert("duplicate_call", text, call.id, point=told.point)


def _of_readings(board: Board) -> Iterator[Alert]:
    books, scenario = board.books, board.reach.scenario
    for site in scenario.all_sites:
        if (series := books.series.get(site.id)) is None or not len(series.times_s):
            continue
        time, depth_m = to_time(series.times_s[-1]), float(series.depths_m[-1])
        if finished := books.finished.get(site.id):
            then_m = series.depths_m[series.times_s <= to_seconds(finished)][-1:].sum()
            if risk_level(depth_m, scenario.settings.demand) > risk_level(then_m, scenario.settings.demand):
                text = f"{site.name} is finished, but has risen to {depth_m:.2f} m. Reopen it to send crews."
                yield Alert("finished_site_rising", text, site.id, point=site.point)
            continue
        if books.vouched.get(site.id) != time and (doubt := doubts.doubt_about_depth(site.name, series, time, depth_m)):
            yield Alert(
                "implausible_reading", f"{doubt} It is in use: check it, or undo it.", site.id, point=site.point
            )
        age_min = (board.time - time).total_seconds() / 60
        is_held = site.id in books.sensors and books.sensors[site.id].held
        if site.id not in books.calls and not is_held and age_min > (scenario.settings.tables.max_gap_min or STALE_MIN):
            text = f"{site.name}: the last reading, {depth_m:.2f} m, is {age_min:.0f} min old and still in use."
            yield Alert("stale_reading", text, site.id, point=site.point)


def _of_holds(board: Board, holds: Sequence[Hold]) -> Iterator[Alert]:
    points = {site.id: site.point for site in board.reach.scenario.all_sites}
    for hold in holds:
        if hold.is_urgent:
            yield Alert("held_rise", f"Possible flood: {hold.text}", hold.site, point=points.get(hold.site))
        elif hold.status != "rejected":
            kind: Kind = "released_reading" if hold.status == "released" else "held_reading"
            yield Alert(kind, hold.text, hold.site, point=points.get(hold.site))
    if board.if_held_are_right is board.reach.observed:
        return
    heading_in = [
        f"{one.name} ({street})"
        for one in board.standings.values()
        if one.team.trip and not one.team.confirmed and not (one.cut and one.cut.is_closed)
        if (street := Watch(board.if_held_are_right).closed_on(one.team.kind, one.team.trip))
    ]
    if heading_in:
        yield Alert("held_rise", f"If what is held is right, the road is cut ahead of {some(heading_in, 4)}.")


def alerts_of(
    board: Board, answers: Answers, advice: Stage, holds: Sequence[Hold] = (), outlook: Outlook | None = None
) -> tuple[Alert, ...]:
    found = [alert for standing in board.standings.values() for alert in _of_route(board, standing)]
    found += [alert for status in answers.calls for alert in _of_call(board, status, answers)]
    found += [*_of_ways_back(board), *_of_readings(board), *_of_holds(board, holds)]
    found += _of_forecast(board, outlook) if outlook else ()
    found += [
        Alert(
            "crew_taken",
            f"{board.standings[order.team].name} is proposed for {board.books.site_name(order.site)}. {order.cost}",
            order.from_site,
            order.team,
        )
        for order in advice.orders
        if order.cost and order.team
    ]
    found += [Alert("weak_estimate", text) for text in slope_warning(weak_sites(board.reach.scenario, board.time))]
    found += [Alert("large_order", doubt) for doubt in doubts.about_orders(board, advice.orders)]
    return tuple(sorted(found, key=lambda alert: get_args(Kind).index(alert.kind)))
