import json

import pytest
from playwright.sync_api import expect

from floodcore import find_route
from floodcore.situation import typical_trip
from floodcore.views import palette
from tests.driving import visiting


def drag(visitor):
    """Pans the map, and gives the view that it comes to rest on."""
    before = visitor.map_view()
    visitor.on_map(".fc-canvas").evaluate(
        "(node) => { node.leafletMap.options.inertia = false;"
        "node.leafletMap.once('moveend', () => (node.dataset.moved = 'yes')); }"
    )
    visitor.page.mouse.move(400, 400)
    visitor.page.mouse.down()
    visitor.page.mouse.move(430, 410, steps=4)
    visitor.page.mouse.up()
    visitor.on_map(".fc-canvas[data-moved]").wait_for()
    assert visitor.map_view() != before
    return visitor.map_view()


def test_two_clicks_draw_both_routes_and_the_map_keeps_its_view(visitor, futian):
    expect(visitor.lines(palette.FASTEST)).to_have_count(1)
    expect(visitor.on_map(".fc-caveat")).to_contain_text("Schematic streets")
    assert visitor.map_frame().evaluate("map_div === document.querySelector('.fc-canvas').leafletMap")
    view = drag(visitor)
    visitor.on_map("canvas.leaflet-tile-loaded").first.wait_for()
    visitor.on_map(".fc-canvas").evaluate("(node) => (node.dataset.first = 'yes')")
    visitor.on_map("canvas.leaflet-tile").evaluate_all("(tiles) => tiles.forEach((tile) => (tile.dataset.old = ''))")
    ends = (114.022, 22.543), (114.075, 22.545)
    for end in ends:
        visitor.click_map(end)
    expect(visitor.on_map(".fc-hint")).to_have_text("Click the start")
    assert visitor.map_view() == view
    assert visitor.on_map(".fc-canvas").get_attribute("data-first") == "yes"
    assert visitor.on_map("canvas.leaflet-tile:not([data-old])").count() == 0
    expect(visitor.lines(palette.FASTEST)).to_have_count(1)
    expect(visitor.lines(palette.PRIMARY_ROUTE)).to_have_count(1)
    fastest, primary = json.loads(visitor.download("GeoJSON").read_text())["features"]
    assert (fastest["properties"]["algorithm"], primary["properties"]["algorithm"]) == ("customized", "preference")
    assert fastest["properties"]["travel_time_min"] == pytest.approx(find_route(futian, *ends).travel_time_min, abs=0.3)
    visitor.sees(f"{fastest['properties']['travel_time_min']:.1f} min, ")
    visitor.click_text("Compare the algorithms")
    visitor.click("Swap")
    visitor.sees("Landmark A*")
    swapped = json.loads(visitor.download("GeoJSON").read_text())["features"][0]
    assert swapped["geometry"]["coordinates"][0] == pytest.approx(fastest["geometry"]["coordinates"][-1])

    visitor.click_map((114.0, 22.562))
    visitor.sees("from the nearest road; the limit is 500 m")
    assert visitor.map_view() == view
    visitor.click("All station–site pairs", "tab")
    visitor.sees("Means over 56 pairs")


