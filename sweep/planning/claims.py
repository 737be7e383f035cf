"""All that an answer asserts about a question, as values. The report only puts them into words."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from hubsolver.core.delivery import Hours
from hubsolver.core.model import model_named
from hubsolver.core.notes import Subject
from sweep.planning.question import Change, Draws, Extension, Question, Scenario, is_below

Hubs = tuple[str, ...]

MOST_OF_IT = 0.75  # Of the saving, where every further hub saves.


@dataclass(frozen=True)
class Cheapest:
    """Of the numbers of hubs `tried`, that of `hubs` costs least."""

    hubs: Hubs
    tried: tuple[int, ...]
    by_regret: bool  # Whether these hubs were chosen over cheaper ones of their number.


@dataclass(frozen=True)
class Instead:
    """The advice is today's hubs, or none. The best of the other networks costs no less."""

    hubs: Hubs
    is_today: bool
    is_cheapest: (
        bool  # Whether that also holds for the hubs that were passed over for their regret.
    )


@dataclass(frozen=True)
class NextBest:
    size: int
    cost: float


@dataclass(frozen=True)
class Saving:
    """The network's cost, and what it is set against: today, all direct, or a number of hubs."""

    cost: float
    against: Literal["today", "direct"] | int | None = None
    before: float = 0.0


@dataclass(frozen=True)
class Delivery:
    """Of the network that is advised, and of today's."""

    hours: Hours
    today: Hours | None


@dataclass(frozen=True)
class CannotCover:
    fewer_than: int


@dataclass(frozen=True)
class Overload:
    """Today's hubs cannot hold the flow. Without capacities this one is the fullest."""

    hub: str
    load: float
    capacity: float


@dataclass(frozen=True)
class Steps:
    """From today's hubs to cheaper ones, or to ones that cover."""

    keep: Hubs
    close: Hubs
    open: Hubs


@dataclass(frozen=True)
class OtherSizes:
    """The least cost with the best number of hubs, and with some others."""

    least: float
    others: dict[int, float]


@dataclass(frozen=True)
class EachHubSaves:
    """Each further hub tried saves, and the last `last` a hub."""

    last: float
    first: int
    most: int
    enough: int  # So many hubs give the `share` of the saving from `first` to `most`.
    share: float


@dataclass(frozen=True)
class Untried:
    """The best number of hubs is the last one tried in this direction, and there are others."""

    direction: Literal["more", "fewer"]


@dataclass(frozen=True)
class Staying:
    hubs: Hubs


@dataclass(frozen=True)
class PlaceChanges:
    """The one that gains most against today, the one that loses most, and how many lose."""

    gain: Change | None
    loss: Change | None
    losers: int


@dataclass(frozen=True)
class Wins:
    """In how many of the draws that some hubs can hold nothing found beats these."""

    wins: int
    draws: int
    lacking: int  # The draws that other hubs can hold, and these cannot.
    worst_regret: float  # In percent.


@dataclass(frozen=True)
class LeastRegret:
    """No other of the hub sets `tried` has a lower worst regret."""

    tried: int
    exhaustive: bool


@dataclass(frozen=True)
class Cheaper:
    """Other hubs, which cost less at the demand as given."""

    hubs: Hubs
    cost: float
    worst_regret: float


@dataclass(frozen=True)
class Unserved:
    """The draws for which no hubs of this number were found."""

    seeds: tuple[int, ...]


@dataclass(frozen=True)
class SavingInDraws:
    """Percent of today's cost, in the draws that both networks can hold."""

    least: float | None
    most: float | None
    today_lacking: int


@dataclass(frozen=True)
class Caveat:
    about: Literal["unproven", "other model", "drawn", "no flows", "today uncovered", "fleet"]


Claim = (
    Cheapest
    | Instead
    | NextBest
    | Saving
    | Steps
    | OtherSizes
    | EachHubSaves
    | Untried
    | Staying
    | PlaceChanges
    | Delivery
    | CannotCover
    | Overload
    | Wins
    | LeastRegret
    | Cheaper
    | Unserved
    | SavingInDraws
    | Extension
    | Caveat
)


def claims_of(question: Question) -> list[Claim]:
    """The headline's first. All of them describe the network that is advised."""
    advised = question.advised
    best = question.best
    claims: list[Claim] = [_advice(question), _saving(question), *_from_today(question)]
    if advised is not best:
        claims.append(NextBest(len(best.hubs), best.cost))
    claims += _delivery(question)
    smallest = len(question.scenarios[0].hubs)
    if smallest - 1 in question.cannot_cover:
        claims.append(CannotCover(smallest))
    if len(question.scenarios) > 1:
        claims += _how_many(question)
    if question.changes:
        claims.append(_places(question.changes))
    if question.draws:
        claims += _holding(question, question.draws)
    if advised.extension:
        claims.append(advised.extension)
    return claims + list(caveats(question))


def _advice(question: Question) -> Claim:
    advised = question.advised
    best = question.best
    if advised is not best:
        is_cheapest = not is_below(best.least_cost, advised.cost)
        return Instead(advised.hubs, advised is question.baseline, is_cheapest)
    tried = tuple(len(each.hubs) for each in question.scenarios)
    return Cheapest(best.hubs, tried, by_regret=is_below(best.least_cost, best.cost))


