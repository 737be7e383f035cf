"""A planner's question: one problem, and its best networks for several numbers of hubs."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from hubsolver.backend import Service


@dataclass(frozen=True)
class Candidate:
    """Hubs, and their cost in each draw of the demand; None where their capacity falls short."""

    hubs: tuple[str, ...]
    costs: list[float | None]


@dataclass(frozen=True)
class Draws:
    """The hub sets that were best in some draw, each priced in all."""

    candidates: list[Candidate]

    @property
    def costs(self) -> np.ndarray:
        return np.array(
            [[math.inf if c is None else c for c in each.costs] for each in self.candidates]
        )

    @property
    def regrets(self) -> np.ndarray:
        """[candidate, draw] percent above the draw's best."""
        best = np.nan_to_num(self.costs.min(axis=0), posinf=0)
        return 100 * (self.costs - best) / np.where(best > 0, best, 1)

    @property
    def winners(self) -> list[Candidate]:
        """Of each draw."""
        return [self.candidates[index] for index in self.costs.argmin(axis=0)]

    @property
    def chosen(self) -> Counter[str]:
        """In how many draws each hub is in the best network."""
        return Counter(hub for winner in self.winners for hub in winner.hubs)


@dataclass(frozen=True)
class Extension:
    """What GA2 makes of a network."""

    new_hubs: tuple[str, ...]
    cost: float


@dataclass(frozen=True)
class Scenario:
    """A network at the demand as given. With `draws`, it is the first of their candidates."""

    hubs: tuple[str, ...]
    cost: float
    service: Service | None = None
    draws: Draws | None = None
    extension: Extension | None = None

    @property
    def name(self) -> str:
        return f"{len(self.hubs)} hub{'' if len(self.hubs) == 1 else 's'}"

    def saving_a_hub(self, smaller: "Scenario") -> float:
        return (smaller.cost - self.cost) / (len(self.hubs) - len(smaller.hubs))


@dataclass(frozen=True)
class Change:
    """What a place's flows, in and out, cost today and with the best network."""

    node: str
    before: float
    after: float


@dataclass(frozen=True)
class Question:
    title: str
    model: str
    scenarios: list[Scenario]  # By their number of hubs.
    free: bool = False  # Whether a search chose that number.
    fixed_costs: bool = True
    all_direct: float | None = None
    baseline: Scenario | None = None
    changes: list[Change] = field(default_factory=list)  # The greatest gain first.
    spread: float | None = None
    seeds: list[int] = field(default_factory=list)  # Of the draws.

    @property
    def best(self) -> Scenario:
        """Of those that cost the same, the one with the fewest hubs."""
        least = min(scenario.cost for scenario in self.scenarios)
        return next(each for each in self.scenarios if each.cost <= least * (1 + 1e-12))
