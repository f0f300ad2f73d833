"""Routes: the fastest way between two points, beside the one that keeps to primary roads."""

from dataclasses import dataclass, field
from functools import partial

import streamlit as st

from dashboard import closures, text, widgets
from dashboard.maps.component import Click
from dashboard.maps.folium_map import show_folium_map
from dashboard.screens import route_pairs
from dashboard.state import session
from floodcore.comparison import COMPARED
from floodcore.exports import words
from floodcore.exports.routes import routes_geojson, routes_gpx
from floodcore.geo import LonLat
from floodcore.network.snap import Role
from floodcore.routing.route import Route, verdict
from floodcore.routing.search import Algorithm
from floodcore.scenario import Scenario
from floodcore.situation import typical_trip
from floodcore.travel import drained, find_route, router_for, travel_times
from floodcore.views import captions, layers, palette
from floodcore.views.charts import ALGORITHM_NAMES
from floodcore.views.scene import Scene
from floodcore.views.web.plugin import standalone_html

_START, _END = "Start", "Destination"
_CLICKED = "Point on the map"


@dataclass
class Trip:
    kept_as = "trip"
    ends: list[LonLat] = field(default_factory=lambda: list(typical_trip(session().scenario)))
    tool: str = _START
    bounded: bool = False
    extra_min: float = 3.0
    show_explored: bool = False

    @property
    def primary_algorithm(self) -> Algorithm:
        return "bounded" if self.bounded else "preference"

    def reset(self) -> None:
        self.ends, self.tool = list(typical_trip(session().scenario)), _START

    def move_end(self, end: int, point: LonLat) -> None:
        role: Role = "destination" if end else "origin"
        router_for(session().scenario).snap(point, role)
        self.ends[end] = point

    def clicked(self, click: Click) -> None:
        if self.tool in (_START, _END):
            self.move_end(self.tool == _END, click.point)
            self.tool = _END if self.tool == _START else _START
        else:
            closures.clicked(self.tool, click)


def _end_picker(label: str, scenario: Scenario, trip: Trip, end: int) -> None:
    stations = {scenario.station_label(station.id): station.point for station in scenario.stations}
    sites = {scenario.site_label(site.id): site.point for site in scenario.all_sites}
    points, others, kind = (sites, stations, "station") if end else (stations, sites, "site")
    points |= {name + f" ({kind})" * (name in points): point for name, point in others.items()}
    current = next((name for name, point in points.items() if point == trip.ends[end]), _CLICKED)
    points.setdefault(current, trip.ends[end])
    widgets.bound(
        st.selectbox,
        label,
        current,
        lambda name: session().attempt(lambda: trip.move_end(end, points[name])),
        options=points,
        width=190,
    )


def _controls(scenario: Scenario, trip: Trip) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        _end_picker("From", scenario, trip, 0)
        _end_picker("To", scenario, trip, 1)
        st.button("Swap", icon=":material/swap_horiz:", on_click=trip.ends.reverse)
        st.button("Reset", on_click=trip.reset)
        tools = (_START, _END, closures.ROAD, closures.AREA)
        widgets.field(st.segmented_control, "A click on the map sets", trip, "tool", options=tools, required=True)
        widgets.time_slider("Leave at", scenario.moments)


def _scene(scenario: Scenario, trip: Trip, routes: dict[Algorithm, Route], dry: Route | None) -> Scene:
    at, scene = session().time, layers.base_scene(scenario)
    fastest, primary = routes["customized"], routes[trip.primary_algorithm]
    scene.bounds = layers.bounds_of([scene.bounds[:2], scene.bounds[2:], *trip.ends])
    if trip.show_explored:
        layers.add_explored(scene, routes["dijkstra"], "Dijkstra", palette.NEUTRAL, 6)
        layers.add_explored(scene, primary, ALGORITHM_NAMES[primary.algorithm], palette.PRIMARY_ROUTE, 4)
        layers.add_explored(scene, fastest, "Customized A*", palette.FASTEST, 2.8)
    if dry:
        layers.add_route(scene, dry, "When dry", palette.NEUTRAL, 5, dashed=True)
    if not fastest.reason:
        layers.add_route(scene, primary, "Primary roads", palette.PRIMARY_ROUTE, 10)
    layers.add_route(scene, fastest, "Fastest", palette.FASTEST, 4)
    layers.add_situation(scene, scenario, at, labelled=False)
    layers.add_notices(scene, fastest)
    layers.add_ends(scene, fastest)
    closures.add_drawing(scene)
    return scene


