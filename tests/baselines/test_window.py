import pytest
from playing import ENV_IDS, plain_case, play

import linematch_env


@pytest.mark.parametrize("arrivals", ["uniform", "grid:points=9"])
@pytest.mark.parametrize(("gap", "widening"), [(0, 0), (0.125, 0), (0, 2**-7), (0.01, 0.0002)])
@pytest.mark.parametrize("env_id", ENV_IDS)
def test_window_takes_the_nearest_whose_gap_covers_the_distance(env_id, gap, widening, arrivals):
    case = plain_case(env_id, n=200, arrivals=arrivals, optimum=False)
    env = case.make()
    pairs = play(f"window:gap={gap},widening={widening}", env)
    referee = case.referee(env.history.requests, env.history.sides)
    for partner in referee.moves(pairs):
        willing = [
            r
            for r in referee.eligible
            if referee.distance_to(r) <= gap + widening * (referee.t - r)
        ]
        choices = willing or (referee.eligible if referee.forced else [])
        assert partner in (choices or [None])
        if choices:
            least = min(map(referee.distance_to, choices))
            assert referee.distance_to(partner) == pytest.approx(least)


def test_tuning_finds_the_widening_that_pays_under_a_wait_cost():
    agents = ["window", "window:widening=0", "window:gap=55,widening=3"]
    table = linematch_env.compare(agents, 100, "ratings", 1000, wait_cost=2, optimum=False)
    tuned, fixed_gap, good = table["mean_cost"]
    assert tuned < 0.98 * fixed_gap
    assert tuned < 1.01 * good
