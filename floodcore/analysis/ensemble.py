"""The same plan under other speeds and another storm, drawn at random from a seed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from floodcore.analysis.workers import Workers
from floodcore.arrays import Floats
from floodcore.dispatch.policies.run import plan_case
from floodcore.dispatch.problem.case import Case
from floodcore.dispatch.problem.given import cannot_go_on
from floodcore.dispatch.problem.ledger import Ledger
from floodcore.dispatch.problem.plan import Order, Plan
from floodcore.network.graph import DEFAULT_ALPHA, DEFAULT_BETA, DEFAULT_GAMMA
from floodcore.planning import build_case, plan_dispatch
from floodcore.readings import DEPTH_DECIMALS, Series
from floodcore.routing.kernel import arrival_s
from floodcore.scenario import Scenario
from floodcore.settings import SpeedSettings
from floodcore.travel import forget_routers
from floodcore.water.mapped import scaled

#: Half the ranges of the paper's Table 1.
_HALF_RANGES = {"alpha": 0.02, "beta": 5e-5, "gamma": 0.015}
_MOST_DAMPING = 0.49
_SEARCH_BEYOND_LIMIT = 2


class Draw(NamedTuple):
    """One member. The spreads are assumptions, not measurements."""

    seed: int
    member: int
    #: 1 shifts α, β and γ anywhere within ranges as wide as Table 1's, once for the city and once for each road.
    speed_spread: float
    #: The standard deviation of each site's error in depth, as a share of the depth.
    depth_error: float
    #: The fixed plan.
    orders: tuple[Order, ...]


@dataclass(frozen=True)
class Member:
    member: int
    #: By site id, for the sites that call for anyone: the fastest trip at the first call; inf if none.
    arrival_min: Mapping[str, float]
    #: Whether some station is within the time limit at every stage with a demand.
    reached: Mapping[str, bool]
    #: By site id, for the sites that the fixed plan serves: its longest trip, walk and all; inf if one fails.
    longest_trip_min: Mapping[str, float]
    #: The fixed plan: orders that are late or find no route, and its outcome with those that get there.
    late_orders: int
    fixed_shortfall: int
    fixed_mean_arrival_min: float
    #: Planning afresh for this member.
    replanned_shortfall: int
    replanned_mean_arrival_min: float


def _retimed_min(minutes: float, shifts: Mapping[str, float]) -> float:
    """A tabled time has no roads, so it is taken as one road with the default α, β and γ."""
    length_m = (1 - DEFAULT_ALPHA - DEFAULT_GAMMA) * -np.expm1(-DEFAULT_BETA * minutes * 60) / DEFAULT_BETA
    speed_ms = max(1 - DEFAULT_ALPHA - shifts["alpha"] - DEFAULT_GAMMA - shifts["gamma"], 0.02)
    return round(arrival_s(0.0, length_m, speed_ms, max(DEFAULT_BETA + shifts["beta"], 0.0), np.inf) / 60, 9)


def _with_damping(scenario: Scenario, columns: Mapping[str, pd.Series]) -> Scenario:
    """Other speeds than the paper's may have no damping to vary, so they change by the share that the paper's would."""
    network, speeds = scenario.require_network(), scenario.settings.speeds
    if speeds.basis == "paper":
        return replace(scenario, network=network.with_columns(pace=None, **columns))
    share = (1 - columns["alpha"] - columns["gamma"]) / (1 - network.roads["alpha"] - network.roads["gamma"])
    driven = scenario.driven_network
    varied = driven.with_columns(
        speed_ms=driven.roads["speed_ms"] * share.clip(lower=0.02), beta=columns["beta"] * speeds.flood_damping
    )
    # The chosen speeds are in the roads now, and the default settings take the roads as they are.
    return replace(scenario, network=varied).with_settings(speeds=SpeedSettings())


def drawn(scenario: Scenario, draw: Draw) -> Scenario:
    """Depends on the seed and the member's number alone, so on no worker or order of running."""
    speeds, depths = np.random.default_rng([draw.seed, draw.member]).spawn(2)
    shifts = {name: speeds.uniform(-half, half) * draw.speed_spread for name, half in _HALF_RANGES.items()}
    if scenario.uses_travel_table and (table := scenario.travel_table_min):
        scenario = replace(
            scenario, travel_table_min={pair: _retimed_min(minutes, shifts) for pair, minutes in table.items()}
        )
    elif network := scenario.network:
        columns = {}
        for name, half in _HALF_RANGES.items():
            own = speeds.uniform(-half, half, network.road_count) * draw.speed_spread
            columns[name] = (network.roads[name] + shifts[name] + own).clip(
                0, np.maximum(network.roads[name], _MOST_DAMPING)
            )
        scenario = _with_damping(scenario, columns)

    def factor() -> float:
        return max(float(depths.normal(1, draw.depth_error)), 0.0)

    series = {
        site: Series(one.times_s, np.round(one.depths_m * factor(), DEPTH_DECIMALS))
        for site, one in scenario.readings.series.items()
    }
    everywhere = factor()
    maps = tuple(scaled(one, everywhere) for one in scenario.flood_maps)
    return replace(scenario, readings=replace(scenario.readings, series=series), flood_maps=maps)


