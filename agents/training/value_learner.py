"""Fitting the value network by TD(λ) on twin episodes.

*Twins* get the same arrivals and differ only by exploration. The network learns the difference
between their values, which is all that a decision uses: the luck of the arrivals, and the scale
and shape of an unknown distribution, cancel. Pools are valued only at some steps, the *stops*.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import nn

from linematch_env.engine.state import new_games
from linematch_env.problem.scenario import Scenario
from linematch_env.toolkit import DENSE_WIDTH, Games, Instances
from linematch_env.variants import generate_episodes

from ..gaps import FORCING_INPUTS, GAP_INPUTS, POINT_FIELDS, SPAN, describe_pools
from ..value import ValueAgent
from .correction_learning import add_corrections
from .job import Job
from .learner import Learner

TWINS = 4  # episodes that share their arrivals
STEPS_PER_UPDATE = 4000
LEARNING_RATE = 5e-3
LAMBDA = 0.3  # the weight of the costs that followed, against the next stop's estimate
NOISE = 3.0  # for exploration, in local units
SPACING = 1.15  # the ratio of requests left at one stop to those at the next


class Pools(NamedTuple):
    """A batch of pools, as the networks read them."""

    gaps: np.ndarray  # the gap network's inputs, with a row for each gap of each pool
    lengths: np.ndarray  # for each gap, the weights of that network's two outputs
    owners: np.ndarray  # for each gap, the number of its pool
    forcing: np.ndarray  # for each pool, the forcing network's inputs and then its output's weight


def _mlp(inputs: int, start: list[float]) -> nn.Sequential:
    """Return a network whose outputs, until it is trained, are `start` for any input."""
    hidden = (nn.Linear(inputs, DENSE_WIDTH), nn.ReLU(), nn.Linear(DENSE_WIDTH, DENSE_WIDTH))
    last = nn.Linear(DENSE_WIDTH, len(start))
    last.weight.data.zero_()
    last.bias.data[:] = torch.tensor(start)
    return nn.Sequential(*hidden, nn.ReLU(), last)


class ValueNetwork(nn.Module):
    """The gap and the forcing network in torch, which together value whole pools."""

    def __init__(self) -> None:
        super().__init__()
        # A price of 0.6 units for each request is the threshold rule. From a worse start,
        # the agent hoards requests and never sees the pools that it has to learn about.
        self.gap = _mlp(GAP_INPUTS, [0.0, 0.6])
        self.forcing = _mlp(FORCING_INPUTS, [0.0])

    def forward(self, pools: Pools) -> torch.Tensor:
        """Return each pool's value, as a share of the range of its arrivals so far."""
        device = next(self.parameters()).device
        gaps, lengths, owners, forcing = (torch.from_numpy(each).to(device) for each in pools)
        values = self.forcing(forcing[:, :-1])[:, 0] * forcing[:, -1]
        return values.index_add(0, owners, (self.gap(gaps) * lengths).sum(dim=1))


def describe(games: Games, first_owner: int = 0) -> Pools:
    """Describe the pool of each game. They are numbered from `first_owner`."""
    counts = games.status["waiting"] + 1
    gaps = np.empty((counts.sum(), GAP_INPUTS), np.float32)
    lengths = np.empty((len(gaps), 2), np.float32)
    forcing = np.empty((len(counts), FORCING_INPUTS + 1), np.float32)
    describe_pools(games, np.empty((counts.max() + SPAN, POINT_FIELDS)), gaps, lengths, forcing)
    return Pools(gaps, lengths, first_owner + np.repeat(np.arange(len(counts)), counts), forcing)


def _stops(n: int) -> list[int]:
    """List the steps at which pools are valued. Costs spread evenly over log(requests left)."""
    stops = []
    left = 1
    while left < n - 1:
        stops.append(n - left)
        left = max(left + 1, int(left * SPACING))
    return stops[::-1]


