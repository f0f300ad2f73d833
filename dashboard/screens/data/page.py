"""The Data page: steps on the left, and on the right the scenario as it would be."""

from functools import partial
from pathlib import Path

import streamlit as st

from dashboard import text, widgets
from dashboard.maps.component import show_map
from dashboard.screens.data import places, readings, roads, speeds, water
from dashboard.screens.data.workshop import STEPS, Workshop
from dashboard.state import session
from dashboard.uploads import only_one, upload_box
from floodcore.errors import InputError, bad_input
from floodcore.exports import words
from floodcore.exports.import_report import reservations
from floodcore.files import limits
from floodcore.files.scenario.draft import Assembly
from floodcore.files.scenario.load import load_scenario
from floodcore.files.scenario.save import scenario_zip
from floodcore.placing import Tie, doubtful_ties
from floodcore.scenario import Scenario
from floodcore.situation import first_demand, sites_at
from floodcore.travel import router_for, when_dry
from floodcore.views import layers, palette
from floodcore.views.scene import LegendEntry, Line, Marker, Scene


def _show_open(shop: Workshop, _assembly: Assembly) -> None:
    def take(paths: list[Path]) -> None:
        if only_one(paths).suffix.lower() != ".zip":
            raise bad_input(paths[0].name, "", "a saved scenario is a zip", "Load a road file under Roads")
        session().open(load_scenario(paths[0]))
        shop.start_over()

    upload_box("A saved scenario", "scenario", take, "A zip made with Save scenario, or a zipped scenario folder.")
    text.aside(
        "It replaces the scenario in use, which stays in the scenario menu.",
        f"Limits: {limits.FILE_MB:,} MB a file, {limits.TABLE_MB} MB a table, {limits.UNPACKED_MB:,} MB unpacked, "
        f"{limits.FEATURES:,} features.",
    )


_STEPS = dict(
    zip(
        STEPS,
        (
            roads.show,
            places.show_stations,
            places.show_sites,
            readings.show_readings,
            water.show_flood_maps,
            speeds.show_past_trips,
            _show_open,
        ),
        strict=True,
    )
)


def _add_ties(scene: Scene, scenario: Scenario, ties: list[Tie]) -> None:
    for tie in ties:
        street = router_for(scenario).snap(tie.place.point, "origin" if tie.kind == "station" else "destination").point
        tooltip = f"{tie.place.name}: {words.distance(tie.moved_m)} from {tie.street}"
        scene.lines.append(Line([tie.place.point, street], palette.ALERT, 3, True, tooltip))
        scene.markers.append(Marker(street, "pin", palette.ALERT, 9, tooltip=tooltip))
        scene.explain(LegendEntry("Doubtful tie to a street", palette.ALERT, "dash"))


def _show_ties(ties: list[Tie]) -> None:
    if ties:
        text.heading("Places to check: far from a street, or beyond every station's reach")
        rows = (
            (tie.place.name, tie.kind, tie.street, "yes" if tie.is_served else "no", words.distance(tie.moved_m))
            for tie in ties
        )
        text.table(("Place", "Kind", "Tied to", "Can be driven to", "Distance"), rows, text_columns=4)


def _scene(scenario: Scenario, step: str, ties: list[Tie]) -> Scene:
    scene = layers.base_scene(scenario)
    first_map = next((flood_map.time for flood_map in scenario.flood_maps if flood_map.time), None)
    at = session().time if scenario.network is session().scenario.network else first_map or scenario.start
    if step == "Flood maps":
        layers.add_water(scene, scenario, at)
    else:
        layers.add_pieces(scene)
    _add_ties(scene, scenario, ties)
    layers.add_stations(scene, when_dry(scenario), at)
    layers.add_sites(scene, scenario, sites_at(scenario, [at], ())[0], labelled=False)
    return scene


def _status(shop: Workshop, assembly: Assembly, *, is_changed: bool) -> None:
    scenario, now = assembly.scenario, session()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        widgets.bound(
            st.text_input, "Scenario name", scenario.name, lambda name: setattr(shop.draft, "name", name.strip())
        )
        usable = not assembly.problems
        if st.button("Use this scenario", type="primary", disabled=not (usable and is_changed)):
            shop.start_over()
            now.open(scenario)
            now.time = first_demand(scenario)
            now.next_page = "dispatch" if scenario.stations and scenario.storm.series else "routes"
            st.rerun()
        st.button("Discard changes", disabled=not (is_changed or assembly.problems), on_click=shop.start_over)
        content = partial(scenario_zip, scenario)
        widgets.download("Save", content, "scenario.zip", disabled=not usable)


def show() -> None:
    now = session()
    shop = now.page(Workshop)
    # Settings and closures may have changed on other pages since the draft was begun.
    shop.draft.base = now.scenario
    with st.spinner("Reading…", show_time=True):
        assembly = shop.draft.assemble()
    scenario = assembly.scenario
    is_changed = scenario.fingerprint != now.scenario.fingerprint
    ties = [] if assembly.problems else doubtful_ties(scenario)
    left, right = st.container(key="workspace").columns(2)
    with right:
        _status(shop, assembly, is_changed=is_changed)
        part = shop.step.lower()
        # A click replaces the table with the places that were read, so it has to wait for a good read.
        adds = part in ("stations", "sites") and not (assembly.problems and getattr(shop.draft, part).source)
        show_map(
            _scene(scenario, shop.step, ties),
            "data",
            on_click=partial(places.add_at, shop, part, assembly) if adds else None,
            on_view=partial(setattr, shop, "view") if shop.follows_view and part == "roads" else None,
            hint=f"Click to add a {part[:-1]}" if adds else "",
            room_px=240,
        )
        road_km = scenario.network.length_m.sum() / 1000 if scenario.network else 0
        counts = {
            "km of road": road_km,
            "stations": len(scenario.stations),
            "sites": len(scenario.all_sites),
            "reading times": len(scenario.storm.times),
        }
        text.figures(
            *((label, f"{count:,.0f}") for label, count in counts.items()), ("left out", len(scenario.left_out))
        )
        text.notices("caution", scenario.warnings)
        _show_ties(ties)
        if scenario.left_out:
            with st.expander("Left out for being outside the network"):
                text.table(
                    ("Name", "Longitude", "Latitude"),
                    ((one.name, f"{one.lon:.5f}", f"{one.lat:.5f}") for one in scenario.left_out),
                )
    with left:
        widgets.field(
            st.segmented_control,
            "Step",
            shop,
            "step",
            options=STEPS,
            required=True,
            label_visibility="collapsed",
            width="stretch",
        )
        with st.container():
            if assembly.problems:
                text.notices("alert", InputError(*assembly.problems).lines())
                text.aside("The scenario in use is untouched.")
            elif is_changed and (doubts := reservations(scenario)):
                text.notices("caution", [f"Read, with {doubts}. Look them over, then press Use this scenario."])
            elif is_changed:
                text.notices("good", ["Read without problems. Add the other parts, then press Use this scenario."])
        _STEPS[shop.step](shop, assembly)
