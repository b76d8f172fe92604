"""Edmonds' blossom algorithm, for a graph whose nodes may be left unmatched at a loss.

It is the primal-dual method with one search tree at a time. Each vertex has a *price*. No price
exceeds its vertex's loss, and no edge between two blossoms costs less than its two prices. What it
costs above them is its *slack*, and an edge with none is *tight*. An *arc* is one direction of an
edge.

A search starts from an unmatched vertex. As its clock runs, prices rise at the tree's even levels
and fall at its odd ones, and the next *event* is taken from a heap, as in Dijkstra's algorithm. It
ends when the tree reaches another unmatched vertex, or when a price reaches its loss. A search sees
only what lies within that time, so on a queue it stays among requests that arrived close together.

Large blossoms are slow to scan, so they should form last. Searches therefore run in *passes*. One
that outlasts its pass's budget stops at the prices that it has reached. The next pass allows more.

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
FIRST_BUDGET, BUDGET_GROWTH = 2000, 4  # of a search's work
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
        budget, cutoff: The work that this pass allows a search; the `work` at which this one stops.
        number: It tells searches apart.
        root: The vertex that it started from.
        stopped: How many searches this pass has stopped.
        events: How many are in the heap.
        labelled, unused: The heads of the lists of labelled nodes, and of unused ones.
    """

    now: Int64
    deadline: Int64
    work: Int64
    budget: Int64
    cutoff: Int64
    number: Int32
    end: Int32
    beyond: Int32
    root: Int32
    stopped: Int32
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


def new_solver(losses: np.ndarray) -> Solver:
    """Set up a graph with no edges, given each vertex's loss from 0 to `LARGEST_LOSS`."""
    count = len(losses)
    nodes, search = np.zeros(2 * count + 1, NODE), np.zeros(1, SEARCH)
    arcs = np.zeros(count + 1, np.int64), np.empty(0, np.int32), np.empty(0, np.int64)
    solver = Solver(*arcs, nodes, np.empty(0, EVENT), search)
    _set_up(solver, losses)
    return solver


@kernel
def _set_up(solver: Solver, losses: np.ndarray) -> None:
    for index in range(len(solver.nodes)):
        node = solver.nodes[index]
        node.leader = node.led = node.base = node.own_leader = node.first = node.last = index
        node.mate = node.reached_in = node.labelled_in = NOBODY
        node.size, node.next = 1, index + 1
        if index < len(losses):
            node.dual = node.loss = losses[index]
    solver.search[0].unused = len(losses)


def with_edges(old: Solver, edges: np.ndarray) -> Solver:
    """Return a solver with further edges, which takes over as much of the matching as still holds.

    Args:
        old: A solver that is new, or that `advance` has finished.
        edges: A row for each: its two vertices, and an even cost from 0 to twice `LARGEST_LOSS`.
    """
    count, arcs = len(old.starts) - 1, len(old.costs) + 2 * len(edges)
    # Any one step adds at most an event for each arc and node. The rest is room for stale ones.
    heap = np.empty(3 * (arcs + count) + 1, EVENT)
    arrays = np.zeros(count + 1, np.int64), np.empty(arcs, np.int32), np.empty(arcs, np.int64)
    solver = Solver(*arrays, old.nodes, heap, old.search)
    _add_edges(solver, old, edges)
    return solver


@kernel
def _add_edges(solver: Solver, old: Solver, edges: np.ndarray) -> None:
    """Each vertex's arcs are filled in from their end, which leaves `starts` at their start."""
    starts, count, added = solver.starts, len(solver.starts) - 1, 0
    for edge in range(len(edges)):
        starts[edges[edge, 0]] += 1
        starts[edges[edge, 1]] += 1
    for vertex in range(count):
        added += starts[vertex]
        starts[vertex] = old.starts[vertex + 1] + added
        for arc in range(old.starts[vertex], old.starts[vertex + 1]):
            _add_arc(solver, vertex, old.targets[arc], old.costs[arc])
    starts[count] = len(solver.costs)
    for edge in range(len(edges)):
        first, second, cost = edges[edge, 0], edges[edge, 1], edges[edge, 2]
        _add_arc(solver, first, second, cost)
        _add_arc(solver, second, first, cost)
        if len(old.costs):
            _repair(solver, first, second, cost)
        else:  # prices start at half the cheapest edge
            for node in (solver.nodes[first], solver.nodes[second]):
                node.dual = min(node.dual, cost >> 1)
    solver.search[0].root, solver.search[0].budget = 0, FIRST_BUDGET


@inlined
def _add_arc(solver: Solver, vertex: int, target: int, cost: int) -> None:
    solver.starts[vertex] -= 1
    solver.targets[solver.starts[vertex]], solver.costs[solver.starts[vertex]] = target, cost


