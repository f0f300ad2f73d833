"""Per-network tables that searches read: packed road data, and landmark distances."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from floodcore.arrays import Floats
from floodcore.cache import Memo
from floodcore.network.graph import Arcs, Network, components
from floodcore.routing import kernel
from floodcore.routing.kernel import Estimate, Links
from floodcore.routing.links import Arrivals
from floodcore.routing.spread import Goals, Graph, times_from_s
from floodcore.threads import map_on_all_cores
from floodcore.water.conditions import Spots

_LANDMARK_COUNT = 16
#: A bucket of the spreading search is this share of the time that a usual road takes.
_BUCKET_SHARE = 0.5
#: Stands for "no way there": finite, so that two of them cancel.
_NO_WAY_S = 1e7

NO_LINKS = Links(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0))
_NONE, _NO_TIME = NO_LINKS.node, NO_LINKS.length_m
NO_GOALS = Goals(Spots(_NONE, _NO_TIME), _NONE, _NO_TIME, Arrivals(NO_LINKS, _NONE, np.empty(0, bool), _NO_TIME), 0)
BLIND = Estimate(
    kind=kernel.NO_ESTIMATE,
    node_xy=np.empty((0, 2)),
    goal_xy=np.zeros(2),
    speed_ms=1.0,
    decay_per_s=0.0,
    landmarks=np.empty((0, 0), np.float32),
    goal_landmarks=np.empty(0),
    node_of=np.empty(0, np.int32),
)

_road_tables: Memo["_Table"] = Memo(6)
_landmark_tables: Memo[Estimate] = Memo(4)


def steady_after_s(network: Network, decay_per_s: Floats) -> Floats:
    """When speeds with these decays reach the network's floor; inf if never."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(decay_per_s > 0, -np.log(network.pace.speed_floor) / decay_per_s, np.inf)


class _Table(NamedTuple):
    roads: Floats
    bucket_s: float
    #: With the least decay of any road, and its floor.
    hopeful: Estimate


def _table(network: Network, decay: bool) -> _Table:
    def make() -> _Table:
        decay_per_s = network.decay_per_s * decay
        steady_s = steady_after_s(network, decay_per_s)
        columns = [network.length_m, network.speed_ms, decay_per_s, steady_s, network.grade]
        roads = np.asarray(np.column_stack(columns), np.float64)
        usual_s = float(np.median((network.length_m / network.speed_ms)[:: network.road_count // 1000 + 1]))
        hopeful = BLIND._replace(decay_per_s=float(decay_per_s.min()), steady_s=float(steady_s.max()))
        return _Table(roads, max(usual_s * _BUCKET_SHARE, 0.1), hopeful)

    return _road_tables.get((network.fingerprint, decay), make)


def road_table(network: Network, *, decay: bool = True) -> Floats:
    return _table(network, decay).roads


def hopeful_decay(network: Network) -> Estimate:
    """No estimate yet, but with a decay that no road's is milder than."""
    return _table(network, True).hopeful


def graph_of(
    network: Network, arcs: Arcs, cap_ms: Floats, turn_s: Floats | None = None, *, decay: bool = True
) -> Graph:
    table = _table(network, decay)
    turn_s, is_by_road = _NO_TIME if turn_s is None else turn_s, len(arcs.first) > network.node_count + 1
    return Graph(*arcs, turn_s, table.roads, cap_ms, table.bucket_s, is_by_road)


def with_landmarks(network: Network) -> Estimate:
    """Bounds from the triangle inequality on dry, open, undecayed times, for no goal yet.

    Water, closures, turns and decay only ever make a trip longer, so one table serves all conditions.
    """
    return _landmark_tables.get(
        network.fingerprint,
        lambda: hopeful_decay(network)._replace(kind=kernel.LANDMARKS, landmarks=_landmark_table(network)),
    )


def landmark_estimate(network: Network, ends: Links) -> Estimate:
    """Those bounds for the nearest of some ends."""
    estimate, last_leg_s = with_landmarks(network), (ends.length_m / network.speed_ms[ends.road])[:, None]
    return estimate._replace(goal_landmarks=(last_leg_s - estimate.landmarks[ends.node]).min(axis=0))


def _landmark_table(network: Network) -> NDArray[np.float32]:
    """A row a node: minus the time from each landmark, then the time to each."""
    all_open = np.full(network.road_count, np.inf)
    # Landmarks do most good on the rim, all round, and where one can drive both to them and away.
    loop = components(*network.directed()[:2], network.node_count, strong=True)
    town = np.flatnonzero(loop == np.bincount(loop).argmax())
    offset_xy = network.node_xy[town] - network.node_xy[town].mean(axis=0)
    sector = (np.arctan2(*offset_xy.T) / (2 * np.pi) * _LANDMARK_COUNT + 0.5) // 1 % _LANDMARK_COUNT
    order = np.lexsort((-np.hypot(*offset_xy.T), sector))
    landmarks = town[order[np.unique(sector[order], return_index=True)[1]]]

    def column(job: tuple[Arcs, int, int]) -> NDArray[np.float32]:
        arcs, sign, node = job
        start = Links(np.array([node], np.int64), np.zeros(1, np.int64), np.zeros(1), np.full(1, np.inf))
        time_s = times_from_s(graph_of(network, arcs, all_open, decay=False), start, NO_GOALS, np.inf)
        return (sign * np.minimum(time_s, _NO_WAY_S)).astype(np.float32)

    jobs = [(arcs, sign, node) for arcs, sign in ((network.arcs, -1), (network.reversed_arcs, 1)) for node in landmarks]
    return np.column_stack(map_on_all_cores(column, jobs))
