"""The feeds file, and the commands that take one. Loading a file contacts nothing."""

import re
from dataclasses import replace

import pytest

from floodcore import InputError, save_scenario
from floodcore.feeds.config import load_feeds
from floodcore.incident.log import incidents_folder
from tests.builders import ROOT, after
from tests.feed_servers import SensorThings, datastream

URL = "http://127.0.0.1/gauges"


def complaint(room, path):
    with pytest.raises(InputError) as caught:
        load_feeds(path, room.town)
    return str(caught.value)


def test_a_file_of_format_1_opens_whole(room, monkeypatch):
    monkeypatch.setenv("GAUGE_KEY", "k")
    folder, table, things, usgs, agency = load_feeds(ROOT / "tests/stored/feeds-format-1.toml", room.town)
    assert (folder.folder, folder.unit, folder.look_back_h) == (ROOT / "tests/stored", "cm", 6)
    assert (table.key_parameter, things.sites, usgs.parameter) == ("token", {"A": "92", "B": "b7"}, "63160")
    assert agency.sites == {"R": "1491TH-level-stage-i-15_min-mASD"}


def test_the_example_in_the_docs_is_valid(room, monkeypatch):
    monkeypatch.setenv("USGS_KEY", "k")
    example = re.search(r"```\w*\n(format = 1.*?)```", (ROOT / "docs/feeds.md").read_text("utf-8"), re.DOTALL)[1]
    (room.folder / "incoming").mkdir()
    (path := room.folder / "feeds.toml").write_text(example)
    town = replace(room.town, sites=tuple(replace(room.town.site("R"), id=one) for one in "1234"))
    assert len({feed.kind for feed in load_feeds(path, town)}) == 5


@pytest.mark.parametrize(
    ("feed", "words"),
    [
        ({"kind": "sensor-things"}, "Did you mean 'sensorthings'"),
        ({"kind": ["usgs"]}, "no kind of feed"),
        ({"url": URL}, "kind: this value is missing"),
        ({"kind": "table"}, "feed 1 (Gauges), url: this value is missing"),
        ({"kind": "table", "url": URL, "evry_s": 5}, "Did you mean 'every_s'"),
        ({"kind": "table", "url": URL, "every_s": 0}, "every_s: 0 is not allowed"),
        ({"kind": "table", "url": URL, "unit": "yd"}, "unit: 'yd' is not allowed"),
        ({"kind": "table", "url": URL, "timezone": "Mars"}, "timezone 'Mars'"),
        ({"kind": "table", "url": "file:///depths.csv"}, "not a web address"),
        ({"kind": "table", "url": "http://me:s3cret@127.0.0.1/"}, "a user name or a password"),
        ({"kind": "table", "url": ["http://127.0.0.1/?s3cret"]}, "it should be text"),
        ({"kind": "table", "url": URL, "key_variable": "s3cret"}, "no environment variable of this name"),
        ({"kind": "table", "url": URL, "key": "s3cret"}, "key: this key is unknown"),
        ({"kind": "table", "url": URL, "key_header": "Authorization"}, "needs key_variable"),
        ({"kind": "table", "url": URL, "sites": {"A": "x", "B": "x"}}, "'x' is given to 2 sites"),
        ({"kind": "folder", "folder": "nowhere"}, "there is no folder"),
        ({"kind": "folder", "folder": ".", "files": "old/*.csv"}, "files"),
        ({"kind": "sensorthings", "url": URL, "sites": {}}, "sites"),
        ({"kind": "sensorthings", "url": URL, "sites": {"A": 1.5}}, "sites.A: 1.5 is not allowed"),
        ({"kind": "sensorthings", "url": URL, "sites": {"Z": 1}}, "no site with this id"),
        ({"kind": "sensorthings", "url": f"{URL}?key=s3cret", "sites": {"A": 1}}, "root of the service"),
        ({"kind": "usgs", "url": URL, "sites": {"A": "USGS-01"}}, "give road_level_m"),
        ({"kind": "usgs", "url": URL, "sites": {"R": 6904500}}, "such as USGS-06904500"),
        ({"kind": "usgs", "url": URL, "sites": {"R": "USGS-01"}, "parameter": "00060"}, "code of a water level"),
        ({"kind": "usgs", "url": f"{URL}/nwis/iv", "sites": {"R": "USGS-01"}}, "being retired"),
        ({"kind": "environment-agency", "url": URL, "sites": {"A": "1491TH"}}, "give road_level_m"),
    ],
)
def test_a_slip_is_named_and_no_secret_is_quoted(room, feed, words):
    said = complaint(room, room.write(feed))
    assert words in said
    assert "s3cret" not in said


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[[feed]]", "the format is missing"),
        ("format = 2", "Upgrade Floodcore"),
        ("format = true", "format True is not"),
        ("format = 1", "lists no feeds"),
        ("format = 1\n[feed]\nname = 'a'", "double brackets"),
        ("format = 1\n[[feeds]]", "feeds: this key is unknown"),
        ('format = 1\nfolder = "C:\\Users"', "single quotes"),
    ],
)
def test_a_file_of_another_shape_is_refused(room, text, words):
    (path := room.folder / "feeds.toml").write_text(text)
    assert words in complaint(room, path)


def test_every_feeds_problems_come_at_once(room):
    good = {"kind": "table", "url": URL}
    assert len(complaint(room, room.write(good, good, {"kind": "folder"}, {"kind": "ftp"})).splitlines()) == 3


def test_a_bad_file_stops_the_server_before_it_starts(room, cli):
    code, _, err = cli("serve", "futian", "--no-browser", "--feeds", room.write({"kind": "ftp"}))
    assert (code, "feeds.toml, feed 1" in err) == (2, True)


def test_trying_a_file_shows_what_came_and_logs_nothing(room, cli):
    save_scenario(room.town, town := room.folder / "town.zip")
    server = room.serve(SensorThings({"1": datastream("Stage")}, {"1": [(after(-9), 2.2), (after(-2), 2.25)]}))
    good = {"kind": "sensorthings", "url": server.url, "sites": {"R": 1}}
    code, out, _ = cli("feeds", town, room.write(good))
    assert code == 0
    assert re.search(r"R +2 +01 Jun 11:58 \+0000 +0.25 m", out)
    assert "Stage: level above a datum, in m; the street floods at 2 m" in out

    code, out, _ = cli("feeds", town, room.write(good, {**good, "name": "Other", "sites": {"A": 2}}), "--json")
    assert (code, [len(one["problems"]) for one in out["feeds"]]) == (1, [0, 1])
    assert out["feeds"][0]["sites"][0]["depth_m"] == 0.25
    assert not incidents_folder().exists()
