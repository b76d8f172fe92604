"""Edmonds' blossom algorithm, for a graph whose nodes may be left unmatched at a loss.

Libraries offer a solver that is exact but slow (rustworkx), and one that is fast but rounds to 24
bits and holds Python's lock (PyMatching). This one serves the many small or sparse graphs between.

It is the primal-dual method with one search tree at a time. Each vertex has a *price*. No price
exceeds its vertex's loss, and no edge between two blossoms costs less than its two prices. What it
costs above them is its *slack*, and an edge with none is *tight*. An *arc* is one direction of an
edge.

A search starts from an unmatched vertex. As its clock runs, prices rise at the tree's even levels
and fall at its odd ones, and the next *event* is taken from a heap, as in Dijkstra's algorithm. It
ends when the tree reaches another unmatched vertex, or when a price reaches its loss. A search sees
only what lies within that time, so on a queue it stays among requests that arrived close together.

A *node* is a vertex or a blossom, and is *outer* if no blossom holds it. The matching inside a
blossom is worked out only when that is opened. All costs are even whole numbers, so nothing rounds.
"""

from typing import Any, NamedTuple

import numpy as np

from ..engine.intrinsics import keep_small
from ..engine.jit import inlined, kernel, subroutine
from ..engine.records import Int32, Int64, int64, record_dtype

NOBODY = -1
LARGEST_LOSS = 2**59  # prices and times stay within a few of these, and so within 64 bits
NEVER = 2**63 - 1
EVENT_WORK = 10  # an event takes as long as scanning so many arcs
EVEN, FREE, ODD = 1, 0, -1  # a node's label, which is also the rate at which its prices change


class Node:
    """A vertex or a blossom. Vertices come first in the array, under their own numbers.

    A vertex's price is its `share`, plus the `shift` and the dual of its outer node. That node is
    found through a `leader`, which a new blossom takes over from its largest child. So only the
    vertices of the other children need changing.

    Attributes:
        share, shift: As above.
        dual: The node's own dual variable, less `label` times the clock.
        leader: For a vertex, the one that stands for its outer node.
        led: For such a leader, that outer node.
        reached_at, reached_in: When an edge from the tree first reaches a vertex; in which search.
        loss: Of a vertex.
        base, mate: The matched edge of an outer node, from inside to outside or to NOBODY.
        entry, parent: The edge from an odd node to its parent in the tree.
        child: Any one child of a blossom.
        next, previous: A child's neighbours in its blossom's cycle. `next` also lists unused nodes.
        own_end, next_end: The edge from a child to the next.
        own_leader: The leader that a node's vertices have while it is outer.
        size, first, last, next_vertex: A node's vertices, as a linked list.
        next_labelled, labelled_in: The list of the nodes that a search has labelled.
        is_marked: Set briefly: on two paths of the tree, to find where they meet, and then on the
            children of a new blossom that have yet to be scanned.
        position: At the end, a vertex's place in an order that keeps each blossom together.
    """

    share: Int64
    shift: Int64
    dual: Int64
    reached_at: Int64
    reached_in: Int32
    leader: Int32
    led: Int32
    label: Int32
    loss: Int64
    base: Int32
    mate: Int32
    entry: Int32
    parent: Int32
    child: Int32
    next: Int32
    previous: Int32
    own_end: Int32
    next_end: Int32
    own_leader: Int32
    size: Int32
    first: Int32
    last: Int32
    next_vertex: Int32
    next_labelled: Int32
    labelled_in: Int32
    is_marked: Int32
    position: Int32


class Event:
    """At `time`, an `arc` out of the vertex `node` is tight. With no arc, a blossom's dual is 0."""

    time: Int64
    node: Int32
    arc: Int32


class Search:
    """The state of the search under way.

    Attributes:
        now: Its clock.
        deadline, end, beyond: The earliest end that is known for it: when, at which vertex of the
            tree, and with which unmatched vertex or NOBODY.
        work: What all searches have done, in arcs scanned.
        root: The vertex that it started from. Roots rise, so this also tells searches apart.
        events: How many are in the heap.
        labelled, unused: The heads of the lists of labelled nodes, and of unused ones.
    """

    now: Int64
    deadline: Int64
    work: Int64
    end: Int32
    beyond: Int32
    root: Int32
    events: Int32
    labelled: Int32
    unused: Int32


