"""The Flood maps step."""

from datetime import datetime
from functools import partial
from pathlib import Path

import streamlit as st

from dashboard import text, widgets
from dashboard.screens.data.workshop import UNITS, Workshop, optional_choice
from dashboard.state import session
from dashboard.uploads import upload_box
from floodcore.errors import counted
from floodcore.files.scenario.draft import Assembly
from floodcore.files.water.maps import time_in_name
from floodcore.settings import FloodMapSettings


def _flood_map_row(maps: dict[Path, FloodMapSettings], path: Path) -> None:
    def change(name: str, value: object) -> None:
        session().attempt(lambda: maps.update({path: maps[path].changed(**{name: value or None})}))

    text.heading(path.name)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        hint = "Empty holds throughout, unless the file has a time column."
        widgets.bound(
            st.datetime_input,
            "Holds from",
            maps[path].time,
            partial(change, "time"),
            key=f"{path}-time",
            help=hint,
            min_value=datetime(1970, 1, 1),
        )
        optional_choice("Unit", maps[path].unit, partial(change, "unit"), UNITS, key=f"{path}-unit")
        widgets.bound(
            st.text_input,
            "Coordinate system",
            maps[path].crs or "",
            partial(change, "crs"),
            key=f"{path}-crs",
            placeholder="From the file",
        )
        st.button("Remove", key=f"{path}-remove", on_click=maps.__delitem__, args=(path,))


def show_flood_maps(shop: Workshop, assembly: Assembly) -> None:
    draft = shop.draft

    def take(paths: list[Path]) -> None:
        names = {path.name for path in paths}
        kept = {path: listing for path, listing in (draft.flood_maps or {}).items() if path.name not in names}
        draft.flood_maps = kept | {
            path: FloodMapSettings(file=path.name, time=time_in_name(path.name)) for path in paths
        }

    hint = (
        "Polygons with a depth column (a GIS layer or KML), GeoTIFF, or ASCII grids with their .prj. "
        "Several files make a time series."
    )
    upload_box("Flood polygons or depth rasters", "flood", take, hint)
    for path in list(draft.flood_maps or {}):
        _flood_map_row(draft.flood_maps or {}, path)
    if draft.flood_maps is None and assembly.scenario.flood_maps:
        text.aside(
            f"The scenario has {counted(len(assembly.scenario.flood_maps), 'flood map')}; an upload replaces them."
        )
        st.button("Remove them", on_click=setattr, args=(draft, "flood_maps", {}))
    text.aside("Optional. Without a flood map, each site's reading floods the roads round it.")
