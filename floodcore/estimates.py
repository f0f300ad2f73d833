"""What is estimated, unknown or doubtful about a scenario's water, and where it will close roads first."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from floodcore.clock import to_seconds
from floodcore.errors import counted, some
from floodcore.geo import LonLat
from floodcore.places import Site
from floodcore.scenario import Scenario
from floodcore.travel import router_for
from floodcore.water.extents import Surface, surface_of
from floodcore.water.fill import Catchment
from floodcore.water.mapped import Source, in_force, times_of, water_of
from floodcore.water.maps import DepthGrid, FloodExtent
from floodcore.water.model_run import ModelRun

#: A gauge this far above or below the street beside it is probably not where its coordinates say.
_MISPLACED_M = 0.5
#: A street is a dip if it closes at a reading this much lower than the one that closes the site itself.
_DIP_M = 0.05
_COARSE_CELL_M, _SCATTERED_M, _MUCH_UNKNOWN = 15.0, 0.3, 0.02


@dataclass(frozen=True)
class Dip:
    street: str
    point: LonLat
    is_underpass: bool
    site: Site
    #: The street closes once the site's reading passes this, if no other reading says otherwise. 0 is any water.
    closes_at_m: float


def _catchments(scenario: Scenario) -> list[tuple[Site, Catchment]]:
    fill = router_for(scenario).timeline.fill if scenario.terrain and scenario.network else None
    if fill is None:
        return []
    return [(scenario.all_sites[gauge], one) for gauge, one in zip(fill.gauges.tolist(), fill.catchments, strict=True)]


def dips(scenario: Scenario) -> list[Dip]:
    """The streets that close before the site next to them does, those that take the lowest reading first."""
    found, wading_m = list[Dip](), scenario.settings.vehicle.wading_depth_m
    for site, catchment in _catchments(scenario):
        network, pieces, votes = scenario.require_network(), catchment.pieces, catchment.on_pieces
        is_sunken = network.is_sunken[pieces.road]
        closing_m = wading_m - np.nan_to_num(network.ford_depth_m[pieces.road], nan=wading_m)
        closing_m[is_sunken] = min(scenario.settings.flood.tunnel_closes_m, wading_m)
        readings_m = votes.readings_for_m(closing_m)
        early = np.flatnonzero(
            (readings_m < wading_m - _DIP_M) & router_for(scenario).timeline.access.allowed[pieces.road]
        )
        streets: dict[tuple[str, bool], int] = {}
        for piece in early[np.lexsort((-votes.extra_m[early], readings_m[early]))].tolist():
            streets.setdefault((network.name(pieces.road[piece]), bool(is_sunken[piece])), piece)
        lowest = np.array(list(streets.values()), dtype=int)
        xy = network.geometry.points_at(pieces.road[lowest], (pieces.from_m + pieces.to_m)[lowest] / 2)
        for ((street, is_underpass), piece), (lon, lat) in zip(
            streets.items(), network.plane.to_lonlat(xy), strict=True
        ):
            # Rounded down, so that no street is said to stay open longer than it does.
            closes_at_m = float(np.floor(readings_m[piece] * 100 + 0.01)) / 100
            found.append(Dip(street, (float(lon), float(lat)), is_underpass, site, closes_at_m))
    return sorted(found, key=lambda dip: (dip.closes_at_m, not dip.is_underpass, dip.street))


def _surfaces(scenario: Scenario, first: datetime, last: datetime) -> list[Surface]:
    if not (scenario.network and scenario.terrain) or scenario.settings.flood.extent_depth_m is not None:
        return []
    return [
        surface_of(scenario.network, scenario.terrain, one)
        for one in in_force(scenario.flood_maps, first, last)
        if isinstance(one, FloodExtent) and one.is_depthless.any()
    ]


def estimated_water(scenario: Scenario, at: datetime) -> list[DepthGrid]:
    """The depths that readings and flooded areas get from the terrain, for drawing."""
    timeline, at_s = router_for(scenario).timeline, to_seconds(at)
    filled = timeline.fill.pictures(timeline.readings_m(at_s, at_s)) if timeline.fill else []
    return [*filled, *(surface.picture for surface in _surfaces(scenario, at, at) if surface.picture)]


def weak_sites(scenario: Scenario, first: datetime, last: datetime | None = None) -> list[Site]:
    """The sites whose water runs away down a slope at some moment from ``first`` to ``last``."""
    catchments = _catchments(scenario)
    if not catchments:
        return []
    readings_m = scenario.storm.worst_m(
        [site.id for site, _ in catchments], to_seconds(first), to_seconds(last or first)
    )
    return [site for (site, one), reading_m in zip(catchments, readings_m, strict=True) if reading_m > one.weak_from_m]


def slope_warning(sites: list[Site]) -> list[str]:
    if not sites:
        return []
    return [
        f"The estimate is weak at {some(site.name for site in sites)}: the ground slopes, so water runs and does not "
        "stand level. Depths downhill are bounded and may be wrong either way, and streets uphill may be wet though "
        "shown dry."
    ]


def warnings_at(scenario: Scenario, at: datetime) -> list[str]:
    """About one moment."""
    warnings, maps = slope_warning(weak_sites(scenario, at)), scenario.flood_maps
    if maps and scenario.settings.flood.affects_roads and not in_force(maps, at, at):
        warnings.append(
            f"The flood maps begin at {times_of(maps)[0]:%Y-%m-%d %H:%M}, and say nothing of {at:%Y-%m-%d %H:%M}. "
            "Roads shown as dry then may not be."
        )
    return warnings


def water_warnings(scenario: Scenario) -> list[str]:
    """About the whole storm."""
    if scenario.network is None:
        return []
    if not scenario.settings.flood.affects_roads:
        return ["The terrain is not used, because water does not affect roads."] * bool(scenario.terrain)
    return [*_about_maps(scenario), *(_about_terrain(scenario) if scenario.terrain else ())]


def _about_maps(scenario: Scenario) -> Iterator[str]:
    network, flood, terrain = scenario.require_network(), scenario.settings.flood, scenario.terrain
    lengths_m, unknown_m, touches = dict.fromkeys(Source, 0.0), 0.0, False
    for flood_map in scenario.flood_maps:
        span, wading_m = (datetime.min, datetime.max), scenario.settings.vehicle.wading_depth_m
        for source, stretches, depths_m in water_of(flood_map, network, span, flood, terrain, wading_m):
            length_m = stretches.to_m - stretches.from_m
            lengths_m[source] = max(lengths_m[source], length_m.sum())
            if source != Source.EXTENT:
                unknown_m = max(unknown_m, length_m[np.isnan(depths_m)].sum())
            touches |= bool((depths_m > 0).any() or (source == Source.EXTENT and len(depths_m)))
        if isinstance(flood_map, ModelRun) and not flood_map.share_of_roads(network):
            yield f"{flood_map.name} covers none of the roads. Check its coordinate system."
    if unknown_m:
        yield (
            f"The flood map has no data for {unknown_m / 1000:,.2f} km of road "
            f"({unknown_m / network.length_m.sum():.1%}). "
            f"No-data is not dry: those roads are marked, and treated as {flood.no_data}."
        )
    if scenario.flood_maps and not touches:
        yield "The flood map puts no water on any road. Check that it covers the same area."
    remedy = "The terrain does not give one there" if terrain else "Add a terrain to estimate it"
    endings = {
        Source.EXTENT: f"treated as closed. {remedy}, or set extent_depth_m under [flood]",
        Source.STATED: f"assumed to be {flood.extent_depth_m or 0:g} m deep, as extent_depth_m says",
        Source.EDGES: "given depths estimated from the terrain along the areas' edges",
    }
    for source, ending in endings.items():
        if lengths_m[source]:
            yield f"Flooded areas that state no depth cover {lengths_m[source] / 1000:,.2f} km of road, {ending}."
    scatters_m = [surface.scatter_m for surface in _surfaces(scenario, datetime.min, datetime.max)]
    if lengths_m[Source.EDGES] and (scatter_m := np.nanmax(scatters_m)) > _SCATTERED_M:
        yield f"That estimate is weak: the ground along the edges is typically {scatter_m:.1f} m off any one level."


def _about_terrain(scenario: Scenario) -> Iterator[str]:
    network, flood, catchments = scenario.require_network(), scenario.settings.flood, _catchments(scenario)
    assert scenario.terrain
    if not catchments:
        middles = network.geometry.points_at(np.arange(network.road_count), network.length_m / 2)
        some_middles = middles[:: len(middles) // 2000 + 1]
        if np.isnan(scenario.terrain.heights_at(network.plane.to_lonlat(some_middles))).all():
            yield "The terrain lies under few roads or none. Check its coordinate system and its area."
    if scenario.terrain.cell_m > _COARSE_CELL_M:
        yield f"The terrain's {scenario.terrain.cell_m:.0f} m cells hide most dips, so estimates are weak."
    if not flood.site_radius_m:
        return
    on_terrain = {site.id for site, _ in catchments}
    if off := [site.name for site in scenario.all_sites if site.id not in on_terrain]:
        yield f"There is no terrain at {some(off)}, so a reading there floods roads within {flood.site_radius_m:g} m."
    if holed := [site.name for site, one in catchments if one.unknown_share > _MUCH_UNKNOWN]:
        yield (
            f"The terrain has no data under some roads near {some(holed)}. Within {flood.site_radius_m:g} m those take "
            "at least the reading itself, and further off the nearest known height."
        )
    if off_street := [site.name for site, one in catchments if abs(one.street_rise_m) > _MISPLACED_M]:
        yield (
            f"The terrain has {counted(len(off_street), 'site')} over {_MISPLACED_M:g} m above or below the street "
            f"beside it: {some(off_street)}. A reading counts from the ground at its site, so check the positions."
        )
    if catchments:
        yield from slope_warning(weak_sites(scenario, datetime(1, 1, 2), datetime(9999, 1, 1)))
