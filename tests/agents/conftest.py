import pytest

import linematch_agents

BRIEF = {
    "value": {"algorithm": "value", "steps": 150_000},
    "ppo": {"algorithm": "ppo", "steps": 80_000},
    "pool": {"algorithm": "ppo", "view": "pool", "steps": 60_000},
    "dqn": {"algorithm": "dqn", "steps": 24_000},
}


@pytest.fixture(scope="session", params=list(BRIEF))
def run(request, tmp_path_factory):
    """A brief run of each learner, at n = 20: its kind, folder and result."""
    out = tmp_path_factory.mktemp(request.param)
    return request.param, out, linematch_agents.train(out=out, n=20, **BRIEF[request.param])
