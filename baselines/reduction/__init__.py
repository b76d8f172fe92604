"""Agents that let the first half of the requests wait, and match each later one to them.

That reduces the problem to one-sided matching, in which a fixed set of servers (the first half) is
handed out to requests as they arrive. The algorithms for that problem are here too.
"""
