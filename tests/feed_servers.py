"""Loopback stand-ins for gauge services, which filter and page as each service's documentation says."""

import json
import re
import threading
from contextlib import suppress
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit


class Request(BaseHTTPRequestHandler):
    def do_GET(self):
        parts = urlsplit(self.path)
        self.route, self.query = unquote(parts.path), dict(parse_qsl(parts.query, keep_blank_values=True))
        self.server.requests.append(self)
        with suppress(ConnectionError):
            self.server.answer(self)

    def reply(self, body=b"", status=200, headers=None, *, sent=None, states_length=True):
        """``sent`` cuts the body after so many bytes."""
        body = json.dumps(body) if isinstance(body, dict | list) else body
        body = body.encode() if isinstance(body, str) else body
        self.send_response_only(status)
        for name, value in {**({"Content-Length": len(body)} if states_length else {}), **(headers or {})}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body[:sent])

    def link(self, **changes):
        return f"{self.server.url}{urlsplit(self.path).path}?{urlencode(self.query | changes)}"

    def log_message(self, *_):
        pass


class Loopback(ThreadingHTTPServer):
    def __init__(self, answer):
        super().__init__(("127.0.0.1", 0), Request)
        self.answer, self.requests, self.url = answer, [], f"http://127.0.0.1:{self.server_port}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


def iso(time):
    return f"{time:%Y-%m-%dT%H:%M:%S}Z"


def since(rows, text):
    """Rows begin with a time in UTC."""
    first = datetime.fromisoformat(text).replace(tzinfo=None)
    return [row for row in rows if row[0] >= first]


def datastream(name="Flood depth", unit="m", **more):
    return {"name": name, "unitOfMeasurement": {"name": None, "symbol": unit}, **more}


class SensorThings:
    """``streams`` maps an id, as an address writes it, to its description; ``rows`` to its (time, result)s."""

    def __init__(self, streams, rows, page=100):
        self.streams, self.rows, self.page = streams, rows, page

    def __call__(self, request):
        found = re.fullmatch(r"/Datastreams\((.+)\)(/Observations)?", request.route)
        if not found or found[1] not in self.streams:
            return request.reply({"code": 404, "type": "error", "message": "Nothing found."}, 404)
        if not found[2]:
            return request.reply(self.streams[found[1]])
        assert request.query["$orderby"] == "phenomenonTime asc"
        rows = since(self.rows.get(found[1], []), request.query["$filter"].removeprefix("phenomenonTime ge "))
        rows.sort(key=lambda row: row[0])
        skip, top = int(request.query.get("$skip", 0)), min(int(request.query["$top"]), self.page)
        page = {"value": [{"phenomenonTime": iso(time), "result": value} for time, value in rows[skip : skip + top]]}
        if skip + top < len(rows):
            page["@iot.nextLink"] = request.link(**{"$skip": skip + top})
        return request.reply(page)


class Usgs:
    """``rows`` are (time, the properties that differ from a gage height's at USGS-01)."""

    def __init__(self, rows, page=50_000):
        self.rows, self.page = rows, page

    def __call__(self, request):
        assert request.route == "/collections/continuous/items"
        first, last = request.query["time"].split("/")
        assert last == ".."
        usual = {"monitoring_location_id": "USGS-01", "time_series_id": "a" * 32, "parameter_code": "00065"}
        found = [{**usual, "unit_of_measure": "ft", "time": iso(time), **own} for time, own in since(self.rows, first)]
        for key in usual.keys() & request.query.keys():
            found = [one for one in found if one[key] in request.query[key].split(",")]
        start, limit = int(request.query.get("cursor", 0)), min(int(request.query.get("limit", 10)), self.page)
        links = [{"rel": "self", "href": request.link()}]
        if start + limit < len(found):
            links.append({"rel": "next", "href": request.link(cursor=start + limit)})
        features = [{"type": "Feature", "geometry": None, "properties": one} for one in found[start : start + limit]]
        request.reply({"type": "FeatureCollection", "features": features, "links": links})


class EnvironmentAgency:
    """``station`` is a station's reply; ``rows`` maps a measure to its (time, value)s."""

    def __init__(self, station, rows, page=10_000):
        self.station, self.rows, self.page = station, rows, page

    def __call__(self, request):
        measures = self.station["items"]["measures"]
        measures = {one["notation"]: one for one in (measures if isinstance(measures, list) else [measures])}
        match request.route.split("/")[1:]:
            case ["id", "stations", name] if name == self.station["items"]["notation"]:
                request.reply(self.station)
            case ["id", "measures", name] if name in measures:
                request.reply({"items": measures[name]})
            case ["id", "measures", name, "readings"]:
                assert "_sorted" in request.query
                rows = sorted(since(self.rows.get(name, []), request.query["since"]), key=lambda row: row[0])[::-1]
                start, limit = int(request.query["_offset"]), min(int(request.query["_limit"]), self.page)
                items = [{"dateTime": iso(time), "value": value} for time, value in rows[start : start + limit]]
                request.reply({"meta": {"limit": limit}, "items": items})
            case _:
                request.reply("<html>Not found</html>", 404)
