"""Giving users' functions and Stable-Baselines3 models the methods of an agent."""

import inspect
from collections.abc import Callable
from typing import Any

from gymnasium import spaces

from ..envs.arena import VIEWS
from ..envs.nearest_view import legal_actions
from ..problem.definition import Problem
from ..support.errors import LineMatchError, UnsupportedError


class FunctionAgent:
    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.act = function
        self.view = getattr(function, "view", "pool")

    def reset(self, seed: int | None = None) -> None:
        """A function has no state to reset."""


class SeedlessAgent:
    """An object with `act` whose `reset`, if it has one, takes no seed."""

    def __init__(self, agent: Any) -> None:
        self.agent, self.act, self.view = agent, agent.act, view_of(agent)
        self.knows_distribution = getattr(agent, "knows_distribution", False)

    def reset(self, seed: int | None = None) -> None:
        if hasattr(self.agent, "reset"):
            self.agent.reset()


class ModelAgent:
    """Plays a model's most likely action, within the mask if the model takes one."""

    def __init__(self, model: Any, problem: Problem) -> None:
        self.model, self.on_line = model, problem.on_line
        self.view = "pool" if isinstance(model.observation_space, spaces.Dict) else "nearest"
        self.takes_masks = "action_masks" in inspect.signature(model.predict).parameters
        view = VIEWS[self.view](problem)
        if (model.observation_space, model.action_space) != (
            view.observation_space,
            view.action_space,
        ):
            raise UnsupportedError(
                f"The model's spaces are not those of {problem.env_id} with n = {problem.n} in "
                "either view. Use the env and n that it was trained on; if wrappers changed its "
                "observations, pass a function that applies them."
            )

    def reset(self, seed: int | None = None) -> None:
        """The model plays deterministically."""

    def act(self, observation: Any) -> int:
        options = {}
        if self.takes_masks and self.view == "pool":
            options["action_masks"] = observation["action_mask"].astype(bool)
        elif self.takes_masks:
            options["action_masks"] = legal_actions(observation, self.on_line)
        return int(self.model.predict(observation, deterministic=True, **options)[0])


def adapt(thing: Any, problem: Problem) -> Any:
    """Return an object with `reset(seed=)` and `act(observation)`."""
    if hasattr(thing, "act"):
        return thing if _takes_seed(getattr(thing, "reset", None)) else SeedlessAgent(thing)
    if hasattr(thing, "predict") and hasattr(thing, "observation_space"):
        return ModelAgent(thing, problem)
    if callable(thing):
        return FunctionAgent(thing)
    raise LineMatchError(
        f"{thing!r} is no agent. Give a name, an object with act(obs), a function of the "
        "observation or a Stable-Baselines3 model."
    )


def _takes_seed(reset: Any) -> bool:
    try:
        inspect.signature(reset).bind(seed=0)
    except TypeError:
        return False
    except ValueError:  # compiled functions may have no signature to check
        pass
    return True


def view_of(agent: Any) -> str:
    return getattr(agent, "view", "pool")
