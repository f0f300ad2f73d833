"""Known parameters come back from trips made with them, and the range holds what it says."""

import math
from dataclasses import replace

import numpy as np
import pytest

from floodcore import InputError, calibrate, find_route, load_scenario, save_scenario
from floodcore.situation import against_standard
from tests.builders import NOON, pool
from tests.engine.calibration.town import STATIONS, TRUTH, point_of, town, trips, true_times_s, written

ORDINARY_TRUTH = {"start_s": 70, "kmh": (48, 40, 32), "junction_s": 0, "left_s": 0, "right_s": 0}


def route_of(scenario, row):
    return find_route(scenario, scenario.station(row["station"]).point, (row["lon"], row["lat"]))


@pytest.fixture(scope="module")
def noisy(tmp_path_factory):
    rows = trips(600, noise=0.25, truth=ORDINARY_TRUTH)
    for row, seconds in zip(rows, np.random.default_rng(1).normal(0, 10, len(rows)), strict=True):
        row["turnout_s"] = round({"1": 50, "2": 80, "3": 140}[row["station"]] + seconds)
    return calibrate(town(), written(tmp_path_factory.mktemp("noisy"), rows))


def test_every_parameter_is_recovered_despite_late_buttons_and_a_flood(tmp_path):
    rows = trips(500, noise=0.01)
    for row in rows[::12]:
        row["travel_s"] += 400
    flooded = replace(town(), flood_maps=(pool((-10, 500, 3000, 800), 0.4),))
    found = calibrate(flooded, written(tmp_path, rows))
    driving = found.fit.driving
    assert (driving.primary_kmh, driving.secondary_kmh, driving.local_kmh) == pytest.approx(TRUTH["kmh"], rel=0.04)
    assert (driving.start_s, driving.left_turn_s, driving.right_turn_s) == pytest.approx((45, 14, 6), abs=2)
    assert driving.junction_s == pytest.approx(4, abs=0.4)
    assert found.scenario.flood_maps == flooded.flood_maps
    dry = replace(found.scenario, flood_maps=()).with_settings(flood={"affects_roads": False})
    for (name, corner), time_s in list(true_times_s(**TRUTH).items())[::9]:
        route = find_route(dry, point_of(STATIONS[name]), point_of(corner))
        assert route.travel_time_s == pytest.approx(time_s, rel=0.03)


def test_terms_that_the_truth_lacks_are_not_kept_and_stations_get_their_own_turnout(noisy):
    assert [one.term for one in noisy.verdicts if one.kept] == ["station_turnout"]
    assert noisy.fit.driving.start_s == pytest.approx(70, abs=12)
    assert [one.turnout_min * 60 for one in noisy.scenario.stations] == pytest.approx([50, 80, 140], abs=6)
    assert noisy.evidence.error_s < noisy.evidence.distance_error_s < noisy.evidence.constant_error_s


def test_the_range_holds_four_in_five_fresh_trips_both_short_and_long(noisy):
    dry = noisy.scenario.with_settings(flood={"affects_roads": False})
    fresh = [(row["travel_s"] / 60, route_of(dry, row)) for row in trips(800, noise=0.25, seed=5, truth=ORDINARY_TRUTH)]
    fresh.sort(key=lambda pair: pair[1].travel_time_s)
    for half in (fresh[:400], fresh[400:]):
        assert 0.73 < np.mean([route.range_min[0] <= took <= route.range_min[1] for took, route in half]) < 0.87


def test_the_share_of_calls_in_time_is_that_of_trips_from_the_nearest_station(noisy):
    scenario = noisy.scenario.with_settings(flood={"affects_roads": False}, standard={"minutes": 3})
    times_s = true_times_s(**ORDINARY_TRUTH)
    nearest_s = [min(times_s.get((name, corner), 70) for name in STATIONS) for _, corner in times_s]
    took_s = np.outer(nearest_s, np.random.default_rng(0).lognormal(0, 0.25, 500))
    met = against_standard(scenario, NOON)
    # Calls are taken to lie along the roads, and these lie at corners, which crowd together.
    assert met.call_share == pytest.approx((took_s <= 180).mean(), abs=0.1)
    assert 0 < met.road_share < met.call_share
    with_turnout = against_standard(scenario.with_settings(standard={"counts_turnout": True}), NOON)
    assert with_turnout.call_share < met.call_share - 0.2
    assert against_standard(scenario.with_settings(speeds={"basis": "ordinary"}), NOON).call_share is None


def test_a_slow_district_is_found(tmp_path):
    def is_near(row):
        home = point_of(STATIONS[row["station"]])
        return abs(row["lon"] - home[0]) < 0.012 and abs(row["lat"] - home[1]) < 0.008

    rows = [row for row in trips(900, truth=ORDINARY_TRUTH) if is_near(row)]
    for row in (row for row in rows if row["station"] == "2"):
        row["travel_s"] = 70 + 1.4 * (row["travel_s"] - 70)
    one, two, three = calibrate(town(), written(tmp_path, rows)).fit.driving.districts
    assert two.extra_s_per_km - max(one.extra_s_per_km, three.extra_s_per_km) > 20


def test_times_that_have_nothing_to_do_with_distance_are_refused(tmp_path):
    rows = [{**row, "travel_s": 150 + 37 * k % 200} for k, row in enumerate(trips(200))]
    with pytest.raises(InputError, match="do not grow with the distances"):
        calibrate(town(), written(tmp_path, rows))


def test_the_command_writes_a_scenario_whose_routes_and_orders_have_a_range(cli, tmp_path):
    save_scenario(town(), source := tmp_path / "town.zip")
    table, out = written(tmp_path, trips(80, noise=0.2, turnout_s=90)), tmp_path / "new.zip"
    code, found, _ = cli("calibrate", source, "--trips", table, "--out", out, "--chart", tmp_path / "c.html", "--json")
    assert (code, found["trips_used"], found["turnout_s"]) == (0, 80, 90)
    assert "Observed drive" in (tmp_path / "c.html").read_text("utf-8")
    assert load_scenario(out).settings.speeds.fit.evidence.error_s == found["held_out"]["error_s"]
    ends = ("--from", "{},{}".format(*point_of((1, 1))), "--to", "{},{}".format(*point_of((8, 5))))
    route = cli("route", out, *ends, "--json")[1]
    assert route["range_min"][0] < route["travel_time_min"] < route["range_min"][1]
    assert cli("route", source, *ends, "--json")[1]["range_min"] is None
    expected, low = round(route["travel_time_min"]), round(route["range_min"][0])
    high = math.ceil(route["range_min"][1])
    assert f"{expected} min, usually {low} to {high}" in cli("route", out, *ends)[1]
    order = cli("dispatch", out, "--json")[1]["stages"][0]["orders"][0]
    assert 1.5 < order["range_min"][0] < order["arrival_min"] < order["range_min"][1]
    assert cli("dispatch", source, "--json")[1]["stages"][0]["orders"][0]["range_min"] is None

    code, _, error = cli("calibrate", source, "--trips", written(tmp_path, trips(12)), "--out", tmp_path / "no.zip")
    assert (code, (tmp_path / "no.zip").exists()) == (2, False)
    assert "trips.csv: too few trips: 12 of its 12 rows" in error
    assert cli("calibrate", source, "--trips", table, "--out", table)[0] == 2
