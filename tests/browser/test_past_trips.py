import pytest

from floodcore import load_scenario, save_scenario
from tests.driving import Server, visiting
from tests.engine.calibration.town import town, trips, written


@pytest.mark.long
def test_from_past_trips_to_ranges_and_a_standard_that_outlast_a_restart(browser, tmp_path):
    save_scenario(town(), tmp_path / "town.zip")
    rows = trips(150, noise=0.2, priority="<b>hot</b>", turnout_s=60)
    rows += trips(60, seed=1, slower=1.6, priority="cold", turnout_s=90)
    with Server(tmp_path / "town.zip") as server, visiting(browser, server.url) as visitor:
        visitor.go("Data")
        visitor.upload("Past trips", written(tmp_path, rows[:9], "few.csv"))
        visitor.sees("too few trips: 9 of its 9 rows")
        visitor.click("Ordinary response", "radio")
        visitor.sees("Speeds are assumed for an ordinary day")
        visitor.upload("Past trips", written(tmp_path, rows))
        visitor.sees("Fitted to 150 of the 210 rows")
        visitor.sees("Priority <B>HOT</B> was taken for lights and siren")
        visitor.click("In a flood")
        visitor.nudge("flood damping", 2)
        visitor.page.keyboard.press("Escape")
        visitor.sees("with 10% of the paper's flood damping")
        server.restart()
        visitor.open(f"{server.url}/data")
        visitor.sees("Fitted to 150 of the 210 rows")
        visitor.sees("with 10% of the paper's flood damping")
        visitor.click("Use this scenario")
        visitor.sees("min, usually")
        visitor.go("Routes")
        visitor.sees("min, usually")
        visitor.go("Flood and demand")
        visitor.click("Coverage now", "radio")
        visitor.sees("4 min of driving for 90% of calls")
        visitor.click_text("Show it on the map")
        visitor.sees("Meets the standard")
        visitor.click("Change the standard")
        visitor.fill("Within (min)", 9)
        visitor.page.keyboard.press("Escape")
        visitor.sees("%, met")
        with visitor.menu():
            saved = load_scenario(visitor.download("Save scenario").rename(tmp_path / "saved.zip"))
    assert (saved.settings.standard.minutes, saved.settings.speeds.flood_damping) == (9, 0.1)
    assert saved.station("1").turnout_min == 1