class ValueLearner(Learner):
    """Trains the value agent: its two main networks, and any corrections that the job needs."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.network = ValueNetwork()
        groups: list[dict[str, Any]] = [
            {"params": list(self.network.parameters()), "peak": LEARNING_RATE}
        ]
        self.tunings = [] if job.is_of_format_1 else add_corrections(self.network, job)
        groups += [{"params": x.evolution.parameters, "peak": x.rate} for x in self.tunings]
        self.network.to(job.device)
        self.peaks = [group.pop("peak") for group in groups]
        self.optimizer = torch.optim.Adam(groups)
        share = STEPS_PER_UPDATE / len(job.scenarios) / TWINS
        # The main networks learn without a wait cost, and not at all while an agent is fine-tuned.
        self.batches: list[tuple[Scenario, int]] = []
        if job.start is None:
            for scenario in job.scenarios:
                free_waiting = replace(scenario, problem=replace(scenario.problem, wait_cost=0))
                episodes = max(round(share / scenario.problem.n), 1)
                self.batches.append((free_waiting, episodes))
        self.steps_per_update = sum(TWINS * count * each.problem.n for each, count in self.batches)
        self.steps_per_update += sum(each.evolution.steps for each in self.tunings)

    def learn(self, done: int, updates: int, rng: np.random.Generator) -> dict[str, float]:
        total = 0.0
        for update in range(updates):
            fraction = (done + update * self.steps_per_update) / self.job.steps
            for group, peak in zip(self.optimizer.param_groups, self.peaks, strict=True):
                group["lr"] = peak * max(1 - fraction, 0)
            self.optimizer.zero_grad()
            for scenario, count in self.batches:
                loss = self._loss(scenario, count, rng)
                loss.backward()
                total += loss.item()
            nn.utils.clip_grad_norm_(self.network.parameters(), 1.0)
            for tuning in self.tunings:
                tuning.set_gradient(self.weights(), fraction, rng)
            self.optimizer.step()
        return {"train/loss": total / updates}

    def _loss(self, scenario: Scenario, count: int, rng: np.random.Generator) -> torch.Tensor:
        """Play `count` sets of twins, and return the error in their values' differences."""
        stops = _stops(scenario.problem.n)
        pools, costs, extents = self._play(scenario, count, stops, rng)
        values = self.network(pools).view(len(stops), -1)

        estimates = values.detach().cpu().numpy() * extents
        returns = np.empty_like(estimates)
        ahead = 0.0
        for stop in reversed(range(len(stops))):
            returns[stop] = costs[stop + 1] - costs[stop] + ahead
            ahead = LAMBDA * returns[stop] + (1 - LAMBDA) * estimates[stop]
        # Until two locations differ there is no extent, and no decision to learn from.
        usable = extents > 1e-290
        targets = np.divide(returns, extents, where=usable, out=np.zeros_like(returns))
        targets = targets.reshape(len(stops), count, TWINS)
        targets -= targets.mean(axis=2, keepdims=True)
        values = values.view(targets.shape)
        errors = values - values.mean(dim=2, keepdim=True) - values.new_tensor(targets)
        # Twins differ by more where gaps are long. Unweighted, the last steps and clustered
        # arrivals would drown the rest.
        squares = np.bincount(pools.owners, pools.lengths[:, 0] ** 2).reshape(targets.shape)
        noise = np.sqrt(squares.mean(axis=2, keepdims=True)) + 1e-3
        errors = errors * values.new_tensor(usable.reshape(targets.shape) * 2 / noise)
        return nn.functional.huber_loss(errors, torch.zeros_like(errors))

    def _play(
        self, scenario: Scenario, count: int, stops: list[int], rng: np.random.Generator
    ) -> tuple[Pools, np.ndarray, np.ndarray]:
        """Return the pools, the costs without those of exploring, and the extents at each stop."""
        generated = generate_episodes(scenario, rng, count)
        if scenario.arrivals.is_ordered:  # the gap networks are for i.i.d. arrivals
            rng.permuted(generated.requests, axis=1, out=generated.requests)
        weights = {
            name: x for name, x in self.weights().items() if name.startswith(("gap.", "forcing."))
        }
        games = new_games(scenario.problem, Instances(*(x.repeat(TWINS, 0) for x in generated)))
        agent = ValueAgent(scenario.problem, weights, NOISE)
        plan = agent.plan(games, rng.integers(2**62, size=count * TWINS))
        pools: list[Pools] = []
        costs = []
        for start, stop in zip([0, *stops], [*stops, games.n], strict=True):
            agent.play_until(games, plan, start, stop)
            costs.append(games.status["cost"] - plan.state.regrets)
            if stop < games.n:
                pools.append(describe(games, len(pools) * count * TWINS))
        line = games.requests[:, :, 0]
        extents = np.maximum.accumulate(line, axis=1) - np.minimum.accumulate(line, axis=1)
        joined = Pools(*map(np.concatenate, zip(*pools, strict=True)))
        return joined, np.array(costs), extents[:, np.array(stops) - 1].T
