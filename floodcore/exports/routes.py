"""Routes as files for a GIS or a navigation device."""

import json
import re
from collections.abc import Iterable
from xml.etree import ElementTree

from floodcore.exports.json_forms import route_json
from floodcore.routing.route import Route

_PROPERTIES = (
    "algorithm",
    "departure",
    "travel_time_min",
    "wait_min",
    "length_m",
    "remaining_m",
    "primary_share",
    "arrival_min",
    "range_min",
)


def routes_geojson(routes: Iterable[Route], attribution: str = "") -> str:
    """A line for each route that exists."""
    features = [
        {
            "type": "Feature",
            "properties": {key: form[key] for key in _PROPERTIES},
            "geometry": {"type": "LineString", "coordinates": form["geometry"]},
        }
        for form in map(route_json, routes)
        if form["status"] == "ok"
    ]
    return json.dumps({"type": "FeatureCollection", "attribution": attribution, "features": features})


def routes_gpx(routes: Iterable[Route], attribution: str = "") -> str:
    """A GPX 1.1 track for each route that exists."""
    root = ElementTree.Element("gpx", version="1.1", creator="Floodcore", xmlns="http://www.topografix.com/GPX/1/1")
    # XML cannot hold control characters, even escaped.
    ElementTree.SubElement(ElementTree.SubElement(root, "metadata"), "desc").text = re.sub(
        r"[\x00-\x1f]", " ", attribution
    )
    for route in routes:
        if route.status == "ok":
            track = ElementTree.SubElement(root, "trk")
            ElementTree.SubElement(track, "name").text = f"{route.algorithm}, {route.travel_time_min:.1f} min"
            segment = ElementTree.SubElement(track, "trkseg")
            for lon, lat in route.geometry:
                ElementTree.SubElement(segment, "trkpt", lat=f"{lat:.7f}", lon=f"{lon:.7f}")
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True).decode()
