"""The wet and closed roads as GeoJSON, for other agencies' maps."""

import json
from collections import Counter
from datetime import datetime
from typing import Any

import numpy as np

from floodcore.clock import to_seconds, zone_named
from floodcore.estimates import dips, warnings_at
from floodcore.routing.blockers import cause_of_closing
from floodcore.scenario import TIMELESS, Scenario
from floodcore.travel import road_conditions, router_for

_STATES = ("closed", "slowed", "open")


def _stamp(scenario: Scenario, at: datetime) -> str | None:
    """With the city's offset where it is known, since the reader may be in another zone."""
    zone = scenario.settings.tables.timezone
    return None if at == TIMELESS else (at.replace(tzinfo=zone_named(zone)) if zone else at).isoformat()


def _sources(scenario: Scenario, at: datetime) -> dict[int, str]:
    """For each wet road, where its deepest water is from."""
    worst: dict[int, tuple[float, float, str]] = {}
    for source, hazards in router_for(scenario).timeline.water(to_seconds(at), to_seconds(at)):
        rows = zip(hazards.road.tolist(), hazards.cap_ms.tolist(), np.nan_to_num(hazards.depth_m).tolist(), strict=True)
        for road, cap_ms, depth_m in rows:
            worst[road] = min(worst.get(road, (np.inf, np.inf, "")), (cap_ms, -depth_m, source.value))
    return {road: source for road, (_, _, source) in worst.items()}


def wet_roads(scenario: Scenario, at: datetime) -> dict[str, Any]:
    """A GeoJSON feature collection of every road that is wet, of unknown depth or closed at one moment.

    A road runs from junction to junction, and has its deepest water and the state that this gives the scenario's
    vehicle. A dry road that is merely too low or narrow for that vehicle is left out.
    """
    scenario = scenario.as_known_at(at)
    conditions, vehicle = road_conditions(scenario, at), scenario.settings.vehicle
    network, hazards, timeline = conditions.network, conditions.hazards, router_for(scenario).timeline
    roads, sources, stamp = np.unique(hazards.road), _sources(scenario, at), _stamp(scenario, at)
    depths_m, has_unknown = conditions.part_depth_m(roads, np.zeros(len(roads)), network.length_m[roads])
    cap_ms = np.full(network.road_count, np.inf)
    np.minimum.at(cap_ms, hazards.road, hazards.cap_ms)
    features = []
    for road, depth_m, is_unknown in zip(roads.tolist(), depths_m.tolist(), has_unknown.tolist(), strict=True):
        state = "closed" if cap_ms[road] == 0 else "slowed" if cap_ms[road] < network.speed_ms[road] else "open"
        # Where the unknown part is what closes a road, the depth of the rest would say that it can be driven.
        is_unknown &= not depth_m or (state == "closed" and depth_m < vehicle.wading_depth_m)
        properties = {
            "name": network.name(road),
            "depth_m": None if is_unknown else round(depth_m, 4),
            "state": state,
            "cause": cause_of_closing(timeline, conditions, road) if state == "closed" else None,
            "source": sources.get(road),
            "time": stamp,
        }
        line = {"type": "LineString", "coordinates": np.round(network.lonlat_of(road), 7).tolist()}
        features.append({"type": "Feature", "properties": properties, "geometry": line})
    notes = warnings_at(scenario, at)
    if not scenario.settings.flood.affects_roads:
        notes.append("Water does not affect roads in this scenario, so only closures are listed.")
    return {
        "type": "FeatureCollection",
        "scenario": scenario.name,
        "time": stamp,
        "vehicle": {"profile": vehicle.profile, "wading_depth_m": vehicle.wading_depth_m},
        "attribution": scenario.settings.attribution,
        "caveat": scenario.settings.caveat,
        "notes": notes,
        "features": features,
    }


def geojson_bytes(collection: dict[str, Any]) -> bytes:
    return json.dumps(collection, ensure_ascii=False, allow_nan=False).encode()


def water_json(scenario: Scenario, at: datetime, collection: dict[str, Any]) -> dict[str, Any]:
    """What ``floodcore water`` says of the file that it wrote."""
    states = Counter(feature["properties"]["state"] for feature in collection["features"])
    return {
        "time": at.isoformat(),
        "roads": states.total(),
        **{state: states[state] for state in _STATES},
        "dips": [
            {
                "street": dip.street,
                "kind": "underpass" if dip.is_underpass else "dip",
                "site": dip.site.id,
                "closes_at_m": dip.closes_at_m,
                "point": [round(part, 6) for part in dip.point],
            }
            for dip in dips(scenario)
        ],
    }
