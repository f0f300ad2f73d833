import pytest
import shapely
from pyproj import Geod

from floodcore import InputError, find_route
from tests.builders import at, city, network, road


def test_lines_split_at_shared_vertices():
    crossing = network(road((-100, 0), (0, 0), (100, 0)), road((0, -100), (0, 0), (0, 100)))
    assert (crossing.node_count, crossing.road_count, crossing.largest_component_share) == (5, 4, 1)


@pytest.mark.parametrize("middle", [[], [(0, 0)]])
@pytest.mark.parametrize("tags", [{"bridge": "yes"}, {"layer": 1}, {"tunnel": "yes"}])
def test_flyovers_stay_apart_with_or_without_a_shared_vertex(middle, tags):
    roads = network(road((-100, 0), *middle, (100, 0)), road((0, -100), *middle, (0, 100), **tags), join_crossings=True)
    assert roads.largest_component_share == pytest.approx(0.5)


def test_a_bridge_joins_the_roads_that_it_ends_on():
    roads = network(road((-100, 0), (0, 0), (100, 0)), road((0, 0), (0, 100), bridge="yes", layer=1))
    assert roads.largest_component_share == 1


def test_curves_and_parallel_roads_are_kept_and_lengths_are_geodesic():
    bent = road((0, 0), (3000, 4000), (6000, 0))
    roads = network(road((0, 0), (6000, 0)), bent)
    assert (roads.node_count, roads.road_count) == (2, 2)
    assert roads.length_m[1] == pytest.approx(Geod(ellps="WGS84").geometry_length(bent["geometry"]), rel=1e-6)


def test_duplicates_merge_and_opposite_one_ways_become_two_way():
    roads = network(
        road((0, 0), (100, 0), oneway="yes"), road((100, 0), (0, 0), oneway="yes"), road((0, 0), (100, 0), oneway="yes")
    )
    assert (roads.road_count, roads.forward[0], roads.backward[0]) == (1, True, True)
    assert dict(roads.report.counts) == {"Duplicate lines merged": 2}


@pytest.mark.parametrize(
    ("second", "repair"),
    [
        (road((101, 0.5), (200, 0)), "Ends that nearly met, joined"),
        (road((50, 1.2), (50, 100)), "Ends that stopped on another line, joined"),
        (road((50, -1.2), (50, 100)), "Ends that stopped on another line, joined"),
        (road((50, 0), (50, 100)), "Ends that stopped on another line, joined"),
    ],
)
def test_near_misses_are_repaired_and_counted(second, repair):
    roads = network(road((0, 0), (100, 0)), second)
    assert (roads.largest_component_share, dict(roads.report.counts)) == (1, {repair: 1})


@pytest.mark.parametrize("second", [road((105, 0), (200, 0)), road((50, 1), (50, 100), layer=-1)])
def test_real_gaps_and_other_levels_are_not_repaired_and_the_report_says_why(second):
    roads = network(road((0, 0), (100, 0)), second)
    assert roads.largest_component_share < 0.6
    assert "without meeting it" in roads.report.warnings[0]


def test_crossings_are_joined_only_in_files_that_need_it():
    spaghetti = [road((-50, k), (250, k)) for k in (0, 100, 200)] + [road((k, -50), (k, 250)) for k in (0, 100, 200)]
    assert dict(network(*spaghetti).report.counts) == {"Crossings with no vertex, joined": 9}
    assert network(*spaghetti).road_count == 24
    assert network(*spaghetti, join_crossings=False).road_count == 6
    untagged_flyover = [road((0, 0), (100, 0), (100, 100), (50, 100), (50, 60)), road((50, 60), (50, -50))]
    assert network(*untagged_flyover).road_count == 2


def test_a_stray_line_on_another_continent_is_left_out():
    stray = road((0, 0), (1, 1)) | {"geometry": shapely.LineString([(100, 0), (100.01, 0)])}
    assert network(road((0, 0), (100, 0)), road((100, 0), (200, 0)), stray).road_count == 2


class TestSnapping:
    def test_a_point_moves_to_the_nearest_spot_along_a_road(self):
        route = find_route(city(road((0, 0), (1000, 0))), at(200, 30), at(700, -40))
        assert (route.origin.moved_m, route.destination.moved_m, route.length_m) == pytest.approx(
            (30, 40, 500), abs=0.01
        )

    @pytest.mark.parametrize("decoy", [road((480, 90), (520, 90)), road((0, 0), (500, 90), (1000, 0), ponding="yes")])
    def test_fragments_and_closed_roads_are_passed_over(self, decoy):
        route = find_route(city(road((0, 0), (1000, 0)), decoy), at(500, 100), at(0, 0))
        assert (route.status, route.origin.moved_m) == ("ok", pytest.approx(100, abs=0.01))

    def test_a_start_avoids_a_one_way_that_only_leaves_the_map(self):
        town = city(road((0, 0), (2000, 0)), road((0, 0), (0, 300), oneway="yes"))
        assert find_route(town, at(10, 100), at(900, 0)).origin.moved_m == pytest.approx(100, abs=0.01)
        assert find_route(town, at(900, 0), at(10, 100)).destination.moved_m == pytest.approx(10, abs=0.01)

    def test_a_far_point_is_refused_with_the_distance_and_the_limit(self):
        with pytest.raises(InputError, match=r"origin.* 800 m from the nearest road; the limit is 500 m"):
            find_route(city(road((0, 0), (1000, 0))), at(200, 800), at(0, 0))

    def test_swapped_coordinates_are_noticed(self):
        with pytest.raises(InputError, match="swapped"):
            find_route(city(road((0, 0), (1000, 0))), at(200, 0)[::-1], at(0, 0))
