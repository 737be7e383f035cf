"""A tuning's design: its cases and the searches to make, all checked before any work."""

from dataclasses import dataclass, field, replace
from typing import Any

from hubsolver import InputError, Settings
from hubsolver.backend import SOLVER_VERSION
from sweep.engine.replicate import digest
from sweep.study.case import Case
from sweep.study.plan import MAX_REPLICATES, Planner
from sweep.study.schema import Tune
from sweep.tuning.space import (
    GA_RANGES,
    MEMETIC_RANGES,
    STEP,
    Space,
    discount_space,
    settings_space,
)
from sweep.tuning.taguchi import LEVELS

HELD_OUT_SEEDS = 1000  # How far the held-out instances' seeds lie from the training ones'.


@dataclass(frozen=True)
class Arm:
    """One Optuna study. It ends after `trials`, or sooner when a budget of evaluations is spent."""

    name: str
    cases: list[Case]
    base: dict[str, Any]  # The settings that are not searched.
    space: Space
    trials: int
    objectives: tuple[str, ...] = ("gap",)
    discounts: Space = field(default_factory=dict)
    random: bool = False
    first: list[dict[str, Any]] = field(default_factory=list)  # Trials to begin with.

    def fingerprint(self, tune: Tune) -> str:
        """Changes when earlier trials no longer belong to this search."""
        what = [case.key for case in self.cases], self.base, self.space, self.discounts
        how = self.objectives, self.random, tune.seeds, tune.parallel, tune.racing
        return digest(SOLVER_VERSION, *what, *how)


@dataclass(frozen=True)
class Design:
    tune: Tune
    train: list[Case]
    holdout: list[Case]
    arms: dict[str, Arm]

    @property
    def capped_paper(self) -> dict[str, Any]:
        return _capped_paper(self.tune)

    @property
    def picks(self) -> list[str]:
        """The settings files that other commands may use when the tuning is done."""
        both = ["optuna", "taguchi"]
        return [*(both if self.tune.method == "both" else [self.tune.method]), "best"]


def _capped_paper(tune: Tune) -> dict[str, Any]:
    return Settings(method="ga", max_evaluations=tune.max_evaluations).search


def design_of(planner: Planner) -> Design:
    tune, source = planner.file.study.tune or Tune(), f"{planner.file.source}: tune"
    train, holdout = _cases(planner, tune)
    space = settings_space(GA_RANGES, tune.ranges, "ga", f"{source}.ranges")
    plain = Arm("optuna", train, _capped_paper(tune), space, tune.trials)
    arms = []
    if tune.objective == "pareto":
        if tune.method != "optuna":
            raise InputError(f"{source}.objective: pareto needs tune.method=optuna")
        plain = replace(plain, objectives=("gap", "evaluations"))
    if tune.method != "taguchi":
        arms.append(plain)
    if tune.method == "both":
        # Their trials are cheaper than Optuna's, so it takes more of them to spend as much.
        rival = replace(plain, trials=10 * tune.trials)
        confined = {name: [levels[0], levels[-1]] for name, levels in LEVELS.items()}
        arms += [
            replace(rival, name="confined", space=confined),
            replace(rival, name="random", random=True),
        ]
    if tune.discounts:
        joint = _with_discounts(plain, planner, tune, f"{source}.discounts")
        # A contest needs every tuner on the same problems, and Taguchi cannot vary discounts.
        alone = tune.method == "optuna" and not tune.discounts.cases
        arms = [joint] if alone else [*arms, replace(joint, name="discounts")]
    if tune.memetic.trials:
        space = settings_space(
            MEMETIC_RANGES, tune.memetic.ranges, "memetic", f"{source}.memetic.ranges"
        )
        arms.append(Arm("memetic", train, Settings().search, space, tune.memetic.trials))
    design = Design(tune, train, holdout, {arm.name: arm for arm in arms})
    for name in (tune.then_run or {}).keys() - design.picks:
        planner.notes[f"tune.then_run: {name} is left out, as tune.method is {tune.method}"] = None
    size = 2 * tune.seeds * sum(min(arm.trials, 3 * tune.trials) * len(arm.cases) for arm in arms)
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
        planner.notes["one file cannot be held out from itself; name others in tune.holdout"] = None
    train = [case for case in train if case.key not in {other.key for other in spared}]
    return train, planner.cases(generated, key) + spared or train


def _with_discounts(arm: Arm, planner: Planner, tune: Tune, source: str) -> Arm:
    wanted = tune.discounts
    assert wanted is not None
    cases = planner.cases(wanted.cases, "tune.discounts.cases") if wanted.cases else arm.cases
    space = discount_space(wanted.ranges, cases, source)
    # The deepest discounts are the cheapest. Steps from there to the shallowest span the front,
    # which the sampler would otherwise fill in around its middle only.
    ladder = [{name: bounds[end] for name, bounds in space.items()} for end in (0, 1)]
    for step in range(1, 8) if wanted.goal == "tradeoff" else ():
        rung = {
            n: low + STEP * int(step / 8 * (high - low) / STEP) for n, (low, high) in space.items()
        }
        ladder.append({name: round(factor, 10) for name, factor in rung.items()})
    return replace(
        arm,
        cases=cases,
        trials=wanted.trials or tune.trials,
        objectives=(*arm.objectives, "cost", *(["depth"] if wanted.goal == "tradeoff" else [])),
        discounts=space,
        first=ladder,
    )
