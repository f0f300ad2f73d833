"""The layers that maps are made of."""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime

import numpy as np
import shapely

from floodcore.analysis.weak_points import Loss
from floodcore.arrays import Bools, Floats
from floodcore.demand import RISK_NAMES
from floodcore.dispatch.problem.plan import Order, SiteOutcome, Stage
from floodcore.errors import counted, some
from floodcore.estimates import Dip, estimated_water, weak_sites
from floodcore.events import describe
from floodcore.exports import words
from floodcore.readings import Quality
from floodcore.routing.route import Route
from floodcore.scenario import Scenario
from floodcore.situation import COVERAGE_MIN, Coverage, flooded_in, sites_at
from floodcore.travel import order_origin, order_route, road_conditions
from floodcore.views import palette
from floodcore.views.scene import Area, Dots, LegendEntry, Line, Marker, Points, Scene, Tint
from floodcore.water.conditions import RoadState
from floodcore.water.mapped import in_force
from floodcore.water.maps import DepthGrid
from floodcore.water.model_run import ModelRun

_STATE_LOOKS = {
    RoadState.SLOWED: ("Slowed by water", palette.SLOWED),
    RoadState.FLOODED: ("Too deep to drive", palette.ALERT),
    RoadState.CLOSED: ("Closed", palette.CLOSED),
    RoadState.NO_DATA: ("No depth data", palette.NO_DATA),
}
_MOST_DOTS = 6000
#: Flood outlines beyond this many vertices are simplified for drawing; roads are tested against the real ones.
_MOST_OUTLINE_VERTICES = 20_000
_MOST_LABELS = 16


def rounded(lonlat: Floats) -> Points:
    return np.round(lonlat, 6).tolist()


def bounds_of(points: Points) -> tuple[float, float, float, float]:
    (west, south), (east, north) = np.min(points, axis=0).tolist(), np.max(points, axis=0).tolist()
    return west, south, east, north


def base_scene(scenario: Scenario) -> Scene:
    """Opens on the stations and sites, or on the roads where there are too few of those."""
    points = [place.point for place in (*scenario.stations, *scenario.sites)]
    bounds = scenario.network.bounds if len(points) < 4 and scenario.network else bounds_of(points or [(0.0, 0.0)])
    return Scene(scenario.network, bounds, scenario.settings.caveat, scenario.settings.attribution)


def _add_maps(scene: Scene, scenario: Scenario, at: datetime) -> None:
    for flood_map in in_force(scenario.flood_maps, at, at):
        scene.explain(
            LegendEntry("Water (modelled)" if isinstance(flood_map, ModelRun) else "Water", palette.WATER, "area")
        )
        if isinstance(flood_map, ModelRun):
            scene.grids += filter(None, [flood_map.picture(at, scenario.require_network().bounds)])
        elif isinstance(flood_map, DepthGrid):
            scene.grids.append(flood_map)
        else:
            shapes = flood_map.shapes[~(flood_map.depths_m < 0.05)]
            if shapely.get_num_coordinates(shapes).sum() > _MOST_OUTLINE_VERTICES:
                shapes = shapely.simplify(shapes, 1e-4)
            for polygon in shapely.get_parts(shapes):
                rings = [rounded(shapely.get_coordinates(ring)) for ring in shapely.get_rings(polygon)]
                scene.areas.append(Area(rings, palette.WATER, 0.22))


def _add_estimates(scene: Scene, scenario: Scenario, at: datetime) -> None:
    if pictures := estimated_water(scenario, at):
        scene.grids += pictures
        scene.explain(LegendEntry("Water (estimated; darker is deeper)", palette.WATER, "area"))
    if weak := [site.name for site in weak_sites(scenario, at)]:
        scene.caveat = "; ".join(filter(None, [scene.caveat, f"Weak estimate on the slope at {some(weak, 2)}"]))


def add_dips(scene: Scene, dips: Sequence[Dip]) -> None:
    for number, dip in enumerate(dips, 1):
        tooltip = f"{dip.street}\nCloses at {dip.closes_at_m:.2f} m at {dip.site.name} (estimated)"
        scene.markers.append(Marker(dip.point, "pin", palette.CLOSED, 17, str(number), tooltip=tooltip))
        scene.explain(LegendEntry("Dip or underpass", palette.CLOSED, "site"))


