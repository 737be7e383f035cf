"""A planner's question: one problem, and its best networks for several numbers of hubs.

Every cost here is the one that decides: the running cost if there is a fleet, and else the model's.
"""

import math
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hubsolver import Network
from hubsolver.core.fleet_plan import VehicleUse
from hubsolver.core.service import Service
from sweep.engine.record import Record

TODAY = "Today"
NO_HUBS = "No hubs"
ROUNDING = 1e-9  # Costs that differ by less than this share are the same.


def is_below(cost: float, other: float) -> bool:
    return cost < other * (1 - math.copysign(ROUNDING, other))


def deciding_cost(found: Network | Record) -> float:
    return found.cost if found.fleet_cost is None else found.fleet_cost


@dataclass(frozen=True)
class Candidate:
    """Hubs, and their cost in each draw and at the demand as given; None if they cannot hold it."""

    hubs: tuple[str, ...]
    costs: list[float | None]
    cost: float | None = None


@dataclass(frozen=True)
class Draws:
    """The hub sets of note: first the one that is chosen, then the cheapest and each draw's best.

    They are from `tried` sets, which were all that there are if `exhaustive`.
    """

    candidates: list[Candidate]
    tried: int = 0
    exhaustive: bool = False

    @cached_property
    def costs(self) -> np.ndarray:
        return np.array(
            [[math.inf if c is None else c for c in each.costs] for each in self.candidates]
        )

    @property
    def served(self) -> np.ndarray:
        """[draw] whether any hubs can hold it."""
        return np.isfinite(self.costs).any(axis=0)

    @cached_property
    def regrets(self) -> np.ndarray:
        """[candidate, draw] percent above the draw's best."""
        best = np.nan_to_num(self.costs.min(axis=0), posinf=0)
        regrets = 100 * (self.costs - best) / np.where(best == 0, 1, abs(best))
        return np.where(regrets < 100 * ROUNDING, 0, regrets)

    @property
    def worst(self) -> np.ndarray:
        """[candidate] its worst regret in the draws that are `served`."""
        return self.regrets[:, self.served].max(axis=1, initial=0)

    @property
    def wins(self) -> np.ndarray:
        """[candidate] the draws in which nothing costs less."""
        return (self.regrets == 0).sum(axis=1)

    @property
    def chosen(self) -> Counter[str]:
        """In how many draws each hub is in the best network; of equals, in the first."""
        winners = self.regrets[:, self.served].argmin(axis=0)
        return Counter(hub for index in winners for hub in self.candidates[index].hubs)

    @property
    def cheapest(self) -> Candidate:
        """At the demand as given."""
        best = self.candidates[0]
        for each in self.candidates:
            if each.cost is not None and best.cost is not None and is_below(each.cost, best.cost):
                best = each
        return best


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
    model_cost: float | None = None  # Only beside a running cost.
    vehicles: list[VehicleUse] = field(default_factory=list)
    proven: bool = False  # Whether no network of its `p` can cost less.

    @property
    def least_cost(self) -> float:
        """Of any network of its size that was found. With draws that may be another's."""
        least = self.draws.cheapest.cost if self.draws else None
        return self.cost if least is None else min(least, self.cost)

    @property
    def name(self) -> str:
        return f"{len(self.hubs)} hub{'' if len(self.hubs) == 1 else 's'}"

    def saving_a_hub(self, smaller: "Scenario") -> float:
        return (smaller.least_cost - self.least_cost) / (len(self.hubs) - len(smaller.hubs))


@dataclass(frozen=True)
class Change:
    """What a place's flows, in and out, cost today and with the best network."""

    node: str
    before: float
    after: float


@dataclass(frozen=True)
class Question:
    title: str
    model: str  # That of its figures.
    scenarios: list[Scenario]  # By their number of hubs.
    free: bool = False  # Whether a search chose that number.
    fixed_costs: bool = True
    all_direct: float | None = None
    baseline: Scenario | None = None
    changes: list[Change] = field(default_factory=list)  # The greatest gain first.
    spread: float | None = None
    seeds: list[int] = field(default_factory=list)  # Of the draws.
    named_model: str | None = None  # The case's own, if GA1 has another.
    sizes: tuple[int, int] | None = None  # The fewest and the most hubs that there can be.
    warnings: tuple[str, ...] = ()  # About its best network.
    today_covers: bool = True  # Whether the baseline keeps to the cover, if there is one.
    is_drawn: bool = False  # Whether its figures are one draw's, and not for the demand as given.
    today_overload: tuple[str, float, float] | None = None  # A hub, its load and its capacity.
    asked: list[int] = field(default_factory=list)  # The numbers of hubs that the study lists.
    cannot_cover: list[int] = field(default_factory=list)  # Those that cannot give the cover.
    is_bounded: bool = False  # Whether a bound or a proof was asked for.
    fleet_note: str | None = None
    has_default_speeds: bool = True
    has_fleet: bool = False
    no_hubs: Scenario | None = None  # Only with a fleet, which can price it under any model.
    needs_hubs: bool = False  # Whether a cover or existing hubs rule that out.

    @property
    def is_today_allowed(self) -> bool:
        return self.today_covers and not self.today_overload

    @property
    def best(self) -> Scenario:
        """Of the `scenarios` that cost the same, the one with the fewest hubs."""
        least = min(scenario.least_cost for scenario in self.scenarios)
        return next(each for each in self.scenarios if not is_below(least, each.least_cost))

    @property
    def advised(self) -> Scenario:
        """The best, unless no hubs cost less, or today's network no more."""
        chosen = self.best
        if self.no_hubs and not self.needs_hubs and is_below(self.no_hubs.cost, chosen.cost):
            chosen = self.no_hubs
        today = self.baseline
        if not today or not self.is_today_allowed or is_below(chosen.cost, today.cost):
            return chosen
        return today if today.hubs != chosen.hubs or is_below(today.cost, chosen.cost) else chosen

    @property
    def networks(self) -> dict[str, Scenario]:
        """All that are compared, by their names."""
        others = {TODAY: self.baseline, NO_HUBS: self.no_hubs}
        return {name: each for name, each in others.items() if each} | {
            each.name: each for each in self.scenarios
        }

    @property
    def advised_name(self) -> str:
        return next(name for name, each in self.networks.items() if each is self.advised)

    @cached_property
    def draws(self) -> Draws | None:
        """The advised hubs with their rivals: those of their size, or else all that were found."""
        own = self.advised.draws
        if not own or self.advised is self.best:
            return own
        rivals = [
            each for other in self.scenarios if other.draws for each in other.draws.candidates
        ]
        hubs = self.advised.hubs
        return Draws([*own.candidates, *(each for each in rivals if each.hubs != hubs)])
