"""Readings that come by themselves are logged once, whatever the feed repeats."""

import csv
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta, timezone

import pytest

from floodcore import Incident, InputError, load_scenario
from floodcore.documents.after_action import after_action_html
from floodcore.documents.incident import readings_csv
from floodcore.settings import Event
from tests.builders import NOON, at
from tests.engine.incident.ladder import feed, start


def minute(number):
    return NOON + timedelta(minutes=number)


def logged(incident):
    batches = [one.entry for one in incident.state().log if one.entry.kind == "fed"]
    return [(one.time, one.site, one.depth_m) for batch in batches for one in batch.readings]


def test_a_reading_is_logged_once_even_if_it_was_held_or_undone(wall):
    incident = start()
    rows = [(minute(-1), "Quay", 0.05), (datetime(2080, 1, 1), "Mill", 0.1)]
    first = incident.receive("city", rows + rows[:1])
    assert (first.accepted, first.held, first.repeated) == (1, 1, 1)
    incident.undo(1)
    assert Incident(incident.path).receive("another", rows).repeated == 2
    assert logged(incident) == rows
    assert incident.received_until("city") == {"Quay": minute(-1)}


def test_servers_that_race_log_each_reading_once(wall):
    incident = start()
    rows = [(minute(-number), "Quay", 0.001 * number) for number in range(40)]
    with ThreadPoolExecutor(4) as pool:
        receipts = list(pool.map(lambda last: Incident(incident.path).receive("city", rows[:last]), range(1, 41)))
    assert sorted(logged(incident)) == sorted((time, site, round(depth_m, 6)) for time, site, depth_m in rows)
    assert sum(one.logged for one in receipts) == 40


def test_a_revised_depth_replaces_the_first_and_the_two_do_not_take_turns(wall):
    incident = start()
    incident.receive("city", [(NOON, "Quay", 0.05)])
    assert incident.receive("city", [(NOON, "Quay", 0.08)]).revised == 1
    assert incident.receive("city", [(NOON, "Quay", 0.05)]).logged == 0
    assert incident.state().scenario.readings.rows() == [(NOON, "Quay", 0.08)]


def test_rows_that_cannot_be_readings_are_counted_and_the_rest_get_in(wall):
    receipt = start().receive("city", [(NOON, "Elsewhere", 0.1), (NOON, "Mill", float("nan")), (NOON, "Quay", 0.1)])
    assert (receipt.accepted, receipt.unusable, receipt.unknown_sites) == (1, 2, ("Elsewhere",))


def test_times_with_a_zone_are_put_on_the_incidents_clock(wall, monkeypatch):
    monkeypatch.setattr("floodcore.clock.utc_offset_s", lambda _zone: -4 * 3600)
    incident = start()
    assert incident.clock_time(datetime(2025, 12, 1, 20, tzinfo=timezone(timedelta(hours=8)))) == datetime(
        2025, 12, 1, 8
    )
    with pytest.raises(InputError, match="clock_time"):
        incident.receive("city", [(NOON.replace(tzinfo=UTC), "Quay", 0.1)])


def test_a_new_flood_keeps_the_terrain_for_its_readings(wall):
    town = load_scenario("millbrook")
    incident = Incident.start(town, keep_storm=False, live=True)
    assert incident.state().scenario.terrain.fingerprint == town.terrain.fingerprint


def test_a_feeds_readings_do_not_stand_in_the_way_of_undoing_their_site(wall):
    incident = start()
    incident.report(Event(kind="new_site", site="Ford", points=(at(1000, 0),), depth_m=0.1, risk_value=3))
    wall.wait(1)
    assert incident.receive("city", [(wall.now, "Ford", 0.12)]).accepted == 1
    incident.undo(1)
    assert incident.state().scenario.readings.rows() == []


def test_the_report_counts_routine_readings_and_the_table_has_each(wall):
    incident = start()
    feed(incident, wall, [0.01, 0.02, 9.0, 0.03])
    report = after_action_html(incident.state(), "Night")
    assert (report.count("Feed city"), "9.00 m held (an impossible depth)" in report) == (1, True)
    rows = list(csv.DictReader(readings_csv(incident.state()).decode("utf-8-sig").splitlines()))
    assert [(row["held_for"], row["used"]) for row in rows] == [
        ("", "yes"),
        ("", "yes"),
        ("impossible", "no"),
        ("", "yes"),
    ]
