"""What a cost model says of itself, and the models that there are."""

from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any, Literal

from hubsolver.core.errors import InputError, suggest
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
    ga1_model: str | None = None  # The model of a two-phase study's first network, if another.
    check: Callable[[Any], None] = lambda _problem: None  # Raises InputError for a doubtful one.
    warnings: Callable[[Any], Iterable[str]] = lambda _problem: ()
    network_warnings: Callable[[Any], Iterable[str]] = lambda _network: ()


MODELS: dict[str, Model] = {}


def register(model: Model) -> None:
    if MODELS.setdefault(model.name, model) is not model:
        raise ValueError(f"there is a model named {model.name!r} already")


def model_named(name: str) -> Model:
    if name not in MODELS:
        cause = f"{name!r} is not one of {', '.join(MODELS)}{suggest(name, MODELS)}"
        raise InputError(cause, place="model")
    return MODELS[name]


def models_with(feature: Callable[[Model], bool]) -> str:
    """Their names within a sentence: "median or center"."""
    return " or ".join(name for name, model in MODELS.items() if feature(model))
