"""Starts the dashboard, the same from ``floodcore serve`` as from ``streamlit run``."""

import argparse
import gc
import socket
import sys
import threading
import tomllib
import webbrowser
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import asynccontextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import streamlit as st
from starlette.middleware import Middleware
from streamlit import config

from dashboard import state
from dashboard.access import Gate, SignIn, sign_in_for
from dashboard.keeping.cookie import VisitorCookie
from dashboard.keeping.locker import expire_all
from dashboard.maps.routes import ROUTES
from dashboard.screens.incident import feeds as feeds_panel
from floodcore.analysis.workers import Workers
from floodcore.errors import InputError, bad_input
from floodcore.feeds.config import load_feeds
from floodcore.feeds.polling import Poller, polling
from floodcore.files.scenario.load import load_scenario
from floodcore.incident.log import incidents_folder
from floodcore.preparing import preparation
from floodcore.scenario import Scenario

_HERE = Path(__file__).parent
_EXPIRY_CHECK_S = 3600
_USUAL_PORTS = range(8501, 8600)


def _flattened(table: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def streamlit_options() -> dict[str, object]:
    """From ``.streamlit/config.toml``, which a wheel carries inside this package."""
    packaged, in_checkout = (folder / ".streamlit" / "config.toml" for folder in (_HERE, _HERE.parent))
    return dict(_flattened(tomllib.loads((packaged if packaged.exists() else in_checkout).read_text("utf-8"))))


def _free_port(host: str, wanted: int | None) -> int:
    for port in [wanted] if wanted else _USUAL_PORTS:
        try:
            socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
        except OSError as error:
            failure = error
        else:
            return port
    raise bad_input("--port", "", f"cannot listen on {host}:{port} ({failure.strerror})", "Choose another port or host")


def _expire_until(stopped: threading.Event) -> None:
    expire_all()
    while not stopped.wait(_EXPIRY_CHECK_S):
        expire_all()


def _name_feeds(path: Path, scenario: Scenario) -> None:
    """The only way in for a feed: nothing that a visitor sends comes here."""
    feeds_panel.pollers[:] = [Poller(feed, scenario, incidents_folder()) for feed in load_feeds(path, scenario)]


def _parts(host: str, sign_in: SignIn | None, *, open_browser: bool) -> dict[str, Any]:
    """The arguments of ``st.App``: the map's routes, the guards, and what runs beside the pages."""

    @asynccontextmanager
    async def lifespan(_app: st.App) -> AsyncIterator[None]:
        shown_host = "localhost" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
        address = f"http://{shown_host}:{config.get_option('server.port')}"
        print(f"Floodcore is at {address} (Ctrl+C stops it)", flush=True)
        if open_browser:
            threading.Timer(0.5, webbrowser.open, [address]).start()
        # Streamlit collects garbage after every click. This spares it looking through the libraries too.
        import_module("dashboard.frame")
        gc.freeze()
        preparation()
        stopped = threading.Event()
        threading.Thread(target=_expire_until, args=(stopped,), daemon=True).start()
        with polling(feeds_panel.pollers):
            yield
        stopped.set()

    middleware = [Middleware(Gate, sign_in=sign_in), Middleware(VisitorCookie)]
    return {"routes": ROUTES, "middleware": middleware, "lifespan": lifespan}


def serve(
    scenario: Scenario,
    *,
    host: str,
    port: int | None,
    open_browser: bool,
    scheduler: str | None = None,
    feeds: Path | None = None,
) -> None:
    """Serve until interrupted; every new visitor starts from ``scenario``. ``feeds`` is a feeds file for its sites."""
    if feeds:
        _name_feeds(feeds, scenario)
    parts = _parts(host, sign_in_for(host), open_browser=open_browser)
    options = streamlit_options() | {"server.address": host, "server.port": _free_port(host, port)}
    state.launch.scenario, state.launch.workers = scenario, Workers(scheduler=scheduler)
    st.App(_HERE / "app.py", **parts).run(config=options)


def _script_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="streamlit run dashboard/app.py --")
    parser.add_argument("scenario", nargs="?")
    parser.add_argument("--feeds", type=Path, metavar="FEEDS.toml")
    return parser.parse_known_args()[0]


def parts_for_streamlit_run() -> dict[str, Any]:
    """Streamlit has read its flags and chosen its port by now. Bad input ends the program, as a command's does."""
    # Streamlit finds the options by itself only when it is started in the checkout's top folder.
    for name, value in streamlit_options().items():
        if not config.is_manually_set(name):
            config.set_option(name, value)
    host = config.get_option("server.address") or "0.0.0.0"
    try:
        if config.get_option("server.baseUrlPath").strip("/"):
            cause = "Floodcore can only be served at the root of its site"
            raise bad_input("server.baseUrlPath", "", cause, "Leave this option out")
        sign_in = sign_in_for(host, "server.address")
        arguments = _script_arguments()
        if arguments.scenario:
            state.launch.scenario = load_scenario(arguments.scenario)
        if arguments.feeds:
            _name_feeds(arguments.feeds, state.opening_scenario())
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    return _parts(host, sign_in, open_browser=False)
