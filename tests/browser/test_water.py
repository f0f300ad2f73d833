from playwright.sync_api import expect

from floodcore import find_route
from floodcore.situation import typical_trip
from floodcore.views import palette
from tests.driving import Server, visiting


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


def test_the_storm_closes_roads_without_resending_them(browser):
    with Server("coquimbo") as server, visiting(browser, server.url) as visitor:
        visitor.go("Flood and demand")
        visitor.page.wait_for_selector("canvas.leaflet-tile-loaded")
        visitor.page.wait_for_timeout(1500)
        requests = []
        visitor.page.on("request", lambda request: requests.append(request.url))
        visitor.nudge("Time", 9)
        visitor.sees("Too deep to drive")
        visitor.click("Coverage now", "radio")
        visitor.sees("Cut off:")
        assert not [url for url in requests if "/floodcore/roads/" in url]
