"""Results in plain words. Everything here is plain text: whoever shows it escapes it."""

import math
from collections.abc import Iterable
from datetime import datetime

from floodcore.clock import arrival_clock
from floodcore.demand import RISK_NAMES
from floodcore.dispatch.problem.plan import Order, Plan, SiteOutcome, Stage
from floodcore.errors import counted, some
from floodcore.estimates import Dip
from floodcore.network.graph import Network
from floodcore.network.snap import FAR_M
from floodcore.readings import Quality
from floodcore.routing.route import Route
from floodcore.scenario import Scenario
from floodcore.settings import SpeedSettings, Standard
from floodcore.travel import order_range_min

POLICY_NAMES = {"stagewise": "One stage at a time", "lookahead": "Look ahead", "horizon": "Whole storm known"}
OBJECTIVE_NAMES = {"total": "Least total travel", "arrival": "Earliest mean arrival"}
RULE_NAMES = {"shared": "Published: sites share the weights", "independent": "Each site judged alone (for many sites)"}
SPEED_NAMES = {"paper": "Paper's worst case", "ordinary": "Ordinary response", "fitted": "Fitted to past trips"}
SETTING_NAMES = {
    "eta": "Minimum share of demand to meet (η)",
    "lambda_": "Weight of population against depth (λ)",
    "time_limit_min": "Time limit (min)",
    "engine_capacity": "Engine capacity (firefighters)",
    "policy": "Policy",
    "objective": "Aim",
    "keep_at_station": "Firefighters kept at each station",
    "stage_min": "Minutes between stages",
    "solve_limit_s": "Solver's limit (seconds a solve)",
}
#: San Francisco's estimated share of calls reached in time is 2 points above the share in its records.
_TOO_CLOSE_SHARE = 0.03
UNVALIDATED = "Speeds in a flood are unvalidated."
ORDER_HEADER = ("Time", "From", "To", "Firefighters", "Engines", "Min")
NOTICE_HEADER = ("The driver must know", "On", "After")
_A_FEW_STEPS_M = 25
STREET_HEADER = ("Street", "Grade", "Length", "Min", "Water")


def listed(names: Iterable[str]) -> str:
    """``A, B and C``."""
    *most, last = names
    return f"{', '.join(most)} and {last}" if most else last


def distance(length_m: float) -> str:
    return f"{length_m / 1000:.1f} km" if length_m >= 1000 else f"{length_m:.0f} m"


def depth_words(depth_m: float, quality: Quality) -> str:
    if quality == Quality.NONE:
        return quality.words
    amount = f"{depth_m:.2f} m" if depth_m else "dry"
    return amount if quality == Quality.MEASURED else f"{amount} ({quality.words})"


def crew_words(order: Order) -> str:
    return f"{counted(order.firefighters, 'firefighter')} in {counted(order.engines, 'engine')}"


def _usually(range_min: tuple[float, float]) -> str:
    """The slow end is rounded up, so that it never promises more than the records do."""
    low = max(round(range_min[0]), 1)
    return f"usually {low} to {max(math.ceil(range_min[1]), low + 1)}"


def minutes_words(minutes: float, range_min: tuple[float, float] | None) -> str:
    """``4 min, usually 3 to 6``: beside a range that wide, tenths would be false precision."""
    return f"{max(round(minutes), 1)} min, {_usually(range_min)}" if range_min else f"{minutes:.1f} min"


def trip_words(order: Order, time: datetime, scenario: Scenario | None = None) -> str:
    """With the scenario, it has the usual range, if there is one."""
    range_min = order_range_min(scenario, order) if scenario else None
    clock = arrival_clock(time, order.arrival_min * 60)
    trip = f"{minutes_words(order.arrival_min, range_min)}, there at {'about ' * bool(range_min)}{clock}"
    if not order.remaining_m:
        return trip
    pace = ", at an assumed pace" * bool(range_min)
    return f"{trip}, with the last {distance(order.remaining_m)} on foot or by boat{pace}"


def origin_words(scenario: Scenario, order: Order) -> str:
    """The station, and where its crew stands if that is elsewhere."""
    station = scenario.station(order.station).name
    return f"{station}'s crew at {scenario.site(order.from_site).name}" if order.from_site else station


def order_words(scenario: Scenario, order: Order, time: datetime) -> str:
    station, site = scenario.station(order.station).name, scenario.site(order.site).name
    onward = f" on from {scenario.site(order.from_site).name}" if order.from_site else ""
    return f"{station} sends {crew_words(order)}{onward} to {site} ({trip_words(order, time, scenario)})."


def shortfall_words(scenario: Scenario, site: SiteOutcome) -> str:
    return f"{scenario.site(site.site).name} is {counted(site.shortfall, 'firefighter')} short. {site.reason}."


def proof_words(stage: Stage, policy: str) -> str | None:
    """``None`` where there is nothing to warn of."""
    if stage.optimal or stage.given:
        return None
    if policy == "lookahead" and stage.gap is not None:
        return f"Chosen for the forecast. Not proven optimal: the gap for this stage alone is {stage.gap:.0%}."
    if stage.gap == 0:
        return "Not proven optimal: no plan travels less (gap 0%), but the solver's limit ended its other checks."
    gap = f"at most {stage.gap:.1%} above the best possible" if stage.gap is not None else "with an unknown gap"
    return f"Not proven optimal: the solver stopped at its limit, {gap}."


