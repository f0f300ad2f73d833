from playwright.sync_api import expect

from floodcore import Incident
from tests.driving import Server, visiting


def enter_readings(visitor, *depths_m):
    visitor.click("Enter readings")
    for site, depth_m in enumerate(depths_m, 1):
        visitor.page.get_by_label(f"Site {site}, m").fill(str(depth_m))
    visitor.click("Record readings")


def test_three_stages_with_an_override_a_second_browser_and_a_restart(browser, tmp_path):
    with (
        Server(environment={"FLOODCORE_DATA": tmp_path}) as server,
        visiting(browser, f"{server.url}/incident") as visitor,
    ):
        visitor.click("Start incident")
        visitor.sees("21:45: send 11 firefighters")
        with visiting(browser, f"{server.url}/incident") as other:
            other.sees("21:45: send 11 firefighters")
            visitor.click("Commit orders")
            other.sees("21:45: committed")
        assert "Station 5 → Site 2" in visitor.download("Order sheets").read_text(encoding="utf-8")

        enter_readings(visitor, 0.17, 0.89, 0.32, 0.24)
        visitor.sees("21:55: send 72 firefighters")
        visitor.click("Change orders")
        visitor.fill("Firefighters", 3)
        visitor.sees("Station 5 has 2 firefighters left, and is asked for 3")
        expect(visitor.page.get_by_role("button", name="Commit orders")).to_be_disabled()
        visitor.choose("From", "Station 7 (10 min; has 7, 2 engines)")
        visitor.sees("+5.7")
        visitor.click("Commit orders")

        server.restart()
        visitor.open(visitor.page.url)
        visitor.sees("2 stages committed · 84 firefighters out")
        enter_readings(visitor, 0.17, 1.35, 0.5, 0.18)
        visitor.click("Report", "radio")
        visitor.click_map((114.03, 22.535))
        visitor.fill("Name", "Quay")
        visitor.click("Add the site")
        visitor.sees("→ Quay")
        visitor.click("Commit orders")
        visitor.click("Crews out", "radio")
        visitor.click("Release")
        visitor.click("Log", "radio", exact=True)
        visitor.click("Undo")
        visitor.sees("Entry 7 undone")

        state = Incident(visitor.download("Log file")).state()
        assert [commit.as_recommended for _, commit in state.commits] == [True, False, True]
        assert ("7", "1", 3) in [(crew.station, crew.site, crew.firefighters) for crew in state.away]


def test_policies_are_compared_and_an_order_says_why(visitor):
    visitor.go("Dispatch")
    visitor.click("Why")
    visitor.sees("Station 5 is the nearest station.")
    visitor.page.keyboard.press("Escape")
    visitor.click("Compare policies", "tab")
    visitor.sees("127.17 min")