def run_member(scenario: Scenario, draw: Draw) -> Member:
    """Searches as far as a plan does, and further only if a trip that it reports on was not found."""
    varied, far_min = drawn(scenario, draw), _SEARCH_BEYOND_LIMIT * scenario.settings.dispatch.time_limit_min
    member = _outcome(case := build_case(varied), draw)
    is_found = np.isfinite([*member.arrival_min.values(), *member.longest_trip_min.values()]).all()
    if not is_found and case.searched_s < 60 * far_min:
        member = _outcome(build_case(varied, search_min=far_min), draw)
    if varied.roads_fingerprint != scenario.roads_fingerprint:
        forget_routers(varied)
    return member


def _outcome(case: Case, draw: Draw) -> Member:
    replanned, ledger, late = plan_case(case), Ledger.opening(case), 0
    longest_min: dict[str, float] = {}
    for stage in range(len(case.times)):
        made: list[Order] = []
        for order in (order for order in draw.orders if order.stage == stage):
            # In this storm the crew may not have arrived yet, or its site not have drained.
            is_held = order.from_site and cannot_go_on(ledger, order, made)
            timed = replace(order, travel_time_min=np.inf) if is_held else ledger.timed(order)
            minutes = timed.travel_time_min
            late += not case.is_in_time(minutes * 60)
            longest_min[order.site] = max(timed.arrival_min, longest_min.get(order.site, 0.0))
            if np.isfinite(minutes):
                made.append(order)
        ledger = ledger.after_given(made)
    fixed = Plan.of(ledger.stages)
    nearest_min: Floats = (
        np.where(case.in_service[:, :, None], case.travel_s + case.unavoidable_s, np.inf).min(axis=1) / 60
    )
    arrival_min, reached = {}, {}
    for column, site in enumerate(case.sites):
        if calls := [
            stage.stage for stage in replanned.stages if any(one.site == site.id and one.demand for one in stage.sites)
        ]:
            arrival_min[site.id] = float(nearest_min[calls[0], column])
            reached[site.id] = bool((case.within_limit[calls, :, column] & case.in_service[calls]).any(axis=1).all())
    return Member(
        draw.member,
        arrival_min,
        reached,
        longest_min,
        late,
        fixed.shortfall,
        fixed.mean_arrival_min,
        replanned.shortfall,
        replanned.mean_arrival_min,
    )


def run_members(
    scenario: Scenario, members: int, seed: int, speed_spread: float, depth_error: float, workers: Workers
) -> Iterator[Member]:
    """Members as they finish."""
    orders = plan_dispatch(scenario).orders
    draws = [Draw(seed, member, speed_spread, depth_error, orders) for member in range(members)]
    for _, member in workers.run(run_member, scenario, draws):
        yield member


def ensemble(
    scenario: Scenario,
    *,
    members: int = 100,
    seed: int = 0,
    speed_spread: float = 1.0,
    depth_error: float = 0.15,
    workers: Workers | None = None,
) -> list[Member]:
    """How the scenario's plan fares when α, β, γ and the depths differ; the same for any workers."""
    return sorted(
        run_members(scenario, members, seed, speed_spread, depth_error, workers or Workers()),
        key=lambda one: one.member,
    )


class SiteOdds(NamedTuple):
    site: str
    #: The share of members in which it calls for anyone, and of those, in which it is reached in time.
    calls: float
    reached: float
    #: The 5th, 50th and 95th percentiles.
    arrival_min: tuple[float, float, float]
    #: ``None`` where the fixed plan sends nobody.
    longest_trip_min: tuple[float, float, float] | None


def band(values: Sequence[float]) -> tuple[float, float, float]:
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95], method="inverted_cdf").tolist()
    return low, middle, high


def site_odds(scenario: Scenario, members: Sequence[Member]) -> list[SiteOdds]:
    calling = {site.id: [one for one in members if site.id in one.reached] for site in scenario.all_sites}
    return [
        SiteOdds(
            site,
            len(own) / len(members),
            sum(one.reached[site] for one in own) / len(own),
            band([one.arrival_min[site] for one in own]),
            band([one.longest_trip_min[site] for one in members]) if site in members[0].longest_trip_min else None,
        )
        for site, own in calling.items()
        if own
    ]
