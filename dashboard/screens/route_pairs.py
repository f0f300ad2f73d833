"""The second tab of Routes: the algorithms over every station-site pair."""

import streamlit as st

from dashboard import text, widgets
from dashboard.state import session
from floodcore.cache import Memo
from floodcore.comparison import COMPARED, PairResult, compare_algorithms, mean_of
from floodcore.errors import counted
from floodcore.scenario import Scenario
from floodcore.views.charts import ALGORITHM_NAMES, pairs_chart

_comparisons: Memo[list[PairResult]] = Memo(16)


def show(scenario: Scenario) -> None:
    at, slot = session().time, st.empty()
    results = _comparisons.get(
        (scenario.roads_fingerprint, scenario.stations, scenario.all_sites, at),
        lambda: compare_algorithms(scenario, at, lambda share: slot.progress(share, "Routing every pair…")),
    )
    slot.empty()
    if not results:
        text.notices("plain", ["There is no station–site pair with a route to compare."])
        return
    pairs, total = len(results) // len(COMPARED), len(scenario.stations) * len(scenario.all_sites)
    fewer = mean_of(results, "dijkstra", "nodes_explored") / max(mean_of(results, "customized", "nodes_explored"), 1)
    text.headline(
        f"Dijkstra explores {fewer:.1f} times as many nodes as customized A*, for the same travel time",
        f"Means over {counted(pairs, 'pair')} leaving at {at:%H:%M}"
        + f"; {total - pairs} with no route are left out" * (total > pairs),
    )
    forms = {"travel_time_min": ".2f", "nodes_explored": ",.0f", "primary_share": ".0%", "primary_section_share": ".0%"}
    rows = (
        [ALGORITHM_NAMES[name], *(f"{mean_of(results, name, measure):{form}}" for measure, form in forms.items())]
        for name in COMPARED
    )
    text.table(("Algorithm", "Travel time (min)", "Nodes explored", "Primary, by length", "Primary, by sections"), rows)
    titles = {
        "nodes_explored": "Nodes explored",
        "travel_time_min": "Travel time (min)",
        "primary_share": "On primary roads, by length",
    }
    for column, (measure, title) in zip(st.columns(3), titles.items(), strict=True):
        with column:
            widgets.chart(pairs_chart(scenario, results, measure, title), measure)
