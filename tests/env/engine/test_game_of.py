"""`game_of` hands Python the game that a compiled `decide` would get."""

import gymnasium
import pytest

from linematch_env import LineMatchError, make_env
from linematch_env.toolkit import Game, extent, game_of, queues


def test_it_finds_the_game_under_wrappers_and_fills_in_its_past():
    env = gymnasium.wrappers.RecordEpisodeStatistics(make_env("LineMatch-v0", n=4, view="pool"))
    env.reset(options={"requests": [10, 50, 40, 0]})
    env.step(0)
    game = game_of(env)
    assert isinstance(game, Game)
    assert (game.status.t, game.status.waiting) == (1, 1)
    assert extent(game) == 40


@pytest.mark.parametrize("env_id", ["LineMatch-v0", "QueueMatch-v0"])
def test_the_game_is_a_copy(env_id):
    env = make_env(env_id, n=4)
    env.reset(options={"requests": [10, 50, 40, 0]})
    game = game_of(env)
    assert isinstance(game, queues.Queue) == env.problem.is_queue
    game.requests[0] = 99
    env.step(0)
    assert game.status.t == 0
    assert game_of(env).requests[0] == 10


def test_a_row_picks_one_game_of_a_batch():
    envs = gymnasium.make_vec("LineMatch-v0", 3, n=4)
    envs.reset(seed=0)
    assert len({game_of(envs, row).requests[0, 0] for row in range(3)}) == 3
    for row in (-1, 3):
        with pytest.raises(LineMatchError, match="row"):
            game_of(envs, row)


def test_it_refuses_what_has_no_game():
    with pytest.raises(LineMatchError, match="reset"):
        game_of(make_env("LineMatch-v0", n=4))
    with pytest.raises(LineMatchError, match="LineMatch env"):
        game_of(gymnasium.make("CartPole-v1"))
