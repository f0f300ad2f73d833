"""The compiled search behind every algorithm for one trip, and the travel-time formula that it relaxes with."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from floodcore.arrays import Bools, Floats, Ints
from floodcore.compiling import compiled, inner
from floodcore.network.graph import Arcs

NO_ESTIMATE, STRAIGHT_LINE, LANDMARKS = 0, 1, 2
#: Columns of the road table. From ``STEADY_S`` after leaving, a road's speed is at its floor; inf if it has none.
LENGTH_M, SPEED_MS, DECAY_PER_S, STEADY_S, GRADE = 0, 1, 2, 3, 4
#: In the preference search a grade outweighs any travel time.
_GRADE_WEIGHT_S = 1e8
#: Landmark tables are single precision; giving this up keeps their bound a bound.
_ROUNDING_S = 0.05
_UNSEEN, CLOSED = -1, -2


class Links(NamedTuple):
    """Parts of roads that join a start or an end in mid-road to the nodes on either side."""

    node: Ints
    road: Ints
    length_m: Floats
    cap_ms: Floats


class Estimate(NamedTuple):
    """How a search guesses the time still to go."""

    kind: int
    node_xy: Floats
    goal_xy: Floats
    speed_ms: float
    decay_per_s: float
    #: The most of ``landmarks[node] + goal_landmarks`` is a lower bound on the time without decay.
    landmarks: NDArray[np.float32]
    goal_landmarks: Floats
    #: The node at which each of the graph's states lies.
    node_of: Ints
    #: When a speed with that decay reaches its floor.
    steady_s: float = math.inf


@inner(inline=True)
def _exp(x: float) -> float:
    """For ``x`` from 0. Over an hour of the paper's decay the series is as exact as the library, with no call."""
    if x > 0.25:
        return math.exp(x)
    x2 = x * x
    x4 = x2 * x2
    middle = (1 / 24 + x * (1 / 120)) + x2 * (1 / 720 + x * (1 / 5040))
    high = (1 / 40320 + x * (1 / 362880)) + x2 * (1 / 3628800 + x * (1 / 39916800))
    return ((1 + x) + x2 * (1 / 2 + x * (1 / 6))) + x4 * (middle + x4 * high)


@inner(inline=True)
def _decayed_s(entry_s: float, undamped_s: float, decay_per_s: float) -> float:
    # The model's formula with the large terms cancelled by hand, so a tiny decay loses no digits.
    if decay_per_s == 0:
        return entry_s + undamped_s
    slowed_s = undamped_s * _exp(decay_per_s * entry_s)
    used = decay_per_s * slowed_s
    if used < 0.015:
        squared = used * used
        later = (1 / 5 + used * (1 / 6)) + squared * (1 / 7 + used * (1 / 8))
        return entry_s + slowed_s * ((1 + used / 2) + squared * ((1 / 3 + used / 4) + squared * later))
    return entry_s - math.log1p(-used) / decay_per_s if used < 1 else math.inf


@compiled(error_model="numpy", forceinline=True)
def arrival_s(entry_s: float, length_m: float, speed_ms: float, decay_per_s: float, cap_ms: float) -> float:
    """When a vehicle leaves a road on which it drives at ``min(cap, speed·exp(-decay·t))``; inf if never."""
    if cap_ms <= 0 or entry_s == math.inf:
        return math.inf
    if cap_ms < speed_ms:
        capped_until_s = math.log(speed_ms / cap_ms) / decay_per_s if decay_per_s > 0 else math.inf
        if entry_s + length_m / cap_ms <= capped_until_s:
            return entry_s + length_m / cap_ms
        if entry_s < capped_until_s:
            length_m -= cap_ms * (capped_until_s - entry_s)
            entry_s = capped_until_s
    return _decayed_s(entry_s, length_m / speed_ms, decay_per_s)


