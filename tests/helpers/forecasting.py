"""Setting a live queue's estimates of the wait beside the waits that follow."""

import numpy as np
import pandas as pd


def forecasts(live, times, places, sides=None, groups=None, patience=None, every=1, skip=2000):
    """Ask for an estimate before each request, and return it with that request's fate.

    Those who are asked for never give up, as the estimate is for one who stays.
    """
    asked = set(range(skip, len(times) - skip // 4, every))
    calls = [(time, False, i) for i, time in enumerate(times.tolist())]
    if patience is not None:
        calls += [(x, True, i) for i, x in enumerate((times + patience).tolist()) if i not in asked]
    rows, events = {}, []
    for now, is_cancel, i in sorted(calls):
        if is_cancel:
            events += live.cancel(i, now=now)
            continue
        side = None if sides is None else int(sides[i])
        group = None if groups is None else int(groups[i])
        if i in asked and (estimate := live.estimate_wait(places[i], side, group=group)):
            rows[i] = estimate._asdict()
        events += live.add(i, places[i], side, now=now, group=group)
    for kind, ids, time in events + live.advance(live.now + live.timeout):
        for i in set(ids) & rows.keys():
            rows[i] |= {"wait": time - times[i], "matched": kind == "match"}
    return pd.DataFrame.from_dict(rows, orient="index")


def coverage(table, column):
    """Return the share of waits below an estimate, and the share that is at most the estimate."""
    excess = (table["wait"] - table[column]).to_numpy()
    return np.mean(excess < -1e-6), np.mean(excess <= 1e-6)
