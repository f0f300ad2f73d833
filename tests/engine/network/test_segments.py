"""What compiled code finds near a point, against Shapely."""

import numpy as np
import pytest
import shapely

from floodcore.network.snap import access_for
from floodcore.settings import Vehicle
from floodcore.water.discs import under_discs
from tests.builders import network, random_grid, road


@pytest.fixture(params=range(3))
def streets(request):
    random = np.random.default_rng(request.param)
    roads = [one | {"oneway": "no"} for *_, one in random_grid(random, 6, step_m=200)[0]]
    corner = roads[0]["geometry"].coords[0]
    long_way = road((0, 0), (9000, 7000))
    long_way["geometry"] = shapely.LineString([corner, long_way["geometry"].coords[1]])
    return network(*roads, long_way), random.uniform(-400, 1400, (200, 2))


def test_a_point_snaps_to_the_nearest_spot_within_the_limit(streets):
    roads, xy = streets
    access = access_for(roads, Vehicle())
    assert access.connected.all()
    snaps = access.snap_all(roads.plane.to_lonlat(xy).tolist(), "origin", 250)
    nearest_m = shapely.distance(shapely.points(xy)[:, None], roads.geometry.shapes).min(axis=1)
    found = snaps.road >= 0
    assert np.array_equal(found, nearest_m <= 250) and 20 < found.sum() < 200
    assert snaps.moved_m[found] == pytest.approx(nearest_m[found], abs=1e-6)
    assert roads.geometry.points_at(snaps.road[found], snaps.along_m[found]) == pytest.approx(snaps.spot_xy[found])
    assert np.hypot(*(snaps.spot_xy - xy)[found].T) == pytest.approx(nearest_m[found], abs=0.06)


def test_a_disc_covers_what_a_buffer_does(streets):
    roads, xy = streets
    found, lengths_m = under_discs(roads.geometry.segments, xy[:40], 150), np.zeros((40, roads.road_count))
    np.add.at(lengths_m, (found.cover, found.road), found.to_m - found.from_m)
    buffers = shapely.buffer(shapely.points(xy[:40]), 150, quad_segs=16)
    assert lengths_m == pytest.approx(shapely.length(shapely.intersection(buffers[:, None], roads.geometry.shapes)))
