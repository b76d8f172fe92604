"""The training loop: rounds of learning, each followed by validation and a checkpoint."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import torch
from torch.utils.tensorboard import SummaryWriter

from linematch_env import LineMatchError, __version__
from linematch_env.support.atomic import naming
from linematch_env.support.memory import blaming
from linematch_env.support.progress import progress_bar
from linematch_env.support.randomness import Stream, generator
from linematch_env.variants import PAPER, QUEUE, variant_of

from .. import storage
from ..storage import AGENT_FILE, CHECKPOINT_FILE, Stored, Tensors
from . import folder
from .folder import LOGS, Curve
from .job import Job
from .learner import Learner
from .polishing import Polisher
from .ppo_learner import PPOLearner, QueuePPOLearner
from .sb3_learners import DQNLearner, PoolPPOLearner
from .validation import Validation
from .value_learner import ValueLearner

PPO_LEARNERS: dict[object, type[PPOLearner]] = {PAPER: PPOLearner, QUEUE: QueuePPOLearner}
ROUNDS = 25
MAX_ROUND_UPDATES = 1000  # bounds what a kill can lose
SECONDS_BETWEEN_DRAWINGS = 45


class Result(NamedTuple):
    """What `train` returns: the validation score of the weights that were kept.

    Attributes:
        score: Their score. Lower is better.
        threshold_score: The baseline's score: that of `threshold`, or in a queue of `radius`.
        measure: What the scores are: "ratio", "mean cost", or the cost over the baseline's.
        steps: The env steps after which those weights were reached.
    """

    score: float
    threshold_score: float
    measure: str
    steps: int


def run(job: Job, out: Path, resume: bool, overwrite: bool, progress: bool) -> Result:
    _check_device(job.device)
    if resume and overwrite:
        raise LineMatchError("Give either --resume or --overwrite, not both.")
    with folder.locked(out), _one_thread(), blaming("n"), ExitStack() as stack:
        checkpoint = folder.find_checkpoint(out, job.settings(), resume, overwrite)
        bar = stack.enter_context(progress_bar("Preparing", job.steps, progress))
        state, logs = _Run(job, out, checkpoint), None
        bar.advance(state.done)
        while state.done < job.steps:
            before, figures = state.done, state.play_round()
            with naming(out / LOGS):
                logs = logs or stack.enter_context(SummaryWriter(out / LOGS, purge_step=before + 1))
                for name, value in figures.items():
                    logs.add_scalar(name, value, state.done)
                logs.flush()
            bar.advance(state.done - before)
            baseline, measure = state.validation.baseline_score, state.validation.measure
            bar.describe(f"{measure} {state.curve[-1][1]:.4g} ({job.baseline} {baseline:.4g})")
        state.draw()
        folder.drop_replaced(out)
    steps, score = state.kept
    return Result(score, state.validation.baseline_score, state.validation.measure, steps)


class _Run:
    """A training run in progress: its learner, its learning curve and its best weights so far.

    Given a checkpoint, it goes on from there. It saves a new one after each round.
    """

    def __init__(self, job: Job, out: Path, checkpoint: Stored | None) -> None:
        self.job = job
        self.out = out
        self.validation = Validation(job)
        self.metadata = job.settings() | {"command": job.recipe(), "linematch": __version__}
        torch.manual_seed(int(generator(job.seed, Stream.TRAINING).integers(2**62)))
        self.learner = _make_learner(job, self.validation.mean_baseline_costs)
        self.curve: Curve = []
        self.next_drawing = time.monotonic() + SECONDS_BETWEEN_DRAWINGS
        self.best: Tensors = {}
        # An earlier run stays in place until there is an agent to put there.
        self.is_replacing = checkpoint is None and bool(folder.files_in(out))
        if checkpoint is not None:
            self.learner.restore(checkpoint.tensors)
            self.metadata["command"] = checkpoint.metadata["command"]
            if job.is_of_format_1:  # which is how it is known again
                del self.metadata["data"]
            if job.is_of_release_0_2:
                # `radius` was tuned otherwise when this run began, and its curve keeps that score.
                stored = folder.stored_baseline(out)
                self.validation.baseline_score = stored or self.validation.baseline_score
            self.curve = [(steps, score) for steps, score in checkpoint.metadata["curve"]]
            kept = {name: x for name, x in checkpoint.tensors.items() if name.startswith("best/")}
            self.best = {name.removeprefix("best/"): value for name, value in kept.items()}
        if not self.is_replacing:
            self._save()

    @property
    def done(self) -> int:
        return self.curve[-1][0] if self.curve else 0

    @property
    def kept(self) -> tuple[int, float]:
        """The best round. Fine-tuning moves less than the score's noise, so it keeps its last."""
        if self.job.start is not None:
            return self.curve[-1]
        return min(self.curve, key=lambda point: point[1])

    def play_round(self) -> dict[str, float]:
        job, size, done = self.job, self.learner.steps_per_update, self.done
        wanted = min(-(-job.steps // ROUNDS), MAX_ROUND_UPDATES * size, job.steps - done)
        updates = -(-wanted // size)
        figures = self.learner.learn(done, updates, generator(job.seed, Stream.TRAINING, done))
        weights = self.learner.weights()
        score = self.validation.score(Stored(weights, self.metadata))
        self.curve.append((done + updates * size, score))
        if self.kept == self.curve[-1]:
            self.best = weights
        if self.is_replacing:
            folder.set_aside(self.out)
            self.is_replacing = False
        self._save()
        baseline = self.validation.baseline_score
        return figures | {"validation/score": score, "validation/threshold": baseline}

    def _save(self) -> None:
        """The checkpoint goes first and holds everything, so a kill at any point loses nothing."""
        tensors = self.learner.snapshot() | {f"best/{name}": x for name, x in self.best.items()}
        metadata = self.metadata | {"curve": self.curve}
        storage.write(self.out / CHECKPOINT_FILE, "checkpoint", tensors, metadata)
        if self.curve:
            storage.write(self.out / AGENT_FILE, "agent", self.best, self.metadata)
            folder.write_scores(self.out, self.curve, self.validation.baseline_score)
            if time.monotonic() > self.next_drawing:
                self.draw()

    def draw(self) -> None:
        if self.curve and not self.is_replacing:
            baseline, measure = self.validation.baseline_score, self.validation.measure
            folder.draw_curve(self.out, self.curve, self.kept, baseline, measure, self.job)
        self.next_drawing = time.monotonic() + SECONDS_BETWEEN_DRAWINGS


def _make_learner(job: Job, typical_costs: list[float]) -> Learner:
    if job.algorithm == "value":
        return ValueLearner(job)
    if job.algorithm == "dqn":
        return DQNLearner(job, typical_costs)
    if job.start is not None:
        return Polisher(job)
    if job.view == "pool":
        return PoolPPOLearner(job, typical_costs)
    return PPO_LEARNERS[variant_of(job.scenarios[0].problem)](job, typical_costs)


def _check_device(device: str) -> None:
    try:
        torch.zeros(1, device=device).item()
    except (RuntimeError, AssertionError, ImportError, NotImplementedError) as error:
        cause = str(error).partition("\n")[0]
        raise LineMatchError(f"Cannot use the device {device!r}: {cause}. Try cpu.") from error


@contextmanager
def _one_thread() -> Iterator[None]:
    """These networks are too small to gain from threads, whose number would change the weights."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