def _answer(scenario: Scenario, trip: Trip, routes: dict[Algorithm, Route], dry: Route | None) -> None:
    fastest, primary = routes["customized"], routes[trip.primary_algorithm]
    if fastest.reason:
        text.headline("Unreachable")
        text.notices("alert", [f"{fastest.reason}."])
    else:
        text.headline(words.route_words(fastest), words.drive_and_walk(fastest))
        text.card(palette.FASTEST, "Fastest (customized A*)", f"{fastest.primary_share:.0%} on primary roads")
        title = (
            f"Primary roads, within {trip.extra_min:g} min more"
            if trip.bounded
            else "Primary roads first (preference A*)"
        )
        text.card(palette.PRIMARY_ROUTE, title, verdict(fastest, primary))
        text.notices("caution", words.route_notes(fastest) + words.beyond_the_records(scenario, fastest))
    if dry and not dry.reason:
        text.card(palette.NEUTRAL, f"When dry: {words.route_words(dry)}")
    worst = (
        fastest.planned_until
        and not fastest.reason
        and f"Planned for the worst water until {fastest.planned_until:%H:%M}. "
    )
    text.aside((worst or "") + words.moved_words(fastest), words.speeds_words(scenario.settings.speeds))


def _comparison(trip: Trip, routes: dict[Algorithm, Route]) -> None:
    rows = [
        (
            ALGORITHM_NAMES[name],
            *(("–",) * 2 if route.reason else (f"{route.travel_time_min:.1f}", f"{route.primary_share:.0%}")),
            f"{route.nodes_explored:,}",
        )
        for name, route in routes.items()
    ]
    text.table(("Algorithm", "Drive, min", "Primary", "Explored"), rows)
    widgets.field(st.toggle, "Explored nodes", trip, "show_explored")


def _options(scenario: Scenario, trip: Trip, shown: list[Route], scene: Scene) -> None:
    widgets.field(
        st.toggle, "Limit the detour", trip, "bounded", help="Favour primary roads only within an extra time."
    )
    if trip.bounded:
        widgets.field(
            st.slider,
            "Extra time allowed (min)",
            trip,
            "extra_min",
            min_value=0.0,
            max_value=20.0,
            step=0.5,
            format="%.1f",
        )
    with st.container(horizontal=True):
        for label, write in (("GeoJSON", routes_geojson), ("GPX", routes_gpx)):
            content = partial(write, shown, scenario.settings.attribution)
            widgets.download(label, content, f"routes.{label.lower()}", disabled=bool(shown[0].reason))
        caption = captions.of_route(scenario, shown[0], session().time)
        widgets.download("Offline map", partial(standalone_html, scene, caption), "routes-map.html")


def _streets(title: str, route: Route) -> None:
    text.heading(title)
    if route.notices:
        text.table(words.NOTICE_HEADER, words.notice_rows(route), text_columns=2)
    text.table(words.STREET_HEADER, words.street_rows(route), text_columns=2)
    text.aside(
        f"Primary roads: {route.primary_share:.0%} by length, {route.primary_section_share:.0%} by road sections."
    )


def _one_route(scenario: Scenario, trip: Trip) -> None:
    at = session().time
    _controls(scenario, trip)
    with st.spinner("Finding routes…", show_time=True):
        names = dict.fromkeys((*COMPARED, trip.primary_algorithm))
        routes = {
            name: find_route(scenario, *trip.ends, algorithm=name, at=at, extra_min=trip.extra_min) for name in names
        }
        dry = None if router_for(scenario).timeline.is_always_dry else find_route(drained(scenario), *trip.ends)
    shown = [routes["customized"], routes[trip.primary_algorithm]]
    closing = trip.tool not in (_START, _END)
    scene = _scene(scenario, trip, routes, dry)
    left, right = st.container(key="workspace").columns([7, 3])
    with left:
        hint = closures.hint(trip.tool) if closing else f"Click the {trip.tool.lower()}"
        show_folium_map(scene, "routes", on_click=trip.clicked, hint=hint, room_px=215)
    with right:
        # Their elements come and go, which would close the expander if they were beside it.
        with st.container():
            if closing:
                closures.tool_options(trip.tool)
            _answer(scenario, trip, routes, dry)
            _options(scenario, trip, shown, scene)
        with st.expander("Compare the algorithms"):
            _comparison(trip, routes)
    if not shown[0].reason:
        for column, title, route in zip(
            st.columns(2), ("Fastest, street by street", "Primary roads, street by street"), shown, strict=True
        ):
            with column:
                _streets(title, route)
    closures.road_settings()


def _tabled_times(scenario: Scenario) -> None:
    text.headline(
        "Travel times (min)",
        "This scenario has a table of times and no roads. To draw routes, add roads on the Data page.",
    )
    times = travel_times(scenario)
    rows = (
        (station.name, *(f"{seconds / 60:.2f}" if seconds < float("inf") else "–" for seconds in row))
        for station, row in zip(scenario.stations, times.seconds, strict=True)
    )
    text.table(("From", *(site.name for site in scenario.all_sites)), rows)


def show() -> None:
    now = session()
    if now.scenario.network is None:
        _tabled_times(now.scenario)
        return
    now.time = now.scenario.moments[widgets.latest(now.scenario.moments, now.time)]
    one, pairs = st.tabs(["Route", "All station–site pairs"], key="route-tabs", on_change="rerun")
    if pairs.open:
        with pairs:
            route_pairs.show(now.scenario)
    else:
        with one:
            _one_route(now.scenario, now.page(Trip))
