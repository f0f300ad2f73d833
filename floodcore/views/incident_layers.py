"""An incident's map: its calls, its crews and their routes, what is in their way, and the orders proposed."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from floodcore.arrays import Bools
from floodcore.dispatch.problem.plan import Order
from floodcore.errors import counted
from floodcore.exports import words
from floodcore.incident.board import Standing
from floodcore.incident.move_up import COVER_MIN
from floodcore.incident.ordering import start_of
from floodcore.incident.state import State
from floodcore.incident.words import sender
from floodcore.views import layers, palette
from floodcore.views.scene import LegendEntry, Line, Marker, Scene, Tint

#: More proposed routes than this cannot be told apart, and each takes a search.
_MOST_PROPOSED = 30
_MOST_LABELS = 24
#: The one hue of the palette that nothing else on this map has.
_FORECAST = palette.SERIES[6]


def status_words(standing: Standing) -> str:
    if standing.cut and standing.cut.is_closed:
        return "route cut"
    return standing.status + " (estimated)" * standing.is_estimated


def _add_proposed(scene: Scene, state: State, orders: Sequence[Order]) -> None:
    for order in orders[:_MOST_PROPOSED]:
        start, to = start_of(state.board, order), state.scenario.site(order.site)
        route = state.board.reach.route(start, to.point, may_cross=order.site in state.books.calls)
        tooltip = f"Proposed: {sender(state, order)} → {to.name}, {order.arrival_min:.1f} min"
        if route is None or route.reason:
            scene.lines.append(Line([start.place.point, to.point], palette.NEUTRAL, 3, True, tooltip))
            scene.explain(LegendEntry("Order (straight line, not a route)", palette.NEUTRAL, "dash"))
            continue
        scene.lines.append(Line(layers.rounded(route.geometry), palette.FASTEST, 4, tooltip=tooltip))
        scene.explain(LegendEntry("Proposed", palette.FASTEST))
        if route.remaining_m:
            left = f"{words.distance(route.remaining_m)} on foot or by boat"
            scene.lines.append(Line([route.geometry[-1].tolist(), to.point], palette.FASTEST, 3, True, left))


def _add_crew_route(scene: Scene, state: State, standing: Standing) -> None:
    trip, cut = standing.team.trip, standing.cut
    if trip and trip.route and (standing.is_estimated or cut):
        colour, points = palette.NEUTRAL if cut else palette.CREW, [vertex[:2] for vertex in trip.route]
        scene.lines.append(Line(points, colour, 3, tooltip=f"The route given to {standing.name}"))
        if trip.remaining_m:
            ends = [points[-1], state.board.destination_of(standing.team)]
            scene.lines.append(Line(ends, colour, 3, True, f"{words.distance(trip.remaining_m)} on foot or by boat"))
    if cut is None:
        return
    scene.markers.append(Marker(cut.point, "pin", palette.CLOSED, 20, "×", tooltip=f"{cut.street}: {cut.cause}"))
    if standing.new_route and not standing.new_route.reason:
        tooltip = f"New route for {standing.name}, not sent yet"
        scene.lines.append(Line(layers.rounded(standing.new_route.geometry), palette.CREW, 5, True, tooltip))
        scene.explain(LegendEntry("New route", palette.CREW, "dash"))


def _add_crews(scene: Scene, state: State) -> None:
    out = [one for one in state.crews if not one.team.is_at_post and not one.team.is_out_of_service]
    for standing in out:
        _add_crew_route(scene, state, standing)
        is_labelled = standing.cut or len(out) <= _MOST_LABELS
        scene.markers.append(
            Marker(
                standing.point,
                "station",
                palette.CREW,
                13,
                label=standing.name + " (est.)" * standing.is_estimated if is_labelled else "",
                tooltip=f"{standing.name}\n{status_words(standing)}",
                id=f"crew:{standing.team.id}",
                alert=standing.cut is not None,
            )
        )
        scene.explain(LegendEntry("Crew (estimated until confirmed)", palette.CREW, "station"))


def _add_calls(scene: Scene, state: State) -> None:
    for status in reversed(state.calls):
        told = status.call.told
        scene.markers.append(
            Marker(
                told.point,
                "pin",
                palette.PRIORITY[told.priority],
                22 if status.is_waiting else 17,
                told.priority[0].upper(),
                told.name if status.is_waiting or len(state.calls) <= _MOST_LABELS else "",
                f"{told.name}\n{told.priority}; {'waiting' if status.is_waiting else 'has a crew'}",
                f"site:{status.call.id}",
                alert=status.is_waiting,
            )
        )
        scene.explain(LegendEntry(f"{told.priority.capitalize()} call", palette.PRIORITY[told.priority], "site"))


def _add_doubts(scene: Scene, state: State) -> None:
    """What is not known to be so: held readings, and where the forecast cuts a crew's route."""
    points = {site.id: site.point for site in state.scenario.all_sites}
    for hold in state.holds:
        if hold.status == "held" and hold.site in points:
            label = f"{state.books.site_name(hold.site)}: {hold.depth_m:.2f} m?" * hold.is_urgent
            marker = Marker(points[hold.site], "pin", palette.STATION, 20, "?", label, hold.text, f"held:{hold.site}")
            scene.markers.append(replace(marker, alert=hold.is_urgent))
            scene.explain(LegendEntry("Held reading", palette.STATION, "site"))
    for alert in state.alerts:
        if alert.kind == "forecast_route" and alert.point:
            scene.markers.append(Marker(alert.point, "pin", _FORECAST, 20, "×", tooltip=alert.text))
            if alert.route:
                line = Line(layers.rounded(alert.route.geometry), palette.CREW, 5, True, "New route, not sent yet")
                scene.lines.append(line)
                scene.explain(LegendEntry("New route", palette.CREW, "dash"))


