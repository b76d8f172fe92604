"""The variants of the problem, each as one record, and finding the one that applies."""

import numpy as np

from ..engine.any_game import AnyInstances
from ..problem.definition import Problem
from ..problem.env_ids import parse_env_id
from ..problem.scenario import Scenario
from ..support.errors import UnsupportedError, check_choice
from ..support.randomness import Stream, generator
from ..views.base import VIEW_NAMES, View
from .paper import PAPER
from .queue import QUEUE
from .record import AnyVariant

VARIANTS: tuple[AnyVariant, ...] = (PAPER, QUEUE)
_BY_PROBLEM_TYPE = {variant.problem_type: variant for variant in VARIANTS}


def variant_of(problem: Problem) -> AnyVariant:
    return _BY_PROBLEM_TYPE[type(problem)]


def variant_of_env(env_id: str) -> AnyVariant:
    return _BY_PROBLEM_TYPE[parse_env_id(env_id).family.problem_type]


def variant_named(name: str) -> AnyVariant:
    return next(variant for variant in VARIANTS if variant.name == name)


def make_view(name: str, problem: Problem) -> View:
    """Return the view of this name for a problem, if its variant has one."""
    views = variant_of(problem).views
    if check_choice("view", name, VIEW_NAMES) not in views:
        raise UnsupportedError(f"{problem.env_id} has no {name} view. Use {' or '.join(views)}.")
    return views[name](problem)


def generate_episodes(scenario: Scenario, rng: np.random.Generator, count: int) -> AnyInstances:
    """Generate `count` episodes, one after the other, from one random generator."""
    return variant_of(scenario.problem).generate(scenario, [rng] * count, range(count))


def practice_episodes(scenario: Scenario, count: int) -> AnyInstances:
    """Generate episodes to tune on, which no comparison scores."""
    return generate_episodes(scenario.for_practice(), generator(0, Stream.TUNING), count)
