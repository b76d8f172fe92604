import numpy as np
import pytest
from playing import CASES, VIEWS, generate, pairs_of, random_player, run

from linematch_env import make_agent
from linematch_env.engine.state import history_of

each_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


def episode(case, env, policy, seed):
    """Play, then yield a referee before each move, the move, what was seen and what came back."""
    actions, masks = [], []

    def noting(observation):
        masks.append(env.action_masks())
        actions.append(policy(observation))
        return actions[-1]

    first, steps = run(env, noting, seed)
    seen = [first, *(step[0] for step in steps)]
    referee = case.referee(env.history.requests, env.history.sides)
    for t, partner in enumerate(referee.moves(env.matching.tolist())):
        yield referee, partner, actions[t], masks[t], seen[t], steps[t]


def listed(referee, on_line):
    """The waiting requests in the pool view's order."""
    sides = referee.sides or [0] * len(referee.requests)
    return sorted(referee.waiting, key=lambda r: (referee.requests[r], sides[r]) if on_line else r)


@each_case
@pytest.mark.parametrize("view", VIEWS)
def test_rewards_costs_and_optimum_are_the_referees(case, view):
    for n in (2, 8):
        env = case.make(n=n, view=view, illegal_action="raise")
        for seed in range(4):
            _, steps = run(env, random_player(env, seed), seed)
            referee = case.referee(env.history.requests, env.history.sides)
            earlier = {second: first for first, second in env.matching.tolist()}
            costs = [referee.step(earlier.get(t)) for t in range(n)]
            assert [-step[1] for step in steps] == pytest.approx(costs)
            assert steps[-1][4]["total_cost"] == pytest.approx(referee.cost)
            assert steps[-1][4]["optimal_cost"] == pytest.approx(referee.optimum())
            assert env.history.forced.sum() == referee.forced_matches


@each_case
def test_the_pool_view_shows_the_referees_state_and_actions_pick_from_it(case):
    env, rng = case.make(n=180, optimum=False), np.random.default_rng(0)
    anything = random_player(env)

    def patient(observation):  # lets the pool outgrow one node
        return 0 if observation["action_mask"][0] and rng.random() < 0.9 else anything(observation)

    for referee, partner, action, mask, seen, _ in episode(case, env, patient, 0):
        pool, eligible = listed(referee, env.problem.on_line), set(referee.eligible)
        shown, spare = seen["pool"].reshape(90, -1), [0] * (90 - len(pool))
        assert shown[: len(pool)].tolist() == [referee.requests[r] for r in pool]
        assert not shown[len(pool) :].any()
        assert seen["request"].tolist() == referee.requests[referee.t]
        assert (seen["pool_size"], seen["remaining"]) == (len(pool), referee.remaining)
        legal = [not referee.forced, *(r in eligible for r in pool), *spare]
        assert mask.tolist() == seen["action_mask"].tolist() == legal
        assert partner == [None, *pool][action]
        if referee.sides:
            assert seen["side"] == referee.sides[referee.t]
            assert seen["pool_sides"].tolist() == [referee.sides[r] for r in pool] + spare


@each_case
def test_the_nearest_views_actions_pick_the_nearest(case):
    env = case.make(n=60, view="nearest", optimum=False)
    anything, rng = random_player(env), np.random.default_rng(0)

    def patient(observation):
        return 0 if env.action_masks()[0] and rng.random() < 0.6 else anything(observation)

    for referee, partner, action, mask, _, _ in episode(case, env, patient, 1):
        ranked = sorted(referee.eligible, key=referee.distance_to)
        offered = [ranked[place : place + 1] for place in range(4)]
        if env.problem.on_line:
            left = [r for r in ranked if referee.requests[r] <= referee.requests[referee.t]]
            offered = [left[:1], [r for r in ranked if r not in left][:1]]
        assert mask.tolist() == [not referee.forced, *map(bool, offered)]
        assert (partner is None) == (action == 0)
        if action:
            assert referee.distance_to(partner) == referee.distance_to(*offered[action - 1])


@each_case
@pytest.mark.parametrize("view", VIEWS)
def test_an_illegal_action_waits_if_it_may_and_else_takes_the_nearest(case, view):
    env, rng, repairs = case.make(n=30, view=view), np.random.default_rng(0), 0

    def careless(_):
        return rng.integers(env.action_space.n) * (rng.random() < 0.5)

    for referee, partner, action, mask, _, step in episode(case, env, careless, 2):
        assert step[4]["overridden"] is (not mask[action])
        if not mask[action]:
            repairs += 1
            assert (partner is not None) == referee.forced
            if referee.forced:
                least = min(map(referee.distance_to, referee.eligible))
                assert referee.distance_to(partner) == pytest.approx(least)
    assert repairs


@each_case
def test_the_batched_env_charges_what_the_referee_does(case):
    batch, rng = case.make_vec(3, n=8), np.random.default_rng(0)
    seen, record = batch.reset(seed=0)[0], []
    for _ in range(8):
        actions = (rng.random(seen["action_mask"].shape) * seen["action_mask"]).argmax(axis=1)
        after, rewards, ended, _, infos = batch.step(actions)
        record.append((seen["request"], seen.get("side", np.zeros((3, 1))), actions, rewards))
        seen = after
    assert ended.all()
    requests, sides, actions, rewards = (np.stack(each, 1) for each in zip(*record, strict=True))
    for row in range(3):
        referee = case.referee(requests[row], sides[row, :, 0])
        costs = [
            referee.step([None, *listed(referee, batch.problem.on_line)][a]) for a in actions[row]
        ]
        assert -rewards[row] == pytest.approx(costs)
        assert infos["total_cost"][row] == pytest.approx(referee.cost)
        assert infos["optimal_cost"][row] == pytest.approx(referee.optimum())


@each_case
def test_the_whole_episode_runner_charges_what_the_referee_does(case):
    env = case.make(n=40)
    instances = generate(env, 3)
    games = make_agent("random", env).play(instances, np.arange(3))
    for row, instance in enumerate(zip(*instances, strict=True)):
        referee = case.referee(*instance).replay(pairs_of(games.partners[row]))
        assert games.status["cost"][row] == pytest.approx(referee.cost)
        assert history_of(env.problem, games, row).forced.sum() == referee.forced_matches
