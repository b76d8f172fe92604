"""Least-cost transport from equal sources to a few equal targets, by shortest augmenting paths.

`FairBias` solves two such problems at every step, each much like the last. Each target has a price,
and every source sends only to its cheapest targets at those prices. Starting from the last step's
prices, most of the goods are in the right place at once, and few paths are left to find.
"""

import math
from typing import NamedTuple

import numpy as np

from linematch_env import LineMatchError
from linematch_env.toolkit import inlined, kernel, subroutine

NO_TARGET = -1


class Network(NamedTuple):
    """A transport under way. Each array but `costs` has an entry or a row for each target.

    Attributes:
        costs: For each source, of sending a unit to each target.
        prices: Of the targets.
        room: The units that it still takes.
        flows: The units that it has from each source.
        senders, sender_counts: The sources that send to it, as a list and its length.
        moves: The least extra cost of moving a unit of its own to each other target.
        is_stale: Whether its `moves` must be worked out again.
        lengths, previous: Of the shortest path to it: the length, and the target before it.
        barriers: Infinity once the search has settled it, and else 0.
    """

    costs: np.ndarray
    prices: np.ndarray
    room: np.ndarray
    flows: np.ndarray
    senders: np.ndarray
    sender_counts: np.ndarray
    moves: np.ndarray
    is_stale: np.ndarray
    lengths: np.ndarray
    previous: np.ndarray
    barriers: np.ndarray


def transport(costs: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """Return the cheapest plan in which all sources send alike, and all targets receive alike.

    Args:
        costs: Of shape (sources, targets). All are finite.
        prices: A guess of each target's price, which is replaced by the true one. Any will do.

    Returns:
        The whole number of units that each source sends to each target.
    """
    if not np.isfinite(costs.sum()):  # the search would never end
        raise LineMatchError("A transport needs finite costs.")
    sources, targets = costs.shape
    units = math.lcm(sources, targets)
    network = Network(
        costs=np.ascontiguousarray(costs),
        prices=prices,
        room=np.full(targets, units // targets),
        flows=np.zeros((targets, sources), np.int32),
        senders=np.empty((targets, sources), np.uint32),
        sender_counts=np.zeros(targets, np.int64),
        moves=np.empty((targets, targets)),
        is_stale=np.ones(targets, bool),
        lengths=np.empty(targets),
        previous=np.empty(targets, np.int64),
        barriers=np.empty(targets),
    )
    _send_all(network, units // sources)
    return network.flows.T


@kernel
def _send_all(network: Network, supply: int) -> None:
    """Send each source's `supply` in turn, moving earlier goods on where a target is full."""
    for source in range(len(network.costs)):
        left = supply
        while left:
            left -= _augment(network, source, _nearest_with_room(network, source), left)


@subroutine
def _nearest_with_room(network: Network, source: int) -> int:
    """Find it by Dijkstra's algorithm, and raise the prices of the full targets that are nearer."""
    prices, lengths, barriers = network.prices, network.lengths, network.barriers
    targets, own_costs = np.uint64(len(prices)), network.costs[source]
    for target in range(targets):
        lengths[target] = own_costs[target] + prices[target]
        barriers[target], network.previous[target] = 0.0, NO_TARGET
    while True:
        nearest, shortest = 0, np.inf
        for target in range(targets):
            if lengths[target] + barriers[target] < shortest:
                nearest, shortest = int(np.int64(target)), lengths[target]
        if network.room[nearest]:
            break
        if network.is_stale[nearest]:
            _find_moves(network, nearest)
        barriers[nearest], start, moves = np.inf, shortest - prices[nearest], network.moves[nearest]
        for target in range(targets):
            length = start + moves[target] + prices[target] + barriers[target]
            is_shorter = length < lengths[target]
            lengths[target] = length if is_shorter else lengths[target]
            network.previous[target] = nearest if is_shorter else network.previous[target]
    for target in range(targets):
        prices[target] += shortest - lengths[target] if barriers[target] else 0.0
    return nearest


@inlined
def _find_moves(network: Network, origin: int) -> None:
    moves, targets = network.moves[origin], np.uint64(len(network.prices))
    for target in range(targets):
        moves[target] = np.inf
    for place in range(network.sender_counts[origin]):
        costs = network.costs[network.senders[origin, place]]
        present = costs[origin]
        for target in range(targets):
            extra = costs[target] - present
            moves[target] = extra if extra < moves[target] else moves[target]
    network.is_stale[origin] = False


@subroutine
def _mover(network: Network, origin: int, target: int) -> int:
    """Return the place in the origin's list of the source whose unit is cheapest to move."""
    best, least = 0, np.inf
    for place in range(network.sender_counts[origin]):
        costs = network.costs[network.senders[origin, place]]
        if costs[target] - costs[origin] < least:
            best, least = place, costs[target] - costs[origin]
    return best


@subroutine
def _augment(network: Network, source: int, end: int, most: int) -> int:
    """Send as much along the path to `end` as its narrowest step carries, and return that."""
    flows, senders, counts = network.flows, network.senders, network.sender_counts
    amount, target = min(most, network.room[end]), end
    while network.previous[target] != NO_TARGET:
        origin = network.previous[target]
        amount = min(amount, flows[origin, senders[origin, _mover(network, origin, target)]])
        target = origin
    network.room[end] -= amount

    target = end
    while target != NO_TARGET:
        origin, sender = network.previous[target], source
        if origin != NO_TARGET:
            place = _mover(network, origin, target)
            sender = int(np.int64(senders[origin, place]))
            flows[origin, sender] -= amount
            if not flows[origin, sender]:
                counts[origin] -= 1
                senders[origin, place] = senders[origin, counts[origin]]
                network.is_stale[origin] = True
        if not flows[target, sender]:
            senders[target, counts[target]] = sender
            counts[target] += 1
            network.is_stale[target] = True
        flows[target, sender] += amount
        target = origin
    return amount