@pytest.mark.long
def test_closures_apply_on_every_page_and_can_be_lifted(visitor, futian):
    route = find_route(futian, *typical_trip(futian))
    visitor.sees(f"{route.travel_time_min:.1f} min, ")
    on_route = route.geometry[len(route.geometry) * 3 // 4 : len(route.geometry) * 3 // 4 + 2].mean(axis=0)
    visitor.click("Close road", "radio")
    visitor.click_map(on_route)
    visitor.sees(f"When dry: {route.travel_time_min:.1f} min")
    expect(visitor.page.locator(".fc-headline")).not_to_contain_text(f"{route.travel_time_min:.1f} min")
    visitor.click_map(on_route)
    expect(visitor.page.locator(".fc-headline")).to_contain_text(f"{route.travel_time_min:.1f} min")

    visitor.click("Close area", "radio")
    lon, lat = futian.site("2").point
    for east, north in ((-1, -1), (1, -1), (1, 1), (-1, 1)):
        visitor.click_map((lon + 0.004 * east, lat + 0.004 * north))
    visitor.click("Close this area")
    visitor.sees("The destination is cut off by closed roads")
    expect(visitor.lines(palette.CLOSED).first).to_be_attached()
    visitor.go("Dispatch")
    visitor.sees("Closures do not change")
    visitor.click_text("Use computed times")
    visitor.sees("Site 2 is 5 firefighters short")
    visitor.go("Flood and demand")
    visitor.click_text("Closures and events")
    visitor.click("Remove")
    visitor.go("Dispatch")
    visitor.sees("send 11 firefighters")


def test_the_view_is_shared_with_the_other_pages_both_ways(visitor):
    for page, words in (("Dispatch", "send 11 firefighters"), ("Routes", "on primary roads")):
        view = drag(visitor)
        visitor.go(page)
        visitor.sees(words)
        # Within a pixel, which is about 0.0001°.
        assert visitor.map_view() == pytest.approx(view, abs=2e-4)


def test_a_click_on_a_marker_picks_that_place(visitor, futian):
    for label, station in (("From", futian.station("9")), ("To", futian.station("6"))):
        # A little off its middle, so that a click that fell through to the map would give another point.
        visitor.click_map((station.lon + 0.0003, station.lat))
        expect(visitor.page.get_by_role("combobox", name=label)).to_have_value(station.name)


def test_a_click_on_the_map_closes_the_scenario_menu(visitor):
    visitor.page.locator(".st-key-scenario-bar button").first.click()
    visitor.sees("Online map tiles")
    visitor.click_map((114.022, 22.543))
    expect(visitor.page.get_by_text("Online map tiles")).to_be_hidden()


def test_the_map_follows_the_theme_and_the_window(visitor):
    expect(visitor.on_map(".fc-map")).to_have_attribute("data-theme", "light")
    expect(visitor.on_map(".fc-map")).to_have_css("height", "553px")
    visitor.page.emulate_media(color_scheme="dark")
    visitor.page.set_viewport_size({"width": 1366, "height": 1000})
    expect(visitor.on_map(".fc-map")).to_have_attribute("data-theme", "dark")
    expect(visitor.on_map(".fc-map")).to_have_css("height", "785px")


def test_online_tiles_are_asked_for_only_when_switched_on(visitor):
    visitor.page.route("https://tile.openstreetmap.org/**", lambda route: route.fulfill(status=204))
    assert visitor.on_map("img.leaflet-tile").count() == 0
    visitor.page.locator(".st-key-scenario-bar button").first.click()
    visitor.click_text("Online map tiles")
    expect(visitor.on_map("img.leaflet-tile").first).to_be_attached()
    expect(visitor.on_map(".fc-credit")).to_contain_text("Tiles © OpenStreetMap")


def test_a_change_made_while_the_map_loads_is_drawn(browser, server):
    with visiting(browser, None) as visitor:
        held = []
        visitor.page.route("**/framed.js", lambda route: held.append(route))
        with visitor.page.expect_request("**/framed.js"):
            visitor.page.goto(server.url)
        # The driver's own click would wait for the request that is held.
        visitor.page.get_by_role("radio", name="Close area").click()
        visitor.sees("Close this area")
        visitor.page.wait_for_selector('[data-test-script-state="notRunning"]')
        held.pop().continue_()
        expect(visitor.on_map(".fc-hint")).to_have_text("Click the area's corners")


def test_the_released_addresses_still_answer(visitor, server):
    names = ("floodmap.js", "roads.js", "map.js", "briefing.js", "map.css", "page.css", "briefing.css", "logo.svg")
    for path in (*(f"static/{name}" for name in names), "leaflet/leaflet-src.esm.js"):
        assert visitor.page.request.get(f"{server.url}/floodcore/{path}").status == 200, path
