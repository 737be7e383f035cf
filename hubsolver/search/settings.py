"""How to search. What the tuner writes is what this reads."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from hubsolver.core.errors import InputError, suggest
from hubsolver.core.files.documents import (
    Strict,
    Whole,
    as_list,
    check_format,
    read_yaml,
    refusal,
    validated,
    yaml_text,
)
from hubsolver.core.functions.parameters import ParameterValues, checked_parameters
from hubsolver.core.functions.source import UserFunction, is_function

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


# The built-in genetic operators, the default first.
OPERATORS = {
    "selection": ("rank", "tournament"),
    "crossover_operator": ("one_point", "two_point", "uniform"),
    "mutation_operator": ("random", "nearby"),
}
ROLES = ("solver", *OPERATORS)  # The keys that may name a user's function.

# What the built-in methods read, and a user's solver does not.
_GENETIC = ("method", *_PAPER, "local_search", *OPERATORS, "tournament_size")

# Where a settings file finds a user's function, or None if it only names that.
FileOf = Callable[[UserFunction], str | PathLike[str] | None]


def _solver(value: Any) -> UserFunction | None:
    return None if value is None else UserFunction.of(value, "solver")


def _operator(value: Any, field: ValidationInfo) -> Any:
    role = str(field.field_name)
    if is_function(value):
        return UserFunction.of(value, role)
    if value not in OPERATORS[role]:
        known = f"{', '.join(OPERATORS[role])} or FILE.py:FUNCTION"
        raise ValueError(f"should be {known}, not {value!r}{suggest(value, OPERATORS[role])}")
    return value


def _file_names(value: Any) -> list[str]:
    return [str(each) for each in as_list(value or [])]


def with_dependencies(values: dict[str, Any], start: Path | None = None) -> dict[str, Any]:
    """Settings' values, with the files of `depends` read into each of the user's functions."""
    names = _file_names(values.get("depends"))
    for role in ROLES:
        if names and is_function(values.get(role)) and f"{role}_digest" not in values:
            function = UserFunction.of(values[role], role)
            if function.can_run:
                function = function.depending_on(names, start)
                values = values | {role: function, "depends": list(function.depends)}
    return values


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
        effort: Begin no new hub set after this many evaluations, or after half as many in a search
            that samples the flows.
        max_evaluations: Never exceed this many.
        time_limit: In seconds. Results then depend on the machine.
        bound: Whether to add a lower bound.
        discounts: The factors that a tuning found. No search reads them.
        origin: What a tuning says of itself. No search reads it.
        solver: Your own function in the method's place, or "file.py:function", or
            "module:function". It is called with a `Search` and the `parameters`.
        parameters: The keyword arguments of your solver, or of your operators.
        depends: Further files that your function needs, such as a compiled program. They must lie
            in its folder. They travel to workers with it, and a change in them counts as an edit.
        selection: How a parent is drawn: "rank", "tournament", or your own function.
        tournament_size: The hub sets that meet in a tournament.
        crossover_operator: "one_point", "two_point", "uniform", or your own function.
        mutation_operator: Where a hub moves to: "random", "nearby", or your own function.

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
    parameters: ParameterValues = Field(default={})
    depends: Annotated[list[str], BeforeValidator(_file_names)] = Field(default=[], repr=False)
    selection: Annotated[Any, BeforeValidator(_operator)] = "rank"
    tournament_size: Annotated[Whole, Field(ge=1, le=10_000)] = 2
    crossover_operator: Annotated[Any, BeforeValidator(_operator)] = "one_point"
    mutation_operator: Annotated[Any, BeforeValidator(_operator)] = "random"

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
        data = dict(data)
        for role in ROLES:
            if f"{role}_digest" in data:  # As `search` has it: named, and not to be run.
                digest = data.pop(f"{role}_digest")
                data[role] = UserFunction.known_as(str(data.get(role)), digest, role)
        data = with_dependencies(data)
        return _PAPER | data if data.get("method") == "ga" else data

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> "Settings":
        """Reads a settings file, such as a tuning's best.yaml. Raises InputError."""
        return settings_from(read_yaml(Path(path)), path, Path(path).parent)

    def to_yaml(self) -> str:
        """The text of a settings file."""
        return settings_text(self, lambda function: function.path)

    @property
    def name(self) -> str:
        """The method's, or the solver's."""
        return self.solver.name if self.solver else self.method

    @property
    def functions(self) -> list[UserFunction]:
        """The user's functions that this search calls. It is not part of the public interface."""
        named = [self.solver] if self.solver else [getattr(self, role) for role in OPERATORS]
        return [each for each in named if isinstance(each, UserFunction)]

    @property
    def values(self) -> dict[str, Any]:
        """`search`, with the operators that have their defaults."""
        left_out = {"discounts", "origin", "solver", "parameters", "depends"}
        if self.solver:
            left_out |= {*_GENETIC}
        if self.selection != "tournament":
            left_out.add("tournament_size")
        if not self.bound:
            left_out.add("bound")
        values = self.model_dump(exclude=left_out)
        own: dict[str, Any] = {}
        for each in self.functions:
            own |= {each.role: each.name, f"{each.role}_digest": each.digest}
        if own:
            own["parameters"] = dict(self.parameters)
        return own | values if self.solver else values | own

    @property
    def search(self) -> dict[str, Any]:
        """The settings that decide a search's result, as plain data."""
        values = self.values
        for role, (default, *_) in OPERATORS.items():
            if values.get(role) == default:  # It is left out of keys while it has its default.
                del values[role]
        return values

    @property
    def unread(self) -> tuple[str, ...]:
        """The keys that this search does not read. It is not part of the public interface."""
        if self.solver:
            return _GENETIC
        is_read = {
            "parameters": self.functions,
            "depends": self.functions,
            "local_search": self.method != "ga",
            "tournament_size": self.selection == "tournament",
        }
        return tuple(key for key in is_read if not is_read[key])

    @property
    def warnings(self) -> list[str]:
        """On settings that are given, but not read."""
        fields = type(self).model_fields
        given = [name for name in self.unread if getattr(self, name) != fields[name].default]
        return [not_applied(name, self) for name in given]


