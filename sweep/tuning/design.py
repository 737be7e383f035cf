"""A tuning's design: its cases and the searches to make, all checked before any work."""

from dataclasses import dataclass

from hubsolver import InputError
from hubsolver.backend import suggest
from sweep.study.case import Case
from sweep.study.plan import MAX_REPLICATES, Planner
from sweep.study.schema import Tune
from sweep.tuning.tuners import TUNERS
from sweep.tuning.tuners.base import Setup, Tuner
from sweep.tuning.tuners.optuna_tuner import further_tuners

HELD_OUT_SEEDS = 1000  # How far the held-out instances' seeds lie from the training ones'.


@dataclass(frozen=True)
class Design:
    setup: Setup
    holdout: list[Case]
    methods: list[str]
    tuners: list[Tuner]

    @property
    def picks(self) -> list[str]:
        """The settings files that a sweep may go on with when the tuning is done."""
        return [*self.methods, "best"]


def check_names(planner: Planner) -> None:
    """Refuses a `tune` section that names a tuner which there is not."""
    tune = planner.file.study.tune or Tune()
    named = [("method", tune.method, [*TUNERS, "both"])]
    named += [("then_run", name, [*TUNERS, "best"]) for name in tune.then_run or ()]
    for key, name, known in named:
        if name not in known:
            cause = f"should be one of {', '.join(known)}, not {name!r}{suggest(name, known)}"
            raise InputError(f"{planner.file.source}: tune.{key}: {cause}")


def design_of(planner: Planner) -> Design:
    tune = planner.file.study.tune or Tune()
    train, holdout = _cases(planner, tune)
    setup = Setup(planner, tune, train)
    methods = list(TUNERS) if tune.method == "both" else [tune.method]
    tuners = [tuner for method in methods for tuner in TUNERS[method](setup)]
    design = Design(setup, holdout, methods, tuners + further_tuners(setup))
    for name in (tune.then_run or {}).keys() - design.picks:
        planner.note(f"tune.then_run: {name} is left out, as tune.method is {tune.method}")
    size = sum(tuner.replicates for tuner in design.tuners)
    size += 2 * len(holdout) * (5 * tune.holdout_seeds + 3 * tune.memetic.holdout_seeds)
    planner.refuse_above("replicates for tuning", size, MAX_REPLICATES)
    return design


def _cases(planner: Planner, tune: Tune) -> tuple[list[Case], list[Case]]:
    lines, key = (tune.train, "tune.train") if tune.train else (planner.file.study.cases, "cases")
    train = planner.cases(lines, key)
    if tune.holdout:
        holdout = planner.cases(tune.holdout, "tune.holdout")
        for case in holdout:
            if case.key in {other.key for other in train}:
                raise InputError(
                    f"{planner.file.source}: tune.holdout: {case.label} is also trained on"
                )
        return train, holdout
    generated = [
        line.model_copy(
            update={"instance_seed": [s + HELD_OUT_SEEDS for s in line.instance_seed or [0]]}
        )
        for line in lines
        if line.generate
    ]
    from_files = planner.cases([line for line in lines if not line.generate], key)
    instances = list(dict.fromkeys(case.instance for case in from_files))
    spared = [case for case in from_files if case.instance in instances[1::3]]
    if len(instances) == 1:
        spared = from_files[1::3]
        planner.note("one file cannot be held out from itself; name others in tune.holdout")
    train = [case for case in train if case.key not in {other.key for other in spared}]
    return train, planner.cases(generated, key) + spared or train
