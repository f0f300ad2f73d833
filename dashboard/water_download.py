"""The download of wet and closed roads, which two pages offer."""

from datetime import datetime

from dashboard import widgets
from floodcore.exports.water import geojson_bytes, wet_roads
from floodcore.scenario import Scenario


def show(scenario: Scenario, at: datetime) -> None:
    if scenario.network:
        widgets.download(
            "Wet and closed roads",
            lambda: geojson_bytes(wet_roads(scenario, at)),
            f"roads-{at:%Y%m%d-%H%M}.geojson",
            help="As GeoJSON, for other agencies' maps.",
        )