@inlined
def outer_node(nodes: np.ndarray, vertex: Any) -> Any:
    """Return the outer node that holds a vertex. Unsigned indices spare a check for negatives."""
    return int64(nodes[np.uint32(nodes[np.uint32(vertex)].leader)].led)


@inlined
def price_of(vertex: Node, outer: Node, now: int) -> int:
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
    if node.labelled_in != search.number:
        node.labelled_in, node.next_labelled, search.labelled = (
            search.number,
            search.labelled,
            index,
        )
    if label == ODD and node.size > 1 and node.dual < search.deadline:
        _push(solver, node.dual, index, NOBODY)


@subroutine
def _scan(solver: Solver, index: int) -> None:
    """Schedule the events of a node's vertices, whose outer node has just become even or free."""
    nodes, search = solver.nodes, solver.search[0]
    vertex, now = int64(nodes[index].first), search.now
    own_index = outer_node(nodes, vertex)
    own = nodes[own_index]
    for _ in range(nodes[index].size):
        price = price_of(nodes[vertex], own, now)
        nodes[vertex].reached_in = NOBODY
        if own.label == EVEN and now + nodes[vertex].loss - price < search.deadline:
            search.deadline = now + nodes[vertex].loss - price
            search.end, search.beyond = vertex, NOBODY
        search.work += solver.starts[vertex + 1] - solver.starts[vertex] + 1
        for arc in range(np.uint64(solver.starts[vertex]), np.uint64(solver.starts[vertex + 1])):
            target = np.uint32(solver.targets[arc])
            other_index = outer_node(nodes, target)
            other = nodes[np.uint64(other_index)]
            rate = own.label + other.label
            slack = solver.costs[arc] - price - price_of(nodes[target], other, now)
            # The prices in a tree are all even or all odd, so halving the slack is exact.
            time = now + (slack >> (rate == 2))
            if time >= search.deadline or rate <= 0 or other_index == own_index:
                continue
            if rate == 1:
                if other.label == FREE and other.mate == NOBODY:
                    search.deadline, search.end, search.beyond = time, vertex, target
                    continue
                free = nodes[vertex] if own.label == FREE else nodes[target]
                if free.reached_in == search.number and free.reached_at <= time:
                    continue
                free.reached_in, free.reached_at = search.number, time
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
            index = NOBODY if above == NOBODY else outer_node(nodes, above)
        index, other = other, index
    for start in (first, second):
        while nodes[start].is_marked:
            nodes[start].is_marked = False
            above = _edge_to_parent(nodes[start])[1]
            start = start if above == NOBODY else outer_node(nodes, above)
    return index


@subroutine
def _link(nodes: np.ndarray, own_end: int, next_end: int) -> None:
    """Make an edge between two outer nodes a step of a cycle."""
    keep_small()
    own, following = outer_node(nodes, own_end), outer_node(nodes, next_end)
    nodes[own].next, nodes[following].previous = following, own
    nodes[own].own_end, nodes[own].next_end = own_end, next_end


@subroutine
def _shrink(solver: Solver, first_end: int, second_end: int) -> None:
    """Make a blossom of the odd cycle that a tight edge between two even nodes closes."""
    nodes, search = solver.nodes, solver.search[0]
    top = _meeting_node(nodes, outer_node(nodes, first_end), outer_node(nodes, second_end))
    _link(nodes, first_end, second_end)
    largest = nodes[top]
    for end in (first_end, second_end):
        index = outer_node(nodes, end)
        while index != top:
            inside, above = _edge_to_parent(nodes[index])
            ends = (above, inside) if end == first_end else (inside, above)
            _link(nodes, int64(ends[0]), int64(ends[1]))
            largest = nodes[index] if nodes[index].size > largest.size else largest
            index = outer_node(nodes, above)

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
def open_blossom(solver: Solver, opened: int) -> None:
    """Make a blossom's children outer nodes, and match them around its base."""
    nodes, search = solver.nodes, solver.search[0]
    blossom = nodes[opened]
    index = blossom.child
    while True:
        _move_vertices(nodes, nodes[index], blossom, False)
        nodes[nodes[index].own_leader].led, index = index, nodes[index].next
        if index == blossom.child:
            break
    holder = outer_node(nodes, blossom.base)
    nodes[holder].base, nodes[holder].mate = blossom.base, blossom.mate
    index = nodes[holder].next
    while index != holder:
        one, other = nodes[index], nodes[nodes[index].next]
        one.base, one.mate = one.own_end, one.next_end
        other.base, other.mate, index = one.next_end, one.own_end, other.next
    blossom.label, blossom.next, search.unused = FREE, search.unused, opened


