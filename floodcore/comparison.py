"""The search algorithms side by side over station-site pairs (the paper's Fig. 4)."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from statistics import fmean

from floodcore.routing.search import Algorithm
from floodcore.scenario import Scenario
from floodcore.travel import find_route

COMPARED: tuple[Algorithm, ...] = ("dijkstra", "classical", "customized", "preference", "landmark")


@dataclass(frozen=True)
class PairResult:
    station: str
    site: str
    algorithm: Algorithm
    travel_time_min: float
    primary_share: float
    primary_section_share: float
    nodes_explored: int


def compare_algorithms(scenario: Scenario, at: datetime, progress: Callable[[float], object] = id) -> list[PairResult]:
    """Every algorithm on every pair that all of them can route."""
    pairs = [(station, site) for site in scenario.all_sites for station in scenario.stations]
    results = []
    for done, (station, site) in enumerate(pairs):
        progress(done / len(pairs))
        routes = {name: find_route(scenario, station.point, site.point, algorithm=name, at=at) for name in COMPARED}
        if all(route.status == "ok" for route in routes.values()):
            results += [
                PairResult(
                    station.id,
                    site.id,
                    name,
                    route.travel_time_min,
                    route.primary_share,
                    route.primary_section_share,
                    route.nodes_explored,
                )
                for name, route in routes.items()
            ]
    return results


def mean_of(results: list[PairResult], algorithm: Algorithm, measure: str) -> float:
    return fmean(getattr(result, measure) for result in results if result.algorithm == algorithm)
