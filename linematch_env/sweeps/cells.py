"""The cells of a plan: one for each training run, and at each grid point its optima and agents."""

from . import tasks
from .agent_specs import from_weights
from .earlier import Confirmed, confirm_or_redo
from .engines import Job
from .plan import GridPoint, Plan, Run
from .store import Settings, Store, key_of
from .tasks import Outcome, decisive_versions

MISSING = Outcome("missing")
# These only order the work and move the progress bar.
PLAYED_PER_TRAINED_STEP = 100
ASSUMED_TRAINING_STEPS = 10_000_000


class Cells:
    """The record of a sweep's progress: which cells are done, and how each of them ended.

    Attributes:
        agent_specs: The agents that can be played, by label. A trained one joins once it is ready.
        ran: How many cells were computed in this call.
        reused: How many were taken from the output folder.
    """

    def __init__(self, plan: Plan, store: Store) -> None:
        self.plan, self.store = plan, store
        self.agent_specs = dict(plan.agent_specs)
        self.ran = self.reused = 0
        self._outcomes: dict[str, Outcome] = {}

    def missing(self) -> list[Job]:
        """Load what is saved, and return the cells that are not and that can start now."""
        jobs = []
        for label, run in self.plan.runs.items():
            jobs.append(self.training_job(run))
            if self.outcome(jobs[-1]).status == "ok" and label not in self.agent_specs:
                self.agent_specs[label] = from_weights(self.store.run_folder(jobs[-1].settings))
        for point in self.plan.grid_points.values():
            jobs += [
                self.play_job(point, each) for each in point.agents if each in self.agent_specs
            ]
            if point.optimum:
                jobs.append(self.optimum_job(point))
        distinct = {key_of(job.settings): job for job in jobs}
        return [
            self._reusing_earlier(job) for job in distinct.values() if self.outcome(job) is MISSING
        ]

    def _reusing_earlier(self, job: Job) -> Job:
        """Where other versions stored this cell, only check that it still holds."""
        if (found := self._earlier(job.settings)) is None:
            return job
        arguments = (found[1].result, job.work, *job.arguments)
        return job._replace(work=confirm_or_redo, arguments=arguments)

    def _earlier(self, settings: Settings) -> tuple[Settings, Outcome] | None:
        return self.store.earlier(settings, self.plan.loader.folder)

    def record(self, job: Job, outcome: Outcome) -> None:
        """Keep an outcome. Only results are saved, so the next run tries the rest again."""
        if is_confirmed := isinstance(outcome.result, Confirmed):
            outcome = outcome._replace(result=outcome.result.result)
        if outcome.status == "ok":
            self.store.save(job.settings, outcome)
        self._outcomes[key_of(job.settings)] = outcome
        if is_confirmed:
            self.reused += 1
        elif outcome.status != "unsupported":
            self.ran += 1

    def outcome(self, job: Job) -> Outcome:
        """Return how a job ended, in this call or an earlier one, or else `MISSING`."""
        key = key_of(job.settings)
        if key not in self._outcomes:
            self._outcomes[key] = self.store.load(job.settings) or MISSING
            if self._outcomes[key] is not MISSING:
                self.reused += 1
        return self._outcomes[key]

    def training_job(self, run: Run) -> Job:
        """Return the job that trains one agent."""
        steps = (run.settings["steps"] or ASSUMED_TRAINING_STEPS) * PLAYED_PER_TRAINED_STEP
        settings = {"kind": "train"} | run.settings | {"packages": decisive_versions()}
        if self.store.load(settings) is None and (found := self._earlier(settings)):
            settings = found[0]  # a finished run is kept, whichever version trained it
        return Job(settings, steps, tasks.train, (run.keywords,))

    def optimum_job(self, point: GridPoint) -> Job:
        """Return the job that finds the offline optimum of each episode of a grid point."""
        n, episodes, seed = (point.settings[key] for key in ("n", "episodes", "seed"))
        settings = {"kind": "optimum"} | point.settings | {"packages": decisive_versions()}
        return Job(settings, n * episodes, tasks.solve, (point.scenario, episodes, seed))

    def play_job(self, point: GridPoint, label: str) -> Job:
        """Return the job that plays one agent on the episodes of a grid point."""
        shared, agent_spec = self.optimum_job(point), self.agent_specs[label]
        settings = shared.settings | {"kind": "play", "agent": agent_spec.settings}
        return Job(settings, shared.steps, tasks.play, (*shared.arguments, label, agent_spec))
