"""One HTTP request, within a deadline and a size. It follows no redirect, and its errors never quote the address."""

import json
import socket
import threading
import time
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import requests
from requests.adapters import HTTPAdapter
from urllib3.exceptions import HTTPError, ReadTimeoutError

from floodcore.errors import FloodcoreError
from floodcore.files import limits

#: Nominatim's usage policy refuses a library's own name.
_USER_AGENT = "Floodcore (flood-aware routing for fire services)"
_CONNECT_S = 15
_CHUNK_BYTES = 65_536
_STATUS_WORDS = {
    400: "does not accept the request",
    401: "asks for a key, or does not accept the one given",
    403: "refuses requests from here",
    429: "has had too many requests from here",
    503: "is out of service",
    504: "is too busy",
}


class FetchError(FloodcoreError):
    """The message says what the server did, and reads on from "the server"."""


class UnreachableError(FetchError):
    """No reply began."""


class OverLimitError(FetchError):
    """The reply took too long, or was too large."""


class StatusError(FetchError):
    """Any status but 200."""

    def __init__(self, status: int, headers: Mapping[str, str]) -> None:
        super().__init__(f"{_STATUS_WORDS.get(status, 'has a fault')} (HTTP {status})")
        self.status, self.headers = status, headers


@dataclass(frozen=True)
class Reply:
    content: bytes
    #: False where only the closing of the connection marked its end, so that a cut would not show.
    is_surely_whole: bool

    def json(self) -> Any:
        try:
            return json.loads(self.content)
        except (ValueError, RecursionError):
            start = self.content.lstrip()[:1]
        if start == b"<":
            raise web_page_error()
        raise FetchError("sent a reply that was cut short" if start in b"{[" else "sent a reply that cannot be read")


def web_page_error() -> FetchError:
    return FetchError("sent a web page instead of data, so it is busy or the network wants a sign-in")


class _Line(HTTPAdapter):
    """Keeps hold of its sockets, so that a request that has been given up does not keep its thread."""

    def __init__(self) -> None:
        super().__init__()
        self._sockets: list[socket.socket] = []

    def get_connection_with_tls_context(self, *arguments: Any, **options: Any) -> Any:
        pool: Any = super().get_connection_with_tls_context(*arguments, **options)
        sockets = self._sockets

        class Noted(pool.ConnectionCls):  # type: ignore[misc]
            def connect(self) -> None:
                super().connect()
                sockets.append(self.sock)

        pool.ConnectionCls = Noted
        return pool

    def hang_up(self) -> None:
        for one in self._sockets:
            with suppress(OSError, AttributeError):
                one.shutdown(socket.SHUT_RDWR)


def fetch(request: requests.Request, *, deadline: float, most_mb: int) -> Reply:
    """``deadline`` is on the clock of ``time.monotonic``. Raises ``FetchError``."""
    reply: Future[Reply] = Future()
    line = _Line()

    def work() -> None:
        try:
            reply.set_result(_fetch(line, request, deadline, most_mb))
        except Exception as error:
            reply.set_exception(error)

    # A socket's timeout starts again with every byte, and does not cover looking up the host.
    threading.Thread(target=work, name="floodcore-download", daemon=True).start()
    try:
        return reply.result(max(deadline - time.monotonic(), 0))
    except (TimeoutError, requests.ReadTimeout, ReadTimeoutError):
        line.hang_up()
        raise OverLimitError("did not finish answering in time") from None
    except HTTPError:
        raise FetchError("sent a reply that was cut short") from None
    except requests.exceptions.SSLError:
        raise UnreachableError("cannot be reached securely, or its certificate is not trusted") from None
    except OSError:
        raise UnreachableError("cannot be reached") from None


def _fetch(line: _Line, request: requests.Request, deadline: float, most_mb: int) -> Reply:
    left_s = deadline - time.monotonic()
    if left_s <= 0:
        raise TimeoutError
    with requests.Session() as session:
        session.headers["User-Agent"] = _USER_AGENT
        session.hooks["response"].append(_check_status)
        for scheme in ("http://", "https://"):
            session.mount(scheme, line)
        prepared = session.prepare_request(request)
        options = session.merge_environment_settings(str(prepared.url), {}, True, None, None)
        with session.send(prepared, timeout=(_CONNECT_S, left_s), **options) as response:
            is_surely_whole = response.raw.chunked or response.raw.length_remaining is not None
            content = bytearray()
            # iter_content would wait for a whole chunk, however slowly it came.
            while chunk := response.raw.read1(_CHUNK_BYTES, decode_content=True):
                content += chunk
                if len(content) > most_mb * limits.MB:
                    raise OverLimitError(f"sent more than the limit of {most_mb:,} MB")
                if time.monotonic() > deadline:
                    raise TimeoutError
            return Reply(bytes(content), is_surely_whole)


def _check_status(response: requests.Response, **_: object) -> None:
    """As a hook, this runs before requests reads a redirect's body, which it does without any limit."""
    if response.status_code != 200:
        response.close()
        raise StatusError(response.status_code, response.headers)
