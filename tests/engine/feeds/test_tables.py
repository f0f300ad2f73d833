"""A watched folder, and a table at an address."""

import os
from datetime import datetime

import pandas as pd
import pytest

HEADER = "time,site,depth_m\n"


@pytest.fixture
def watched(room):
    (folder := room.folder / "incoming").mkdir()
    return folder, room.start(), room.poller(kind="folder", folder="incoming")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_written_a_byte_at_a_time_never_gives_half_a_reading(room, watched, encoding):
    folder, incident, poller = watched
    content = "time,site,depth_m\r\n2024-06-01 11:58,A,0.15\r\n2024-06-01 11:59,A,0.175\r\n".encode(encoding)
    for size in range(len(content) + 1):
        (folder / "a.csv").write_bytes(content[:size])
        health = room.poll(poller)
        assert (health.faults, health.bad_rows) == ((), ())
    assert room.logged(incident) == [(-2, "A", 0.15), (-1, "A", 0.175)]


def test_a_last_line_with_no_end_counts_once_the_file_has_settled(room, watched):
    folder, incident, poller = watched
    (folder / "a.csv").write_text(f"{HEADER}2024-06-01 11:58,A,0.1\n2024-06-01 11:59,A,0.15")
    assert "a.csv ends in mid-line; that line waits until it is finished." in room.poll(poller).notes
    assert room.logged(incident) == [(-2, "A", 0.1)]
    room.wait(seconds=30)
    room.poll(poller)
    assert room.logged(incident) == [(-2, "A", 0.1), (-1, "A", 0.15)]


def test_a_logger_that_stalls_in_mid_line_is_waited_for(room, watched):
    folder, incident, poller = watched
    for piece in (f"{HEADER}2024-06-01 11:58,A,0.1\n", "2024-06-01 11:59,A,0.1", "", "5\n"):
        with (folder / "a.csv").open("a") as file:
            file.write(piece)
        room.poll(poller)
        room.wait(minutes=5)
    assert room.logged(incident) == [(-2, "A", 0.1), (-1, "A", 0.15)]


@pytest.mark.parametrize("end", ["\n", ""])
def test_a_file_replaced_with_one_of_the_same_size_and_date_is_read_again(room, watched, end):
    folder, incident, poller = watched
    for minute in range(4):
        (new := folder / "a.csv.tmp").write_text(f"{HEADER}2024-06-01 11:5{minute},A,0.1{minute}{end}")
        os.utime(new, (2e9, 2e9))
        new.replace(folder / "a.csv")
        room.poll(poller)
        room.poll(poller)
    assert room.logged(incident)[-3:] == [(-9, "A", 0.11), (-8, "A", 0.12), (-7, "A", 0.13)]


def test_half_a_spreadsheet_is_no_fault_until_it_stays_so(room, watched):
    folder, incident, poller = watched
    pd.DataFrame({"time": [datetime(2024, 6, 1, 11, 59)], "A": [0.2]}).to_excel(room.folder / "a.xlsx", index=False)
    content = (room.folder / "a.xlsx").read_bytes()
    (folder / "a.xlsx").write_bytes(content[:900])
    assert room.poll(poller).faults == ()
    room.wait(minutes=1)
    assert "a.xlsx" in room.poll(poller).faults[0]
    (folder / "a.xlsx").write_bytes(content)
    assert room.poll(poller).faults == ()
    assert room.logged(incident) == [(-1, "A", 0.2)]


def test_bad_rows_and_files_cost_only_themselves_and_are_named(room, watched):
    folder, incident, poller = watched
    rows = ["2024-06-01 11:55,A,0.1", "yesterday,A,0.2", "2024-06-01 11:57,A,deep", "2024-06-01 11:58,A,1,2,3"]
    (folder / "a.csv").write_text(HEADER + "\n".join([*rows, "2024-06-01 11:59,B,0.1\n"]))
    (folder / "list.txt").write_text("eggs,milk\n1,2\n")
    (folder / "map.vrt").write_text("<OGRVRTDataSource/>")
    (folder / "more.csv").mkdir()
    health = room.poll(poller)
    assert room.logged(incident) == [(-5, "A", 0.1), (-1, "B", 0.1)]
    assert sorted(line[:13] for line in health.bad_rows) == ["a.csv, line 3", "a.csv, line 4", "a.csv, line 5"]
    assert health.faults[0].startswith("list.txt")
    assert "map.vrt" in health.notes[0]
    (folder / "a.csv").unlink()
    (folder / "list.txt").unlink()
    room.wait(minutes=31)
    assert (room.poll(poller).bad_rows, room.verdict(poller)[0]) == (health.bad_rows, "working")


