"""From a scenario to a dispatch plan."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from floodcore.clock import to_seconds
from floodcore.dispatch.policies.audit import plan_files
from floodcore.dispatch.policies.run import plan_case
from floodcore.dispatch.problem.case import Case, Onward
from floodcore.dispatch.problem.plan import Order, Plan, Stage
from floodcore.dispatch.solvers.lp_files import earlier_files, write_lp_files
from floodcore.dispatch.solvers.through_pulp import installed_solver
from floodcore.errors import bad_input, some
from floodcore.ids import Ids
from floodcore.places import Station
from floodcore.routing.stops import WADING_MS
from floodcore.scenario import Scenario
from floodcore.travel import known_at, router_for, travel_times

#: Searches stop at a multiple of this, so that most moves of the time limit need no new search.
_SEARCH_STEP_MIN = 30
#: Below this many nodes one search of the whole network costs next to nothing.
_SMALL_NETWORK = 30_000


def searched_min(scenario: Scenario) -> float:
    """How far travel times are looked for."""
    if scenario.uses_travel_table:
        return np.inf
    if scenario.require_network().node_count < _SMALL_NETWORK and not len(router_for(scenario).timeline.changes_s):
        return np.inf
    return math.ceil(scenario.settings.dispatch.time_limit_min / _SEARCH_STEP_MIN) * _SEARCH_STEP_MIN


def lacking_for_a_plan(scenario: Scenario) -> str | None:
    """The first of "stations", "sites" and "readings" that it has none of."""
    has_storm = scenario.storm.series or scenario.storm.surges or scenario.settings.dispatch.start
    parts = {"stations": scenario.stations, "sites": scenario.all_sites, "readings": has_storm}
    return next((part for part, present in parts.items() if not present), None)


def build_case(scenario: Scenario, *, search_min: float | None = None) -> Case:
    """Reduce a scenario to the numbers that dispatch works on."""
    part = lacking_for_a_plan(scenario)
    if part == "readings":
        raise bad_input(
            scenario.name, "", "there are no depth readings to plan from", "Add them on the Data page or in depths.csv"
        )
    if part:
        raise bad_input(
            scenario.name, "", f"there are no {part} to plan for", f"Add {part} on the Data page or in {part}.csv"
        )
    case = case_of(scenario, search_min=search_min)
    if scenario.settings.dispatch.reuse_crews and scenario.network:
        return replace(case, onward=_onward(scenario, case))
    return case


def _onward(scenario: Scenario, case: Case) -> Onward:
    shape = (len(case.times), len(case.sites), len(case.sites))
    onward = Onward(np.full(shape, np.inf), np.zeros(shape), np.full(shape, np.inf))
    for stage, time in enumerate(case.times[1:], 1):
        if not len(rows := np.flatnonzero(case.is_drained[stage])):
            continue
        origins = [Station(site.id, site.name, *site.point, 0, 0) for site in (case.sites[row] for row in rows)]
        trips = travel_times(
            known_at(scenario, time), at=time, limit_min=case.searched_s / 60, origins=origins, sites=case.sites
        )
        # The same walk is left out as for the stations, so that the two compare.
        unavoidable_s = np.minimum(case.unavoidable_s[stage].max(axis=0), trips.remaining_m / WADING_MS)
        onward.travel_s[stage, rows] = trips.arrival_s - unavoidable_s
        onward.travel_s[stage, rows, rows] = np.inf
        onward.remaining_m[stage, rows], onward.arrival_s[stage, rows] = trips.remaining_m, trips.arrival_s
    return onward


def case_of(scenario: Scenario, *, search_min: float | None = None) -> Case:
    """As ``build_case``, for a scenario that may have nothing to plan for yet."""
    settings, times, sites = scenario.settings, scenario.stage_times, scenario.monitored_sites
    search_min = search_min or searched_min(scenario)
    known = [known_at(scenario, time) for time in times]
    trips = [
        travel_times(view, at=time, limit_min=search_min, sites=sites) for view, time in zip(known, times, strict=True)
    ]
    ids = [site.id for site in sites]
    samples = [view.storm.sample(ids, np.array([to_seconds(time)])) for view, time in zip(known, times, strict=True)]
    depths_m, quality = (np.vstack(part) for part in zip(*samples, strict=True))
    return Case(
        stations=scenario.stations,
        sites=sites,
        times=times,
        travel_s=np.array([trip.seconds for trip in trips]),
        remaining_m=np.array([trip.remaining_m for trip in trips]),
        searched_s=search_min * 60,
        in_service=np.array([[scenario.in_service(station, time) for station in scenario.stations] for time in times]),
        classes=np.array([scenario.classes_at(time) for time in times]),
        depths_m=depths_m,
        quality=quality,
        readings=scenario.storm,
        dispatch=settings.dispatch,
        demand=settings.demand,
        arrival_s=np.array([trip.arrival_s for trip in trips]),
    )


class _Round(NamedTuple):
    """One making of the plan: what was known, what was planned from it, and which of those stages stood."""

    case: Case
    plan: Plan
    kept: range


def plan_dispatch(
    scenario: Scenario,
    *,
    orders: Sequence[Order] = (),
    source: str = "orders",
    solver: str | None = None,
    write_model: str | PathLike[str] | None = None,
) -> Plan:
    """Plan which station sends what, where, at every stage, with the scenario's settings.

    Parameters
    ----------
    scenario
        Its stations, sites and depth readings, and its roads or table of travel times.
    orders
        Orders already given. Stages up to the last that they name are taken as given, and the rest are planned.
    source
        What to call ``orders`` in an error, such as the name of their file.
    solver
        Solve through PuLP with this solver: any that ``pulp.listSolvers(onlyAvailable=True)`` names, such as
        ``"HiGHS"``. If None, use the built-in exact search and HiGHS directly, which is faster.
    write_model
        A folder, made if need be, to write an LP file a stage into: ``stage_00.lp`` and so on. A file's optimum is
        its stage's total travel (F1) in minutes. The files of an earlier run there are replaced.

    Returns
    -------
    Plan
        Each stage's orders, with travel times in minutes. A need that cannot be met is a ``shortfall``, not an error.
        A stage that is not proven the best has ``optimal`` false.

    Raises
    ------
    InputError
        If there is nothing to plan from, an order is impossible, the solver is not present, or the folder cannot
        be written to.
    floodcore.errors.SolverError
        If the solver fails, or gives an answer that breaks the model.
    """
    if solver is not None:
        solver = installed_solver(solver)
    if write_model is not None:
        # A folder that will not do is refused before the wait, not after it.
        earlier_files(Path(write_model))
    rounds = _plan_in_rounds(scenario, _with_ids_of(scenario, orders), source, solver)
    if write_model is not None:
        files = (plan_files(scenario.name, one.case, one.plan, one.kept) for one in rounds)
        write_lp_files(Path(write_model), chain.from_iterable(files))
    stages = tuple(one.plan.stages[stage] for one in rounds for stage in one.kept)
    return Plan.of(stages, (*rounds[-1].plan.warnings, *_not_planned(scenario)))


def _with_ids_of(scenario: Scenario, orders: Sequence[Order]) -> list[Order]:
    station_of, site_of = (Ids(names).match for names in scenario.names)
    return [
        replace(
            order,
            station=station_of(order.station),
            site=site_of(order.site),
            from_site=order.from_site and site_of(order.from_site),
        )
        for order in orders
    ]


def _not_planned(scenario: Scenario) -> list[str]:
    """What a scenario holds for incidents, and a plan cannot use as it stands."""
    notes = []
    if boats := [unit.id for unit in scenario.units if unit.kind == "boat"]:
        notes.append(f"Boats and their crews are kept for calls, and are not in this plan: {some(boats)}.")
    if trucks := [unit.id for unit in scenario.units if unit.kind == "high-water truck"]:
        notes.append(f"High-water trucks are planned as engines, with the scenario's vehicle limits: {some(trucks)}.")
    if any(event.kind == "call" for event in scenario.settings.events):
        notes.append("Injected calls take no crews from this plan. To answer them, run a drill on the Incident page.")
    return notes


def _plan_in_rounds(scenario: Scenario, orders: Sequence[Order], source: str, solver: str | None) -> list[_Round]:
    def case_of(known: Scenario) -> Case:
        return replace(build_case(known, search_min=np.inf if orders else None), solver=solver)

    times, given = scenario.stage_times, max((order.stage + 1 for order in orders), default=0)
    if scenario.settings.dispatch.policy != "horizon" or given > len(times):
        case = case_of(scenario)
        return [_Round(case, plan_case(case, orders, source=source), range(len(times)))]
    # The whole storm is planned as it is known, and again from each surprise on, keeping the past.
    surprises = {
        bisect_left(times, event.start) for event in scenario.settings.events if event.surprise and event.start
    }
    again_at = sorted(stage for stage in surprises if given < stage < len(times))
    rounds: list[_Round] = []
    past: tuple[Stage, ...] = ()
    for first, until in zip([given, *again_at], [*again_at, len(times)], strict=True):
        case = case_of(scenario.as_known_at(times[min(first, len(times) - 1)]))
        plan = plan_case(case, Plan.of(past).orders or orders, given_stages=first, source=source)
        kept = plan.stages[len(past) : until]
        rounds.append(_Round(case, plan, range(len(past), len(past) + len(kept))))
        past += kept
    return rounds
