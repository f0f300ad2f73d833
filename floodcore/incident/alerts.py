"""What a dispatcher must not miss, the gravest first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from floodcore.clock import to_seconds, to_time
from floodcore.demand import risk_level
from floodcore.dispatch.problem.plan import Stage
from floodcore.errors import some
from floodcore.geo import LonLat
from floodcore.incident import doubts
from floodcore.incident.board import Board, Standing
from floodcore.incident.calls import Answers, CallStatus
from floodcore.incident.holds import Hold
from floodcore.incident.teams import point_after
from floodcore.incident.watch import WAY_BACK_MIN, Watch
from floodcore.routing.route import Route

Kind = Literal[
    "route_cut",
    "held_rise",
    "no_crew",
    "no_boat",
    "way_back",
    "route_water",
    "crew_taken",
    "few_crews",
    "released_reading",
    "held_reading",
    "implausible_reading",
    "finished_site_rising",
    "duplicate_call",
    "stale_reading",
    "large_order",
]
STALE_MIN = 30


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


def _of_route(board: Board, standing: Standing) -> Iterator[Alert]:
    cut, route, team = standing.cut, standing.new_route, standing.team
    if cut is None or route is None:
        return
    to = board.books.site_name(team.site) if team.site else board.reach.scenario.station(str(team.post)).name
    news = f"{standing.name}, on the way to {to}: {cut.street} ahead " + (
        f"is cut ({cut.cause})." if cut.is_closed else f"now has {cut.cause}."
    )
    if route.reason:
        advice = f"There is no other route. {route.reason}."
    else:
        minutes = standing.start.place.turnout_min + route.arrival_min
        advice = f"From its estimated position the best route now takes {minutes:.0f} min."
    kind: Kind = "route_cut" if cut.is_closed else "route_water"
    yield Alert(kind, f"{news} {advice}", team.site, team.id, cut.point, None if route.reason else route)


def _of_ways_back(board: Board) -> Iterator[Alert]:
    out = [
        (one.team, point_after(one.team.trip, np.inf))
        for one in board.standings.values()
        if one.team.site and one.team.trip and one.team.trip.route and not (one.cut and one.cut.is_closed)
    ]
    points = {team.id: point for team, point in out}
    for team_id, is_cut in Watch(board.reach.observed).trapped(out).items():
        standing = board.standings[team_id]
        team, home = standing.team, board.reach.scenario.station(standing.team.station).name
        when = "is cut" if is_cut else f"may be cut within {WAY_BACK_MIN} min, as the water and closures are going"
        text = f"{standing.name}, for {board.books.site_name(str(team.site))}: its way back to {home} {when}."
        yield Alert("way_back", text, team.site, team.id, points[team_id])


def _of_call(board: Board, status: CallStatus, answers: Answers) -> Iterator[Alert]:
    call, told = status.call, status.call.told
    label, ordered = f"{told.name} ({told.priority})", sum(order.site == call.id for order in answers.orders)
    has_nobody_able = not status.crews_able and call.id not in answers.met
    if call.id in answers.unanswered:
        if board.reach.scenario.network is None:
            why = "this scenario has no roads to route on, so send a crew by other means"
        elif answers.unanswered[call.id]:
            why = "no free crew has an open route to it"
        else:
            why = "every crew is on a job that comes first, or is out of service"
        yield Alert("no_crew", f"Nobody can be sent to {label}: {why}.", call.id, point=told.point)
    if has_nobody_able and (status.needs_boat or told.needs):
        water = f"is in {status.depth_m:.2f} m of water" if status.depth_m >= 0.15 else "is cut off by water"
        lack = (
            f"asks for a {told.needs}, and none" if told.needs else f"{water}, and no boat or truck that can get there"
        )
        instead = "" if call.id in answers.unanswered else " The crew sent can only go to the water's edge."
        yield Alert("no_boat", f"{label} {lack} is free.{instead} Ask for outside help.", call.id, point=told.point)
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


def alerts_of(board: Board, answers: Answers, advice: Stage, holds: Sequence[Hold] = ()) -> tuple[Alert, ...]:
    found = [alert for standing in board.standings.values() for alert in _of_route(board, standing)]
    found += [alert for status in answers.calls for alert in _of_call(board, status, answers)]
    found += [*_of_ways_back(board), *_of_readings(board), *_of_holds(board, holds)]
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
    found += [Alert("large_order", doubt) for doubt in doubts.about_orders(board, advice.orders)]
    return tuple(sorted(found, key=lambda alert: get_args(Kind).index(alert.kind)))
