"""The study file's format. docs/studies.md and docs/tuning.md explain each key."""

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
from sweep.study.options import PROBLEM, READING, TRANSPORT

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


Entry = Annotated[Any, BeforeValidator(_entry)]  # Of `settings`: see sweep.study.settings.
File = Annotated[str, WrapValidator(_text_or_instance)]  # In a dict, also an Instance.
Factors = Annotated[list[Annotated[float, Field(ge=0)]], AfterValidator(_ordered)]


class Replicates(Strict):
    ga1: Annotated[Whole, Field(ge=1)] = 30
    ga2: Annotated[Whole, Field(ge=0)] = 20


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
    instance_seed: Several[Whole] | None = None
    file: Several[File] | None = None
    demand_spread: Several[Annotated[float, Field(ge=0, le=1)]] | None = None
    demand_seed: Several[Annotated[Whole, Field(ge=0)]] | None = None
    new_hubs: Several[HubCount] | None = None
    baseline: Names | None = None
    settings: Several[Entry] | None = None
    label: str | None = None
    best_known: Annotated[float, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.generate) == bool(self.file or self.flows):
            raise ValueError("give either 'generate' or 'file'")
        if self.demand_seed and not self.demand_spread:
            raise ValueError("demand_seed needs demand_spread, such as 0.2")
        return self


class Discounts(Strict):
    goal: Literal["cost", "tradeoff", "fleet"] = "tradeoff"
    alpha: Factors | None = None
    chi: Factors | None = None
    gamma: Factors | None = None
    cases: Several[Cases] | None = None
    trials: Count | None = None

    @property
    def ranges(self) -> dict[str, list[float]]:
        return {name: getattr(self, name) for name in FACTORS if getattr(self, name)}

    @model_validator(mode="after")
    def _some_range(self) -> Self:
        if not self.ranges and self.goal != "fleet":
            raise ValueError("give a range for alpha, chi or gamma")
        return self


Ranges = dict[str, Any]  # Checked against what is tuned, in sweep.tuning.space.
Starts = Annotated[list[dict[str, Any]], BeforeValidator(as_list)]


class Memetic(Strict):
    trials: Annotated[Whole, Field(ge=0)] = 20
    tolerance: Annotated[float, Field(ge=0)] = 0.01  # A mean gap, in percent.
    ranges: Ranges = Field(default={})
    starts: Starts | None = None
    cases: Several[Cases] | None = None
    holdout_seeds: Count = 2


class Tune(Strict):
    method: str = "optuna"  # Checked against the tuners that there are.
    objective: Literal["gap", "pareto"] = "gap"
    trials: Annotated[Whole, Field(ge=1, le=10_000)] = 60
    max_evaluations: Count = 330
    settings: Entry | None = None
    ranges: Ranges = Field(default={})
    starts: Starts | None = None
    sampler: Literal["tpe", "random"] = "tpe"
    train: Several[Cases] | None = None
    holdout: Several[Cases] | None = None
    seeds: Count = 1
    holdout_seeds: Annotated[Whole, Field(ge=2)] = 5
    parallel: Count = 4
    racing: bool = True
    controls: bool = True
    register_as: Annotated[str, AfterValidator(folder_name)] | None = None
    discounts: Discounts | None = None
    memetic: Memetic = Field(default_factory=Memetic)
    then_run: dict[str, Replicates | None] | None = None


class Study(Strict):
    format: int = FORMAT
    name: Annotated[str, AfterValidator(folder_name)]
    seed: Whole = 1
    data: str | None = None
    cases: Several[Cases]
    settings: Several[Entry] = Field(default=["paper"])
    replicates: Replicates = Field(default_factory=Replicates)
    procedure: Literal["two_phase", "single"] = "two_phase"
    best_known: str | None = None
    table: Literal["networks", "side_by_side", "sensitivity"] = "networks"
    within_km: Annotated[float, Field(ge=0)] | None = None
    publish: Literal["replicate", "case"] = "replicate"
    tune: Tune | None = None
