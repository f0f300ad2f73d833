"""The graph that searches walk.

Without turn bans or delays its states are the network's nodes. With them, a state is a junction together with as much
of the way there as any of them depends on. A banned move is then simply no arc, so every exact search stays exact.
Turning back along the road just driven is no arc either, or every ban could be dodged by a U-turn.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from floodcore.arrays import Bools, Floats, Ints, ranges
from floodcore.network.graph import Arcs, Ban, Network

_NO_ARM = -2


class Junctions(NamedTuple):
    """The states at each node, and the arms that each may take, for compiled code."""

    first_state: Ints
    states: Ints
    first_arc: Ints
    arm: Ints
    turn_s: Floats


@dataclass(frozen=True, eq=False)
class Ways:
    """States below the network's node count are those nodes, with no way there: where a trip starts at a junction."""

    arcs: Arcs
    #: For each arc: ``2·road``, plus 1 if it is driven against its drawing.
    arm: Ints
    #: For each state.
    node: Ints
    #: For each arm: the state at its far end, for a trip that starts on it.
    state_after: Ints
    #: For each arc: the time that turning onto it takes. Empty if no turn takes any.
    turn_s: Floats

    @cached_property
    def tail(self) -> Ints:
        """The state that each arc leaves."""
        return np.repeat(np.arange(len(self.node), dtype=np.int32), np.diff(self.arcs.first))

    @cached_property
    def junctions(self) -> Junctions:
        states = np.argsort(self.node, kind="stable")
        first_state = np.searchsorted(self.node[states], np.arange(self.node.max() + 2))
        return Junctions(first_state, states, self.arcs.first, self.arm, self.turn_s)


def ways_of(network: Network, forward: Bools, backward: Bools, bans: Sequence[Ban]) -> Ways:
    """``forward`` and ``backward`` say which roads may be driven each way."""
    start_of = np.column_stack([network.tail, network.head]).ravel()
    end_of = np.column_stack([network.head, network.tail]).ravel()
    arms = np.concatenate([2 * np.flatnonzero(forward), 2 * np.flatnonzero(backward) + 1])
    arms = arms[np.argsort(start_of[arms], kind="stable")].astype(np.int32)
    nodes = np.arange(network.node_count, dtype=np.int32)
    first = np.searchsorted(start_of[arms], np.arange(len(nodes) + 1)).astype(np.int32)
    if not (bans or network.pace.has_turns):
        return Ways(Arcs(first, end_of[arms], arms // 2), arms, nodes, end_of, np.empty(0))

    beginnings = sorted({ban[:count] for ban in bans for count in range(1, len(ban))})
    longer = [beginning for beginning in beginnings if len(beginning) > 1]
    came_by = np.concatenate([np.full(len(nodes), _NO_ARM), arms, np.array([one[-1] for one in longer], int)])
    node = np.concatenate([nodes, end_of[came_by[len(nodes) :]]]).astype(np.int32)
    state_after = end_of.copy()
    state_after[arms] = len(nodes) + np.arange(len(arms))
    state_of = {one: len(nodes) + len(arms) + position for position, one in enumerate(longer)}
    state_of |= {one: int(state_after[one[0]]) for one in beginnings if len(one) == 1}

    counts = first[node + 1] - first[node]
    starts, tail = np.cumsum(counts) - counts, np.repeat(np.arange(len(node)), counts)
    arm = arms[ranges(first[node], counts)]
    head, is_allowed, banned = state_after[arm], arm != (came_by[tail] ^ 1), set(bans)
    for beginning, state in state_of.items():
        if state < len(nodes):
            continue  # Its first road may not be driven that way.
        for arc in range(starts[state], starts[state] + counts[state]):
            driven = (*beginning, int(arm[arc]))
            endings = [driven[skipped:] for skipped in range(len(beginning))]
            is_allowed[arc] &= banned.isdisjoint(endings)
            head[arc] = next((state_of[ending] for ending in endings if ending in state_of), head[arc])
    first = np.searchsorted(tail[is_allowed], np.arange(len(node) + 1)).astype(np.int32)
    arm, came_by, turn_s = arm[is_allowed], came_by[tail[is_allowed]], np.empty(0)
    if network.pace.has_turns:
        turn_s = np.where(came_by == _NO_ARM, 0.0, network.turn_delays_s(came_by, arm))
    return Ways(Arcs(first, head[is_allowed], arm // 2), arm, node, state_after, turn_s)
