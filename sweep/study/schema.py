"""The study file's format. docs/reference/keys.md is made from the texts below."""

import math
from itertools import product
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    create_model,
    model_validator,
)

from hubsolver import Instance, Settings, Transport
from hubsolver.backend import (
    FACTORS,
    PROBLEM,
    READING,
    TRANSPORT,
    Count,
    HubCount,
    Names,
    Option,
    Several,
    Strict,
    Whole,
    as_list,
)
from sweep.study.catalog import folder_name
from sweep.study.limits import MAX_CASES, refuse_above

FORMAT = 1


def _text_or_instance(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    return value if isinstance(value, Instance) else handler(value)


def _ordered(pair: list[float]) -> list[float]:
    if len(pair) != 2 or pair[0] > pair[1]:
        raise ValueError(f"should be a range [low, high], not {pair}")
    return pair


def _entry(value: Any) -> Any:
    if isinstance(value, Settings):  # In a dict.
        return {"base": value}
    if isinstance(value, dict):
        return value
    if not isinstance(value, str | int | float):
        raise ValueError(f"should be a name, a file, an address or a mapping, not {value!r:.60}")
    return str(value)


SettingsField = Annotated[Any, BeforeValidator(_entry)]  # Of `settings`: see sweep.study.settings.
File = Annotated[str, WrapValidator(_text_or_instance)]  # In a dict, also an Instance.
Factors = Annotated[list[Annotated[float, Field(ge=0)]], AfterValidator(_ordered)]


class Replicates(Strict):
    ga1: Annotated[Whole, Field(ge=1)] = 30
    """Searches for the first hubs."""
    ga2: Annotated[Whole, Field(ge=0)] = 20
    """Searches for hubs to add to the best of those."""


class Limit(Strict):
    evaluations: Count | None = None
    """The evaluations that each run may make."""
    seconds: Annotated[float, Field(gt=0, lt=1e9)] | None = None
    """The seconds that each run may take."""
    seconds_per_node: Annotated[float, Field(gt=0, lt=1e9)] | None = None
    """The seconds that each run may take for each node of its instance."""

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if sum(value is not None for _, value in self) != 1:
            raise ValueError("give exactly one of evaluations, seconds and seconds_per_node")
        return self


def _crossed_transport(value: Any) -> Any:
    """A transport for each combination of the values listed. A curve is itself a list."""
    if not isinstance(value, dict):
        return value
    axes = []
    for name, given in value.items():
        is_list = isinstance(given, list) and given
        is_several = is_list and (name in TRANSPORT or isinstance(given[0], list))
        axes.append(given if is_several else [given])
    refuse_above("cases", math.prod(map(len, axes)), MAX_CASES)
    return [dict(zip(value, values, strict=True)) for values in product(*axes)]


def _key(option: Option) -> Any:
    kind: Any = option.kind
    if kind is Transport:
        return Annotated[Several[kind], BeforeValidator(_crossed_transport)] | None, None
    return (Several[kind] if option.crossed else kind) | None, None


_OptionKeys: Any = create_model(
    "_OptionKeys",
    __base__=Strict,
    **{name: _key(option) for name, option in (READING | PROBLEM).items()},
)


class Cases(_OptionKeys):
    """One line of `cases`: the solver's options, and these keys. Its lists are crossed."""

    generate: Several[Whole] | None = None
    """A generated instance's size."""
    instance_seed: Several[Whole] | None = None
    """Its seed. Default: 0."""
    file: Several[File] | None = None
    """An instance's file or folder."""
    demand_spread: Several[Annotated[float, Field(ge=0, le=1)]] | None = None
    """How far a draw of the demand may lie from the given one, such as 0.2."""
    demand_seed: Several[Annotated[Whole, Field(ge=0)]] | None = None
    """Which draws."""
    new_hubs: Several[HubCount] | None = None
    """The hubs that GA2 adds: a number, or `free`. GA1 places `p`."""
    baseline: Names | None = None
    """Today's hubs, to compare with. A list is one network."""
    settings: Several[SettingsField] | None = None
    """In the place of the study's."""
    label: str | None = None
    """A prefix for the case's name."""
    best_known: Annotated[float, Field(gt=0)] | None = None
    """A cost, to which GA1's gap is given."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.generate) == bool(self.file or self.flows):
            raise ValueError("give either 'generate' or 'file'")
        if self.demand_seed and not self.demand_spread:
            raise ValueError("demand_seed needs demand_spread, such as 0.2")
        return self


class Discounts(Strict):
    goal: Literal["cost", "tradeoff", "fleet"] = "tradeoff"
    """`fleet`, `cost` or `tradeoff`."""
    alpha: Factors | None = None
    """Its range, as [low, high]."""
    chi: Factors | None = None
    """Likewise."""
    gamma: Factors | None = None
    """Likewise."""
    cases: Several[Cases] | None = None
    """The cases to search on. Default: `tune.train`."""
    trials: Count | None = None
    """The search's length, where it is a study of its own."""

    @property
    def ranges(self) -> dict[str, list[float]]:
        return {name: getattr(self, name) for name in FACTORS if getattr(self, name)}

    @model_validator(mode="after")
    def _some_range(self) -> Self:
        if not self.ranges and self.goal != "fleet":
            raise ValueError("give a range for alpha, chi or gamma")
        return self


Ranges = dict[str, Any]  # Checked against what is tuned, in sweep.tuning.ranges.
Starts = Annotated[list[dict[str, Any]], BeforeValidator(as_list)]


class Memetic(Strict):
    trials: Annotated[Whole, Field(ge=0)] | None = None
    """Trials that each run on all cases, in the place of `tune.budget`. 0 for no such tuning."""
    tolerance: Annotated[float, Field(ge=0)] = 0.01
    """The mean gap that is allowed, in percent."""
    ranges: Ranges = Field(default={})
    """The values to try, for each setting."""
    starts: Starts | None = None
    """Trials to begin with."""
    cases: Several[Cases] | None = None
    """The cases to tune on. Default: `tune.train`."""
    holdout_seeds: Count = 2
    """For each held-out case."""


class Tune(Strict):
    method: str = "optuna"
    """`optuna`, `taguchi`, or `both` for the full contest."""
    objective: Literal["gap", "pareto"] = "gap"
    """`gap`, or `pareto` to trade gap against evaluations, with `method: optuna`."""
    budget: Annotated[Whole, Field(ge=1, le=100_000)] | None = None
    """The runs that each search may spend. Default: 400. Raise it to extend a finished tuning."""
    trials: Annotated[Whole, Field(ge=1, le=10_000)] | None = None
    """Trials that each run on all training cases, in the place of `budget`."""
    max_evaluations: Count = 330
    """The cap for one solve."""
    settings: SettingsField | None = None
    """What to tune: one entry of `settings`, without lists. Default: both searches."""
    ranges: Ranges = Field(default={})
    """The values to try, for each parameter or setting."""
    forbid: Annotated[list[str], BeforeValidator(as_list)] = Field(default=[])
    """Comparisons that rule a configuration out, such as `kmin > kmax`."""
    starts: Starts | None = None
    """Trials to begin with. What one leaves out is as in the settings."""
    sampler: Literal["gp", "tpe", "random"] | None = None
    """`gp`, `tpe` or `random`. Default: `gp`, or `tpe` for several objectives."""
    train: Several[Cases] | None = None
    """The cases to tune on. Default: the study's."""
    holdout: Several[Cases] | None = None
    """The cases to judge on. Default: other seeds, and a third of the files, kept apart."""
    seeds: Count = 1
    """With `trials`: for each training case and phase."""
    holdout_seeds: Annotated[Whole, Field(ge=2)] = 5
    """The same in judging, which takes more if there would be under 12 solves."""
    parallel: Count | None = None
    """Trials proposed at a time. Default: 64, or 4 to 8 with `trials`."""
    racing: bool = True
    """No longer has an effect."""
    controls: bool = True
    """Whether `method: both` runs the two controls."""
    register_as: Annotated[str, AfterValidator(folder_name)] | None = None
    """The model's name in MLflow's registry. Default: the study's."""
    discounts: Discounts | None = None
    """A search over α, χ and γ."""
    memetic: Memetic = Field(default_factory=Memetic)
    """The tuning of the memetic search."""
    then_run: dict[str, Replicates | None] | None = None
    """Which of `optuna`, `taguchi` and `best` a sweep runs, with replicates. Default: `best`."""


class Study(Strict):
    format: int = FORMAT
    """The file format's version."""
    name: Annotated[str, AfterValidator(folder_name)]
    """The study's folder and MLflow experiment. Default: the file's name."""
    seed: Whole = 1
    """Every replicate's seed derives from it."""
    data: str | None = None
    """Where the cases' paths start; it may use `$VARIABLES`. Default: the file's folder."""
    cases: Several[Cases]
    """Lines of a case's keys. Required."""
    settings: Several[SettingsField] = Field(default=["paper"])
    """Names, files, registry addresses or mappings. Every case runs under each."""
    replicates: Replicates = Field(default_factory=Replicates)
    """How many for each phase. `exact` runs once."""
    limit: Limit | None = None
    """One stopping rule for all settings. It lifts the built-in ones that you have not set."""
    procedure: Literal["two_phase", "single"] = "two_phase"
    """`two_phase` is GA1, then GA2. `single` is one search under the case's model, as `ga1`."""
    best_known: str | None = None
    """A CSV file of costs, to which gaps are given."""
    table: Literal["networks", "side_by_side", "sensitivity"] = "networks"
    """The report's main table: `networks`, `side_by_side` or `sensitivity`."""
    within_km: Annotated[float, Field(ge=0)] | None = None
    """The distance for the service figures. Default: from the instance."""
    within_hours: Annotated[float, Field(ge=0)] | None = None
    """The delivery time for which the share of flow is given. Default: 24."""
    hub_hours: Annotated[float, Field(ge=0)] | None = None
    """The hours that flow spends in each hub on its way. Default: 0."""
    publish: Literal["replicate", "case"] = "replicate"
    """`replicate` for an MLflow run each, or `case` for one a case, with `replicates.csv`."""
    tune: Tune | None = None
    """What `hubsweep tune` does."""
