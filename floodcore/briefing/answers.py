"""Who would answer a lesson's calls: the control room's advice, with the crews sent before them already out."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from floodcore.dispatch.problem.plan import Order, Plan
from floodcore.exports import words
from floodcore.incident.books import Books, injected_calls
from floodcore.incident.entries import Commit, Entry, Replan
from floodcore.incident.log import Logged
from floodcore.incident.ordering import as_crew
from floodcore.incident.state import State
from floodcore.scenario import Scenario
from floodcore.settings import Event


def _with(state: State, entry: Entry) -> State:
    logged = Logged(state.version + 1, entry.time, entry)
    return State(state.opening, (*state.log, logged), earlier=(state.version, state.books))


def _committed(state: State, orders: Sequence[Order]) -> State:
    return _with(state, Commit(time=state.time, orders=tuple(as_crew(state.board, order) for order in orders)))


def _still_possible(books: Books, planned: Sequence[Order]) -> list[Order]:
    """A stage's orders in whole teams, less the crews that calls have taken."""
    orders: list[Order] = []
    for order in planned:
        if order.from_site is None and order.station in books.counts:
            own = [one for one in orders if one.station == order.station and one.team is None]
            firefighters, engines = books.counts[order.station]
            firefighters = min(order.firefighters, firefighters - sum(one.firefighters for one in own))
            engines = min(order.engines, engines - sum(one.engines for one in own))
            if firefighters and engines:
                orders.append(replace(order, firefighters=firefighters, engines=engines))
            continue
        wanted, taken = order.engines, {one.team for one in orders}
        for team in sorted(books.teams.values(), key=lambda team: team.kind != "engine"):
            is_there = (team.station, team.site) == (order.station, order.from_site)
            if wanted > 0 and is_there and team.kind != "boat" and team.id not in taken:
                orders.append(replace(order, team=team.id, firefighters=team.firefighters, engines=team.engines))
                wanted -= team.engines
    return orders


def _answer_words(state: State, call: str, orders: Sequence[Order]) -> str:
    sentences = []
    for order in orders:
        who = f"A crew from {state.scenario.station(order.station).name}"
        if order.units:
            who = f"{order.units[0]} ({state.books.teams[order.units[0]].kind})"
        trip = words.trip_words(order, state.time, state.scenario)
        sentences += [f"{who} would go to {state.books.site_name(call)}: {trip}."]
        sentences += [order.cost] if order.cost else []
    sentences += [alert.text for alert in state.alerts if alert.kind == "no_boat" and alert.site == call]
    return " ".join(sentences) or f"Nobody can go to {state.books.site_name(call)} yet."


def answers_to_calls(scenario: Scenario, plan: Plan) -> dict[Event, str]:
    """Sentences for each injected call. They do not change the plan."""
    calls = injected_calls(scenario)
    if not calls:
        return {}
    due: dict[str, datetime] = {
        call: max(event.start or scenario.start, scenario.start) for call, event in calls.items()
    }
    planned = {stage.time: stage.orders for stage in plan.stages if stage.time < max(due.values())}
    state, answers = State(scenario), {}
    for time in sorted({*due.values(), *planned}):
        state = _with(state, Replan(time=time))
        # Calls choose before the sites do.
        if arriving := [call for call in calls if due[call] == time]:
            advised = state.recommendation.orders
            for call in arriving:
                answers[calls[call]] = _answer_words(state, call, [one for one in advised if one.site == call])
            state = _committed(state, [order for order in advised if order.site in calls])
        if orders := _still_possible(state.books, planned.get(time, ())):
            state = _committed(state, orders)
    return answers
