"""The command line's JSON. Users' scripts depend on these keys: add to them, never rename."""

from dataclasses import asdict
from typing import Any

from floodcore.dispatch.problem.plan import Order, Plan, Stage
from floodcore.network.graph import ImportReport
from floodcore.network.snap import Snap
from floodcore.placing import doubtful_ties
from floodcore.routing.route import Route
from floodcore.scenario import Scenario
from floodcore.travel import order_range_min

Json = dict[str, Any]


def check_json(scenario: Scenario) -> Json:
    network = scenario.network
    report = network.report if network else ImportReport()
    return {
        "name": scenario.name,
        "roads": {
            "nodes": network.node_count if network else 0,
            "edges": network.road_count if network else 0,
            "length_km": float(network.length_m.sum() / 1000) if network else 0.0,
            "largest_component_share": network.largest_component_share if network else 0.0,
            "import": dict(report.counts),
            "columns": dict(report.columns),
            "unused_columns": list(report.unused),
            "assumptions": list(report.assumptions),
        },
        "speeds": scenario.settings.speeds.basis,
        "stations": len(scenario.stations),
        "units": [asdict(unit) for unit in scenario.units],
        "sites": len(scenario.all_sites),
        "readings": sum(len(series.times_s) for series in scenario.storm.series.values()),
        "stages": len(scenario.stage_times) if scenario.all_sites else 0,
        "left_out": [
            {"kind": type(place).__name__.lower(), "id": place.id, "name": place.name} for place in scenario.left_out
        ],
        "doubtful_places": [
            {
                "kind": tie.kind,
                "id": tie.place.id,
                "street": tie.street,
                "moved_m": tie.moved_m,
                "reached": tie.is_served,
            }
            for tie in doubtful_ties(scenario)
        ],
        "warnings": list(scenario.warnings),
    }


def _snap_json(snap: Snap) -> Json:
    return {"point": list(snap.point), "moved_m": snap.moved_m}


def route_json(route: Route) -> Json:
    return {
        "status": route.status,
        "reason": route.reason,
        "algorithm": route.algorithm,
        "departure": route.departure.isoformat(),
        "travel_time_min": None if route.reason else route.travel_time_min,
        "range_min": route.range_min and list(route.range_min),
        "wait_min": route.wait_s / 60,
        "length_m": None if route.reason else route.length_m,
        "remaining_m": route.remaining_m,
        "walk_min": route.walk_min,
        "arrival_min": None if route.reason else route.arrival_min,
        "primary_share": route.primary_share,
        "primary_section_share": route.primary_section_share,
        "deepest_water_m": route.deepest_water_m,
        "unknown_depth_m": route.unknown_depth_m,
        "nodes_explored": route.nodes_explored,
        "origin": _snap_json(route.origin),
        "destination": _snap_json(route.destination),
        "streets": [asdict(street) for street in route.streets],
        "notices": [asdict(notice) for notice in route.notices],
        "blockers": [asdict(blocker) for blocker in route.blockers],
        "geometry": route.geometry.round(8).tolist(),
    }


def _order_json(order: Order, scenario: Scenario | None) -> Json:
    usual_min = order_range_min(scenario, order) if scenario else None
    own = {key: value for key, value in asdict(order).items() if key != "stage"}
    return own | {"arrival_min": order.arrival_min, "range_min": usual_min and list(usual_min)}


def _stage_json(stage: Stage, scenario: Scenario | None) -> Json:
    site_keys = ("site", "depth_m", "risk", "demand", "sent", "shortfall", "reason")
    return {
        "stage": stage.stage,
        "time": stage.time.isoformat(),
        "optimal": stage.optimal,
        "gap": stage.gap,
        "given": stage.given,
        "sites": [
            {key: getattr(site, key) for key in site_keys} | {"reading": site.quality.name.lower()}
            for site in stage.sites
        ],
        "orders": [_order_json(order, scenario) for order in stage.orders],
        "stations": [asdict(stock) for stock in stage.stock],
    }


def plan_json(plan: Plan, scenario: Scenario | None = None) -> Json:
    """Orders have a range only if the scenario is given."""
    totals = ("total_travel_min", "mean_arrival_min", "firefighters", "engines", "shortfall")
    return {
        "stages": [_stage_json(stage, scenario) for stage in plan.stages],
        **{key: getattr(plan, key) for key in totals},
    }
