"""Flood and demand: the storm over time, on the map and in charts."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import streamlit as st

from dashboard import closures, results, text, water_download, widgets
from dashboard.maps.component import Click, show_map
from dashboard.state import session
from floodcore.dispatch.problem.plan import SiteOutcome
from floodcore.errors import counted
from floodcore.estimates import Dip, dips, warnings_at
from floodcore.exports import words
from floodcore.scenario import TIMELESS, Scenario
from floodcore.settings import Standard
from floodcore.situation import COVERAGE_MIN, Coverage, against_standard, coverage, flooded_in, street_lengths_m
from floodcore.travel import road_conditions, when_dry
from floodcore.views import charts, layers
from floodcore.views.scene import Scene

_ROADS, _DIPS, _NOW, _DRY = "Roads", "Dips", "Coverage now", "Coverage when dry"
_MOST_DIPS = 40
_SITE = "Site"
_CHART_PX = 245


@dataclass
class Look:
    kept_as = "flood"
    site: str | None = None
    shows_sums: bool = False
    layer: str = _ROADS
    tool: str = _SITE
    shows_standard: bool = False

    def clicked(self, click: Click) -> None:
        if self.tool != _SITE:
            closures.clicked(self.tool, click)
        elif click.kind == "site":
            self.site, self.shows_sums = click.id, True


def _summary(scenario: Scenario, sites: list[SiteOutcome], at: datetime) -> None:
    deepest = max(sites, key=lambda site: site.depth_m or 0, default=None)
    pairs: list[tuple[str, object]] = [(f"{at:%d %b %Y}" * (at.date() != TIMELESS.date()), f"{at:%H:%M}")] * (
        len(scenario.moments) > 1
    )
    if deepest and deepest.depth_m:
        pairs.append((f"deepest: {scenario.site(deepest.site).name[:24]}", f"{deepest.depth_m:.2f} m"))
    pairs.append(("firefighters needed", sum(site.demand for site in sites)))
    if scenario.network and (scenario.settings.flood.affects_roads or scenario.settings.events):
        closed_m = scenario.network.length_m[road_conditions(scenario, at).cap_ms == 0].sum()
        pairs.append(("of road closed", words.distance(closed_m)))
    text.figures(*pairs)
    text.notices("alert", (f"{station.name} is flooded in." for station in flooded_in(scenario, at)))


def _standard_options(standard: Standard, look: Look) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        widgets.field(st.toggle, "Show it on the map", look, "shows_standard")
        with st.popover("Change the standard", type="tertiary"):
            limits = {"min_value": 0.5, "max_value": 120.0, "step": 0.5, "format": "%g"}
            widgets.setting(st.number_input, "Within (min)", "standard", "minutes", **limits)
            widgets.bound(
                st.slider,
                "For this share of calls",
                round(100 * standard.share),
                lambda percent: session().change(standard={"share": percent / 100}),
                min_value=50,
                max_value=99,
                format="%d%%",
            )
            widgets.setting(st.toggle, "Count the turnout too", "standard", "counts_turnout")


def _standard_panel(scenario: Scenario, look: Look, at: datetime) -> None:
    standard = scenario.settings.standard
    dry, now = against_standard(when_dry(scenario), at), against_standard(scenario, at)
    text.heading(f"Standard: {words.standard_words(standard)}")
    roads = (f"{dry.road_share:.1%}", f"{now.road_share:.1%}")
    if dry.call_share is None or now.call_share is None:
        text.table(("", "When dry", "Now"), [(f"Roads expected within {standard.minutes:g} min", *roads)])
        text.aside("How often calls are reached in time needs Past trips, on the Data page.")
    else:
        calls = (words.compliance_words(one, standard) for one in (dry.call_share, now.call_share))
        text.table(("", "When dry", "Now"), [("Calls reached in time", *calls), ("Roads where it is met", *roads)])
        text.aside(f"Estimated, with an engine at home in every station in service. {words.UNVALIDATED}")
    _standard_options(standard, look)


def _coverage_panel(scenario: Scenario, reach: Coverage, look: Look, at: datetime) -> None:
    has_turnout = any(station.turnout_min for station in scenario.stations)
    text.heading("Share of roads that an engine reaches" + ", turnout included" * has_turnout)
    shares = zip(COVERAGE_MIN, reach.dry_shares, reach.shares, strict=True)
    text.table(
        ("Within", "When dry", "Now"), ((f"{minutes} min", f"{dry:.1%}", f"{now:.1%}") for minutes, dry, now in shares)
    )
    _standard_panel(scenario, look, at)
    streets = street_lengths_m(scenario.require_network(), np.flatnonzero(reach.cut_off))
    text.heading(
        f"Cut off: {counted(len(streets), 'street')}, {words.distance(sum(streets.values()))}"
        if streets
        else "No open street is cut off"
    )
    with st.container(height=260 if streets else "content", border=False):
        text.table((), ((name, words.distance(length_m)) for name, length_m in list(streets.items())[:200]))


def _add_coverage(scene: Scene, shown: Scenario, look: Look, at: datetime, now: Coverage) -> None:
    reach = coverage(shown, at) if look.layer == _DRY else now
    if look.shows_standard:
        layers.add_standard(scene, reach, against_standard(shown, at).meets)
    else:
        layers.add_coverage(scene, reach)


def _dips_panel(scenario: Scenario, found: list[Dip], sites: list[SiteOutcome]) -> None:
    text.heading("Dips and underpasses that close first" if found else "No street closes before its sensor's own")
    now = {site.site: "none" if site.depth_m is None else f"{site.depth_m:.2f} m" for site in sites}
    rows = (
        (f"{number}. {street}", sensor, closes_at, now.get(dip.site.id, "none"))
        for number, (dip, (street, sensor, closes_at)) in enumerate(zip(found, words.dip_rows(found), strict=True), 1)
    )
    if found:
        with st.container(height=330, border=False):
            text.table(("Street", "Sensor", "Closes at", "Reads now"), rows, text_columns=2)
    text.aside(f"{words.spread_words(scenario)} Each threshold is for that sensor alone.")


def _arithmetic(scenario: Scenario, look: Look, sites: list[SiteOutcome]) -> None:
    by_id = {site.site: site for site in sites}
    chosen = by_id.get(look.site or "") or max(sites, key=lambda site: site.depth_m or 0)
    widgets.bound(
        st.selectbox,
        "The arithmetic behind the demand at",
        chosen.site,
        lambda site: setattr(look, "site", site),
        options=by_id,
        format_func=scenario.site_label,
    )
    text.table((), words.demand_arithmetic(scenario, chosen), text_columns=2)


def _panel(scenario: Scenario, look: Look, history: list[list[SiteOutcome]], position: int) -> None:
    if not history[position]:
        text.notices("plain", ["This scenario has no sites yet. Add them on the Data page."])
        return
    # Not tabs: a click on the map has to switch this, and the browser can overwrite a tab that was set for it.
    label = "Back to the charts" if look.shows_sums else "Why this demand? Or click a site"
    st.button(
        label,
        key="sums",
        type="tertiary",
        icon=":material/swap_horiz:",
        on_click=setattr,
        args=(look, "shows_sums", not look.shows_sums),
    )
    if look.shows_sums:
        _arithmetic(scenario, look, history[position])
        return
    shown = (scenario, scenario.moments, history, charts.charted_sites(history, look.site), scenario.moments[position])
    widgets.chart(charts.depth_chart(*shown, _CHART_PX + 20), "depth")
    widgets.chart(charts.demand_chart(*shown, _CHART_PX - 50).update_layout(showlegend=False), "demand")


def show() -> None:
    now = session()
    scenario, look = now.scenario, now.page(Look)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        widgets.play_button(scenario.moments)
        position = widgets.time_slider("Time", scenario.moments)
        if scenario.network:
            offered = (_ROADS, *[_DIPS] * bool(scenario.terrain), *[_NOW, _DRY] * bool(scenario.stations))
            look.layer = look.layer if look.layer in offered else _ROADS
            widgets.field(st.segmented_control, "Show", look, "layer", options=offered, required=True)
            widgets.field(
                st.segmented_control,
                "A click picks",
                look,
                "tool",
                options=(_SITE, closures.ROAD, closures.AREA),
                required=True,
            )
    at = now.time = scenario.moments[position]
    history, scene, reach = results.history(scenario), layers.base_scene(scenario), None
    with st.spinner("Following the water…"):
        layers.add_water(scene, when_dry(scenario) if look.layer == _DRY else scenario, at)
        if look.layer in (_NOW, _DRY):
            reach = coverage(scenario, at)
            _add_coverage(scene, when_dry(scenario) if look.layer == _DRY else scenario, look, at, reach)
        layers.add_stations(scene, scenario, at)
    layers.add_sites(scene, scenario, history[position])
    first_to_close = dips(scenario)[:_MOST_DIPS] if look.layer == _DIPS else []
    layers.add_dips(scene, first_to_close)
    closures.add_drawing(scene)

    left, right = st.container(key="workspace").columns([3, 2])
    with left:
        hint = closures.hint(look.tool) if look.tool != _SITE else ""
        show_map(scene, "flood", on_click=look.clicked, hint=hint, room_px=168)
    with right:
        if look.tool != _SITE:
            closures.tool_options(look.tool)
        _summary(scenario, history[position], at)
        if reach:
            _coverage_panel(scenario, reach, look, at)
        elif look.layer == _DIPS:
            _dips_panel(scenario, first_to_close, history[position])
        else:
            _panel(scenario, look, history, position)
    if scenario.network:
        if not scenario.settings.flood.affects_roads:
            text.aside(
                "Water does not affect roads in this scenario, as in the paper. Switch that on under Vehicle and water."
            )
        text.notices("caution", warnings_at(scenario, at))
        water_download.show(scenario, at)
        closures.road_settings()
    widgets.keep_playing(scenario.moments)
