"""A tuning's design: its cases and the searches to make, all checked before any work."""

import math
from dataclasses import dataclass
from pathlib import Path

from hubsolver import InputError, Instance
from hubsolver.backend import Subject, suggest
from sweep.study.case import Case
from sweep.study.catalog import model_name
from sweep.study.limits import MAX_REPLICATES
from sweep.study.schema import Cases, Tune
from sweep.tuning.findings import Scope
from sweep.tuning.inputs import TuningInputs
from sweep.tuning.measuring import production_cases
from sweep.tuning.tuners import TUNERS
from sweep.tuning.tuners.base import Setup, Tuner
from sweep.tuning.tuners.fleet import FleetTuner
from sweep.tuning.tuners.memetic import MemeticTuner
from sweep.tuning.tuners.optuna_tuner import discount_tuners

HELD_OUT_SEEDS = 1000  # How far held-out instances' and draws' seeds lie from the training ones'.
DRAWS = 8  # Of an instance's demand, for training. As many again are held out.
SPREAD = 0.2  # Of those draws.
NOT_REPRODUCIBLE = "a cap on time is not reproducible: results depend on the machine and its load"
ENOUGH_SOLVES = 12  # For a test of held-out gaps. With 5, none could ever reach p < 0.05.


@dataclass(frozen=True)
class Design:
    setup: Setup
    holdout: list[Case]  # The training cases, if nothing can be held out.
    methods: list[str]
    tuners: list[Tuner]

    @property
    def picks(self) -> list[str]:
        """The settings files that a sweep may go on with when the tuning is done."""
        return [*self.methods, "best"]

    @property
    def lead(self) -> Tuner | None:
        """The tuner whose pick is best.yaml."""
        if self.setup.own:
            return self.contested
        return next((tuner for tuner in self.tuners if tuner.name == "memetic"), None)

    @property
    def contested(self) -> Tuner:
        """The main tuner of the contest."""
        names = ["optuna", "taguchi", "memetic", "discounts"]
        return next(tuner for name in names for tuner in self.tuners if tuner.name == name)

    @property
    def model(self) -> str:
        """The name of its model in the registry."""
        return self.setup.tune.register_as or self.setup.inputs.file.study.name

    def seeds(self, asked: int) -> int:
        """The seeds for judging on each case: those asked for, or enough."""
        return max(asked, math.ceil(ENOUGH_SOLVES / len(self.holdout)))

    @property
    def network(self) -> Instance | None:
        """The one network that all cases are of, if there is one."""
        networks = [
            self.setup.inputs.cache.networks[case.instance]
            for case in self.setup.train + self.holdout
        ]
        return networks[0] if len({network.digest for network in networks}) == 1 else None

    @property
    def scope(self) -> Scope:
        sizes = [case.n for case in self.holdout]
        return Scope(
            held_out=self.holdout != self.setup.train,
            nodes=(min(sizes), max(sizes)),
            models=tuple(dict.fromkeys(model_name(case.options) for case in self.holdout)),
            network=Path(self.network.source).resolve().name if self.network else None,
        )


def check_names(inputs: TuningInputs) -> None:
    """Refuses a `tune` section that names a tuner which there is not."""
    tune = inputs.file.study.tune or Tune()
    named = [("method", tune.method, [*TUNERS, "both"])]
    named += [("then_run", name, [*TUNERS, "best"]) for name in tune.then_run or ()]
    for key, name, known in named:
        if name not in known:
            cause = f"should be one of {', '.join(known)}, not {name!r}{suggest(name, known)}"
            raise InputError(f"tune.{key}: {cause}", inputs.file.source)


def design_of(inputs: TuningInputs) -> Design:
    tune = inputs.file.study.tune or Tune()
    if Setup(inputs, tune, []).is_for_fleet_alone:
        inputs.note("only the discounts are tuned; tune.method=optuna tunes the settings too")
        tuner = FleetTuner(Setup(inputs, tune, []))
        inputs.file.refuse_above("replicates for tuning", tuner.replicates, MAX_REPLICATES)
        return Design(Setup(inputs, tune, tuner.cases), tuner.cases, [], [tuner])
    train, holdout = _cases(inputs, tune)
    if tune.settings is not None:  # They are for `solve`, which makes one search.
        train = production_cases(train)
        holdout = production_cases(holdout)
    setup = Setup(inputs, tune, train)
    if tune.memetic.cases and holdout != train:
        _check_apart(inputs, setup.memetic_train, holdout, "tune.memetic.cases")
    if tune.objective == "pareto" and tune.method != "optuna":
        raise InputError(f"{setup.source}.objective: pareto needs tune.method=optuna")
    asked = list(TUNERS) if tune.method == "both" else [tune.method]
    made = {} if setup.tunes_for_work else {method: TUNERS[method](setup) for method in asked}
    methods = [method for method in made if made[method]]
    tuners = [tuner for method in methods for tuner in made[method]] + discount_tuners(setup)
    if setup.tunes_for_work or (tune.memetic.trials and not setup.own):
        tuners.append(MemeticTuner(setup))
    design = Design(setup, holdout, methods, tuners)
    _remark_on(setup)
    for name in (tune.then_run or {}).keys() - design.picks:
        inputs.note(f"tune.then_run: {name} is left out, as tune.method is {tune.method}")
    size = sum(tuner.replicates for tuner in design.tuners)
    size += 2 * len(holdout) * (5 * tune.holdout_seeds + 3 * tune.memetic.holdout_seeds)
    inputs.file.refuse_above("replicates for tuning", size, MAX_REPLICATES)
    return design