@inner()
def _steadied_s(
    entry_s: float, length_m: float, speed_ms: float, decay_per_s: float, cap_ms: float, steady_s: float
) -> float:
    """As ``arrival_s``, for a road that is not left before the speed stops falling at ``steady_s``."""
    if cap_ms <= 0:
        return math.inf
    last_share = math.exp(-decay_per_s * steady_s)
    if entry_s < steady_s:
        capped_until_s = math.log(speed_ms / cap_ms) / decay_per_s if cap_ms < speed_ms else 0.0
        if capped_until_s > entry_s:
            length_m -= cap_ms * (min(capped_until_s, steady_s) - entry_s)
            entry_s = min(capped_until_s, steady_s)
        length_m -= speed_ms * (math.exp(-decay_per_s * entry_s) - last_share) / decay_per_s
    return max(entry_s, steady_s) + length_m / min(cap_ms, speed_ms * last_share)


@inner(inline=True)
def drive_s(roads: Floats, road: int, entry_s: float, length_m: float, cap_ms: float) -> float:
    speed_ms, decay_per_s = roads[road, SPEED_MS], roads[road, DECAY_PER_S]
    exit_s = arrival_s(entry_s, length_m, speed_ms, decay_per_s, cap_ms)
    if exit_s > roads[road, STEADY_S]:
        return _steadied_s(entry_s, length_m, speed_ms, decay_per_s, cap_ms, roads[road, STEADY_S])
    return exit_s


@compiled(error_model="numpy")
def exits_s(roads: Floats, links: Links, entries_s: Floats) -> Floats:
    """When each link is left, given when each is entered."""
    result = np.empty(len(entries_s))
    for k in range(len(entries_s)):
        result[k] = drive_s(roads, links.road[k], entries_s[k], links.length_m[k], links.cap_ms[k])
    return result


@compiled(error_model="numpy")
def chained_exits_s(
    roads: Floats, road: Ints, length_m: Floats, cap_ms: Floats, turn_s: Floats | None = None
) -> Floats:
    """When each leg of a trip is left. ``turn_s`` is spent before each."""
    result, now_s = np.empty(len(road)), 0.0
    for k in range(len(road)):
        if turn_s is not None:
            now_s += turn_s[k]
        result[k] = now_s = drive_s(roads, road[k], now_s, length_m[k], cap_ms[k])
    return result


@inner(inline=True)
def _at_best_s(entry_s: float, undamped_s: float, decay_per_s: float, steady_s: float) -> float:
    exit_s = _decayed_s(entry_s, undamped_s, decay_per_s)
    return _steadied_s(entry_s, undamped_s, 1.0, decay_per_s, math.inf, steady_s) if exit_s > steady_s else exit_s


@inner(inline=True)
def _earliest_finish_s(estimate: Estimate, state: int, now_s: float) -> float:
    """A* 's ``f``. Straight-line estimates are the paper's ``K``, which is ``d / V`` without decay."""
    if estimate.kind == NO_ESTIMATE:
        return now_s
    node = estimate.node_of[state]
    if estimate.kind == STRAIGHT_LINE:
        east_m = estimate.node_xy[node, 0] - estimate.goal_xy[0]
        north_m = estimate.node_xy[node, 1] - estimate.goal_xy[1]
        distance_m = math.sqrt(east_m * east_m + north_m * north_m)
        return now_s + _at_best_s(0.0, distance_m / estimate.speed_ms, estimate.decay_per_s, estimate.steady_s)
    bound_s = _ROUNDING_S
    for k in range(len(estimate.goal_landmarks)):
        bound_s = max(bound_s, estimate.landmarks[node, k] + estimate.goal_landmarks[k])
    return _at_best_s(now_s, bound_s - _ROUNDING_S, estimate.decay_per_s, estimate.steady_s)


@inner(inline=True)
def sift(heap: Ints, keys: Floats, slots: Ints, size: int, slot: int, node: int, key: float) -> None:
    """Put ``node`` into a binary heap, starting from the free ``slot``."""
    while slot > 0 and keys[(slot - 1) >> 1] > key:
        parent = (slot - 1) >> 1
        heap[slot], keys[slot] = heap[parent], keys[parent]
        slots[heap[slot]] = slot
        slot = parent
    child = 2 * slot + 1
    while child < size:
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        heap[slot], keys[slot] = heap[child], keys[child]
        slots[heap[slot]] = slot
        slot, child = child, 2 * child + 1
    heap[slot], keys[slot], slots[node] = node, key, slot


