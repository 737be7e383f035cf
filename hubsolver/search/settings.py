"""How to search. What the tuner writes is what this reads."""

from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal

import yaml
from pydantic import Field, ValidationError, model_validator

from hubsolver.core.files.documents import (
    Strict,
    Whole,
    check_format,
    read_yaml,
    refusal,
    validated,
)

FORMAT = 1

Probability = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[Whole, Field(ge=1)]

# What `method: ga` starts from: the paper's algorithm.
_PAPER = {
    "population": 20,
    "iterations": 30,
    "crossover": 0.8,
    "mutation": 0.2,
    "survivors": 2 / 3,
    "start": "paper",
    "moves": 1,
    "spacing": 1,
    "stagnation": None,
    "effort": None,
}


class Settings(Strict):
    """A search method and its settings; docs/solver.md explains each.

    What is left out takes the shipped memetic default, or with `method="ga"` the paper's value.
    `discounts` and `origin` are what a tuning found and how; no search reads them.
    Raises InputError for an unknown name, or a value out of range.
    """

    method: Literal["ga", "memetic", "exact"] = "memetic"
    population: Annotated[Whole, Field(ge=2, le=10_000)] = 8
    iterations: Annotated[Whole, Field(ge=0)] = 1000
    crossover: Probability = 0.8
    mutation: Probability = 0.8
    survivors: Probability = 0.5
    start: Literal["paper", "uniform"] = "uniform"
    moves: Annotated[Whole, Field(ge=1, le=1000)] = 4
    spacing: Count = 2
    local_search: Probability = 1.0
    stagnation: Count | None = 10
    effort: Count | None = 400_000
    max_evaluations: Count | None = None
    time_limit: Annotated[float, Field(gt=0)] | None = None
    bound: bool = False
    discounts: dict[Literal["alpha", "chi", "gamma"], float] = Field(default={}, repr=False)
    origin: dict[str, Any] = Field(default={}, repr=False)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as failure:
            raise refusal(type(self), failure, None) from None

    # Pydantic is to validate as if there were no such method, so that an error keeps its place.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="before")
    @classmethod
    def _from_the_papers(cls, data: Any) -> Any:
        return _PAPER | data if isinstance(data, dict) and data.get("method") == "ga" else data

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> "Settings":
        """Reads a settings file, such as a tuning's best.yaml. Raises InputError."""
        return settings_from(read_yaml(Path(path)), path)

    def to_yaml(self) -> str:
        """The text of a settings file."""
        values = {"format": FORMAT} | self.search
        for name in ("discounts", "origin"):
            if getattr(self, name):
                values[name] = getattr(self, name)
        return yaml.safe_dump(values, sort_keys=False, allow_unicode=True)

    @property
    def search(self) -> dict[str, Any]:
        """The settings that decide a search's result, as plain data."""
        values = self.model_dump(exclude={"discounts", "origin"})
        if not self.bound:  # Keys are made of this, and the first release's had no such field.
            del values["bound"]
        return values

    @property
    def warnings(self) -> list[str]:
        """On settings that are given, but that the method does not read."""
        if self.method == "ga" and self.local_search != 1:
            return ["local_search is not applied: the method ga has none"]
        return []


def settings_from(data: Any, source: object) -> Settings:
    """Validates a settings file's content."""
    check_format(data, FORMAT, source)
    return validated(Settings, {k: v for k, v in data.items() if k != "format"}, source)
