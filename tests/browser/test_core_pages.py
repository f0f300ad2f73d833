import psutil
import pytest
from playwright.sync_api import expect

from floodcore.views import palette
from tests.builders import edit, futian_copy
from tests.driving import Server, visiting


@pytest.mark.long
def test_the_time_and_the_settings_are_shared_by_the_pages(visitor):
    visitor.go("Flood and demand")
    visitor.sees("Site 2: 0.18 m")
    visitor.nudge("Time", 2)
    visitor.sees("Site 2: 0.89 m")
    visitor.page.locator('[data-place="site:2"] .fc-symbol').click()
    visitor.sees("64 − 5 already sent = 59")
    visitor.go("Dispatch")
    visitor.sees("21:55: send 72 firefighters, 14 engines")
    expect(visitor.lines(palette.FASTEST)).to_have_count(6)
    visitor.sees("6 orders in all")
    visitor.click("Next stage")
    visitor.sees("22:05: send 60 firefighters")
    visitor.nudge("Time limit", -8)
    visitor.sees("firefighters short")
    visitor.go("Flood and demand")
    visitor.page.get_by_role("button", name="Play").click()
    expect(visitor.page.locator(".fc-figure").first).to_have_text("22:45")
    visitor.settle()
    visitor.go("Dispatch")
    visitor.sees("falls short at")


def test_the_server_listens_on_this_machine_only(server):
    listening = [one.laddr.ip for one in psutil.Process(server.process.pid).net_connections() if one.status == "LISTEN"]
    assert listening == ["127.0.0.1"]


def test_names_stay_text(browser, tmp_path):
    name = "<img src=x onerror=alert(1)>`${alert(1)}`**b**"
    folder = futian_copy(tmp_path)
    edit(folder / "sites.csv", "Site 2", name)
    edit(folder / "scenario.toml", "Futian, 11 April 2019", "![](http://127.0.0.2/x) :smile: **a**")
    with Server(folder) as server, visiting(browser, f"{server.url}/dispatch") as visitor:
        visitor.sees(f"Station 5 → {name}")
        visitor.page.locator('[data-place="site:2"] .fc-symbol').hover()
        expect(visitor.page.locator(".fc-tip")).to_contain_text(name)
        visitor.go("Flood and demand")
        expect(visitor.page.locator(".legendtext", has_text="onerror")).to_have_text(name)
        assert visitor.page.locator('img[src="x"], .st-key-scenario-bar :is(img, strong)').count() == 0


def test_a_city_with_no_storm_is_led_to_what_it_lacks(browser, tmp_path):
    folder = futian_copy(tmp_path)
    for name in ("sites.csv", "depths.csv", "travel_times.csv"):
        (folder / name).unlink()
    (folder / "scenario.toml").write_text('format = 1\nname = "Dry"\n')
    with Server(folder) as server, visiting(browser, f"{server.url}/dispatch") as visitor:
        visitor.sees("There are no sites to plan with")
        visitor.click("Add sites")
        visitor.sees("Click to add a site")