@inner(allocates=True)
def search(
    arcs: Arcs,
    roads: Floats,
    cap_ms: Floats,
    starts: Links,
    ends: Links,
    after_s: Floats,
    direct_s: float,
    estimate: Estimate,
    by_grade: bool,
    arc_turn_s: Floats,
    end_turn_s: Floats,
) -> tuple[Floats, Ints, Ints]:
    """Time-dependent A*: each node's arrival time, how it was reached, and its heap slot.

    The goal is an extra node after the last, reached ``after_s`` after one of ``ends`` or, without passing any node,
    at ``direct_s``. ``arc_turn_s`` may be empty. A node reached over arc ``a``
    has ``via = a``; over start link ``k``, ``-1 - k``. The goal's ``via`` is its end link, or -1 if direct.

    ``K`` is a lower bound but not a consistent one, so a closed node reopens if its time improves.
    The preference search (``by_grade``) is not exact anyway, and never reopens.
    """
    goal = len(arcs.first) - 1
    time_s = np.full(goal + 1, np.inf)
    via = np.empty(goal + 1, dtype=np.int32)
    slots = np.full(goal + 1, _UNSEEN, dtype=np.int32)
    heap, keys, size = np.empty(goal + 1, dtype=np.int32), np.empty(goal + 1), 0
    grade_weight_s = _GRADE_WEIGHT_S if by_grade else 0.0
    first, heads, arc_roads = arcs
    is_end = np.zeros(goal if len(ends.node) else 0, dtype=np.bool_)
    for node in ends.node:
        is_end[node] = True

    if direct_s < math.inf:
        time_s[goal], via[goal], size = direct_s, -1, 1
        sift(heap, keys, slots, size, 0, goal, direct_s)
    for k in range(len(starts.node)):
        node, road = starts.node[k], starts.road[k]
        reached_s = drive_s(roads, road, 0.0, starts.length_m[k], starts.cap_ms[k])
        key = _earliest_finish_s(estimate, node, reached_s) if reached_s < time_s[node] else math.inf
        if key < math.inf:
            time_s[node], via[node] = reached_s, -1 - k
            slot = slots[node] if slots[node] >= 0 else size
            size += slot == size
            key += grade_weight_s * roads[road, GRADE] * (starts.length_m[k] > 0)
            sift(heap, keys, slots, size, slot, node, key)

    while size:
        node, size = heap[0], size - 1
        sift(heap, keys, slots, size, 0, heap[size], keys[size])
        slots[node] = CLOSED
        if node == goal:
            break
        now_s = time_s[node]
        for k in range(len(ends.node) if len(is_end) and is_end[node] else 0):
            if ends.node[k] == node:
                reached_s = (
                    drive_s(roads, ends.road[k], now_s + end_turn_s[k], ends.length_m[k], ends.cap_ms[k]) + after_s[k]
                )
                if reached_s < time_s[goal]:
                    time_s[goal], via[goal] = reached_s, k
                    slot = slots[goal] if slots[goal] >= 0 else size
                    size += slot == size
                    key = reached_s + grade_weight_s * roads[ends.road[k], GRADE] * (ends.length_m[k] > 0)
                    sift(heap, keys, slots, size, slot, goal, key)
        for arc in range(first[node], first[node + 1]):
            head = heads[arc]
            if time_s[head] <= now_s or (by_grade and slots[head] == CLOSED):
                continue
            road = arc_roads[arc]
            entry_s = now_s + arc_turn_s[arc] if len(arc_turn_s) else now_s
            reached_s = drive_s(roads, road, entry_s, roads[road, LENGTH_M], cap_ms[road])
            if reached_s >= time_s[head]:
                continue
            key = _earliest_finish_s(estimate, head, reached_s)
            if key < math.inf:
                time_s[head], via[head] = reached_s, arc
                slot = slots[head] if slots[head] >= 0 else size
                size += slot == size
                sift(heap, keys, slots, size, slot, head, key + grade_weight_s * roads[road, GRADE])
    return time_s, via, slots


def was_explored(slots: Ints) -> Bools:
    return np.asarray(slots[:-1] == CLOSED)


@inner(allocates=True)
def trace(via: Ints, tail: Ints, node: int) -> tuple[Ints, int]:
    """The arcs that lead to ``node``, and the start link used."""
    arcs = []
    while via[node] >= 0:
        arcs.append(via[node])
        node = tail[via[node]]
    return np.array(arcs[::-1], dtype=np.int64), -1 - via[node]
