"""The study file's format. docs/reference/keys.md is made from the texts below."""

import math
import re
from collections.abc import Callable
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
from hubsolver.core.files.documents import Names, Several, Strict, Whole, as_list
from hubsolver.core.functions.parameters import ParameterValues
from hubsolver.core.options import Option
from hubsolver.core.problem_options import FACTORS, HubCount
from hubsolver.request import PROBLEM, READING, TRANSPORT
from hubsolver.search.settings import Count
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
    """The number of replicates of the first phase, which places `p` hubs."""
    ga2: Annotated[Whole, Field(ge=0)] = 20
    """The number of replicates of the second phase, which adds hubs to GA1's best network."""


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


def _crossed(value: Any, is_list: Callable[[str, list[Any]], bool]) -> Any:
    """A mapping for each combination of the values that a mapping lists."""
    if not isinstance(value, dict):
        return value
    axes = [
        given if isinstance(given, list) and given and is_list(name, given) else [given]
        for name, given in value.items()
    ]
    refuse_above("cases", math.prod(map(len, axes)), MAX_CASES)
    return [dict(zip(value, values, strict=True)) for values in product(*axes)]


def _crossed_transport(value: Any) -> Any:
    """A curve is itself a list."""
    return _crossed(value, lambda name, given: name in TRANSPORT or isinstance(given[0], list))


def _key(option: Option) -> Any:
    kind: Any = option.kind
    if kind is Transport:
        return Annotated[Several[kind], BeforeValidator(_crossed_transport)] | None, None
    if kind is ParameterValues:
        crossing = BeforeValidator(lambda value: _crossed(value, lambda *_: True))
        return Annotated[Several[kind], crossing] | None, None
    return (Several[kind] if option.crossed else kind) | None, None


_OptionKeys: Any = create_model(
    "_OptionKeys",
    __base__=Strict,
    **{name: _key(option) for name, option in (READING | PROBLEM).items()},
)


class Cases(_OptionKeys):
    """One line of `cases`: the solver's options, and these keys. Its lists are crossed."""

    generate: Several[Whole] | None = None
    """The number of nodes of a randomly generated instance."""
    instance_seed: Several[Whole] | None = None
    """The seed from which a generated instance is drawn. Default: 0."""
    file: Several[File] | None = None
    """The file or folder to read the instance from."""
    demand_spread: Several[Annotated[float, Field(ge=0, le=1)]] | None = None
    """How far a node's demand may vary in a random draw. 0.2 means up to 20% either way."""
    demand_seed: Several[Annotated[Whole, Field(ge=0)]] | None = None
    """The seed of a random draw of the demand. List several to get several draws."""
    new_hubs: Several[HubCount] | None = None
    """The number of hubs that GA2 adds, or `free` to let the fixed costs decide."""
    baseline: Names | None = None
    """Today's hubs, with which the results are compared. A list names one network."""
    settings: Several[SettingsField] | None = None
    """The settings to run these cases with, instead of the study's own."""
    label: str | None = None
    """A prefix for the names of these cases."""
    best_known: Annotated[float, Field(gt=0)] | None = None
    """The best known cost of the case. The gap of GA1 is measured against it."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.generate) == bool(self.file or self.flows):
            raise ValueError("give either 'generate' or 'file'")
        if self.demand_seed and not self.demand_spread:
            raise ValueError("demand_seed needs demand_spread, such as 0.2")
        return self


class Discounts(Strict):
    goal: Literal["cost", "tradeoff", "fleet"] = "tradeoff"
    """What to optimize: `fleet` for the running cost of a fleet, `cost` for the model's cost, or
    `tradeoff` for the front of cost against the depth of discount.
    """
    alpha: Factors | None = None
    """The range of the transfer factor α, as [low, high]."""
    chi: Factors | None = None
    """The range of the collection factor χ, as [low, high]."""
    gamma: Factors | None = None
    """The range of the distribution factor γ, as [low, high]."""
    cases: Several[Cases] | None = None
    """The cases on which the discounts are tuned. Default: `tune.train`."""
    trials: Count | None = None
    """The number of trials, when the discounts have a search of their own."""

    @property
    def ranges(self) -> dict[str, list[float]]:
        return {name: getattr(self, name) for name in FACTORS if getattr(self, name)}

    @model_validator(mode="after")
    def _some_range(self) -> Self:
        if not self.ranges and self.goal != "fleet":
            raise ValueError("give a range for alpha, chi or gamma")
        return self


def _seconds(value: Any) -> Any:
    text = str(value).replace(" ", "")
    if not re.fullmatch(r"(\d+\.?\d*(d|h|min|m|s))+|\d+\.?\d*", text):
        raise ValueError(f"should be seconds, or a duration such as 90m or 2h, not {value!r:.60}")
    units = {"d": 86400, "h": 3600, "m": 60, "s": 1, "": 1}
    return sum(float(count) * units[unit] for count, unit in re.findall(r"([\d.]+)([dhms]?)", text))


Ranges = dict[str, Any]  # Checked against what is tuned, in sweep.tuning.ranges.
Starts = Annotated[list[dict[str, Any]], BeforeValidator(as_list)]


class Memetic(Strict):
    trials: Annotated[Whole, Field(ge=0)] | None = None
    """The number of trials, each on all cases, instead of `tune.budget`. 0 skips this tuning."""
    tolerance: Annotated[float, Field(ge=0)] = 0.01
    """The mean gap, in percent, that the production settings must stay within."""
    ranges: Ranges = Field(default={})
    """The values to try for each setting of the memetic search."""
    starts: Starts | None = None
    """Settings of the memetic search to try first."""
    cases: Several[Cases] | None = None
    """The cases on which the memetic search is tuned. Default: `tune.train`."""
    holdout_seeds: Count = 2
    """The number of seeds with which the winner is tested on each held-out case."""


class Tune(Strict):
    method: str = "optuna"
    """The tuner to use: `optuna`, `taguchi`, or `both` to compare the two."""
    objective: Literal["gap", "pareto"] = "gap"
    """What to minimize: `gap`, or `pareto` for the front of gap against evaluations. `pareto`
    needs `method: optuna`.
    """
    budget: Annotated[Whole, Field(ge=1, le=100_000)] | None = None
    """The runs that each search may spend. Default: 400. Raise it to extend a finished tuning."""
    trials: Annotated[Whole, Field(ge=1, le=10_000)] | None = None
    """The number of trials, each on all training cases, instead of `budget`."""
    max_time: Annotated[float, Field(gt=0, lt=1e8), BeforeValidator(_seconds)] | None = None
    """The time within which the command ends, in seconds or as in `90m` and `2h`. Without `budget`
    or `trials`, only this ends the search.
    """
    stop_after: dict[str, Count] = Field(default={})
    """For each search, the number of trials after which it ends. `max_time` and `--finish` write
    this into the study's snapshot, so that it repeats their result.
    """
    max_evaluations: Count = 330
    """The most evaluations that one run of a trial may make."""
    settings: SettingsField | None = None
    """The settings to tune, written as one entry of `settings` without lists. By default, both the
    GA and the memetic search are tuned.
    """
    ranges: Ranges = Field(default={})
    """The values to try for each parameter or setting. With `settings`, only these are tuned."""
    forbid: Annotated[list[str], BeforeValidator(as_list)] = Field(default=[])
    """Comparisons that rule a configuration out, such as `kmin > kmax`."""
    starts: Starts | None = None
    """Configurations to try first. A parameter that one leaves out keeps its default."""
    sampler: Literal["gp", "tpe", "random"] | None = None
    """The sampler that proposes trials: `gp`, `tpe` or `random`. Default: `gp`, or `tpe` for
    several objectives.
    """
    train: Several[Cases] | None = None
    """The cases to tune on. Default: the study's own."""
    holdout: Several[Cases] | None = None
    """The cases on which winners are tested. By default, these are other instance seeds, other
    draws of the demand, or a third of the files.
    """
    seeds: Count = 1
    """With `trials`, the number of seeds for each training case and phase."""
    holdout_seeds: Annotated[Whole, Field(ge=2)] = 5
    """The number of seeds for each held-out case and phase. It is raised if there would be fewer
    than 12 runs.
    """
    parallel: Annotated[Whole, Field(ge=1, le=1024)] | None = None
    """The number of trials that are proposed at a time, at most 1,024. Default: 64, or 4 to 8 with
    `trials`.
    """
    controls: bool = True
    """Whether `method: both` also runs random search, and Optuna within Taguchi's ranges."""
    register_as: Annotated[str, AfterValidator(folder_name)] | None = None
    """The model's name in MLflow's registry. Default: the study's."""
    discounts: Discounts | None = None
    """Also tunes the discount factors α, χ and γ. Its keys are listed below."""
    memetic: Memetic = Field(default_factory=Memetic)
    """How the memetic search is tuned for production. Its keys are listed below."""
    then_run: dict[str, Replicates | None] | None = None
    """The winners that `sweep` runs on the cases, from `optuna`, `taguchi` and `best`, each with
    its own replicates if you like. Default: `best`.
    """


