"""What a map says of itself once it is away from its page: a title, and then the answer and its cautions."""

from datetime import datetime

from floodcore.dispatch.problem.plan import Plan, Stage
from floodcore.errors import counted, some
from floodcore.exports import words
from floodcore.routing.route import Route
from floodcore.scenario import TIMELESS, Scenario


def of_scenario(scenario: Scenario, at: datetime) -> list[str]:
    return [scenario.name if at == TIMELESS else f"{scenario.name}, at {at:%H:%M on %Y-%m-%d}"]


def of_route(scenario: Scenario, route: Route, at: datetime) -> list[str]:
    if route.reason:
        answer = [f"Unreachable. {route.reason}."]
    else:
        answer = [f"A to B: {words.route_words(route)}."]
        answer += words.route_notes(route) + words.beyond_the_records(scenario, route)
        if scenario.settings.speeds.basis != "paper":
            answer.append(words.speeds_words(scenario.settings.speeds))
    if at != route.departure:
        answer.append(f"The route is for leaving at {route.departure:%H:%M on %Y-%m-%d}, not for the water shown.")
    return [*of_scenario(scenario, at), " ".join(answer)]


def of_stage(scenario: Scenario, plan: Plan, stage: Stage) -> list[str]:
    sent = f"{counted(stage.firefighters, 'firefighter')}, {counted(stage.engines, 'engine')}"
    answer = [f"Stage {stage.stage}: send {sent if stage.orders else 'nobody'}."]
    if others := [f"{one.time:%H:%M}" for one in plan.stages if one.orders and one is not stage]:
        answer.append(f"Not shown: the orders at {some(others)}.")
    shortfalls = [words.shortfall_words(scenario, site) for site in stage.sites if site.shortfall]
    return [*of_scenario(scenario, stage.time), " ".join(answer), *shortfalls]
