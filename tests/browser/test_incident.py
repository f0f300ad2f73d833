import pytest
from playwright.sync_api import expect

from floodcore import Incident, Unit, save_scenario
from floodcore.views import palette
from tests.builders import at, city, road, site, station
from tests.driving import Server, visiting


def task(visitor, name):
    visitor.click(name, "radio", exact=True)


def enter_readings(visitor, *depths_m):
    task(visitor, "Readings")
    for number, depth_m in enumerate(depths_m, 1):
        visitor.page.get_by_label(f"Site {number}, m").fill(str(depth_m))
    visitor.click("Record readings")


def search(visitor, words):
    box = visitor.page.get_by_label("Where", exact=True)
    box.fill(words)
    box.press("Enter")
    visitor.settle()


@pytest.mark.long
def test_a_drill_of_three_stages_with_an_override(browser, tmp_path):
    with (
        Server(environment={"FLOODCORE_DATA": tmp_path}) as server,
        visiting(browser, f"{server.url}/incident") as visitor,
    ):
        visitor.click("Start incident")
        visitor.sees("DRILL")
        visitor.sees("21:45: send 11 firefighters")
        visitor.click("Commit orders")
        visitor.sees("21:45: committed")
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
        visitor.sees("These orders take 73 of the 185 free firefighters")
        visitor.click("Yes, send them")
        visitor.sees("84 firefighters out")

        enter_readings(visitor, 0.17, 1.35, 0.5, 0.18)
        visitor.sees("1.35 m puts Site 2 at the top risk level")
        visitor.click("Yes, record them")
        task(visitor, "Report")
        task(visitor, "A new site")
        visitor.click_map((114.03, 22.535))
        visitor.fill("Name", "Quay")
        visitor.click("Add the site")
        visitor.sees("→ Quay")
        visitor.click("Commit orders")
        visitor.click("Yes, send them")
        task(visitor, "Crews")
        visitor.click("Available at station")
        visitor.click("No, it stays open")
        task(visitor, "Log")
        visitor.click("Undo")
        visitor.sees("Entry 7 undone")

        state = Incident(visitor.download("Log file")).state()
        assert [commit.as_recommended for _, commit in state.commits] == [True, False, True]
        assert ("7", "1", 3) in [(crew.station, crew.site, crew.firefighters) for crew in state.away]


def riverton():
    """Two streets 6 km long, with a rung at every kilometre. Turning out takes so long that, whatever the wall clock
    does during a test, no crew has left its station."""
    streets = [
        road((x, y), (x + 1000, y), name=name)
        for y, name in ((0, "High Street"), (1000, "Back Lane"))
        for x in range(0, 6000, 1000)
    ]
    streets += [road((x, 0), (x, 1000), name=f"Rung {x // 1000}") for x in range(0, 7000, 1000)]
    stations = [station("West", 0, 0, turnout_min=20), station("East", 6000, 1000, turnout_min=20)]
    units = [Unit(f"E{number}", "West", "engine", 4) for number in (1, 2, 3)]
    units += [Unit("B1", "West", "boat", 3), Unit("E4", "East", "engine", 4)]
    scenario = city(*streets, stations=stations, sites=[site("Mill", 5000, 0)], dispatch={"time_limit_min": 60})
    return scenario.with_units(units).with_settings(name="Riverton")


def test_a_night_with_two_desks(browser, tmp_path):
    save_scenario(riverton(), tmp_path / "riverton.zip")
    drill = Incident.start(riverton().with_settings(name="Elsewhere"), folder=tmp_path / "incidents")
    with (
        Server(tmp_path / "riverton.zip", environment={"FLOODCORE_DATA": tmp_path}) as server,
        visiting(browser, f"{server.url}/incident") as first,
        visiting(browser, f"{server.url}/incident") as second,
    ):
        expect(second.page.locator(".st-key-scenario-bar")).to_contain_text("Elsewhere")
        first.fill("Your name", "Desk 1")
        second.fill("Your name", "Desk 2")
        first.click("More")
        first.click("New incident")
        first.click_text("A real flood: from now, on the wall clock, with no readings yet")
        first.click("Start incident")
        second.sees("You were moved to it")
        second.click("Understood")

        second.click_map(at(1500, 1000))
        what = second.page.get_by_label("What", exact=True)
        what.press_sequentially("Flooded cel")

        search(first, "hihg st and rung 4")
        first.sees("High Street & Rung 4")
        first.fill("What", "Family on a roof")
        first.fill("Depth (m)", 1.4)
        first.click("Take the call")
        first.sees("it has no priority")
        task(first, "Life")
        first.click("Take the call")
        first.sees("B1 → Family on a roof")
        first.click("Commit orders")

        second.sees("Calls with a crew (1)")
        second.page.keyboard.type("lar")
        expect(what).to_have_value("Flooded cellar")
        task(second, "Routine")
        second.click("Take the call")
        second.sees("E1 → Flooded cellar")
        second.click("Commit orders")
        second.go("Data")

        first.sees("Calls with a crew (2)")
        task(first, "Report")
        first.click_map(at(2500, 0))
        expect(first.lines(palette.CHOSEN)).to_have_count(1)
        first.click("Close this road")
        first.sees("B1, on the way to Family on a roof: High Street ahead is cut")
        second.sees("The road ahead of B1 is cut")
        second.click("Open the incident")
        second.click("Send the new route")
        first.sees("B1 has a new route")
        assert "Back Lane" in first.download("Order sheets").read_text(encoding="utf-8")

        task(first, "Crews")
        first.choose("Crew", "E1")
        first.click("Divert")
        first.choose("To", "Mill")
        first.sees("takes it from Flooded cellar")
        first.click("Commit orders")
        first.sees("Waiting calls (1)")

        second.page.close()
        server.restart()
        first.open(f"{server.url}/incident?incident={drill.path.stem}")
        first.sees("You were moved to it")
        first.sees("Waiting calls (1)")
        first.click("More")
        first.click("End incident")
        first.click("Yes, end it")
        report = first.download("After-action report").read_text(encoding="utf-8")
        assert all(words in report for words in ("Family on a roof", "E1 → Mill", "Desk 2"))
        task(first, "Log")
        log = Incident(first.download("Log file")).state().log
        assert [(one.entry.kind, one.entry.by[-1]) for one in log] == [
            ("call", "1"), ("commit", "1"), ("call", "2"), ("commit", "2"),
            ("report", "1"), ("rerouted", "2"), ("commit", "1"), ("ended", "1"),
        ]  # fmt: skip


@pytest.mark.long
def test_policies_are_compared_and_an_order_says_why(visitor):
    visitor.go("Dispatch")
    visitor.click("Why")
    visitor.sees("Station 5 is the nearest station.")
    visitor.page.keyboard.press("Escape")
    visitor.click("Compare policies", "tab")
    visitor.sees("127.17 min")
