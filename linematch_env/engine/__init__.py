"""The state and the rules of the games in compiled code, and the means to compile and cache it.

Read `state.py` first, for what a game holds, and then `rules.py`, for how a turn is played.
`pool.py` keeps the waiting requests, and `candidates.py` looks among them. `queue/` has the state
and the rules of the queue, and `jit.py` explains the decorators. The other modules serve these.

Two habits recur, both for speed. An index is cast to `np.uint64`, which spares numba's check for a
negative one. And a comparison is used as the number 0 or 1 in place of an `if`, where the CPU could
not predict the branch.
"""
