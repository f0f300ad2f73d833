"""Generated cities, and timing."""

import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import geopandas as gpd
import numpy as np
import shapely

from floodcore.geo import Plane

Result = TypeVar("Result")
SHARED = Path(__file__).parent.parent.parent / "shared"
PLANE = Plane(10.0, 50.0)
BLOCK_M = 100


def timed(work: Callable[[], Result]) -> tuple[float, Result]:
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def peak_memory_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1024**2 if sys.platform == "darwin" else 1024)


def generated_roads(side: int, *, sloppy: bool = False) -> gpd.GeoDataFrame:
    """A jittered grid of ``side``² junctions: every twentieth street primary, every fifth secondary, and of
    the local roads 8% missing and 15% one-way. ``sloppy`` leaves 2% of the ends half a metre short."""
    random = np.random.default_rng(side)
    cells = np.stack(np.meshgrid(np.arange(side), np.arange(side), indexing="ij"), axis=-1)
    xy = (cells - side / 2) * BLOCK_M + random.uniform(-25, 25, cells.shape)
    tails = np.concatenate([xy[:-1].reshape(-1, 2), xy[:, :-1].reshape(-1, 2)])
    heads = np.concatenate([xy[1:].reshape(-1, 2), xy[:, 1:].reshape(-1, 2)])
    street = np.concatenate([cells[:-1, :, 1].ravel(), cells[:, :-1, 0].ravel()])
    highway = np.select([street % 20 == 0, street % 5 == 0], ["primary", "secondary"], "residential")
    local, luck = highway == "residential", random.random(len(street))
    heads += 0.5 * sloppy * (random.random((len(street), 1)) < 0.02)
    bends = (tails + heads) / 2 + random.uniform(-8, 8, tails.shape)
    columns = {
        "name": np.char.add("Street ", street.astype(str)),
        "highway": highway,
        "oneway": np.where(local & (luck > 0.85), np.where(street % 2, "yes", "-1"), "no"),
    }
    lines = shapely.linestrings(PLANE.to_lonlat(np.stack([tails, bends, heads], axis=1)))
    return gpd.GeoDataFrame(columns, geometry=lines, crs=4326)[~local | (luck > 0.08)]