@subroutine
def _repair(solver: Solver, first: int, second: int, cost: int) -> None:
    """Lower prices until a new edge has no negative slack. That unmatches the nodes concerned."""
    nodes = solver.nodes
    while True:
        own, other = outer_node(nodes, first), outer_node(nodes, second)
        prices = price_of(nodes[first], nodes[own], 0), price_of(nodes[second], nodes[other], 0)
        excess = prices[0] + prices[1] - cost
        if excess <= 0:
            return
        index = own if prices[0] >= prices[1] else other
        node = nodes[index]
        is_opened = node.size > 1 and (own == other or node.dual < excess)
        if node.mate != NOBODY and (node.dual or not is_opened):
            nodes[outer_node(nodes, node.mate)].mate = node.mate = NOBODY
        node.dual = 0 if is_opened else node.dual - excess
        if is_opened:
            open_blossom(solver, index)


@subroutine
def _expand(solver: Solver, opened: int) -> None:
    """Open an odd blossom. The tree goes on along the even way round it, and the rest is free."""
    nodes = solver.nodes
    entry, parent = nodes[opened].entry, nodes[opened].parent
    open_blossom(solver, opened)
    nodes[opened].dual = 0
    index, holder = outer_node(nodes, entry), outer_node(nodes, nodes[opened].base)
    while True:
        nodes[index].entry, nodes[index].parent = entry, parent
        _set_label(solver, index, ODD)
        if index == holder:
            break
        mate = outer_node(nodes, nodes[index].mate)
        _set_label(solver, mate, EVEN)
        if nodes[index].next == mate:
            entry, parent = nodes[mate].next_end, nodes[mate].own_end
        else:
            before = nodes[nodes[mate].previous]
            entry, parent = before.own_end, before.next_end
        index = outer_node(nodes, entry)
    index = int64(nodes[holder].next)
    while index != holder:
        if nodes[index].label != ODD:
            _scan(solver, index)
        index = int64(nodes[index].next)


@subroutine
def _handle(solver: Solver, vertex: int, arc: int) -> None:
    """Act on an arc that was due to be tight now, unless labels have changed since."""
    nodes, now, target = solver.nodes, solver.search[0].now, int64(solver.targets[arc])
    if nodes[outer_node(nodes, vertex)].label != EVEN:
        vertex, target = target, vertex
    own, other = outer_node(nodes, vertex), outer_node(nodes, target)
    prices = price_of(nodes[vertex], nodes[own], now) + price_of(nodes[target], nodes[other], now)
    if own == other or nodes[own].label != EVEN or prices != solver.costs[arc]:
        return
    if nodes[other].label == EVEN:
        _shrink(solver, vertex, target)
    elif nodes[other].label == FREE:
        nodes[other].entry, nodes[other].parent = target, vertex
        mate = outer_node(nodes, nodes[other].mate)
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
def _flip_path(solver: Solver) -> None:
    """Flip the path from the end of the search to its root."""
    nodes, search = solver.nodes, solver.search[0]
    search.now, vertex, beyond = search.deadline, search.end, search.beyond
    if beyond != NOBODY:
        reached = nodes[outer_node(nodes, beyond)]
        reached.base, reached.mate = beyond, vertex
    while True:
        even = nodes[outer_node(nodes, vertex)]
        above, even.base, even.mate = even.mate, vertex, beyond
        if above == NOBODY:
            break
        odd = nodes[outer_node(nodes, above)]
        vertex, beyond = odd.parent, odd.entry
        odd.base, odd.mate = beyond, vertex


@subroutine
def _search(solver: Solver, pause: int) -> bool:
    """Go on with the search under way. Return False if its `work` reaches `pause` first."""
    nodes, search = solver.nodes, solver.search[0]
    while search.events and solver.heap[0].time < search.deadline:
        if search.work > pause:
            return False
        if search.work > search.cutoff:
            search.stopped += 1
            break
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
    else:
        _flip_path(solver)
    while search.labelled != NOBODY:
        _set_label(solver, int64(search.labelled), FREE)
        search.labelled = nodes[search.labelled].next_labelled
    search.deadline = 0
    return True


@kernel
def advance(solver: Solver, most_work: int) -> bool:
    """Go on until so much more work is done. Return True once the matching is the cheapest."""
    nodes, search, count = solver.nodes, solver.search[0], len(solver.starts) - 1
    pause = search.work + most_work
    while search.root < count or search.stopped:
        if search.root == count:
            search.root, search.stopped, search.budget = 0, 0, search.budget * BUDGET_GROWTH
        if search.deadline == 0:  # no search is under way
            root = nodes[search.root]
            index = outer_node(nodes, search.root)
            is_unmatched = nodes[index].mate == NOBODY and nodes[index].base == search.root
            if not (is_unmatched and price_of(root, nodes[index], 0) < root.loss):
                search.root += 1
                continue
            search.now, search.deadline, search.events, search.labelled = 0, NEVER, 0, NOBODY
            search.number += 1
            _set_label(solver, index, EVEN)
            _scan(solver, index)
            search.cutoff = search.work + search.budget
        if not _search(solver, pause):
            return False
        search.root += 1
    return True
