"""Divides a study's cases into those to train on and those to hold out."""

from collections.abc import Callable

from hubsolver import InputError
from hubsolver.core.notes import Subject
from sweep.study.case import Case
from sweep.study.file import StudyFile
from sweep.study.schema import Cases, Tune

HELD_OUT_SEEDS = 1000  # How far held-out instances' and draws' seeds lie from the training ones'.
DRAWS = 8  # Of an instance's demand, for training. As many again are held out.
SPREAD = 0.2  # Of those draws.

Expand = Callable[[list[Cases], str], list[Case]]  # From lines, and their key in the study file.


def split_cases(file: StudyFile, tune: Tune, expand: Expand) -> tuple[list[Case], list[Case]]:
    """The training cases and the held-out ones. They are the same if nothing can be held out."""
    lines, key = (tune.train, "tune.train") if tune.train else (file.study.cases, "cases")
    if file.of_instance and not tune.train:
        lines = [_with_draws(line) if _has_flows(expand, line, key) else line for line in lines]
    train = expand(lines, key)
    if tune.holdout:
        holdout = expand(tune.holdout, "tune.holdout")
        check_apart(file, train, holdout, "tune.holdout")
        return train, holdout
    others = [_with_other_seeds(expand, line, key) for line in lines]
    fixed = expand([line for line, other in zip(lines, others, strict=True) if not other], key)
    instances = list(dict.fromkeys(case.instance for case in fixed))
    spared = [case for case in fixed if case.instance in instances[1::3]]
    if len(instances) == 1:
        spared = fixed[1::3]
    fresh = expand([line for line in others if line], key)
    trained = {case.key for case in train}
    holdout = [case for case in fresh if case.key not in trained] + spared
    if not holdout:
        return train, train
    return [case for case in train if case.key not in {other.key for other in spared}], holdout


def check_apart(file: StudyFile, train: list[Case], holdout: list[Case], key: str) -> None:
    trained = {case.key for case in train}
    for case in holdout:
        if case.key in trained:
            source = f"{file.source}: {key}"
            raise InputError(f"{case.label} is held out, but is also trained on", source)


def _has_flows(expand: Expand, line: Cases, key: str) -> bool:
    """Whether demand counts. If not, its draws are all one problem."""
    return all(Subject.FLOWS in case.options.cost_model.reads for case in expand([line], key))


def _with_draws(line: Cases) -> Cases:
    draws = {
        "demand_spread": line.demand_spread or [SPREAD],
        "demand_seed": line.demand_seed or list(range(1, DRAWS + 1)),
    }
    return line.model_copy(update=draws)


def _with_other_seeds(expand: Expand, line: Cases, key: str) -> Cases | None:
    if line.generate:
        name = "instance_seed"
    elif line.demand_spread and _has_flows(expand, line, key):
        name = "demand_seed"
    else:
        return None
    return line.model_copy(
        update={name: [seed + HELD_OUT_SEEDS for seed in getattr(line, name) or [0]]}
    )
