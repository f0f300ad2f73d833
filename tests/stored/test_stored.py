"""Files as releases wrote them, which every later release must open whole. Never regenerate them."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from dashboard.keeping.locker import Locker
from dashboard.keeping.records import Import, KeptScenario, Work
from dashboard.screens.data.workshop import Workshop
from dashboard.screens.sensitivity.sweeps import Sweeps
from dashboard.state import Session
from floodcore import Incident, find_route, load_scenario, plan_dispatch
from tests.builders import after, at
from tests.engine.water.landscapes import depths_by_name

HERE = Path(__file__).parent


def test_a_format_1_scenario():
    scenario = load_scenario(HERE / "scenario-format-1.zip")
    settings, station = scenario.settings, scenario.station("007")
    assert (scenario.name, settings.caveat, settings.vehicle.wading_depth_m) == ("Stored town", "Invented", 0.76)
    assert (settings.dispatch.eta, settings.dispatch.lambda_, settings.dispatch.keep_at_station) == (0.8, 0.25, 2)
    assert (station.free_firefighters, station.free_engines, station.turnout_min) == (28, 5, 1.5)
    assert [place.name for place in (*scenario.stations, *scenario.sites, *scenario.left_out)] == [
        "007",
        "=East",
        "Quay",
        "Mill",
        "Far",
    ]
    assert set(scenario.network.roads["name"]) == {"High Street", "环路", "Peñuelas"}
    assert (scenario.network.roads["maxheight"].min(), scenario.network.is_bridge.any()) == (4.2, True)
    assert [row[1:] for row in scenario.readings.rows() if row[0] == after(20)] == [("Mill", 0.31), ("Quay", 0.7)]
    extent, grid = scenario.flood_maps
    assert (extent.time, extent.depths_m.tolist(), grid.time, np.isnan(grid.depths_m).sum()) == (
        after(10),
        [0.35],
        after(20),
        1,
    )
    assert [(event.kind, event.surprise) for event in settings.events] == [("closure", False), ("surge", True)]
    assert (settings.notes[0].text, settings.notes[0].your_call, settings.lesson.injects[0].station) == (
        "Who goes?",
        True,
        "=East",
    )
    assert [(order.station, order.firefighters) for order in plan_dispatch(scenario).stages[0].orders] == [
        ("=East", 4)
    ] * 2


def test_a_format_2_scenario():
    scenario = load_scenario(HERE / "scenario-format-2.zip")
    network, roads = scenario.network, scenario.network.roads
    assert (scenario.name, scenario.settings.vehicle.width_m) == ("Stored lanes", 2.4)
    assert set(zip(roads["caution"], roads["blocked"], strict=True)) == {
        ("", False),
        ("gate", False),
        ("bollard", True),
    }
    assert (roads["maxwidth"].min(), roads["maxheight"].min(), roads["maxheight_backward"].min()) == (2.2, np.inf, 3)
    assert (np.isnan(network.ford_depth_m).sum(), roads["maxspeed_ms"].max()) == (1, 10)
    assert [[network.name(arm // 2) for arm in ban] for ban in network.turn_bans] == [["West", "North"]]
    assert "A gate is taken to cost 30 s (1 line)." in network.report.assumptions
    assert (network.report.unused, dict(network.report.columns)["maxwidth"]) == (("osm_id", "surface"), "width limit")
    assert any("gap" in warning for warning in scenario.warnings)


def test_a_format_3_scenario():
    scenario = load_scenario(HERE / "scenario-format-3.zip")
    assert (scenario.name, scenario.site("A").road_level_m) == ("Stored valley", 12.5)
    assert (scenario.terrain.shape, scenario.settings.flood.terrain_reach_m) == ((40, 40), 120)
    assert depths_by_name(scenario) == {"Low": 0.7, "High": 0, "Field": 0.45}
    assert depths_by_name(scenario, after(20))["High"] == 0.75


def test_a_format_4_scenario_also_as_a_browsers_work(tmp_path):
    stored, locker = load_scenario(HERE / "scenario-format-4.zip"), Locker(tmp_path)
    with locker.writing():
        locker.write("kept.json", locker.pack(stored))
    for scenario in (stored, locker.unpack(locker.read("kept.json", KeptScenario))):
        speeds, standard, fit = scenario.settings.speeds, scenario.settings.standard, scenario.settings.speeds.fit
        assert (speeds.basis, speeds.flood_damping, speeds.factor) == ("fitted", 0.25, 0.9)
        assert (standard.minutes, standard.share, standard.counts_turnout) == (5.5, 0.8, True)
        assert (fit.evidence.source, fit.evidence.error_s, fit.scatter_with_turnout.offset_s) == ("calls.csv", 40, 120)
        assert ([one.calls for one in fit.driving.districts], scenario.station("1").turnout_min) == ([70, 30], 1.25)
        route = find_route(scenario.with_settings(speeds={"flood_damping": 0, "factor": 1}), at(0, 0), at(1000, 500))
        # The start; 1 km at half of 72 km/h; a junction; a left turn; 500 m at 36 km/h in the slow district.
        assert route.travel_time_s == pytest.approx(50 + 100 + 3 + 9 + 50 + 10, abs=0.1)
        assert np.multiply(route.range_min, 60) == pytest.approx([222 - 56.4, 222 + 56.4], abs=0.2)


def test_a_format_1_incident_log_opens_and_goes_on(tmp_path):
    incident = Incident(Path(shutil.copy(HERE / "incident-format-1.sqlite", tmp_path)))
    state = incident.state()
    kinds = "commit readings report report lifted replan commit release readings undo"
    assert [one.entry.kind for one in state.log] == kinds.split()
    assert (incident.log.name(), state.time, state.scenario.settings.dispatch.eta) == ("Stored drill", after(10), 1)
    assert [(crew.station, crew.site, crew.firefighters) for crew in state.away] == [
        ("=East", "Quay", 4),
        ("=East", "Mill", 4),
        ("007", "N1", 4),
    ]
    incident.commit(state.recommendation.orders, version=state.version)
    assert incident.state().log[:10] == state.log


def test_format_1_work_of_a_browser(tmp_path):
    shutil.unpack_archive(HERE / "work-format-1.zip", tmp_path)
    locker, shop = Locker(tmp_path), Workshop()
    work = locker.read("work.json", Work)
    scenario = locker.unpack(work.scenario)
    assert (scenario.name, scenario.settings.dispatch.eta, work.time) == ("Stored town", 0.6, after(10))
    assert (scenario.network.roads["maxheight"].min(), len(scenario.flood_maps)) == (4.2, 2)
    assert Session(scenario, work.time, locker, kept_pages=work.pages).page(Sweeps).etas == (0.6, 0.8)
    (named,) = map(locker.unpack, locker.listed("named").values())
    assert (named.name, named.settings.dispatch.eta) == ("Named", 0.8)
    shop.restore(locker.read("import.json", Import), locker.uploads)
    drafted = shop.draft.assemble()
    assert (shop.step, drafted.problems, drafted.scenario.network.road_count) == ("Stations", [], 1)
    assert [(one.name, one.engines) for one in drafted.scenario.stations] == [("Harbour", 3)]


def test_a_format_2_incident_log_opens_and_goes_on(tmp_path):
    incident = Incident(Path(shutil.copy(HERE / "incident-format-2.sqlite", tmp_path)))
    state = incident.state()
    kinds = "readings call call commit report rerouted status call finished reopened moved commit status ended"
    assert [one.entry.kind for one in state.log] == kinds.split()
    assert (state.is_live, state.time, state.log[0].entry.by) == (True, after(9), "Desk 1")
    assert [(one.call.told.name, one.call.told.priority, one.call.told.people) for one in state.calls] == [
        ("Car", "life", 2),
        ("Cellar", "urgent", None),
    ]
    assert [(crew.name, crew.status) for crew in state.crews] == [
        ("E1", "on scene"),
        ("T1", "out of service"),
        ("B1", "returning"),
        ("E2", "on the way"),
    ]
    incident.undo(14)
    assert incident.state().time > after(9)
