"""The water that a scenario's maps put on its roads, whatever their kind."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from floodcore.arrays import Floats
from floodcore.network.graph import Network
from floodcore.settings import FloodSettings
from floodcore.water.extents import surface_of
from floodcore.water.maps import FloodExtent, FloodMap, maps_in_force, wet_or_unknown
from floodcore.water.model_run import ModelRun
from floodcore.water.stretches import Stretches
from floodcore.water.terrain import Terrain

MapOrRun = FloodMap | ModelRun


class Source(StrEnum):
    """Where a depth is from, in the words that exports use."""

    READING = "reading, spread evenly"
    FILL = "reading, estimated on terrain"
    MAP = "flood map"
    EXTENT = "flooded area, depth unknown"
    STATED = "flooded area, depth assumed"
    EDGES = "flooded area, estimated on terrain"
    MODEL = "flood model"


class Water(NamedTuple):
    source: Source
    stretches: Stretches
    #: NaN is unknown.
    depths_m: Floats

    def only(self, wanted: np.ndarray, source: Source | None = None) -> "Water":
        stretches = Stretches._make(part[wanted] for part in self.stretches)
        return Water(source or self.source, stretches, self.depths_m[wanted])


def times_of(maps: Sequence[MapOrRun]) -> list[datetime]:
    """Whenever one of them changes, in order."""
    times = (one.times if isinstance(one, ModelRun) else (one.time,) for one in maps)
    return sorted({time for own in times for time in own if time})


def in_force(maps: Sequence[MapOrRun], first: datetime, last: datetime) -> list[MapOrRun]:
    """No run gives way to another, since two may be of different districts."""
    runs = [one for one in maps if isinstance(one, ModelRun) and (one.time is None or one.time <= last)]
    return [*maps_in_force([one for one in maps if not isinstance(one, ModelRun)], first, last), *runs]


def scaled(flood_map: MapOrRun, factor: float) -> MapOrRun:
    """With every depth that it states multiplied."""
    if isinstance(flood_map, ModelRun):
        outputs = tuple(one._replace(depths_m=one.depths_m * np.float32(factor)) for one in flood_map.outputs)
        return replace(flood_map, outputs=outputs)
    return replace(flood_map, depths_m=flood_map.depths_m * factor)  # type: ignore[arg-type]


def water_of(
    flood_map: MapOrRun,
    network: Network,
    span: tuple[datetime, datetime],
    flood: FloodSettings,
    terrain: Terrain | None,
    wading_depth_m: float,
) -> Iterator[Water]:
    """The stretches that it does not show as dry, at their worst over the span."""
    if isinstance(flood_map, ModelRun):
        yield Water(Source.MODEL, *flood_map.between(network, *span))
        return
    water = Water(Source.MAP, *wet_or_unknown(network, flood_map))
    if not (isinstance(flood_map, FloodExtent) and flood_map.is_depthless.any()):
        yield water
        return
    yield water.only(~np.isnan(water.depths_m))
    depthless = water.only(np.isnan(water.depths_m), Source.EXTENT)
    if flood.extent_depth_m is not None:
        yield Water(Source.STATED, depthless.stretches, np.full(len(depthless.depths_m), flood.extent_depth_m))
    elif terrain:
        estimated = Water(Source.EDGES, *surface_of(network, terrain, flood_map).on_roads(wading_depth_m))
        yield estimated.only(~np.isnan(estimated.depths_m))
        yield estimated.only(np.isnan(estimated.depths_m), Source.EXTENT)
    else:
        yield depthless