NODE, EVENT, SEARCH = map(record_dtype, (Node, Event, Search))


class Solver(NamedTuple):
    """A graph and its matching so far. The arcs out of v are those from `starts[v]` to the next."""

    starts: np.ndarray
    targets: np.ndarray
    costs: np.ndarray
    nodes: np.ndarray
    heap: np.ndarray
    search: np.ndarray


def new_solver(pairs: np.ndarray, costs: np.ndarray, losses: np.ndarray) -> Solver:
    """Set up a graph with nobody matched.

    Args:
        pairs: The two vertices of each edge.
        costs: Of each edge, as even whole numbers from 0 to twice `LARGEST_LOSS`.
        losses: Of each vertex, as whole numbers from 0 to `LARGEST_LOSS`.
    """
    count, arcs = len(losses), 2 * len(costs)
    nodes, search = np.zeros(2 * count + 1, NODE), np.zeros(1, SEARCH)
    for field in ("leader", "led", "base", "own_leader", "first", "last"):
        nodes[field] = np.arange(len(nodes))
    for field in ("mate", "reached_in", "labelled_in", "position"):
        nodes[field] = NOBODY
    nodes["size"], nodes["loss"][:count] = 1, losses
    nodes["next"], search["unused"] = np.arange(len(nodes)) + 1, count
    starts = np.r_[0, np.bincount(pairs.ravel(), minlength=count).cumsum()]
    # Any one step adds at most an event for each arc and node. The rest is room for stale ones.
    heap = np.empty(3 * (arcs + count) + 1, EVENT)
    solver = Solver(starts, np.empty(arcs, np.int32), np.empty(arcs, np.int64), nodes, heap, search)
    _fill_arcs(solver, np.ascontiguousarray(pairs, np.int64), costs, starts.copy())
    return solver


@kernel
def _fill_arcs(solver: Solver, pairs: np.ndarray, costs: np.ndarray, places: np.ndarray) -> None:
    """Write each edge as two arcs, and start each price at half the vertex's cheapest edge."""
    nodes = solver.nodes
    for vertex in range(len(places) - 1):
        nodes[vertex].dual = nodes[vertex].loss
    for edge in range(len(costs)):
        for end in range(2):
            vertex = pairs[edge, end]
            solver.targets[places[vertex]] = pairs[edge, 1 - end]
            solver.costs[places[vertex]] = costs[edge]
            places[vertex] += 1
            if costs[edge] >> 1 < nodes[vertex].dual:
                nodes[vertex].dual = costs[edge] >> 1


@inlined
def _outer(nodes: np.ndarray, vertex: Any) -> Any:
    """Return the outer node that holds a vertex. Unsigned indices spare a check for negatives."""
    return int64(nodes[np.uint32(nodes[np.uint32(vertex)].leader)].led)


@inlined
def _price(vertex: Node, outer: Node, now: int) -> int:
    return vertex.share + outer.shift + outer.dual + outer.label * now


@subroutine
def _push(solver: Solver, time: int, node: int, arc: int) -> None:
    heap, place = solver.heap, int64(solver.search[0].events)
    solver.search[0].events += 1
    solver.search[0].work += EVENT_WORK
    while place and heap[(place - 1) >> 1].time > time:
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place].time, heap[place].node, heap[place].arc = time, node, arc


@subroutine
def _pop(solver: Solver) -> None:
    """Drop the earliest event."""
    solver.search[0].events -= 1
    heap, count, place = solver.heap, int64(solver.search[0].events), 0
    while 2 * place + 1 < count:
        child = 2 * place + 1
        if child + 1 < count and heap[child + 1].time < heap[child].time:
            child += 1
        if heap[child].time >= heap[count].time:
            break
        heap[place] = heap[child]
        place = child
    heap[place] = heap[count]


@subroutine
def _set_label(solver: Solver, index: int, label: int) -> None:
    """Change the rate at which a node's dual moves, from now on."""
    keep_small()
    search, node = solver.search[0], solver.nodes[index]
    node.dual += (node.label - label) * search.now
    node.label = label
    if node.labelled_in != search.root:
        node.labelled_in, node.next_labelled, search.labelled = search.root, search.labelled, index
    if label == ODD and node.size > 1 and node.dual < search.deadline:
        _push(solver, node.dual, index, NOBODY)


