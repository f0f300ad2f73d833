"""A real incident among sensors and forecasts. The test's own process stands in for the feed."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from floodcore import Incident, Order, save_scenario
from floodcore.files.water.models import model_bytes
from tests.browser.test_incident import task
from tests.builders import at, site
from tests.driving import Server, visiting
from tests.engine.incident.ladder import commit, depth_m, ladder, model_run

pytestmark = pytest.mark.long
#: More than the Readings form shows at once.
GAUGES = [site(f"Gauge {number}", 200 * number, 1000) for number in range(1, 26)]
TOWN = ladder(sites=[*ladder().sites, *GAUGES], depths={"Quay": {0: 0.3}}).with_settings(
    tables={"timezone": "UTC+08:00"}
)


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    folder = tmp_path_factory.mktemp("room")
    save_scenario(TOWN, folder / "town.zip")
    with Server(folder / "town.zip", environment={"FLOODCORE_DATA": folder}) as server:
        yield server, folder / "incidents"


@pytest.fixture
def incident(room):
    started = Incident.start(TOWN, name="Storm", keep_storm=False, live=True, folder=room[1])
    yield started
    started.path.unlink()


@pytest.fixture
def visitor(browser, room, incident):
    with visiting(browser, f"{room[0].url}/incident") as one:
        yield one


def sense(incident, site_id, *depths_m, ago_min=0):
    """A minute apart."""
    last = incident.clock_time(datetime.now(UTC)) - timedelta(minutes=ago_min)
    incident.receive("city", [(last - timedelta(minutes=k), site_id, one) for k, one in enumerate(depths_m[::-1])])


def upload(visitor, path):
    box = visitor.page.get_by_test_id("stFileUploader").filter(visible=True).locator("input[type=file]")
    with visitor.page.expect_response(lambda response: "/upload_file/" in response.url):
        box.set_input_files(path)
    visitor.settle()


def overlap(one, other):
    return all(
        one[start] < other[start] + other[size] and other[start] < one[start] + one[size]
        for start, size in (("x", "width"), ("y", "height"))
    )


def test_held_readings_are_seen_everywhere_and_answered_with_a_click(visitor, incident):
    page = visitor.page
    sense(incident, "Quay", 0.0, 0.9)
    sense(incident, "Mill", *[0.12] * 50)
    for name in ("Gauge 1", "Gauge 2"):
        sense(incident, name, 0.0, 7.0, 0.0)
    visitor.sees("Possible flood: Quay reads 0.90 m")
    visitor.sees("and may be stuck")
    visitor.sees("a possible flood awaits your word")
    visitor.click_map(at(3000, 0))
    visitor.sees("Sensors in doubt")
    task(visitor, "Orders")
    for title in ("Routes", "Flood and demand", "Dispatch"):
        visitor.go(title)
        visitor.sees("Possible flood at Quay (0.90 m); 2 sensors held")
        banner = page.locator(".st-key-incident-banner").bounding_box()
        assert not overlap(banner, visitor.on_map(".fc-foot").first.bounding_box())
    visitor.click("Open the incident")
    visitor.click("Accept")
    visitor.sees("→ Quay")
    visitor.click("Reject", exact=True)
    visitor.click("Reject them all")
    assert (depth_m(incident, "Quay"), depth_m(incident, "Mill")) == (0.9, None)

    sense(incident, "Gauge 3", 0.0, 0.4, 0.45, 0.48)
    visitor.sees("later readings bore out the rise")
    task(visitor, "Readings")
    visitor.click("Sensors: 2 in doubt")
    visitor.sees("Mill was rejected at")
    visitor.click("Understood")
    assert "Gauge 1,Gauge 1" in visitor.download("Feeds' readings as CSV").read_text(encoding="utf-8")
    task(visitor, "Log")
    visitor.sees("Sensor rejected: Mill, 0.12 m")


def test_routine_readings_disturb_neither_typing_nor_an_open_question(visitor, incident):
    page = visitor.page
    incident.add_readings([(incident.state().time, "Quay", 0.55)])
    visitor.sees("→ Quay")
    task(visitor, "Readings")
    box = page.get_by_label("Quay, m")
    box.click()
    page.keyboard.type("0.5")
    for number in range(1, 9):
        sense(incident, f"Gauge {number}", 0.01 * number)
    sense(incident, "Gauge 20", 0.0, 0.5)
    visitor.sees("Possible flood: Gauge 20")
    visitor.settle()
    page.keyboard.type("7")
    expect(box).to_have_value("0.57")
    visitor.click("Record readings")
    assert depth_m(incident, "Quay") == 0.57

    visitor.click("Change orders")
    sense(incident, "Gauge 1", 0.02)
    visitor.click("Commit orders")
    visitor.sees("over a quarter")
    sense(incident, "Gauge 1", 0.03)
    visitor.click("Yes, send them")
    assert len(incident.state().commits) == 1
    task(visitor, "Log")
    visitor.sees("4 of 4 entries")


def test_a_forecast_is_loaded_and_an_older_one_is_asked_about(visitor, incident, tmp_path):
    incident.add_call(at(5500, 0), name="Car")
    state = incident.state()
    incident.commit([Order(0, "West", state.calls[0].call.id, 5, 1)], version=state.version)
    floods = [((4200, -200, 4800, 200), 0.9, 10, 999), ((5800, 800, 6200, 1200), 0.8, 40, 999)]
    for name, ago_min in (("new.nc", 1), ("old.nc", 60)):
        first = state.time - timedelta(minutes=ago_min)
        run = replace(model_run(floods, name=name), times=tuple(first + timedelta(minutes=10 * k) for k in range(13)))
        (tmp_path / name).write_bytes(model_bytes(run))
    (tmp_path / "notes.nc").write_text("no model")
    visitor.click("Forecast")
    upload(visitor, tmp_path / "notes.nc")
    expect(visitor.page.get_by_role("button", name="Use this forecast")).to_be_disabled()
    visitor.click("Discard")
    upload(visitor, tmp_path / "new.nc")
    visitor.click("Use this forecast")
    visitor.sees("High Street ahead is cut between now and")
    visitor.sees("Forecast: East is cut off by water between")
    visitor.click("Send the new route")
    expect(visitor.page.get_by_text("High Street ahead is cut")).to_have_count(0)
    upload(visitor, tmp_path / "old.nc")
    visitor.click("Use this forecast")
    visitor.sees("old.nc is older than the forecast in use")
    visitor.click("Go back")
    visitor.click("Discard")
    visitor.click("Stop using it")
    visitor.sees("No forecast is in use")


def test_an_upload_a_part_release_a_station_out_and_reopening(visitor, incident, tmp_path):
    read = datetime.now(UTC) - timedelta(minutes=1)
    (tmp_path / "read.csv").write_text(f"time,site,depth (cm)\n{read:%Y-%m-%dT%H:%M:%S}Z,Quay,35\n")
    task(visitor, "Readings")
    upload(visitor, tmp_path / "read.csv")
    visitor.sees("→ Quay")
    assert incident.state().scenario.readings.rows() == [
        (incident.clock_time(read.replace(microsecond=0)), "Quay", 0.35)
    ]
    commit(incident)
    out = sum(crew.firefighters for crew in incident.state().away)
    visitor.sees(f"{out} firefighters out")

    task(visitor, "Crews")
    visitor.fill("Firefighters", 6)
    visitor.fill("Engines", 1)
    visitor.click("These are back")
    visitor.click("No, it stays open")
    visitor.sees(f"{out - 6} firefighters out")
    expect(visitor.page.get_by_label("Firefighters", exact=True)).to_have_value("0")

    task(visitor, "Jobs")
    visitor.click("Finish")
    visitor.sees("Finished")
    visitor.click("Reopen")
    assert incident.state().books.finished == {}

    task(visitor, "Report")
    task(visitor, "A station out")
    visitor.choose("Station", "East")
    visitor.click("Take out of service")
    task(visitor, "Report")
    task(visitor, "A closed road")
    visitor.click_map(at(1500, 0))
    visitor.click("Close this road")
    visitor.sees("High Street ahead is cut (closed)")
    task(visitor, "Report")
    assert len(incident.state().liftable) == 2
    visitor.click("Reopen")
    visitor.click("Back in service")
    assert incident.state().liftable == []
    assert "FeatureCollection" in visitor.download("roads").read_text(encoding="utf-8")


def test_the_banner_says_when_an_incident_cannot_be_worked_out(visitor, incident):
    visitor.go("Routes")
    incident.path.write_bytes(b"damaged" * 1000)
    visitor.sees("Storm: Its state cannot be worked out")
