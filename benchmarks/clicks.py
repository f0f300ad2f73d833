"""From a click to a drawn route in Chromium, against a bare ``st_folium`` page: at most 1.3 times as long."""

import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import streamlit as st
from playwright.sync_api import Frame, Page, sync_playwright
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles

from benchmarks.common import generated_roads, timed
from benchmarks.routing import random_nodes
from dashboard.maps.routes import LEAFLET
from floodcore import load_scenario
from tests.driving import Server, launch, visiting

CLICKS, LARGE_SIDE = 20, 500
_DRAWN = """() => [...document.querySelectorAll('path[stroke="#0072B2"], path.fc-line')]
    .map((path) => path.getAttribute("d")).join()"""


def click_ms(page: Page, frame: Frame, pixels: list[tuple[float, float]]) -> float:
    def once(x: float, y: float) -> float:
        before = frame.evaluate(_DRAWN)
        page.mouse.move(x, y)
        changed = f"(before) => ({_DRAWN})() !== before"
        seconds, _ = timed(lambda: (page.mouse.click(x, y), frame.wait_for_function(changed, arg=before)))
        page.wait_for_timeout(700)
        return seconds * 1000

    return median(once(*pixel) for pixel in pixels)


def floodcore_ms(browser: object, source: str) -> float:
    scenario = load_scenario(source)
    with Server(source) as server, visiting(browser, server.url) as visitor:
        visitor.on_map("path.fc-line").first.wait_for(state="attached")
        visitor.page.wait_for_timeout(4000)
        box, fetched = visitor.on_map(".fc-canvas").bounding_box(), []
        visitor.page.on("request", lambda request: fetched.append(request.url) if "/roads/" in request.url else None)
        pixels = [visitor.pixel_of(point) for point in random_nodes(scenario.require_network(), 3 * CLICKS, 2)[1]]
        on_map = [(x, y) for x, y in pixels if 60 < x - box["x"] < box["width"] and 0 < y - box["y"] < box["height"]]
        milliseconds = click_ms(visitor.page, visitor.map_frame(), on_map[:CLICKS])
        print(f"{Path(source).name}: {milliseconds:.0f} ms, {len(fetched)} road tiles fetched during the clicks")
        return milliseconds


def main() -> None:
    with sync_playwright() as playwright, launch(playwright) as browser, TemporaryDirectory() as folder:
        with Server(command=[sys.executable, "-m", __spec__.name]) as server, visiting(browser, None) as visitor:
            visitor.page.goto(server.url)
            visitor.page.frame_locator("iframe").locator(".leaflet-container").wait_for()
            box = visitor.page.locator("iframe").bounding_box()
            pixels = [(box["x"] + 100 + 20 * k, box["y"] + 60 + 9 * k) for k in range(CLICKS)]
            bare_ms = click_ms(visitor.page, visitor.page.frames[1], pixels)
            visitor.outside.clear()
        print(f"bare st_folium: {bare_ms:.0f} ms")
        print(f"ratio on coquimbo: {floodcore_ms(browser, 'coquimbo') / bare_ms:.2f} (target: at most 1.3)")
        generated_roads(LARGE_SIDE).to_file(large := Path(folder) / "generated.gpkg")
        floodcore_ms(browser, str(large))


if __name__ == "__main__":
    if sys.argv[1:]:
        config = {
            "server.port": int(sys.argv[1]),
            "server.address": "127.0.0.1",
            "server.headless": True,
            "browser.gatherUsageStats": False,
        }
        st.App(
            Path(__file__).with_name("bare_folium.py"), routes=[Mount("/leaflet", StaticFiles(directory=LEAFLET))]
        ).run(config=config)
    else:
        main()