@subroutine
def _scan(solver: Solver, index: int) -> None:
    """Schedule the events of a node's vertices, whose outer node has just become even or free."""
    nodes, search = solver.nodes, solver.search[0]
    vertex, now = int64(nodes[index].first), search.now
    own_index = _outer(nodes, vertex)
    own = nodes[own_index]
    for _ in range(nodes[index].size):
        price = _price(nodes[vertex], own, now)
        nodes[vertex].reached_in = NOBODY
        if own.label == EVEN and now + nodes[vertex].loss - price < search.deadline:
            search.deadline = now + nodes[vertex].loss - price
            search.end, search.beyond = vertex, NOBODY
        search.work += solver.starts[vertex + 1] - solver.starts[vertex] + 1
        for arc in range(np.uint64(solver.starts[vertex]), np.uint64(solver.starts[vertex + 1])):
            target = np.uint32(solver.targets[arc])
            other_index = _outer(nodes, target)
            other = nodes[np.uint64(other_index)]
            rate = own.label + other.label
            slack = solver.costs[arc] - price - _price(nodes[target], other, now)
            # The prices in a tree are all even or all odd, so halving the slack is exact.
            time = now + (slack >> (rate == 2))
            if time >= search.deadline or rate <= 0 or other_index == own_index:
                continue
            if rate == 1:
                if other.label == FREE and other.mate == NOBODY:
                    search.deadline, search.end, search.beyond = time, vertex, target
                    continue
                free = nodes[vertex] if own.label == FREE else nodes[target]
                if free.reached_in == search.root and free.reached_at <= time:
                    continue
                free.reached_in, free.reached_at = search.root, time
            _push(solver, time, vertex, int64(arc))
        vertex = int64(nodes[vertex].next_vertex)


@subroutine
def _move_vertices(nodes: np.ndarray, child: Node, blossom: Node, is_joining: bool) -> None:
    """Have a child's vertices follow the blossom, or the child again, at the same prices."""
    keep_small()
    if child.own_leader != blossom.own_leader:
        change, vertex = child.shift + child.dual - blossom.shift, child.first
        for _ in range(child.size):
            nodes[vertex].share += change if is_joining else -change
            nodes[vertex].leader = blossom.own_leader if is_joining else child.own_leader
            vertex = nodes[vertex].next_vertex


@subroutine
def _edge_to_parent(node: Node) -> tuple[int, int]:
    """Return the vertex inside a node of the tree and that in its parent, or NOBODY at the root."""
    return (node.base, node.mate) if node.label == EVEN else (node.entry, node.parent)


@subroutine
def _meeting_node(nodes: np.ndarray, first: int, second: int) -> int:
    """Return where the paths from two even nodes to the root meet, walking up each in turn."""
    index, other = first, second
    while index == NOBODY or not nodes[index].is_marked:
        if index != NOBODY:
            nodes[index].is_marked = True
            above = _edge_to_parent(nodes[index])[1]
            index = NOBODY if above == NOBODY else _outer(nodes, above)
        index, other = other, index
    for start in (first, second):
        while nodes[start].is_marked:
            nodes[start].is_marked = False
            above = _edge_to_parent(nodes[start])[1]
            start = start if above == NOBODY else _outer(nodes, above)
    return index


@subroutine
def _link(nodes: np.ndarray, own_end: int, next_end: int) -> None:
    """Make an edge between two outer nodes a step of a cycle."""
    keep_small()
    own, following = _outer(nodes, own_end), _outer(nodes, next_end)
    nodes[own].next, nodes[following].previous = following, own
    nodes[own].own_end, nodes[own].next_end = own_end, next_end


