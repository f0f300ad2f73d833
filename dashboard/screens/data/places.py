"""The Stations and Sites steps: a file, clicks on the map, and a table to edit."""

from dataclasses import fields
from functools import partial
from itertools import count
from pathlib import Path
from typing import get_args

import pandas as pd
import streamlit as st

from dashboard import text, widgets
from dashboard.maps.component import Click
from dashboard.screens.data.workshop import ROAD_LEVEL_HELP, Workshop, column_choice, column_choices, optional_choice
from dashboard.uploads import only_one, upload_box
from floodcore.errors import bad_input
from floodcore.files.scenario.draft import Assembly, Draft, TableChoice
from floodcore.files.tables.places import SITE_COLUMNS, STATION_COLUMNS
from floodcore.files.tables.population import is_density, population_column
from floodcore.files.tables.table import layer_table, table_from_frame
from floodcore.files.tables.units import UNIT_COLUMNS
from floodcore.network.snap import within_reach
from floodcore.places import Site, Station, Unit, UnitKind

_LABELS = {
    "id": "Id",
    "name": "Name",
    "lon": "Longitude",
    "lat": "Latitude",
    "station": "Station (id or name)",
    "kind": "Kind",
    "firefighters": "Firefighters",
    "engines": "Engines",
    "firefighters_on_duty": "Firefighters on duty",
    "engines_on_duty": "Engines on duty",
    "turnout_min": "Turnout (min)",
    "population_density": "People per km²",
    "risk_value": "Population class (1–6)",
    "road_level_m": "Road level (m)",
}
_COLUMN_LABELS = _LABELS | {"lon": "Longitude, or easting", "lat": "Latitude, or northing", "crs": "EPSG code"}
_KINDS = {"stations": (Station, STATION_COLUMNS), "sites": (Site, SITE_COLUMNS), "units": (Unit, UNIT_COLUMNS)}
_TEXT_COLUMNS = ("id", "name", "station", "kind")
_UNITS_HINT = "CSV or Excel, with the columns id (the call sign), station, kind and firefighters."
_TABLE_HINT = "CSV, Excel, or a point layer (GeoJSON, GeoPackage, shapefile, zipped geodatabase, KML, GeoParquet)."


def _frame(part: str, assembly: Assembly) -> pd.DataFrame:
    kind, scenario = _KINDS[part][0], assembly.scenario
    places = [*getattr(scenario, part), *(place for place in scenario.left_out if isinstance(place, kind))]
    names = [field.name for field in fields(kind)]
    return pd.DataFrame(map(vars, places), columns=names).astype(
        {name: "str" if name in _TEXT_COLUMNS else float for name in names}
    )


def _use(draft: Draft, part: str, choice: TableChoice) -> None:
    setattr(draft, part, choice)
    # An edited table holds the road levels given on the Readings step, and a new file brings its own.
    if part == "sites":
        draft.road_levels_m.clear()


def _adopt(draft: Draft, part: str, frame: pd.DataFrame) -> None:
    _use(draft, part, TableChoice(table_from_frame(frame, f"The table of {part}")))


def add_at(shop: Workshop, part: str, assembly: Assembly, click: Click) -> None:
    network = assembly.scenario.network
    if click.kind:
        return
    if network and not within_reach(network, [click.point], assembly.scenario.settings.roads.snap_limit_m)[0]:
        raise bad_input("The click", "", "it is too far from any road", "Click nearer a road")
    frame = _frame(part, assembly)
    number = next(str(number) for number in count(len(frame) + 1) if str(number) not in set(frame["id"]))
    row = {
        "id": number,
        "name": f"{part[:-1].title()} {number}",
        "lon": round(click.point[0], 6),
        "lat": round(click.point[1], 6),
    }
    _adopt(shop.draft, part, pd.concat([frame, pd.DataFrame([row])], ignore_index=True))
    shop.refresh_editors()


