"""The dispatch and demand settings, for the pages that let people change them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from dashboard import text, widgets
from dashboard.state import session
from floodcore.demand import RISK_NAMES
from floodcore.exports.words import OBJECTIVE_NAMES, POLICY_NAMES, RULE_NAMES, SETTING_NAMES, times_source
from floodcore.scenario import Scenario

_POLICY_HELP = (
    "**One stage at a time** is the published method. **Look ahead** keeps stations back for floods that may "
    "come, judging by the readings so far. It helps on average if most sites flood, and costs travel if many stay dry. "
    "**Whole storm known** reads every later reading, and is the yardstick."
)


def _control(
    scenario: Scenario, change: Callable[..., object], widget: Callable[..., Any], name: str, **options: Any
) -> None:
    widgets.bound(
        widget,
        SETTING_NAMES[name],
        getattr(scenario.settings.dispatch, name),
        lambda value: change(**{name: value}),
        **options,
    )


def dispatch_controls(scenario: Scenario, change: Callable[..., object], *, live: bool = False) -> None:
    """``change`` takes a setting as a keyword. A ``live`` incident cannot know its whole storm."""
    control = partial(_control, scenario, change)
    for name in ("eta", "lambda_"):
        control(st.slider, name, min_value=0.0, max_value=1.0, step=0.05)
    control(st.slider, "time_limit_min", min_value=1.0, max_value=60.0, step=1.0, format="%g")
    control(st.slider, "engine_capacity", min_value=2, max_value=12)
    policies = [
        policy
        for policy in POLICY_NAMES
        if not live or policy != "horizon" or policy == scenario.settings.dispatch.policy
    ]
    control(st.selectbox, "policy", options=policies, format_func=POLICY_NAMES.get, help=_POLICY_HELP)
    control(st.selectbox, "objective", options=OBJECTIVE_NAMES, format_func=OBJECTIVE_NAMES.get)
    if scenario.travel_table_min is not None and scenario.network:
        widgets.bound(
            st.toggle,
            "Use computed times",
            not scenario.uses_travel_table,
            lambda computed: change(use_travel_table=not computed),
        )
    text.aside(times_source(scenario))


def change_dispatch(**change: object) -> None:
    session().change(dispatch=change)


def _demand_table() -> None:
    now = session()
    demand = now.scenario.settings.demand

    def change(name: str, position: int, value: object) -> None:
        values = list(getattr(demand, name))
        values[position] = value
        now.change(demand={name: tuple(values)})

    for level, cell in enumerate(st.columns(4), 1):
        with cell:
            risk = RISK_NAMES[level].capitalize()
            from_m, called_for = demand.risk_thresholds_m[level - 1], demand.mu[level]
            widgets.bound(
                st.number_input,
                f"{risk} risk from (m)",
                from_m,
                partial(change, "risk_thresholds_m", level - 1),
                step=0.05,
            )
            if called_for != "all":
                widgets.bound(
                    st.number_input, f"{risk} risk calls for (μ)", called_for, partial(change, "mu", level), min_value=0
                )
            if level == len(RISK_NAMES) - 1:
                widgets.bound(
                    st.toggle,
                    "Calls for everyone",
                    called_for == "all",
                    lambda everyone: change("mu", -1, "all" if everyone else demand.mu[3]),
                )


def more_settings() -> None:
    scenario = session().scenario
    control = partial(_control, scenario, change_dispatch)
    with st.container(horizontal=True):
        widgets.setting(st.selectbox, "Demand rule", "demand", "rule", options=RULE_NAMES, format_func=RULE_NAMES.get)
        control(st.number_input, "keep_at_station", min_value=0, help="They keep an engine too.")
        control(st.number_input, "stage_min", min_value=1.0, step=5.0, format="%g")
        control(st.number_input, "solve_limit_s", min_value=0.5, step=5.0, format="%g")
    widgets.setting(
        st.toggle,
        "Reuse crews from drained sites",
        "dispatch",
        "reuse_crews",
        help="They go on to the next site from where they stand. Off is the published method.",
    )
    _demand_table()
