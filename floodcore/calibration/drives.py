"""Past trips as the router would drive them, on a day with no water and no closures."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from floodcore.arrays import Floats
from floodcore.files.tables.past_trips import PastTrip
from floodcore.routing.route import Route
from floodcore.scenario import Scenario
from floodcore.settings import Driving, Fit, SpeedSettings
from floodcore.travel import drained, find_route


def ordinary_day(scenario: Scenario, driving: Driving) -> Scenario:
    return drained(replace(scenario, terrain=None)).with_settings(
        speeds=SpeedSettings(basis="fitted", fit=Fit(driving=driving))
    )


def route_of(day: Scenario, trip: PastTrip) -> Route:
    return find_route(day, trip.station.point, trip.point)


def routes_of(day: Scenario, trips: Sequence[PastTrip]) -> list[Route]:
    """A destination that is called to again and again is routed once."""
    distinct = {(trip.station.id, trip.point): trip for trip in trips}
    routes = {key: route_of(day, trip) for key, trip in distinct.items()}
    return [routes[trip.station.id, trip.point] for trip in trips]


@dataclass(frozen=True, eq=False)
class Drives:
    """What each trip's time is made of. A row a trip."""

    #: A column a road: the metres driven on it.
    driven_m: csr_array
    left_turns: Floats
    right_turns: Floats

    @classmethod
    def along(cls, scenario: Scenario, routes: Sequence[Route]) -> "Drives":
        network, legs = scenario.require_network(), [route.legs for route in routes]
        trip = np.repeat(np.arange(len(legs)), [len(one.road) for one in legs])
        arms, lengths_m = np.concatenate([one.arm for one in legs]), np.concatenate([one.length_m for one in legs])
        turns = network.turns(arms[:-1], arms[1:]) * (trip[:-1] == trip[1:])
        return cls(
            csr_array((lengths_m, (trip, arms // 2)), shape=(len(legs), network.road_count)),
            np.bincount(trip[1:][turns == 1], minlength=len(legs)).astype(float),
            np.bincount(trip[1:][turns == -1], minlength=len(legs)).astype(float),
        )
