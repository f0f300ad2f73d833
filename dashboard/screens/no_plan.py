"""What the pages that need a plan show while the scenario lacks something to plan with."""

from collections.abc import Callable

import streamlit as st

from dashboard import text
from dashboard.maps.component import show_map
from dashboard.screens.data.workshop import Workshop
from dashboard.state import session
from floodcore.planning import lacking_for_a_plan
from floodcore.views import layers


def _to_data(step: str) -> None:
    session().page(Workshop).step, session().next_page = step, "data"


def once_there_is_a_plan(show: Callable[[], None]) -> None:
    now = session()
    scenario, part = now.scenario, lacking_for_a_plan(now.scenario)
    if part is None:
        show()
        return
    left, right = st.container(key="workspace").columns([3, 2])
    with left:
        scene = layers.base_scene(scenario)
        layers.add_stations(scene, scenario, now.time)
        show_map(scene, "no-plan", room_px=100)
    with right:
        text.headline(
            f"There are no {part} to plan with",
            "This page plans for a storm. It needs stations, the sites that flood, and readings of their depths.",
        )
        st.button(f"Add {part}", type="primary", on_click=_to_data, args=(part.capitalize(),))
        if scenario.network and scenario.stations:
            text.aside("Routes and coverage work already, and an incident can take calls anywhere on the map.")
            st.button("Go to Incident", on_click=setattr, args=(now, "next_page", "incident"))
