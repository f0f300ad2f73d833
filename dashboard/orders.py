"""A stage's orders and shortfalls, as every page shows them."""

from dashboard import text
from floodcore.dispatch.plan import Stage
from floodcore.errors import counted
from floodcore.exports import words
from floodcore.scenario import Scenario
from floodcore.situation import flooded_in
from floodcore.views import palette


def show_summary(scenario: Scenario, stage: Stage) -> None:
    """The headline, and what is wrong, before anything else."""
    sending = f"send {counted(stage.firefighters, 'firefighter')}, {counted(stage.engines, 'engine')}"
    idle = "nobody can be sent" if stage.shortfall else "nobody needs to be sent"
    text.headline(f"{stage.time:%H:%M}: {sending if stage.orders else idle}")
    text.notices("alert", (words.shortfall_words(scenario, site) for site in stage.sites if site.shortfall))
    cautions = [f"{station.name} is flooded in." for station in flooded_in(scenario, stage.time)]
    text.notices("caution", filter(None, [words.proof_words(stage), *cautions]))


def show_orders(scenario: Scenario, stage: Stage) -> None:
    for order in stage.orders:
        title = f"{scenario.station(order.station).name} → {scenario.site(order.site).name}"
        text.card(palette.FASTEST, title, f"{words.crew_words(order)}; {words.trip_words(order, stage.time)}")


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
