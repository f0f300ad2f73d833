"""Asks one feed's server, and no other: neither a redirect nor a link to the next page can take its key elsewhere."""

import time
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import quote, unquote, urlencode, urljoin

import requests
from urllib3.util import Url, parse_url

from floodcore import clock
from floodcore.feeds.batch import FeedError, GaugeError
from floodcore.feeds.config import WebFeed
from floodcore.files.fetching import FetchError, Reply, StatusError, fetch

MOST_MB = 20
MOST_PAGES = 100
_MOST_REDIRECTS = 5
_REDIRECTS = (301, 302, 303, 307, 308)
_USUAL_PORTS = {"http": 80, "https": 443}

Json = dict[str, Any]


def _http_date(text: str | None) -> datetime | None:
    try:
        moment = parsedate_to_datetime(text or "")
    except (ValueError, OverflowError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def retry_after_s(headers: Mapping[str, str]) -> float | None:
    """A date counts from the server's own ``Date``, since its clock and ours may differ."""
    text = headers.get("Retry-After", "").strip()
    if text.replace(".", "", 1).isdecimal():
        return float(text)
    if until := _http_date(text):
        return max((until - (_http_date(headers.get("Date")) or clock.utc_now())).total_seconds(), 0.0)
    return None


def _has_usual_port(url: Url) -> bool:
    return url.port in (None, _USUAL_PORTS[str(url.scheme)])


def on_the_same_server(here: str, link: str) -> str | None:
    """Where a link leads, or ``None`` if that is another host or port.

    A service behind a proxy often writes its links with http; those are followed over https.
    """
    try:
        home, there = parse_url(here), parse_url(urljoin(here, link))
    except ValueError:
        return None
    if there.scheme not in _USUAL_PORTS or there.host != home.host:
        return None
    if there.port != home.port and not (_has_usual_port(home) and _has_usual_port(there)):
        return None
    scheme = "https" if "https" in (home.scheme, there.scheme) else "http"
    port = None if _has_usual_port(home) else home.port
    return Url(scheme, None, home.host, port, there.path, there.query).url


def unexpected_reply(what: str) -> FeedError:
    return FeedError(f"Its server's reply has no {what}. Check the feed's url and kind.")


class Client:
    def __init__(self, feed: WebFeed) -> None:
        self._feed = feed

    def address(self, path: str, query: Mapping[str, object] | None = None) -> str:
        """Below the feed's own. A space is written %20, since not every service reads + as one."""
        fields = urlencode(query or {}, quote_via=quote, safe="$,:/")
        return f"{self._feed.url.rstrip('/')}/{path}" + (f"?{fields}" if fields else "")

    def get(self, url: str, accept: str = "*/*") -> Reply:
        deadline = time.monotonic() + self._feed.timeout_s
        for _ in range(_MOST_REDIRECTS + 1):
            try:
                return fetch(self._request(url, accept), deadline=deadline, most_mb=MOST_MB)
            except StatusError as error:
                if error.status not in _REDIRECTS or "Location" not in error.headers:
                    raise _refusal(error) from None
                url = _followed(url, error.headers["Location"], "redirects to")
            except FetchError as error:
                raise FeedError(f"Its server {error}.") from None
        raise FeedError("Its server redirects again and again.")

    def json(self, url: str) -> Json:
        try:
            found = self.get(url, "application/json, application/geo+json").json()
        except FetchError as error:
            raise FeedError(f"Its server {error}.") from None
        if not isinstance(found, dict):
            raise unexpected_reply("JSON object")
        return found

    def pages(self, url: str, key: str, next_link: Callable[[Json], object]) -> Iterator[list[Any]]:
        """The list under ``key`` of each page."""
        asked: set[str] = set()
        while len(asked) < MOST_PAGES:
            asked.add(url)
            page = self.json(url)
            if not isinstance(page.get(key), list):
                raise unexpected_reply(f"list of '{key}'")
            yield page[key]
            if not (link := next_link(page)):
                return
            url = _followed(url, str(link), "puts its next page at")
            if url in asked:
                raise FeedError("Its server's pages go round in a circle.")
        raise FeedError(f"Its server has more than {MOST_PAGES} pages to give at once.")

    def _request(self, url: str, accept: str) -> requests.Request:
        feed, headers = self._feed, {"Accept": accept}
        if feed.key_parameter:
            # A link to the next page may carry the key already.
            base, _, query = url.partition("#")[0].partition("?")
            kept = [one for one in query.split("&") if one and unquote(one.partition("=")[0]) != feed.key_parameter]
            url = f"{base}?{'&'.join([*kept, urlencode({feed.key_parameter: feed.key}, quote_via=quote)])}"
        elif feed.key:
            headers[feed.key_header] = feed.key
        return requests.Request("GET", url, headers=headers)


def _followed(here: str, link: str, does: str) -> str:
    if there := on_the_same_server(here, link):
        return there
    remedy = "The network may want a sign-in; if the service has moved, correct the feed's url"
    raise FeedError(f"Its server {does} another host, which is never followed. {remedy}.")


def _refusal(error: StatusError) -> FeedError:
    wait_s = retry_after_s(error.headers)
    if error.status == 429 or wait_s is not None:
        return FeedError(f"Its server {error}.", is_throttled=True, retry_after_s=wait_s)
    if error.status in (404, 410):
        return GaugeError(f"Its server has nothing at that address (HTTP {error.status}). Check the feeds file.")
    return FeedError(f"Its server {error}.")
