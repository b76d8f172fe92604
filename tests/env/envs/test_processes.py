import gymnasium
import numpy as np
from children import output, start
from playing import LINE, assert_same

FIRST_STEPS = """
import gymnasium
env = gymnasium.make("linematch_env:LineMatch-v0", n=2)
env.reset(options={"requests": [1, 4]})
print(env.step(0)[1], env.step(1)[1])
"""


def test_the_id_needs_no_import_and_playing_loads_nothing_heavy():
    heavy = "import sys; print(*{'torch', 'pandas', 'matplotlib'} & set(sys.modules))"
    assert output(start("-c", FIRST_STEPS + heavy)) == ["0.0", "-3.0"]


def test_masks_and_steps_work_in_a_spawned_subprocess():
    spawn = {"context": "spawn"}
    remote = gymnasium.make_vec(f"linematch_env:{LINE}", 1, "async", vector_kwargs=spawn, n=4)
    local = gymnasium.make_vec(LINE, 1, n=4)
    try:
        assert_same(dict(remote.reset(seed=0)[0]), local.reset(seed=0)[0])
        for _ in range(4):
            assert_same(remote.step(np.array([0]))[1:], local.step(np.array([0]))[1:])
            assert_same(np.array(remote.call("action_masks")), local.action_masks())
    finally:
        remote.close()
