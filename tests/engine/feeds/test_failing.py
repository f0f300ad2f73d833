"""Outages, throttling, slow and wayward servers, and keys."""

import gzip
import threading
from contextlib import suppress
from datetime import timedelta

import pytest

from floodcore import clock
from floodcore.feeds import client
from floodcore.feeds.health import alert_line
from floodcore.feeds.polling import polling
from tests.builders import NOON, after
from tests.feed_servers import SensorThings, datastream

TABLE = "time,site,depth_m\n2024-06-01 11:59,A,0.1\n"
KEY = "s3cret/+key"


def waits_s(room, poller, polls):
    return [(room.poll(poller).next_try - clock.utc_now()).total_seconds() for _ in range(polls)]


def test_tries_grow_further_apart_and_come_back_with_the_server(room):
    server = room.serve(lambda request: request.reply(TABLE, 500 if len(server.requests) <= 7 else 200))
    incident, poller = room.start(), room.poller(kind="table", url=server.url)
    assert waits_s(room, poller, 7) == [15, 30, 60, 120, 240, 300, 300]
    assert room.verdict(poller) == ("down", "Its server has a fault (HTTP 500).")
    assert alert_line([poller.health], clock.utc_now()).startswith("Feed down: Gauges.")
    assert waits_s(room, poller, 1) == [60]
    assert (room.logged(incident), alert_line([poller.health], clock.utc_now())) == ([(-1, "A", 0.1)], "")
    assert [line.partition(": ")[2] for line in room.console] == ["Its server has a fault (HTTP 500).", "It answers."]


@pytest.mark.parametrize(
    ("status", "headers", "wait_s"),
    [
        (429, {"Retry-After": "900"}, 900),
        (503, {"Retry-After": "Sat, 01 Jun 2024 12:20:00 GMT"}, 1200),
        (503, {"Retry-After": "Sat Jun  1 12:20:00 2024"}, 1200),
        (429, {"Retry-After": "Sat, 01 Jun 2024 09:10:00 GMT", "Date": "Sat, 01 Jun 2024 09:00:00 GMT"}, 600),
        (429, {"Retry-After": "Sat, 01 Jun 2024 09:10:00 GMT"}, 15),
        (429, {"Retry-After": "0"}, 15),
        (429, {"Retry-After": "9" * 400}, 6 * 3600),
        (429, {"Retry-After": "soon"}, 120),
        (429, {}, 120),
    ],
)
def test_a_server_that_says_when_to_come_back_is_not_asked_sooner(room, status, headers, wait_s):
    server = room.serve(lambda request: request.reply(status=status, headers=headers))
    poller = room.poller(kind="sensorthings", url=server.url, sites={"A": 1, "B": 2})
    assert waits_s(room, poller, 1) == [wait_s]
    room.start()
    room.wait(seconds=wait_s - 1)
    poller.tick()
    assert len(server.requests) == 1


@pytest.mark.parametrize("start", [b"HTTP/1.1 200 OK\r\nX-Slow: ", b"HTTP/1.1 200 OK\r\n\r\n"], ids=["head", "body"])
def test_a_dripping_reply_is_given_up_and_its_connection_closed(room, start):
    hung_up = threading.Event()

    def drip(request):
        with suppress(ConnectionError):
            request.wfile.write(start)
            while not hung_up.wait(0.02):
                request.wfile.write(b"a")
        hung_up.set()

    health = room.poll(room.poller(kind="table", url=room.serve(drip).url, timeout_s=0.5))
    assert health.failure == "Its server did not finish answering in time."
    assert hung_up.wait(30)


def test_a_feed_that_hangs_holds_up_no_other(room):
    is_asked, may_answer, is_logged = threading.Event(), threading.Event(), threading.Event()
    slow = room.serve(lambda _: (is_asked.set(), may_answer.wait(60)))
    quick = room.serve(lambda request: (is_asked.wait(60), request.reply(TABLE)))
    incident, hung = room.start(), room.poller(kind="table", url=slow.url, timeout_s=300)
    other = room.poller(name="Other", kind="table", url=quick.url)
    other._say = lambda _: is_logged.set()
    with polling([hung, other]):
        assert is_logged.wait(60)
        assert room.logged(incident) == [(-1, "A", 0.1)]
        room.wait(minutes=6)
        assert room.verdict(hung) == ("down", "It has been waiting for an answer for over 5 min.")
    may_answer.set()


def test_replies_are_bounded_in_size_pages_and_redirects(room, monkeypatch):
    monkeypatch.setattr(client, "MOST_MB", 1)
    monkeypatch.setattr(client, "MOST_PAGES", 5)

    def failure(answer):
        server = room.serve(lambda request: answer(request) if "Obs" in request.route else request.reply(datastream()))
        return room.poll(room.poller(kind="sensorthings", url=server.url, sites={"A": 1})).failure

    def paged(link):
        return lambda request: request.reply({"value": [], "@iot.nextLink": link(request)})

    packed = gzip.compress(b" " * 3_000_000)
    assert "limit of 1 MB" in failure(lambda request: request.reply(packed, headers={"Content-Encoding": "gzip"}))
    assert "more than 5 pages" in failure(paged(lambda request: request.link(page=len(request.server.requests))))
    assert "circle" in failure(paged(lambda request: request.link()))
    assert "again and again" in failure(lambda request: request.reply(status=302, headers={"Location": request.path}))


