"""Readings on terrain, against ground whose water can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from benchmarks.terrain import merewether_errors, waikanae_scores
from floodcore import Incident, Readings, find_route, load_scenario, save_scenario
from floodcore.estimates import dips, estimated_water, water_warnings
from floodcore.travel import road_conditions
from floodcore.views import layers
from floodcore.water.basin import basin_of
from tests.builders import NOON, PLANE, after, at, city, road, site
from tests.engine.water.landscapes import depths_by_name, on_terrain


def hollows(x, y):
    """A walled yard at 10 m, with a pit 0.5 m deep and a knoll; a deeper pit lies outside its wall."""
    yard = np.where(np.hypot(x - 80, y) < 25, 9.5, np.where(np.hypot(x + 80, y) < 25, 12.0, 10.0))
    outside = np.where(np.hypot(x, y - 140) < 25, 8.0, 10.0)
    return np.where(np.abs(y) < 50, np.where(np.abs(x) < 130, yard, 11.0), np.where(np.abs(y) < 70, 11.0, outside))


def stub(name, x, y, **tags):
    return road((x - 8, y), (x + 8, y), name=name, **tags)


def yard(depth_m=0.3, *more, **settings):
    roads = (stub("Gauge", 0, 0), stub("Pit", 80, 0), stub("Knoll", -80, 0), stub("Beyond", 0, 140), *more)
    return city(*roads, sites=[site("A", 0, 0)], depths={"A": {0: depth_m}}, roads={"join_within_m": 0}, **settings)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"unit": "ft", "per_m": 1 / 0.3048},
        {"unit": "US survey foot", "per_m": 1 / 0.3048, "crs": "EPSG:3035"},
        {"unit": "", "per_m": 100, "units": "cm", "crs": "EPSG:3857", "cell": 6.0},
        {"unit": "", "per_m": 1 / 0.3048, "crs": "EPSG:32632+6360"},
        {"crs": "EPSG:4326", "cell": 4e-5},
        {"cell": 0.6, "half_m": 200},
    ],
    ids=str,
)
def test_water_finds_the_pit_and_spares_the_knoll_and_what_is_behind_the_wall(tmp_path, options):
    found = depths_by_name(on_terrain(yard(), tmp_path, hollows, **options))
    assert found == pytest.approx({"Gauge": 0.3, "Pit": 0.8, "Knoll": 0, "Beyond": 0}, abs=0.003)


def test_without_terrain_the_reading_is_spread_evenly():
    assert set(depths_by_name(yard()).values()) == {0.3}


def test_water_goes_over_the_wall_only_once_it_is_higher(tmp_path):
    assert depths_by_name(on_terrain(yard(0.99), tmp_path, hollows))["Beyond"] == 0
    assert depths_by_name(on_terrain(yard(1.01), tmp_path, hollows))["Beyond"] == pytest.approx(3.01, abs=0.002)


def test_a_dry_reading_floods_nothing(tmp_path):
    assert not any(depths_by_name(on_terrain(yard(0.0), tmp_path, hollows)).values())


def test_the_fill_ends_at_its_reach(tmp_path):
    scenario = on_terrain(yard(0.3, stub("Near", 280, 0), stub("Far", 330, 0)), tmp_path, lambda x, y: 5.0)
    assert (depths_by_name(scenario)["Near"], depths_by_name(scenario)["Far"]) == (0.3, 0)
    assert depths_by_name(scenario.with_settings(flood={"terrain_reach_m": 400}))["Far"] == 0.3


@pytest.mark.parametrize("seed", range(3))
def test_the_wet_cells_are_those_that_labelling_finds(tmp_path, seed):
    random = np.random.default_rng(seed)
    rough = lambda x, y: ndimage.gaussian_filter(random.normal(0, 4, x.shape), 2)  # noqa: E731
    patch = on_terrain(yard(), tmp_path, rough).terrain.around(PLANE, np.zeros(2), 300, 10**6)
    basin, shape = basin_of(patch, 300), patch.heights_m.shape
    in_reach = np.hypot(*patch.offsets_m()) <= 300 + patch.cell_sides_m.max()
    for reading_m in (0.1005, 0.4005, 0.9005):
        labels = ndimage.label((basin.rise_m.reshape(shape) < reading_m) & in_reach, np.ones((3, 3)))[0].ravel()
        own = labels == labels[patch.cell_of(np.zeros((1, 2)))]
        assert np.array_equal(basin.depths.needed_m < reading_m, own)


def two_gauges(west_m, east_m):
    roads = [stub(str(x), x, 0) for x in (-100, -50, 0, 100)]
    depths = {"W": {0: west_m}, "E": {0: east_m}}
    return city(*roads, sites=[site("W", -100, 0), site("E", 100, 0)], depths=depths)


def test_two_readings_blend_and_each_holds_at_its_own_place(tmp_path):
    found = depths_by_name(on_terrain(two_gauges(0.2, 0.6), tmp_path, lambda x, y: 5.0))
    assert (found["-100"], found["0"], found["100"]) == pytest.approx((0.2, 0.4, 0.6), abs=0.04)
    assert found["-100"] < found["-50"] < found["0"]


def test_a_low_reading_behind_a_ridge_lowers_nothing_and_no_reading_is_not_dry(tmp_path):
    ridge = lambda x, y: np.where(x < 30, 10.0, np.where(x < 50, 12.0, 4.0))  # noqa: E731
    assert depths_by_name(on_terrain(two_gauges(0.7, 0.1), tmp_path, ridge))["0"] == 0.7
    assert depths_by_name(on_terrain(two_gauges(0.7, None), tmp_path, lambda x, y: 5.0))["100"] == 0.7


@pytest.mark.parametrize("slope", [0.0, 0.03])
def test_a_higher_reading_never_makes_a_road_shallower(tmp_path, slope):
    random = np.random.default_rng(4)
    roads = [road((-250, y), (250, y), name=str(y)) for y in range(-200, 201, 50)]
    sites = [site(name, *random.uniform(-150, 150, 2)) for name in "ABCD"]
    bumps = lambda x, y: 50 + slope * x + 0.6 * np.sin(x / 31) * np.cos(y / 47)  # noqa: E731
    scenario, readings_m = on_terrain(city(*roads, sites=sites), tmp_path, bumps), np.zeros(4)
    before = depths_by_name(scenario)
    for _ in range(40):
        readings_m[random.integers(4)] += random.uniform(0, 0.2)
        rows = [(NOON, one.id, float(depth_m)) for one, depth_m in zip(sites, readings_m, strict=True)]
        now = depths_by_name(replace(scenario, readings=Readings.from_rows(rows)))
        assert all(now[name] >= before[name] for name in now)
        before = now
    assert max(before.values()) > 1


def test_on_a_slope_the_water_runs_and_the_estimate_says_that_it_is_weak(tmp_path):
    scenario = on_terrain(yard(0.3, stub("Foot", 250, 0), stub("Level", 0, -100)), tmp_path, lambda x, y: 50 - 0.04 * x)
    found = depths_by_name(scenario)
    assert found["Knoll"] == 0
    assert 0.25 < found["Pit"] <= 0.6 and 0.25 < found["Foot"] <= 0.6 and 0.25 < found["Level"] <= 0.6
    assert any("weak at A" in warning for warning in water_warnings(scenario))
    layers.add_water(scene := layers.base_scene(scenario), scenario, NOON)
    assert "Weak estimate" in scene.caveat


def test_a_pond_on_a_hillside_stands_level(tmp_path):
    hillside = lambda x, y: np.where(np.hypot(x, y) < 110, np.minimum(hollows(x, y), 10), 20 - 0.04 * x)  # noqa: E731
    scenario = on_terrain(yard(), tmp_path, hillside)
    assert depths_by_name(scenario)["Pit"] == pytest.approx(0.8)
    assert water_warnings(scenario) == []


def test_where_the_ground_is_unknown_a_road_is_as_wet_as_without_terrain(tmp_path):
    holed = lambda x, y: np.where(np.hypot(x + 80, y) < 40, np.nan, hollows(x, y))  # noqa: E731
    scenario = on_terrain(yard(), tmp_path, holed, nodata=-9999)
    assert (depths_by_name(scenario)["Knoll"], depths_by_name(scenario)["Pit"]) == pytest.approx((0.3, 0.8))
    assert any("no data under some roads near A" in warning for warning in water_warnings(scenario))


def test_a_gauge_off_the_terrain_floods_its_disc_and_says_so(tmp_path):
    scenario = on_terrain(two_gauges(0.2, 0.6), tmp_path, lambda x, y: np.where(x > 40, np.nan, 5 + (x > -70) * 3.0))
    assert depths_by_name(scenario) == {"-100": 0.2, "-50": 0.6, "0": 0.6, "100": 0.6}
    assert any("no terrain at E" in warning for warning in water_warnings(scenario))


def test_an_underpass_floods_though_the_terrain_shows_the_bank_above_it(tmp_path):
    more = (stub("Under", 40, 60, tunnel="yes"), stub("Over", 80, 10, bridge="yes"))
    scenario = on_terrain(yard(0.2, *more), tmp_path, hollows)
    closed = {scenario.network.name(one) for one in np.flatnonzero(road_conditions(scenario, NOON).cap_ms == 0)}
    assert closed == {"Under", "Pit"}


def test_a_river_gauge_counts_from_the_street_and_not_from_the_river_bed(tmp_path):
    scenario = on_terrain(yard(), tmp_path, lambda x, y: np.where(np.abs(y + 30) < 10, 6.0, hollows(x, y)))
    river = replace(site("A", 0, -30), road_level_m=4.0)
    assert depths_by_name(replace(scenario, sites=(river,)))["Gauge"] == 0.3


def test_each_dip_closes_at_the_reading_that_is_listed_for_it():
    town = load_scenario("millbrook")
    found = dips(town)
    assert (found[0].street, found[0].is_underpass, len(found) > 4) == ("Market Underpass", True, True)
    for dip in found:
        for reading_m, is_closed in ((max(dip.closes_at_m - 0.002, 0), False), (dip.closes_at_m + 0.012, True)):
            alone = replace(town, readings=Readings.from_rows([(NOON, dip.site.id, reading_m)]))
            closed = np.flatnonzero(road_conditions(alone, NOON).cap_ms == 0)
            assert (dip.street in map(town.network.name, closed)) == is_closed


def test_a_route_leaves_the_dip_once_it_closes_and_the_map_marks_the_water_as_estimated(tmp_path):
    roads = (road((-300, 0), (300, 0), name="Low"), road((-300, 0), (-300, 400), (300, 400), (300, 0), name="High"))
    scenario = city(*roads, sites=[site("A", 0, 0)], depths={"A": {0: 0.0, 60: 0.0, 70: 0.2}})
    scenario = on_terrain(scenario, tmp_path, hollows)
    lengths_m = [find_route(scenario, at(-300, 0), at(300, 0), at=after(k)).length_m for k in (0, 70)]
    assert lengths_m == pytest.approx([600, 1400], abs=1)
    (picture,) = estimated_water(scenario, after(70))
    column, row = picture.cell_of(np.array([at(80, 0), at(-80, 0), at(0, 30)])).astype(int).T
    assert picture.depths_m[row, column] == pytest.approx([0.7, 0, 0.2])
    layers.add_water(scene := layers.base_scene(scenario), scenario, after(70))
    assert any("estimated" in entry.label for entry in scene.legend)


def test_terrain_is_saved_and_goes_with_an_incident_and_its_calls(tmp_path):
    town = load_scenario("millbrook")
    save_scenario(town, tmp_path / "town.zip")
    again = load_scenario(tmp_path / "town.zip")
    assert (again.terrain.fingerprint, again.roads_fingerprint) == (town.terrain.fingerprint, town.roads_fingerprint)
    incident = Incident.start(town, keep_storm=False)
    incident.add_call(town.site("A").point, depth_m=0.35)
    state = incident.state()
    assert depths_by_name(state.scenario, state.time)["Mill Lane"] > 0.6


def test_against_a_hydraulic_model_of_waikanae(shared):
    means = waikanae_scores(range(4)).groupby("method").mean()
    assert means.loc["terrain", "overlap"] >= 0.8 and means.loc["terrain", "found"] >= 0.95


def test_on_merewether_the_error_is_bounded(shared):
    errors = merewether_errors()
    assert (errors["terrain"] - errors["observed"]).abs().max() < 0.5 < errors["plain level fill"].max()
    assert errors["said to be weak"].all()