def add_water(scene: Scene, scenario: Scenario, at: datetime) -> None:
    """The flood's shapes, the closures, and each road's state."""
    if scenario.network is None:
        return
    if scenario.settings.flood.affects_roads:
        _add_maps(scene, scenario, at)
        _add_estimates(scene, scenario, at)
    for event in scenario.settings.events:
        if event.kind == "closure" and len(event.points) > 1 and event.during(at, at):
            scene.areas.append(Area([event.points], palette.CLOSED, 0.15))
    states = road_conditions(scenario, at).states
    scene.tint = Tint(states, tuple(colour for _, colour in _STATE_LOOKS.values()))
    for state, (label, colour) in _STATE_LOOKS.items():
        if (states == state).any():
            scene.explain(LegendEntry(label, colour))


def add_pieces(scene: Scene) -> None:
    """Marks the roads that are not joined to the main network, and the largest such pieces."""
    if (network := scene.network) is None:
        return
    by_length = np.argsort(-network.piece_length_m)
    cut_off = network.piece != by_length[0]
    if cut_off.any():
        scene.tint = Tint(cut_off.astype(np.uint8), (palette.NO_DATA,))
        scene.explain(LegendEntry("Not joined to the main network", palette.NO_DATA))
    for piece in by_length[1 : _MOST_LABELS + 1]:
        lon, lat = network.plane.to_lonlat(network.node_xy[network.tail[(network.piece == piece).argmax()]]).tolist()
        size = words.distance(network.piece_length_m[piece])
        scene.markers.append(Marker((lon, lat), "pin", palette.NO_DATA, 9, tooltip=f"A cut-off piece of {size}"))


def _recolour_open_roads(scene: Scene, cut_off: Bools, groups: Sequence[tuple[str, str, Bools]]) -> None:
    """Each group is a label, a colour and its roads."""
    closed: Bools = np.zeros(len(cut_off), bool)
    if scene.tint:
        closed = np.isin(scene.tint.codes, [RoadState.FLOODED, RoadState.CLOSED])
    groups = [*groups, ("Flooded or closed", palette.ALERT, closed), ("Cut off", palette.NO_DATA, cut_off & ~closed)]
    codes = np.zeros(len(cut_off), np.uint8)
    for code, (_, _, roads) in enumerate(groups, 1):
        codes[roads] = code
    scene.tint = Tint(codes, tuple(colour for _, colour, _ in groups))
    scene.legend = [entry for entry in scene.legend if entry.shape != "line"]
    scene.legend += [LegendEntry(label, colour) for label, colour, _ in groups]


def add_coverage(scene: Scene, reach: Coverage) -> None:
    bands = enumerate(zip(COVERAGE_MIN, palette.COVERAGE, strict=True))
    groups = [(f"Within {minutes} min", colour, reach.band == rank) for rank, (minutes, colour) in bands]
    _recolour_open_roads(scene, reach.cut_off, groups)


def add_standard(scene: Scene, reach: Coverage, meets: Bools) -> None:
    groups = [("Meets the standard", palette.COVERAGE[0], meets), ("Does not", palette.SLOWED, ~meets)]
    _recolour_open_roads(scene, reach.cut_off, groups)


def add_stations(
    scene: Scene,
    scenario: Scenario,
    at: datetime,
    *,
    named: Collection[str] = (),
    notes: Mapping[str, str] | None = None,
) -> None:
    """``named`` stations show their names, and the rest fade if there are any."""
    stuck = flooded_in(scenario, at)
    for station in scenario.stations:
        trouble = "out of service" if not scenario.in_service(station, at) else "flooded in" if station in stuck else ""
        usual = f"{counted(station.free_firefighters, 'firefighter')}, {counted(station.free_engines, 'engine')}"
        scene.markers.append(
            Marker(
                station.point,
                "station",
                palette.STATION,
                text=station.id if len(station.id) <= 2 else "",
                size_px=18 if len(station.id) <= 2 else 12,
                label=f"{station.name}: {trouble}" if trouble else station.name * (station.id in named),
                tooltip=f"{station.name}\n{(notes or {}).get(station.id, usual)}",
                id=f"station:{station.id}",
                alert=bool(trouble),
                faded=bool(named) and station.id not in named and not trouble,
            )
        )
    if scenario.stations:
        scene.explain(LegendEntry("Station", palette.STATION, "station"))


