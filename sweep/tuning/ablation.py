"""The way from the defaults to the winner, one parameter at a time."""

from itertools import pairwise

from hubsolver import Settings
from sweep.study.columns import settings_cells
from sweep.tuning.findings import AblationStep
from sweep.tuning.space import Space, configured, point_of
from sweep.tuning.trial import Trial


def path(
    default: Settings, winner: Settings, space: Space, importance: dict[str, float]
) -> dict[str, Settings]:
    """The settings after each change, by the parameter changed. The most important goes first."""
    before = point_of(default, space)
    after = point_of(winner, space)
    names = [name for name in space if before[name] != after[name]]
    steps = {"": default}
    settings = default
    for name in sorted(names, key=lambda name: -importance.get(name, 0)):
        settings = configured(settings, {name: after[name]})
        steps[name] = settings
    return steps if names else {}


def steps_of(judged: dict[str, Trial]) -> list[AblationStep]:
    if not judged:
        return []
    steps = [AblationStep(None, None, None, judged[""].gap)]
    for (_, earlier), (name, trial) in pairwise(judged.items()):
        before = settings_cells(earlier.settings).get(name)
        steps.append(AblationStep(name, before, settings_cells(trial.settings)[name], trial.gap))
    return steps
