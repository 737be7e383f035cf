"""How to search. What the tuner writes is what this reads."""

from collections.abc import Mapping
from enum import Enum
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal

import yaml
from pydantic import BeforeValidator, Field, JsonValue, ValidationError, model_validator

from hubsolver.core.errors import InputError
from hubsolver.core.files.documents import (
    Strict,
    Whole,
    as_list,
    check_format,
    read_yaml,
    refusal,
    validated,
)
from hubsolver.core.functions.parameters import checked_parameters
from hubsolver.core.functions.source import UserFunction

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


# What the built-in methods read, and a user's solver does not.
_GENETIC = ("method", *_PAPER, "local_search")


def _solver(value: Any) -> UserFunction | None:
    if value is None or isinstance(value, UserFunction):
        return value
    return UserFunction.of(value) if callable(value) else UserFunction.named(str(value))


def _file_names(value: Any) -> list[str]:
    return [str(each) for each in as_list(value or [])]


def with_dependencies(values: dict[str, Any], start: Path | None = None) -> dict[str, Any]:
    """Settings' values, with the files of `depends` read into the solver."""
    solver = _solver(values.get("solver")) if values.get("depends") else None
    if not solver or not solver.can_run:
        return values
    solver = solver.depending_on(_file_names(values["depends"]), start)
    return values | {"solver": solver, "depends": list(solver.depends)}


def _as_data(value: Any) -> Any:
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, list | tuple):
        return [_as_data(each) for each in value]
    return value.tolist() if hasattr(value, "tolist") else value


class Settings(Strict):
    """How to search. What is left out is the memetic default, or with `method="ga"` the paper's.

    Args:
        method: "memetic", "ga" for the paper's genetic algorithm, or "exact" for a proof.
        population: The hub sets in a generation.
        iterations: The generations, at most.
        crossover: The probability that two parents are crossed.
        mutation: The probability that an offspring is changed.
        survivors: The share of the population that lives on.
        start: How the first generation is drawn: "uniform", or "paper", which favours late nodes.
        moves: The changes in one mutation.
        spacing: The hubs by which any two survivors differ, at least.
        local_search: The probability that a hub set gets it. `ga` has none.
        stagnation: Stop after this many generations without a better network.
        effort: Begin no new hub set after this many evaluations.
        max_evaluations: Never exceed this many.
        time_limit: In seconds. Results then depend on the machine.
        bound: Whether to add a lower bound.
        discounts: The factors that a tuning found. No search reads them.
        origin: What a tuning says of itself. No search reads it.
        solver: Your own function in the method's place, or "file.py:function", or
            "module:function". It is called with a `Search` and the `parameters`.
        parameters: Its keyword arguments.
        depends: Further files that it needs, such as a compiled program. They must lie in its
            folder. They travel to workers with it, and a change in them counts as a new solver.

    Raises:
        InputError: For an unknown name, or a value out of range.

    Example:
        >>> hubsolver.Settings(method="ga", population=40).iterations
        30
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
    solver: Annotated[Any, BeforeValidator(_solver)] = None
    parameters: dict[str, Annotated[JsonValue, BeforeValidator(_as_data)]] = Field(default={})
    depends: Annotated[list[str], BeforeValidator(_file_names)] = Field(default=[], repr=False)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as failure:
            raise refusal(type(self), failure, None) from None

    # Pydantic is to validate as if there were no such method, so that an error keeps its place.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="before")
    @classmethod
    def _completed(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        if data.get("solver") and data.get("method", "memetic") != "memetic":
            raise ValueError("give either a method or a solver")
        if "solver_digest" in data:  # As `search` has it: named, and not to be run.
            data = dict(data)
            data["solver"] = UserFunction.known_as(
                str(data.get("solver")), data.pop("solver_digest")
            )
        data = with_dependencies(data)
        return _PAPER | data if data.get("method") == "ga" else data

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> "Settings":
        """Reads a settings file, such as a tuning's best.yaml. Raises InputError."""
        return settings_from(read_yaml(Path(path)), path, Path(path).parent)

    def to_yaml(self) -> str:
        """The text of a settings file."""
        return settings_text(self, self.solver and self.solver.path)

    @property
    def name(self) -> str:
        """The method's, or the solver's."""
        return self.solver.name if self.solver else self.method

    @property
    def search(self) -> dict[str, Any]:
        """The settings that decide a search's result, as plain data."""
        values = self.model_dump(exclude={"discounts", "origin", "solver", "parameters", "depends"})
        if not self.bound:  # It is left out of keys while it has its default.
            del values["bound"]
        if not self.solver:
            return values
        own = {"solver": self.solver.name, "solver_digest": self.solver.digest}
        limits = {name: value for name, value in values.items() if name not in _GENETIC}
        return own | {"parameters": dict(self.parameters)} | limits

    @property
    def unread(self) -> tuple[str, ...]:
        """The keys that this search does not read. It is not part of the public interface."""
        if self.solver:
            return _GENETIC
        return "parameters", "depends", *(["local_search"] if self.method == "ga" else [])

    @property
    def warnings(self) -> list[str]:
        """On settings that are given, but not read."""
        fields = type(self).model_fields
        given = [name for name in self.unread if getattr(self, name) != fields[name].default]
        return [not_applied(name, self) for name in given]


