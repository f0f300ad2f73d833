"""Roads as tiles of pixel coordinates, and depth rasters as images, both in Web Mercator."""

import io

import numpy as np
import pandas as pd
import shapely
from PIL import Image, ImageColor
from pyproj import Transformer

from floodcore.arrays import Floats, Ints, ranges
from floodcore.network.graph import LOCAL, PRIMARY, Network
from floodcore.views import palette
from floodcore.water.maps import DepthGrid

TILE_PX = 512
#: Lesser grades are left out of a zoom level at which a tile would hold more roads than this.
_MOST_ROADS_A_TILE = 30_000
_NAMES_FROM_ZOOM = 14
_MOST_NAMES = 120
#: Roads that travel whole are in pixels of this zoom, 15 cm or less.
_WHOLE_ZOOM = 20
_IMAGE_PX, _LEAST_IMAGE_PX = 1400, 400
_EQUATOR_M = 40_075_016


def _to_world(lonlat: Floats) -> Floats:
    """The world as a unit square, with y running south."""
    y = np.arcsinh(np.tan(np.radians(lonlat[..., 1]))) / (2 * np.pi)
    return np.stack([lonlat[..., 0] / 360 + 0.5, 0.5 - y], axis=-1)


def _from_world(xy: Floats) -> Floats:
    return np.stack([(xy[..., 0] - 0.5) * 360, np.degrees(np.arctan(np.sinh((0.5 - xy[..., 1]) * 2 * np.pi)))], axis=-1)


def _least_grade(network: Network, zoom: int) -> int:
    tile_m = TILE_PX / (256 * 2**zoom) * _EQUATOR_M * np.cos(np.radians(network.plane.lat))
    share_in_a_tile = min(1.0, tile_m**2 / max(float(np.ptp(network.node_xy, axis=0).prod()), 1.0))
    fitting = np.cumsum(np.bincount(network.grade, minlength=LOCAL + 1)) * share_in_a_tile <= _MOST_ROADS_A_TILE
    return max(int(fitting.sum()) - 1, int(network.grade.min()), PRIMARY)


def road_tile(network: Network, zoom: int, column: int, row: int) -> dict[str, object]:
    """Flat lists: road ``k`` has ``count[k]`` points in ``xy``. ``names`` is x, y, angle and text."""
    world_px, corner = 256 * 2**zoom, np.array([column, row]) * TILE_PX
    outline = _from_world((corner + np.array([[-8, -8], [TILE_PX + 8, TILE_PX + 8]])) / world_px)
    west, south, east, north = network.bounds
    (left, top), (right, bottom) = np.clip(outline, (west - 0.01, south - 0.01), (east + 0.01, north + 0.01))
    box = shapely.segmentize(shapely.box(left, bottom, right, top), 0.05)
    geometry = network.geometry
    roads = geometry.index.query(network.plane.project(box))
    roads = roads[network.grade[roads] <= _least_grade(network, zoom)]

    def pixels(xy: Floats) -> Floats:
        return _to_world(network.plane.to_lonlat(xy)) * world_px - corner

    counts = geometry.last[roads] - geometry.first[roads] + 1
    # Half pixels: whole ones make diagonal streets look ragged.
    halves = np.rint(pixels(geometry.xy[ranges(geometry.first[roads], counts)]) * 2).astype(np.int64)
    tile = {
        "road": roads.tolist(),
        "grade": network.grade[roads].tolist(),
        "count": counts.tolist(),
        "xy": halves.ravel().tolist(),
    }
    named = _worth_naming(network, roads) if zoom >= _NAMES_FROM_ZOOM else roads[:0]
    before, after = (pixels(geometry.points_at(named, network.length_m[named] * share)) for share in (0.4, 0.6))
    angles = (np.arctan2(*(after - before).T[::-1]) + np.pi / 2) % np.pi - np.pi / 2
    names = [
        [round(x), round(y), round(angle, 2), network.name(road)]
        for road, (x, y), angle in zip(named, ((before + after) / 2).tolist(), angles.tolist(), strict=True)
    ]
    return {**tile, "names": names}


def _worth_naming(network: Network, roads: Ints) -> Ints:
    """Each street's longest road, main streets first."""
    ranked = roads[np.lexsort((-network.length_m[roads], network.grade[roads]))]
    names = network.roads["name"].iloc[ranked]
    return ranked[((names != "") & ~names.duplicated()).to_numpy()][:_MOST_NAMES]


def all_roads(network: Network) -> dict[str, object]:
    """Every road, and the rules by which ``static/standalone.js`` cuts tiles from them where there is no server.

    ``steps`` is each point's x and y less those of the point before, which compresses well.
    """
    geometry = network.geometry
    pixels = np.rint(_to_world(network.plane.to_lonlat(geometry.xy)) * 256 * 2**_WHOLE_ZOOM).astype(np.int64)
    name_numbers, names = pd.factorize(network.roads["name"])
    return {
        "zoom": _WHOLE_ZOOM,
        "steps": np.diff(pixels, axis=0, prepend=0).ravel().tolist(),
        "count": (geometry.last - geometry.first + 1).tolist(),
        "grade": network.grade.tolist(),
        "name": name_numbers.tolist(),
        "names": names.tolist(),
        "least_grade": [_least_grade(network, zoom) for zoom in range(_WHOLE_ZOOM + 1)],
        "names_from_zoom": _NAMES_FROM_ZOOM,
        "most_names": _MOST_NAMES,
    }


def grid_bounds(grid: DepthGrid) -> tuple[float, float, float, float]:
    a, b, c, d, e, f = grid.transform
    rows, columns = grid.depths_m.shape
    x, y = (np.array([[0, 0], [columns, 0], [0, rows], [columns, rows]]) @ np.array([[a, d], [b, e]]) + (c, f)).T
    return Transformer.from_crs(grid.crs, 4326, always_xy=True).transform_bounds(x.min(), y.min(), x.max(), y.max())


def grid_image(grid: DepthGrid) -> bytes:
    """Deeper water is more opaque."""
    west, south, east, north = grid_bounds(grid)
    (left, top), (right, bottom) = _to_world(np.array([[west, north], [east, south]]))
    size_px = min(_IMAGE_PX, max(3 * max(grid.depths_m.shape), _LEAST_IMAGE_PX))
    middles = (np.arange(size_px) + 0.5) / size_px
    world = np.stack(np.meshgrid(left + middles * (right - left), top + middles * (bottom - top)), axis=-1)
    column, row = np.floor(grid.cell_of(_from_world(world).reshape(-1, 2))).astype(np.int64).T
    rows, columns = grid.depths_m.shape
    inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
    depths_m = np.nan_to_num(grid.depth_in(np.where(inside, row * columns + column, -1)))
    image = Image.new("RGB", (size_px, size_px), ImageColor.getrgb(palette.WATER))
    opacity = np.where(depths_m > 0, 45 + 110 * np.minimum(depths_m / 1.2, 1), 0).astype(np.uint8)
    image.putalpha(Image.fromarray(opacity.reshape(size_px, size_px)))
    image.save(buffer := io.BytesIO(), "PNG")
    return buffer.getvalue()
