"""What a cost model says of itself, and the models that there are."""

from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any, Literal

from hubsolver.core.errors import InputError, suggest
from hubsolver.core.functions.source import UserFunction, is_function
from hubsolver.core.notes import Subject

Allocation = Literal["multiple", "single"]


@dataclass(frozen=True)
class Model:
    """An allocation without an evaluator is refused. Input that is not read gets a warning."""

    name: str
    evaluators: Mapping[Allocation, Any]  # Subclasses of `models.evaluator.Evaluator`.
    reads: Set[Subject]
    direct_links: bool = False  # Whether flow may bypass the hubs. Discounts are then at most 1.
    sums_costs: bool = True  # If not, the cost is that of the most expensive route.
    has_routes: bool = True  # A user's model gives costs alone.
    ga1_model: str | None = None  # The model of a two-phase study's first network, if another.
    check: Callable[[Any], None] = lambda _problem: None  # Raises InputError for a doubtful one.
    warnings: Callable[[Any], Iterable[str]] = lambda _problem: ()
    network_warnings: Callable[[Any], Iterable[str]] = lambda _network: ()


MODELS: dict[str, Model] = {}  # The built-in ones.
OWN_EVALUATORS: dict[Allocation, Any] = {}
OWN = Model("your own", OWN_EVALUATORS, set(Subject), has_routes=False)


def model_named(name: str) -> Model:
    """Any name but a built-in one is that of a user's function."""
    return OWN if isinstance(name, UserFunction) else MODELS.get(name, OWN)


def checked_model(given: Any) -> str:
    """The name of a built-in model, or a user's function."""
    if is_function(given):
        return UserFunction.of(given, "model")
    if not isinstance(given, str) or given not in MODELS:
        known = f"{', '.join(MODELS)} or FILE.py:FUNCTION"
        raise InputError(f"should be one of {known}, not {given!r}{suggest(given, MODELS)}")
    return given


def models_with(feature: Callable[[Model], bool]) -> str:
    """Their names within a sentence: "median or center"."""
    return " or ".join(name for name, model in MODELS.items() if feature(model))
