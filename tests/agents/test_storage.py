import pickle

import numpy as np
import pytest
from playing import make
from safetensors.numpy import save

import linematch_env
from linematch_agents import storage
from linematch_agents.shipped import FOLDER

SHIPPED = FOLDER / "value-LineMatch-v0.safetensors"
WHOLE = SHIPPED.read_bytes()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "cut off"),
        (WHOLE[:100], "cut off"),
        (WHOLE[:-1], "cut off"),
        (pickle.dumps({"weights": [1.0]}), "never opened"),
        (save({"weight": np.zeros(3)}), "not a LineMatch agent"),
        (save({"weight": np.zeros(3)}, {"linematch": "[1]"}), "not a LineMatch agent"),
        (WHOLE.replace(b'version\\": 1', b'version\\": 4'), "version 4.*upgrade"),
        (WHOLE[:-4] + b"oops", "checksum"),
    ],
    ids=["empty", "header", "end", "pickle", "foreign", "metadata", "newer", "damaged"],
)
def test_a_bad_file_is_refused_with_its_cause(content, cause, tmp_path):
    (tmp_path / "agent.safetensors").write_bytes(content)
    with pytest.raises(linematch_env.LineMatchError, match=cause):
        linematch_env.make_agent(tmp_path, make())


def test_a_folder_without_an_agent_says_so(tmp_path):
    with pytest.raises(linematch_env.LineMatchError, match="no trained agent"):
        linematch_env.make_agent(tmp_path, make())


@pytest.mark.parametrize("bias", [np.zeros(3, np.float32), np.full(64, np.nan, np.float32)])
def test_weights_that_compiled_code_cannot_use_are_refused(bias, tmp_path):
    tensors, metadata = storage.read_agent(SHIPPED)
    storage.write(tmp_path / "odd.safetensors", "agent", tensors | {"gap.0.bias": bias}, metadata)
    with pytest.raises(linematch_env.LineMatchError, match=r"gap\.0\.bias"):
        linematch_env.make_agent(tmp_path / "odd.safetensors", make())
