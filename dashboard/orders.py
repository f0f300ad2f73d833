"""A stage's orders and shortfalls, as every page shows them."""

from collections.abc import Callable
from datetime import datetime
from functools import partial

import streamlit as st

from dashboard import text
from floodcore.arrays import digest
from floodcore.dispatch.policies.explain import explain_order
from floodcore.dispatch.problem.ledger import Ledger
from floodcore.dispatch.problem.plan import Order, Plan, Stage
from floodcore.errors import counted, some
from floodcore.exports import words
from floodcore.scenario import Scenario
from floodcore.situation import flooded_in
from floodcore.views import palette

#: A longer list can be cut off between two cards, and so look complete.
_ORDERS_IN_SIGHT = 4


def show_summary(scenario: Scenario, stage: Stage, *, idle: str | None = None) -> None:
    """The headline, and what is wrong, before anything else. ``idle`` words a stage without orders."""
    sending = f"send {counted(stage.firefighters, 'firefighter')}, {counted(stage.engines, 'engine')}"
    if stage.orders and all(order.units for order in stage.orders):
        sending = f"send {some((unit for order in stage.orders for unit in order.units), 4)}"
    idle = idle or ("nobody can be sent" if stage.shortfall else "nobody needs to be sent")
    text.headline(f"{stage.time:%H:%M}: {sending if stage.orders else idle}")
    text.notices("alert", (words.shortfall_words(scenario, site) for site in stage.sites if site.shortfall))
    cautions = [f"{station.name} is flooded in." for station in flooded_in(scenario, stage.time)]
    text.notices("caution", filter(None, [words.proof_words(stage, scenario.settings.dispatch.policy), *cautions]))


def order_card(
    scenario: Scenario,
    order: Order,
    trip: str,
    time: datetime,
    *,
    colour: str = palette.FASTEST,
    kind: str = "",
    leaves: str = "",
    at: str = "",
) -> None:
    """``kind`` is that of its one unit, ``leaves`` the job that its crew comes from, and ``at`` an address."""
    crew = f"{kind.capitalize()}, {counted(order.firefighters, 'firefighter')}" if kind else words.crew_words(order)
    crew += f", from {leaves}" if leaves else ""
    text.card(colour, trip, *filter(None, [at, f"{crew}; {words.trip_words(order, time, scenario)}", order.cost]))


def why_button(order: Order, explain: Callable[[], list[str]]) -> None:
    key = f"why-{digest(order.stage, order.station, order.site, order.from_site, order.units)}"
    if (why := st.popover("Why", key=key, on_change="rerun", type="tertiary")).open:
        with why:
            text.notices("plain", explain())


def show_orders(scenario: Scenario, plan: Plan, number: int, opening: Callable[[], Ledger] | None = None) -> None:
    """With the ledger that the plan started from, each order can say why."""
    stage = plan.stages[number]
    with st.container(key="orders"):
        for order in stage.orders:
            with st.container(horizontal=True, vertical_alignment="center", wrap=False, gap="xxsmall"):
                who = ", ".join(order.units) or scenario.station(order.station).name
                leaves = scenario.site(order.from_site).name if order.from_site else ""
                order_card(scenario, order, f"{who} → {scenario.site(order.site).name}", stage.time, leaves=leaves)
                if opening:
                    why_button(order, partial(_explain, opening, plan, order))
    if len(stage.orders) > _ORDERS_IN_SIGHT:
        text.aside(f"{len(stage.orders)} orders in all; the list scrolls.")


def _explain(opening: Callable[[], Ledger], plan: Plan, order: Order) -> list[str]:
    return explain_order(opening(), plan, order)


def show_stock(scenario: Scenario, stage: Stage) -> None:
    text.heading("Left at each station after this stage")
    rows = (
        (
            station.name + " (out of service)" * (not stock.in_service),
            f"{stock.firefighters} of {station.free_firefighters}",
            f"{stock.engines} of {station.free_engines}",
        )
        for station, stock in zip(scenario.stations, stage.stock, strict=True)
    )
    text.table(("Station", "Firefighters", "Engines"), rows)