class Study(Strict):
    format: int = FORMAT
    """The version of the file format."""
    name: Annotated[str, AfterValidator(folder_name)]
    """The name of the study's folder and MLflow experiment. Default: the file's name."""
    seed: Whole = 1
    """The seed from which every replicate's seed is derived."""
    data: str | None = None
    """The folder in which the cases' files are found. It may contain `$VARIABLES`. Default: the
    study file's folder.
    """
    cases: Several[Cases]
    """The problems to solve, as a list of mappings with the keys below. It is required."""
    settings: Several[SettingsField] = Field(default=["paper"])
    """The settings under which every case runs: names, files, registry addresses or mappings."""
    replicates: Replicates = Field(default_factory=Replicates)
    """The number of replicates of each phase. The method `exact` always runs once."""
    limit: Limit | None = None
    """One stopping rule for all settings. It lifts the built-in ones that you have not set."""
    procedure: Literal["two_phase", "single"] = "two_phase"
    """`two_phase` runs GA1 and then GA2. `single` runs one search under the case's model, and
    reports it as `ga1`.
    """
    best_known: str | None = None
    """A CSV file of best known costs, against which gaps are measured."""
    table: Literal["networks", "side_by_side", "sensitivity"] = "networks"
    """The report's main table: `networks`, `side_by_side` or `sensitivity`."""
    direct_solve: bool = False
    """Whether to solve each problem also in one default search with a free number of hubs, for
    the table of final networks that `sweep` prints.
    """
    within_km: Annotated[float, Field(ge=0)] | None = None
    """The distance to a hub for which the share of flow is given. By default, it is about a
    quarter of the mean distance.
    """
    within_hours: Annotated[float, Field(ge=0)] | None = None
    """The delivery time for which the share of flow is given. Default: 24."""
    hub_hours: Annotated[float, Field(ge=0)] | None = None
    """The hours that flow spends in each hub on its way. Default: 0."""
    publish: Literal["replicate", "case"] = "replicate"
    """`replicate` gives each replicate an MLflow run. `case` gives one to each case, with its
    replicates in a file.
    """
    tune: Tune | None = None
    """How `hubsweep tune` tunes the solver. Its keys are listed below."""
