"""The Flood maps step."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path

import streamlit as st

from dashboard import text, widgets
from dashboard.model_questions import model_questions
from dashboard.screens.data.workshop import UNITS, Workshop, optional_choice
from dashboard.state import session
from dashboard.uploads import only_one, upload_box
from floodcore.errors import counted
from floodcore.exports import words
from floodcore.files.scenario.draft import Assembly, Draft
from floodcore.files.water.maps import time_in_name
from floodcore.files.water.models import MODEL_SUFFIXES
from floodcore.settings import FloodMapSettings, TableSettings, TerrainSettings


def _is_run(path: Path) -> bool:
    return path.suffix.lower() in MODEL_SUFFIXES


def _crs_box(crs: str | None, store: Callable[[str], object], key: str) -> None:
    widgets.bound(st.text_input, "Coordinate system", crs or "", store, key=key, placeholder="From the file")


def _model_row(maps: dict[Path, FloodMapSettings], path: Path, tables: TableSettings) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        text.heading(path.name)
        st.button("Remove", key=f"{path}-remove", on_click=maps.__delitem__, args=(path,))
    model_questions(path, maps[path], tables, partial(maps.__setitem__, path), key=str(path), warnings=False)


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
        units = {None: "From the file, or metres", **UNITS}
        optional_choice("Unit", maps[path].given_unit, partial(change, "unit"), units, key=f"{path}-unit")
        _crs_box(maps[path].crs, partial(change, "crs"), f"{path}-crs")
        st.button("Remove", key=f"{path}-remove", on_click=maps.__delitem__, args=(path,))


def show_flood_maps(shop: Workshop, assembly: Assembly) -> None:
    draft = shop.draft

    def take(paths: list[Path]) -> None:
        names = {path.name for path in paths}
        kept = {path: listing for path, listing in (draft.flood_maps or {}).items() if path.name not in names}
        draft.flood_maps = kept | {
            path: FloodMapSettings(file=path.name, time=None if _is_run(path) else time_in_name(path.name))
            for path in paths
        }

    hint = (
        "Flooded areas, with or without a depth (a GIS layer or KML); GeoTIFF, or ASCII grids with their .prj; or a "
        "flood model's run in NetCDF. Several files make a time series."
    )
    upload_box("Flood polygons or depth rasters", "flood", take, hint)
    for path in list(draft.flood_maps or {}):
        if _is_run(path):
            _model_row(draft.flood_maps or {}, path, draft.map_tables(assembly.scenario))
        else:
            _flood_map_row(draft.flood_maps or {}, path)
    if draft.flood_maps is None and assembly.scenario.flood_maps:
        text.aside(
            f"The scenario has {counted(len(assembly.scenario.flood_maps), 'flood map')}; an upload replaces them."
        )
        st.button("Remove them", on_click=setattr, args=(draft, "flood_maps", {}))
    _terrain(draft, assembly)


def _terrain(draft: Draft, assembly: Assembly) -> None:
    def take(paths: list[Path]) -> None:
        draft.terrain = {only_one(paths): TerrainSettings(file=paths[0].name)}

    def change(name: str, value: object) -> None:
        ((path, listing),) = (draft.terrain or {}).items()
        session().attempt(lambda: setattr(draft, "terrain", {path: listing.changed(**{name: value or None})}))

    hint = "Bare-earth heights, as GeoTIFF or an ASCII grid. With them, water finds the dips and spares the hills."
    upload_box("Terrain", "terrain", take, hint)
    terrain = assembly.scenario.terrain
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for path, listing in (draft.terrain or {}).items():
            units = {None: "From the file", **UNITS}
            optional_choice("Heights are in", listing.unit, partial(change, "unit"), units, key=f"{path}-height")
            _crs_box(listing.crs, partial(change, "crs"), f"{path}-terrain-crs")
        if terrain or draft.terrain:
            st.button("Remove the terrain", on_click=setattr, args=(draft, "terrain", {}))
    if terrain:
        text.aside(f"The terrain has {terrain.shape[1]:,} × {terrain.shape[0]:,} cells of {terrain.cell_m:.1f} m.")
    text.aside(words.spread_words(assembly.scenario))
