"""Shows a scene. The map is mounted once and only its layers change, so it keeps its view."""

import base64
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import streamlit as st

from dashboard.maps.routes import publish
from dashboard.maps.tiles import grid_bounds
from dashboard.state import session
from floodcore.geo import LonLat
from floodcore.views.scene import Scene

_LOADER = """export default function (component) {
    import(location.origin + "/floodcore/static/%s.js").then((module) => module.mount(component));
}"""


@dataclass(frozen=True)
class Click:
    point: LonLat
    #: ``station`` or ``site``, and its id, if the click was on one.
    kind: str = ""
    id: str = ""


def mount(script: str, key: str, data: dict[str, Any], **callbacks: Callable[[Any], object]) -> None:
    """Mount one of our scripts; each callback gets what the script reports under that name."""
    component = st.components.v2.component(f"floodcore_{script}", js=_LOADER % script, isolate_styles=False)

    def relay(name: str) -> Callable[[], None]:
        def call() -> None:
            if (value := st.session_state[key].get(name)) is not None:
                session().attempt(lambda: callbacks[name](value))

        return call

    handlers: dict[str, Any] = {f"on_{name}_change": relay(name) for name in callbacks}
    component(key=key, data=data, **handlers)


def scene_data(scene: Scene) -> dict[str, Any]:
    """The roads themselves are not in here: the map fetches them by tile, once."""
    tint = None
    if scene.tint and scene.tint.codes.any():
        packed = zlib.compress(scene.tint.codes.astype(np.uint8).tobytes())
        tint = {"codes": base64.b64encode(packed).decode(), "colours": scene.tint.colours}
    layers = {name: list(map(vars, getattr(scene, name))) for name in ("areas", "dots", "lines", "markers", "legend")}
    return layers | {
        "roads": scene.network and {"url": publish(scene.network), "bounds": scene.network.bounds},
        "grids": [{"url": publish(grid), "bounds": grid_bounds(grid)} for grid in scene.grids],
        "tint": tint,
        "bounds": scene.bounds,
        "caveat": scene.caveat,
        "attribution": scene.attribution,
        "online_tiles": session().online_tiles,
    }


def show_map(
    scene: Scene,
    key: str,
    *,
    on_click: Callable[[Click], object] | None = None,
    on_view: Callable[[list[float]], object] | None = None,
    hint: str = "",
    room_px: int = 200,
) -> None:
    """``room_px`` is how much of the window's height the rest of the page needs.

    ``on_view`` gets west, south, east and north; asking for it reruns the page on every pan.
    """

    def clicked(report: dict[str, Any]) -> None:
        kind, _, place_id = str(report.get("marker", "")).partition(":")
        if on_click:
            on_click(Click((float(report["lon"]), float(report["lat"])), kind, place_id))

    data = {"scene": scene_data(scene), "hint": hint, "clickable": on_click is not None, "room_px": room_px}
    mount("map", f"map-{key}", data | {"reports_view": on_view is not None}, click=clicked, view=on_view or id)
