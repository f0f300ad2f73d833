"""Each service's own paging, units and quirks."""

import json
from dataclasses import replace
from datetime import datetime

import pytest

from tests.builders import after
from tests.feed_servers import EnvironmentAgency, SensorThings, Usgs, datastream

STAGE = "1491TH-level-stage-i-15_min-mASD"


@pytest.fixture
def stored(shared):
    return lambda name: json.loads((shared / "data/feeds" / f"{name}.json").read_text())


def things(room, stream, site="A", **feed):
    server, incident = room.serve(SensorThings({"1": stream}, {"1": [(after(-1), 2.5)]})), room.start()
    poller = room.poller(kind="sensorthings", url=server.url, sites={site: 1}, **feed)
    room.poll(poller)
    return [depth_m for _, _, depth_m in room.logged(incident)], room.verdict(poller, incident)[1]


def test_sensorthings_is_followed_through_its_pages_in_its_own_unit(room):
    rows = [(after(-minutes), minutes / 10) for minutes in range(25)]
    server = room.serve(SensorThings({"'o''k 7'": datastream(unit="cm")}, {"'o''k 7'": rows}, page=10))
    incident = room.start()
    room.poll(room.poller(kind="sensorthings", url=server.url, sites={"A": "o'k 7"}))
    assert room.logged(incident) == [(-minutes, "A", minutes / 1000) for minutes in range(24, -1, -1)]
    assert len(server.requests) == 4


@pytest.mark.parametrize(
    ("stream", "site", "depths_m", "complaint"),
    [
        (datastream("Water depth", "in"), "A", [0.0635], ""),
        (datastream("Windmill Lane 4", "cm", ObservedProperty={"name": "Flood depth"}), "A", [0.025], ""),
        (datastream("Snow Hill", "cm", ObservedProperty={"name": "Flood depth"}), "A", [0.025], ""),
        (datastream("Water level"), "R", [0.5], ""),
        (datastream("Water level"), "A", [], "road_level_m"),
        (datastream("Depth", "mAOD"), "A", [], "road_level_m"),
        (datastream("Depth", description="Metres above Ordnance Datum"), "A", [], "road_level_m"),
        (datastream("Distance to water", "ft"), "R", [1.238], ""),
        (datastream("Battery", "V"), "A", [], "neither a depth nor a level"),
        (datastream("Rainfall", "mm"), "A", [], "neither a depth nor a level"),
        (datastream("Snow depth", "cm"), "A", [], "neither a depth nor a level"),
        (datastream("Water depth", "fathom"), "A", [], "'fathom', which is not understood"),
        (datastream("Water depth", None), "A", [], "states no unit"),
        (datastream("Depth", unitOfMeasurement={"symbol": "m", "name": "feet"}), "A", [], "not understood"),
        (datastream("Level", description="Feet below land surface"), "R", [], "Set quantity"),
        (datastream("Depth", ObservedProperty={"name": "Water level"}), "R", [], "Set quantity"),
        (datastream("Warning threshold", "mAOD"), "R", [], "neither a depth nor a level"),
        (datastream("Channel 4"), "A", [], "Set quantity"),
    ],
)
def test_a_datastream_is_taken_for_what_it_says_it_is(room, stream, site, depths_m, complaint):
    found, wrong = things(room, stream, site)
    assert found == depths_m
    assert complaint in wrong if complaint else not wrong


def test_the_feeds_file_fills_in_a_quantity_and_never_overrules_one(room):
    assert things(room, datastream("Channel 4", "cm"), quantity="depth")[0] == [0.025]
    assert things(room, datastream("Stage"), quantity="depth")[0] == []


def test_of_a_real_loggers_datastreams_only_the_levels_are_used(room, stored):
    streams = stored("sensorthings_datastreams")["value"]
    server = room.serve(SensorThings({str(k): one for k, one in enumerate(streams)}, {}))
    gauge = room.town.site("R")
    room.town = replace(room.town, sites=tuple(replace(gauge, id=str(k), name=str(k)) for k in range(len(streams))))
    health = room.poll(room.poller(kind="sensorthings", url=server.url, sites={str(k): k for k in range(len(streams))}))
    used = [one["name"] for k, one in enumerate(streams) if not any(line.startswith(f"{k}:") for line in health.faults)]
    assert used == ["GGA01_01 Water Level mbd", "GGA01_01 Water Level maOD"]
    assert "0: its gauge is over 2 km away. Check the id." in health.notes


