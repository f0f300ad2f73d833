"""Asks one of OpenStreetMap's servers for JSON, and says whose fault a failure is."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import requests

from floodcore.errors import InputError, bad_input
from floodcore.files import limits
from floodcore.files.fetching import FetchError, OverLimitError, StatusError, UnreachableError, fetch

SOURCE = "OpenStreetMap"
TRY_LATER = "Try again in a few minutes, or load a road file"
ASK_FOR_LESS = "Try again later, choose a smaller area, or load an .osm.pbf extract"


@dataclass(frozen=True)
class Service:
    name: str
    variable: str
    usual_url: str
    endpoint: str

    @property
    def url(self) -> str:
        base = (os.environ.get(self.variable) or self.usual_url).rstrip("/")
        return f"{base.removesuffix(self.endpoint)}{self.endpoint}"

    def fault(self, what: str, remedy: str = TRY_LATER) -> InputError:
        return bad_input(SOURCE, "", f"its {self.name} server {what}", remedy)

    def ask(self, method: str, fields: Mapping[str, str], deadline: float) -> Any:
        """``deadline`` is on the clock of ``time.monotonic``."""
        request = requests.Request(
            method,
            self.url,
            params=fields if method == "GET" else None,
            data=fields if method == "POST" else None,
            headers={"Accept": "application/json"},
        )
        try:
            return fetch(request, deadline=deadline, most_mb=limits.DOWNLOAD_MB).json()
        except OverLimitError as error:
            raise self.fault(str(error), ASK_FOR_LESS) from None
        except UnreachableError as error:
            raise self.fault(str(error), "Check the internet connection, or load a road file") from None
        except StatusError as error:
            if error.status >= 400 and error.status != 404:
                raise self.fault(str(error)) from None
            remedy = f"Sign in to the network if it asks for that, or set {self.variable} to the server's address"
            raise self.fault(f"is not at that address (HTTP {error.status})", remedy) from None
        except FetchError as error:
            raise self.fault(str(error)) from None
