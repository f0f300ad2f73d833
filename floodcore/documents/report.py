"""The whole plan as one file: maps, charts, orders, shortfalls, inputs, assumptions and credits."""

from floodcore import events
from floodcore.briefing.storyboard import steps_of
from floodcore.dispatch.problem.plan import Plan
from floodcore.documents.render import render
from floodcore.exports import words
from floodcore.planning import plan_dispatch
from floodcore.routing.stops import WADING_MS
from floodcore.scenario import Scenario
from floodcore.situation import sites_at
from floodcore.views import charts, layers
from floodcore.views.svg_chart import chart_svg

#: The busiest stages get a map.
_MOST_MAPS = 4
_MOST_READING_ROWS, _MOST_READING_COLUMNS = 40, 8


def _settings(scenario: Scenario) -> list[tuple[str, str]]:
    dispatch, demand, vehicle = scenario.settings.dispatch, scenario.settings.demand, scenario.settings.vehicle
    named = words.POLICY_NAMES | words.OBJECTIVE_NAMES
    values = ((label, getattr(dispatch, name)) for name, label in words.SETTING_NAMES.items())
    return [
        *((label, named.get(value) or f"{value:g}") for label, value in values),
        ("Demand rule", words.RULE_NAMES[demand.rule]),
        ("Risk thresholds (m)", ", ".join(f"{depth_m:g}" for depth_m in demand.risk_thresholds_m)),
        ("Firefighters called for at each risk level (μ)", ", ".join(map(str, demand.mu))),
        (
            "Vehicle",
            f"{vehicle.profile}: wades {vehicle.wading_depth_m:g} m, {vehicle.height_m:g} m high, "
            f"{vehicle.width_m:g} m wide, {vehicle.weight_t:g} t"
            + "; ignores turn restrictions"
            * (not vehicle.obeys_turn_restrictions),
        ),
    ]


def _assumptions(scenario: Scenario) -> list[str]:
    flood = scenario.settings.flood
    stated = [
        words.times_source(scenario),
        "Crews do not return within a scenario, and unmet demand carries to the next stage.",
    ]
    if scenario.settings.dispatch.reuse_crews:
        stated.append("Crews at a site that has drained may go on to another, setting out from the site itself.")
    if scenario.network and scenario.settings.speeds.basis == "paper":
        stated.append(
            "Speeds are the road file's, or else 9, 7 and 5 m/s on primary, secondary and local roads, damped by "
            f"α, β and γ. {words.UNVALIDATED}"
        )
    if scenario.network and flood.affects_roads:
        stated += [
            f"{words.spread_words(scenario)} Bridges stay dry; tunnels close under {flood.tunnel_closes_m:g} m.",
            f"A crew stops where it arrives soonest, walking up to {flood.walk_reach_m:g} m, or further through a "
            f"site's own flood, at {WADING_MS:g} m/s.",
            "The speed curve for cars in water is stretched to this vehicle. Roads with no depth data are "
            f"treated as {flood.no_data}.",
        ]
    return stated


def report_html(scenario: Scenario, plan: Plan | None = None) -> str:
    """A self-contained page with no script, for the scenario's plan."""
    plan = plan or plan_dispatch(scenario)
    times = scenario.moments
    history = sites_at(scenario, times, plan.orders)
    shown = (scenario, times, history, charts.charted_sites(history), None, 200)
    busiest = sorted(plan.stages, key=lambda stage: -stage.firefighters)[:_MOST_MAPS]
    mapped = {
        stage.stage: layers.stage_scene(scenario, stage) for stage in busiest if stage.orders or stage is busiest[0]
    }
    read_sites, every = shown[3][:_MOST_READING_COLUMNS], len(times) // _MOST_READING_ROWS + 1
    depths = [
        {site.site: "–" if site.depth_m is None else f"{site.depth_m:.2f}" + "*" * bool(site.quality) for site in sites}
        for sites in history
    ]
    return render(
        "report.html",
        title=scenario.name,
        scenario=scenario,
        plan=plan,
        captions=[step.caption for step in steps_of(scenario, plan, scenario.stage_times)],
        maps=mapped,
        charts=[chart_svg(charts.depth_chart(*shown)), chart_svg(charts.demand_chart(*shown))],
        settings=_settings(scenario),
        assumptions=_assumptions(scenario),
        events=[
            (
                events.describe(one, *scenario.names),
                *(f"{time:%H:%M}" if time else "–" for time in (one.start, one.end)),
            )
            for one in scenario.settings.events
        ],
        classes=scenario.classes_at(times[-1]),
        reading_header=["Time", *(scenario.site(site).name for site in read_sites)],
        readings=[
            [f"{time:%H:%M}", *(row.get(site, "–") for site in read_sites)]
            for time, row in zip(times, depths, strict=True)
        ][::every],
        readings_are_cut=every > 1 or len(read_sites) < len(scenario.all_sites),
    )