def add_sites(scene: Scene, scenario: Scenario, sites: Sequence[SiteOutcome], *, labelled: bool = True) -> None:
    """Colour is the risk level, and size the depth."""
    for outcome in sorted(sites, key=lambda outcome: outcome.depth_m or 0):
        site, depth = scenario.site(outcome.site), words.depth_words(outcome.target.depth_m, outcome.quality)
        unread = outcome.quality == Quality.NONE
        short = f", {outcome.shortfall} short" * bool(outcome.shortfall)
        shows_label = labelled and (len(sites) <= _MOST_LABELS or outcome.risk > 0)
        scene.markers.append(
            Marker(
                site.point,
                "site",
                palette.RISK[outcome.risk],
                size_px=round(13 + 22 * min(outcome.depth_m or 0, 1.6) ** 0.7, 1),
                text="?" * unread,
                label=f"{site.name}: {'no reading' if unread else f'{outcome.depth_m:.2f} m'}{short}" * shows_label,
                tooltip=f"{site.name}\n{depth}\nRisk: {RISK_NAMES[outcome.risk]}; demand: {outcome.demand}",
                id=f"site:{site.id}",
                alert=bool(outcome.shortfall),
                faded=unread,
            )
        )
    if sites:
        for name, colour in zip(("Site: no risk", *RISK_NAMES[1:]), palette.RISK, strict=True):
            scene.explain(LegendEntry(name, colour, "site"))


def add_injected_calls(scene: Scene, scenario: Scenario, at: datetime) -> None:
    """A lesson's calls that have come in."""
    for event in scenario.settings.events:
        if event.kind == "call" and event.during(at, at):
            told = describe(event, *scenario.names)
            scene.markers.append(Marker(event.points[0], "pin", palette.ALERT, 22, "!", event.name, told))
            scene.explain(LegendEntry("Call", palette.ALERT, "site"))


def add_situation(scene: Scene, scenario: Scenario, at: datetime, *, labelled: bool = True) -> None:
    """The water, the stations and the sites, with nobody sent yet."""
    add_water(scene, scenario, at)
    add_stations(scene, scenario, at)
    add_sites(scene, scenario, sites_at(scenario, [at], ())[0], labelled=labelled)


def add_ends(scene: Scene, route: Route) -> None:
    for letter, name, snap in (("A", "Start", route.origin), ("B", "Destination", route.destination)):
        scene.markers.append(Marker(snap.point, "pin", palette.FASTEST, 26, letter, tooltip=name))


def add_route(scene: Scene, route: Route, label: str, colour: str, width_px: float, *, dashed: bool = False) -> None:
    if route.reason:
        for blocker in route.blockers:
            scene.lines.append(Line(blocker.geometry, palette.CLOSED, 8, tooltip=f"{blocker.street}: {blocker.cause}"))
            scene.explain(LegendEntry("Cuts the route", palette.CLOSED))
        return
    scene.lines.append(Line(rounded(route.geometry), colour, width_px, dashed, f"{label}: {route.arrival_min:.1f} min"))
    scene.explain(LegendEntry(label, colour, "dash" if dashed else "line"))
    if not dashed:
        _add_last_leg(scene, route)


def add_notices(scene: Scene, route: Route) -> None:
    """Water shows in the roads' colours already."""
    for notice in route.notices:
        if notice.kind not in ("water", "unknown_depth"):
            scene.markers.append(
                Marker(notice.point, "pin", palette.SLOWED, 17, "!", tooltip=f"{notice.text}\n{notice.street}")
            )
            scene.explain(LegendEntry("Gate, ford or tight limit", palette.SLOWED, "site"))


