"""The inputs of the pool policy. They stand apart from it so that reading them needs no torch.

Here m is the number of requests left. The *centre* and the *scale* are those of the training
arrivals, and a *unit* is the scale over m.
"""

from linematch_env.toolkit import FeatureSet

POSITION_SCALE = 4
LOG_DIVISOR = 2  # brings the logarithms of counts near the size of the other inputs

# These describe one waiting request.
OWN = FeatureSet()
DISTANCE = OWN.add("distance", "log(1 + its distance from the current request, in units)")
INWARD = OWN.add("inward_gap", "The same of the gap beside it, towards the current request")
OUTWARD = OWN.add("outward_gap", "The same of the gap on its other side")
DIRECTION = OWN.add("direction", "−1 if it lies to the left, 1 to the right, and 0 at a tie")

# These are the same for every waiting request.
SHARED = FeatureSet(after=OWN)
POSITION = SHARED.add(
    "position", f"asinh({POSITION_SCALE} × (the current request − centre) / scale)"
)
CROWDING = SHARED.add("crowding", "The pool's size / m")
LOG_REMAINING = SHARED.add("log_remaining", "log(m)", divisor=LOG_DIVISOR)
LOG_SLACK = SHARED.add(
    "log_slack", "log(1 + the waits left before matches are forced)", divisor=LOG_DIVISOR
)
INVERSE_REMAINING = SHARED.add("inverse_remaining", "1 / m")
