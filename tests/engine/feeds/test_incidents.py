"""Which incidents get a feed's readings, and that each gets each once."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from floodcore.errors import bad_input
from floodcore.incident.log import Log, incidents_folder


@pytest.fixture
def table(room):
    """The rows that a server gives, and how to make a poller of it."""
    rows = ["time,site,depth_m", "2024-06-01 11:58,A,0.1", "2024-06-01 11:59,B,0.2"]
    server = room.serve(lambda request: request.reply("\n".join(rows)))
    return rows, lambda: room.poller(kind="table", url=server.url)


def test_only_a_running_real_incident_with_the_same_places_gets_readings(room, table):
    def moved(*ids):
        sites = tuple(replace(one, lat=one.lat + 0.001) if one.id in ids else one for one in room.town.sites)
        return replace(room.town, sites=sites)

    real, second, drill, ended = room.start(), room.start(), room.start(live=False), room.start()
    elsewhere, partly = room.start(moved("A", "B", "R")), room.start(moved("B"))
    ended.end()
    (incidents_folder() / "broken.sqlite").write_text("not a log")
    room.poll(poller := table[1]())
    assert [len(room.fed(one)) for one in (real, second, drill, ended, elsewhere, partly)] == [2, 2, 0, 0, 0, 1]
    assert [room.verdict(poller, one)[0] for one in (real, elsewhere, partly)] == ["working", "down", "partly read"]
    ended.undo(1)
    poller.tick()
    assert len(room.fed(ended)) == 2


def test_an_incident_begins_with_the_last_hours_and_does_not_wait_for_the_next_poll(room, table):
    rows, make = table
    rows += ["2024-06-01 09:00,A,0.05", "2024-06-01 08:59,A,0.04"]
    poller = make()
    assert room.poll(poller).last_reading.minute == 59
    assert not incidents_folder().exists()
    incident = room.start()
    poller.tick()
    assert room.logged(incident) == [(-180, "A", 0.05), (-2, "A", 0.1), (-1, "B", 0.2)]
    assert poller.health.deliveries[incident.path].notes == (
        "Left out as history, being from before 01 Jun 09:00: 1 reading.",
    )


def test_a_gauge_whose_clock_falls_back_is_logged_and_an_old_export_is_not(room, table):
    rows, make = table
    incident, poller = room.start(), make()
    room.poll(poller)
    rows += ["1999-01-01 00:05,A,0.4", *(f"2023-01-01 00:{minute:02},B,0.3" for minute in range(60))]
    room.poll(poller)
    assert [one.time.year for one in room.fed(incident)] == [2024, 2024, 1999]


def test_two_servers_and_a_restart_log_each_reading_once(room, table):
    rows, make = table
    incident, pollers = room.start(), [make(), make()]
    with ThreadPoolExecutor(2) as threads:
        for minute in range(10):
            rows.append(f"2024-06-01 12:0{minute},A,0.1{minute}")
            room.wait(minutes=1)
            list(threads.map(lambda poller: poller.tick(), pollers))
    version = incident.state().version
    room.poll(make())
    assert (len(room.fed(incident)), incident.state().version) == (12, version)


def test_readings_that_the_log_could_not_take_are_offered_again(room, table, monkeypatch):
    def full(*_, **__):
        raise bad_input("log", "", "the disk is full", "Free some space")

    rows, make = table
    incident, poller = room.start(), make()
    with monkeypatch.context() as patch:
        patch.setattr(Log, "append", full)
        room.poll(poller)
    status, wrong = room.verdict(poller, incident)
    assert (status, "the disk is full" in wrong) == ("down", True)
    rows[1:] = ["2024-06-01 12:00,A,0.12"]
    room.poll(poller)
    assert room.logged(incident) == [(-2, "A", 0.1), (-1, "B", 0.2), (0, "A", 0.12)]