def not_applied(key: str, settings: Settings) -> str:
    if key in ("parameters", "depends"):
        return f"{key} are not applied: they are for a solver, not for {settings.name}"
    if settings.solver:
        return f"{key} is not applied: {settings.name} takes only its own parameters"
    return f"{key} is not applied: the method {settings.method} has none"


def settings_text(settings: Settings, solver_file: str | PathLike[str] | None) -> str:
    """A settings file. Without a `solver_file` it only names a solver, by name and digest."""
    values = {"format": FORMAT} | settings.search
    if solver_file:
        values["solver"] = f"{solver_file}:{settings.solver.function}"
        del values["solver_digest"]
    for name in ("depends", "discounts", "origin"):
        if getattr(settings, name):
            values[name] = getattr(settings, name)
    return yaml.safe_dump(values, sort_keys=False, allow_unicode=True)


def settings_from(data: Any, source: object, folder: Path | None = None) -> Settings:
    """Validates a settings file's content. A solver's path starts from `folder`.

    Without a folder the text is from elsewhere, so its solver is named but can never be run.
    """
    check_format(data, FORMAT, source)
    values = {key: value for key, value in data.items() if key != "format"}
    if values.get("solver") and folder is None:
        values.setdefault("solver_digest", "")
    elif folder and isinstance(values.get("solver"), str) and "solver_digest" not in values:
        file, _, function = values["solver"].rpartition(":")
        origin = values.get("origin")
        if isinstance(origin, dict) and "solver_file" in origin and not (folder / file).exists():
            # A tuning's settings file was copied without its solver.
            values["solver"] = f"{origin['solver_file']}:{function}"
        try:
            values["solver"] = UserFunction.named(values["solver"], folder)
        except InputError as error:
            raise InputError(error, source, "solver") from None
        try:
            values = with_dependencies(values, folder)
        except InputError as error:
            raise InputError(error, source) from None
    return validated(Settings, values, source)


def changed(base: Settings | None, changes: Mapping[str, Any], source: object) -> Settings:
    """Settings with some keys changed. Parameters are changed one by one."""
    values = dict(base) if base else {}
    if changes.get("solver"):
        values = {name: value for name, value in values.items() if name not in _GENETIC}
    elif "method" in changes and values.get("solver"):
        values = {name: values[name] for name in ("max_evaluations", "time_limit", "bound")}
    parameters = values.get("parameters", {})
    values |= changes
    if isinstance(changes.get("parameters"), dict):
        values["parameters"] = parameters | changes["parameters"]
    return validated(Settings, values, source)


def with_checked_parameters(settings: Settings) -> Settings:
    """Imports a user's solver, if there is one. Raises InputError for a parameter that it lacks."""
    if not settings.solver:
        return settings
    parameters = checked_parameters(settings.solver, settings.parameters)
    return settings.model_copy(update={"parameters": parameters})
