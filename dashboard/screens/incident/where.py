"""The map and the search box, which between them say where."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import streamlit as st

from dashboard import text
from dashboard.maps.component import Click, mount, show_map
from dashboard.screens.incident.desk import (
    CALL,
    CLOSE_ROAD,
    COVER,
    CREWS,
    JOBS,
    NEW_SITE,
    ORDERS,
    REPORT,
    SENSORS,
    Desk,
)
from floodcore.carriageways import stretch_at
from floodcore.dispatch.problem.plan import Order
from floodcore.errors import InputError
from floodcore.exports.words import distance
from floodcore.gazetteer import Found, at_point, find_places, the_one_meant
from floodcore.incident.state import State
from floodcore.views import incident_layers, palette
from floodcore.views.layers import bounds_of
from floodcore.views.scene import Marker, Scene

_USES_THE_PIN = (CALL, REPORT, CREWS)


def address(place: Found) -> str:
    """As the log and the order sheet give it."""
    if place.kind == "street":
        return f"somewhere along {distance(place.length_m)} of {place.name}"
    return place.name


def show_pin(desk: Desk, prompt: str) -> None:
    """What has been pointed at, or the search's offers. It is one element, so that what follows it never shifts."""
    with st.container(gap="xsmall", key=f"pin-{desk.task}"):
        if desk.pin and desk.pin.kind == "street":
            whole = f"{desk.pin.name} is {distance(desk.pin.length_m)} long, and the pin is only its middle."
            text.notices("caution", [f"{whole} Click the map where it is, or search for a junction."])
        elif desk.pin:
            text.card(palette.CHOSEN, desk.pin.name, desk.pin.detail)
        else:
            text.notices(
                "plain", [f"Which one? {len(desk.found)} found, and numbered on the map." if desk.found else prompt]
            )
        if desk.pin and desk.found:
            text.aside("Or did you mean:")
        for number, place in enumerate(desk.found, 1):
            kind = f"street of {distance(place.length_m)}" if place.kind == "street" else place.kind
            label = text.plain_label(f"{number}: {place.name} ({kind}; {place.detail})")
            st.button(
                label, key=f"found-{number}", width="stretch", on_click=partial(desk.point_at, place, sought=True)
            )


def _search_box(desk: Desk, state: State) -> None:
    key = desk.key("search")

    def search() -> None:
        # If nothing is found, the last place must not stand in for it.
        desk.point_at(None)
        if typed := st.session_state[key].strip():
            found = find_places(state.scenario, typed)
            desk.point_at(the_one_meant(found), sought=True)
            desk.found = [place for place in found if place != desk.pin]
            desk.go(desk.task if desk.task in _USES_THE_PIN else CALL)

    purpose = "Where" if desk.task in (REPORT, CREWS) else "New call"
    st.text_input(
        "Where",
        key=key,
        placeholder=f"{purpose}: click the map, or type A & B, a street, a site or coordinates",
        icon=":material/search:",
        label_visibility="collapsed",
        autocomplete="off",
        disabled=state.ended is not None,
        on_change=desk.act,
        args=(search,),
    )


def _add_pins(scene: Scene, desk: Desk, state: State) -> None:
    for number, place in enumerate(desk.found, 1):
        scene.markers.append(Marker(place.point, "pin", palette.CHOSEN, 24, str(number), "", place.name, "found:"))
    if desk.pin is None:
        return
    if desk.task == REPORT and desk.reporting == CLOSE_ROAD and desk.pin.kind not in ("street", "junction"):
        with suppress(InputError):
            stretch = stretch_at(state.scenario, desk.pin.point)
            incident_layers.highlight(scene, [stretch.road], "To be closed")
            incident_layers.highlight(scene, stretch.opposite, "Other carriageway", dashed=True)
    incident_layers.highlight(scene, desk.pin.roads, "The street found")
    scene.markers.append(Marker(desk.pin.point, "pin", palette.CHOSEN, 22, "+", tooltip=desk.pin.name))


def _hint(desk: Desk) -> str:
    if desk.task == REPORT:
        return {CLOSE_ROAD: "Click the road", NEW_SITE: "Click where the site is"}.get(desk.reporting, "")
    return {CALL: "Click where the call is", CREWS: "Click a crew, or where it says it is"}.get(desk.task, "")


def show(desk: Desk, state: State, proposed: Sequence[Order]) -> None:
    def clicked(click: Click) -> None:
        offered = [place for place in desk.found if click.kind == "found" and place.point == click.point]
        if offered:
            desk.point_at(offered[0], sought=True)
        elif click.kind == "crew" and desk.task in (ORDERS, CREWS, JOBS):
            desk.open_crew(click.id)
        elif click.kind == "held" and desk.task in (ORDERS, JOBS, SENSORS):
            desk.go(SENSORS)
        elif click.kind == "site" and desk.task in (ORDERS, JOBS):
            desk.open_job(click.id)
        else:
            desk.point_at(at_point(state.scenario, click.point))
            desk.empty("search")
            desk.go(desk.task if desk.task in _USES_THE_PIN else CALL)

    _search_box(desk, state)
    scene = incident_layers.incident_scene(state, proposed)
    if desk.task == COVER:
        incident_layers.add_uncovered(scene, state)
    line_count = len(scene.lines)
    _add_pins(scene, desk, state)
    show_map(scene, "incident", on_click=None if state.ended else clicked, hint=_hint(desk), room_px=165)
    highlighted = [point for line in scene.lines[line_count:] for point in line.points]
    points = [*highlighted, *(one.point for one in ([desk.pin] if desk.pin else desk.found))]
    view = {"bounds": bounds_of(points) if points else None, "zooms_in": desk.is_pin_sought or bool(highlighted)}
    with st.container(key="reveal"):
        mount("reveal", "reveal-pins", view)
