"""Flood maps: polygons with a depth, or a raster of depths, each holding from a time until the next."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from floodcore.arrays import Bools, Floats, Objects, digest
from floodcore.cache import Memo
from floodcore.network.graph import Network
from floodcore.readings import DEPTH_DECIMALS
from floodcore.water.stretches import Stretches, under_cells, under_shapes
from floodcore.water.terrain import cells_at

#: An ensemble's members differ in their depths alone.
_under_outlines: Memo[Stretches] = Memo(128)


@dataclass(frozen=True, eq=False)
class FloodExtent:
    #: ``None`` holds throughout.
    time: datetime | None
    #: Polygons in longitude and latitude.
    shapes: Objects
    #: NaN is water of a depth that is not stated.
    depths_m: Floats

    @property
    def is_depthless(self) -> Bools:
        return np.isnan(self.depths_m)

    def on_roads(self, network: Network) -> tuple[Stretches, Floats]:
        stretches = _under_outlines.get(
            (network.ground_fingerprint, self.outline_fingerprint),
            lambda: under_shapes(network.geometry, shapely.make_valid(network.plane.project(self.shapes))),
        )
        return stretches, self.depths_m[stretches.cover]

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.time, self.outline_fingerprint, self.depths_m)

    @cached_property
    def outline_fingerprint(self) -> str:
        return digest(shapely.get_coordinates(self.shapes), shapely.get_num_coordinates(self.shapes), self.is_depthless)


@dataclass(frozen=True, eq=False)
class DepthGrid:
    time: datetime | None
    #: Rows by columns; NaN is no data.
    depths_m: NDArray[np.float32]
    #: ``x = a·column + b·row + c`` and ``y = d·column + e·row + f``.
    transform: tuple[float, ...]
    crs: str

    def cell_of(self, lonlat: Floats) -> Floats:
        """Fractional (column, row) of each point."""
        return cells_at(lonlat, self.crs, self.transform)

    def depth_in(self, cells: NDArray[np.integer]) -> Floats:
        """Depths at flat cell numbers; -1 is outside, and so no data."""
        depths_m = np.round(self.depths_m.ravel()[cells].astype(float), DEPTH_DECIMALS)
        return np.where(cells >= 0, depths_m, np.nan)

    def on_roads(self, network: Network) -> tuple[Stretches, Floats]:
        stretches = under_cells(
            network.geometry, lambda xy: self.cell_of(network.plane.to_lonlat(xy)), self.depths_m.shape
        )
        return stretches, self.depth_in(stretches.cover)

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.time, self.depths_m, self.transform, self.crs)


FloodMap = FloodExtent | DepthGrid

_on_roads: Memo[tuple[Stretches, Floats]] = Memo(128)


def wet_or_unknown(network: Network, flood_map: FloodMap) -> tuple[Stretches, Floats]:
    """The stretches of road that the map does not show as dry, and their depths."""

    def locate() -> tuple[Stretches, Floats]:
        stretches, depths_m = flood_map.on_roads(network)
        matters = ~(depths_m <= 0)
        return Stretches._make(part[matters] for part in stretches), depths_m[matters]

    return _on_roads.get((network.ground_fingerprint, flood_map.fingerprint), locate)


def maps_in_force(maps: Sequence[FloodMap], first: datetime, last: datetime) -> list[FloodMap]:
    """The maps that hold at some moment between two times. Each gives way to the next of its kind."""

    def holds(flood_map: FloodMap) -> bool:
        since = flood_map.time
        return since is None or (
            since <= last
            and not any(type(other) is type(flood_map) and other.time and since < other.time <= first for other in maps)
        )

    return [flood_map for flood_map in maps if holds(flood_map)]