def times_source(scenario: Scenario) -> str:
    if scenario.uses_travel_table:
        closed = any(event.kind == "closure" for event in scenario.settings.events)
        ignored = " Closures do not change them; use computed times for that." * closed
        if scenario.settings.dispatch.reuse_crews and scenario.network:
            ignored += " Only trips on from a drained site are computed, as the table has none."
        return f"Travel times are from {scenario.settings.travel_table_name}, not computed from the roads.{ignored}"
    water = "with the water at each stage" if scenario.settings.flood.affects_roads else "which water does not affect"
    speeds = scenario.settings.speeds
    return f"Travel times are computed on the roads, {water}." + f" {speeds_words(speeds)}" * (speeds.basis != "paper")


def speeds_words(speeds: SpeedSettings) -> str:
    """Where the speeds come from, and how far to trust them."""
    factor = f", times {speeds.factor:g}" * (speeds.factor != 1)
    if speeds.basis == "paper":
        return f"Speeds are the paper's worst case for a flood{factor}. {UNVALIDATED}"
    source = "assumed for an ordinary day, with any speed limits"
    if fit := speeds.fit_in_use:
        source = f"fitted to {f'{fit.evidence.trips:,} ' if fit.evidence else ''}past trips, for an ordinary day"
    damping = f", with {speeds.flood_damping:.0%} of the paper's flood damping" * bool(speeds.flood_damping)
    return f"Speeds are {source}{factor}{damping}. {UNVALIDATED}"


def beyond_the_records(scenario: Scenario, route: Route) -> list[str]:
    """A caution, if the route is much longer than the trips that its speeds were fitted to."""
    fit = scenario.settings.speeds.fit_in_use
    if route.reason or not (fit and fit.evidence) or route.travel_time_s - route.wait_s < 2 * fit.evidence.longest_s:
        return []
    return ["This trip is far longer than those that were fitted, so its time and range are rough."]


def compliance_words(call_share: float, standard: Standard) -> str:
    if abs(call_share - standard.share) < _TOO_CLOSE_SHARE:
        return f"{call_share:.0%}, too close to tell"
    return f"{call_share:.0%}, {'met' if call_share > standard.share else 'not met'}"


def standard_words(standard: Standard) -> str:
    what = "with turnout" if standard.counts_turnout else "of driving"
    return f"{standard.minutes:g} min {what} for {100 * standard.share:g}% of calls"


def network_facts(network: Network) -> list[tuple[str, str]]:
    """The import report."""
    return [
        ("Junctions", f"{network.node_count:,}"),
        ("Roads", f"{network.road_count:,}"),
        ("Length", f"{network.length_m.sum() / 1000:,.1f} km"),
        ("In the largest piece", f"{network.largest_component_share:.1%}"),
        ("Cut-off pieces", f"{len(network.piece_length_m) - 1:,}"),
        *((what, f"{count:,}") for what, count in network.report.counts),
    ]


def order_rows(scenario: Scenario, orders: Iterable[Order]) -> list[tuple[object, ...]]:
    sites = scenario.names[1]
    return [
        (
            f"{scenario.stage_times[one.stage]:%H:%M}",
            origin_words(scenario, one),
            sites[one.site],
            one.firefighters,
            one.engines,
            f"{one.arrival_min:.1f}" + (f", {_usually(usual)}" if (usual := order_range_min(scenario, one)) else ""),
        )
        for one in orders
    ]


def street_rows(route: Route) -> list[tuple[str, ...]]:
    return [
        (
            one.name,
            one.grade,
            distance(one.length_m),
            f"{one.time_s / 60:.1f}",
            f"{one.deepest_water_m:.2f} m" * (one.deepest_water_m >= 0.005),
        )
        for one in route.streets
    ]


def stage_comparison(theirs: Stage, best: Stage) -> list[tuple[str, str, str, str]]:
    """A measure, its two values and their difference."""
    measures = {
        "Firefighters short": ("shortfall", "d"),
        "Total travel (min)": ("total_travel_min", ".1f"),
        "Mean arrival (min)": ("mean_arrival_min", ".1f"),
        "Firefighters": ("firefighters", "d"),
        "Engines": ("engines", "d"),
    }
    pairs = ((label, getattr(theirs, name), getattr(best, name), form) for label, (name, form) in measures.items())
    return [
        (label, f"{one:{form}}", f"{other:{form}}", f"{one - other:+{form}}" * (abs(one - other) >= 0.05))
        for label, one, other, form in pairs
    ]


