import json

import pytest

from tests.builders import ROOT
from tests.driving import Server, visiting


@pytest.mark.long
def test_the_storm_closes_roads_without_resending_them(browser):
    with Server("coquimbo") as server, visiting(browser, server.url) as visitor:
        visitor.go("Flood and demand")
        visitor.page.wait_for_selector("canvas.leaflet-tile-loaded")
        visitor.settle()
        requests = []
        visitor.page.on("request", lambda request: requests.append(request.url))
        visitor.nudge("Time", 9)
        visitor.sees("Too deep to drive")
        visitor.click("Coverage now", "radio")
        visitor.sees("Cut off:")
        assert not [url for url in requests if "/floodcore/roads/" in url]


@pytest.mark.long
def test_terrain_shows_its_dips_is_shared_and_can_be_taken_out_and_put_back(browser):
    with Server("millbrook") as server, visiting(browser, server.url) as visitor:
        visitor.go("Flood and demand")
        visitor.nudge("Time", 6)
        visitor.sees("Water (estimated")
        visitor.sees("Weak estimate on the slope at Hill Street")
        visitor.click("Dips", "radio")
        visitor.sees("1. Market Underpass")
        shared = json.loads(visitor.download("Wet and closed roads").read_text())
        assert ("Market Underpass", "closed") in {
            (one["properties"]["name"], one["properties"]["state"]) for one in shared["features"]
        }
        visitor.go("Data")
        visitor.click("Flood maps", "radio", exact=True)
        visitor.click("Remove the terrain")
        visitor.sees("floods the roads within 150 m")
        visitor.page.locator("input[type=file]").last.set_input_files(ROOT / "data/millbrook/terrain.tif")
        visitor.sees("600 × 440 cells of 4.0 m")
