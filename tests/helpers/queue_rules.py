"""The queue's baselines in plain Python, as policies for `queue_referee.referee`."""

import math

import pytest
from queue_referee import LAST_CALL, TICK, nearest, referee


def oldest(queue, turn, is_allowed):
    """The legal partner that is allowed and has waited longest."""
    return next((j for j in turn.pool if queue.may_pair(turn.request, j) and is_allowed(j)), None)


def widening(queue, allowed, uses_last_call=False, pick=nearest, cap=math.inf):
    """Match within `allowed(one wait, the other)`."""

    def choose(turn):
        def is_allowed(j):
            waits = (turn.now - queue.times[k] for k in (turn.request, j))
            return queue.gap(turn.request, j) <= allowed(*waits)

        partner = pick(queue, turn, is_allowed)
        if partner is None and uses_last_call and turn.kind == LAST_CALL:
            farthest = min(queue.loss_cost, cap)
            return nearest(queue, turn, lambda j: queue.gap(turn.request, j) <= farthest)
        return partner

    return choose


def stepped(gap, steps, wait):
    """The gap after `wait` seconds, where each of the steps {age: gap} replaces the last."""
    for age, value in steps.items():
        if wait + 1e-9 >= age:
            gap = value
    return gap


def plain_rules(queue):
    """Specs in the scale of this queue, each with the policy that it stands for."""
    u = queue.loss_cost / 16
    window, first = f"window:gap={u},widening={u}", "partner=first,last_call=0"
    steps = {1: 6 * u, 2: 2 * u, 4: math.inf}  # it narrows, and then takes anyone
    in_steps = f"window:gap={u},steps={6 * u}@1/{2 * u}@2/inf@4"
    rules = {
        "greedy": (lambda a, b: math.inf,),
        "delay-greedy:last_call=0": (lambda a, b: queue.wait_cost * (a + b),),
        window: (lambda a, b: u + u * max(a, b), True),
        f"{window},wait_of=newer,last_call=0": (lambda a, b: u + u * min(a, b),),
        f"{window},step=2,cap={4 * u}": (
            lambda a, b: u * min(1 + (max(a, b) + 1e-9) // 2 * 2, 4),
            True,
            nearest,
            4 * u,
        ),
        f"{window},cap={4 * u},last_call=1": (
            lambda a, b: min(u + u * max(a, b), 4 * u),
            True,
        ),
        f"{window},wait_of=average,partner=first": (
            lambda a, b: u + u * ((a + b) / 2),
            True,
            oldest,
        ),
        f"{in_steps},last_call=0": (lambda a, b: stepped(u, steps, max(a, b)),),
        f"{in_steps},{first}": (lambda a, b: stepped(u, steps, max(a, b)), False, oldest),
        f"{in_steps},wait_of=both,{first}": (lambda a, b: stepped(u, steps, a + b), False, oldest),
    }
    return {spec: widening(queue, *rule) for spec, rule in rules.items()}


def best_matching(pool, score):
    """The count and the total score of the most pairs at the least score, by trying all."""
    if len(pool) < 2:
        return 0, 0.0
    options = [best_matching(pool[1:], score)]
    for j in pool[1:]:
        if (own := score(pool[0], j)) is not None:
            count, total = best_matching([k for k in pool[1:] if k != j], score)
            options.append((count + 1, total + own))
    return min(options, key=lambda each: (-each[0], each[1]))


def check_rounds(queue, events, is_round, scorer):
    """Replay the matches, and check those of each tick against the best possible."""
    pairs = {(ids, when) for kind, ids, when in events if kind == "match"}
    pools = {}

    def choose(turn):
        if turn.kind != TICK:
            return None
        pools.setdefault(turn.now, sorted([turn.request, *turn.pool]))
        return next((j for j in turn.pool if ((turn.request, j), turn.now) in pairs), None)

    assert referee(queue, choose).events == events
    assert len(pairs) > 8
    rounds = [now for now, pool in pools.items() if is_round(now, pool)]
    assert {when for _, when in pairs} <= set(rounds)
    for now in rounds:
        score = scorer([each for each in rounds if each < now])
        made = [score(*ids) for ids, when in pairs if when == now]
        assert (len(made), sum(made)) == pytest.approx(best_matching(pools[now], score))


def check_batch(queue, events, cap):
    def score(i, j):
        return queue.gap(i, j) if queue.may_pair(i, j) and queue.gap(i, j) <= cap else None

    check_rounds(queue, events, lambda *_: True, lambda _: score)


def check_waves(queue, events, crowd, have_ranges=False):
    """Check a queue that has no groups, and a tick of 1 s, against Lichess's timer and scores."""
    timer = [0]  # when it was last started

    def is_round(now, pool):
        is_joined = any(queue.times[each] > now - 1 for each in pool)
        if is_joined and len(pool) >= crowd:
            timer[0] = now
        return (now - timer[0]) % 12 == 0

    def scorer(earlier):
        def score(i, j):
            missed = min(sum(wave >= queue.times[k] for wave in earlier) for k in (i, j))
            lower, own = min(queue.places[i] + queue.places[j]), queue.gap(i, j) - 30
            own -= min(12 * missed, 400) + 200 * have_ranges
            highest = 130 if lower < 1000 else 100 if lower < 1500 else lower / 15
            return own if own <= highest and queue.may_pair(i, j) else None

        return score

    check_rounds(queue, events, is_round, scorer)
    assert timer[0] > 0
