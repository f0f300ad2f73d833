"""A real storm, through a feed that drops, throttles and repeats, and a server that is restarted."""

import csv
import random
from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial

import pytest

from floodcore import Site, clock
from floodcore.files.water.depths import read_new_readings
from tests.feed_servers import SensorThings, datastream

#: The file's times state no zone, and are in UTC.
NEW_YORK = {"timezone": "America/New_York", "file_timezone": "UTC"}


@pytest.fixture
def storm(room, shared):
    """The file, and its rows as (time, sensor, inches). The room's town gets its sensors."""
    path = shared / "data/new-york/readings_2025-10-30.csv"
    with path.open() as readings, (path.parent / "sensor-metadata.csv").open() as sensors:
        rows = [
            (datetime.fromisoformat(one["time"]), one["sensor_id"], one["depth_inches"])
            for one in csv.DictReader(readings)
        ]
        places = {
            one["sensor_id"]: (float(one["longitude"]), float(one["latitude"])) for one in csv.DictReader(sensors)
        }
    sites = tuple(Site(one, one, *places[one], risk_value=3) for one in sorted({row[1] for row in rows}))
    times = {("S", site.id): 5.0 for site in sites}
    room.town = replace(room.town, sites=sites, travel_table_min=times).with_settings(tables=NEW_YORK)
    room.now = min(rows)[0]
    return path, sorted(rows)


def unreliable(room, answer, among, troubles):
    """Each trouble comes once ``among`` so many requests. Asking before a ``Retry-After`` has passed is noted."""
    dice, not_before, deck = random.Random(13), [room.now], []

    def serve(request):
        if room.now < not_before[0]:
            troubles["asked too soon"] += 1
        if not deck:
            deck.extend(dice.sample(["dropped", "cut", "throttled", "busy", *[""] * (among - 4)], among))
        trouble = deck.pop()
        troubles[trouble] += 1
        if trouble in ("throttled", "busy"):
            not_before[0] = room.now + timedelta(minutes=20)
            until = "1200" if trouble == "throttled" else f"{not_before[0]:%a, %d %b %Y %H:%M:%S} GMT"
            request.reply(status=429 if trouble == "throttled" else 503, headers={"Retry-After": until})
        elif trouble == "cut":
            request.reply = partial(request.reply, sent=-dice.randrange(2, 9))
            answer(request)
        elif not trouble:
            answer(request)

    return room.serve(serve)


def replay(room, storm, feed, publish):
    """Returns the incident, once its log has been compared with the file."""
    path, rows = storm
    incident, poller = room.start(), room.poller(**feed)
    restart_at, end = rows[len(rows) // 3][0], rows[-1][0]
    clean_polls = 0
    while clean_polls < 2:
        room.now = max(room.now, poller.health.next_try.replace(tzinfo=None))
        if restart_at and room.now > restart_at:
            room.wait(minutes=45)
            poller, restart_at = room.poller(**feed), None
        publish([row for row in rows if row[0] <= room.now])
        health = room.poll(poller)
        clean_polls += room.now > end and not (health.failure or health.faults)

    logged = sorted((one.time, one.site, one.depth_m) for one in room.fed(incident))
    assert logged == sorted(read_new_readings(path, room.town, incident.clock_time(clock.utc_now()))[0])
    by_hand = {(time - timedelta(hours=4), site) for time, site, _ in rows}
    assert (len(logged), {row[:2] for row in logged}) == (len(by_hand), by_hand)
    assert max(row[2] for row in logged) == pytest.approx(max(float(row[2]) for row in rows) * 0.0254)
    print(len(logged), "logged; held on arrival:", Counter(one.doubt for one in room.fed(incident) if one.doubt))
    return incident


def test_through_a_table_at_an_address(room, storm):
    lines, troubles = [], Counter()

    def publish(rows):
        recent = [
            f"{site},{time:%FT%T},{inches}\n" for time, site, inches in rows if room.now - time < timedelta(hours=4)
        ]
        lines[:] = ["sensor_id,time,depth_inches\n", *recent, *recent[-20:]]

    server = unreliable(room, lambda request: request.reply("".join(lines)), 8, troubles)
    replay(room, storm, {"kind": "table", "url": server.url, "every_s": 1800}, publish)
    assert set(troubles) == {"", "dropped", "cut", "throttled", "busy"}


@pytest.mark.long
def test_through_sensorthings(room, storm):
    ids, troubles = {site.id: number for number, site in enumerate(room.town.sites, 1)}, Counter()
    service = SensorThings({str(number): datastream(unit="in") for number in ids.values()}, {}, page=50)

    def publish(rows):
        service.rows = {str(number): [] for number in ids.values()}
        for time, site, inches in rows + rows[-200:]:
            service.rows[str(ids[site])].append((time, float(inches)))

    server = unreliable(room, service, 500, troubles)
    replay(room, storm, {"kind": "sensorthings", "url": server.url, "sites": ids, "every_s": 900}, publish)
    assert set(troubles) == {"", "dropped", "cut", "throttled", "busy"}
