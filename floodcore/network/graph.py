"""The road network as arrays."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from floodcore.arrays import Bools, Floats, Ints, digest
from floodcore.geo import Plane
from floodcore.network.polylines import Polylines

PRIMARY, SECONDARY, LOCAL = 1, 2, 3
GRADE_NAMES = {PRIMARY: "primary", SECONDARY: "secondary", LOCAL: "local"}
#: ``v0`` by grade, and the middle of the paper's Table 1. The local speed is an assumption.
DEFAULT_SPEED_MS = {PRIMARY: 9.0, SECONDARY: 7.0, LOCAL: 5.0}
DEFAULT_ALPHA, DEFAULT_BETA, DEFAULT_GAMMA = 0.13, 5e-5, 0.22


#: Roads that may not be driven one after another, each as ``2·road``, plus 1 if against its drawing.
Ban = tuple[int, ...]


class Arcs(NamedTuple):
    """Compressed rows: the arcs that leave node ``n`` are ``first[n]`` up to ``first[n + 1]``."""

    first: Ints
    head: Ints
    road: Ints


@dataclass(frozen=True)
class ImportReport:
    """What was read, assumed, left out or repaired on the way from a file to a network."""

    #: A description and how many times it happened; only what did happen is listed.
    counts: tuple[tuple[str, int], ...] = ()
    warnings: tuple[str, ...] = ()
    #: Each column that was used, and what it was taken for.
    columns: tuple[tuple[str, str], ...] = ()
    #: The columns, and then the packed tags, that were not.
    unused: tuple[str, ...] = ()
    #: What was taken to be so where the file is silent or unclear, in sentences.
    assumptions: tuple[str, ...] = ()
    #: The assumptions that the user can settle by saying what a column means. Each is a warning too.
    questions: tuple[str, ...] = ()


def components(tails: Ints, heads: Ints, count: int, *, strong: bool = False) -> Ints:
    """A label for each of ``count`` nodes, shared by those that the links connect."""
    links = coo_array((np.ones(len(tails), dtype=bool), (tails, heads)), shape=(count, count))
    return np.asarray(connected_components(links, connection="strong" if strong else "weak")[1])


@dataclass(frozen=True, eq=False)
class Network:
    """Roads between junctions. A two-way road is one road and two arcs."""

    plane: Plane
    #: One polyline a road, drawn from its tail to its head.
    geometry: Polylines
    #: One row a road: the columns of ``lines``, but for those that only place things.
    roads: pd.DataFrame
    tail: Ints
    head: Ints
    node_xy: Floats
    #: The lines that were read, before repair and splitting. Saving these rebuilds the same network.
    lines: gpd.GeoDataFrame
    report: ImportReport = ImportReport()
    turn_bans: tuple[Ban, ...] = ()

    @property
    def node_count(self) -> int:
        return len(self.node_xy)

    @property
    def road_count(self) -> int:
        return len(self.tail)

    @property
    def length_m(self) -> Floats:
        return self.geometry.length_m

    @cached_property
    def grade(self) -> Ints:
        return np.array(self.roads["grade"], dtype=np.int8)

    @cached_property
    def forward(self) -> Bools:
        return np.array(self.roads["oneway"] >= 0)

    @cached_property
    def backward(self) -> Bools:
        return np.array(self.roads["oneway"] <= 0)

    @cached_property
    def is_bridge(self) -> Bools:
        return np.array(self.roads["bridge"], dtype=bool)

    @cached_property
    def is_sunken(self) -> Bools:
        """Tunnels and underpasses."""
        return np.array(self.roads["tunnel"] | (self.roads["layer"] < 0), dtype=bool)

    @cached_property
    def speed_ms(self) -> Floats:
        """The speed at departure, ``v0·(1 - α - γ)``, slowed so that a road with a gate takes its delay too."""
        speed_ms = np.array(self.roads["speed_ms"] * (1 - self.roads["alpha"] - self.roads["gamma"]), dtype=float)
        return speed_ms / (1 + speed_ms * self.roads["delay_s"].to_numpy() / self.length_m)

    @cached_property
    def ford_depth_m(self) -> Floats:
        """0 where there is no ford, and NaN where its depth is not known."""
        return np.array(self.roads["ford_depth_m"], dtype=float)

    @cached_property
    def decay_per_s(self) -> Floats:
        return np.array(self.roads["beta"], dtype=float)

    @cached_property
    def top_speed_ms(self) -> float:
        """The paper's ``V``: the greatest ``v0``."""
        return float(self.roads["speed_ms"].max())

    @cached_property
    def damped_top_speed_ms(self) -> float:
        # Taking V from the speeds already damped would make the bound overestimate.
        return self.top_speed_ms * float(1 - self.roads["alpha"].min() - self.roads["gamma"].min())

    @cached_property
    def least_decay_per_s(self) -> float:
        return float(self.decay_per_s.min())

    def directed(self, among: Bools | None = None) -> tuple[Ints, Ints, Ints]:
        """Tail, head and road of each arc."""
        ahead = np.flatnonzero(self.forward if among is None else self.forward & among)
        back = np.flatnonzero(self.backward if among is None else self.backward & among)
        return (
            np.concatenate([self.tail[ahead], self.head[back]]),
            np.concatenate([self.head[ahead], self.tail[back]]),
            np.concatenate([ahead, back]),
        )

    def _compressed(self, tails: Ints, heads: Ints, roads: Ints) -> Arcs:
        order = np.argsort(tails, kind="stable")
        first = np.searchsorted(tails[order], np.arange(self.node_count + 1))
        return Arcs(first.astype(np.int32), heads[order].astype(np.int32), roads[order].astype(np.int32))

    @cached_property
    def arcs(self) -> Arcs:
        return self._compressed(*self.directed())

    @cached_property
    def reversed_arcs(self) -> Arcs:
        tails, heads, roads = self.directed()
        return self._compressed(heads, tails, roads)

    @cached_property
    def piece(self) -> Ints:
        """For each road, the connected piece that it is in, ignoring direction."""
        return components(self.tail, self.head, self.node_count)[self.tail]

    @cached_property
    def piece_length_m(self) -> Floats:
        return np.asarray(np.bincount(self.piece, self.length_m), dtype=float)

    @property
    def largest_component_share(self) -> float:
        return float(self.piece_length_m.max() / self.piece_length_m.sum())

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east, north."""
        west, south, east, north = map(float, self.lines.total_bounds)
        return west, south, east, north

    def with_columns(self, **columns: pd.Series) -> "Network":
        """For what-if runs. ``lines`` is not changed, so this is not for saving."""
        return replace(self, roads=self.roads.assign(**columns))

    def lonlat_of(self, road: int) -> Floats:
        return self.plane.to_lonlat(self.geometry.xy[self.geometry.first[road] : self.geometry.last[road] + 1])

    def name(self, road: int) -> str:
        return str(self.roads["name"].iat[road]) or f"unnamed {GRADE_NAMES[int(self.grade[road])]} road"

    @cached_property
    def ground_fingerprint(self) -> str:
        """Covers where the roads lie, which is all that decides where water meets them."""
        return digest(self.plane, self.geometry.fingerprint, self.is_bridge, self.is_sunken)

    @cached_property
    def fingerprint(self) -> str:
        rows = pd.util.hash_pandas_object(self.roads, index=False).to_numpy()
        return digest(self.plane, self.geometry.fingerprint, self.tail, self.head, rows, self.turn_bans)
