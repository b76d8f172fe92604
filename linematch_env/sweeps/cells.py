"""The cells of a plan: one for each training run, each optimum, and each agent in a contest."""

from . import tasks
from .agent_specs import from_weights
from .earlier import Confirmed, confirm_or_redo
from .engines import Job
from .plan import Contest, Plan, Run
from .store import Store, key_of
from .tasks import Outcome, decisive_versions

MISSING = Outcome("missing")
# These only order the work and move the progress bar.
PLAYED_PER_TRAINED_STEP = 100
ASSUMED_TRAINING_STEPS = 10_000_000


class Cells:
    """Knows which cells are done, and how each of them ended."""

    def __init__(self, plan: Plan, store: Store) -> None:
        self.plan, self.store = plan, store
        self.agent_specs = dict(plan.agent_specs)
        self.ran = self.reused = 0
        self._outcomes: dict[str, Outcome] = {}

    def missing(self) -> list[Job]:
        """Load what is saved, and return the cells that are not and that can start now."""
        jobs = []
        for label, run in self.plan.runs.items():
            jobs.append(self.training(run))
            if self.outcome(jobs[-1]).status == "ok" and label not in self.agent_specs:
                self.agent_specs[label] = from_weights(self.store.run_folder(jobs[-1].settings))
        for contest in self.plan.contests.values():
            jobs += [
                self.playing(contest, each) for each in contest.agents if each in self.agent_specs
            ]
            jobs += [self.solving(contest)] * contest.optimum
        distinct = {key_of(job.settings): job for job in jobs}
        return [self._sparing(job) for job in distinct.values() if self.outcome(job) is MISSING]

    def _sparing(self, job: Job) -> Job:
        """Where other versions stored this cell, only check that it still holds."""
        if (found := self.store.earlier(job.settings)) is None:
            return job
        arguments = (found[1].result, job.work, *job.arguments)
        return job._replace(work=confirm_or_redo, arguments=arguments)

    def record(self, job: Job, outcome: Outcome) -> None:
        """Keep an outcome. Only results are saved, so the next run tries the rest again."""
        if is_confirmed := isinstance(outcome.result, Confirmed):
            outcome = outcome._replace(result=outcome.result.result)
        if outcome.status == "ok":
            self.store.save(job.settings, outcome)
        self._outcomes[key_of(job.settings)] = outcome
        self.reused += is_confirmed
        self.ran += outcome.status != "unsupported" and not is_confirmed

    def outcome(self, job: Job) -> Outcome:
        key = key_of(job.settings)
        if key not in self._outcomes:
            self._outcomes[key] = self.store.load(job.settings) or MISSING
            self.reused += self._outcomes[key] is not MISSING
        return self._outcomes[key]

    def training(self, run: Run) -> Job:
        steps = (run.settings["steps"] or ASSUMED_TRAINING_STEPS) * PLAYED_PER_TRAINED_STEP
        settings = {"kind": "train"} | run.settings | {"packages": decisive_versions()}
        if self.store.load(settings) is None and (found := self.store.earlier(settings)):
            settings = found[0]  # a finished run is kept, whichever version trained it
        return Job(settings, steps, tasks.train, (run.keywords,))

    def solving(self, contest: Contest) -> Job:
        n, episodes, seed = (contest.settings[key] for key in ("n", "episodes", "seed"))
        settings = {"kind": "optimum"} | contest.settings | {"packages": decisive_versions()}
        return Job(settings, n * episodes, tasks.solve, (contest.scenario, episodes, seed))

    def playing(self, contest: Contest, label: str) -> Job:
        shared, agent_spec = self.solving(contest), self.agent_specs[label]
        settings = shared.settings | {"kind": "play", "agent": agent_spec.settings}
        return Job(settings, shared.steps, tasks.play, (*shared.arguments, label, agent_spec))
