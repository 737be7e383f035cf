"""A tuning's result, from which its files, tables and figures are made."""

from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import TypeAdapter

from hubsolver import Settings
from sweep.results.comparison import Comparison, ComparisonRow
from sweep.study.columns import Row
from tracking.journal import Journal

Params = dict[str, Any]  # What a tuner chose, by the setting's or factor's name.

# Why a winner is not promoted: on held-out cases it fails more often than the defaults or has a
# higher gap, or it does not beat the champion, or that is for a solver which cannot be run here.
Rejection = Literal["failures", "gap", "champion", "solver"]


@dataclass(frozen=True)
class Effect:
    """One level of a factor in Taguchi's experiment."""

    factor: str
    level: Any
    sn: float
    rpd: float
    chosen: bool


@dataclass(frozen=True)
class DiscountResult:
    goal: Literal["cost", "tradeoff"]
    search: str
    on_lower_bounds: bool
    front: dict[int, dict[str, tuple[str, ...]]]  # By trial, each case's hubs.
    winner: int | None  # There is none on a front that does not bend.
    # By case: the percent of cost that a percent of each factor moves, and the hubs of every trial.
    elasticities: dict[str, dict[str, float]] = field(default_factory=dict)
    staying: dict[str, tuple[str, ...]] = field(default_factory=dict)


@dataclass(frozen=True)
class Redesign:
    """One problem's network under its own factors and under the tuned ones, with fleet costs."""

    case: str
    hubs_before: tuple[str, ...]
    before: float
    hubs: tuple[str, ...]
    cost: float
    today: float | None = None  # Of the case's baseline, under its own factors.
    no_hubs: float | None = None
    rerouted: float | None = None  # Of the hubs from before, under the tuned factors.


@dataclass(frozen=True)
class FleetResult:
    """Savings are in percent of the fleet cost under the cases' own factors."""

    own: dict[str, float] | None  # The cases' own factors, if all have the same.
    redesigns: list[Redesign]  # At the demand as given.
    saving: float  # Where it was tuned.
    judged: list[float]  # The saving in each of the other draws, where demand is drawn.
    region: dict[str, tuple[float, float]]  # The span of the trials that are `alike`.
    alike: int  # The trials with the best one's hubs and most of its saving.
    trials: int
    note: str | None = None  # The fleet's own.


@dataclass(frozen=True)
class Scope:
    """The problems that a tuning was tested on."""

    held_out: bool  # If not, they are the training cases, with other seeds.
    nodes: tuple[int, int]  # least, most
    models: tuple[str, ...]
    network: str | None = None  # Its name, if all cases are of one network.


@dataclass(frozen=True)
class AblationStep:
    """The gap once a parameter, and those before it, have their tuned values."""

    parameter: str | None  # None for the defaults.
    before: Any
    after: Any
    gap: float
    failed: int = 0  # Of its runs.


@dataclass(frozen=True)
class SearchSummary:
    """What a search has spent, with any final race, and what kind of winner it has."""

    evaluations: int
    runs: int | None = None
    provenance: Literal["start", "found", "defaults"] = "found"
    inactive: tuple[str, ...] = ()  # The parameters without an effect beside the winner's others.


@dataclass(frozen=True)
class TuningResult:
    """Where only the discounts are tuned, there are no comparisons."""

    settings: dict[str, Settings]  # The baselines, the winners and "best", by name.
    searches: dict[str, SearchSummary]  # The main one first.
    trials: list[Row]
    parameters: tuple[str, ...]  # The main search's, without the discounts.
    own: bool  # Whether `tune.settings` were tuned, and not the GA and the memetic search.
    tuners: Comparison | None  # Their winners and their baseline, on the held-out cases.
    production: Comparison | None  # Likewise "default", and the winner of the search `lead`.
    lead: str
    won: bool  # Whether that winner differs from the defaults.
    promoted: bool  # Whether this tuning has chosen what best.yaml holds.
    holds: bool  # Whether the champion had those settings already.
    rejection: Rejection | None = None
    tolerance: float | None = None
    confirmed_on: int | None = None  # The instances on which the winner met the tolerance.
    scope: Scope | None = None
    tuned_discounts: dict[str, float] = field(default_factory=dict)
    effects: list[Effect] | None = None
    importance: dict[str, float] | None = None
    effort_front: dict[int, str] | None = None  # By trial, the files that hold its settings.
    discounts: DiscountResult | None = None
    fleet: FleetResult | None = None
    ablation: list[AblationStep] | None = None

    @property
    def main(self) -> str:
        """The name of the main search."""
        return next(iter(self.searches))

    @property
    def baseline(self) -> str:
        """The name of the settings with which the tuners' winners are compared."""
        return "default" if self.own else "paper"

    @property
    def tested(self) -> dict[str, ComparisonRow]:
        """By name. The lead's winner is also called "challenger", and may be "best"."""
        if not (self.tuners and self.production):
            return {}
        rows = self.tuners.named | self.production.named
        if self.won:
            rows["challenger"] = rows[self.lead]
        if self.promoted:
            rows["best"] = rows[self.lead if self.won and not self.rejection else "default"]
        return rows

    def trials_of(self, search: str) -> list[Row]:
        return [trial for trial in self.trials if trial["tuner"] == search]


_JSON = TypeAdapter(TuningResult)


def save_tuning(journal: Journal, result: TuningResult) -> None:
    settings = {name: each.search for name, each in result.settings.items()}
    journal.save("tuning", _JSON.dump_python(result, exclude={"settings"}) | {"settings": settings})


def stored_tuning(journal: Journal) -> TuningResult | None:
    data = journal.load("tuning")
    return data and _JSON.validate_python(data)
