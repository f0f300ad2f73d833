"""Dispatch: who goes where at each stage."""

from functools import partial

import streamlit as st

from dashboard import orders, results, text, widgets
from dashboard.maps.component import show_map
from dashboard.state import session
from floodcore.dispatch.plan import Plan
from floodcore.errors import some
from floodcore.exports import words
from floodcore.exports.plans import plan_csv, plan_grid
from floodcore.scenario import Scenario
from floodcore.views import charts, layers


def _sliders(scenario: Scenario) -> None:
    share = {"min_value": 0.0, "max_value": 1.0, "step": 0.05}
    widgets.setting(st.slider, "Minimum share of demand to meet (η)", "dispatch", "eta", **share)
    widgets.setting(st.slider, "Weight of population against depth (λ)", "dispatch", "lambda_", **share)
    widgets.setting(
        st.slider,
        "Time limit (min)",
        "dispatch",
        "time_limit_min",
        min_value=1.0,
        max_value=60.0,
        step=1.0,
        format="%g",
    )
    widgets.setting(
        st.slider, "Engine capacity (firefighters)", "dispatch", "engine_capacity", min_value=2, max_value=12
    )
    if scenario.travel_table_min is not None and scenario.network:
        widgets.bound(
            st.toggle,
            "Use computed times",
            not scenario.uses_travel_table,
            lambda computed: session().change(dispatch={"use_travel_table": not computed}),
        )
    text.aside(words.times_source(scenario))


def _whole_plan(scenario: Scenario, plan: Plan) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        text.figures(
            ("firefighters", plan.firefighters),
            ("engines", plan.engines),
            ("total travel", f"{plan.total_travel_min:.2f} min"),
            ("per firefighter", f"{plan.mean_arrival_min:.2f} min"),
            ("short, over all stages", plan.shortfall),
        )
        content = partial(plan_csv, scenario, plan)
        st.download_button(
            "Plan as CSV", content, "plan.csv", "text/csv", icon=":material/download:", on_click="ignore"
        )
    for what in ("firefighters", "engines"):
        text.heading(f"{what.capitalize()} sent")
        text.table(*plan_grid(scenario, plan, what), text_columns=2)


def show() -> None:
    scenario = session().scenario
    times = scenario.stage_times
    with st.container(horizontal=True, vertical_alignment="bottom"):
        widgets.step_button("Previous", ":material/chevron_left:", times, -1)
        widgets.step_button("Next stage", ":material/chevron_right:", times, 1)
        position = widgets.time_slider("Stage", times, numbered=True)
    middle, right, left = st.container(key="workspace").columns([52, 29, 19])
    with left:
        _sliders(scenario)
    plan = results.plan(scenario)
    stage = plan.stages[position]
    with middle:
        show_map(layers.stage_scene(scenario, stage), "dispatch", room_px=168)
    with right:
        orders.show_summary(scenario, stage)
        orders.show_orders(scenario, stage)
        if not stage.orders and (busy := [one.time for one in plan.stages[position:] if one.orders]):
            st.button(f"Go to the next orders, at {busy[0]:%H:%M}", on_click=setattr, args=(session(), "time", busy[0]))
        if later := [f"{one.time:%H:%M}" for one in plan.stages if one.shortfall and one is not stage]:
            text.notices("caution", [f"The plan {'also ' * bool(stage.shortfall)}falls short at {some(later)}."])
    text.notices("caution", plan.warnings)
    this_stage, whole = st.tabs(["This stage", "Whole plan"])
    with this_stage:
        chart_column, stock_column = st.columns([3, 2])
        with chart_column:
            widgets.chart(charts.sent_chart(scenario, stage, 320), "sent")
        with stock_column:
            orders.show_stock(scenario, stage)
    with whole:
        _whole_plan(scenario, plan)
