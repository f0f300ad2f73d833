"""The choice of speeds, and that everything which times a trip sees it."""

from dataclasses import replace

import numpy as np
import pytest

from floodcore import Incident, InputError, find_route, plan_dispatch, travel_times
from floodcore.analysis.ensemble import Draw, drawn
from floodcore.analysis.sweep import grid, varied
from floodcore.documents.incident import order_sheets
from floodcore.exports.words import beyond_the_records, compliance_words
from floodcore.settings import PERCENTILES, District, Driving, Evidence, Fit, Scatter, Standard
from floodcore.situation import coverage, road_times_from_s
from floodcore.travel import order_range_min, road_conditions
from tests.builders import NOON, at, city, pool, road, station
from tests.engine.calibration.town import STATIONS, TRUTH, point_of, town, true_times_s

PAPER = {"speed_ms": None, "alpha": None, "beta": None, "gamma": None}
DRIVING = Driving(
    start_s=45, primary_kmh=70, secondary_kmh=45, local_kmh=28, junction_s=4, left_turn_s=14, right_turn_s=6
)
#: From 20% under to 20% over, between the 10th and the 90th percentile.
SCATTER = Scatter(offset_s=1e-9, deviations=[(percentile - 50) / 200 for percentile in PERCENTILES])


def fitted(scenario, driving=DRIVING, **speeds):
    return scenario.with_settings(speeds={"basis": "fitted", "fit": Fit(driving=driving, scatter=SCATTER), **speeds})


def across_s(scenario, length_m=1000):
    return find_route(scenario, at(0, 0), at(length_m, 0)).travel_time_s


@pytest.mark.parametrize(
    ("tags", "kmh"),
    [({}, 50), ({"maxspeed": "30"}, 30), ({"maxspeed": "130"}, 90), ({"maxspeed": "30", "speed_ms": 20}, 72)],
)
def test_ordinary_speeds_follow_the_roads_own_speed_or_its_limit_or_its_class(tags, kmh):
    street = city(road((0, 0), (1000, 0), **PAPER | tags), speeds={"basis": "ordinary"})
    assert across_s(street) == pytest.approx(60 + 3600 / kmh, rel=1e-4)
    assert find_route(street, at(0, 0), at(1000, 0)).range_min is None


def test_damping_starts_at_none_and_has_a_floor_and_water_still_slows():
    long = city(road((0, 0), (120_000, 0), **PAPER))
    assert "β" in find_route(long, at(0, 0), at(120_000, 0)).reason
    ordinary = long.with_settings(speeds={"basis": "ordinary"})
    damped = ordinary.with_settings(speeds={"flood_damping": 1})
    dry_s = across_s(ordinary, 120_000)
    assert dry_s == pytest.approx(60 + 120 * 72, rel=1e-3)
    assert dry_s / 0.65 < across_s(damped, 120_000) < dry_s / 0.65 / 0.7
    assert across_s(replace(ordinary, flood_maps=(pool((100, -9, 900, 9), 0.3),))) > across_s(ordinary) + 30


def test_fitted_speeds_need_a_fit_and_one_that_is_not_chosen_changes_nothing():
    with pytest.raises(InputError, match="floodcore calibrate"):
        town().with_settings(speeds={"basis": "fitted"})
    route = find_route(fitted(town(), basis="paper", flood_damping=0.5), at(0, 0), at(1300, 0))
    assert (route.travel_time_s, route.range_min) == (across_s(town(), 1300), None)