def test_a_real_page_of_observations_is_read_and_its_link_to_another_host_is_not_followed(room, stored):
    page = stored("sensorthings_observations_page")
    elsewhere = room.serve(lambda request: request.reply({"value": []}))
    page["@iot.nextLink"] = page["@iot.nextLink"].replace("https://sensors.bgs.ac.uk", elsewhere.url)
    server = room.serve(lambda request: request.reply(page if "Obs" in request.route else datastream(unit="mm")))
    room.now = datetime(2023, 3, 28, 18, 30)
    incident = room.start()
    health = room.poll(room.poller(kind="sensorthings", url=server.url, sites={"A": 1}, look_back_h=12))
    assert [one.depth_m for one in room.fed(incident)] == [1.00986, 1.00817, 1.0057]
    assert "another host" in health.failure
    assert elsewhere.requests == []


def test_one_bad_observation_costs_only_itself(room):
    values = [
        {"phenomenonTime": "2024-06-01T11:50:00Z/2024-06-01T13:55:00+02:00", "result": "0.1"},
        {"phenomenonTime": "2024-06-01T11:56:00Z", "result": None},
        {"phenomenonTime": "2024-06-01T11:56:30Z", "result": -9999},
        {"phenomenonTime": "2024-06-01T11:57:00Z", "result": True},
        {"phenomenonTime": "2024-06-01T11:58:00", "result": 0.3},
        {"phenomenonTime": "9999-12-31T23:59:59-05:00", "result": 0.3},
        "nonsense",
        {"phenomenonTime": "2024-06-01T11:59:00.000Z", "result": 0.12},
    ]
    server = room.serve(lambda request: request.reply({"value": values} if "Obs" in request.route else datastream()))
    incident, poller = room.start(), room.poller(kind="sensorthings", url=server.url, sites={"A": 1})
    room.poll(poller)
    room.poll(poller)
    assert room.logged(incident) == [(-5, "A", 0.1), (-1, "A", 0.12)]
    assert room.verdict(poller) == ("partly read", "Left out as unreadable: 4 readings.")
    assert "A, the reading of '2024-06-01T11:58:00': its time has no zone." in poller.health.bad_rows


def test_usgs_is_asked_once_for_all_gauges_and_followed_through_its_pages(room):
    room.town = replace(room.town, sites=tuple(replace(one, road_level_m=3.0) for one in room.town.sites))
    rows = [(after(-15 * k), {"value": "10.0"}) for k in range(3)] + [
        (after(0), {"value": "2.0", "monitoring_location_id": "USGS-06904500"}),
        (after(0), {"value": "535", "parameter_code": "00060", "unit_of_measure": "ft^3/s"}),
        (after(-45), {"value": None}),
        (after(-60), {"value": "-999999"}),
        (after(-75), {"value": "99", "qualifier": ["EQUIP"]}),
    ]
    server, incident = room.serve(Usgs(rows, page=4)), room.start()
    health = room.poll(room.poller(kind="usgs", url=server.url, sites={"A": "USGS-01", "B": "06904500"}))
    assert room.logged(incident) == [(-30, "A", 0.048), (-15, "A", 0.048), (0, "A", 0.048), (0, "B", 0.0)]
    assert len(server.requests) == 2
    assert "A: readings that USGS marks EQUIP are left out." in health.notes


def test_two_usgs_sensors_at_one_location_are_not_mixed(room):
    rows = [(after(0), {"value": "10"}), (after(0), {"value": "20", "time_series_id": "b" * 32})]
    server, incident = room.serve(Usgs(rows)), room.start()
    assert "b" * 32 in room.poll(room.poller(kind="usgs", url=server.url, sites={"R": "USGS-01"})).faults[0]
    room.poll(room.poller(kind="usgs", url=server.url, sites={"R": "a" * 32}))
    assert room.logged(incident) == [(0, "R", 1.048)]


