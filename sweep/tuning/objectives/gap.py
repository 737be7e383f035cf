"""The least mean gap, under a cap on evaluations or time."""

from hubsolver import Settings
from sweep.engine.jobs import Job
from sweep.study.case import Case
from sweep.study.estimates import Workload, cases_workload
from sweep.tuning.runs import QUICK, PlannedRun, Reference, observe, solve_references
from sweep.tuning.search import Objective, SearchPlan
from sweep.tuning.trial import Trial


def spending_its_cap(settings: Settings) -> Settings:
    """As tuned settings tend to. For estimates."""
    return settings.model_copy(update={"iterations": 10**6})


class LeastGap(Objective):
    names: tuple[str, ...] = ("gap",)
    is_gap = True

    def references(self, cases: list[Case]) -> Job[list[Reference]]:
        return solve_references(cases)

    def run(self, trial: Trial, runs: list[PlannedRun]) -> Job[None]:
        trial.observations = yield from observe(trial.settings, runs, "train")

    def values(self, trial: Trial) -> list[float]:
        return [getattr(trial, name) for name in self.names]

    def workload(self, search: SearchPlan) -> Workload:
        one_pass = cases_workload(search.cases, spending_its_cap(search.baseline))
        return cases_workload(search.cases, QUICK) + one_pass * (search.runs / one_pass.runs)