@pytest.mark.parametrize(
    ("here", "link", "followed"),
    [
        ("https://a.test/v1/x", "y?p=2", "https://a.test/v1/y?p=2"),
        ("https://a.test/x", "http://A.test/y", "https://a.test/y"),
        ("http://a.test/x", "https://a.test:443/y", "https://a.test/y"),
        ("http://a.test:8080/x", "/y", "http://a.test:8080/y"),
        ("https://a.test/x", "https://a.test:8443/y", None),
        ("http://a.test:8080/x", "http://a.test/y", None),
        ("https://a.test/x", "//b.test/y", None),
        ("https://a.test/x", "https://a.test.b.test/", None),
        ("https://a.test/x", "https://a.test@b.test/", None),
        ("https://a.test/x", "https://b.test\\@a.test/", None),
        ("https://a.test/x", "ftp://a.test/y", None),
        ("https://a.test/x", "https://[a.test/y", None),
    ],
)
def test_where_a_link_may_lead(here, link, followed):
    assert client.on_the_same_server(here, link) == followed


@pytest.mark.parametrize("place", [{}, {"key_parameter": "api_key"}], ids=["header", "parameter"])
def test_the_key_goes_to_its_own_server_and_nowhere_else(room, monkeypatch, capsys, place):
    monkeypatch.setenv("GAUGE_KEY", KEY)
    elsewhere = room.serve(lambda request: request.reply(TABLE))
    answers = iter(
        [
            lambda request: request.reply(status=301, headers={"Location": request.link(moved=1)}),
            lambda request: request.reply(f"{TABLE}2024-06-01 12:00,A,bad key {KEY}\n"),
            lambda request: request.reply(status=307, headers={"Location": f"{elsewhere.url}/{KEY}"}),
            lambda request: None,
        ]
    )
    server, incident = room.serve(lambda request: next(answers)(request)), room.start()
    poller = room.poller(kind="table", url=f"{server.url}/t.csv?token=also-secret", key_variable="GAUGE_KEY", **place)
    healths = [room.poll(poller) for _ in range(3)]
    assert [one.query.get("api_key") or one.headers["X-Api-Key"] for one in server.requests] == [KEY] * 4
    assert server.requests[1].path.count("api_key") == len(place)
    assert (room.logged(incident), elsewhere.requests) == ([(-1, "A", 0.1)], [])
    assert "(hidden)" in healths[0].bad_rows[0]
    assert "another host" in healths[1].failure
    shown = f"{healths}{room.console}{capsys.readouterr()}{incident.path.read_bytes()}"
    assert "s3cret" not in shown
    assert "also-secret" not in shown


def test_a_broken_gauge_or_a_quota_keeps_no_other_gauge_waiting(room):
    service = SensorThings({key: datastream() for key in "23"}, {key: [(NOON, 0.1)] for key in "23"})

    def answer(request):
        if len(server.requests) % 4 == 0:
            return request.reply(status=429, headers={"Retry-After": 5})
        return request.reply(status=500) if "(1)" in request.route else service(request)

    server, incident = room.serve(answer), room.start()
    poller = room.poller(kind="sensorthings", url=server.url, sites={"A": 1, "B": 2, "R": 3})
    assert room.poll(poller).faults == ("A: Its server has a fault (HTTP 500).",)
    room.poll(poller)
    assert room.logged(incident) == [(0, "B", 0.1), (0, "R", 0.1)]


def test_an_outage_late_readings_and_a_clock_in_2080_lose_nothing(room):
    rows = [(after(0), 0.1), (NOON.replace(year=2080), 0.1)]
    server, incident = room.serve(SensorThings({"1": datastream()}, {"1": rows})), room.start()
    feed = {"kind": "sensorthings", "url": server.url, "sites": {"A": 1}}
    assert room.poll(room.poller(**feed)).last_reading.year == 2024
    room.wait(hours=30)
    rows += [(after(60 * hours), 0.1 + hours / 1000) for hours in range(1, 31)]
    poller = room.poller(**feed)
    room.poll(poller)
    rows += [(after(29.5 * 60), 0.13), (after(20.5 * 60), 0.12)]
    room.poll(poller)
    assert len(room.fed(incident)) == len(rows) - 1
    room.wait(minutes=30)
    room.poll(poller)
    assert sorted(one.time for one in room.fed(incident)) == sorted(time for time, _ in rows)
    assert [one.doubt for one in room.fed(incident) if one.time.year == 2080] == ["clock"]


def test_a_feed_that_answers_with_nothing_new_is_quiet_unless_that_is_its_way(room):
    server = room.serve(lambda request: request.reply(TABLE))
    pollers = [room.poller(kind="table", url=server.url, **more) for more in ({}, {"quiet_min": 0})]
    room.wait(hours=2)
    assert [(room.poll(poller), room.verdict(poller)[0])[1] for poller in pollers] == ["quiet", "working"]


def test_a_clock_that_is_set_back_does_not_stop_the_feed(room):
    server = room.serve(lambda request: request.reply(TABLE))
    poller = room.poller(kind="table", url=server.url)
    poller.tick()
    room.now -= timedelta(hours=1)
    poller.tick()
    assert len(server.requests) == 2
