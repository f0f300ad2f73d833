from datetime import UTC, datetime, timedelta

import pytest
import tomli_w
from playwright.sync_api import expect

from floodcore import Incident
from tests.driving import Server, visiting
from tests.feed_servers import Loopback, SensorThings, datastream, iso


def ago(minutes):
    return datetime.now(UTC).replace(tzinfo=None, microsecond=0) - timedelta(minutes=minutes)


@pytest.mark.long
def test_gauges_come_in_by_themselves_through_an_outage_and_a_restart(browser, tmp_path):
    rows, is_down = [(ago(9), 17), (ago(6), 19)], False
    service = SensorThings({"92": datastream(unit="cm")}, {"92": rows})
    (tmp_path / "incoming").mkdir()
    with Loopback(lambda request: request.reply(status=503) if is_down else service(request)) as gauges:
        street = {"kind": "sensorthings", "url": gauges.url, "sites": {"2": 92}, "every_s": 1, "key_variable": "KEY"}
        feeds = [{"name": "Street <b>sensors</b>", **street}, {"name": "Depot", "kind": "folder", "folder": "incoming"}]
        (tmp_path / "feeds.toml").write_text(tomli_w.dumps({"format": 1, "feed": feeds}))
        (tmp_path / "incoming/a.csv").write_text(f"time,site,depth_m\n{iso(ago(5))},3,0.16\n")
        environment = {"FLOODCORE_DATA": tmp_path, "KEY": "s3cret"}
        with (
            Server(feeds=tmp_path / "feeds.toml", environment=environment) as server,
            visiting(browser, f"{server.url}/incident") as visitor,
        ):
            visitor.click_text("A real flood: from now, on the wall clock, with no readings yet")
            visitor.click("Start incident")
            visitor.sees("→ Site 2")
            visitor.click("Readings", "radio", exact=True)
            visitor.sees("Feeds: 2 of 2 working")
            visitor.page.screenshot(path=tmp_path / "working.png")

            is_down = True
            rows.append((ago(3), 22))
            with (tmp_path / "incoming/a.csv").open("a") as file:
                file.write(f"{iso(ago(2))},3,*deep*\n{iso(ago(1))},3,0.18\n")
            visitor.sees("Feed down: Street <b>sensors</b>. Feed partly read: Depot.")
            visitor.sees("Its server is out of service (HTTP 503).")
            visitor.sees("'*deep*' is not a number")
            visitor.settle()
            visitor.page.screenshot(path=tmp_path / "down.png")
            assert "s3cret" not in visitor.page.content() + server.log()

            is_down = False
            expect(visitor.page.get_by_text("Feed down")).to_have_count(0)
            visitor.page.goto("about:blank")
            server.restart()
            visitor.open(f"{server.url}/incident")
            visitor.click("Readings", "radio", exact=True)
            visitor.sees("Feeds: 1 of 2 working")

    log = Incident(next((tmp_path / "incidents").glob("*.sqlite"))).log.entries()
    logged = sorted((one.site, one.depth_m) for logged in log for one in logged.entry.readings)
    assert logged == [("2", 0.17), ("2", 0.19), ("2", 0.22), ("3", 0.16), ("3", 0.18)]
