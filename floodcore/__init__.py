"""Flood-aware routing and dispatch for fire services. The names in ``__all__`` are the Python API.

Each is imported when it is first used, so a program waits only for the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from floodcore import moved

if TYPE_CHECKING:
    from floodcore.analysis.ensemble import ensemble
    from floodcore.analysis.sweep import sweep
    from floodcore.analysis.workers import Workers
    from floodcore.calibration.run import Calibration, calibrate
    from floodcore.dispatch.problem.plan import Order, Plan
    from floodcore.documents.report import report_html
    from floodcore.errors import FloodcoreError, InputError, SolverError
    from floodcore.files.roads.download import download_roads
    from floodcore.files.roads.graphs import to_geodataframe, to_networkx
    from floodcore.files.roads.read import read_roads
    from floodcore.files.scenario.load import load_scenario
    from floodcore.files.scenario.save import save_scenario
    from floodcore.files.tables.trips import read_orders
    from floodcore.incident.live import Incident
    from floodcore.incident.log import ConflictError
    from floodcore.network.graph import Network
    from floodcore.places import Site, Station, Unit
    from floodcore.planning import plan_dispatch
    from floodcore.readings import Readings
    from floodcore.routing.route import Route
    from floodcore.scenario import Scenario
    from floodcore.settings import Event, RoadSettings
    from floodcore.travel import find_route, travel_times
    from floodcore.views.explore import explore

__all__ = [
    "Calibration",
    "ConflictError",
    "Event",
    "FloodcoreError",
    "Incident",
    "InputError",
    "Network",
    "Order",
    "Plan",
    "Readings",
    "RoadSettings",
    "Route",
    "Scenario",
    "Site",
    "SolverError",
    "Station",
    "Unit",
    "Workers",
    "calibrate",
    "download_roads",
    "ensemble",
    "explore",
    "find_route",
    "load_scenario",
    "plan_dispatch",
    "read_orders",
    "read_roads",
    "report_html",
    "save_scenario",
    "sweep",
    "to_geodataframe",
    "to_networkx",
    "travel_times",
]

_HOMES = {
    "Calibration": "floodcore.calibration.run",
    "ConflictError": "floodcore.incident.log",
    "Event": "floodcore.settings",
    "FloodcoreError": "floodcore.errors",
    "Incident": "floodcore.incident.live",
    "InputError": "floodcore.errors",
    "Network": "floodcore.network.graph",
    "Order": "floodcore.dispatch.problem.plan",
    "Plan": "floodcore.dispatch.problem.plan",
    "Readings": "floodcore.readings",
    "RoadSettings": "floodcore.settings",
    "Route": "floodcore.routing.route",
    "Scenario": "floodcore.scenario",
    "Site": "floodcore.places",
    "SolverError": "floodcore.errors",
    "Station": "floodcore.places",
    "Unit": "floodcore.places",
    "Workers": "floodcore.analysis.workers",
    "calibrate": "floodcore.calibration.run",
    "download_roads": "floodcore.files.roads.download",
    "ensemble": "floodcore.analysis.ensemble",
    "explore": "floodcore.views.explore",
    "find_route": "floodcore.travel",
    "load_scenario": "floodcore.files.scenario.load",
    "plan_dispatch": "floodcore.planning",
    "read_orders": "floodcore.files.tables.trips",
    "read_roads": "floodcore.files.roads.read",
    "report_html": "floodcore.documents.report",
    "save_scenario": "floodcore.files.scenario.save",
    "sweep": "floodcore.analysis.sweep",
    "to_geodataframe": "floodcore.files.roads.graphs",
    "to_networkx": "floodcore.files.roads.graphs",
    "travel_times": "floodcore.travel",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            return moved.old_names(__name__)(name)
        globals()[name] = getattr(import_module(_HOMES[name]), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*moved.names_in(__name__), *__all__})