@pytest.mark.parametrize(
    "row",
    [
        b'2024-06-01 11:57,"A,0.1',
        b'2024-06-01 11:57,A,"0.1',
        b"2024-06-01 11:57,A,0.12024-06-01 11:58,A,0.1",
        b"2024-06-01 11:57,A,\xff\xfe\x81",
        b"\xd3\x9c\x8f\x81\x90,\x8d,1",
        b"2024-06-01 11:57,A,-3",
        b"2024-06-01 11:57,A,1e999",
        b"2024-06-01 11:57,A,4 fathoms",
        b"2024-06-31 11:57,A,0.1",
        b"9999-12-31T20:00Z,A,0.1",
        b"0001-01-01T00:00+09:00,A,0.1",
        b"9999-12-31T23:59-09:00,A,0.1",
        b"11:57,A,0.1",
        b"ERROR sensor timeout",
        b"2024-06-01 11:57,,0.1",
    ],
)
def test_no_one_row_costs_the_others_or_goes_unmentioned(room, watched, row):
    folder, incident, poller = watched
    good = [b"2024-06-01 11:5%d,B,0.1" % minute for minute in range(4)]
    (folder / "a.csv").write_bytes(b"\n".join([b"time,site,depth_m", *good[:2], row, *good[2:], b""]))
    health = room.poll(poller)
    assert room.logged(incident) == [(minute - 10, "B", 0.1) for minute in range(4)], health.faults
    assert health.bad_rows or any("a.csv" in note for note in health.notes)


def test_dates_that_will_be_ambiguous_next_month_are_pointed_out_now(room):
    server = room.serve(lambda request: request.reply(f"{HEADER}31/05/2024 11:59,A,0.1\n"))
    assert "Set day_first" in room.poll(room.poller(kind="table", url=server.url)).notes[0]
    assert room.poll(room.poller(kind="table", url=server.url, day_first=True)).notes == (
        "This feed has given no reading for B, R.",
    )


def test_one_gauges_table_needs_no_site_column(room):
    server = room.serve(lambda request: request.reply("time,stage (ft)\n2024-06-01 11:59,7\n"))
    incident = room.start()
    room.poll(room.poller(kind="table", url=server.url, sites={"R": "Mill bridge"}))
    assert room.logged(incident) == [(-1, "R", 0.1336)]


def test_a_table_that_is_slow_to_read_is_read_less_often(room, watched, monkeypatch):
    monkeypatch.setattr("floodcore.feeds.polling.thread_time", iter([0, 10]).__next__)
    health = room.poll(watched[2])
    assert (f"{health.next_try:%X}", "read less often" in health.notes[0]) == ("12:00:40", True)


def test_a_folder_that_goes_away_is_down_until_it_is_back(room, watched):
    folder, incident, poller = watched
    folder.rmdir()
    assert room.poll(poller).failure.startswith("Its folder cannot be read")
    folder.mkdir()
    (folder / "a.csv").write_text(f"{HEADER}2024-06-01 11:59,A,0.1\n")
    assert not room.poll(poller).failure
    assert room.logged(incident) == [(-1, "A", 0.1)]


def test_the_feed_says_what_the_table_does_not(room):
    server = room.serve(lambda request: request.reply("time;sensor;depth\n01/06/2024 13:59;x7;12,5\n"))
    incident = room.start()
    told = {"unit": "cm", "timezone": "Europe/Berlin", "day_first": True, "sites": {"B": "x7"}}
    room.poll(room.poller(kind="table", url=server.url, **told))
    assert room.logged(incident) == [(-1, "B", 0.125)]


def test_times_land_on_the_incidents_clock(room):
    room.town = room.town.with_settings(tables={"timezone": "America/New_York"})
    server = room.serve(lambda request: request.reply(f"{HEADER}2024-06-01T11:58Z,A,0.1\n2024-06-01 07:59,A,0.1\n"))
    incident = room.start()
    room.poll(room.poller(kind="table", url=server.url))
    assert [f"{one.time:%H:%M}" for one in room.fed(incident)] == ["07:58", "07:59"]


@pytest.mark.parametrize("states_length", [True, False])
def test_a_reply_that_is_cut_in_a_number_gives_no_half_of_it(room, states_length):
    cuts = iter([-1, -2])
    table = f"{HEADER}2024-06-01 11:59,A,0.175"
    server = room.serve(lambda request: request.reply(table, sent=next(cuts, None), states_length=states_length))
    incident, poller = room.start(), room.poller(kind="table", url=server.url)
    for _ in range(3):
        room.poll(poller)
    assert room.logged(incident) == [(-1, "A", 0.175)]


@pytest.mark.parametrize(
    ("body", "words"),
    [("<!DOCTYPE html><p>Sign in", "web page"), ('{"error": 1}', "JSON"), ("", "empty"), ("a,b\n1,2\n", "time")],
)
def test_a_reply_that_is_no_table_of_readings_is_a_feed_down(room, body, words):
    bodies = iter([f"{HEADER}2024-06-01 11:59,A,0.1\n", body])
    poller = room.poller(kind="table", url=room.serve(lambda request: request.reply(next(bodies))).url)
    room.poll(poller)
    room.poll(poller)
    status, wrong = room.verdict(poller)
    assert (status, words in wrong) == ("down", True)
