"""The value agent's correction networks in torch, and how each is evolved."""

from typing import NamedTuple

import numpy as np
import torch
from torch import nn

from linematch_env.toolkit import Problem

from ..corrections import HIDDEN, INPUTS, as_narrow
from ..shipped import weights_of
from ..storage import Tensors, read_agent
from ..value import SURCHARGE, ValueAgent
from .evolution import LEAST_UPDATES, Evolution
from .job import Job, corrections_to_tune

# The tables below have an entry for each of the two networks.
NOISE = {"drift": 0.04, "waiting": 0.08}  # how far evolution moves the weights that it tries
# Greedy is right from the first step of a fast drift, which a learner must first notice.
RIVALS = {"drift": {"threshold": 1.0, "framework": 0.7, "greedy": 1.2}, "waiting": {}}
STARTS = {"drift": 0.15, "waiting": 0.0}  # the output before any training
STEPS_PER_UPDATE = {"drift": 200_000, "waiting": 40_000}
RATE_IF_NEW = 0.01  # the learning rate of a network that starts from nothing
RATE_IF_TRAINED = 0.004
ROUGH_UNTIL = 0.98  # for this share of the budget, drift is learned without the slow gap network


class Tuning(NamedTuple):
    """The training of one correction network by evolution."""

    name: str  # "drift" or "waiting"
    evolution: Evolution
    rate: float  # the learning rate at the start

    def set_gradient(self, weights: Tensors, fraction: float, rng: np.random.Generator) -> None:
        """Estimate the gradient by playing, once `fraction` of the budget has been spent."""

        def population(problem: Problem, rows: np.ndarray) -> ValueAgent:
            agent = ValueAgent(problem, weights, surcharge=SURCHARGE)
            agent.corrections[self.name] = as_narrow(rows)
            agent.is_rough = self.name == "drift" and fraction < ROUGH_UNTIL
            return agent

        self.evolution.set_gradient(population, rng)


def add_corrections(network: nn.Module, job: Job) -> list[Tuning]:
    """Give a value network the corrections of the job's start, or else the shipped ones.

    Returns a `Tuning` for each that the job's scenarios call for.
    """
    source = job.start or read_agent(weights_of("value", "LineMatch-v0")).tensors
    tunings = []
    known = {key.partition(".")[0] for key in source}
    for name, inputs in INPUTS.items():
        scenarios = [each for each in job.scenarios if name in corrections_to_tune(each)]
        if scenarios or name in known:
            last = nn.Linear(HIDDEN, 1)
            last.weight.data *= 0.3
            last.bias.data[:] = STARTS[name]
            own = nn.Sequential(nn.Linear(inputs, HIDDEN), nn.ReLU(), last)
            network.add_module(name, own)
        if scenarios:
            steps = min(STEPS_PER_UPDATE[name], job.steps / LEAST_UPDATES)
            rate = RATE_IF_TRAINED if name in known else RATE_IF_NEW
            evolution = Evolution(own, scenarios, NOISE[name], steps, RIVALS[name])
            tunings.append(Tuning(name, evolution, rate))
    kept = (key for key in source if job.start or key.startswith(tuple(INPUTS)))
    network.load_state_dict({key: torch.tensor(source[key]) for key in kept}, strict=False)
    return tunings
