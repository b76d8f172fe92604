"""An independent answer for the solver's tests, from rustworkx in integers of 100 bits."""

import numpy as np
import rustworkx


def by_rustworkx(pairs, costs, losses):
    """Return each vertex's partner in the cheapest matching, or -1 where it pays its loss."""
    shift = 100 - np.frexp(losses.max())[1]
    costs, losses = ([int(x) for x in np.ldexp(each, shift)] for each in (costs, losses))
    graph, partners = rustworkx.PyGraph(), np.full(len(losses), -1)
    graph.add_nodes_from(losses)
    for (a, b), cost in zip(pairs.tolist(), costs, strict=True):
        if cost < losses[a] + losses[b]:
            graph.add_edge(a, b, losses[a] + losses[b] - cost)
    for a, b in rustworkx.max_weight_matching(graph, weight_fn=int):
        partners[a], partners[b] = b, a
    return partners
