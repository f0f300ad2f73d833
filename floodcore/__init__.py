"""Flood-aware routing and dispatch for fire services. The names in ``__all__`` are the Python API."""

from floodcore.dispatch.plan import Order, Plan
from floodcore.errors import FloodcoreError, InputError
from floodcore.files.load import load_scenario
from floodcore.files.save import save_scenario
from floodcore.files.trips import read_orders
from floodcore.places import Site, Station
from floodcore.planning import plan_dispatch
from floodcore.routing.route import Route
from floodcore.scenario import Scenario
from floodcore.travel import find_route, travel_times

__all__ = [
    "FloodcoreError",
    "InputError",
    "Order",
    "Plan",
    "Route",
    "Scenario",
    "Site",
    "Station",
    "find_route",
    "load_scenario",
    "plan_dispatch",
    "read_orders",
    "save_scenario",
    "travel_times",
]