def _tint_open_roads(scene: Scene, is_meant: Bools, colour: str, label: str) -> None:
    """Roads under water keep their colours."""
    if scene.tint is None or not (is_shown := is_meant & (scene.tint.codes == 0)).any():
        return
    colours = (*scene.tint.colours, colour)
    scene.tint = Tint(np.where(is_shown, len(colours), scene.tint.codes).astype(np.uint8), colours)
    scene.explain(LegendEntry(label, colour))


def incident_scene(state: State, proposed: Sequence[Order]) -> Scene:
    scenario, scene = state.scenario, layers.base_scene(state.scenario)
    places = [place.point for place in scenario.all_sites]
    west, south, east, north = layers.bounds_of([scene.bounds[:2], scene.bounds[2:], *places])
    # The map's notes lie over its top edge.
    scene.bounds = west, south, east, north + (north - south) * 0.06
    if not state.is_live:
        scene.caveat = f"DRILL. {scene.caveat}".strip()
    layers.add_water(scene, scenario, state.time)
    if state.outlook:
        _tint_open_roads(scene, state.outlook.is_closing, _FORECAST, "Closes within the hour (forecast)")
    _add_proposed(scene, state, proposed)
    stock = zip(scenario.stations, state.ledger.firefighters.tolist(), state.ledger.engines.tolist(), strict=True)
    notes = {
        station.id: f"In now: {counted(firefighters, 'firefighter')}, {counted(engines, 'vehicle')}"
        for station, firefighters, engines in stock
    }
    layers.add_stations(scene, scenario, state.time, named={order.station for order in proposed}, notes=notes)
    layers.add_sites(scene, scenario, state.recommendation.sites)
    finished = {f"site:{site}" for site in state.books.finished}
    scene.markers = [
        replace(one, faded=True, label="", tooltip=f"{one.tooltip}\nFinished") if one.id in finished else one
        for one in scene.markers
    ]
    # The legend has much else to hold here.
    unused = set(palette.RISK) - {one.colour for one in scene.markers}
    scene.legend = [
        replace(entry, label=f"Site: {entry.label}") if entry.colour in palette.RISK[1:] else entry
        for entry in scene.legend
        if entry.colour not in unused
    ]
    _add_doubts(scene, state)
    _add_crews(scene, state)
    _add_calls(scene, state)
    return scene


def add_uncovered(scene: Scene, state: State) -> None:
    if scene.tint is None or not state.cover.is_uncovered.any():
        return
    _tint_open_roads(scene, state.cover.is_uncovered, palette.UNCOVERED, f"No free engine within {COVER_MIN} min")
    for move in state.cover.moves:
        start, end = (state.scenario.station(station) for station in (move.station, move.to))
        scene.lines.append(Line([start.point, end.point], palette.FASTEST, 4, True, f"Move up to {end.name}"))
        scene.explain(LegendEntry("Move up (straight line)", palette.FASTEST, "dash"))


def highlight(scene: Scene, roads: Iterable[int], label: str, *, dashed: bool = False) -> None:
    for road in roads:
        if scene.network:
            scene.lines.append(Line(layers.rounded(scene.network.lonlat_of(road)), palette.CHOSEN, 7, dashed, label))
            scene.explain(LegendEntry(label, palette.CHOSEN, "dash" if dashed else "line"))
