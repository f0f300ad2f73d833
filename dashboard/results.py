"""The engine's slower results, kept by the content that they came from."""

import streamlit as st

from floodcore.cache import Memo
from floodcore.dispatch.problem.plan import Plan, SiteOutcome
from floodcore.planning import plan_dispatch
from floodcore.scenario import Scenario
from floodcore.situation import sites_at

_plans: Memo[Plan] = Memo(64)
_histories: Memo[list[list[SiteOutcome]]] = Memo(8)


def plan(scenario: Scenario) -> Plan:
    with st.spinner("Planning every stage…", show_time=True):
        return _plans.get(scenario.fingerprint, lambda: plan_dispatch(scenario))


def history(scenario: Scenario) -> list[list[SiteOutcome]]:
    """The sites at each of the scenario's moments."""
    can_plan = scenario.stations and scenario.all_sites and (scenario.storm.series or scenario.storm.surges)
    orders = plan(scenario).orders if can_plan else ()
    return _histories.get(scenario.fingerprint, lambda: sites_at(scenario, scenario.moments, orders))