@subroutine
def _shrink(solver: Solver, first_end: int, second_end: int) -> None:
    """Make a blossom of the odd cycle that a tight edge between two even nodes closes."""
    nodes, search = solver.nodes, solver.search[0]
    top = _meeting_node(nodes, _outer(nodes, first_end), _outer(nodes, second_end))
    _link(nodes, first_end, second_end)
    largest = nodes[top]
    for end in (first_end, second_end):
        index = _outer(nodes, end)
        while index != top:
            inside, above = _edge_to_parent(nodes[index])
            ends = (above, inside) if end == first_end else (inside, above)
            _link(nodes, int64(ends[0]), int64(ends[1]))
            largest = nodes[index] if nodes[index].size > largest.size else largest
            index = _outer(nodes, above)

    new = int64(search.unused)
    blossom = nodes[new]
    search.unused = blossom.next
    blossom.child, blossom.base, blossom.mate = top, nodes[top].base, nodes[top].mate
    blossom.own_leader = largest.own_leader
    blossom.shift = largest.shift + largest.dual + largest.label * search.now
    blossom.dual, blossom.label, blossom.size, blossom.first = 0, FREE, 0, nodes[top].first
    index = top
    while blossom.size == 0 or index != top:
        child = nodes[index]
        child.is_marked = child.label == ODD
        _set_label(solver, index, FREE)
        _move_vertices(nodes, child, blossom, True)
        nodes[child.last].next_vertex = nodes[child.next].first
        blossom.size, blossom.last, index = blossom.size + child.size, child.last, child.next
    nodes[blossom.own_leader].led = new
    _set_label(solver, new, EVEN)

    index = int64(nodes[top].next)
    while index != top:
        if nodes[index].is_marked:  # it was odd, so its edges have not been scanned
            nodes[index].is_marked = False
            _scan(solver, index)
        index = int64(nodes[index].next)


@subroutine
def _open(solver: Solver, opened: int) -> None:
    """Make a blossom's children outer nodes, and match them around its base."""
    nodes, search = solver.nodes, solver.search[0]
    blossom = nodes[opened]
    index = blossom.child
    while True:
        _move_vertices(nodes, nodes[index], blossom, False)
        nodes[nodes[index].own_leader].led, index = index, nodes[index].next
        if index == blossom.child:
            break
    holder = _outer(nodes, blossom.base)
    nodes[holder].base, nodes[holder].mate = blossom.base, blossom.mate
    index = nodes[holder].next
    while index != holder:
        one, other = nodes[index], nodes[nodes[index].next]
        one.base, one.mate = one.own_end, one.next_end
        other.base, other.mate, index = one.next_end, one.own_end, other.next
    blossom.label, blossom.next, search.unused = FREE, search.unused, opened


@subroutine
def _expand(solver: Solver, opened: int) -> None:
    """Open an odd blossom. The tree goes on along the even way round it, and the rest is free."""
    nodes = solver.nodes
    entry, parent = nodes[opened].entry, nodes[opened].parent
    _open(solver, opened)
    nodes[opened].dual = 0
    index, holder = _outer(nodes, entry), _outer(nodes, nodes[opened].base)
    while True:
        nodes[index].entry, nodes[index].parent = entry, parent
        _set_label(solver, index, ODD)
        if index == holder:
            break
        mate = _outer(nodes, nodes[index].mate)
        _set_label(solver, mate, EVEN)
        if nodes[index].next == mate:
            entry, parent = nodes[mate].next_end, nodes[mate].own_end
        else:
            before = nodes[nodes[mate].previous]
            entry, parent = before.own_end, before.next_end
        index = _outer(nodes, entry)
    index = int64(nodes[holder].next)
    while index != holder:
        if nodes[index].label != ODD:
            _scan(solver, index)
        index = int64(nodes[index].next)


@subroutine
def _handle(solver: Solver, vertex: int, arc: int) -> None:
    """Act on an arc that was due to be tight now, unless labels have changed since."""
    nodes, now, target = solver.nodes, solver.search[0].now, int64(solver.targets[arc])
    if nodes[_outer(nodes, vertex)].label != EVEN:
        vertex, target = target, vertex
    own, other = _outer(nodes, vertex), _outer(nodes, target)
    prices = _price(nodes[vertex], nodes[own], now) + _price(nodes[target], nodes[other], now)
    if own == other or nodes[own].label != EVEN or prices != solver.costs[arc]:
        return
    if nodes[other].label == EVEN:
        _shrink(solver, vertex, target)
    elif nodes[other].label == FREE:
        nodes[other].entry, nodes[other].parent = target, vertex
        mate = _outer(nodes, nodes[other].mate)
        _set_label(solver, other, ODD)
        _set_label(solver, mate, EVEN)
        _scan(solver, mate)