def caveats(question: Question) -> Iterator[Caveat]:
    if question.fleet_note:
        yield Caveat("fleet")
    if question.is_drawn:
        yield Caveat("drawn")
    if question.named_model:
        yield Caveat("other model")
    if not all(each.proven for each in question.scenarios):
        yield Caveat("unproven")


def _from_today(question: Question) -> Iterator[Claim]:
    today = question.baseline
    if not today:
        return
    if not question.today_covers:
        yield Caveat("today uncovered")
    if question.today_overload:
        yield Overload(*question.today_overload)
    new = question.advised
    if today.hubs != new.hubs:
        yield Steps(
            keep=tuple(hub for hub in today.hubs if hub in new.hubs),
            close=tuple(hub for hub in today.hubs if hub not in new.hubs),
            open=tuple(hub for hub in new.hubs if hub not in today.hubs),
        )


def _delivery(question: Question) -> Iterator[Delivery]:
    ours, today = (
        each.service.hours if each and each.service else None
        for each in (question.advised, question.baseline)
    )
    if ours:
        yield Delivery(ours, None if question.advised is question.baseline else today)


def _saving(question: Question) -> Saving:
    advised = question.advised
    fewest = question.scenarios[0]
    if question.baseline and advised is not question.baseline:
        return Saving(advised.cost, "today", question.baseline.cost)
    if question.all_direct and advised.hubs:
        return Saving(advised.cost, "direct", question.all_direct)
    if advised is question.best and advised is not fewest:
        return Saving(advised.cost, len(fewest.hubs), fewest.least_cost)
    return Saving(advised.cost)


def _how_many(question: Question) -> Iterator[Claim]:
    scenarios = question.scenarios
    best = question.best
    if question.advised is not best:
        yield from _untried(question)
        return
    falls = all(is_below(b.least_cost, a.least_cost) for a, b in pairwise(scenarios))
    model = model_named(question.model)
    if falls and not question.fixed_costs and model.sums_costs and model.has_routes:
        yield _each_hub_saves(scenarios)
    else:
        at = scenarios.index(best)
        near = [each for each in scenarios[max(at - 1, 0) : at + 2] if each is not best]
        yield OtherSizes(best.least_cost, {len(each.hubs): each.least_cost for each in near})
        yield from _untried(question)
    staying = [hub for hub in best.hubs if all(hub in each.hubs for each in scenarios)]
    if staying:
        yield Staying(tuple(staying))


def _untried(question: Question) -> Iterator[Untried]:
    best = question.best
    fewest, most = question.sizes or (1, np.inf)
    size = len(best.hubs)
    untried = {n for n in (size - 1, size + 1) if fewest <= n <= most} - {*question.asked}
    if not question.free and best is question.scenarios[-1] and size + 1 in untried:
        yield Untried("more")
    if not question.free and best is question.scenarios[0] and size - 1 in untried:
        yield Untried("fewer")


def _each_hub_saves(scenarios: list[Scenario]) -> EachHubSaves:
    first = scenarios[0]
    last = scenarios[-1]
    whole = first.least_cost - last.least_cost
    shares = {len(each.hubs): (first.least_cost - each.least_cost) / whole for each in scenarios}
    enough = next(size for size in shares if shares[size] >= MOST_OF_IT)
    step = last.saving_a_hub(scenarios[-2])
    return EachHubSaves(step, len(first.hubs), len(last.hubs), enough, shares[enough])


def _places(changes: list[Change]) -> PlaceChanges:
    gains = [each for each in changes if each.after < each.before]
    losses = [each for each in changes if each.after > each.before]
    return PlaceChanges(gains[0] if gains else None, losses[-1] if losses else None, len(losses))


def _holding(question: Question, draws: Draws) -> Iterator[Claim]:
    is_served = draws.served
    flows_count = question.has_fleet or Subject.FLOWS in model_named(question.model).reads
    if not flows_count and np.isfinite(draws.costs).all() and not np.ptp(draws.costs, axis=1).any():
        yield Caveat("no flows")
        return
    if not is_served.all():
        yield Unserved(tuple(np.array(question.seeds)[~is_served].tolist()))
    if not is_served.any():
        return
    lacking = int(np.isinf(draws.costs[0, is_served]).sum())
    yield Wins(int(draws.wins[0]), int(is_served.sum()), lacking, float(draws.worst[0]))
    is_chosen = question.advised is question.best
    if is_chosen and 0 < draws.worst[0] < np.inf and len(question.seeds) > 1:
        yield LeastRegret(draws.tried or len(draws.candidates), draws.exhaustive)
    cheapest = draws.cheapest
    if cheapest is not draws.candidates[0] and cheapest.cost is not None:
        worst = float(draws.worst[draws.candidates.index(cheapest)])
        yield Cheaper(cheapest.hubs, cheapest.cost, worst)
    today = question.baseline
    if today and today.draws and today.hubs != question.advised.hubs:
        before = today.draws.costs[0]
        both = np.isfinite(before) & np.isfinite(draws.costs[0]) & (before > 0)
        savings = (100 * (1 - draws.costs[0, both] / before[both])).tolist()
        lacking = int(np.isinf(before).sum())
        yield SavingInDraws(min(savings, default=None), max(savings, default=None), lacking)