def not_applied(key: str, settings: Settings) -> str:
    if key in ("parameters", "depends"):
        return (
            f"{key} are not applied: they are for a solver or an operator, not for {settings.name}"
        )
    if settings.solver:
        return f"{key} is not applied: {settings.name} takes only its own parameters"
    if key == "tournament_size":
        return f"{key} is not applied: the selection is {settings.selection}"
    return f"{key} is not applied: the method {settings.method} has none"


def settings_text(settings: Settings, file_of: FileOf = lambda _: None) -> str:
    """A settings file. A user's function without a file is only named, with its digest."""
    values = {"format": FORMAT} | settings.search
    for each in settings.functions:
        if file := file_of(each):
            values[each.role] = f"{file}:{each.function}"
            del values[f"{each.role}_digest"]
    for name in ("depends", "discounts", "origin"):
        if getattr(settings, name):
            values[name] = getattr(settings, name)
    return yaml_text(values)


def settings_from(data: Any, source: object, folder: Path | None = None) -> Settings:
    """Validates a settings file's content. The paths of functions start from `folder`.

    Without a folder the text is from elsewhere, so its functions are named but can never be run.
    """
    check_format(data, FORMAT, source)
    values = {key: value for key, value in data.items() if key != "format"}
    if folder is None and isinstance(origin := values.get("origin"), dict):
        values["origin"] = {key: origin[key] for key in origin if key != "own_model"}
    for role in ROLES:
        is_named = values.get(role) and values[role] not in OPERATORS.get(role, ())
        if is_named and folder is None:
            values.setdefault(f"{role}_digest", "")
        elif folder and is_function(values.get(role)) and f"{role}_digest" not in values:
            try:
                values[role] = UserFunction.of(_reference(values, role, folder), role, folder)
            except InputError as error:
                raise InputError(error, source, role) from None
    try:
        values = with_dependencies(values, folder) if folder else values
    except InputError as error:
        raise InputError(error, source) from None
    return validated(Settings, values, source)


def _reference(values: dict[str, Any], role: str, folder: Path) -> str:
    """A tuning's settings file may have been copied without its functions."""
    file, _, function = str(values[role]).rpartition(":")
    origin = values.get("origin")
    if isinstance(origin, dict) and f"{role}_file" in origin and not (folder / file).exists():
        file = origin[f"{role}_file"]
    return f"{file}:{function}"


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
    """Imports the user's functions, if any. Raises InputError for a parameter that they lack."""
    if not settings.functions:
        return settings
    parameters = checked_parameters(settings.functions, settings.parameters)
    return settings.model_copy(update={"parameters": parameters})