@pytest.mark.parametrize("algorithm", ["dijkstra", "classical", "customized", "landmark"])
def test_exact_algorithms_equal_networkx_at_fitted_speeds_and_one_another_with_damping(algorithm):
    scenario = fitted(town()).with_settings(flood={"affects_roads": False})
    districts = [District(centre=at(0, 0), extra_s_per_km=-30), District(centre=at(2000, 2000), extra_s_per_km=40)]
    damped = fitted(town(), DRIVING.changed(districts=districts), flood_damping=1)
    for (name, corner), time_s in list(true_times_s(**TRUTH).items())[::13]:
        ends = point_of(STATIONS[name]), point_of(corner)
        assert find_route(scenario, *ends, algorithm=algorithm).travel_time_s == pytest.approx(time_s, rel=1e-4)
        assert find_route(damped, *ends, algorithm=algorithm).arrival_min * 60 == pytest.approx(
            travel_times(
                damped, origins=[damped.station(name)], sites=[replace(damped.sites[0], lon=ends[1][0], lat=ends[1][1])]
            ).arrival_s[0, 0]
        )


def test_coverage_times_are_those_of_routes_to_the_middles_of_roads():
    scenario = fitted(replace(town(), stations=(station("1", 90, 130),))).with_settings(flood={"affects_roads": False})
    network, home = scenario.network, scenario.stations[0]
    times_s = road_times_from_s(scenario, road_conditions(scenario, NOON), home)
    roads = np.arange(5, network.road_count, 11)
    middles = network.plane.to_lonlat(network.geometry.points_at(roads, network.length_m[roads] / 2)).tolist()
    assert times_s[roads] == pytest.approx([find_route(scenario, home.point, end).travel_time_s for end in middles])
    assert times_s.min() > DRIVING.start_s
    assert (
        coverage(scenario, NOON).shares[0] > coverage(scenario.with_settings(speeds={"basis": "paper"}), NOON).shares[0]
    )


def test_sweeps_and_ensembles_vary_the_chosen_speeds():
    street = city(road((0, 0), (1000, 0), **PAPER), speeds={"basis": "ordinary"})
    assert across_s(varied(street, grid(street, speed=[0.5])[0])) == pytest.approx(60 + 144, rel=1e-4)
    assert across_s(drawn(street, Draw(0, 0, 0.0, 0.0, ()))) == pytest.approx(132, rel=1e-4)
    members_s = [across_s(drawn(street, Draw(0, member, 1.0, 0.0, ()))) for member in range(12)]
    assert 120 < min(members_s) < 131 < 133 < max(members_s) < 144


def test_an_order_has_the_range_of_its_drive_and_an_incident_keeps_it(tmp_path):
    scenario = fitted(town()).with_turnouts(dict.fromkeys(STATIONS, 2.0))
    order = plan_dispatch(scenario).orders[0]
    drive_min = order.arrival_min - 2
    assert order_range_min(scenario, order) == pytest.approx((2 + 0.8 * drive_min, 2 + 1.2 * drive_min))
    tabled = replace(scenario, travel_table_min={(order.station, order.site): 3.0})
    assert order_range_min(tabled, order) is None

    incident = Incident(Incident.start(scenario, folder=tmp_path).path)
    state = incident.state()
    assert state.recommendation.orders[0].arrival_min == pytest.approx(order.arrival_min)
    incident.commit(state.recommendation.orders, version=state.version)
    sheet = order_sheets(incident.state(), incident.state().log[-1].number, "Drill")
    assert f"{order.arrival_min:.0f} min, usually" in sheet
    assert "unvalidated" in sheet


def test_an_estimate_near_the_standard_is_not_called_met():
    verdicts = [compliance_words(share, Standard()) for share in (0.86, 0.89, 0.91, 0.94)]
    assert verdicts == ["86%, not met", "89%, too close to tell", "91%, too close to tell", "94%, met"]


def test_a_route_far_longer_than_the_past_trips_is_called_rough():
    errors = dict.fromkeys(("error_s", "constant_error_s", "distance_error_s"), 40)
    evidence = Evidence(source="trips.csv", trips=500, share_in_range=0.8, longest_s=200, **errors)
    street = fitted(city(road((0, 0), (9000, 0))), fit=Fit(driving=DRIVING, scatter=SCATTER, evidence=evidence))
    near, far = (beyond_the_records(street, find_route(street, at(0, 0), at(x, 0))) for x in (3000, 9000))
    assert (len(near), len(far)) == (0, 1)
