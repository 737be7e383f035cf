"""What an Optuna study is asked."""

from dataclasses import dataclass, field

from hubsolver import Settings
from sweep.tuning.discounts import Ends
from sweep.tuning.findings import Params, Provenance
from sweep.tuning.space import Space, as_written, every_point
from sweep.tuning.trial import Trial


@dataclass(frozen=True)
class StudySpec:
    name: str
    seed: int
    base: Settings  # Gives the settings that are not searched.
    space: Space
    objectives: tuple[str, ...]
    trials: int  # At most.
    parallel: int
    starts: list[Params] = field(default_factory=list)  # Trials to begin with, whole or in part.
    discounts: Ends = field(default_factory=dict)
    is_ordered: bool = True  # Whether discounts go in hundredths, with alpha below the others.
    random: bool = False
    startup_trials: int = 10  # The trials before the sampler follows its model.

    @property
    def grid(self) -> list[Params] | None:
        """Every trial that there can be, the starts first, if the ranges hold few enough."""
        points = None if self.discounts else every_point(self.space, self.trials)
        return points and sorted(points, key=lambda point: point not in self.starts)

    @property
    def length(self) -> int:
        return len(self.grid) if self.grid else self.trials

    @property
    def description(self) -> str:
        ranges = as_written(self.space) | self.discounts
        return f"{'all' if self.grid else 'up to'} {self.length} trials over {ranges}"

    def provenance(self, winner: Settings, trials: list[Trial]) -> Provenance:
        if winner.search == self.base.search:
            return "defaults"
        first = next((trial for trial in trials if trial.settings.search == winner.search), None)
        if first is None:
            return "trend"
        given = self.starts[first.number] if first.number < len(self.starts) else {}
        return "start" if given.keys() & self.space else "found"