def test_a_usgs_gauge_that_never_speaks_is_named(room):
    room.town = replace(room.town, sites=tuple(replace(one, road_level_m=3.0) for one in room.town.sites))
    server = room.serve(Usgs([(after(0), {"value": "10"})]))
    poller = room.poller(kind="usgs", url=server.url, sites={"A": "USGS-01", "B": "USGS-02"})
    room.poll(poller)
    assert room.verdict(poller) == ("partly read", "This feed has given no reading for B.")


def test_a_real_usgs_reply_gives_the_height_above_the_road_and_no_discharge(room, stored):
    server = room.serve(lambda request: request.reply(stored("usgs_ogc_trimmed_by_collection")["latest-continuous"]))
    room.town = replace(room.town, sites=tuple(replace(one, road_level_m=0.3) for one in room.town.sites))
    room.now = datetime(2026, 8, 7, 19)
    incident = room.start()
    room.poll(room.poller(kind="usgs", url=server.url, sites={"R": "USGS-06904500"}))
    (one,) = room.fed(incident)
    assert (one.time, one.depth_m) == (datetime(2026, 8, 7, 18, 45), pytest.approx(1.59 * 0.3048 - 0.3))


def test_the_environment_agency_is_paged_by_offset_at_the_limit_that_it_applies(room, stored):
    rows = [(after(0), 2.098), (after(-15), [2.05, 2.07]), (after(-30), None), (after(-45), 1.9), (after(-60), "NaN")]
    server = room.serve(EnvironmentAgency(stored("ea_station_1491TH"), {STAGE: rows}, page=2))
    incident = room.start()
    room.poll(room.poller(kind="environment-agency", url=server.url, sites={"R": f"http://127.0.0.1/id/{STAGE}"}))
    assert room.logged(incident) == [(-45, "R", 0.0), (-15, "R", 0.07), (0, "R", 0.098)]


def test_a_station_stands_for_its_level_only_if_it_has_just_one(room, stored):
    station = stored("ea_station_1491TH")
    server, incident = room.serve(EnvironmentAgency(station, {STAGE: [(after(0), 2.1)]})), room.start()
    poller = room.poller(kind="environment-agency", url=server.url, sites={"R": "1491TH"})
    room.poll(poller)
    status, wrong = room.verdict(poller)
    assert (status, STAGE in wrong, "downstage" in wrong) == ("down", True, True)
    station["items"]["measures"] = station["items"]["measures"][1]
    room.poll(poller)
    assert room.logged(incident) == [(0, "R", 0.1)]


@pytest.mark.parametrize("kind", ["usgs", "environment-agency"])
def test_pages_in_no_rising_order_leave_no_gap_when_one_fails(room, kind):
    times = [after(-30 * k) for k in range(6)]
    measure = {"notation": STAGE, "parameter": "level", "unitName": "mASD"}
    service, gauge = {
        "usgs": (Usgs([(time, {"value": "7"}) for time in times], page=2), "USGS-01"),
        "environment-agency": (
            EnvironmentAgency({"items": {"measures": measure}}, {STAGE: [(time, 2.1) for time in times]}, page=2),
            STAGE,
        ),
    }[kind]
    server = room.serve(lambda request: request.reply(status=502) if len(server.requests) == 3 else service(request))
    incident, poller = room.start(), room.poller(kind=kind, url=server.url, sites={"R": gauge})
    assert "HTTP 502" in room.poll(poller).failure
    assert room.logged(incident) == []
    room.poll(poller)
    assert len(room.logged(incident)) == 6


@pytest.mark.parametrize("kind", ["sensorthings", "usgs", "environment-agency"])
@pytest.mark.parametrize(
    "body", ["", "[]", "{}", "null", "<html>", '{"value": 1, "items": 1, "features": 1}', "[" * 9999], ids=len
)
def test_a_reply_of_the_wrong_shape_is_a_failure_in_words(room, kind, body):
    server = room.serve(lambda request: request.reply(body))
    poller = room.poller(kind=kind, url=server.url, sites={"R": "USGS-01"})
    room.poll(poller)
    assert room.verdict(poller)[0] == "down"
