"""Closing and reopening roads on a map, and the vehicle and water settings."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

import streamlit as st

from dashboard import text, widgets
from dashboard.maps.component import Click
from dashboard.state import session
from floodcore import events
from floodcore.geo import LonLat
from floodcore.routing.stops import WADING_MS
from floodcore.settings import VEHICLE_PROFILES, Event
from floodcore.views import palette
from floodcore.views.scene import Area, Marker, Scene
from floodcore.water.maps import FloodExtent

ROAD, AREA = "Close road", "Close area"


@dataclass
class Drawing:
    kept_as = "drawing"
    corners: list[LonLat] = field(default_factory=list)
    #: ``None`` is until reopened.
    minutes: int | None = None

    def until(self, start: datetime) -> datetime | None:
        return start + timedelta(minutes=self.minutes) if self.minutes else None


def clicked(tool: str, click: Click) -> None:
    now = session()
    drawing = now.page(Drawing)
    if tool == AREA:
        drawing.corners.append(click.point)
    else:
        now.change(events=events.toggled(now.scenario, click.point, now.time, drawing.until(now.time)))


def hint(tool: str) -> str:
    at = f"{session().time:%H:%M}"
    return (
        f"Click a road to close it from {at}, or a closed one to reopen it"
        if tool == ROAD
        else "Click the area's corners"
    )


def add_drawing(scene: Scene) -> None:
    corners = session().page(Drawing).corners
    scene.markers += [Marker(corner, "pin", palette.CLOSED, 10, tooltip="Corner") for corner in corners]
    if len(corners) > 2:
        scene.areas.append(Area([corners], palette.CLOSED, 0.3))


def tool_options(tool: str) -> None:
    """What the closing tools need beside the map."""
    now = session()
    drawing = now.page(Drawing)

    def close_area() -> None:
        area = Event(
            kind="closure", name="Area", points=tuple(drawing.corners), start=now.time, end=drawing.until(now.time)
        )
        if now.change(events=(*now.scenario.settings.events, area)):
            drawing.corners.clear()

    with st.container(horizontal=True, vertical_alignment="bottom"):
        widgets.bound(
            st.selectbox,
            "Close for",
            drawing.minutes or 0,
            lambda minutes: setattr(drawing, "minutes", minutes or None),
            options=(0, 10, 20, 30, 60, 120),
            format_func=lambda minutes: f"{minutes} min" if minutes else "Until reopened",
        )
        if tool == AREA:
            st.button("Close this area", type="primary", disabled=len(drawing.corners) < 3, on_click=close_area)
            st.button("Clear", disabled=not drawing.corners, on_click=drawing.corners.clear)


def _event_row(number: int, event: Event) -> None:
    now = session()
    everything = now.scenario.settings.events

    def replace_with(*others: Event) -> None:
        now.change(events=(*everything[:number], *others, *everything[number + 1 :]))

    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        text.card(palette.CLOSED, events.describe(event, *now.scenario.names))
        for label, side in [("At", "start")] if event.kind == "call" else [("From", "start"), ("Until", "end")]:
            widgets.bound(
                st.datetime_input,
                label,
                getattr(event, side),
                lambda time, side=side: now.attempt(lambda: replace_with(event.changed(**{side: time}))),  # type: ignore[misc]
                key=f"event-{number}-{side}",
                min_value=now.scenario.start - timedelta(days=3650),
                max_value=now.scenario.start + timedelta(days=3650),
                step=300,
                width=200,
            )
        st.button("Remove", key=f"event-{number}-remove", on_click=replace_with)


def event_list() -> None:
    """Closures and injects, with their times."""
    everything = session().scenario.settings.events
    for number, event in enumerate(everything):
        _event_row(number, event)
    if not everything:
        text.aside("None yet.")


def _reach_settings() -> None:
    now = session()
    scenario, flood = now.scenario, now.scenario.settings.flood
    label = "Off the terrain, a reading floods within (m)" if scenario.terrain else "A reading floods roads within (m)"
    widgets.setting(st.number_input, label, "flood", "site_radius_m", min_value=0.0, step=25.0)
    if scenario.terrain:
        widgets.bound(
            st.number_input,
            "A reading fills the terrain within (m)",
            flood.reach_on_terrain_m,
            lambda reach_m: now.change(flood={"terrain_reach_m": reach_m}),
            min_value=10.0,
            step=50.0,
        )
    if any(isinstance(one, FloodExtent) and one.is_depthless.any() for one in scenario.flood_maps):
        widgets.setting(
            st.number_input,
            "Areas with no depth are (m)",
            "flood",
            "extent_depth_m",
            min_value=0.01,
            step=0.1,
            placeholder="From the terrain" if scenario.terrain else "Closed",
        )


def water_settings() -> None:
    now = session()
    vehicle = now.scenario.settings.vehicle
    with st.container(horizontal=True):
        widgets.bound(
            st.selectbox,
            "Vehicle",
            vehicle.profile,
            lambda profile: now.change(vehicle={**(dict(vehicle) if profile == "custom" else {}), "profile": profile}),
            options=[*VEHICLE_PROFILES, "custom"],
            format_func=str.capitalize,
        )
        for label, name, step in (
            ("Wading depth (m)", "wading_depth_m", 0.05),
            ("Height (m)", "height_m", 0.1),
            ("Width (m)", "width_m", 0.05),
            ("Weight (t)", "weight_t", 1.0),
        ):
            widgets.setting(
                st.number_input, label, "vehicle", name, min_value=step, step=step, disabled=vehicle.profile != "custom"
            )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        widgets.setting(st.toggle, "Water affects roads", "flood", "affects_roads", help="Off is the published method.")
        _reach_settings()
        widgets.setting(st.selectbox, "Roads with no depth data are", "flood", "no_data", options=("open", "closed"))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        widgets.setting(st.toggle, "Obey turn restrictions", "vehicle", "obeys_turn_restrictions")
        widgets.setting(
            st.number_input,
            "Crews may stop and walk up to (m)",
            "flood",
            "walk_reach_m",
            min_value=0.0,
            max_value=1000.0,
            step=25.0,
            width=260,
        )
    text.aside(
        "Assumed: the speed curve for cars in water, stretched to this wading depth; the profiles' sizes; "
        f"a pace of {WADING_MS:g} m/s on foot or by boat; "
        f"and that tunnels close under {now.scenario.settings.flood.tunnel_closes_m:g} m of water."
    )


def road_settings() -> None:
    """The rarely used controls of the pages that show road conditions."""
    with st.expander("Closures and events"):
        event_list()
    with st.expander("Vehicle and water"):
        water_settings()
