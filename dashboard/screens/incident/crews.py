"""The crews: where each is, what a dispatcher can tell or ask of one, and moving up to cover empty stations."""

from functools import partial

import streamlit as st

from dashboard import orders, text, widgets
from dashboard.screens.incident import where
from dashboard.screens.incident.desk import Action, Desk, Question
from dashboard.screens.incident.picking import pick
from floodcore.documents.incident import route_sheet
from floodcore.errors import counted
from floodcore.exports.words import distance
from floodcore.incident import by_hand
from floodcore.incident.board import Standing
from floodcore.incident.live import Incident
from floodcore.incident.move_up import COVER_MIN
from floodcore.incident.state import State
from floodcore.views import palette
from floodcore.views.incident_layers import status_words


def crew_label(standing: Standing) -> str:
    """Two crews without call signs may have one name."""
    return standing.name if standing.team.is_unit else f"{standing.name} {standing.team.id}"


def _place_words(state: State, standing: Standing) -> str:
    team = standing.team
    place = state.books.site_name(team.site) if team.site else state.scenario.station(team.post or team.station).name
    is_due = team.trip and not team.is_there(state.time) and not standing.cut
    due = f", due {team.trip.arrival:%H:%M}" if team.trip and is_due else ""
    return place + due + "; free for another job" * bool(team.site and standing.is_free)


def _release(desk: Desk, incident: Incident, state: State, site: str | None, release: Action) -> None:
    """A job that is still open would only call for the same crew again."""
    if site is None or site in state.books.finished:
        release()
        return

    def and_finish() -> None:
        release()
        incident.finish(site)

    reason = f"{state.books.site_name(site)} is still open, so it may call for a crew again. Is it finished?"
    desk.question = Question([reason], {"Yes, finish it too": and_finish, "No, it stays open": release})


def _actions(desk: Desk, incident: Incident, state: State, standing: Standing) -> None:
    team = standing.team

    def button(label: str, action: Action) -> None:
        st.button(label, key=f"{label}-{team.id}", on_click=desk.act, args=(action,))

    def releasing(action: Action) -> Action:
        return partial(_release, desk, incident, state, team.site, action)

    def told(status: str) -> Action:
        return partial(incident.set_status, team.id, status, version=state.version)  # type: ignore[arg-type]

    if team.is_out_of_service:
        button("Back in service", told("available"))
        return
    if team.site and team.confirmed is None:
        button("On scene", told("on scene"))
    if team.site or team.post != team.station:
        button("Send back", releasing(partial(incident.move, team.id, version=state.version)))
    if not team.is_at_post:
        button("Available at station", releasing(told("available")))
    if jobs := [site for site in by_hand.open_jobs(state) if site != team.site]:
        button("Divert" if team.site else "Give a job", partial(desk.edit, state, [by_hand.whole_team(team, jobs[0])]))
    button("Out of service", told("out of service"))
    if team.trip and not team.is_at_post:
        sheet = partial(route_sheet, state, team.id, incident.log.name())
        widgets.download("Route sheet", sheet, "route.html", key=f"route-sheet-{team.id}")


def _position(desk: Desk, incident: Incident, standing: Standing) -> None:
    if standing.team.trip is None or standing.team.is_at_post:
        return
    where.show_pin(desk, "If it reports another position, click the map there, or search.")
    if pin := desk.pin:

        def reroute() -> None:
            incident.reroute(standing.team.id, position=pin.point)
            desk.drop_pin()

        st.button(
            "It is here: route it from the pin", key=f"here-{standing.team.id}", on_click=desk.act, args=(reroute,)
        )


def _part_release(desk: Desk, incident: Incident, state: State, standing: Standing) -> None:
    team = standing.team
    # The form is emptied once some are back, or a second press would release as many again.
    key = f"part-{desk.incident}-{team.id}-{team.firefighters}-{team.engines}"
    if team.is_unit or team.site is None or team.engines < 2:
        return

    def release() -> None:
        numbers = st.session_state[f"{key}-firefighters"], st.session_state[f"{key}-engines"]
        back = partial(incident.release, team.station, str(team.site), *numbers, version=state.version, team=team.id)
        _release(desk, incident, state, team.site, back)

    with st.form(key, border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        st.number_input("Firefighters", 0, key=f"{key}-firefighters", width=100)
        st.number_input("Engines", 0, key=f"{key}-engines", width=80)
        st.form_submit_button("These are back", on_click=desk.act, args=(release,))


def show_crews(desk: Desk, incident: Incident, state: State) -> None:
    ranked = sorted(state.crews, key=lambda one: (one.cut is None, one.team.is_at_post))
    crews = {one.team.id: one for one in ranked}
    if not crews:
        text.aside("Nobody is out.")
    else:
        if desk.crew is None or desk.crew not in crews:
            desk.crew = next(iter(crews))
        standing = crews[desk.crew]
        pick("Crew", desk.crew, {team: crew_label(one) for team, one in crews.items()}, desk.open_crew)
        team = standing.team
        text.card(
            palette.ALERT if standing.cut else palette.CREW,
            f"{standing.name}: {status_words(standing)}",
            f"{team.kind.capitalize()}, {counted(team.firefighters, 'firefighter')} · {_place_words(state, standing)}",
        )
        with st.container(horizontal=True, gap="xsmall"):
            _actions(desk, incident, state, standing)
        for part in (partial(_position, desk, incident), partial(_part_release, desk, incident, state)):
            with st.container():
                part(standing)
        rows = ((crew_label(one), status_words(one), _place_words(state, one)) for one in ranked)
        text.table(("Crew", "Status", "At, or going to"), rows, text_columns=3)


def show_cover(desk: Desk, incident: Incident, state: State) -> None:
    cover, names = state.cover, state.scenario.names[0]
    if state.scenario.network is None:
        text.aside("Cover cannot be worked out without roads.")
    elif not cover.districts:
        text.notices(
            "good", [f"The next orders leave no road without the {COVER_MIN}-minute cover that it could have."]
        )
    else:
        text.heading("Move up" if cover.moves else "No spare engine can restore much of this")
    for move in cover.moves:
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            who = move.team if move.team in state.books.teams and state.books.teams[move.team].is_unit else "An engine"
            gain = f"{move.travel_min:.0f} min; restores cover to {distance(move.restores_m)} of road"
            text.card(palette.FASTEST, f"{who}: {names[move.station]} → {names[move.to]}", gain)
            make = partial(incident.make_move, move, version=state.version)
            st.button("Move", key=f"move-{move.station}-{move.team}-{move.to}", on_click=desk.act, args=(make,))
    if cover.districts:
        rows = (
            (names[one.station], distance(one.uncovered_m), f"{one.uncovered_share:.0%}") for one in cover.districts
        )
        text.table(("District", "Road uncovered", "Share"), rows)
        text.aside(f"Uncovered: no free engine within {COVER_MIN} min, once the recommended orders have gone.")
    orders.show_stock(state.scenario, state.recommendation)