def _remark_on(setup: Setup) -> None:
    """On what was given and is not used, and on the cap."""
    tune = setup.tune
    note = setup.inputs.note
    given = tune.model_fields_set | {f"memetic.{key}" for key in tune.memetic.model_fields_set}
    unused = {}
    if setup.tunes_for_work:
        keys = ["method", "objective", "memetic.trials", "memetic.ranges", "memetic.starts"]
        unused = dict.fromkeys(keys, "the memetic search without a cap is tuned for least work")
    elif setup.own:
        keys = [key for key in given if key.startswith("memetic.")]
        unused = dict.fromkeys(keys, "tune.settings are tuned in the memetic search's place")
    if tune.method == "taguchi" and not setup.tunes_for_work:
        unused["starts"] = "Taguchi has an array of its own"
        if not setup.own and not tune.discounts:
            unused["ranges"] = "Taguchi has the paper's levels"
    for key in sorted(given & unused.keys()):
        note(f"tune.{key} is not used: {unused[key]}")
    study = setup.inputs.file.study
    if not setup.own and any(isinstance(e, dict) and e.keys() - {"format"} for e in study.settings):
        note("the study's own settings are run, but not tuned; tune.settings names what to tune")
    if setup.capped.time_limit:
        note(f"warning: {NOT_REPRODUCIBLE}", is_warning=True)
    elif setup.own and setup.default != setup.own:
        note(
            f"a solve is capped at {tune.max_evaluations:,} evaluations (see tune.max_evaluations)"
        )


def _cases(inputs: TuningInputs, tune: Tune) -> tuple[list[Case], list[Case]]:
    """The training cases, and those to judge on."""
    lines, key = (tune.train, "tune.train") if tune.train else (inputs.file.study.cases, "cases")
    if inputs.file.of_instance and not tune.train:
        lines = [_with_draws(line) if _has_flows(inputs, line, key) else line for line in lines]
    train = inputs.cases(lines, key)
    if tune.holdout:
        holdout = inputs.cases(tune.holdout, "tune.holdout")
        _check_apart(inputs, train, holdout, "tune.holdout")
        return train, holdout
    others = [_with_other_seeds(inputs, line, key) for line in lines]
    fixed = inputs.cases(
        [line for line, other in zip(lines, others, strict=True) if not other], key
    )
    instances = list(dict.fromkeys(case.instance for case in fixed))
    spared = [case for case in fixed if case.instance in instances[1::3]]
    if len(instances) == 1:
        spared = fixed[1::3]
    fresh = inputs.cases([line for line in others if line], key)
    trained = {case.key for case in train}
    holdout = [case for case in fresh if case.key not in trained] + spared
    if not holdout:
        inputs.note(
            "warning: nothing can be held out, so the tuning is judged on its own training case. "
            "Give demand_spread, or name other cases in tune.holdout",
            is_warning=True,
        )
        return train, train
    return [case for case in train if case.key not in {other.key for other in spared}], holdout


def _check_apart(inputs: TuningInputs, train: list[Case], holdout: list[Case], key: str) -> None:
    trained = {case.key for case in train}
    for case in holdout:
        if case.key in trained:
            source = f"{inputs.file.source}: {key}"
            raise InputError(f"{case.label} is held out, but is also trained on", source)


def _has_flows(inputs: TuningInputs, line: Cases, key: str) -> bool:
    """Whether demand counts. If not, its draws are all one problem."""
    return all(Subject.FLOWS in case.options.cost_model.reads for case in inputs.cases([line], key))


def _with_draws(line: Cases) -> Cases:
    draws = {
        "demand_spread": line.demand_spread or [SPREAD],
        "demand_seed": line.demand_seed or list(range(1, DRAWS + 1)),
    }
    return line.model_copy(update=draws)


def _with_other_seeds(inputs: TuningInputs, line: Cases, key: str) -> Cases | None:
    if line.generate:
        name = "instance_seed"
    elif line.demand_spread and _has_flows(inputs, line, key):
        name = "demand_seed"
    else:
        return None
    return line.model_copy(
        update={name: [seed + HELD_OUT_SEEDS for seed in getattr(line, name) or [0]]}
    )