def plan_measures(plan: Plan) -> dict[str, str]:
    """A plan in plain terms, for setting beside others."""
    first_min = plan.first_arrival_min
    unproven = [stage for stage in plan.stages if not (stage.optimal or stage.given)]
    gap = max((1.0 if stage.gap is None else stage.gap for stage in unproven), default=0.0)
    return {
        "First arrival at a site, on average": "–" if first_min is None else f"{first_min:.1f} min",
        "Mean arrival per firefighter": f"{plan.mean_arrival_min:.2f} min",
        "Total travel": f"{plan.total_travel_min:.2f} min",
        "Firefighters sent": str(plan.firefighters),
        "Firefighters short, over all stages": str(plan.shortfall),
        "Engines used": str(plan.engines),
        "Solved to a proof": "yes" if not unproven else "no, gap unknown" if gap == 1 else f"no, largest gap {gap:.1%}",
    }


def moved_words(route: Route) -> str:
    return (
        f"Moved to the nearest usable road: start {route.origin.moved_m:.0f} m, end {route.destination.moved_m:.0f} m."
    )


def route_words(route: Route) -> str:
    """The time until the crew is there, and the length driven."""
    range_min = route.arrival_range_min
    return f"{minutes_words(route.arrival_min, range_min)}{';' if range_min else ','} {distance(route.length_m)}"


def drive_and_walk(route: Route) -> str:
    """Empty where there is no walk."""
    if not route.remaining_m:
        return ""
    return f"{route.travel_time_min:.1f} min driving, and about {route.walk_min:.1f} on foot or by boat"


def _walk_words(route: Route) -> str:
    where = "at the water's edge or a closure" if route.stops_at_edge else "short of the destination"
    note = f"The engine stops {where}, with {distance(route.remaining_m)} left on foot or by boat."
    if route.remaining_m > _A_FEW_STEPS_M:
        note += " That way is not checked for fences, railways or rivers."
    return note


def route_notes(route: Route) -> list[str]:
    """What the driver has to know beyond the time."""
    notes = []
    if route.origin.moved_m > FAR_M:
        notes.append(f"The start is {distance(route.origin.moved_m)} from the road used. That is not in the time.")
    if route.wait_s:
        notes.append(f"Wait {route.wait_s / 60:.1f} min before leaving: a faster road is about to open.")
    if route.remaining_m:
        notes.append(_walk_words(route))
    if route.deepest_water_m >= 0.005:
        notes.append(f"Drives through up to {route.deepest_water_m:.2f} m of water.")
    if route.unknown_depth_m:
        notes.append(f"{distance(route.unknown_depth_m)} is on roads with no depth data, which may not be dry.")
    if met := [notice for notice in route.notices if notice.kind not in ("water", "unknown_depth")]:
        notes.append(f"On the way: {some((f'{one.text.lower()} ({one.street})' for one in met), 4)}.")
    return notes


def notice_rows(route: Route) -> list[tuple[str, str, str]]:
    return [(notice.text, notice.street, distance(notice.after_m)) for notice in route.notices]


def demand_arithmetic(scenario: Scenario, site: SiteOutcome) -> list[tuple[str, str]]:
    """Each step from a depth to a demand: what it is, and its sum."""
    target, weight = site.target, scenario.settings.dispatch.lambda_
    shared = scenario.settings.demand.rule == "shared"
    people = f"{target.population_class}/{target.population_scale}"
    water = (
        f"{min(site.depth_m or 0, target.depth_scale_m):.3f}/{target.depth_scale_m:.3f}"
        if target.depth_scale_m
        else "0"
    )
    missing = target.firefighters - site.sent_before
    rounding = (
        "" if missing == site.demand else ", which counts as 0" + (" (nobody goes alone)" if missing == 1 else "")
    )
    return [
        ("Depth", f"{depth_words(target.depth_m, site.quality)}: level {target.risk}, {RISK_NAMES[target.risk]}"),
        ("That level calls for (μ)", counted(target.called_for, "firefighter")),
        (f"Population class, of {'all sites' if shared else 'the top class'}", people),
        (f"Depth, of {'all sites' if shared else 'the top threshold'}", water),
        ("Urgency", f"{weight:g} × {people} + {1 - weight:g} × {water} = {float(target.urgency):.4f}"),
        ("Needed in all", f"{float(target.urgency):.4f} × {target.called_for}, rounded up = {target.firefighters}"),
        ("Demand", f"{target.firefighters} − {site.sent_before} already sent = {missing}{rounding}"),
    ]


DIP_HEADER = ("Street", "Sensor", "Closes at a reading of")


def dip_rows(dips: Iterable[Dip]) -> list[tuple[str, str, str]]:
    return [
        (
            dip.street + " (underpass)" * (dip.is_underpass and "underpass" not in dip.street.casefold()),
            dip.site.name,
            f"{dip.closes_at_m:.2f} m" if dip.closes_at_m else "any water",
        )
        for dip in dips
    ]


def spread_words(scenario: Scenario) -> str:
    """How a reading gets onto the roads."""
    flood = scenario.settings.flood
    if scenario.terrain is None:
        return f"A site's reading floods the roads within {flood.site_radius_m:g} m."
    return (
        f"A site's reading is a water level, which fills the connected ground below it within "
        f"{flood.reach_on_terrain_m:g} m. Depths on the roads are estimated so, from the terrain."
    )