def _editor(shop: Workshop, part: str, assembly: Assembly) -> None:
    key = f"editor-{part}-{shop.edition}"
    source = getattr(shop.draft, part).source
    # Until the first edit, the editor follows the file and the choices above it.
    edits = st.session_state.get(key, {})
    if part not in shop.editors or not any(edits.values()):
        shop.editors[part] = _frame(part, assembly)
    formats = {
        name: st.column_config.NumberColumn(label, format="%.5f" if name in ("lon", "lat") else "%g")
        for name, label in _LABELS.items()
    }
    formats |= {name: st.column_config.TextColumn(_LABELS[name]) for name in _TEXT_COLUMNS}
    formats["road_level_m"] = st.column_config.NumberColumn(_LABELS["road_level_m"], help=ROAD_LEVEL_HELP)
    if part == "units":
        formats["id"] = st.column_config.TextColumn("Call sign")
        formats["kind"] = st.column_config.SelectboxColumn("Kind", options=get_args(UnitKind))
    edited = st.data_editor(
        shop.editors[part], key=key, num_rows="dynamic", hide_index=True, column_config=formats, height=250
    )
    if any(edits.values()) and getattr(source, "rows", None) != table_from_frame(edited, "").rows:
        _adopt(shop.draft, part, edited)
        st.rerun()


def _crs_choice(shop: Workshop, part: str) -> None:
    def store(code: str) -> None:
        shop.draft.table_settings = shop.draft.table_settings.changed(crs=code.strip() or None)
        shop.refresh_editors()

    widgets.bound(
        st.text_input,
        "Coordinate system, if not in degrees",
        shop.draft.table_settings.crs or "",
        store,
        key=f"crs-{part}",
        placeholder="e.g. EPSG:27700",
        help="For eastings and northings, and for a layer that does not state its own. Stations and sites share it.",
    )


def _file(shop: Workshop, part: str, assembly: Assembly) -> None:
    def take(paths: list[Path]) -> None:
        _use(shop.draft, part, TableChoice(only_one(paths)))
        shop.refresh_editors()

    has_places = part != "units"
    upload_box(f"{part[:-1].title()} list", part, take, _TABLE_HINT if has_places else _UNITS_HINT)
    choice, table = getattr(shop.draft, part), assembly.tables.get(part)
    if has_places and isinstance(choice.source, Path):
        _crs_choice(shop, part)
    if table and isinstance(choice.source, Path):
        found = {name: table.find(known) for name, known in _KINDS[part][1].items()}
        wrong = any(problem.source in (table.source, part) for problem in assembly.problems)
        with st.expander(f"Columns of {text.plain_label(table.source)}", expanded=wrong):
            column_choices(part, table, choice, found, {name: _COLUMN_LABELS[name] for name in found})
            if has_places:
                widgets.field(st.toggle, "Swap latitude and longitude", choice, "swap_lon_lat", key=f"swap-{part}")


def show_stations(shop: Workshop, assembly: Assembly) -> None:
    _file(shop, "stations", assembly)
    with st.container(horizontal=True):
        widgets.field(
            st.number_input, "Firefighters, where not given", shop.draft, "firefighters", min_value=0, max_value=10_000
        )
        widgets.field(st.number_input, "Engines, where not given", shop.draft, "engines", min_value=0, max_value=1000)
    _editor(shop, "stations", assembly)
    # Shown on request, since most services start with counts alone.
    has_units = bool(assembly.scenario.units) or shop.draft.units.source is not None
    if has_units or st.toggle("Name the units (call signs, trucks and boats)"):
        text.heading("Units")
        text.aside("A station with units takes its counts from them. Boats and their crews are kept for calls.")
        _file(shop, "units", assembly)
        _editor(shop, "units", assembly)


def _population(draft: Draft, assembly: Assembly) -> None:
    def take(paths: list[Path]) -> None:
        draft.population, draft.population_column, draft.population_is_density = only_one(paths), None, None

    with st.expander("Population from a polygon layer", expanded=draft.population is not None):
        upload_box("Population areas", "population", take, "Polygons with a population or a density.")
        if draft.population and assembly.areas is not None:
            table = layer_table(assembly.areas.head(1), "")
            column = draft.population_column or population_column(table)
            with st.container(horizontal=True):
                column_choice(
                    "Column", table.header, column, partial(setattr, draft, "population_column"), "population-column"
                )
                per_km2 = (
                    is_density(column or "") if draft.population_is_density is None else draft.population_is_density
                )
                optional_choice(
                    "It holds",
                    per_km2,
                    partial(setattr, draft, "population_is_density"),
                    {False: "People", True: "People per km²"},
                )
        if draft.population:
            st.button("Remove the layer", on_click=setattr, args=(draft, "population", None))


def show_sites(shop: Workshop, assembly: Assembly) -> None:
    _file(shop, "sites", assembly)
    widgets.field(
        st.number_input,
        "Population class (1–6), where no population is given",
        shop.draft,
        "risk_value",
        min_value=1,
        max_value=6,
    )
    _population(shop.draft, assembly)
    _editor(shop, "sites", assembly)
