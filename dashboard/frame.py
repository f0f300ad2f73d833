"""What surrounds every page: the navigation, the scenario menu, and errors."""

from collections.abc import Callable
from functools import cache, partial

import streamlit as st

from dashboard import resuming, scenario_menu, state, text
from dashboard.maps.routes import LEAFLET, STATIC
from dashboard.screens import dispatch, flood, routes
from dashboard.screens.briefing import page as briefing
from dashboard.screens.data import page as data
from dashboard.screens.incident import page as incident
from dashboard.screens.incident import running
from dashboard.screens.no_plan import once_there_is_a_plan
from dashboard.screens.sensitivity import page as sensitivity
from floodcore.errors import FloodcoreError, InputError
from floodcore.preparing import preparation

_PAGES = (
    ("Routes", "routes", routes.show),
    ("Flood and demand", "flood", flood.show),
    ("Dispatch", "dispatch", partial(once_there_is_a_plan, dispatch.show)),
    ("Incident", "incident", incident.show),
    ("Sensitivity", "sensitivity", partial(once_there_is_a_plan, sensitivity.show)),
    ("Briefing", "briefing", partial(once_there_is_a_plan, briefing.show)),
    ("Data", "data", data.show),
)


@cache
def _styles() -> str:
    sheets = (LEAFLET / "leaflet.css", *sorted(STATIC.glob("*.css")))
    return f"<style>{''.join(sheet.read_text(encoding='utf-8') for sheet in sheets)}</style>"


def _guarded(show: Callable[[], None]) -> None:
    now = state.session()
    # The slot is always there: an element that came and went above the map would remount it.
    messages = st.container()
    if preparation().is_alive():
        with messages, st.spinner("Getting ready. The first start on a computer takes up to a minute.", show_time=True):
            preparation().join()
    try:
        show()
    except FloodcoreError as error:
        now.errors += error.lines() if isinstance(error, InputError) else [str(error)]
    finally:
        resuming.keep(now)
    with messages:
        text.notices("alert", dict.fromkeys(now.errors))
        text.notices("caution", now.cautions)
    now.errors, now.cautions = [], []


def show() -> None:
    logo = str(STATIC / "logo.svg")
    st.set_page_config("Floodcore", logo, layout="wide")
    st.logo(logo)
    st.html(_styles())
    pages = [
        st.Page(partial(_guarded, page), title=title, url_path=path, default=page is routes.show)
        for title, path, page in _PAGES
    ]
    current = st.navigation(pages, position="top")
    resuming.resume()
    # Before the page as well as after it, so that an upload is safe while it is being read.
    resuming.keep(state.session())
    if wanted := state.session().next_page:
        state.session().next_page = None
        st.switch_page(pages[[path for _, path, _ in _PAGES].index(wanted)])
    state.session().path = current.url_path
    is_on_incident_page = current.url_path == "incident"
    scenario_menu.show(running.city_on_show() if is_on_incident_page else None)
    current.run()
    running.banner(is_on_incident_page=is_on_incident_page)
    resuming.watch_connection()
