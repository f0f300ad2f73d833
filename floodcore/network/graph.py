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
#: A change of heading is a turn from this angle on, with headings taken over this much road.
_TURN_RADIANS, _HEADING_OVER_M = np.pi / 4, 10.0
#: Dead ends are followed this many junctions deep.
_DEEPEST_DEAD_END = 30
_SPEED_COLUMNS = ["speed_ms", "alpha", "beta", "gamma", "delay_s"]
#: What a network has worked out that no change of speeds alters.
_OF_LAYOUT = (
    "layout_fingerprint ground_fingerprint grade forward backward is_bridge is_sunken is_off_ground arm_count way_out "
    "ford_depth_m arcs reversed_arcs piece piece_length_m bounds"
).split()


#: Roads that may not be driven one after another, each as ``2·road``, plus 1 if against its drawing.
Ban = tuple[int, ...]


class Arcs(NamedTuple):
    """Compressed rows: the arcs that leave node ``n`` are ``first[n]`` up to ``first[n + 1]``."""

    first: Ints
    head: Ints
    road: Ints


class Pace(NamedTuple):
    """What a trip costs beyond its roads' own speeds. The paper has none of it."""

    #: Added once to every drive.
    start_s: float = 0.0
    left_turn_s: float = 0.0
    right_turn_s: float = 0.0
    #: Decay never takes a speed below this share of what it was at the start.
    speed_floor: float = 0.0

    @property
    def has_turns(self) -> bool:
        return bool(self.left_turn_s or self.right_turn_s)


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
    pace: Pace = Pace()  # noqa: RUF009 (it is immutable)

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
    def is_off_ground(self) -> Bools:
        return self.is_bridge | self.is_sunken

    @cached_property
    def arm_count(self) -> Ints:
        """How many roads meet at each node."""
        return np.bincount(np.concatenate([self.tail, self.head]), minlength=self.node_count)

    @cached_property
    def way_out(self) -> Ints:
        """For a node up a dead end, however it branches, the next node on the way out; else -1."""
        arms, way_out = self.arm_count.copy(), np.full(self.node_count, -1)
        # With all but one of its neighbours taken away, what is left of their sum is that one.
        neighbours = np.bincount(np.append(self.tail, self.head), np.append(self.head, self.tail)).astype(np.int64)
        ends = np.flatnonzero(arms == 1)
        for _ in range(_DEEPEST_DEAD_END):
            ends = ends[(arms[ends] == 1) & (arms[neighbours[ends]] > 1)]
            way_out[ends], arms[ends] = neighbours[ends], 0
            np.subtract.at(arms, way_out[ends], 1)
            np.subtract.at(neighbours, way_out[ends], ends)
            ends = np.unique(way_out[ends])
            ends = ends[arms[ends] == 1]
        return way_out

    @cached_property
    def _headings(self) -> tuple[Floats, Floats]:
        """For each arm: its direction at its start and at its end, in radians anticlockwise from east."""
        every, near_m = np.arange(self.road_count), np.minimum(self.length_m, _HEADING_OVER_M)
        at_tail = self.geometry.points_at(every, near_m) - self.node_xy[self.tail]
        at_head = self.node_xy[self.head] - self.geometry.points_at(every, self.length_m - near_m)
        leaving, arriving = np.arctan2(at_tail[:, 1], at_tail[:, 0]), np.arctan2(at_head[:, 1], at_head[:, 0])
        return np.column_stack([leaving, arriving + np.pi]).ravel(), np.column_stack(
            [arriving, leaving + np.pi]
        ).ravel()

    def turns(self, from_arms: Ints, to_arms: Ints) -> Ints:
        """1 for a left turn at a junction, -1 for a right, and 0 for neither. Arms are as in a ``Ban``."""
        starts, ends = self._headings
        angle = (starts[to_arms] - ends[from_arms] + np.pi) % (2 * np.pi) - np.pi
        node = np.where(to_arms % 2, self.head[to_arms // 2], self.tail[to_arms // 2])
        return np.asarray(np.sign(angle) * (np.abs(angle) > _TURN_RADIANS) * (self.arm_count[node] > 2), dtype=int)

    def turn_delays_s(self, from_arms: Ints, to_arms: Ints) -> Floats:
        return np.array([0.0, self.pace.left_turn_s, self.pace.right_turn_s])[self.turns(from_arms, to_arms)]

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

    def with_columns(self, *, pace: Pace | None = None, **columns: pd.Series | Floats | float) -> "Network":
        """For other speeds and what-if runs. ``lines`` is not changed, so this is not for saving."""
        changed = replace(self, roads=self.roads.assign(**columns), pace=self.pace if pace is None else pace)
        if columns.keys() <= set(_SPEED_COLUMNS):
            vars(changed).update({name: getattr(self, name) for name in _OF_LAYOUT})
        return changed

    def lonlat_of(self, road: int) -> Floats:
        return self.plane.to_lonlat(self.geometry.xy[self.geometry.first[road] : self.geometry.last[road] + 1])

    def name(self, road: int) -> str:
        return str(self.roads["name"].iat[road]) or f"unnamed {GRADE_NAMES[int(self.grade[road])]} road"

    @cached_property
    def ground_fingerprint(self) -> str:
        """Covers where the roads lie, which is all that decides where water meets them."""
        return digest(self.plane, self.geometry.fingerprint, self.is_bridge, self.is_sunken)

    @cached_property
    def layout_fingerprint(self) -> str:
        """Covers all but the speeds."""
        rows = pd.util.hash_pandas_object(self.roads.drop(columns=_SPEED_COLUMNS), index=False).to_numpy()
        return digest(self.plane, self.geometry.fingerprint, self.tail, self.head, rows, self.turn_bans)

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.layout_fingerprint, self.roads[_SPEED_COLUMNS].to_numpy(float), tuple(map(float, self.pace)))
