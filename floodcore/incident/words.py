"""An incident's entries and orders in plain words."""

from datetime import datetime

from floodcore import events
from floodcore.dispatch.problem.plan import Order
from floodcore.errors import counted, some
from floodcore.incident import entries
from floodcore.incident.books import injected_calls
from floodcore.incident.holds import DOUBT_WORDS
from floodcore.incident.log import Logged
from floodcore.incident.state import State


def site_names(state: State) -> dict[str, str]:
    """Of every site and call, including those whose entry was undone."""
    names = state.opening.names[1] | {call: event.name or call for call, event in injected_calls(state.opening).items()}
    for entry in (one.entry for one in state.story):
        if isinstance(entry, entries.CallTaken):
            names[entry.site] = entry.name
        elif isinstance(entry, entries.Report) and entry.event.kind == "new_site":
            names[str(entry.event.site)] = entry.event.name or str(entry.event.site)
    return names


def sender(state: State, order: Order | entries.Crew) -> str:
    """The call sign, or else the station."""
    return ", ".join(order.units) or state.opening.station(order.station).name


def team_words(state: State, team: str) -> str:
    """Also of a crew that is home again. One without a call sign is known by the entry that sent it."""
    if any(unit.id == team for unit in state.opening.units):
        return team
    number, position = map(int, team.removeprefix("#").split("."))
    entry = state.log[number - 1].entry
    assert isinstance(entry, entries.Commit | entries.Moved)
    crew = entry.orders[position - 1] if isinstance(entry, entries.Commit) else entry.crew
    assert crew is not None
    return f"{state.opening.station(crew.station).name}'s crew of entry {number}"


def _call_words(call: entries.CallTaken) -> str:
    details = [
        call.priority,
        call.where,
        counted(call.people, "person", "people") if call.people else "",
        f"{call.depth_m:.2f} m" if call.depth_m is not None else "",
        counted(call.crews, "crew") if call.crews else "",
        call.needs or "",
    ]
    return f"Call {'updated' if call.is_update else 'taken'}: {call.name} ({', '.join(filter(None, details))})"


def _crew_words(crew: entries.Crew) -> str:
    return f"{counted(crew.firefighters, 'firefighter')} in {counted(crew.engines, 'engine')}"


def _fed_words(entry: entries.Fed, sites: dict[str, str]) -> str:
    news = (
        f"{sites[one.site]}: {one.depth_m:.2f} m "
        + (f"held ({DOUBT_WORDS[one.doubt]})" if one.doubt else "bears out what was held, which is now in use")
        for one in (entry.readings[position] for position in entry.news)
    )
    return "; ".join([f"Feed {entry.feed}: {counted(len(entry.readings), 'reading')}", *news])


def forecast_words(first: datetime, last: datetime, issued: datetime | None) -> str:
    return f"{first:%d %b %H:%M} to {last:%d %b %H:%M}" + (f", issued {issued:%d %b %H:%M}" if issued else "")


def entry_words(state: State, logged: Logged, sites: dict[str, str] | None = None) -> str:
    """Give ``site_names`` as ``sites`` when wording many entries."""
    entry, stations, sites = logged.entry, state.opening.names[0], sites or site_names(state)
    match entry:
        case entries.NewReadings():
            return "Readings: " + some(f"{sites[one.site]} {one.depth_m:.2f} m" for one in entry.readings)
        case entries.Fed():
            return _fed_words(entry, sites)
        case entries.Ruled():
            doubt = f" ({DOUBT_WORDS[entry.doubt]})" if entry.doubt else ""
            since = entry.withdraws_from
            withdrawn = f"; its readings since {since:%H:%M} are taken out of use" if since else ""
            return f"Sensor {entry.verdict}: {sites[entry.site]}, {entry.depth_m:.2f} m{doubt}{withdrawn}"
        case entries.Forecast():
            return f"Forecast loaded: {entry.name}, for {forecast_words(entry.first, entry.last, entry.issued)}"
        case entries.ForecastDropped():
            return "The forecast is no longer used"
        case entries.Report():
            return events.describe(entry.event, stations, sites)
        case entries.Lifted():
            return events.describe_end(entry.event, stations, sites)
        case entries.Commit():
            trips = "; ".join(
                f"{sender(state, one)} → {sites[one.site]}, "
                + (counted(one.firefighters, "firefighter") if one.units else _crew_words(one))
                + (f", from {sites[one.from_site]}" if one.from_site else "")
                for one in entry.orders
            )
            how = "as recommended" if entry.as_recommended else "with changes"
            return f"Committed {how}: {trips or 'nobody is sent'}"
        case entries.Release():
            crew = entry.crew
            back = f"{counted(crew.firefighters, 'firefighter')} and {counted(crew.engines, 'engine')}"
            return f"Released: {back} from {sites[crew.site]} back to {stations[crew.station]}"
        case entries.Replan():
            return "Settings changed" if entry.dispatch else "Planned again"
        case entries.CallTaken():
            return _call_words(entry)
        case entries.Finished() | entries.Reopened():
            return f"{sites[entry.site]} {entry.kind}"
        case entries.StatusTold():
            return f"{team_words(state, entry.team)} is {entry.status}"
        case entries.Rerouted():
            return f"{team_words(state, entry.team)} has a new route, of {entry.trip.arrival_min:.1f} min"
        case entries.Moved():
            who = f"An engine of {stations[entry.crew.station]}" if entry.crew else team_words(state, str(entry.team))
            return f"{who} sets out for {stations[entry.post]}"
        case entries.Ended():
            return "The incident ends"
        case entries.Undo():
            return f"Entry {entry.entry} undone"