@subroutine
def _reschedule(solver: Solver) -> None:
    """Make the heap anew, without its stale events."""
    keep_small()
    nodes, search = solver.nodes, solver.search[0]
    search.events = 0
    for vertex in range(len(solver.starts) - 1):
        nodes[vertex].reached_in = NOBODY
    index = int64(search.labelled)
    while index != NOBODY:
        if nodes[index].label == EVEN:
            _scan(solver, index)
        elif nodes[index].label == ODD:
            _set_label(solver, index, ODD)
        index = int64(nodes[index].next_labelled)


@subroutine
def _finish_search(solver: Solver) -> None:
    """Flip the path from the end of the search to its root, and take down the tree."""
    nodes, search = solver.nodes, solver.search[0]
    search.now, vertex, beyond = search.deadline, search.end, search.beyond
    if beyond != NOBODY:
        reached = nodes[_outer(nodes, beyond)]
        reached.base, reached.mate = beyond, vertex
    while True:
        even = nodes[_outer(nodes, vertex)]
        above, even.base, even.mate = even.mate, vertex, beyond
        if above == NOBODY:
            break
        odd = nodes[_outer(nodes, above)]
        vertex, beyond = odd.parent, odd.entry
        odd.base, odd.mate = beyond, vertex
    while search.labelled != NOBODY:
        _set_label(solver, int64(search.labelled), FREE)
        search.labelled = nodes[search.labelled].next_labelled
    search.deadline = 0


@subroutine
def _open_all(solver: Solver) -> None:
    """Give each vertex its position, and its own mate."""
    keep_small()
    nodes, position = solver.nodes, 0
    for vertex in range(len(solver.starts) - 1):
        if nodes[vertex].position == NOBODY:
            outer = nodes[_outer(nodes, vertex)]
            member = outer.first
            for _ in range(outer.size):
                nodes[member].position, member = position, nodes[member].next_vertex
                position += 1
        while _outer(nodes, vertex) != vertex:
            _open(solver, _outer(nodes, vertex))


@kernel
def advance(solver: Solver, most_work: int) -> bool:
    """Go on until so much more work is done. Return True once the matching is the cheapest."""
    nodes, search, count = solver.nodes, solver.search[0], len(solver.starts) - 1
    stop = search.work + most_work
    while search.root < count:
        root = int64(search.root)
        if search.deadline == 0:  # no search is under way
            if _outer(nodes, root) != root or nodes[root].mate != NOBODY:
                search.root += 1
                continue
            search.now, search.deadline, search.events, search.labelled = 0, NEVER, 0, NOBODY
            _set_label(solver, root, EVEN)
            _scan(solver, root)
        while search.events and solver.heap[0].time < search.deadline:
            if search.work > stop:
                return False
            if search.events > len(solver.heap) // 2:
                _reschedule(solver)
                continue
            event = solver.heap[0]
            search.now, index, arc = event.time, int64(event.node), int64(event.arc)
            _pop(solver)
            if arc != NOBODY:
                _handle(solver, index, arc)
            elif nodes[index].label == ODD and nodes[index].dual == search.now:
                _expand(solver, index)
        _finish_search(solver)
        search.root += 1
    _open_all(solver)
    return True


class Duals(NamedTuple):
    """The proof that a matching is the cheapest.

    It stays so if an edge is added that costs at least its two prices, less twice the duals of the
    blossoms that hold both its ends.

    Attributes:
        prices: Of each vertex.
        positions: Each vertex's place in an order that keeps every blossom together.
        shared: For each place, the duals of the blossoms that hold both it and the next.
    """

    prices: np.ndarray
    positions: np.ndarray
    shared: np.ndarray


def answer_of(solver: Solver) -> tuple[np.ndarray, Duals]:
    """Return each vertex's partner or NOBODY, and the proof, once `advance` has returned True."""
    count = len(solver.starts) - 1
    vertices, blossoms = solver.nodes[:count], solver.nodes[count:]
    blossoms = blossoms[blossoms["dual"] > 0]
    positions = vertices["position"].astype(np.int64)
    firsts = positions[blossoms["first"]]

    def summed_over(lengths: np.ndarray) -> np.ndarray:
        changes = np.zeros(count + 1, np.int64)
        np.add.at(changes, firsts, blossoms["dual"])
        np.subtract.at(changes, firsts + lengths, blossoms["dual"])
        return changes.cumsum()

    prices = vertices["dual"] + summed_over(blossoms["size"])[positions]
    duals = Duals(prices, positions, summed_over(blossoms["size"] - 1))
    return vertices["mate"].astype(np.int64), duals
