"""Write docs/features.md from the declarations in the code: `python docs/make_features.py`."""

from pathlib import Path

from linematch_agents import corrections, gaps, pool_features
from linematch_env.engine import trends
from linematch_env.support.features import Feature, FeatureSet
from linematch_env.views import nearest, queue_nearest, timed

PAGE = Path(__file__).with_name("features.md")


def number(value: float) -> str:
    return f"{value:,g}"


def row(feature: Feature) -> str:
    """Return a feature's line of a table."""
    indices = str(feature.position)
    names = f"`{feature.names[0]}`"
    if feature.length > 1:
        indices += f"-{feature.position + feature.length - 1}"
        names += f" to `{feature.names[-1]}`"
    scaling = []
    if feature.scale != 1:
        scaling.append(f"× {number(feature.scale)}")
    if feature.divisor != 1:
        scaling.append(f"÷ {number(feature.divisor)}")
    cap = "" if feature.cap is None else number(feature.cap)
    return f"| {indices} | {names} | {feature.meaning} | {' '.join(scaling)} | {cap} |"


def table(*sets: FeatureSet) -> str:
    """Return one table of all the features in these sets."""
    header = ["| Index | Name | Quantity | Scale | Cap |", "|---|---|---|--:|--:|"]
    rows = [row(feature) for each in sets for feature in each.features]
    return "\n".join(header + rows)


def page() -> str:
    """Return the text that docs/features.md should have."""
    return f"""\
<!-- Made by docs/make_features.py. Change that script or the declarations, not this page. -->

# Features

This page lists every number in the vector observations, and every input of the learned agents' own
networks. In each table, a feature's x is its quantity after the scale, and at most the cap.

A view's `feature_names` labels an observation:

```python
import numpy as np
import linematch_env
from linematch_env.toolkit import NearestView

env = linematch_env.make_env("LineMatch-v0", n=10, view="nearest")
obs, info = env.reset(seed=0)
x = dict(zip(NearestView(env.problem).feature_names, np.expm1(obs)))
assert round(x["remaining"]) == 10
```

`toolkit.TimedView` and `toolkit.queues.QueueNearestView` work alike. Saved weights depend on the
order, scales and caps, so these are part of the format of an agent's file.

## The nearest view

Each feature is log(1 + x). Here m is the number of requests left. The *unit* is the width of the
neighbourhood in which one of them is expected to land, by
[a density estimated from a window of past arrivals](environments.md#the-nearest-view). A request is
*eligible* if it waits and may be matched: with sides, if it is of the opposite side. Where there is
nobody, a distance is {number(nearest.NOBODY)}.

{table(nearest.SHARED)}

On the line these follow:

{table(nearest.ON_LINE)}

With sides on the line, these follow too:

{table(nearest.WITH_SIDES)}

In other metrics, with or without sides, the first table is followed by:

{table(nearest.IN_METRIC)}

## The timed view

The nearest view's features come first, and the indices here count from the first after them. Each
is again log(1 + x).

On the line they rest on
[five running means of the arrivals' ranks](environments.md#the-timed-view),
and all are 0 while those means are within {number(trends.NOTICEABLE)} standard errors of zero. \
The *score* of a mean that is z
standard errors from zero is {trends.SIGNED_LIMIT} z / (|z| + {trends.HALF_SCORE}). \
The *reach* is the mean distance to the last {trends.SAMPLE}
arrivals.

{table(trends.FEATURES)}

In other metrics:

{table(timed.IN_METRIC)}

## The queue's nearest view

Each feature is log(1 + x). The [*unit*](queue.md#the-nearest-view) is about what a waiting request
has yet to cost, and a *meeting* is an arrival within one unit. A request's *prospects* are the
meetings to expect before its timeout. Where there is no legal partner, a distance is \
{number(nearest.NOBODY)}.
With no timeout, prospects are {number(nearest.MANY)} and `waited` is 0.

{table(queue_nearest.SHARED)}

On the line these follow:

{table(queue_nearest.ON_LINE)}

In other metrics these stand in their place:

{table(queue_nearest.IN_METRIC)}

Then, in every metric:

{table(queue_nearest.TIMING)}

With sides, these come last:

{table(queue_nearest.WITH_SIDES)}

## The value agent's networks

[`value`](agents.md#how-they-learn) reads the game itself, and not a view. It has four networks.
The unit and m are those of [the nearest view](#the-nearest-view).

### The gap network

A *gap* is the space between two neighbouring *points*. A point is a waiting request, or an *end*:
the lowest or the highest arrival so far. The *range* is the distance between the ends, and k is the
number of requests to come. The network reads one gap with the {gaps.CONTEXT} on either side, and \
prices the gap's
length and the request at its low point. Each input is log(1 + x).

{table(gaps.TIME, gaps.GAP)}

### The forcing network

It adds a term to a pool's value once fewer than {gaps.FORCING_HORIZON} waits are left. \
Each input is log(1 + x).

{table(gaps.TIME, gaps.FORCING)}

### The drift network

Its output gives a *correction*, which is taken off the distance to the left neighbour. For the
right neighbour it reads the line turned over. It runs only while drift is noticeable.

Its first {trends.TIME_FEATURES} inputs are [the timed view's features of time](#the-timed-view), \
and those below follow.
Inputs {trends.FIRST_SIGNED} to {trends.FIRST_PAIR - 1}, and those from \
{corrections.FIRST_WITHOUT_LOG} on, are x itself. The others are log(1 + x), less \
{corrections.REACH_CENTRE} for `reach`
and less {corrections.RANGE_CENTRE} for `range`.

{table(corrections.DRIFT)}

### The waiting network

With a wait cost, it gives a further correction for each neighbour. *This side* is that neighbour's.
The *spread* is m units. The *break-even* distance is √(`wait_cost` × spread) + `wait_cost`, which
is about the cost of waiting for a request that near. If that is b units, the *yardstick* is
b / (1 + b) of it. Each input is log(1 + x) − 1.

{table(corrections.WAITING)}

## The pool policy

`ppo` on the pool view scores each waiting request from these inputs, which are x itself. The
*centre* and the *scale* are those of the training arrivals, and a *unit* is that scale / m. The
first {pool_features.OWN.stop} inputs describe the waiting request. The rest are the same for all.

{table(pool_features.OWN, pool_features.SHARED)}
"""


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
