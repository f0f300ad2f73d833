"""A plan as tables."""

from collections import Counter
from typing import Literal

from floodcore.dispatch.problem.plan import Plan
from floodcore.files.tables.table import write_csv
from floodcore.files.tables.trips import ORDER_COLUMNS
from floodcore.scenario import Scenario
from floodcore.travel import order_range_min


def plan_csv(scenario: Scenario, plan: Plan) -> bytes:
    """A row an order; ``floodcore dispatch --orders`` reads it back."""
    header = (*ORDER_COLUMNS, "time", "station_name", "site_name", "travel_time_min", "remaining_m", "arrival_min")
    onward = ("from_site",) if any(order.from_site for order in plan.orders) else ()
    usual = {order: range_min for order in plan.orders if (range_min := order_range_min(scenario, order))}
    ranged = ("usual_low_min", "usual_high_min") if usual else ()
    rows = (
        (
            *(getattr(order, column) for column in ORDER_COLUMNS),
            plan.stages[order.stage].time,
            scenario.station(order.station).name,
            scenario.site(order.site).name,
            round(order.travel_time_min, 2),
            round(order.remaining_m),
            round(order.arrival_min, 2),
            *(getattr(order, column) for column in onward),
            *(round(minutes, 2) for minutes in usual.get(order, ())),
        )
        for order in plan.orders
    )
    return write_csv((*header, *onward, *ranged), rows)


def plan_grid(
    scenario: Scenario, plan: Plan, what: Literal["firefighters", "engines"]
) -> tuple[list[str], list[list[str]]]:
    """The paper's Tables 9 and 10, without the rows and columns that are all zero."""
    sent = Counter[tuple[int, str, str]]()
    for order in plan.orders:
        sent[order.stage, order.site, order.station] += getattr(order, what)
    stations = [station for station in scenario.stations if any(station.id == key[2] for key in sent)]
    rows = [
        [
            f"{plan.stages[stage].time:%H:%M}",
            scenario.site(site).name,
            *(str(sent.get((stage, site, station.id), "")) for station in stations),
            str(sum(sent.get((stage, site, station.id), 0) for station in stations)),
        ]
        for stage, site in dict.fromkeys(key[:2] for key in sent)
    ]
    return ["Time", "Site", *(station.name for station in stations), "Total"], rows