def _add_last_leg(scene: Scene, route: Route) -> None:
    if route.remaining_m:
        left = f"{words.distance(route.remaining_m)} on foot or by boat"
        scene.lines.append(Line([route.geometry[-1].tolist(), route.destination.asked], palette.FASTEST, 3, True, left))
        scene.explain(LegendEntry("On foot or by boat", palette.FASTEST, "dash"))


def add_explored(scene: Scene, route: Route, label: str, colour: str, radius_px: float) -> None:
    step = -(-route.nodes_explored // _MOST_DOTS) or 1
    crowded = scene.network is not None and scene.network.node_count > 1000
    scene.dots.append(Dots(rounded(route.explored_points[::step]), colour, radius_px / (2 if crowded else 1)))
    scene.explain(LegendEntry(f"Explored by {label}" + f" (1 in {step} shown)" * (step > 1), colour, "site"))


def add_orders(scene: Scene, scenario: Scenario, orders: Sequence[Order]) -> None:
    """Wider lines carry more firefighters; narrow ones lie on top, so that both show where they overlap."""
    for order in sorted(orders, key=lambda order: -order.firefighters):
        route, width_px = order_route(scenario, order), 2.5 + order.firefighters**0.5
        tooltip = words.order_words(scenario, order, scenario.stage_times[order.stage])
        if route:
            scene.lines.append(Line(rounded(route.geometry), palette.FASTEST, width_px, tooltip=tooltip))
            scene.explain(LegendEntry("Route (wider carries more)", palette.FASTEST))
            _add_last_leg(scene, route)
            add_notices(scene, route)
        else:
            ends = [order_origin(scenario, order).point, scenario.site(order.site).point]
            scene.lines.append(Line(ends, palette.NEUTRAL, width_px, True, tooltip))
            scene.explain(LegendEntry("Order (straight line, not a route)", palette.NEUTRAL, "dash"))


def add_weak_points(scene: Scene, scenario: Scenario, stations: Sequence[Loss], roads: Sequence[Loss]) -> None:
    """Both lists run from the worst, and are numbered and lettered in that order."""
    ranked = {loss.key for loss in stations}
    scene.markers += [
        Marker(one.point, "station", palette.STATION, 11, tooltip=one.name, faded=True)
        for one in scenario.stations
        if one.id not in ranked
    ]
    scene.markers += [Marker(one.point, "site", palette.RISK[0], 12, tooltip=one.name) for one in scenario.all_sites]
    for rank, loss in [*reversed(list(enumerate(roads))), *reversed(list(enumerate(stations)))]:
        harm = f"{loss.name}\n{loss.extra_shortfall:+d} short, {loss.extra_travel_min:+.1f} min of travel"
        if scene.network and isinstance(loss.key, int):
            scene.lines.append(Line(rounded(scene.network.lonlat_of(loss.key)), palette.CLOSED, 7, tooltip=harm))
            scene.markers.append(
                Marker(loss.point, "pin", palette.CLOSED, 24 - rank, chr(ord("A") + rank), tooltip=harm)
            )
        else:
            scene.markers.append(
                Marker(loss.point, "station", palette.ALERT, 27 - rank, f"#{rank + 1}", loss.name, harm)
            )
    scene.legend += [
        LegendEntry("Station whose loss hurts, by rank", palette.ALERT, "station"),
        LegendEntry("Road whose closure hurts", palette.CLOSED),
        LegendEntry("Site", palette.RISK[0], "site"),
    ]


def stage_scene(scenario: Scenario, stage: Stage) -> Scene:
    scene = base_scene(scenario)
    add_water(scene, scenario, stage.time)
    add_orders(scene, scenario, stage.orders)
    left = {
        one.station: f"Left: {counted(one.firefighters, 'firefighter')}, {counted(one.engines, 'engine')}"
        for one in stage.stock
    }
    add_stations(
        scene, scenario, stage.time, named={order.station for order in stage.orders if not order.from_site}, notes=left
    )
    add_sites(scene, scenario, stage.sites)
    return scene
