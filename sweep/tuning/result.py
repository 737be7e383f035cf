"""What a tuning found: all that its tables and figures are made from."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from pydantic import TypeAdapter

from hubsolver import Settings
from sweep.study.columns import Row
from tracking.journal import Journal

Params = dict[str, Any]  # What a tuner chose, by the setting's or factor's name.


@dataclass(frozen=True)
class TrialSummary:
    tuner: str
    trial: int
    stopped_early: bool
    gap: float
    evaluations: float  # The mean for one solve.
    spent: int
    cost: float | None = None  # With `depth`, only where discounts are searched.
    depth: float | None = None
    work: float | None = None  # Only for the memetic search: as a share of the default's.
    error: str | None = None  # Why the solver failed, if it did.
    estimated_gap: float | None = None  # The model's estimate of the mean over all training cases.
    params: Params = field(default_factory=dict)

    def row(self) -> Row:
        figures = {name: value for name, value in vars(self).items() if name != "params"}
        return {name: value for name, value in figures.items() if value is not None} | self.params


@dataclass(frozen=True)
class Effect:
    """One level of a factor in Taguchi's experiment."""

    factor: str
    level: Any
    sn: float
    rpd: float
    chosen: bool


@dataclass(frozen=True)
class EffortPoint:
    """A trial on the front of gap against evaluations. `pick` names the files that hold it."""

    trial: int
    gap: float
    evaluations: float
    params: Params
    pick: str


@dataclass(frozen=True)
class DiscountPoint:
    trial: int
    factors: dict[str, float]
    depth: float
    cost: float
    saving: float  # In percent of the most expensive trial's cost.
    gap: float
    hubs: dict[str, tuple[str, ...]]  # By case.


@dataclass(frozen=True)
class DiscountResult:
    goal: Literal["cost", "tradeoff"]
    arm: str  # The tuner that searched them.
    on_lower_bounds: bool
    front: list[DiscountPoint]
    pick: DiscountPoint | None = None  # None for a front that does not bend.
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


@dataclass(frozen=True)
class FleetResult:
    """Savings are in percent of the fleet cost under the cases' own factors."""

    factors: dict[str, float]
    own: dict[str, float] | None  # The cases' own factors, if all have the same.
    redesigns: list[Redesign]  # At the demand as given.
    saving: float  # Where it was tuned.
    judged: list[float]  # The saving in each of the other draws, where demand is drawn.
    region: dict[str, tuple[float, float]]  # The span of the trials that are `alike`.
    alike: int  # The trials with the best one's hubs and most of its saving.
    trials: int
    note: str | None = None  # The fleet's own.


@dataclass(frozen=True)
class Entrant:
    """Settings as they were judged. `low` to `high` is the gap's 95% interval.

    The first release stored none of the last three.
    """

    entrant: str
    gap: float
    evaluations: float
    low: float | None = None
    high: float | None = None
    worst: float | None = None
    work: float | None = None  # Like `seconds`, the mean for one solve.
    seconds: float | None = field(default=None, compare=False)
    failed: int = 0  # solves


@dataclass(frozen=True)
class PairedTest:
    first: str
    second: str
    difference: float
    p: float
    better: str | None = None
    differing: int | None = None  # The observations in which the two differ.


@dataclass(frozen=True)
class Contest:
    entrants: list[Entrant]
    tests: list[PairedTest]
    observations: int
    by_case: bool  # Whether an observation is a case, or a case and seed.
    is_corrected: bool = False  # Whether p has Holm's correction. Earlier releases made none.


# Why a winner is not promoted: on held-out cases it fails more often than the defaults or has a
# higher gap, or it does not beat the champion, or that is for a solver which cannot be run here.
Rejection = Literal["failures", "gap", "champion", "solver"]


@dataclass(frozen=True)
class Production:
    """The tuned settings against the shipped default and the champion, which best.yaml holds."""

    entrants: list[Entrant]
    challenger: str  # The tuner that they come from.
    won: bool  # Whether the search has picked them over the default.
    promoted: bool  # Whether this tuning has chosen the champion.
    holds: bool  # Whether the champion has its settings already.
    tolerance: float | None = None
    confirmed: bool = False  # Whether the final race showed the pick to be within the tolerance.
    instances: int | None = None  # On how many it did.
    rejection: Rejection | None = None

    @property
    def best(self) -> Entrant:
        """The settings that the search has picked. The default comes first."""
        return self.entrants[1 if self.won else 0]


@dataclass(frozen=True)
class Scope:
    """The problems that a tuning was judged on."""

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


# Where a winner is from: a start that was given, a sampler's proposal, the settings that were to be
# improved on, or in earlier releases the corner of the ranges that the trend pointed to.
Provenance = Literal["start", "found", "trend", "defaults"]


@dataclass(frozen=True)
class TuningResult:
    contest: Contest
    production: Production
    train: int  # cases
    holdout: int
    cap: int | None = field(kw_only=True, default=None)
    history: list[TrialSummary]
    picks: dict[str, Settings]
    effects: list[Effect] | None = None
    importance: dict[str, float] | None = None
    effort_front: list[EffortPoint] | None = None
    discounts: DiscountResult | None = None
    scope: Scope | None = None
    # Evaluations by tuner, final races included.
    spent: dict[str, int] = field(default_factory=dict)
    provenance: dict[str, Provenance] = field(default_factory=dict)  # By pick.
    runs: dict[str, int] = field(default_factory=dict)  # By tuner, final races included.
    ablation: list[AblationStep] | None = None
    ablation_seeds: int | None = None  # Where the ablation has fewer seeds than the contest.
    fleet: FleetResult | None = None
    own: bool = False  # Whether `tune.settings` were tuned, and not the GA and the memetic search.
    searched: tuple[str, ...] = ("crossover", "mutation", "population", "iterations")
    # By winner: those of the searched parameters that have no effect beside its other values.
    inactive: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def tuned_discounts(self) -> dict[str, float]:
        if self.fleet:
            return self.fleet.factors
        return self.discounts.pick.factors if self.discounts and self.discounts.pick else {}


def save_findings(journal: Journal, findings: TuningResult) -> None:
    data = asdict(findings, dict_factory=lambda pairs: {k: v for k, v in pairs if _kept(k, v)})
    data["title"] = data.pop("production")
    data["history"] = [trial.row() for trial in findings.history]
    data["picks"] = {name: settings.search for name, settings in findings.picks.items()}
    journal.save("tuning", data)


def _kept(name: str, value: object) -> bool:
    return value is not None or name in ("better", "parameter", "before", "after", "level")


def stored_findings(journal: Journal) -> TuningResult | None:
    data = journal.load("tuning")
    if data is None:
        return None
    data["production"] = data.pop("title")
    for row in data["history"]:
        chosen = [name for name in row if name not in TrialSummary.__dataclass_fields__]
        row["params"] = {name: row.pop(name) for name in chosen}
    return TypeAdapter(TuningResult).validate_python(data)
